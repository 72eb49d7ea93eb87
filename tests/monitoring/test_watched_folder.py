"""A console that runs by itself, and drops a file for each date."""

import os
import shutil
from dataclasses import replace

import numpy as np
import pytest

import fieldkit
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.geometry import geometric_factor
from fieldkit.survey.readings import Readings
from fieldkit.survey.survey import Survey
from tests.acquisition.bench import Listener
from tests.coded import found

DAY = 86_400


@pytest.fixture
def folder(tmp_path, undrawn):
    (made := tmp_path / "drop").mkdir()
    return made


def drop(path, plan, *days, rows=slice(None), electrodes=None):
    """Write one file that holds these days, on each of which uniform ground has 100 + day ohm m."""
    unit = 1 / geometric_factor(plan.electrodes, plan.abmn)
    dates = [Readings.of(plan.abmn, (100 + day) * unit, time=(20_000.5 + day) * DAY) for day in days]
    fieldkit.write(Survey(electrodes or plan.electrodes, Readings.join(dates).take(rows)), path)


def take(project, folder, count, operator=None, **options):
    options = {"every": "1h"} | options
    return fieldkit.monitor(project, f"folder://{folder}?settle=0.02", operator or Listener(), count=count, **options)


def days_in(project):
    stored = [project.survey(name).apparent_resistivity - 100 for name in project.survey_names() if name != "line"]
    return [(round(float(one.min())), round(float(one.max())), len(one)) for one in stored]


def test_files_are_taken_once_and_in_order_of_time(project, plan, folder):
    drop(folder / "a.csv", plan, 2)
    drop(folder / "b.csv", plan, 1)
    shutil.copy(folder / "b.csv", folder / "copy.csv")
    (folder / "notes.txt").write_text("bring the ladder")
    take(project, folder, 2, operator := Listener())
    drop(folder / "elsewhere.csv", plan, 3, electrodes=Electrodes.line(8, spacing=2.7))
    drop(folder / "c.csv", plan, 20)
    status = take(project, folder, 1, operator, zone="0,7,0,1", threshold=0.1)
    assert days_in(project) == [(day, day, len(plan)) for day in (1, 2, 20)]
    found(operator.told, "folder.not-used", file="notes.txt")
    found(operator.told, "monitor.other-electrodes")
    assert found([alert.message for alert in status.alerts], "monitor.zone-rose")["change"] == pytest.approx(
        0.19, abs=0.02
    )


def test_a_dump_of_the_whole_memory_gives_each_date_once(project, plan, folder):
    drop(folder / "memory.csv", plan, 1, 2)
    take(project, folder, 1)
    drop(folder / "memory.csv", plan, 1, 2, 3)
    take(project, folder, 2)
    assert days_in(project) == [(day, day, len(plan)) for day in (1, 2, 3)]


def test_the_rest_of_a_stalled_copy_joins_its_date(project, plan, folder):
    drop(folder / "a.csv", plan, 1, rows=slice(-3))
    take(project, folder, 1, every=0.1)
    drop(folder / "a.csv", plan, 1)
    drop(folder / "b.csv", plan, 2)
    assert np.isfinite(take(project, folder, 1).added[0].chi2)
    assert days_in(project) == [(day, day, len(plan)) for day in (1, 2)]


def test_silence_is_noted_and_a_flat_export_gets_the_heights_of_the_plan(project, plan, folder):
    hill = replace(plan.electrodes, positions=plan.electrodes.positions + np.outer(np.arange(8), [0, 0, 0.1]))
    project.add_plan(replace(plan, electrodes=hill))
    status = take(project, folder, 1, every=0.1, on_alert=lambda alert: drop(folder / "late.csv", plan, 1))
    assert [alert.kind for alert in status.alerts] == ["missed"]
    assert project.survey().relief == pytest.approx(0.7)


def test_real_exports_need_no_plan_and_no_grant(cli, tmp_path, folder, field_data):
    for day, name in enumerate(["17031501.csv", "17040301.csv"]):
        os.utime(shutil.copyfile(field_data / "syscal/timelapse" / name, folder / name), (1.5e9 + day * DAY,) * 2)
    url = f"folder://{folder}?settle=0.02&console=syscal-pro"
    result = cli("monitor", tmp_path / "new.fieldkit", "--console", url, "--every", "1s", "--count", 2, "--json").json
    assert [date["fitted"] for date in result["dates"]] == [True, True]


def test_a_battery_that_an_export_reports_as_low_raises_one_alert(project, plan, folder):
    places, unit = plan.electrodes.locate(plan.abmn)[..., 0], 1 / geometric_factor(plan.electrodes, plan.abmn)
    for day, volts in enumerate((12.6, 10.4, 10.2), 1):
        rows = (
            f"{a},{b},{m},{n},{5000 * r:.4f},50,{volts},2024-05-0{day} 12:00:00\n"
            for (a, b, m, n), r in zip(places, unit, strict=True)
        )
        (folder / f"{day}.csv").write_text("Spa.1,Spa.2,Spa.3,Spa.4,Vp,In,Tx-Bat,Date\n" + "".join(rows))
    (alert,) = take(project, folder, 3).alerts
    found(alert.message, "battery.low", volts=10.4, nominal=12)


@pytest.mark.parametrize(
    ("name", "least", "most"),
    [("ohmpi/survey.csv", 11.95, 11.95), ("syscal/prosys3_ip.csv", 12.73, 12.92), ("syscal-bin/small.bin", 12, 12.2)],
)
def test_real_exports_report_the_battery_of_the_transmitter(field_data, name, least, most):
    assert least <= float(fieldkit.read(field_data / name).metadata["battery_volts"]) <= most
