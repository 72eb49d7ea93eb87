"""Textbook resistances, without the simulator's code. Electrodes are places along a line, in metres."""

import math


def two_layers(top, thickness, base, a, b, m, n):
    reflection = (base - top) / (base + top)

    def potential(distance):
        images = sum(reflection**order / math.hypot(distance, 2 * order * thickness) for order in range(1, 300))
        return top / (2 * math.pi) * (1 / abs(distance) + 2 * images)

    return potential(a - m) - potential(a - n) - potential(b - m) + potential(b - n)
