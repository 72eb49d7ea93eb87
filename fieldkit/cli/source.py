"""The options that every command with a SOURCE shares."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

from fieldkit.cli.output import warn

if TYPE_CHECKING:
    from fieldkit.workflows.sources import Source


@Parameter(name="*", group="Source")
@dataclass(frozen=True)
class SourceOptions:
    """What the field notes add to a source.

    Parameters
    ----------
    survey
        The name of a survey in a project. The default is the latest. Several, as in a,b,c, are taken as one.
    topography
        A table of positions, map coordinates or heights, for all electrodes or some points of the line, or a cloud
        or ESRI grid of the ground. May be repeated.
    distances
        Whether the distances in that table were read from a tape on the ground, or are horizontal.
    spacing
        The true electrode spacing in metres.
    shift
        Move the line by METRES, or one file by FILE=METRES, where FILE is its name or number. May be repeated.
    reverse
        The name or number of a file that was measured with the cable reversed, or "all". May be repeated.
    flip_polarity
        The name or number of a file whose readings have the wrong sign, or "all". May be repeated.
    run
        Use only this run of a memory dump, by name or number. May be repeated.
    columns
        What the unnamed columns of an R2 file hold, such as "phase,error".
    crs
        The coordinate system of the table of positions, or else of the source, such as EPSG:32633.
    ip_unit
        mV/V, ms or mrad, for an IP column that does not say.
    line_offsets
        How far to the side each file or survey lies, in metres, such as 0,4,8, for parallel lines.
    ground_level
        The elevation of level ground over buried electrodes. It is 0 if all of them lie below that.
    water
        LEVEL RESISTIVITY: water up to this elevation, in ohm m, over electrodes on its bed or afloat.
    afloat
        The cable floated on that water, and the heights given are those of the bed.
    swap
        Two electrodes whose leads were exchanged, as 7,8, or in one file as FILE=7,8. May be repeated.
    line_electrodes
        The length in metres of line electrodes, such as wires across a tank. Use 1 for readings in V per A/m.
    """

    survey: str | None = None
    topography: Annotated[list[Path], Parameter(show_default=False)] = field(default_factory=list)
    distances: Literal["tape", "horizontal"] | None = None
    spacing: float | None = None
    shift: Annotated[list[str], Parameter(allow_leading_hyphen=True, show_default=False)] = field(default_factory=list)
    reverse: Annotated[list[str], Parameter(show_default=False)] = field(default_factory=list)
    flip_polarity: Annotated[list[str], Parameter(show_default=False)] = field(default_factory=list)
    run: Annotated[list[str], Parameter(show_default=False)] = field(default_factory=list)
    columns: str | None = None
    crs: str | None = None
    ip_unit: str | None = None
    line_offsets: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None
    ground_level: float | None = None
    water: tuple[float, float] | None = None
    afloat: bool = False
    swap: Annotated[list[str], Parameter(show_default=False)] = field(default_factory=list)
    line_electrodes: float | None = None


def source_of(paths: Sequence[Path], options: SourceOptions | None = None) -> "Source":
    """Return what a command works on. Nothing is read yet."""
    from fieldkit.formats.field_notes import FieldNotes
    from fieldkit.workflows.sources import Source

    notes = dict(vars(options or SourceOptions()))
    survey, columns = notes.pop("survey"), notes.pop("columns")
    return Source(tuple(paths), survey, FieldNotes(**notes), columns or ())


def warn_of(source: "Source", *, or_focused: bool = False) -> tuple[str, ...]:
    """Read a source, and print its warnings before the work, since they may be why that fails."""
    given = source.focused_file if or_focused else None
    warn(warnings := (given.values if given else source.load()).warnings)
    return warnings


def fraction(percent: float | None) -> float | None:
    return None if percent is None else percent / 100
