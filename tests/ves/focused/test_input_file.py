import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fieldkit.errors import FileError
from fieldkit.formats.exchange.focused_input import read_focused
from tests.ves.focused.earths import LEVELS, THREE_LAYERS, curve_over


def seven_positions(levels=LEVELS[:6], centre=100.5):
    curve = curve_over(THREE_LAYERS, levels=levels)
    rows = [
        [*(centre + 3 * np.array([-n - 1, -n - 2, -1, 0, 1, n + 1, n + 2])), resistivity, charge]
        for n, resistivity, charge in zip(levels, curve.resistivity, curve.chargeability, strict=True)
    ]
    head = f"{len(rows)}\n3\n12 0.03 4\n80 0.04 12\n8 0.02\n"
    return head + "".join(" ".join(f"{value:.10g}" for value in row) + "\n" for row in rows)


def read_text(folder, text, encoding="utf-8"):
    (folder / "station.txt").write_text(text, encoding=encoding)
    return read_focused(folder / "station.txt")


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text,
        lambda text: text.replace(" ", ";").replace(".", ","),
        lambda text: text.replace(" ", ",").replace("\n", "\n\n"),
        lambda text: "Línea 4\n" + text.replace("6\n3\n", "6 datos\n3 capas\n", 1),
        lambda text: text.replace("8 0.02\n", "8 0.02 0\nxAL xBL xM xC xN xAR xBR rho m\n"),
    ],
    ids=["plain", "semicolons", "commas", "remarks", "headings"],
)
def test_the_start_and_the_values_are_read(tmp_path, change):
    given = read_text(tmp_path, change(seven_positions()), "utf-16")
    curve = curve_over(THREE_LAYERS, levels=LEVELS[:6])
    assert_allclose([*given.start.resistivity, *given.start.thickness], [12, 80, 8, 4, 12])
    assert_allclose(given.start.chargeability, [0.03, 0.04, 0.02])
    assert_allclose([given.values.resistivity, given.values.chargeability], [curve.resistivity, curve.chargeability])
    assert_allclose([given.values.level, given.values.x], [LEVELS[:6], np.full(6, 100.5)])
    assert_allclose(given.values.depth[0], 3 * 0.3635, rtol=1e-3)


def test_rows_are_sorted_and_millivolts_a_volt_are_recognised(tmp_path):
    text = "2\n2\n10 20 3\n50 0.5\n-3 -4 -1 0 1 3 4 12 -0.5\n-2 -3 -1 0 1 2 3 11 25\n"
    given = read_text(tmp_path, text)
    assert_allclose([given.values.chargeability, given.start.chargeability], [[0.025, -0.0005], [0.02, 0.0005]])
    assert "mV/V" in given.values.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("6\n3\n", "7\n3\n", "line 1: .*7 values, but there are 6"),
        ("6\n3\n", "5\n3\n", "line 1: .*5 values, but there are 6"),
        ("6\n3\n", "6\n2\n", "line 5: .*2 layers, but there are more"),
        ("6\n3\n", "6\n4\n", "line 5: layer 3 of 4 needs"),
        ("80 0.04", "-80 0.04", "line 4: .*above zero"),
        ("91.5 88.5 97.5", "91.5 87.5 97.5", "line 7: .*must be symmetric"),
        ("91.5 88.5 97.5", "91.5 88.5 90", "line 7: .*order"),
        ("91.5 88.5 97.5", "91.5 88.5 9x", 'line 7: "9x" is not a number'),
        ("94.5 91.5 97.5", "94.5 91.5 9x", 'line 6: "9x" is not a number'),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, message):
    with pytest.raises(FileError, match=message):
        read_text(tmp_path, seven_positions().replace(old, new, 1))


def test_focus_tabulates_it_and_other_commands_say_where_it_belongs(cli, tmp_path):
    (path := tmp_path / "station.txt").write_text(seven_positions())
    done = cli("focus", path, "-o", tmp_path / "values.csv", "--json").json
    assert (done["stations"], done["values"]) == (1, 6)
    first = next(csv.DictReader((tmp_path / "values.csv").read_text().splitlines()))
    assert (first["level"], first["rhoa_left_ohm_m"]) == ("1", "")
    refused = cli("invert", path)
    assert refused.status == 1 and "fieldkit sounding" in refused.err
