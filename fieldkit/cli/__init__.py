"""The command line. Each command is a thin caller in a module of its own, loaded only when it is run."""

from fieldkit.cli.app import main

__all__ = ["main"]
