import csv
import json

import numpy as np
import pytest

from tests.coded import codes, found
from tests.cole_cole.jobs.examples import LAYER, PLAN, sample_table, written


def only_layer(layers):
    (layer,) = layers
    assert list(layer) == ["rho0", "m", "tau", "c", "thickness"]
    assert layer["thickness"] is None
    return list(layer.values())[:4]


def table(path):
    with path.open(encoding="utf-8-sig") as stream:
        return list(csv.DictReader(stream))


def test_a_distant_start_finds_the_layer_and_writes_its_results(cli, job, tmp_path):
    written(job, job.read_text().replace("rho0 = 100", "rho0 = 30").replace("tau = 0.01", "tau = 0.2"))
    result = cli("joint", job, "-o", tmp_path / "out", "--json").json
    assert only_layer(result["layers"]) == pytest.approx([100, 0.3, 0.01, 0.5], rel=1e-3)
    assert max(only_layer(result["uncertainty_percent"])) < 30
    assert (result["rms"] < 0.01, result["fitted"], list(result["rms_by_method"])) == (
        True,
        True,
        ["sip", "tdip", "tem"],
    )
    assert {"fit.png", "layers.png", "resolution.png"} < {path.name for path in (tmp_path / "out").iterdir()}
    for row in table(tmp_path / "out/fit_tem.csv"):
        assert float(row["voltage_calculated"]) == pytest.approx(float(row["voltage"]), rel=1e-3)


def test_a_plan_says_that_tem_alone_would_lose_a_long_time_constant(cli, tmp_path):
    plan = LAYER.replace("tau = 0.01", "tau = 10") + PLAN[PLAN.index("[tem]") :]
    result = cli("joint", written(tmp_path / "plan.toml", plan), "-o", tmp_path, "--json").json
    assert (result["rms"], result["verdicts"][0]["tau"]) == (None, "unresolved")
    assert result["uncertainty_percent"][0]["tau"] > 100
    assert next(row for row in table(tmp_path / "layers.csv") if row["parameter"] == "tau")["value"] == ""
    assert (tmp_path / "sweep.png").exists()


def test_synthetic_noise_follows_the_seed_and_replaces_nothing(cli, job, tmp_path):
    def noisy(folder, seed):
        assert cli("joint", job, "--synthetic", tmp_path / folder, "--seed", seed, "--error", 5).status == 0
        return np.loadtxt(tmp_path / folder / "tem.csv", delimiter=",", skiprows=1)

    exact, one = np.loadtxt(job.with_name("tem.csv"), delimiter=",", skiprows=1), noisy("one", 1)
    assert (one == noisy("again", 1)).all()
    assert one[:, 2] == pytest.approx(0.05 * abs(exact[:, 1]))
    assert 0.1 < np.abs((one[:, 1] - exact[:, 1]) / one[:, 2]).max() < 4
    assert "never replace" in cli("joint", job, "--synthetic", job.parent).err


def test_fewer_data_than_unknowns_names_the_job(cli, job):
    written(job, f'{LAYER}[tem]\ndata = "tem.csv"\nradius = 10\ncurrent = 1\nreceiver_area = 30\nmin_time = 2e-4\n')
    finished = cli("joint", job, "--json")
    assert (finished.status, finished.out) == (1, "")
    found(finished.notices, "common.about", subject=str(job))
    found(finished.notices, "cole_cole.fewer-data-than-unknowns", data=2, methods=("TEM",), unknowns=4)


def test_a_table_that_lacks_its_waveform_asks_for_a_job(cli, job):
    for method in ("tdip", "tem"):
        found(cli("joint", job.with_name(f"{method}.csv")).notices, f"cole_cole.{method}-needs-job")


@pytest.mark.parametrize("in_a_job", [False, True])
def test_the_error_option_serves_for_a_table_with_no_error_columns(cli, tmp_path, in_a_job):
    table = written(tmp_path / "spectrum.csv", "\n".join(row.rsplit(",", 2)[0] for row in sample_table().splitlines()))
    path = written(tmp_path / "job.toml", '[sip]\ndata = "spectrum.csv"\n') if in_a_job else table
    bare = cli("joint", path)
    assert bare.status == 1
    assert found(bare.notices, "common.in-line", path=str(table), line=1)["cause"].code == "cole_cole.no-errors"
    given = cli("joint", path, "--error", 1, "--json")
    assert only_layer(given.json["layers"]) == pytest.approx([250, 0.2, 0.05, 0.6], rel=1e-3)
    assert "cole_cole.error-law-assumed" not in codes(given.notices)


def test_a_sample_needs_no_job_and_a_fixed_value_stays(cli, tmp_path):
    path = written(tmp_path / "core.dat", sample_table())
    layers = cli("joint", path, "--json").json["layers"]
    assert only_layer(layers) == pytest.approx([250, 0.2, 0.05, 0.6], rel=1e-3)
    held = cli("joint", path, "--fix", "c=1", "--json").json
    assert (held["layers"][0]["c"], held["verdicts"][0]["c"], held["fitted"]) == (1, "fixed", False)
    assert cli("joint", path, "--fix", "thickness1=3").status == 2


def test_a_project_keeps_the_data_when_the_files_are_gone(cli, job, tmp_path):
    project = tmp_path / "site.fieldkit"
    first = cli("joint", job, "--into", project, "--json").json
    for path in job.parent.iterdir():
        path.unlink()
    again = cli("joint", project, "--job", "site", "--json").json
    assert only_layer(again["uncertainty_percent"]) == pytest.approx(only_layer(first["uncertainty_percent"]), rel=1e-3)
    assert "It contains 'site'" in cli("joint", project, "--job", "other").err


def test_the_reference_case_from_its_three_tables(cli, reference, tmp_path):
    case = json.loads((reference / "cole-cole-joint/case_a_halfspace.json").read_text())
    fit, sip, tdip, tem = (case[name] for name in ("inversion", "sip", "tdip", "tem"))
    data = {name: np.array([fit["data"][name], fit["sigma"][name]]) for name in ("sip", "tdip", "tem")}

    def save(name, header, start, *columns):
        rows = np.column_stack([np.tile(start, (len(columns[0]), 1)), *columns])
        np.savetxt(tmp_path / f"{name}.csv", rows, delimiter=",", header=header, comments="")

    (wires,), (pulsed,), where = sip["arrays"], tdip["arrays"], "ax,ay,bx,by,mx,my,nx,ny"
    places, later = ([axis for name in "ABMN" for axis in each[name]] for each in (wires, pulsed))
    parts = data["sip"].reshape(4, -1)
    save("sip", f"{where},frequency,real,imaginary,real_error,imaginary_error", places, sip["frequencies_Hz"], *parts)
    save(
        "tdip",
        f"{where},current,time,voltage,error",
        [*later, pulsed["current_A"]],
        [0, *tdip["times_s"]],
        *data["tdip"],
    )
    save("tem", "time,voltage,error", [], tem["times_s"], *data["tem"])
    wave = tem["waveform"]
    job = (
        f"{LAYER}[sip]\ndata = 'sip.csv'\n"
        f"[tdip]\ndata = 'tdip.csv'\nperiod = 8\non_time = 2\n[tem]\ndata = 'tem.csv'\n"
        f"radius = {tem['loop']['radius_m']}\ncurrent = {tem['current_A']}\nreceiver_area = {tem['receiver_area_m2']}\n"
        f"base_frequency = {wave['base_frequency_Hz']}\nramp_on = {wave['ramp_on_s']}\n"
        f"ramp_off = {wave['ramp_off_s']}\n"
    )
    result = cli("joint", written(tmp_path / "a.toml", job), "--json").json
    assert result["rms"] == pytest.approx(fit["best_rms"], abs=0.002)
    assert list(result["layers"][0].values())[:4] == pytest.approx(fit["best_fit"], rel=2e-3)


def test_the_real_spectrum_from_the_file_alone(cli, reference):
    result = cli("joint", reference / "cole-cole-joint/real/SIP-K389175.csv", "--json").json
    assert list(result["layers"][0].values())[:4] == pytest.approx([41318, 0.1653, 0.0803, 0.431], rel=0.01)


def test_the_real_transient_from_the_file_alone(cli, reference):
    path = reference / "cole-cole-joint/real/hengstberg_temfast.tem"
    assert cli("joint", path, "--sounding", "P05-25", "--layers", 2, "--json").json["rms"] < 1
