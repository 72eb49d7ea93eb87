"""A square round a building, exchanged with a Syscal by files, ending in depth slices."""

from pathlib import Path

import numpy as np

from fieldkit.ert.volume import Volume
from fieldkit.project import Project
from tests.drivers.file_consoles import carrying_files, places_in, syscal_export
from tests.tui.driving import using

CELLAR = np.array([5.0, 7.0, -2.5])


def over_a_wet_cellar(places):
    """Resistances over a small sphere of 10 ohm m in 100 ohm m: its induced dipole, doubled by the surface."""

    def potential(source, receiver):
        inward, outward = CELLAR - source, receiver - CELLAR
        lengths = np.linalg.norm(inward, axis=1) * np.linalg.norm(outward, axis=1)
        dipole = (100 - 10) / (100 + 2 * 10) * 1.8**3 * (inward * outward).sum(axis=1) / lengths**3
        return 100 / (2 * np.pi) * (1 / np.linalg.norm(receiver - source, axis=1) + 2 * dipole)

    a, b, m, n = places.transpose(1, 0, 2)
    return potential(a, m) - potential(a, n) - potential(b, m) + potential(b, n)


def measure(sequence):
    places = places_in(sequence)
    sequence.with_name(f"from {sequence.stem}.csv").write_bytes(syscal_export(places, over_a_wet_cellar(places)))


async def test_the_day_ends_with_the_body_under_the_building(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    async with using() as user:
        await user.sees("S to store it")
        await user.set("Layout", "square")
        await user.sees("Arrays ring")
        await user.set("Arrays", "dipole-dipole")
        await user.sees("Only the ring array can locate a body")
        for label, value in {"Arrays": "ring", "Electrodes": 24, "Spacing, m": 2, "Console": "syscal-pro"}.items():
            await user.set(label, value)
        await user.sees("24 electrodes")
        await user.press("s")
        await user.answer("The project file", "yard.fieldkit")
        await user.answer("A name for the survey", "chapel")
        await user.sees("Choose the console (F3)")
        await user.press("f3")
        await user.sees("Driver folder", "console=syscal-pro")
        await user.press("t")
        await user.sees("Check the contacts on the console itself")
        await user.press("f4", "r")
        await user.sees("seq001.txt in Electre Pro", "CURRENT MAY BE ON · Esc cannot stop it")
        with carrying_files(Path("exchange"), measure) as sequences:
            await user.sees("Complete", "Current off")
        await user.press("f6")
        await user.sees("Slice 1 of")
        await user.press("down", "w")
        await user.choose("Tables and pictures")
        await user.answer("A folder for", "slices")
        await user.sees("Slice 2 of", "Written to slices")
        await user.store("volume")

    assert len(sequences) == 1
    with Project.open("yard.fieldkit") as project:
        survey, volume = project.survey(), project.latest_result(None, Volume, only_current=True)
        assert len(survey.readings) == len(project.plan()) >= 24 * 21 / 2
    truth = over_a_wet_cellar(survey.electrodes.locate(survey.readings.abmn))
    np.testing.assert_allclose(survey.readings.resistance, truth, rtol=1e-6)
    lowest = volume.centres.reshape(-1, 3)[volume.resistivity.argmin()]
    assert np.linalg.norm((lowest - CELLAR)[:2]) < 2
    assert {"cells.csv", "section.png"} <= {path.name for path in Path("slices").iterdir()}
