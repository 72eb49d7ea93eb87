"""A start model and a filter for kernel soundings, ranges of stations, and one method of a joint job."""

import asyncio
import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fieldkit
from fieldkit.errors import InputError, UsageError
from fieldkit.tui.workspace import Workspace
from fieldkit.ves.forward import transform
from tests.coded import codes, refused
from tests.cole_cole.jobs.conftest import job  # noqa: F401
from tests.tui.driving import using
from tests.ves.earths import earth, field_curve, parameters, two_layer_potential

TRUE = earth([100, 5, 20], [10, 100])


@pytest.fixture
def start(tmp_path):
    layers = "resistivity = 70\nthickness = 4\n", "resistivity = 30\n"
    (path := tmp_path / "start.toml").write_text("".join(f"[[layers]]\n{layer}" for layer in layers))
    return path


@pytest.fixture
def site(tmp_path):
    """A project with a Wenner-Schlumberger line, 2 m between electrodes, over 100 ohm m to 3 m and then 20."""
    abmn = np.array([[m - n, m + 1 + n, m, m + 1] for n in range(1, 8) for m in range(n + 1, 24 - n)])
    distances = 2.0 * (abmn[:, 2:] - abmn[:, :1])
    near, far = (two_layer_potential(distances, 100, 20, 3) / (2 * np.pi * distances)).T
    survey = fieldkit.Survey(fieldkit.Electrodes.line(24, 2), fieldkit.Readings.of(abmn, 2 * (near - far)))
    with fieldkit.Project.open(path := tmp_path / "site.fieldkit", create=True) as project:
        project.add_survey(survey)
    return path


@pytest.mark.parametrize("case", ["iv1", "iv2", "iv3"])
def test_the_thesis_is_reproduced_from_its_start_with_its_filter(reference, case):
    folder = reference / "kernel-ves"
    lines = [line for line in (folder / "thesis_soundings.csv").read_text().splitlines() if line.startswith(case)]
    ab2, rhoa, u, printed = np.array([line.split(",")[1:5] for line in lines], float).T
    run = json.loads((folder / "thesis_results.json").read_text())["cases"][case]
    start, true = (earth(run[key]["rho"], run[key]["thickness"]) for key in ("start", "true"))
    curve = fieldkit.Curve.schlumberger(ab2, 0, rhoa)
    fit = fieldkit.invert_curve(curve, method="kernel", start=start, filter="fourier", ranges=False)
    assert_allclose([fit.kernel.u, fit.kernel.observed], [u, printed], rtol=1e-5)
    assert fit.kernel.misfits[0] == pytest.approx(run["rms_T_start_pct"], abs=0.002)
    assert_allclose(parameters(fit.kernel.layers), parameters(true), rtol=0.01)
    assert_allclose(parameters(fit.layers), parameters(true), rtol=1e-3)


@pytest.mark.parametrize("name", ["fourier-8", "Fourier 3 32", "wiener"])
@pytest.mark.parametrize("mn_share", [0, 1 / 3])
def test_filters_give_the_transform_of_uneven_schlumberger_and_wenner_curves(name, mn_share):
    ab2 = np.outer(10.0 ** np.arange(-1, 4), [1, 1.5, 2, 3, 4, 5, 7]).ravel()
    curve = fieldkit.Curve.schlumberger(ab2, mn_share * ab2, 1.0)
    curve = replace(curve, resistivity=curve.forward.apparent(TRUE.resistivity, TRUE.thickness).real)
    fit = fieldkit.invert_curve(curve, method="kernel", start=earth([70, 9, 30], [7, 70]), filter=name, ranges=False)
    assert_allclose(fit.kernel.observed, transform(1 / fit.kernel.u, TRUE.resistivity, TRUE.thickness), rtol=0.02)
    assert not fit.warnings


def test_an_unfinished_curve_with_mn_jumps_is_warned_of_and_still_fitted():
    true = earth([100, 10, 1000], [10, 50])
    fit = fieldkit.invert_curve(field_curve(true), 3, method="kernel", filter="fourier", join=True, ranges=False)
    assert "methods.curve-not-level" in codes(fit.warnings) and fit.chi2 < 1e-3
    assert_allclose([*fit.layers.resistivity[:2], *fit.layers.thickness], [100, 10, 10, 50], rtol=0.01)


def test_a_start_a_filter_and_a_range_are_options_and_their_stored_settings_remake_the_result(cli, site, start):
    out = site.parent / "out"
    options = ("--method", "kernel", "--start", start, "--filter", "wiener", "--stations", "18:26:4")
    assert cli("sounding", site, *options, "-o", out).status == 0
    with fieldkit.Project.open(site) as project:
        settings = project.results()[0].settings_as(fieldkit.SoundingSettings)
        fits = project.load_result("layers").fits
    start.unlink()
    remade = fieldkit.result_for(fieldkit.read(site), settings).result.fits
    assert [fit.curve.x for fit in remade] == [18, 22, 26]
    assert_allclose(parameters(remade[0].layers), parameters(earth([100, 20], [3])), rtol=0.01)
    assert [fit.kernel.misfits.tolist() for fit in remade] == [fit.kernel.misfits.tolist() for fit in fits]
    rows = list(csv.DictReader((out / "kernel_layers.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert_allclose([float(row["resistivity_ohm_m"]) for row in rows[:2]], fits[0].kernel.layers.resistivity, 1e-5)
    assert {row["filter"] for row in rows} == {"wiener-4-30"}


@pytest.mark.parametrize(
    ("text", "places"),
    [("20:24", [20, 22, 24]), ("24 - 20", [20, 22, 24]), ("14..16, 31", [14, 16, 31]), ("-10:25:15", [20])],
)
def test_ranges_of_stations(site, text, places):
    soundings = fieldkit.invert_soundings(fieldkit.read(site), 1, stations=text)
    assert [fit.curve.x for fit in soundings.fits] == places
    assert ("methods.range-past-ends" in codes(soundings.warnings)) == text.startswith("-")


@pytest.mark.parametrize(
    ("options", "code", "kind"),
    [
        ({"stations": "10:20:0"}, "methods.stations-form", UsageError),
        ({"stations": "0:1000:0.01"}, "methods.too-many-stations", UsageError),
        ({"stations": "100:200"}, "methods.no-station-in-range", InputError),
        ({"filter": "fourier"}, "methods.filter-needs-kernel", UsageError),
        ({"filter": "ghosh", "method": "kernel"}, "methods.unknown-filter", UsageError),
        ({"filter": "fourier-6-33", "method": "kernel"}, "methods.filter-weights", UsageError),
        ({"start": TRUE, "method": "smooth"}, "methods.smooth-takes-no-start", UsageError),
    ],
)
def test_impossible_options_are_refused(site, options, code, kind):
    with refused(code, kind):
        fieldkit.invert_soundings(fieldkit.read(site), **options)


def test_one_method_of_a_job_is_inverted_alone_and_stored_beside_the_whole(cli, job, tmp_path):  # noqa: F811
    project = tmp_path / "site.fieldkit"
    assert cli("joint", job, "--into", project).status == 0
    assert cli("joint", project, "--job", "site", "--only", "SIP,tdip").status == 0
    next(job.parent.glob("*tem*")).unlink()
    assert cli("joint", job, "--only", "sip", "--into", project).status == 0
    with fieldkit.Project.open(project) as opened:
        results = {one.name: opened.load_result(one.name) for one in opened.results()}
        settings = opened.results()[-1].settings_as(fieldkit.ColeColeSettings)
    methods = {name: [fit.method for fit in result.fits] for name, result in results.items()}
    assert methods == {"site": ["sip", "tdip", "tem"], "site (SIP + TDIP)": ["sip", "tdip"], "site (SIP)": ["sip"]}
    assert fieldkit.study_for(job, settings).result.rms == results["site (SIP)"].rms
    assert "methods.unknown-joint-method" in codes(cli("joint", job, "--only", "mt").notices)
    assert "methods.method-not-in-data" in codes(cli("joint", project, "--job", "site (SIP)", "--only", "tem").notices)


def test_the_screens_offer_the_same(site, start, job):  # noqa: F811
    async def journey():
        async with using(Workspace(fieldkit.Project.open(site))) as user:
            await user.press("f7")
            await user.sees("x = ")
            await user.press("o")
            await user.choose("Method, start model")
            await user.press("right")
            await user.set("Start model", start)
            await user.set("Stations", "20:22")
            await user.press("s")
            await user.sees("of 2")
            await user.press("d")
            await user.sees("Kernel stage layer")
            await user.press("escape", "f8", "i")
            await user.choose("A job")
            await user.answer("A job file", job)
            await user.sees("explain the data")
            await user.press("o")
            await user.sees("TEM")
            await user.press("down", "enter")
            await user.sees("site (TDIP)")

    fieldkit.result_for(site, fieldkit.SoundingSettings(1, at=[22]))
    asyncio.run(journey())
