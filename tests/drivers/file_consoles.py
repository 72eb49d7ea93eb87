"""A crew that carries sequence files to a Syscal or a SuperSting, and its exports back."""

import threading
from contextlib import contextmanager

import numpy as np

from fieldkit.formats.sequences.reading import read_sequence


def syscal_export(places, resistances, with_y=True):
    """Write rows of A, B, M, N positions as Prosys does. None is a reading with no current."""
    columns = range(1, 9 if with_y else 5)
    lines = [",".join(["", "El-array", *(f"Spa.{column}" for column in columns), "Dev.", "Vp  ", "In  "])]
    for row, resistance in zip(places, resistances, strict=True):
        numbers = [*row.T.ravel()[: len(columns)], 0.1, *((0, 0) if resistance is None else (100 * resistance, 100))]
        lines.append(",Mixed / non conventional," + ",".join(f"{number:.8g}" for number in numbers))
    return "".join(f"{line}\r\n" for line in lines).encode()


def supersting_export(places, resistances):
    lines = [
        "Advanced Geosciences, Inc. SuperSting R8-IP Resistivity meter. S/N: SS0000000 Type: 3D",
        f"Firmware version: 01.33.74E Survey period: 20260101 Records: {len(places)}",
        "Unit: meter",
    ]
    for number, (row, resistance) in enumerate(zip(places, resistances, strict=True), 1):
        positions = ",".join(f"{value: .5E}" for value in row.ravel())
        lines.append(f"{number:4},USER   ,20260101,09:00:00,{resistance: .5E},   1,100, 1.00000E+02,SEQ,{positions}")
    return "".join(f"{line}\r\n" for line in lines).encode()


def places_in(sequence):
    """Return the positions of each row of a sequence file, as (rows, 4, 3)."""
    listing = read_sequence(sequence)
    return listing.electrodes.locate(listing.abmn)


def sloping_ground(places):
    """Resistances of ground whose apparent resistivity tells where a reading was taken."""
    inverse = [1 / np.linalg.norm(places[:, a] - places[:, m], axis=1) for a in (0, 1) for m in (2, 3)]
    resistivity = 100 + places[..., 0].sum(axis=1) + 3 * places[..., 1].sum(axis=1)
    return resistivity * (inverse[0] - inverse[1] - inverse[2] + inverse[3]) / (2 * np.pi)


@contextmanager
def carrying_files(folder, measure):
    """Call `measure(path)` for each new sequence file, in a thread. Yield the list of those seen."""
    seen, done, failures = [], threading.Event(), []

    def watch():
        try:
            while not done.wait(0.01):
                for path in sorted(set(folder.glob("seq???.*")) - set(seen)):
                    seen.append(path)
                    measure(path)
        except Exception as error:
            failures.append(error)

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield seen
    finally:
        done.set()
        thread.join()
    assert not failures, failures
