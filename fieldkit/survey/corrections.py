"""Corrections from the field notes. Each keeps the readings' rows and order, is recorded, and can be undone."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from fieldkit.errors import InputError
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.survey import Correction, Survey


def correct(survey: Survey, corrections: Iterable[Correction]) -> Survey:
    """Apply corrections in order and record them in the result."""
    for correction in corrections:
        if correction.kind not in _APPLIERS:
            raise InputError(f"{correction.kind!r} is not a correction that this version of fieldkit knows")
        survey = replace(
            _APPLIERS[correction.kind](survey, **correction.values),
            corrections=(*survey.corrections, correction),
            original=survey.original or survey,
        )
    return survey


def undo(survey: Survey, index: int = -1) -> Survey:
    """Return the survey as it would be without one of its corrections. Rejections stay."""
    if survey.original is None:
        raise InputError("the survey has no correction to undo")
    kept = list(survey.corrections)
    del kept[index]
    readings = replace(survey.original.readings, rejected=survey.readings.rejected)
    return correct(replace(survey.original, readings=readings), kept)


def positions(electrodes: Electrodes, source: str) -> Correction:
    """Return the correction that moves every electrode to its place in this table. `source` says where it is from."""
    places = [[None if np.isnan(value) else value for value in row] for row in electrodes.positions.tolist()]
    values = {"remote": electrodes.remote.tolist(), "buried": electrodes.buried.tolist()}
    return Correction(
        "positions", {"source": source, "places": places, "terrain": electrodes.terrain.tolist(), **values}
    )


def _move(survey: Survey, source: str, places: Any, remote: Any, buried: Any, terrain: Any) -> Survey:
    if len(places) != len(survey.electrodes):
        raise InputError(f"{source} places {len(places)} electrodes, but the survey has {len(survey.electrodes)}")
    moved = Electrodes.at(places, remote=remote, buried=buried, labels=survey.electrodes.labels, terrain=terrain)
    return replace(survey, electrodes=moved)


_APPLIERS: dict[str, Callable[..., Survey]] = {"positions": _move}
