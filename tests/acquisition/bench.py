"""A console over uniform ground, and an operator, that write down what happens to them in one list."""

import threading
from dataclasses import replace

import numpy as np

from fieldkit.acquisition.events import Measured
from fieldkit.console import Capabilities, Console, Measurement, Outcome
from fieldkit.planning.plan import Rule
from fieldkit.survey.quadripoles import repeat_key
from fieldkit.survey.readings import Kind

RESISTIVITY = 100.0


class BenchConsole(Console):
    """`before(console, injection)` runs ahead of each injection, and `edit(outcome)` gives what to report for it."""

    def __init__(self, before=None, edit=None, contacts=(), acknowledges=True, **capabilities):
        usual = Capabilities("Bench", 10, Rule.FREE, None, checks_contacts=True)
        self.capabilities = replace(usual, **capabilities)
        self.before, self.edit = before or (lambda *_: None), edit or (lambda outcome: [outcome])
        self.contacts, self.acknowledges = dict(contacts), acknowledges
        self.calls, self.injections, self.batches = [], [], []
        self.stopped = threading.Event()

    def connect(self):
        self.calls.append("connect")
        return self.capabilities

    def configure(self, settings):
        self.settings = settings

    def lay_out(self, spread):
        self.calls.append("lay_out")
        self.x = {address: spread.electrodes.positions[number - 1, 0] for address, number in spread.addresses.items()}

    def check_contacts(self, addresses):
        self.calls.append("contacts")
        return {address: self.contacts.get(address, 1000.0) for address in addresses}

    def measure(self, injections):
        self.stopped.clear()
        self.batches.append(len(injections))
        for index, injection in enumerate(injections):
            self.calls.append("inject")
            self.before(self, injection)
            if self.stopped.is_set():
                return
            self.injections.append(injection)
            values = (self._potential(injection, m) - self._potential(injection, n) for m, n in injection.pairs)
            yield from self.edit(Outcome(index, tuple(map(Measurement, values)), duration=7.0))

    def _potential(self, injection, at):
        sources = [(source, sign) for source, sign in ((injection.a, 1), (injection.b, -1)) if source and at]
        return sum(sign * RESISTIVITY / (2 * np.pi * abs(self.x[at] - self.x[source])) for source, sign in sources)

    def stop(self):
        self.calls.append("stop")
        if self.capabilities.stoppable:
            self.stopped.set()
        return self.acknowledges and self.capabilities.stoppable

    def close(self):
        self.calls.append("close")


class Listener:
    """Gives the listed answers, then agrees to everything."""

    def __init__(self, console=None, answers=()):
        self.calls = console.calls if console else []
        self.answers, self.told, self.asked = list(answers), [], []

    def tell(self, message):
        self.calls.append("tell")
        self.told.append(message)

    def confirm(self, question):
        return self.ask(question) is not None

    def ask(self, question, *, secret=False):
        self.calls.append("ask")
        self.asked.append(question)
        return self.answers.pop(0) if self.answers else ""


def wanted_keys(rows, without=()):
    """List the quadripoles of a plan or of readings, less fillers, in a form that can be compared."""
    kept = (rows.kind != Kind.FILLER) & ~np.isin(rows.abmn, without).any(axis=1)
    return sorted(repeat_key(rows.abmn[kept]).tolist())


def assert_complete(project, plan, without=()):
    """Every wanted reading is stored once, and on the right electrodes, or it would not show the uniform ground."""
    survey = project.survey()
    assert wanted_keys(survey.readings) == wanted_keys(plan, without)
    np.testing.assert_allclose(survey.apparent_resistivity, RESISTIVITY)


def after(count, action, events):
    """Run to the end, acting once after so many injections. Return the events."""
    seen = []
    for event in events:
        seen.append(event)
        if isinstance(event, Measured) and (count := count - 1) == 0:
            action()
    return seen
