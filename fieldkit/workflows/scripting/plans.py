"""Designing plans, and writing them for a console."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from fieldkit.formats.option_values import option_named, whole_numbers
from fieldkit.planning.plan import Plan

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from fieldkit.formats.decoding.text import AnyPath
    from fieldkit.planning.summary import PlanSummary
    from fieldkit.workflows.plan_options import PlanOptions


def plan(options: PlanOptions) -> Plan:
    """Design a sequence and pack it into injections.

    Parameters
    ----------
    options
        The layout, the arrays and the console.

    Returns
    -------
    Plan

    Examples
    --------
    >>> len(fieldkit.plan(fieldkit.PlanOptions(line=10, array="wenner", reciprocals=0)))
    12
    """
    from fieldkit.workflows.plan_options import designed_plan, plan_request

    return designed_plan(options, plan_request(options))


def summarise_plan(plan: Plan, options: PlanOptions | None = None) -> PlanSummary:
    """Count a plan, and estimate its depth and its duration.

    Parameters
    ----------
    plan, options
        The `console` and `pace` of the options give the timing. By default it is the generic console's.

    Returns
    -------
    PlanSummary

    Examples
    --------
    >>> fieldkit.summarise_plan(fieldkit.plan(fieldkit.PlanOptions(line=10, array="wenner", reciprocals=0))).duration_s
    84.0
    """
    from fieldkit.planning.summary import summarise
    from fieldkit.workflows.plan_options import console_profile

    return summarise(plan, console_profile(options) if options else None)


def write_sequence(
    plan: Plan, path: AnyPath, format: str = "", *, remote_addresses: ArrayLike = (), spread_file: str = ""
) -> tuple[str, ...]:
    """Write a plan for a console, or as a table.

    Parameters
    ----------
    plan, path, format
        By default the ending of the path picks the format.
    remote_addresses
        The spare addresses that remote electrodes are wired to, the current one first.
    spread_file
        A spread file on a Terrameter LS, to name instead of writing one.

    Returns
    -------
    tuple of Notice
        Warnings.

    Examples
    --------
    >>> warnings = fieldkit.write_sequence(fieldkit.plan(fieldkit.PlanOptions(line=12)), "syscal.txt", "electre")
    """
    from fieldkit.formats.sequences import writing
    from fieldkit.formats.sequences.spreads import FileOptions

    options = FileOptions(whole_numbers(remote_addresses, option_named("remote_addresses")), spread_file)
    return writing.write_sequence(plan, Path(path), format, options).warnings
