"""One level of a picture as a profile: its values against distance."""

import numpy as np

from fieldkit.labels import tr
from fieldkit.survey.types import Floats
from fieldkit.tui.cursor import Edges, Spots
from fieldkit.tui.scenes import Marks, Scene, paint_nothing, point_marks
from fieldkit.wording import rounded

# As a share of the colour scale, so that a smooth level does not look jagged.
_LEAST_SPAN = 0.2


def profile_scene(whole: Scene, spots: Spots, spot: int, across: Edges) -> tuple[Scene, Floats, dict[float, str]]:
    """Draw the level of a spot. Also return each spot's height there, NaN off the level, and the axis's labels."""
    scale, row = whole.scale, spots.beside(spot)
    x, shares = spots.x[row], scale.share(spots.values[row])
    crossed = np.zeros(len(row), bool) if spots.crossed is None else spots.crossed[row]
    drawn = np.isfinite(shares) & ((spots.values[row] > 0) | (not scale.logarithmic))
    used = drawn & ~crossed
    # Rejected readings are held at the edge, so that the rest spread out as the outliers go.
    spanned = shares[next((some for some in (used & (x >= across[0]) & (x <= across[1]), drawn) if some.any()), drawn)]
    low, high = (spanned.min(), spanned.max()) if spanned.size else (0.0, 1.0)
    margin = max(0.1 * (high - low), (_LEAST_SPAN - (high - low)) / 2)
    low, high = low - margin, high + margin
    heights = np.full(len(spots), np.nan)
    heights[row] = y = np.where(drawn, shares, low).clip(low, high)
    marks = (
        Marks("·", x[used], y[used], "808080", joined=True),
        *point_marks(x[~crossed], y[~crossed], np.where(drawn, shares, np.nan)[~crossed], scale),
        Marks("×", x[crossed], y[crossed]),
    )
    ticks = {share: rounded(scale.value(share)) for share in np.linspace(low, high, 9)[1::2].tolist()}
    title = tr("Profile: {title}", title=whole.title.partition(", ")[0])
    return Scene(title, across, (high, low), scale, paint_nothing, marks, spots=spots), heights, ticks
