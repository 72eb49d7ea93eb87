"""A survey: electrodes, the readings taken on them, and what was done to both."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from fieldkit.errors import InputError
from fieldkit.notices import Notice, in_english
from fieldkit.survey.cables import RollAlong
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.geometry import geometric_factor, median_depth, plotting_point
from fieldkit.survey.layout import Layout, classify
from fieldkit.survey.readings import Readings
from fieldkit.survey.types import Bools, Floats, Ints, Table


@dataclass(frozen=True)
class Correction:
    """One change from the field notes, as plain JSON values. `fieldkit.survey.corrections` applies and undoes them."""

    kind: str
    values: Mapping[str, Any]


@dataclass(frozen=True, eq=False, repr=False)
class Survey:
    """Readings and the electrodes that they were taken on.

    Attributes
    ----------
    format
        The name of the file format that it was read from.
    runs
        A name for each value of `Readings.run`.
    contacts : (electrodes,) or None
        The latest contact resistance of each electrode in ohm; NaN if not checked, infinite if open.
    metadata
        What the source says about itself: instrument, site, operator, settings.
    warnings
        Everything that was assumed, guessed or left out on the way here, as notices.
    corrections, original
        The corrections applied so far, and the survey as it was before the first.
    stored
        It comes from a project, so the rejection rules hold in an export of it.
    roll_along
        How the cables lay at each of their positions, if it was measured as a roll-along.

    Examples
    --------
    >>> wenner = fieldkit.Survey(fieldkit.Electrodes.line(4, spacing=5), fieldkit.Readings.of([[1, 4, 2, 3]], 2.0))
    >>> wenner
    <Survey '': 1 reading, 4 electrodes, line>
    >>> wenner.table()["apparent_resistivity"].round(1).tolist()
    [62.8]
    """

    electrodes: Electrodes
    readings: Readings
    name: str = ""
    format: str = ""
    runs: tuple[str, ...] = ("",)
    contacts: Floats | None = None
    metadata: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    corrections: tuple[Correction, ...] = ()
    original: "Survey | None" = None
    stored: bool = False
    roll_along: RollAlong | None = None

    def __post_init__(self) -> None:
        abmn = self.readings.abmn
        if abmn.size and (abmn.min() < 0 or abmn.max() > len(self.electrodes)):
            row, column = np.argwhere((abmn < 0) | (abmn > len(self.electrodes)))[0]
            raise InputError(
                Notice("survey.no-such-electrode", row=row + 1, electrode=abmn[row, column], count=len(self.electrodes))
            )

    @cached_property
    def geometric_factor(self) -> Floats:
        """The signed half-space factor of each reading in metres, from straight distances."""
        return geometric_factor(self.electrodes, self.readings.abmn)

    @cached_property
    def apparent_resistivity(self) -> Floats:
        """K times resistance in ohm m; NaN where K is not finite. It ignores the effect of terrain."""
        return np.where(np.isfinite(self.geometric_factor), self.geometric_factor, np.nan) * self.readings.resistance

    @cached_property
    def layout(self) -> Layout:
        return classify(self.electrodes, self.readings.abmn)

    @cached_property
    def in_use(self) -> Bools:
        """Marks the electrodes that some reading uses, or all of them before the first reading."""
        return self.electrodes.used_by(self.readings.abmn) | (len(self.readings) == 0)

    @property
    def relief(self) -> float:
        """The height in metres between the lowest and the highest electrode in use."""
        heights = self.electrodes.positions[self.in_use & ~self.electrodes.remote, 2]
        heights = heights[np.isfinite(heights)]
        return float(np.ptp(heights)) if heights.size else 0.0

    def __repr__(self) -> str:
        counts = {"n": len(self.readings), "m": len(self.electrodes)}
        sizes = in_english("{n:# reading|# readings}, {m:# electrode|# electrodes}", **counts)
        return f"<Survey {self.name!r}: {sizes}, {self.layout}>"

    def table(self) -> Table:
        """Return the readings' table with geometric_factor, apparent_resistivity, and x, y and depth to plot at."""
        x, y, _ = plotting_point(self.electrodes, self.readings.abmn).T
        factors = {"geometric_factor": self.geometric_factor, "apparent_resistivity": self.apparent_resistivity}
        depth = median_depth(self.electrodes, self.readings.abmn)
        return self.readings.table() | factors | {"x": x, "y": y, "depth": depth}

    def take(self, rows: Ints | Bools | slice) -> Self:
        """Return a survey of the chosen readings, on the same electrodes."""
        original = None if self.original is None else self.original.take(rows)
        return replace(self, readings=self.readings.take(rows), original=original)

    def warn(self, *warnings: str) -> Self:
        """Return the survey with these warnings added, each at most once."""
        return replace(self, warnings=tuple(dict.fromkeys(self.warnings + warnings)))
