"""What a bad cable does to lines of text."""

import random


class Damage:
    """Garbles, cuts short, doubles or drops a share of the lines, the same ones for the same seed."""

    def __init__(self, share: float, seed: int) -> None:
        self._share = share
        self._random = random.Random(seed)

    def apply(self, line: bytes) -> bytes:
        """Return what arrives of a line, which ends with its one-byte terminator."""
        if len(line) < 2 or self._random.random() >= self._share:
            return line
        place = self._random.randrange(len(line) - 1)
        flipped = line[:place] + bytes([line[place] ^ 1 << self._random.randrange(8)]) + line[place + 1 :]
        return self._random.choices([flipped, line[:place] + line[-1:], line * 2, b""], weights=[11, 4, 4, 1])[0]
