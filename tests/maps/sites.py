"""Small surveys over layered ground, laid on a map."""

import csv
from dataclasses import replace
from functools import cache

import numpy as np
from pyproj import Transformer

import fieldkit
from fieldkit import Earth, Electrodes, Readings, Survey

UTM31, UTM32 = "EPSG:32631", "EPSG:32632"
# Near 6° east, where the two zones meet.
ORIGIN = np.array([714_000.0, 5_560_000.0])
COUNT, SPACING, TOP, BASE, THICKNESS = 20, 3.0, 100.0, 20.0, 3.0


def moved(points, source, target):
    return np.column_stack(Transformer.from_crs(source, target, always_xy=True).transform(*np.transpose(points)[:2]))


@cache
def _readings():
    abmn = [(a, a + 1, a + 1 + n, a + 2 + n) for n in range(1, 7) for a in range(1, COUNT - 1 - n)]
    flat = Survey(Electrodes.line(COUNT, SPACING), Readings.of(abmn, 1.0))
    return fieldkit.forward(flat, Earth.layered([TOP, BASE], thickness=[THICKNESS])).readings


def course(start, azimuth, bend=0.0):
    """The places of a line's electrodes in UTM zone 31. It turns by `bend` degrees in its middle."""
    turns = np.radians(azimuth + bend * (np.arange(COUNT - 1) >= COUNT // 2))
    steps = SPACING * np.column_stack([np.sin(turns), np.cos(turns)])
    return ORIGIN + start + np.vstack([[0, 0], steps.cumsum(axis=0)])


def line(name, plan, crs=UTM31, height=120.0, times=1.0):
    plan = moved(plan, UTM31, crs) if crs else plan
    electrodes = Electrodes.at(np.column_stack([plan, np.full(COUNT, height)]), crs=crs)
    return Survey(electrodes, replace(_readings(), resistance=times * _readings().resistance), name=name)


def area(name, start, azimuth, columns=7, rows=5):
    """A turned grid, whose rows see 200 ohm m in their first half and 50 in their second."""
    along, across = (2.0 * values.ravel() for values in np.meshgrid(range(columns), range(rows)))
    east, north = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    plan = ORIGIN + start + np.outer(along, [east, north]) + np.outer(across, [-north, east])
    numbers = np.arange(1, columns * rows + 1).reshape(rows, columns)
    abmn = np.array(
        [
            row[[a, a + 1, a + 1 + n, a + 2 + n]]
            for row in (*numbers, *numbers.T)
            for n in (1, 2)
            for a in range(len(row) - 2 - n)
        ]
    )
    survey = Survey(
        Electrodes.at(np.column_stack([plan, 0 * along + 120]), crs=UTM31), Readings.of(abmn, 1.0), name=name
    )
    apparent = np.interp(along[abmn - 1].mean(axis=1), [3, 9], [200, 50])
    return replace(survey, readings=Readings.of(abmn, apparent / survey.geometric_factor))


def stored(path, *surveys, results=None):
    with fieldkit.Project.open(path, create=True) as project:
        for survey in surveys:
            project.add_survey(survey, survey.name)
            if result := (results or {}).get(survey.name):
                project.store_result(survey.name, result)
    return path


def table(path):
    with path.open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    return {name: [row[name] for row in rows] for name in rows[0]}


def numbers(path, *names):
    return np.array([table(path)[name] for name in names], dtype=float).T
