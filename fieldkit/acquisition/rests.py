"""Waiting between injections for electrodes to lose their charge."""

from fieldkit.acquisition.crew import Crew
from fieldkit.acquisition.pace import Pace
from fieldkit.acquisition.requests import Requests
from fieldkit.console import Console
from fieldkit.planning.plan import Plan
from fieldkit.wording import duration

_NOTICEABLE_REST_S = 10.0


def rest(pending: Plan, rows: slice, pace: Pace, console: Console, crew: Crew, requests: Requests) -> None:
    """Wait until the electrodes that these rows read have lost their charge, or the operator wants something."""
    if not (owed := pace.rest_before(pending.abmn[rows], pending.injection[rows])):
        return
    if (seconds := console.let_time_pass(owed)) is None and not (seconds := owed * pace.laptop_share):
        return
    if seconds > _NOTICEABLE_REST_S:
        crew.warn(f"Letting the electrodes rest for {duration(seconds)}. Stay clear: the run goes on by itself.")
    share = min(1.0, requests.wait(seconds) / seconds) if seconds else 1.0
    pace.idle(share * owed)
    pace.console_seconds += share * owed
