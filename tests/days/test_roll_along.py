"""A roll-along over a hill, with a poor electrode, a pulled cable and a restart of the laptop."""

from dataclasses import replace

from fieldkit.ert.section import Section
from fieldkit.project import Project
from fieldkit.survey.quadripoles import repeat_key
from fieldkit_sim.console import SimulatedConsole
from tests.tui.driving import using


async def test_the_day_ends_with_every_reading_and_the_body_in_its_place(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    connect = SimulatedConsole.connect
    # So that the crew is asked before current flows, as in a field.
    monkeypatch.setattr(SimulatedConsole, "connect", lambda self: replace(connect(self), simulated=False))

    async with using() as user:
        await user.sees("S to store it")
        for label, value in {"Electrodes": 16, "Spacing, m": 2, "Rolls": 2, "Roll by": 8}.items():
            await user.set(label, value)
        await user.sees("32 electrodes, 2 moves")
        await user.press("s")
        await user.answer("The project file", "hill.fieldkit")
        await user.answer("A name for the survey", "over the hill")
        await user.sees("Choose the console (F3)")
        await user.press("f3")
        await user.set("Options", "speed=max&bad=5&silent=20&timeout=2")
        await user.press("f4")
        await user.sees("Press R to measure, with the simulator")
        await user.press("r")
        await user.agrees_until("The run has ended")
        await user.sees("did not answer", "CURRENT MAY BE ON")
        await user.press("enter", "d")
        await user.sees("Electrode 5: poor contact")

    with Project.open("hill.fieldkit") as project:
        morning, plan = project.survey().readings, project.plan()
    assert 0 < len(morning) < len(plan)

    async with using() as user:
        await user.sees("To continue with hill.fieldkit")
        await user.press("ctrl+o")
        await user.sees("A project, or data files")
        await user.press("enter")
        await user.sees("Press R to measure the missing readings")
        await user.press("f3")
        await user.sees("bad=5")
        await user.set("Options", "speed=max&bad=5")
        await user.press("f4", "m")
        await user.answer("What the simulated crew should repair", "5")
        await user.sees("The crew has repaired 5")
        await user.press("r")
        await user.agrees_until("Complete")
        await user.press("f5")
        await user.sees("pairs, median error")
        await user.press("f6")
        await user.sees("Fitted", "Resistivity, by elevation")
        await user.until(lambda: user.app.pane.settled)
        await user.store("section")

    with Project.open("hill.fieldkit") as project:
        survey, section = project.survey(), project.latest_result(None, Section, only_current=True)
    readings = survey.readings
    assert readings.resistance[: len(morning)].tolist() == morning.resistance.tolist()
    assert set(repeat_key(readings.abmn)) == set(repeat_key(plan.abmn))
    in_use = repeat_key(readings.abmn[readings.rejected == ""])
    assert len(in_use) == len(set(in_use)) > 0.95 * len(set(repeat_key(plan.abmn)))
    assert survey.relief > 2
    assert section.fitted
    x, resistivity = section.centres[0], section.resistivity
    assert abs(x.flat[resistivity.argmin()] - 31) < 6
    assert resistivity.min() < 60
    assert [path.name for path in tmp_path.iterdir()] == ["hill.fieldkit"]
