"""The two themes, and the colour scales of pictures. No meaning rests on telling red from green."""

import numpy as np
from textual.theme import Theme

from fieldkit.survey.types import Floats

DARK = Theme(
    name="dark",
    primary="#5fafff",
    secondary="#87afd7",
    accent="#ffd75f",
    warning="#ffd75f",
    error="#ff875f",
    success="#5fd7ff",
    foreground="#eeeeee",
    background="#121212",
    surface="#1c1c1c",
    panel="#303030",
    dark=True,
    variables={"quiet": "#b2b2b2", "footer-key-foreground": "#ffd75f", "footer-background": "#303030"},
)
DAYLIGHT = Theme(
    name="daylight",
    primary="#00005f",
    secondary="#005f87",
    accent="#00005f",
    warning="#870000",
    error="#af0000",
    success="#005f87",
    foreground="#000000",
    background="#ffffff",
    surface="#ffffff",
    panel="#dadada",
    dark=False,
    text_alpha=1.0,
    variables={"quiet": "#303030", "footer-key-foreground": "#00005f", "footer-background": "#dadada"},
)

# Viridis, and blue through white to orange, as in the saved figures. Written out because Matplotlib is slow to load.
SEQUENTIAL = ("440154", "472d7b", "3b528b", "2c728e", "21918c", "28ae80", "5ec962", "addc30", "fde725")
DIVERGING = ("2166ac", "67a9cf", "d1e5f0", "f7f7f7", "fee0b6", "f1a340", "b35806")


def shades(anchors: tuple[str, ...], shares: Floats) -> Floats:
    """Return red, green and blue from 0 to 255, along a new last axis, at shares from 0 to 1 of a colour scale."""
    channels = np.array([list(bytes.fromhex(anchor)) for anchor in anchors]).T
    return np.stack([np.interp(shares, np.linspace(0, 1, len(anchors)), channel) for channel in channels], axis=-1)
