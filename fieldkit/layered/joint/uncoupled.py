"""Decays of many quadripoles over one earth, without electromagnetic coupling."""

import numpy as np
from numpy.typing import ArrayLike

from fieldkit.layered.forward import Forward
from fieldkit.layered.joint.data import Pulses
from fieldkit.layered.joint.model import Earth, cole_cole
from fieldkit.layered.joint.waveforms import decay_matrix
from fieldkit.layered.transform import transform
from fieldkit.survey.types import Floats


def uncoupled_decays(
    forward: Forward, earth: Earth, pulses: Pulses, starts: ArrayLike, ends: ArrayLike
) -> tuple[Floats, Floats]:
    """Return K V / I in ohm m: the primary voltage as (readings,), and each window's mean as (readings, windows).

    The second over the first is chargeability in V/V. Windows are in seconds after the cut. Both results are linear
    in the potentials, so pole-pole values from `Forward.of_terms(distances[:, None], [1])` may be combined.
    """
    omega, matrix = decay_matrix(pulses, np.append(0.0, starts), np.append(0.0, ends))
    table = earth.table
    spectra = transform(forward.wavenumbers, cole_cole(table, omega).T, table[:-1, 4]).real
    gates = forward.matrix @ (matrix @ spectra).T
    return gates[:, 0], gates[:, 1:]
