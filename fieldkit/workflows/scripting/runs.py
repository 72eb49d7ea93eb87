"""Measuring with a console."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

from fieldkit.formats.option_values import option_named, whole_numbers
from fieldkit.ranges import check_arguments
from fieldkit.workflows import steps
from fieldkit.workflows.sources import Source

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from fieldkit.acquisition.events import Counts
    from fieldkit.console import Operator, Settings
    from fieldkit.project import Project
    from fieldkit.workflows.measuring import ContactCheck


def consoles() -> dict[str, list[str]]:
    """List what a console's URL and a plan can name.

    Returns
    -------
    dict
        The schemes of the "drivers", the console "profiles" and the serial "ports".

    Examples
    --------
    >>> "sim" in fieldkit.consoles()["drivers"]
    True
    """
    from fieldkit.console import driver_schemes, serial_ports
    from fieldkit.formats.profiles import profile_names

    return {"drivers": driver_schemes(), "profiles": list(profile_names()), "ports": list(serial_ports())}


def acquire(
    project: Project,
    console: str,
    operator: Operator,
    *,
    survey: str | None = None,
    settings: Settings | None = None,
    adaptive_minutes: float | None = None,
    region: ArrayLike = "",
    without: Collection[int] = (),
    put_back: Collection[int] = (),
    repeats: int = 3,
    skip_contacts: bool = False,
    practise: bool = False,
) -> Counts:
    """Measure what a survey's plan still lacks, or for some minutes of console time.

    However the call ends, the console is stopped. In the main thread, a signal that would end or suspend the process
    waits for that.

    Parameters
    ----------
    project, survey
        By default the latest survey.
    console, settings
        The console's URL, and how it is to measure.
    operator
        Confirms that the line is clear, and is told why if the run stops early.
    adaptive_minutes, region
        Choose the injections as readings come in, to resolve metres along the line, or those and depths.
    without, put_back
        Electrodes to leave out from now on, and to use again.
    repeats, skip_contacts
        How often a doubtful reading may be taken again, and whether to start without a contact check.
    practise
        On the simulator, have the operator confirm each move of the cables, as on a real console.

    Returns
    -------
    Counts
        Those of the survey so far.

    Examples
    --------
    >>> name = project.add_plan(fieldkit.plan(fieldkit.PlanOptions(line=8)))
    >>> counts = fieldkit.acquire(project, "sim://ridge?speed=max", operator, survey=name)
    >>> counts.measured == counts.planned
    True
    """
    from fieldkit.workflows import measuring
    from fieldkit.workflows.plan_options import region_text

    check_arguments(adaptive=adaptive_minutes, repeats=repeats)
    if settings:
        check_arguments(pulse=settings.pulse, stacks=settings.stacks)
        check_arguments(voltage=settings.max_voltage, current=settings.max_current)
    run = measuring.prepare(
        project,
        console,
        operator,
        survey=survey,
        settings=settings,
        repeats=repeats,
        adaptive_minutes=adaptive_minutes,
        region=region_text(region),
        without=whole_numbers(without, option_named("without")),
        put_back=whole_numbers(put_back, option_named("put_back")),
        practise=practise,
    )
    if why := measuring.measure(run, check_contacts=not skip_contacts):
        operator.tell(why)
    return run.status.counts


def check_contacts(project: Project, console: str, operator: Operator, *, survey: str | None = None) -> ContactCheck:
    """Check and store the contact resistance of each electrode on the cable. Current flows.

    Parameters
    ----------
    project, console, operator, survey
        As for `acquire`.

    Returns
    -------
    ContactCheck

    Examples
    --------
    >>> list(fieldkit.check_contacts(project, "sim://ridge?speed=max&bad=5", operator).poor)
    [5]
    """
    from fieldkit.workflows import measuring

    return measuring.check_contacts(measuring.prepare(project, console, operator, survey=survey))


def confirm_current_off(project: Project) -> None:
    """Give the operator's word that the console is off, which ends the warning that current may still be flowing.

    Parameters
    ----------
    project
        The project that warns.

    Examples
    --------
    >>> fieldkit.confirm_current_off(project)
    """
    steps.confirm_current_off(Source(project))
