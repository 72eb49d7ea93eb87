"""Corrections from the field notes. Each keeps the readings' rows and order, is recorded, and can be undone."""

import base64
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fieldkit import limits
from fieldkit.errors import InputError
from fieldkit.labels import marked
from fieldkit.notices import Notice
from fieldkit.survey import relaying
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.immersion import with_ground_level, with_water
from fieldkit.survey.ip_unit import with_ip_unit
from fieldkit.survey.line_electrodes import with_line_electrodes
from fieldkit.survey.parallel import side_by_side
from fieldkit.survey.placing import is_placed
from fieldkit.survey.survey import Correction, Survey
from fieldkit.survey.swapping import swap_leads
from fieldkit.survey.types import Floats, Texts

_FEWEST_PACKED = 200


def correct(survey: Survey, corrections: Iterable[Correction]) -> Survey:
    """Apply corrections in order and record them in the result."""
    for correction in corrections:
        if correction.kind not in _APPLIERS:
            raise InputError(Notice("survey.unknown-correction", kind=correction.kind))
        changed = _APPLIERS[correction.kind](survey, **correction.values)
        survey = replace(
            changed if is_placed(survey.electrodes) else _with_resistances(changed),
            corrections=(*survey.corrections, correction),
            original=survey.original or survey,
        )
    if not survey.electrodes.crs:
        return survey
    # What was said on import is stored, and this no longer holds.
    kept = tuple(one for one in survey.warnings if not (isinstance(one, Notice) and one.part("positions.no-system")))
    return survey if kept == survey.warnings else replace(survey, warnings=kept)


def undo(survey: Survey, index: int = -1) -> Survey:
    """Return the survey as it would be without one of its corrections. Rejections stay."""
    if survey.original is None:
        raise InputError(Notice("survey.nothing-to-undo"))
    kept = list(survey.corrections)
    del kept[index]
    readings = replace(survey.original.readings, rejected=own_rejections(survey))
    return correct(replace(survey.original, readings=readings), kept)


def own_rejections(survey: Survey) -> Texts:
    """Return the reasons for rejection without those that a correction makes, and that go when it is undone."""
    rejected = survey.readings.rejected
    if any(correction.kind == "runs" for correction in survey.corrections):
        own = [getattr(reason, "code", None) != "survey.other-run" for reason in rejected]
        return np.where(own, rejected, "")
    return rejected


def described(correction: Correction, survey: Survey) -> str:
    """Say in a few words what a correction of this survey does."""
    whole, part = _DESCRIPTIONS[correction.kind]
    values, runs = correction.values, [run + 1 for run in correction.values.get("runs", ())]
    code = whole if len(runs) in (0, len(survey.runs)) else part
    said = {
        name: values[name]
        for name in ("source", "electrodes", "unit", "metres", "level", "resistivity")
        if name in values
    }
    if "offsets" in values:
        said["offsets"] = [f"{offset:g}" for offset in dict.fromkeys(values["offsets"])]
    return Notice("burial.afloat-set" if values.get("afloat") else code, **said, runs=runs)


def positions(electrodes: Electrodes, source: str, centre_only: bool = False) -> Correction:
    """Return the correction that moves every electrode to its place in this table. `source` says where it is from.

    With `centre_only`, a sounding's spread lies round its true centre in a direction that is not known.
    """
    places = [[None if np.isnan(value) else value for value in row] for row in electrodes.positions.tolist()]
    values = {"remote": electrodes.remote.tolist(), "buried": electrodes.buried.tolist()}
    values |= {"crs": electrodes.crs} if electrodes.crs else {}
    values |= {"centre_only": True} if centre_only else {}
    return Correction(
        "positions", {"source": source, "places": places, "terrain": _packed(electrodes.terrain), **values}
    )


def _packed(terrain: Floats) -> list[list[float]] | str:
    """Write a cloud that is in whole millimetres as its steps from point to point, compressed."""
    if len(terrain) < _FEWEST_PACKED or not np.array_equal(terrain, terrain.round(3)):
        return list(terrain.tolist())
    steps = np.diff((1000 * terrain.T).round().astype("<i8"), prepend=0)
    return base64.b64encode(zlib.compress(steps.astype("<i8").tobytes())).decode()


def _unpacked(terrain: Any) -> Any:
    if not isinstance(terrain, str):
        return terrain
    try:
        steps = zlib.decompressobj().decompress(base64.b64decode(terrain), limits.UNPACKED_BYTES.most)
    except zlib.error as error:
        raise ValueError(error) from error
    return np.frombuffer(steps, "<i8").reshape(3, -1).cumsum(axis=1).T / 1000


def _move(
    survey: Survey,
    source: str,
    places: Any,
    remote: Any,
    buried: Any,
    terrain: Any,
    crs: str = "",
    centre_only: bool = False,
) -> Survey:
    # A survey that is loaded without its readings lacks the electrodes that shifting some of them adds.
    if len(places) != len(survey.electrodes) and (len(survey.readings) or len(survey.runs) == 1):
        raise InputError(
            Notice("survey.positions-count", source=source, count=len(places), needed=len(survey.electrodes))
        )
    moved = Electrodes.at(
        places, remote=remote, buried=buried, labels=survey.electrodes.labels, terrain=_unpacked(terrain), crs=crs
    )
    old = survey.electrodes
    return replace(survey, electrodes=replace(moved, water=old.water, ground_level=old.ground_level, length=old.length))


def _flip(survey: Survey, runs: Sequence[int]) -> Survey:
    readings = survey.readings
    sign = np.where(np.isin(readings.run, runs), -1, 1)
    flipped = replace(readings, resistance=sign * readings.resistance, voltage=sign * readings.voltage)
    return replace(survey, readings=flipped)


def _keep_runs(survey: Survey, runs: Sequence[int]) -> Survey:
    rejected = np.array(own_rejections(survey), dtype=object)
    rejected[~np.isin(survey.readings.run, runs) & (rejected == "")] = np.array(
        [Notice("survey.other-run")], dtype=object
    )
    return replace(survey, readings=replace(survey.readings, rejected=rejected))


def _with_resistances(survey: Survey) -> Survey:
    """Work out the resistances of a table of apparent resistivities, once its electrodes have places."""
    readings = survey.readings
    if not (lacking := np.isnan(readings.resistance) & np.isfinite(readings.stated_resistivity)).any():
        return survey
    factor = np.where(np.isfinite(survey.geometric_factor), survey.geometric_factor, np.nan)
    resistance = np.where(lacking, readings.stated_resistivity / factor, readings.resistance)
    return replace(survey, readings=replace(readings, resistance=resistance))


_APPLIERS: dict[str, Callable[..., Survey]] = {
    marked("positions"): _move,
    marked("spacing"): relaying.respace,
    marked("shift"): relaying.shift,
    marked("reverse"): relaying.reverse,
    marked("polarity"): _flip,
    marked("runs"): _keep_runs,
    marked("swap"): swap_leads,
    marked("ip_unit"): with_ip_unit,
    marked("line_offsets"): side_by_side,
    marked("ground_level"): with_ground_level,
    marked("water"): with_water,
    marked("line_electrodes"): with_line_electrodes,
}
# For a correction of all runs, and of some.
_DESCRIPTIONS = {
    "positions": ("survey.positions-from",) * 2,
    "spacing": ("survey.spacing-set",) * 2,
    "shift": ("survey.all-shifted", "survey.runs-shifted"),
    "reverse": ("survey.all-reversed", "survey.runs-reversed"),
    "polarity": ("survey.all-flipped", "survey.runs-flipped"),
    "runs": ("survey.all-used", "survey.runs-used"),
    "swap": ("editing.swapped", "editing.swapped-in-runs"),
    "ip_unit": ("ip.unit-set",) * 2,
    "line_offsets": ("burial.offsets-set",) * 2,
    "ground_level": ("burial.level-set",) * 2,
    "line_electrodes": ("lines.set",) * 2,
    "water": ("burial.water-set",) * 2,
}
