"""The qc command: pairs, error model, rules and electrodes."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

from fieldkit.cli.output import JsonFlag, say, show, warn
from fieldkit.cli.source import SourceOptions, source_of, warn_of
from fieldkit.errors import UsageError
from fieldkit.notices import Notice

if TYPE_CHECKING:
    from fieldkit.quality.rules import Rules


@Parameter(name="*", group="Rules")
@dataclass(frozen=True)
class RuleOptions:
    """Thresholds in the units that people use.

    Parameters
    ----------
    max_reciprocal_error
        Reject pairs and repeats that differ by more than this, in per cent. Usually 10; inf turns the rule off.
    max_k
        Reject readings whose geometric factor is larger than this, in metres. Usually no limit.
    min_voltage
        Reject readings whose voltage is smaller than this, in millivolts. Usually no limit.
    max_scatter
        Reject readings whose stacks scatter by more than this, in per cent. Usually no limit.
    max_contact
        Reject readings on a contact resistance higher than this, in kilohms. Usually no limit.
    reject_bad_decays
        Reject the whole reading, and not only its chargeability, if its IP windows do not decay.
    error_model
        How the error depends on the resistance. Usually linear.
    keep_negative
        Keep readings whose apparent resistivity is negative.
    reset
        Start from the usual thresholds, and not from those that the project remembers.
    """

    max_reciprocal_error: float | None = None
    max_k: float | None = None
    min_voltage: float | None = None
    max_scatter: float | None = None
    max_contact: float | None = None
    reject_bad_decays: bool = False
    error_model: Literal["linear", "power"] | None = None
    keep_negative: bool = False
    reset: bool = False

    def over(self, remembered: "Rules") -> "Rules | None":
        """Return the remembered thresholds with these laid over them, or None if none is given."""
        from fieldkit.quality.rules import Rules

        if self == RuleOptions():
            return None
        rules = Rules() if self.reset else remembered

        def given(value: float | None, unit: float, otherwise: float) -> float:
            return otherwise if value is None else value / unit

        return replace(
            rules,
            max_reciprocal_error=given(self.max_reciprocal_error, 100, rules.max_reciprocal_error),
            max_geometric_factor=given(self.max_k, 1, rules.max_geometric_factor),
            min_voltage=given(self.min_voltage, 1000, rules.min_voltage),
            max_scatter=given(self.max_scatter, 100, rules.max_scatter),
            max_contact=given(self.max_contact, 0.001, rules.max_contact),
            reject_bad_decays=self.reject_bad_decays or rules.reject_bad_decays,
            power_law=rules.power_law if self.error_model is None else self.error_model == "power",
            keep_negative=self.keep_negative or rules.keep_negative,
        )


@Parameter(name="*", group="Decisions, in a project")
@dataclass(frozen=True)
class Decisions:
    """What the operator decides, over the rules.

    Parameters
    ----------
    reject
        Readings to take out of use, such as 12,40-45 or "electrode 17" or "level 3 and x 10 to 30". "misfit > 5" is
        in per cent of the reading, in the latest section; "misfit > 3 sigma" is in multiples of its error.
    reject_quadripole
        "A B M N": the readings on these four electrodes, with repeats and reciprocals. May be repeated.
    reason
        Why they are rejected.
    restore
        Readings to put back in use whatever the rules say, written in the same way.
    restore_quadripole
        "A B M N", to put back in use.
    undo
        Take back the latest --reject or --restore.
    """

    reject: str | None = None
    reason: str = ""
    restore: str | None = None
    undo: bool = False
    reject_quadripole: Annotated[list[str], Parameter(show_default=False)] = field(default_factory=list)
    restore_quadripole: Annotated[list[str], Parameter(show_default=False)] = field(default_factory=list)


def qc(
    *source: Path,
    options: SourceOptions | None = None,
    thresholds: RuleOptions | None = None,
    decisions: Decisions | None = None,
    dry_run: Annotated[bool, Parameter(group="Rules")] = False,
    json: JsonFlag = False,
) -> None:
    """Check readings against their reciprocals and the rejection rules.

    Data files are never changed. A project records the rejections and the thresholds. Other thresholds replace what
    the rules rejected before; what the operator rejected stays.

    Parameters
    ----------
    source
        A project, or one or more data files.
    dry_run
        Record nothing in a project. Say which readings would be rejected or restored, in data files too.
    """
    from fieldkit.output.summaries.quality import quality_summary
    from fieldkit.quality.check import check
    from fieldkit.quality.rules import rules_of
    from fieldkit.workflows import judging

    given, thresholds = source_of(source, options), thresholds or RuleOptions()

    def tell(recorded: judging.Recorded) -> None:
        if recorded:
            say(Notice("cli.recorded", path=source[0], **vars(recorded)))

    decided = None
    if decisions and decisions != Decisions():
        if thresholds != RuleOptions() or (given.has_notes and given.is_project):
            raise UsageError(Notice("cli.decisions-alone"))
        if decisions.reason and decisions.reject is None and not decisions.reject_quadripole:
            raise UsageError(Notice("cli.reason-needs-reject"))
        decided = judging.decide(given, **vars(decisions), dry_run=dry_run)
        for message in decided.notices:
            say(message)
        tell(decided.recorded)
    warn_of(given)
    survey = decided.survey if decided else given.load()
    quality = check(survey, thresholds.over(rules_of(survey)))
    warn(quality.warnings)
    if not dry_run:
        recorded, hindrances = judging.record_in(given, quality)
        warn(hindrances)
        tell(recorded)
    values, rows = quality_summary(quality)
    show(values | ({"selected": list(decided.readings)} if decided else {}), rows, json)
