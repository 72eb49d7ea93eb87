"""No number that can be typed ends in a traceback or a NumPy warning."""

import math
import re

import numpy as np
import pytest

import fieldkit
from fieldkit.cli.app import COMMANDS, build_app
from fieldkit.errors import UsageError
from tests.batch.made import line_file
from tests.released.surface import SOUNDING

pytestmark = pytest.mark.quick

NEEDED = {
    "acquire": ["site.fieldkit", "--console", "sim://ridge"],
    "correct": ["site.fieldkit"],
    "export": ["line.ohm", "-o", "out.csv"],
    "forward": ["line.ohm", "--model", "model.toml", "-o", "out.csv"],
    "import": ["line.ohm", "--into", "site.fieldkit"],
    "map": ["line.ohm", "-o", "site.png"],
    "monitor": ["site.fieldkit", "--console", "sim://ridge", "--every", "6h"],
    "plan": [],
    "report": ["line.ohm", "-o", "day.html"],
    "view": ["line.ohm", "-o", "site.html"],
}
# For these, a huge or infinite value means "no limit".
OPEN_ENDED = re.compile("--(max-.*|bounds|good-enough|seed)")


def numeric_options(command):
    for argument in build_app()[command].assemble_argument_collection():
        if not argument.children and (kind := re.search(r"\b(int|float)\b", str(argument.hint))):
            yield argument.name, kind[0], argument.token_count()[0]


@pytest.mark.parametrize("command", [command for command in COMMANDS if any(numeric_options(command))])
def test_every_numeric_option_refuses_absurd_numbers_before_any_work(cli, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for option, kind, count in numeric_options(command):
        huge = ["1e300", "1e13", "inf"] if kind == "float" else [str(10**30)]
        absurd = [f"-{huge[0]}", *([] if OPEN_ENDED.fullmatch(option) else huge), *["nan"] * (kind == "float")]
        for value in absurd:
            given = [f"{option}={value}"] if count == 1 else [option, *[value] * count]
            finished = cli(command, *NEEDED.get(command, ["line.ohm"]), *given)
            assert (finished.status, option in finished.err) == (2, True), (given, finished.err)
            assert finished.notices[-1].code.startswith("options."), (given, finished.err)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("option", ["--error", "--smoothing"])
def test_a_vanishing_number_is_refused(cli, option):
    finished = cli("invert", "line.ohm", option, "1e-300")
    refusal = finished.notices[-1]
    assert (finished.status, refusal.values["name"], refusal.values["least"]) == (2, option[2:], 1e-6)


@pytest.mark.parametrize("method", ["fem", "conformal", "linear"])
@pytest.mark.parametrize("error", [1e-6, 1000])
@pytest.mark.parametrize("smoothing", [None, 1e-6, 1e12])
def test_the_ends_of_the_ranges_give_a_section(cli, tmp_path, method, error, smoothing):
    options = ["--method", method, "--error", error, *["--smoothing", smoothing] * bool(smoothing)]
    assert math.isfinite(cli("invert", line_file(tmp_path / "line.ohm"), *options, "--json").json["chi2"])


@pytest.mark.parametrize("method", ["auto", "smooth"])
@pytest.mark.parametrize("error", [1e-6, 1000])
def test_the_ends_of_the_range_give_layers(cli, tmp_path, method, error):
    (tmp_path / "sounding.csv").write_text(SOUNDING)
    assert cli("sounding", tmp_path / "sounding.csv", "--method", method, "--error", error).status == 0


def test_infinity_still_turns_a_threshold_off(cli, tmp_path):
    path = line_file(tmp_path / "line.ohm")
    assert cli("qc", path, "--max-k", "inf", "--json").json == cli("qc", path, "--json").json


@pytest.mark.parametrize("value", [1e300, -1e300, np.float32("inf"), math.nan])
def test_python_refuses_them_too(tmp_path, value):
    path = line_file(tmp_path / "line.ohm")
    survey = fieldkit.read(path)
    ring = fieldkit.plan(fieldkit.PlanOptions(ring=8, array="ring"))
    area = fieldkit.Survey(ring.electrodes, fieldkit.Readings.of(ring.abmn, 1.0))
    calls = {
        fieldkit.invert: "error smoothing",
        fieldkit.invert_one_step: "error smoothing",
        lambda _, **given: fieldkit.invert_volume(area, **given): "error smoothing",
        fieldkit.invert_soundings: "error layers",
        fieldkit.focus: "error",
        fieldkit.fit_every_reading: "pulse",
        lambda _, **given: fieldkit.invert_many(path, **given): "error jobs",
        lambda _, **given: fieldkit.read(path, **given): "spacing shift",
        lambda _, **given: fieldkit.plan(fieldkit.PlanOptions(line=8, **given)): "spacing reach optimise reciprocals",
    }
    for function, names in calls.items():
        for name in names.split():
            with pytest.raises(UsageError, match=name):
                function(survey, **{name: float(value) if name == "shift" else value})
