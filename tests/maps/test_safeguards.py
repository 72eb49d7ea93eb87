"""Lines that run due west, doubtful slices, and tables that an output would replace."""

from dataclasses import replace

import numpy as np
import pytest
import tifffile

import fieldkit
from fieldkit.ert.image import Fit
from tests.coded import codes
from tests.maps.sites import COUNT, SPACING, UTM31, course, line, stored

DUE_WEST = course((0, 0), 270)


def test_a_line_due_west_counts_from_its_first_electrode():
    trace = fieldkit.site_map(line("west", DUE_WEST)).survey("west").trace
    assert trace.at(SPACING * np.arange(COUNT)) == pytest.approx(DUE_WEST, abs=1e-6)


def test_a_section_made_before_its_system_was_named_lands_on_its_electrodes(tmp_path):
    survey = line("west", DUE_WEST, crs="")
    project = stored(tmp_path / "site.fieldkit", survey, results={"west": fieldkit.invert(survey)})
    placed = fieldkit.site_map(project, crs=UTM31).survey("west")
    assert placed.trace.at(placed.result.electrode_x) == pytest.approx(DUE_WEST[placed.result.electrode_numbers - 1])


def test_slices_of_a_result_that_is_not_fitted_carry_the_caution(tmp_path, surveys):
    readings = surveys["east"].readings
    noise = np.exp(np.random.default_rng(0).normal(0, 0.4, len(readings)))
    noisy = replace(surveys["east"], readings=replace(readings, resistance=readings.resistance * noise))
    written = fieldkit.write_map(noisy, tmp_path / "slices.tif")
    assert written.site.surveys[0].result.fit is not Fit.FITTED and "map.may-be-false" in codes(written.warnings)
    with tifffile.TiffFile(tmp_path / "slices.tif") as file:
        assert 'name="caution"' in file.pages[0].tags["GDAL_METADATA"].value


@pytest.mark.parametrize(
    ("command", "name", "output"),
    [("map", "a.geojson", "a.geojson"), ("invert", "cells.csv", ""), ("batch", "summary.csv", "")],
)
def test_no_output_replaces_the_table_of_logs(cli, site, tmp_path, command, name, output):
    (log := tmp_path / name).write_text(text := "name,x,depth,label\nBH1,10,2,Clay\n")
    refusal = cli(command, site, "--log", log, "-o", tmp_path / output)
    assert refusal.status == 2 and "writing.is-an-input" in codes(refusal.notices) and log.read_text() == text


def test_the_changes_of_a_series_are_on_the_map(tmp_path):
    project = stored(tmp_path / "site.fieldkit", line("may", DUE_WEST), line("june", DUE_WEST, times=1.1))
    cells = next(fieldkit.timelapse(project).tables())
    assert cells["easting"] == pytest.approx(DUE_WEST[0, 0] - cells["x"], abs=1e-3)
    assert cells["northing"] == pytest.approx(DUE_WEST[0, 1], abs=1e-3)
