"""A Schlumberger sounding typed in by hand, with a slipped decimal point and a borehole, ending in layers."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.special import j0

from fieldkit.project import Project
from fieldkit.ves.model import Soundings
from tests.tui.driving import using

RESISTIVITY, THICKNESS = [180, 25, 600], [2.5, 14]
SPACINGS = [
    *((ab2, 0.5) for ab2 in (1.5, 2, 3, 5, 7, 10)),
    *((ab2, 2) for ab2 in (10, 15, 20, 30, 50)),
    *((ab2, 10) for ab2 in (50, 70, 100, 150, 200)),
]


def meter(ab2, mn2):
    """The resistance, by plain quadrature of Stefanescu's integral."""
    wavenumber = np.linspace(0, 4, 100_001)
    transform = RESISTIVITY[-1]
    for resistivity, thickness in zip(RESISTIVITY[-2::-1], THICKNESS[::-1], strict=True):
        damping = np.tanh(wavenumber * thickness)
        transform = (transform + resistivity * damping) / (1 + transform * damping / resistivity)
    near, far = ab2 - mn2, ab2 + mn2
    below = np.trapezoid((transform - RESISTIVITY[0]) * (j0(wavenumber * near) - j0(wavenumber * far)), wavenumber)
    return (RESISTIVITY[0] * (1 / near - 1 / far) + below) / np.pi


def stored():
    with Project.open("well.fieldkit") as project:
        return project.survey().readings, project.latest_result(None, Soundings, only_current=True).fits[0]


async def test_the_day_ends_in_the_layers_of_the_ground(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    read = np.random.default_rng(3).normal(1, 0.015, len(SPACINGS)) * [meter(*each) for each in SPACINGS]
    lines = [f"{ab2} {mn2} {50 * ohms:.4g} 50" for (ab2, mn2), ohms in zip(SPACINGS, read, strict=True)]

    async with using() as user:
        await user.press("f7")
        await user.sees("Type the first reading", "1.5 0.5 ← Enter")
        await user.press("enter", *f"{read[0]:.4g}", "enter")
        await user.answer("The project file", "well.fieldkit")
        await user.sees("1 reading", "Next, AB/2 2 m", "100 ┫", "300 ┫", "M Correct")
        assert "V View" not in user.screen
        for line in lines[1:8]:
            await user.type(line)
        await user.type(f"20 2 {10 * read[8]:.4g}")
        await user.sees("9 ?", "but a layered model of the other", "measure it again", "20 2 ← Enter")
        await user.press("enter", *f"{read[8]:.4g}", "enter")
        await user.sees("9 ×", "9 readings")
        for line in lines[9:]:
            await user.type(line)
        await user.sees("16 readings", "has not reached its asymptote")
        await user.until(lambda: user.app.pane.settled)
        await user.store("free")
        await user.press("d")
        await user.sees("3 layers from 16 readings", "Errors of 3 % are assumed")
        assert "--" not in user.app.screen.text

    readings, fit = stored()
    assert readings.resistance[readings.rejected == ""] == pytest.approx(read, rel=1e-3)
    assert np.flatnonzero(readings.rejected != "").tolist() == [8]
    assert fit.layers.resistivity == pytest.approx(RESISTIVITY, rel=0.15)
    assert fit.layers.thickness == pytest.approx(THICKNESS, rel=0.1)
    assert fit.chi2 < 1

    async with using() as user:
        await user.press("f7", "ctrl+o")
        await user.answer("A project, or data files", "well.fieldkit")
        await user.until(lambda: user.app.workspace.has_survey)
        await user.press("f7")
        await user.sees("16 readings")
        await user.press("f")
        await user.answer("Values to fix", "depth2=40")
        await user.sees("=40", "is larger than the errors")
        await user.press("f")
        await user.answer("Values to fix", "depth2=16.5")
        await user.sees("=16.5")
        await user.press("w")
        await user.answer("A folder", "layers")
        await user.sees("Written to layers")
        await user.store("borehole")

    layers = stored()[1].layers
    assert layers.tops[2] == pytest.approx(16.5)
    assert layers.resistivity == pytest.approx(RESISTIVITY, rel=0.1)
    rows = csv.DictReader(Path("layers/layers.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [float(row["resistivity_ohm_m"]) for row in rows] == pytest.approx(layers.resistivity)
