import pytest

from fieldkit.project import Project


@pytest.fixture
def path(tmp_path):
    return tmp_path / "site.fieldkit"


@pytest.fixture
def project(path):
    with Project.open(path, create=True) as opened:
        yield opened
