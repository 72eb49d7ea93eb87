"""Surveys and plans to store, and child processes to share them with."""

import multiprocessing
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from fieldkit.planning.design import design
from fieldkit.planning.profile import Profile
from fieldkit.planning.request import ArrayRequest, PlanRequest
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.readings import COLUMNS, Readings
from fieldkit.survey.survey import Survey

needs_posix = pytest.mark.skipif("forkserver" not in multiprocessing.get_all_start_methods(), reason="needs POSIX")


def children():
    """Return a source of processes that start with fieldkit loaded, and inherit no open file."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["pytest", "fieldkit.acquisition.acquisition", "fieldkit_sim.console"])
    return context


def line_plan(electrodes=12, levels=4, profile=None, **request):
    arrays = (ArrayRequest(levels=levels, dipoles=(1,)),)
    return design(PlanRequest(Electrodes.line(electrodes), arrays, profile or Profile(), **request))


def small_survey(count=5, **fields):
    abmn = np.arange(count)[:, None] % 5 + [1, 2, 3, 4]
    return Survey(Electrodes.line(8), Readings.of(abmn, -1.0 - np.arange(count)), **fields)


def assert_same_readings(found, expected):
    for name in COLUMNS:
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name), err_msg=name)


def sql(path, statement):
    """Run one statement as another program would."""
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(statement).fetchall()
