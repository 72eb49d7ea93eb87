"""Keeping a monitor's status page up to date. A page that cannot be written never costs a date."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

from fieldkit.acquisition.timetable import LaptopClock
from fieldkit.errors import FieldkitError
from fieldkit.ert.timelapse.zone import Zone
from fieldkit.formats.decoding.text import AnyPath
from fieldkit.formats.output_file import check_result_folder, replacing
from fieldkit.notices import Notice
from fieldkit.output.report.blocks import Block, Text
from fieldkit.output.status_page import Heartbeat, status_figures, status_page
from fieldkit.project.current import MONITORED, current_of
from fieldkit.project.monitoring import Journal, SomeSurveys, survey_metadata

# Where dates come faster than figures can be drawn, as in practice, drawing gets one part in so many of the time.
_REST_PER_DRAWING = 10
_DRAWN_DATES = 120


def page_path(project: Path, output: AnyPath | None = None) -> Path:
    """Return where the status page goes. An `output` that does not end in .html is a folder."""
    if output is None:
        return project.with_name(f"{project.stem}-status.html")
    return path if (path := Path(output)).suffix.lower() in (".html", ".htm") else path / "status.html"


class StatusPage:
    def __init__(
        self, journal: Journal, output: AnyPath | None, console: str, zone: Zone | None, tell: Callable[[str], None]
    ) -> None:
        self._journal, self._console, self._zone, self._tell = journal, console, zone, tell
        self.path = page_path(journal.project.path, output)
        check_result_folder(self.path.parent, [self.path.name], journal.project.path)
        self._figures: Sequence[Block] = ()
        self._drawn_dates, self._drawn_at, self._drawing_s = 0, 0.0, 0.0
        self._complaint = ""

    @property
    def has_figures(self) -> bool:
        return bool(self._figures)

    def write(self, clock: LaptopClock, ended: bool = False, draw: bool = True, halted: str = "") -> None:
        project, state = self._journal.project, self._journal.state
        idle = max(clock.on_laptop(state.due) - time.time(), time.monotonic() - self._drawn_at)
        if draw and state.dates != self._drawn_dates and (ended or idle > _REST_PER_DRAWING * self._drawing_s):
            self._draw()
        late = clock.on_laptop(state.due + state.every)
        beat = Heartbeat(self._console, None if ended else late, halted, current_of(project).warnings())
        try:
            with replacing(self.path) as scratch:
                page = status_page(project.site().name or project.path.stem, state, beat, self._figures)
                scratch.write_text(page, encoding="utf-8")
        except FieldkitError as error:
            if self._complaint != error.notice:
                self._complaint = error.notice
                self._tell(Notice("monitor.page-not-written", cause=error))

    def _draw(self) -> None:
        from fieldkit.workflows.styling import style_for
        from fieldkit.workflows.timelapse.run import stored_timelapse

        project, state, began = self._journal.project, self._journal.state, time.monotonic()
        try:
            names = [name for name, about in survey_metadata(project) if about.get(MONITORED) == state.plan]
            shown = SomeSurveys(project, [state.baseline, *names[-_DRAWN_DATES:]])
            series = stored_timelapse(shown, state.baseline) if state.baseline else None
            self._figures = status_figures(series, self._zone, style_for(shown, state.baseline)) if series else ()
        except Exception as error:
            cause = error.notice if isinstance(error, FieldkitError) else repr(error)
            self._figures = [Text(Notice("monitor.no-figures", cause=cause), "caution")]
        self._drawn_dates, self._drawn_at = state.dates, time.monotonic()
        self._drawing_s = self._drawn_at - began
