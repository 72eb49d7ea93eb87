"""What is known of the ground from other work than the survey: borehole logs, a water table and labels."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import cycle

from fieldkit.notices import Notice, in_english

# Earth tones, which no resistivity scale has. They differ in lightness too.
_UNIT_COLOURS = (
    *("#f3e3b0", "#a5774f", "#d9d9d9", "#e8a87c", "#7f7f7f"),
    *("#f4c7d3", "#5e4632", "#ffffff", "#b5b07a", "#b5544a"),
)


@dataclass(frozen=True)
class LogInterval:
    """One unit of a log.

    Attributes
    ----------
    top, bottom
        Metres under the collar.
    label, colour
        What it is, and "#rrggbb". By default each label gets a colour of its own.
    """

    top: float
    bottom: float
    label: str = ""
    colour: str = ""


@dataclass(frozen=True, kw_only=True)
class SitePlace:
    """Where something of the ground truth stands.

    Attributes
    ----------
    x, y
        Metres in the survey's coordinates. With no `y`, `x` is the distance along a line. With neither, it stands at
        a single sounding.
    line
        The name of the only survey to which it belongs. If this is empty, it belongs to all.
    offset
        How many metres it stands to the side of the line, if `x` is a distance.
    """

    x: float | None = None
    y: float | None = None
    line: str = ""
    offset: float = 0.0


@dataclass(frozen=True)
class BoreholeLog(SitePlace):
    """A vertical hole at a `SitePlace`.

    Attributes
    ----------
    name, intervals
        Its units are in order from the top.
    elevation
        That of its collar in metres. By default it is on the ground.
    water_depth
        Metres from the collar down to the water level, if that is known.
    """

    name: str
    intervals: tuple[LogInterval, ...] = ()
    elevation: float | None = None
    water_depth: float | None = None

    @property
    def depth(self) -> float:
        return max([one.bottom for one in self.intervals] + [self.water_depth or 0.0])


@dataclass(frozen=True)
class GroundMark(SitePlace):
    """A label, or a point of the water table, at a `SitePlace`.

    Attributes
    ----------
    text
        The words of a label.
    depth, elevation
        In metres. Of both, the elevation serves where the survey has heights. With neither, it is on the ground.
    """

    text: str = ""
    depth: float | None = None
    elevation: float | None = None


@dataclass(frozen=True, repr=False)
class GroundTruth:
    """Borehole logs, a water table and labels, to draw on results. They never change an inversion.

    Attributes
    ----------
    logs
        A `BoreholeLog` for each hole.
    water_table
        `GroundMark` points, which a line joins with the water levels of the logs. One with no place holds everywhere.
    labels
        A `GroundMark` for each.
    crs
        The coordinate system of x and y, if it is known to be another than the survey's.
    warnings
        What was assumed or left out in reading them.
    shown_on
        The survey that is being drawn, which `style_for` fills in: soundings do not know their survey's name.
    """

    logs: tuple[BoreholeLog, ...] = ()
    water_table: tuple[GroundMark, ...] = ()
    labels: tuple[GroundMark, ...] = ()
    crs: str = ""
    warnings: tuple[str, ...] = field(default=(), compare=False)
    shown_on: str = field(default="", compare=False)

    def __repr__(self) -> str:
        template = "<GroundTruth: {logs:# log|# logs}, {water:# water point|# water points}, {labels:# label|# labels}>"
        return in_english(template, logs=len(self.logs), water=len(self.water_table), labels=len(self.labels))

    def __bool__(self) -> bool:
        return bool(self.logs or self.water_table or self.labels)

    def doubts_among(self, surveys: Sequence[str]) -> list[Notice]:
        """A distance along no line in particular is ambiguous where there are several."""
        loose = [log.name for log in self.logs if log.x is not None and log.y is None and not log.line]
        return [Notice("truth.on-every-line", things=loose, count=len(surveys))] if loose and len(surveys) > 1 else []

    def colour_of(self, interval: LogInterval) -> str:
        """Return "#rrggbb" for a unit. One label has one colour in every hole and on every line."""
        return interval.colour or self._colours[interval.label.casefold()]

    @cached_property
    def _colours(self) -> dict[str, str]:
        intervals = [one for log in self.logs for one in log.intervals]
        given = {one.label.casefold(): one.colour for one in reversed(intervals) if one.colour}
        spare = cycle([colour for colour in _UNIT_COLOURS if colour not in given.values()] or _UNIT_COLOURS)
        labels = dict.fromkeys(one.label.casefold() for one in intervals)
        return {label: given.get(label) or next(spare) for label in labels}
