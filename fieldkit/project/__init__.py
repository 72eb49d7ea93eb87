"""A site's file: turns rows into survey objects and back."""

from fieldkit.project.project import Project

__all__ = ["Project"]
