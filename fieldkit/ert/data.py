"""What an inversion is asked to explain: one value and one error for each usable quadripole."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from fieldkit.errors import InputError
from fieldkit.notices import Notice
from fieldkit.quality.prepare import ERROR_FLOOR, Prepared
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.geometry import geometric_factor, median_depth, plotting_point
from fieldkit.survey.types import Floats, Ints

LEAST_ERROR = 1e-5
# What no model explains is a share of the anomalies, up to the errors' floor. Electrodes share it, so readings past
# this many for each do not average it away. Set as the default's constants were: run `benchmarks.truth`.
_UNMODELLED_SHARE = 0.1
_READINGS_AN_ELECTRODE = 10


@dataclass(frozen=True, eq=False)
class Data:
    """One row a value, in the units of `Response`.

    Attributes
    ----------
    rows
        The row of each reading of the survey, or -1.
    point : (values, 3)
        Where a pseudosection shows each value.
    earlier, earlier_error
        The same readings on the earlier date of a change. Once that is fitted, `error` is that of their ratio.
    """

    prepared: Prepared
    rows: Ints
    warnings: tuple[str, ...]
    abmn: Ints
    observed: Floats
    error: Floats
    factor: Floats
    chargeability: Floats
    chargeability_error: Floats
    point: Floats
    depth: Floats
    earlier: Floats | None = None
    earlier_error: Floats | None = None

    @classmethod
    def of(cls, prepared: Prepared) -> Self:
        """The geometric factors are those of a half-space, until a way of imaging gives its own."""
        electrodes, readings = prepared.survey.electrodes, prepared.survey.readings
        return cls(
            prepared=prepared,
            rows=prepared.rows,
            warnings=prepared.warnings,
            abmn=readings.abmn,
            observed=np.array(readings.resistance),
            error=np.maximum(readings.error, LEAST_ERROR),
            factor=geometric_factor(electrodes, readings.abmn),
            chargeability=readings.chargeability,
            chargeability_error=readings.chargeability_error,
            point=plotting_point(electrodes, readings.abmn),
            depth=np.nan_to_num(median_depth(electrodes, readings.abmn)),
        )

    def __len__(self) -> int:
        return len(self.observed)

    @property
    def electrodes(self) -> Electrodes:
        return self.prepared.survey.electrodes

    @property
    def unmodelled(self) -> float:
        """The relative error from 3D effects and misplaced stakes, which a rough model could fit with false layers."""
        anomaly = float(np.std(np.log(np.abs(self.observed * self.factor))))
        redundancy = len(self) / (_READINGS_AN_ELECTRODE * len(np.unique(self.abmn)))
        return float(np.clip(_UNMODELLED_SHARE * anomaly, ERROR_FLOOR / 40, ERROR_FLOOR) * np.sqrt(redundancy))

    def take(self, used: Ints, code: str) -> Self:
        """Keep these rows. A notice of this code counts the others."""
        renumbered = np.full(len(self) + 1, -1)
        renumbered[used] = np.arange(len(used))
        columns = {
            one.name: values[used] for one in fields(self)[3:] if (values := getattr(self, one.name)) is not None
        }
        lost = (Notice(code, count=len(self) - len(used)),) if len(used) < len(self) else ()
        return replace(self, rows=renumbered[self.rows], warnings=self.warnings + lost, **columns)

    def invertible(self) -> tuple[Self, Ints]:
        """Keep the values whose apparent resistivity has a logarithm, and say which rows those were."""
        apparent = self.factor * self.observed
        if not len(used := np.flatnonzero(np.isfinite(apparent) & (apparent > 0))):
            raise InputError(Notice("ert.all-negative"))
        return self.take(used, "ert.negative-left-out"), used
