"""The figures of a series whose change is known."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.collections import QuadMesh

from fieldkit.ert.timelapse.series import CellChange, ElectrodeQuality, SeriesDate, Spool, TimeLapse
from fieldkit.ert.timelapse.zone import Zone
from fieldkit.output.figures.histories import draw_electrode_quality, draw_histories
from fieldkit.output.figures.timelapse import draw_changes
from fieldkit.workflows.timelapse.saving import SERIES_FILES, save_timelapse

ZONE = Zone.parse("$plume^$=2,10,0,2")


def series_of(image, count, timed=True):
    """Everything falls by 1 % a date and is known to 1.5 %. Electrode 3 fails on the last date."""
    spool, dates, ones = Spool(), [], np.ones_like(image.resistivity)
    for step in range(1, count + 1):
        spool["change", step] = CellChange(-0.01 * (step - 1) * ones, 0.015 * ones * (step > 1))
        faults = tuple("open lead" * (number == 3 and step == count) for number in range(1, 9))
        spool["electrodes", step] = ElectrodeQuality(np.ones(8, int), *np.full((4, 8), 0.01), faults)
        dates.append(SeriesDate(f"$date^{{{step}$", step, 86400.0 * step if timed else None, 1.0, fitted=step != 3))
    return TimeLapse(replace(image, opacity=ones), tuple(dates), spool)


def test_all_dates_share_a_scale_and_a_change_within_its_uncertainty_is_grey(section):
    panels = draw_changes(series_of(section, 40)).axes[:-2]
    assert [axes.get_title("left") for axes in panels[1:4]] == ["1970-01-03", "1970-01-04 *", "1970-01-05"]
    colours = [axes.findobj(QuadMesh)[0].get_array()[0, 0].tolist() for axes in panels[1:]]
    scale = colormaps["coolwarm"]
    assert len(colours) == 39
    assert colours[0] == pytest.approx(scale(0.5))
    assert colours[19] == pytest.approx(scale(0.5 - 20 / 39 / 2))
    assert colours[-1] == pytest.approx(scale(0.0))


def test_a_choice_of_dates_ends_with_the_last(volume):
    titles = [axes.get_title("left") for axes in draw_changes(series_of(volume, 30), zones=[ZONE], most=1).axes]
    assert titles[:4] == ["Baseline, 1970-01-02", "1970-01-31"] * 2


def test_the_history_and_the_faults_stand_at_their_dates(section):
    series = series_of(section, 5)
    days, change = draw_histories(series, [ZONE]).axes[0].lines[0].get_data()
    np.testing.assert_allclose([days, change], [np.arange(1, 6), 100 * np.expm1(-0.01 * np.arange(5))], atol=1e-9)
    assert draw_electrode_quality(series).axes[0].lines[0].get_xydata().tolist() == [[5, 3]]


@pytest.mark.parametrize("count", [1, 2])
def test_a_series_with_no_times_and_odd_names_is_written(section, tmp_path, count):
    files = save_timelapse(series_of(section, count, timed=False), tmp_path, [ZONE])
    assert [path.name for path in files if path.stat().st_size] == list(SERIES_FILES)
