"""The questions of the Time screen: which dates and how, which zone, and how to monitor."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fieldkit.acquisition.timetable import interval
from fieldkit.errors import FieldkitError, InputError
from fieldkit.ert.section import Section
from fieldkit.ert.timelapse.zone import Zone, cell_places
from fieldkit.ert.volume import Volume
from fieldkit.labels import marked, tr
from fieldkit.notices import Notice
from fieldkit.survey.types import Ints
from fieldkit.tui.files import existing_file, typed_path
from fieldkit.tui.widgets.dialogs import Prompt
from fieldkit.tui.widgets.form import Field, FormDialog, Number

_BETWEEN_FILES = " + "


@dataclass(frozen=True)
class SeriesRequest:
    """With no `files`, the dates are the project's."""

    files: tuple[Path, ...] = ()
    baseline: str | None = None
    times: str | None = None
    time_smoothing: float | None = None
    temperature: Path | None = None


def dates_in(text: str) -> tuple[Path, ...]:
    """Read a folder, or files with plus signs between them."""
    whole = typed_path(text)
    return (whole,) if whole.exists() else tuple(map(existing_file, text.split(_BETWEEN_FILES)))


def files_prompt() -> Prompt[tuple[Path, ...]]:
    return Prompt(Notice("series.which-files", separator=_BETWEEN_FILES), dates_in)


class SeriesForm(FormDialog[SeriesRequest]):
    KEYS = marked("↑↓ move · S inverts the dates · Esc cancels")

    def __init__(self, asked: SeriesRequest) -> None:
        files, temperature = _BETWEEN_FILES.join(map(str, asked.files)), str(asked.temperature or "")
        fields = [
            Field("files", tr("Files"), files, tr("A folder, or files with + between them"), tr("the project's dates")),
            Field("baseline", tr("Baseline"), asked.baseline, tr("The name of the date to compare with"), tr("first")),
            Field("times", tr("Times"), asked.times, tr("Such as 2024-05-09,2024-06-01T12:00"), tr("from the files")),
            Number(
                "time_smoothing",
                tr("Smoothing in days"),
                asked.time_smoothing,
                tr("Smooth the change over this number of days before and after"),
                least=1e-3,
                optional=True,
            ),
            Field("temperature", tr("Temperature"), temperature, tr("A table of temperature by time and depth")),
        ]
        super().__init__(Notice("series.how-to-invert"), fields)

    def answer(self, values: dict[str, Any]) -> SeriesRequest:
        files, temperature = values.pop("files"), values.pop("temperature")
        chosen = {name: value or None for name, value in values.items()}
        table = existing_file(temperature) if temperature else None
        return SeriesRequest(dates_in(files) if files else (), temperature=table, **chosen)


def zone_prompt(image: Section | Volume, zone: Zone | None, cells: Ints | None) -> Prompt[list[Zone]]:
    """Offer the box round some marked cells, or else the present zone. An empty answer is no zone."""

    def parse(text: str) -> list[Zone]:
        if not text:
            return []
        (typed := Zone.parse(text)).weights(image)
        return [typed]

    if cells is not None and len(cells):
        x, _, _, depth = (values.flat[cells] for values in cell_places(image))
        ends = [(np.floor(100 * one.min() - 1) / 100, np.ceil(100 * one.max() + 1) / 100) for one in (x, depth)]
        zone = Zone(ends[0], ends[1])
    numbers = Zone(zone.x, zone.depth, zone.y).label if zone else ""
    offered = f"{zone.name}={numbers}" if zone and zone.name else numbers
    return Prompt(Notice("series.which-box" if isinstance(image, Volume) else "series.which-zone"), parse, offered)


class MonitorForm(FormDialog[dict[str, Any]]):
    """Answers with arguments of `Monitor`. It does not allow current: that is a question of its own."""

    KEYS = marked("↑↓ move · S continues · Esc cancels")

    def __init__(self, chosen: dict[str, Any], has_zone: bool) -> None:
        threshold = chosen.get("threshold")
        fields = [
            Field("every", tr("Every"), chosen.get("every", "6h"), tr("The time between dates, in s, min, h or d")),
            Number(
                "count",
                tr("Dates"),
                chosen.get("count"),
                tr("How many dates to add"),
                tr("until Esc"),
                least=1,
                whole=True,
                optional=True,
            ),
            Field("on_alert", tr("On an alert"), chosen.get("on_alert"), tr("A program to run, with its arguments")),
        ]
        if has_zone:
            explanation = tr("Raise an alert when the zone changes by this percentage")
            alert = Number("threshold", tr("Threshold %"), threshold and 100 * threshold, explanation, optional=True)
            fields.insert(2, alert)
        super().__init__(Notice("series.how-to-monitor"), fields)

    def answer(self, values: dict[str, Any]) -> dict[str, Any]:
        try:
            interval(values["every"])
        except FieldkitError as error:
            raise InputError(error.notice) from None
        threshold = values.get("threshold")
        return values | {"on_alert": values["on_alert"] or None, "threshold": threshold / 100 if threshold else None}
