"""How the figures of a site look. Nothing here draws, so a project and the screens can use it."""

from dataclasses import dataclass, field, fields, replace
from difflib import get_close_matches
from numbers import Real
from typing import Any, Self

from fieldkit.errors import UsageError
from fieldkit.notices import Notice
from fieldkit.ranges import Range, check_arguments
from fieldkit.survey.ground_truth import GroundTruth

# Its lightness rises evenly, so it reads the same to colour-blind eyes and in grey print.
USUAL_COLOURS = "viridis"
PAPERS = {
    "A4": (297.0, 210.0),
    "A3": (420.0, 297.0),
    "A2": (594.0, 420.0),
    "A1": (841.0, 594.0),
    "A0": (1189.0, 841.0),
    "letter": (279.4, 215.9),
    "legal": (355.6, 215.9),
    "tabloid": (431.8, 279.4),
}
"""Width and height in millimetres, landscape."""
OF_A_SURVEY = ("title", "ends", "distance")
"""The choices that a survey may make for itself. All others are the site's."""
COLOUR_LIMITS = ("range", "chargeability_range", "phase_range")
_SUGGESTED_COLOURS = ("viridis", "cividis", "turbo", "jet", "Spectral_r", "RdYlBu_r", "gray")
# Other functions take a depth of zero.
_DEPTHS = Range(1e-3, 1e5, "options.range-metres")
_MOST_LEVELS, _MOST_TITLE, _MOST_END = 30, 200, 30


@dataclass(frozen=True)
class Style:
    """How figures look. What is left at its default is automatic.

    Attributes
    ----------
    range, chargeability_range, phase_range
        The ends of the colour scales, in ohm m, mV/V and mrad.
    colours
        The name of a Matplotlib colour map, for resistivity.
    shared_range
        Whether `style_for` gives all lines of a site the same automatic colour limits.
    contours, contour_levels
        Whether to draw lines of equal resistivity, and at which values in ohm m. By default at round ones.
    distance
        The part of a line to show, from and to, in metres.
    depth
        How far under the ground to show, in metres.
    exaggeration
        The vertical scale over the horizontal.
    clip
        Leave poorly resolved ground blank. By default it is faded.
    title, ends
        The heading, and the labels of the line's start and end, such as ("SW", "NE").
    paper, portrait
        A4 to A0, letter, legal or tabloid, and whether it stands upright. By default a page is cut to its figure.
    scale
        500 draws sections and slices at 1:500.
    caption
        Whether to explain a figure under it. A caution that a result may be false is always there.
    truth
        The ground truth to draw. `style_for` takes it from the project, which keeps it apart from the style.
    automatic
        The colour limits that `style_for` worked out from the site's results. They are not stored.
    cautions
        More to say on every figure, such as that its result is out of date. They are not stored.

    Examples
    --------
    >>> Style(range=(10, 1000), colours="Turbo", contours=True, paper="a3", scale=500).chosen()
    {'range': (10.0, 1000.0), 'colours': 'turbo', 'contours': True, 'paper': 'A3', 'scale': 500}
    """

    range: tuple[float, float] | None = None
    chargeability_range: tuple[float, float] | None = None
    phase_range: tuple[float, float] | None = None
    colours: str = USUAL_COLOURS
    shared_range: bool = True
    contours: bool = False
    contour_levels: tuple[float, ...] = ()
    distance: tuple[float, float] | None = None
    depth: float | None = None
    exaggeration: float | None = None
    clip: bool = False
    title: str = ""
    ends: tuple[str, str] | None = None
    paper: str | None = None
    portrait: bool = False
    scale: float | None = None
    caption: bool = True
    truth: GroundTruth | None = field(default=None, compare=False, repr=False)
    automatic: tuple[str, ...] = field(default=(), repr=False)
    cautions: tuple[str, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        tidy: dict[str, Any] = {name: _limits(name, getattr(self, name)) for name in (*COLOUR_LIMITS, "distance")}
        tidy["contour_levels"] = tuple(sorted(set(_numbers("contour_levels", self.contour_levels))))
        tidy |= {"colours": _colour_map(self.colours), "paper": _paper(self.paper), "ends": _ends(self.ends)}
        tidy["title"] = _text("title", self.title or "", _MOST_TITLE)
        for name, value in tidy.items():
            object.__setattr__(self, name, value)
        for name in ("depth", "exaggeration", "scale"):
            if (value := getattr(self, name)) is not None:
                _numbers(name, [value])
        if self.depth is not None:
            _DEPTHS.check(self.depth, "depth")
        if len(self.contour_levels) > _MOST_LEVELS:
            raise UsageError(Notice("style.many-levels", count=len(self.contour_levels), most=_MOST_LEVELS))

    def chosen(self) -> dict[str, Any]:
        """Return the choices that are not automatic, by name."""
        usual = {name: value for name, value in CHOICES.items() if name not in self.automatic}
        return {name: getattr(self, name) for name, value in usual.items() if getattr(self, name) != value}

    def changed(self, **changes: Any) -> Self:
        """Return a copy with other choices. None makes one automatic, and levels turn the contours on."""
        if unknown := changes.keys() - CHOICES.keys() - {"truth"}:
            raise UsageError(Notice("style.no-such-choice", text=min(unknown), choices=list(CHOICES)))
        changes = {name: CHOICES.get(name) if value is None else value for name, value in changes.items()}
        style = replace(self, **changes, automatic=tuple(name for name in self.automatic if name not in changes))
        is_implied = style.contour_levels and "contour_levels" in changes and "contours" not in changes
        return replace(style, contours=True) if is_implied else style

    def for_line(self, name: str) -> Self:
        """Return the style of one among several lines or soundings. A title that they share is followed by its name."""
        return replace(self, title=f"{self.title[:130]}: {name[:60]}") if self.title else self

    @property
    def paper_inches(self) -> tuple[float, float] | None:
        """The width and height of the paper."""
        if self.paper is None:
            return None
        long, short = (side / 25.4 for side in PAPERS[self.paper])
        return (short, long) if self.portrait else (long, short)


CHOICES: dict[str, Any] = {one.name: one.default for one in fields(Style) if one.repr}
"""What a user can choose, each with its automatic value."""


def _numbers(name: str, values: Any) -> tuple[float, ...]:
    numbers = list(values) if hasattr(values, "__iter__") else [values]
    if not all(isinstance(number, Real) for number in numbers):
        raise UsageError(Notice("style.not-numbers", name=name, text=repr(values)))
    check_arguments(**{name: numbers})
    return tuple(map(float, numbers))


def _limits(name: str, values: Any) -> tuple[float, ...] | None:
    if values is None:
        return None
    if len(numbers := _numbers(name, values)) != 2 or not numbers[1] - numbers[0] > 1e-6 * abs(numbers[1]):
        raise UsageError(Notice("style.not-rising", name=name, values=[f"{number:g}" for number in numbers]))
    return numbers


def _text(name: str, text: object, most: int) -> str:
    if len(line := " ".join(str(text).split())) > most:
        raise UsageError(Notice("style.long-text", name=name, count=len(line), most=most))
    return line


def _ends(ends: Any) -> tuple[str, ...] | None:
    if ends is not None and (isinstance(ends, str) or len(ends) != 2):
        raise UsageError(Notice("style.two-ends"))
    labels = tuple(_text("ends", end, _MOST_END) for end in ends or ())
    return labels if any(labels) else None


def _paper(name: str | None) -> str | None:
    found = next((paper for paper in PAPERS if paper.casefold() == str(name).strip().casefold()), None)
    if name is not None and found is None:
        raise UsageError(Notice("style.no-such-paper", text=name, choices=list(PAPERS)))
    return found


def _colour_map(name: str) -> str:
    if name in _SUGGESTED_COLOURS:
        return name
    from matplotlib import colormaps

    known = {one.casefold(): one for one in colormaps}
    if name in colormaps or (folded := str(name).strip().casefold()) in known:
        return name if name in colormaps else known[folded]
    choices = dict.fromkeys([*(known[one] for one in get_close_matches(folded, known, 2)), *_SUGGESTED_COLOURS])
    raise UsageError(Notice("style.no-such-colours", text=name, choices=list(choices)))
