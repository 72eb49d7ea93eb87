"""The commands that concern a console: `acquire`, `contacts` and `consoles`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from fieldkit.cli.operator import TerminalOperator
from fieldkit.cli.output import JsonFlag, YesFlag, say, show, warn
from fieldkit.errors import FieldkitError
from fieldkit.labels import tr
from fieldkit.notices import Notice, message_of
from fieldkit.wording import duration, listed, rounded

if TYPE_CHECKING:
    from fieldkit.acquisition.acquisition import Acquisition


def acquire(
    project: Path,
    /,
    *,
    console: str,
    survey: str | None = None,
    adaptive: float | None = None,
    region: str = "",
    without: str = "",
    put_back: str = "",
    pulse: float | None = None,
    stacks: int | None = None,
    voltage: float | None = None,
    current: float | None = None,
    ip: Annotated[bool | None, Parameter(negative="--no-ip")] = None,
    skip_contacts: bool = False,
    repeats: int = 3,
    practise: Annotated[bool, Parameter(alias="--practice")] = False,
    yes: YesFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Measure what the plan still lacks, so that running it again resumes. Ctrl-C cuts the current and stops.

    Parameters
    ----------
    project
        A project that holds a plan.
    console
        The console's URL, such as sim://ridge, link://COM3 or link:///dev/ttyUSB0.
    survey
        Which survey to measure; by default the latest.
    adaptive
        Minutes of console time to spend on the injections that add most resolution, in place of what the plan lacks.
    region
        Where an adaptive run is to resolve, as metres along the line (20-40), or those and depths (20-40,2-8).
    without
        Electrodes that cannot be used, such as 17,18 or 30-34. They stay out when the run is resumed.
    put_back
        Electrodes to use again that --without left out.
    pulse
        Seconds of each current pulse. This and the next four default to the console's own setting.
    stacks
        How many times each reading is stacked.
    voltage
        The highest transmitter voltage, in volts.
    current
        The highest current, in mA.
    ip
        Whether to record induced polarisation.
    skip_contacts
        Do not check the contacts first.
    repeats
        The most times that a doubtful reading is measured again, over all runs. 0 repeats nothing.
    practise
        On the simulator, wait for each move of the cables, as a real console does.
    """
    from fieldkit.console import Settings
    from fieldkit.formats.option_values import whole_numbers
    from fieldkit.project import Project
    from fieldkit.workflows import measuring

    operator = TerminalOperator(yes)
    with Project.open(project) as opened:
        warn(opened.warnings)
        run = measuring.prepare(
            opened,
            console,
            operator,
            survey=survey,
            settings=Settings(pulse, stacks, voltage, current and current / 1000, ip),
            repeats=repeats,
            adaptive_minutes=adaptive,
            region=region,
            without=whole_numbers(without, "--without"),
            put_back=whole_numbers(put_back, "--put-back"),
            practise=practise,
        )
        try:
            if stopped := measuring.measure(run, check_contacts=not skip_contacts, follow=operator.follow):
                raise FieldkitError(stopped)
        except KeyboardInterrupt:
            say(Notice("cli.stopped", so_far=measuring.so_far(run)))
            raise
    show(*summary(run), as_json)


def summary(acquisition: "Acquisition") -> tuple[dict[str, Any], list[tuple[str, object]]]:
    """Return the JSON values and the table rows that describe an acquisition that has ended."""
    from fieldkit.acquisition.instructions import numbered
    from fieldkit.output.summaries.quality import fault_rows, fault_values
    from fieldkit.quality.check import check
    from fieldkit.quality.reasons import SUPERSEDED

    status, quality = acquisition.status, check(acquisition.survey())
    reasons = {reason: count for reason, count in quality.reasons.items() if reason != SUPERSEDED}
    counts, rejected = status.counts, sum(reasons.values())
    values = {
        "survey": acquisition.name,
        **vars(counts),
        "bad_electrodes": quality.bad_electrodes,
        "rejected": rejected,
        "electrode_faults": quality.electrode_faults,
        "faults": fault_values(quality),
        "left_out": status.left_out,
        "console_seconds": status.console_seconds,
    }
    headway, lacking = status.adaptive, counts.planned - counts.measured
    if headway:
        values["adaptive"] = {"seconds": headway.seconds, "spent_seconds": headway.spent, "stopped": headway.ending}
    idle = tr("none") if headway else Notice("cli.nothing-lacking")
    rows: list[tuple[str, object]] = [
        (tr("Survey"), acquisition.name),
        (tr("Measured"), Notice("cli.measured-of", measured=counts.measured, planned=counts.planned)),
        (tr("Repeated"), counts.repeated and f"{counts.repeated:,}"),
        (tr("Failed"), counts.failed and f"{counts.failed:,}"),
        (tr("Rejected"), rejected and Notice("cli.rejected-see-qc", rejected=rejected, reasons=reasons)),
        (tr("Console time"), duration(status.console_seconds) if status.console_seconds else idle),
        (tr("Stopped"), headway and message_of(headway)),
        (tr("Not measured"), headway and lacking and Notice("cli.first-plan-lacks", lacking=lacking)),
        (tr("Left out"), numbered(status.left_out)),
        (tr("Bad electrodes"), listed(quality.bad_electrodes, most=20) or tr("none")),
        *fault_rows(quality, most=20),
        (tr("Next"), quality.standing_faults and Notice("cli.mend-and-repeat")),
    ]
    return values, [row for row in rows if row[1]]


def contacts(
    project: Path, /, *, console: str, survey: str | None = None, yes: YesFlag = False, as_json: JsonFlag = False
) -> None:
    """Check and store the contact resistance of each electrode on the cable. Current flows.

    Parameters
    ----------
    project
        A project that holds a plan.
    console
        The console's URL, such as sim://ridge, link://COM3 or link:///dev/ttyUSB0.
    survey
        Whose electrodes to check; by default the latest survey's.
    """
    from fieldkit.project import Project
    from fieldkit.workflows import measuring

    operator = TerminalOperator(yes)
    with Project.open(project) as opened:
        warn(opened.warnings)
        run = measuring.prepare(opened, console, operator, survey=survey)
        checked = measuring.check_contacts(run, follow=operator.follow)
    values = {
        "survey": checked.survey,
        "contacts_ohm": [checked.ohms.get(row + 1) for row in range(checked.electrodes)],
        "bad_electrodes": sorted(checked.poor),
    }
    rows = [
        (number, tr("open"))
        if math.isinf(ohm)
        else (number, f"{rounded(ohm / 1000)} kΩ", tr("poor") * (number in checked.poor))
        for number, ohm in sorted(checked.ohms.items())
    ]
    show(values, [(tr("Electrode"), tr("Contact"), ""), *rows], as_json)


def consoles(*, as_json: JsonFlag = False) -> None:
    """List the drivers that --console URLs can name, the console profiles for plan, and the serial ports."""
    from fieldkit.console import driver_summaries, serial_ports
    from fieldkit.formats.profiles import load_profile, profile_names

    drivers, ports = driver_summaries(), serial_ports()
    profiles = {}
    for name in profile_names():
        profile = load_profile(name)
        parts = [tr("{count:# channel|# channels}", count=profile.channels)]
        parts += [tr("{count:# electrode|# electrodes}", count=profile.electrodes)] if profile.electrodes else []
        profiles[name] = ", ".join([*parts, tr("packing rule {rule:term}", rule=profile.rule)])
    groups = {"drivers": drivers, "profiles": profiles, "ports": ports}
    rows: list[tuple[str, ...]] = [(tr("Drivers"),)]
    rows += [(f"  {scheme}://", summary) for scheme, summary in drivers.items()]
    rows += [("",), (tr("Profiles, for 'fieldkit plan --console'"),)]
    rows += [(f"  {name}", summary) for name, summary in profiles.items()]
    rows += [("",), (tr("Serial ports"),)]
    rows += [(f"  {port}", summary) for port, summary in ports.items()] or [
        ("  " + tr("None found. Plug in the console."),)
    ]
    show({**{key: list(group) for key, group in groups.items()}, "descriptions": groups}, rows, as_json)
