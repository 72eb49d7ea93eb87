"""Where readings are drawn, remembered so that a growing survey costs only its new rows."""

from dataclasses import replace

import numpy as np

from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.geometry import median_depth, plotting_point
from fieldkit.survey.layout import Layout, along_line, classify
from fieldkit.survey.types import Bools, Floats, Ints
from fieldkit.tui.scenes import ColourScale, Marks, Scene, map_scene, pseudosection_scene


class PlottingPoints:
    def __init__(self, electrodes: Electrodes) -> None:
        self._electrodes = electrodes
        self._known: dict[str, Floats] = {}

    def of(self, abmn: Ints, series: str = "readings") -> Floats:
        """Return x, y, z and depth as (rows, 4). The rows of one series may only ever be added to."""
        known = self._known.get(series, np.empty((0, 4)))
        if len(new := abmn[len(known) :]):
            added = np.column_stack([plotting_point(self._electrodes, new), median_depth(self._electrodes, new)])
            self._known[series] = known = np.vstack([known, added])
        return known[: len(abmn)]

    def scene(
        self, what: str, abmn: Ints, points: Floats, values: Floats, scale: ColourScale, rejected: Bools | None = None
    ) -> Scene | None:
        """Draw a value for each reading: a pseudosection under a line, or else a map."""
        electrodes = self._electrodes
        layout = classify(electrodes, abmn)
        if layout is Layout.UNKNOWN:
            return None
        if layout is Layout.THREE_D:
            shown = values if rejected is None else np.where(rejected, np.nan, values)
            places = electrodes.positions[~electrodes.remote & np.isfinite(electrodes.positions).all(axis=1)]
            return map_scene(f"{what}, from above", points, shown, scale, places)
        x = along_line(electrodes, points[:, :3])
        if (scene := pseudosection_scene(f"{what}, by depth in m", x, points[:, 3], values, scale, rejected)) is None:
            return None
        stakes = along_line(electrodes, electrodes.positions[electrodes.used_by(abmn) & ~electrodes.remote])
        across = (min(scene.across[0], stakes.min()), max(scene.across[1], stakes.max()))
        return replace(scene, across=across, marks=(Marks("╷", stakes, 0 * stakes), *scene.marks))
