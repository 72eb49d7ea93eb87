"""What a plan is to hold."""

from dataclasses import dataclass, field
from enum import StrEnum

from fieldkit.labels import marked
from fieldkit.planning.profile import Profile
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.types import Ints

Run = tuple[int, int]
"""Electrodes from a first to a last number, both included. The numbers may fall."""


class Array(StrEnum):
    DIPOLE_DIPOLE = marked("dipole-dipole")
    WENNER = marked("wenner")
    WENNER_SCHLUMBERGER = marked("wenner-schlumberger")
    POLE_DIPOLE = marked("pole-dipole")
    POLE_POLE = marked("pole-pole")
    GRADIENT = marked("gradient")
    SKIP = marked("skip")
    FOCUSED = marked("focused")
    SOUNDING = marked("sounding")
    CORNER = marked("corner")
    DIAGONAL = marked("diagonal")
    EQUATORIAL = marked("equatorial")
    EQUATORIAL_DIPOLAR = marked("equatorial-dipolar")
    MINIMUM_COUPLING = marked("minimum-coupling")
    RING = marked("ring")
    AM_BN = marked("am-bn")
    AB_MN = marked("ab-mn")
    HOLE_SURFACE = marked("hole-surface")
    CUSTOM = marked("custom")


class Shape(StrEnum):
    """How the electrode numbers run over the ground. Rows follow from this, but for holes and surveyed corners."""

    LINE = "line"
    GRID = "grid"
    SQUARE = "square"  # Or a rectangle.
    ELL = "ell"
    RING = "ring"
    HOLES = "holes"
    ANY = "any"  # A coordinate file: each array takes it for the shape that it needs.


class Order(StrEnum):
    RESTED = "rested"  # Electrodes rest as long as they can between carrying current and being read.
    PLAIN = "plain"  # Packed, with the injections in the order of the sweeps.
    GIVEN = "given"  # Row by row as listed; only neighbours share an injection.


@dataclass(frozen=True)
class ArrayRequest:
    """One array and its sizes, in electrode steps. What is None or empty takes the array's own default.

    Attributes
    ----------
    levels
        The largest n; the readings under one AB for the gradient array; the levels of a stage if `staged`.
    dipoles
        Dipole lengths.
    lines
        Pairs of grid lines, of holes, or of sides of a building, from 1.
    facing
        Two runs of electrodes that face each other, in place of `lines`.
    mirror
        Add the mirror image of a pole-dipole or equatorial array.
    corners
        How many corners the collinear and corner arrays go round; 4 is all of them.
    diagonals
        Which diagonals of a rectangle the dipoles lie along: 1, 2 or both.
    centre
        The electrode under which a sounding or a focused array stays.
    examples, ranges
        For a custom array: its first row, the next of that sweep, the first of level 2 and the first of stage 2; and
        the run within which each of A, B, M and N stays.
    """

    array: Array = Array.DIPOLE_DIPOLE
    levels: int | None = None
    dipoles: tuple[int, ...] = ()
    staged: bool = False
    lines: tuple[tuple[int, int], ...] = ()
    facing: tuple[Run, ...] = ()
    mirror: bool = False
    corners: int = 4
    diagonals: tuple[int, ...] = (1,)
    centre: int | None = None
    examples: tuple[tuple[int, ...], ...] = ()
    ranges: tuple[Run, ...] = ()


@dataclass(frozen=True, eq=False)
class PlanRequest:
    """Everything that `design` needs.

    Attributes
    ----------
    electrodes
        Every place on the ground, those of later rolls included.
    reciprocal_share
        The fraction of the readings to take again as reciprocals.
    grid_lines, snaked
        For a grid: how many lines, and whether every second one is numbered backwards.
    first
        The lowest electrode number of the shape. Those below it are idle.
    rows
        Listed readings, as (readings, 4), to take beside those of the arrays. Their reciprocals are kept.
    without
        Electrodes that cannot be used.
    max_k
        The largest geometric factor to keep, in metres.
    flip
        A reading may be taken as its reciprocal where that saves injections.
    roll, rolls
        The spread advances `rolls` times, by `roll` electrodes.
    warnings
        What was assumed in making the request.
    holes
        The electrodes of each borehole, from the top down.
    first_side
        The electrodes along the first side of a rectangle or an L, corners included. 0 if the sides are equal.
    surveyed
        The positions were given, so corners are sought in them.
    cables, console_after
        How many cables make a spread and the take-outs of each, and how many of them lie before the console.
    """

    electrodes: Electrodes
    arrays: tuple[ArrayRequest, ...] = (ArrayRequest(),)
    profile: Profile = field(default_factory=Profile)
    reciprocal_share: float = 0.1
    shape: Shape = Shape.LINE
    grid_lines: int = 1
    snaked: bool = True
    first: int = 1
    rows: Ints | None = None
    without: tuple[int, ...] = ()
    max_k: float | None = None
    flip: bool = False
    order: Order = Order.RESTED
    roll: int = 0
    rolls: int = 0
    centroid_points: bool = False
    legacy_depths: bool = False
    warnings: tuple[str, ...] = ()
    holes: tuple[Ints, ...] = ()
    cables: tuple[int, int] | None = None
    console_after: int | None = None
    first_side: int = 0
    surveyed: bool = False
