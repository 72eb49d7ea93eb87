from tests.project.conftest import path, project

__all__ = ["path", "project"]
