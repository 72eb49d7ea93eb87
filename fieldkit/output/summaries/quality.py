"""What a check found."""

from dataclasses import asdict
from typing import Any

from fieldkit.labels import tr
from fieldkit.notices import Notice
from fieldkit.quality.check import Quality
from fieldkit.quality.reasons import rows_by_reason
from fieldkit.wording import listed, percent


def quality_summary(quality: Quality) -> tuple[dict[str, Any], list[tuple[str, str]]]:
    """Return the values for --json, and the rows of the table for a person."""
    model, total, rejected = quality.error_model, len(quality.rejected), sum(quality.reasons.values())
    numbers = {reason: [row + 1 for row in rows] for reason, rows in rows_by_reason(quality.rejected).items()}
    values = {
        "readings": total,
        "pairs": quality.pairs,
        "median_reciprocal_error": quality.median_reciprocal_error,
        "error_model": model
        and {
            "absolute_ohm": model.absolute,
            "relative": model.relative,
            "exponent": model.exponent,
            "chargeability_law": model.chargeability_law
            and {"factor_mv_v": 1000 * model.chargeability_law[0], "exponent": model.chargeability_law[1]},
            "chargeability_mv_v": 1000 * model.chargeability,
            "pairs": model.pairs,
        },
        "rejected": rejected,
        "reasons": quality.reasons,
        "rejected_readings": numbers,
        "bad_electrodes": quality.bad_electrodes,
        "electrode_faults": quality.electrode_faults,
        "faults": fault_values(quality),
        "bad_decays": int(quality.bad_decay.sum()),
        "rules": asdict(quality.rules),
        "warnings": quality.warnings,
    }
    rows = error_rows(quality)
    rows.append((tr("Rejected"), tr("{part:,} of {count:# reading|# readings}", part=rejected, count=total)))
    for reason, members in numbers.items():
        rows += [
            (f"  {len(members):,}", reason),
            ("", "  " + tr("{numbers:reading|readings} {numbers:list}", numbers=members)),
        ]
    rows.append((tr("Bad electrodes"), listed(quality.bad_electrodes) or tr("none found")))
    return values, rows + fault_rows(quality)


def error_rows(quality: Quality) -> list[tuple[str, str]]:
    rows = [
        (
            tr("Reciprocal pairs"),
            f"{quality.pairs:,}" if quality.pairs else tr("none, so the errors cannot be measured"),
        )
    ]
    if model := quality.error_model:
        rows += [(tr("Median error"), percent(quality.median_reciprocal_error, 3)), (tr("Error model"), model.notice)]
        if model.chargeability >= 0:
            rows.append((tr("IP error"), model.chargeability_words))
    if bad_decays := int(quality.bad_decay.sum()):
        rows.append(
            (tr("Bad decays"), tr("{count:# curve|# curves}, whose chargeability is not used", count=bad_decays))
        )
    return rows


def fault_values(quality: Quality) -> list[dict[str, object]]:
    return [{**vars(fault), "action": fault.action} for fault in quality.faults]


def fault_rows(quality: Quality, most: int | None = None) -> list[tuple[str, str]]:
    advice = dict(quality.electrode_faults)
    for fault in quality.faults:
        for number, place in zip(fault.electrodes, fault.places, strict=False):
            if place:
                advice[number] = Notice("choices.placed-advice", place=place, advice=fault.advice)
    of_cables = [fault for fault in quality.faults if fault.take_out]
    stakes = [number for number in quality.bad_electrodes if all(number not in one.electrodes for one in of_cables)]
    rows: list[tuple[str, str]] = [("  " + tr("cable"), fault.advice) for fault in of_cables]
    rows += [("  " + tr("electrode {number}", number=number), advice[number]) for number in stakes[:most]]
    return rows + [(tr("Whole line"), fault.advice) for fault in quality.faults if not fault.electrodes]
