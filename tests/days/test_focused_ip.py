"""A focused-source line with IP over a polarisable clay, ending in a stitched section and Cole-Cole parameters."""

from pathlib import Path

import numpy as np
import pytest

from fieldkit.project import Project
from fieldkit.ves.model import Soundings
from fieldkit.workflows import studies
from tests.coded import found as found_in
from tests.tui.driving import using

CLAY = {"rho0": 30, "m": 0.25, "tau": 0.3, "c": 0.5}
COVER = {"rho0": 150, "m": 0.03, "tau": 0.3, "c": 0.5, "thickness": 3}


def stations():
    with Project.open("clay.fieldkit") as project:
        return project.latest_result(None, Soundings, only_current=True)


async def test_the_day_ends_with_the_clay_at_its_depth_and_its_parameters(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tables = ("[[layers]]\n" + "".join(f"{key} = {value}\n" for key, value in each.items()) for each in (COVER, CLAY))
    Path("earth.toml").write_text("".join(tables))

    async with using() as user:
        await user.sees("S to store it")
        for label, value in {"Electrodes": 24, "Spacing, m": 2, "Arrays": "focused"}.items():
            await user.set(label, value)
        await user.sees("212 readings")
        await user.press("s")
        await user.answer("The project file", "clay.fieldkit")
        await user.answer("A name for the survey", "meadow")
        await user.sees("Choose the console (F3)")
        await user.press("f8")
        await user.sees("Turn IP on (F3)")
        await user.press("f3")
        for label, value in {"Address": "", "Options": "model=earth.toml&speed=max", "IP": "on"}.items():
            await user.set(label, value)
        await user.press("f4", "r")
        await user.until(lambda: user.app.runs.status and not user.app.runs.under_way)

        await user.press("f7")
        await user.sees("x = 24 m (10 of 18", "Stitched layers", "Base m mV/V", "←→ pick a station")
        await user.until(lambda: user.app.pane.settled)
        assert "AB/2" not in user.screen
        await user.press("v")
        await user.sees("Stitched chargeability")
        await user.store("plain")
        plain = stations()
        await user.press("o")
        await user.choose("Its focused values")
        await user.sees("x = 24 m", "· focused", "Faint: poorly known")
        await user.until(lambda: user.app.pane.settled)
        await user.store("focused")
        focused = stations()

        await user.press("f8")
        await user.sees("of 212 decay curves fit", "Press I for the values of each layer")
        await user.press("i")
        await user.choose("A station")
        await user.sees("from 3 to 43 m")
        await user.press("enter")
        await user.sees("Likely range", "explain the data within their errors")
        await user.store("clay")

    # The first station has few readings, two of them spoilt by a polarised electrode, and must say that it is unsure.
    unsure = found_in(plain.fits[0].equivalences, "ves.equivalence", layer=2)["finding"]
    assert unsure.code.startswith("ves.loose-")
    for fit in plain.fits[1:]:
        assert fit.layers.thickness == pytest.approx([3], rel=0.1)
        assert fit.layers.resistivity[0] == pytest.approx(150, rel=0.05)
        assert fit.layers.chargeability[1] > 5 * fit.layers.chargeability[0]
    # A pulse of half a second ends before the clay has reached its rho0.
    assert 30 * (1 - 0.25) < np.median([fit.layers.resistivity[1] for fit in plain.fits]) < 30
    assert focused.focused is not None
    assert np.median([fit.layers.thickness[0] for fit in focused.fits]) == pytest.approx(3, rel=0.05)

    with Project.open("clay.fieldkit") as project:
        (result,) = studies.stored_results(project).values()
    appraisal = result.appraisal
    found = {(each.layer, each.name): each for each in appraisal.estimates}
    assert found[0, "thickness"].value == pytest.approx(3, rel=0.1)
    for name, true in CLAY.items():
        assert found[1, name].believable
        assert found[1, name].value == pytest.approx(true, rel=0.25)
    own = [found[unknown].uncertainty for unknown in appraisal.resolution.unknowns]
    assert appraisal.ranking[0].uncertainty == pytest.approx(own)
