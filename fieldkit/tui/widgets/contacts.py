"""Contact resistances along the cable."""

import numpy as np
from textual.content import Content

from fieldkit.quality.electrodes import poor_contacts
from fieldkit.survey.types import Floats
from fieldkit.wording import rounded


def contact_table(contacts: Floats) -> Content:
    """Return each checked electrode with its kΩ. A poor one is marked by "!" as well as by colour."""
    poor = poor_contacts(contacts)
    width = len(str(len(contacts)))
    cells = []
    for number in np.flatnonzero(~np.isnan(contacts)) + 1:
        ohms = contacts[number - 1]
        value = "open" if np.isinf(ohms) else rounded(round(ohms / 1000, 2), 2)
        cell = Content.assemble((f"{number:0{width}}:", "$quiet"), f"{value + '!' * (number in poor):<5}")
        cells.append(Content(cell.plain).stylize("bold reverse $error") if number in poor else cell)
    return Content(" ").join(cells)
