"""Values as the page's script reads them: small, and safe inside a script element."""

import base64
import json
import math
import zlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fieldkit.output.words import as_shown
from fieldkit.wording import printable

MISSING = -(2**29)
"""The count of steps that stands for NaN."""


def packed(values: ArrayLike, step: float, stride: int = 1) -> dict[str, Any]:
    """Round values to whole steps, and deflate the difference of each from the one `stride` before it.

    Differences are small, so their signs are folded into the lowest bit, and their bytes are stored rank by rank.
    """
    steps = np.clip(np.rint(np.ravel(values) / step), MISSING + 1, -MISSING - 1)
    counts = np.nan_to_num(steps, nan=MISSING).astype(np.int32).reshape(-1, stride)
    differences = np.diff(counts, axis=0, prepend=np.int32(0)).ravel()
    planes = ((differences << 1) ^ (differences >> 31)).astype("<i4").view(np.uint8).reshape(-1, 4).T
    return {"data": base64.b64encode(zlib.compress(planes.tobytes())).decode(), "step": step, "stride": stride}


def as_text(value: object) -> str:
    return printable(as_shown(value))


def script_json(value: object) -> str:
    """With no "<" in it, no text can end the element that holds it."""
    return json.dumps(_plain(value), allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return float(f"{value:.11g}") if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return as_text(value) if isinstance(value, str) else value
