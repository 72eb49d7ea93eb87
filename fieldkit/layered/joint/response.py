"""All the methods of a job as one forward operator."""

from collections.abc import Sequence
from copy import copy
from typing import Self

import numpy as np

from fieldkit.layered.joint.data import DataSet, Job, Sip, Tdip
from fieldkit.layered.joint.galvanic import SipResponse, TdipResponse, distinct_layouts
from fieldkit.layered.joint.model import Unknown
from fieldkit.layered.joint.tem import TemResponse
from fieldkit.layered.joint.wires import run_together
from fieldkit.survey.types import Floats

_ASSUMED_SEPARATION = 1.0


class Response:
    """Folds a job's geometry and waveforms once. Data run SIP, TDIP, TEM, each in the order of its flattened values."""

    def __init__(self, job: Job) -> None:
        self.job = job
        separation = (job.wire_separation or _ASSUMED_SEPARATION) if job.coupling else None
        self.parts = tuple(_part(data, separation) for data in job.sets)
        self._shapes = [(len(data.frequency), 2) if isinstance(data, Sip) else data.times.shape for data in job.sets]
        self._sizes = [int(np.prod(shape)) for shape in self._shapes]
        self.methods = np.array([data.method.value for data in job.sets], dtype=object).repeat(self._sizes)

    def rough(self) -> Self:
        """Return an operator that is good enough for a search, and quicker if there is TEM."""
        if not self.job.tem:
            return self
        rough = copy(self)
        rough.parts = (*self.parts[:-1], TemResponse(self.job.tem, rough=True))
        return rough

    def respond(self, table: Floats, unknowns: Sequence[Unknown] = ()) -> Floats:
        """Return (1 + unknowns, data) for an `Earth.table`: the values, then their derivatives by each ln p."""
        return np.hstack([part.respond(table, unknowns) for part in self.parts])

    def split(self, values: Floats) -> list[Floats]:
        """Return a value for every datum as one array for each set, shaped like its values."""
        parts = np.split(values, np.cumsum(self._sizes)[:-1])
        return [part.reshape(shape) for part, shape in zip(parts, self._shapes, strict=True)]

    @property
    def warnings(self) -> tuple[str, ...]:
        """What had to be assumed about the wires."""
        job, said = self.job, []
        known = [data.positions for data in (job.sip, job.tdip) if data and data.positions is not None]
        if not job.coupling or not known:
            return ()
        layouts, _ = distinct_layouts(np.concatenate(known))
        if job.wire_separation is None and any(map(run_together, layouts)):
            said.append(
                "The potential wire runs along the current wire, so coupling depends on the gap between them. "
                f"{_ASSUMED_SEPARATION:g} m was assumed: set wire_separation, or turn coupling off."
            )
        if np.isnan(layouts).any():
            said.append("The wire to a remote electrode was taken to leave at a right angle, and to induce nothing.")
        return tuple(said)


def _part(data: DataSet, separation: float | None) -> SipResponse | TdipResponse | TemResponse:
    if isinstance(data, Sip):
        return SipResponse(data, separation)
    return TdipResponse(data, separation) if isinstance(data, Tdip) else TemResponse(data)
