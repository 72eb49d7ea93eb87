import pytest

from fieldkit.acquisition import acquisition
from fieldkit.workflows.monitoring import dates
from fieldkit.workflows.monitoring.page import StatusPage
from tests.acquisition.bench import BenchConsole
from tests.project.conftest import path, project
from tests.project.samples import line_plan

__all__ = ["path", "project"]


@pytest.fixture
def plan(project):
    project.add_plan(made := line_plan(8, 3), "line")
    return made


@pytest.fixture
def undrawn(monkeypatch):
    """Figures take longer than everything else."""
    monkeypatch.setattr(StatusPage, "_draw", lambda page: None)


class Bench:
    """Stands for ``bench://``. `make(number)` gives the console of each connection, from 1."""

    def __init__(self):
        self.make, self.connected = lambda number: BenchConsole(), []

    def create(self, url, operator):
        console = self.make(len(self.connected) + 1)
        connect = console.connect
        console.operator, console.connect = operator, lambda: (self.connected.append(console), connect())[1]
        return console

    @property
    def sent(self):
        """How often each connection made current flow."""
        return [sum(call in ("inject", "contacts") for call in console.calls) for console in self.connected]


@pytest.fixture
def bench(monkeypatch, plan, undrawn):
    made = Bench()
    for module in (acquisition, dates):
        monkeypatch.setattr(module, "create_console", made.create)
    return made
