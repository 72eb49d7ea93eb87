"""Remote electrodes in formats that know only numbered electrodes, where a very far position stands for one."""

import numpy as np

from fieldkit.survey.electrodes import REMOTE, Electrodes
from fieldkit.survey.placing import is_remote_mark
from fieldkit.survey.types import Ints

_FAR_M = 99_999.0


def with_remote_rows(electrodes: Electrodes, abmn: Ints) -> tuple[Electrodes, Ints]:
    """Add a row for the current remote and one for the potential remote, on opposite sides, where they are used."""
    abmn = abmn.copy()
    for dipole, x in ((abmn[:, :2], -_FAR_M), (abmn[:, 2:], _FAR_M)):
        if (dipole == REMOTE).any():
            electrodes = Electrodes.at(
                [*electrodes.positions, (x, 0, 0)],
                remote=[*electrodes.remote, True],
                buried=[*electrodes.buried, False],
                terrain=electrodes.terrain,
            )
            dipole[dipole == REMOTE] = len(electrodes)
    return electrodes, abmn


def without_remote_rows(electrodes: Electrodes, abmn: Ints) -> tuple[Electrodes, Ints]:
    """Undo `with_remote_rows`."""
    kept = ~is_remote_mark(electrodes.positions)
    numbers = np.concatenate([[REMOTE], np.cumsum(kept) * kept]).astype(np.int32)
    labels = tuple(label for label, keep in zip(electrodes.labels, kept, strict=False) if keep)
    remote, buried = electrodes.remote[kept], electrodes.buried[kept]
    return Electrodes.at(electrodes.positions[kept], remote=remote, buried=buried, labels=labels), numbers[abmn]
