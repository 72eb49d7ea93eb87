"""Quadrature for the induction between a straight current wire and a straight potential wire."""

from itertools import pairwise

import numpy as np

from fieldkit.layered.joint.lagged import gauss
from fieldkit.survey.types import Floats

_ALONG_SHARE = 0.01


def run_together(layout: Floats) -> bool:
    """Say whether MN lies along AB for some length, so that their positions do not tell how far apart they are."""
    if np.isnan(layout).any():
        return False
    length, ends = _seen_from_source(layout)
    shared = min(ends[:, 0].max(), length) - max(ends[:, 0].min(), 0)
    return bool(shared > 0 and np.abs(ends[:, 1]).max() <= _ALONG_SHARE * shared)


def wire_terms(layout: Floats, separation: float) -> tuple[Floats, Floats]:
    """Return distances r and weights, so that Σ weight f(r) is ∫∫ f(r) dl·dl' over both wires, for f as steep as 1/r.

    `layout` is A, B, M and N as (4, 2). The wire to a remote electrode is taken to leave at a right angle to the other
    wire, and then adds nothing. Wires that run together are put `separation` metres apart.
    """
    if np.isnan(layout).any():
        return np.ones(1), np.zeros(1)
    length, (first, last) = _seen_from_source(layout)
    if run_together(layout):
        first[1] = last[1] = max(separation, abs(first[1] + last[1]) / 2)
    span = last - first
    # The inner integral changes fastest where MN passes A or B, or crosses their line.
    with np.errstate(divide="ignore", invalid="ignore"):
        breaks = np.array([-first[0], length - first[0], -first[1]]) / span[[0, 0, 1]]
    breaks = np.unique([0, 1, *breaks[(breaks > 1e-6) & (breaks < 1 - 1e-6)]])
    nodes, weights = gauss(24)
    crowded, weights = nodes**2 * (3 - 2 * nodes), 6 * nodes * (1 - nodes) * weights
    shares = np.concatenate([low + (high - low) * crowded for low, high in pairwise(breaks)])
    outer = np.outer(np.diff(breaks), weights).ravel() * span[0]
    along, aside = (first + np.outer(shares, span)).T
    aside = np.maximum(np.abs(aside), 1e-7 * length)
    # With x = aside sinh(s), dx = r ds, which takes out the 1/r. Each side of the nearest point has its own nodes.
    low, high = np.arcsinh(-along / aside), np.arcsinh((length - along) / aside)
    middle, (nodes, weights) = np.clip(0, low, high), gauss(12)
    widths = np.array([low - middle, high - middle])[..., None]
    radii = aside[:, None] * np.cosh(middle[:, None] + widths * nodes)
    return radii.ravel(), (np.abs(widths) * weights * radii * outer[:, None]).ravel()


def _seen_from_source(layout: Floats) -> tuple[float, Floats]:
    """Return the length of AB, and M and N in axes that start at A and point to B."""
    wire = layout[1] - layout[0]
    length = float(np.hypot(*wire))
    x, y = wire / length
    return length, (layout[2:] - layout[0]) @ np.array([[x, -y], [y, x]])
