"""What stands where in the 3D picture of a site."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fieldkit.ert.section import Section
from fieldkit.ert.volume import Volume
from fieldkit.labels import tr
from fieldkit.notices import Notice
from fieldkit.output.maps.site import SiteMap
from fieldkit.output.view.exhibit import Exhibit
from fieldkit.output.view.placing import plan_of, to_site
from fieldkit.output.view.scales import Palette
from fieldkit.output.view.truth import site_logs
from fieldkit.output.words import as_sentence
from fieldkit.survey.types import Floats

# Of the longest line, between lines that have no place.
_SIDE_BY_SIDE = 0.3
# A grid of lines may have one at every crossing, which would push the picture off the screen.
_MOST_CAUTIONS = 2
_RANKS = {"layers": -1, "timelapse": 1}
_ASSUMED = ("map.system-assumed", "map.on-x-axis", "map.far-apart", "map.heights-differ")


@dataclass(frozen=True)
class SiteScene:
    """`members` gives the number of each exhibit that it has, and whether it is shown at first."""

    members: dict[int, bool]
    cautions: list[str]
    data: dict[str, Any]


def scene_of(
    exhibits: Sequence[Exhibit], items: Sequence[dict[str, Any]], site: SiteMap, palette: Palette
) -> SiteScene | None:
    """Give the items their places, and return the scene, unless it would hold no image."""
    places = {at: points for at, one in enumerate(exhibits) if len(points := _on_site(one, items[at]))}
    cautions = [one for one in site.warnings if getattr(one, "code", None) in _ASSUMED]
    if (more := len(cautions) - _MOST_CAUTIONS) > 1:
        cautions[_MOST_CAUTIONS:] = [Notice("view.more-on-the-map", count=more)]
    if not (is_placed := bool(places)):
        places = dict(_side_by_side(exhibits, items))
        cautions += [Notice("view.side-by-side")] * (len({exhibits[at].survey for at in places}) > 1)
    if not places or (len(exhibits) == 1 and len(items[0].get("stations", ())) == 1):
        return None
    if missing := list(dict.fromkeys(one.survey for at, one in enumerate(exhibits) if at not in places)):
        cautions.append(Notice("view.no-place", surveys=missing))
    with_heights = {exhibits[at].survey: _has_heights(items[at]) for at in places}
    if is_placed and any(with_heights.values()) and not all(with_heights.values()):
        cautions.append(Notice("view.no-heights", surveys=[name for name, has in with_heights.items() if not has]))
    logs = site_logs(site, exhibits[0].style.truth) if is_placed else []
    holes = [[*log["point"][:2], log["point"][2] - depth] for log in logs for depth in (0, log["units"][-1]["bottom"])]
    points = np.vstack([*places.values(), np.reshape(holes, (-1, 3))])
    low, high = points.min(axis=0), points.max(axis=0)
    longest = (high - low)[:2].max() or (high - low)[2]
    room = np.append(np.maximum(0.03 * longest, (0.2 * longest - (high - low)[:2]) / 2), 0.03 * (high - low)[2])
    is_map = is_placed and not site.is_local
    titles = [tr("Easting (m)"), tr("Northing (m)")] if is_map else ["x (m)", "y (m)" * is_placed]
    data = {
        "box": np.column_stack([low - room, high + room]),
        "titles": [*titles, tr("Elevation (m)")],
        "eye": _eye(max(places.values(), key=lambda one: np.ptp(one[:, :2], axis=0).max()), high - low + room),
        "scales": palette.common(items[at]["scales"] for at in places if items[at]["kind"] != "soundings")
        or palette.common(items[at]["scales"] for at in places),
        "logs": logs,
    }
    # Results of one survey lie on one another, so one is shown: its series, or else its latest image.
    latest = {exhibits[at].survey: at for at in sorted(places, key=lambda at: _RANKS.get(exhibits[at].kind, 0))}
    return SiteScene({at: at in latest.values() for at in places}, list(map(as_sentence, cautions)), data)


def _has_heights(item: dict[str, Any]) -> bool:
    return item.get("hasHeights") or any(one["point"][2] for one in item.get("stations", ()) if "point" in one)


def _on_site(exhibit: Exhibit, item: dict[str, Any]) -> Floats:
    """Note where an item stands, and return points that bound it; none if it has no place."""
    if exhibit.placed and isinstance(exhibit.ground, Volume):
        return _stand_volume(exhibit.ground, item, to_site(exhibit.ground, exhibit.placed))
    if (plan := plan_of(exhibit)) is not None:
        return _stand_section(item, plan)
    points = []
    for station in (one for one in item.get("stations", ()) if one["plan"] is not None):
        station["point"] = station["plan"]
        points += [station["point"], station["point"] - (0, 0, station["layers"][-1]["bottom"])]
    return np.reshape(points, (-1, 3))


def _side_by_side(exhibits: Sequence[Exhibit], items: Sequence[dict[str, Any]]) -> Iterator[tuple[int, Floats]]:
    lines = {at: one.ground.x[0] for at, one in enumerate(exhibits) if isinstance(one.ground, Section)}
    surveys = list(dict.fromkeys(exhibits[at].survey for at in lines))
    for at, x in lines.items():
        gap = max(map(np.ptp, lines.values())) * min(_SIDE_BY_SIDE, 2 / len(surveys))
        y = np.full_like(x, gap * surveys.index(exhibits[at].survey))
        yield at, _stand_section(items[at], np.column_stack([x, y]))
    for at, exhibit in enumerate(exhibits):
        if isinstance(exhibit.ground, Volume) and not lines:
            yield at, _stand_volume(exhibit.ground, items[at], to_site(exhibit.ground, None))


def _stand_section(item: dict[str, Any], plan: Floats) -> Floats:
    item["route"] = plan.T
    bottom, top = item["window"][1][0], max(item["ground"].max(), item.get("water", {}).get("level", -np.inf))
    return np.vstack([np.column_stack([plan, np.full(len(plan), z)]) for z in (bottom, top)])


def _stand_volume(volume: Volume, item: dict[str, Any], mapping: Floats) -> Floats:
    item["toScene"] = mapping
    corners = volume.corners[[0, 0, -1, -1], [0, -1, -1, 0]][:, [0, -1]].reshape(-1, 3)
    plan = mapping[:, 0] + (corners - volume.frame.origin)[:, :2] @ mapping[:, 1:].T
    return np.vstack([np.column_stack([plan, np.full(len(plan), z)]) for z in item["heights"]])


def _eye(points: Floats, sizes: Floats) -> dict[str, float]:
    """Look at the longest line nearly face on, with its start on the left. A wide site needs more distance."""
    facing = np.exp(1j * (np.angle(complex(*(points[-1, :2] - points[0, :2]))) - np.pi / 2 - 0.45))
    distance = 1.65 + 0.85 * sizes[:2].min() / sizes[:2].max()
    return {"x": distance * facing.real, "y": distance * facing.imag, "z": 0.6 * distance}
