import pytest

from fieldkit.project import Project
from tests.report.pages import Page


@pytest.fixture(autouse=True)
def _coarse_pictures(monkeypatch):
    monkeypatch.setattr("fieldkit.figures.saving._DOTS_AN_INCH", 40)


@pytest.fixture
def stored(tmp_path):
    """Store surveys in a project, and return its path."""

    def store(*surveys):
        with Project.open(tmp_path / "site.fieldkit", create=True) as project:
            for survey in surveys:
                project.add_survey(survey, survey.name)
        return project.path

    return store


@pytest.fixture
def report(cli, tmp_path):
    def write(*arguments):
        finished = cli("report", *arguments, "-o", tmp_path / "report.html")
        assert finished.status == 0, finished.err
        return Page(tmp_path / "report.html")

    return write
