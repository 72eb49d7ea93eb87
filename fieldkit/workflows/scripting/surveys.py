"""Reading, correcting, checking and exporting surveys."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, Unpack

from fieldkit.formats.field_notes import FieldNotes
from fieldkit.survey.electrodes import Water
from fieldkit.survey.survey import Survey
from fieldkit.workflows import steps
from fieldkit.workflows.sources import Source

if TYPE_CHECKING:
    from fieldkit.formats.decoding.text import AnyPath
    from fieldkit.project import Project
    from fieldkit.quality.check import Quality
    from fieldkit.quality.rules import Rules

Origin: TypeAlias = "Survey | Project | AnyPath | Sequence[AnyPath]"
Files: TypeAlias = "int | AnyPath | Iterable[int | AnyPath]"
Shifts: TypeAlias = str | float | Iterable[str | float] | Mapping[Any, float]
Groups: TypeAlias = str | Sequence[int] | Sequence[str | Sequence[int]]
"""Electrode numbers as (7, 8) or "7,8", or a list of such."""


class Corrections(TypedDict, total=False):
    """The keywords of `read` that correct a survey."""

    topography: AnyPath | Sequence[AnyPath] | None
    distances: Literal["tape", "horizontal"] | None
    spacing: float | None
    shift: Shifts
    reverse: Files
    flip_polarity: Files
    run: Files
    crs: str | None
    ip_unit: str | None
    line_offsets: str | Sequence[float] | None
    ground_level: float | None
    water: Water | Sequence[float] | None
    afloat: bool
    swap: Groups
    line_electrodes: float | None


def field_notes_of(shift: Any = (), swap: Groups = (), **given: Any) -> FieldNotes:
    if isinstance(shift, Mapping):
        shift = [f"{file}={metres}" for file, metres in shift.items()]
    given |= {name: _words(given[name]) for name in ("reverse", "flip_polarity", "run") if name in given}
    return FieldNotes(**given, shift=_words(shift), swap=_groups(swap))


def _groups(given: Any) -> list[str]:
    is_one = isinstance(given, str) or not isinstance(given, Iterable) or any(isinstance(one, Real) for one in given)
    return [" ".join(_words(group)) for group in ([given] if is_one else given)]


def _words(given: Any) -> list[str]:
    return list(map(str, given if isinstance(given, Iterable) and not isinstance(given, str) else [given]))


def read(
    *paths: AnyPath | Project | Survey,
    survey: str | None = None,
    topography: AnyPath | Sequence[AnyPath] | None = None,
    distances: Literal["tape", "horizontal"] | None = None,
    spacing: float | None = None,
    shift: Shifts = (),
    reverse: Files = (),
    flip_polarity: Files = (),
    run: Files = (),
    columns: str | Sequence[str] = (),
    ip_unit: str | None = None,
    crs: str | None = None,
    line_offsets: str | Sequence[float] | None = None,
    ground_level: float | None = None,
    water: Water | Sequence[float] | None = None,
    afloat: bool = False,
    swap: Groups = (),
    line_electrodes: float | None = None,
) -> Survey:
    """Read a survey, and correct it from the field notes. Nothing is stored.

    Parameters
    ----------
    paths
        Data files to merge, a project or its path, or a survey in memory.
    survey
        The name of a project's survey. By default the latest. Several, as in "a,b,c", are taken as one.
    topography, distances
        Tables of positions or heights, or clouds or grids of the ground, and what a table's distances are.
    spacing
        The true electrode spacing in metres.
    shift
        Metres for the whole line, a list with a length for each file, or lengths by file, as in ``{2: 24}``.
    reverse, flip_polarity
        Files measured with the cable reversed, and with the wrong sign: names, numbers from 1, or "all".
    run
        The runs to use, by name or number. The readings of the others stay, rejected.
    columns
        What the unnamed columns of a data file hold.
    ip_unit
        mV/V, ms or mrad, for an IP column that does not say.
    crs
        The coordinate system of the table of positions, or else of the survey's own, such as "EPSG:32633".
    line_offsets
        How far to the side each file or survey lies, in metres, for parallel lines.
    ground_level
        The elevation of level ground over buried electrodes. It is 0 if all of them lie below that.
    water, afloat
        The level and resistivity of water over the ground, and whether the cable floated over the heights given.
    swap
        Two electrodes whose leads were exchanged, as ``(7, 8)`` or, in one file, ``"FILE=7,8"``; or a list of such.
    line_electrodes
        The length in metres of line electrodes, such as wires across a tank. Use 1 for readings in V per A/m.

    Returns
    -------
    Survey
        Its warnings end with the mistakes that its readings suggest.

    Examples
    --------
    >>> fieldkit.read("line.csv", shift=100).electrodes.positions[0].tolist()[0]
    100.0
    """
    lists: dict[str, Any] = {"reverse": reverse, "flip_polarity": flip_polarity, "run": run}
    lists |= {"line_offsets": line_offsets, "ground_level": ground_level, "water": water, "afloat": afloat}
    lists["line_electrodes"] = line_electrodes
    notes = field_notes_of(
        shift, swap, spacing=spacing, topography=topography, distances=distances, ip_unit=ip_unit, crs=crs, **lists
    )
    origin: Any = paths[0] if len(paths) == 1 else paths
    return Source(origin, survey, notes, columns if isinstance(columns, str) else tuple(columns)).load()


def export(
    source: Origin,
    path: AnyPath,
    format: str | None = None,
    *,
    survey: str | None = None,
    without_errors: bool = False,
    apply_rules: bool = False,
    averaged: bool = False,
    error: float | None = None,
) -> tuple[str, ...]:
    """Do as `write` with any source, and never replace one of its files.

    Parameters
    ----------
    source, survey
        A survey, data files, or a project and the name of its survey.
    path, format
        The file to write, and its format if the ending is not to decide.
    without_errors, apply_rules
        Leave out the errors. Reject what `check` would, as is always done for a project.
    averaged, error
        Write what `invert` fits: one mean for each quadripole, with its error. `error`, a fraction, sets one for all.

    Returns
    -------
    tuple of Notice
        What the file could not hold.

    Examples
    --------
    >>> warnings = fieldkit.export("line.csv", "line.dat", without_errors=True, apply_rules=True)
    """
    chosen = Source(source, survey)
    ways = {"without_errors": without_errors, "apply_rules": apply_rules, "averaged": averaged}
    return steps.export(chosen, Path(path), format, error=error, **ways).warnings


def correct(
    project: Project, *, survey: str | None = None, undo: int | None = None, **corrections: Unpack[Corrections]
) -> Survey:
    """Record corrections from the field notes in a stored survey, or take one back. Raw readings never change.

    Parameters
    ----------
    project, survey
        By default the latest survey.
    undo
        Which of the survey's `corrections` to take back, counted from 1.
    corrections
        Those that `read` takes, such as `spacing` and `topography`.

    Returns
    -------
    Survey
        As it now stands.

    Examples
    --------
    >>> shifted = fieldkit.correct(project, shift=10)
    >>> shifted.corrections[-1].kind
    'shift'
    >>> as_before = fieldkit.correct(project, undo=len(shifted.corrections))
    """
    return steps.correct(Source(project, survey, field_notes_of(**corrections)), undo).survey


def apply_rules(project: Project, rules: Rules | None = None, *, survey: str | None = None) -> Quality:
    """Check a stored survey, and record the thresholds and what they reject. The operator's decisions stay.

    Parameters
    ----------
    project, survey
        By default the latest survey.
    rules
        By default those that the survey remembers.

    Returns
    -------
    Quality

    Examples
    --------
    >>> quality = fieldkit.apply_rules(project, fieldkit.Rules(max_reciprocal_error=0.02))
    """
    from fieldkit.workflows import judging

    return judging.apply_rules(project, survey, rules)[0]


def decide(
    project: Project,
    *,
    survey: str | None = None,
    reject: str | None = None,
    reason: str = "",
    restore: str | None = None,
    undo: bool = False,
    reject_quadripole: Groups = (),
    restore_quadripole: Groups = (),
    dry_run: bool = False,
) -> tuple[str, ...]:
    """Record the operator's decisions, which hold over the rules: undo, reject and restore, all or nothing.

    Parameters
    ----------
    project, survey
        By default the latest survey.
    reject, reason
        Readings to take out of use, such as "12, 40-45", "electrode 17" or "level 3 and x 10 to 30", and why.
        "misfit > 5" is in per cent, and "misfit > 3 sigma" in errors, of the latest stored section.
        `Project.reject` takes rows or a mask instead.
    restore
        Readings to put back in use, in the same words.
    undo
        Take back the latest decision.
    reject_quadripole, restore_quadripole
        A, B, M and N, as ``(48, 50, 62, 64)`` or ``"48 50 62 64"``, or a list of such. Reciprocals go with them.
    dry_run
        Record nothing, and say which readings would be chosen.

    Returns
    -------
    tuple of Notice
        What was done.

    Examples
    --------
    >>> done = fieldkit.decide(project, reject="electrode 7", reason="in a ditch")
    >>> done = fieldkit.decide(project, undo=True)
    """
    from fieldkit.workflows import judging

    named = {"reject_quadripole": _groups(reject_quadripole), "restore_quadripole": _groups(restore_quadripole)}
    return judging.decide(Source(project, survey), reject, reason, restore, undo, dry_run=dry_run, **named).notices
