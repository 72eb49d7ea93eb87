"""The order of a report: for each survey its verdicts and results, and for the appendix its quality control."""

from collections.abc import Iterable, Iterator, Sequence

from fieldkit.acquisition.origin import Origin, origins
from fieldkit.cole_cole.study import JointResult
from fieldkit.labels import tr
from fieldkit.notices import Notice
from fieldkit.output.report import fieldwork, results
from fieldkit.output.report.blocks import Block, Bullets, Chapter, Part, ReportTable, Text, Tone, VerdictRow
from fieldkit.output.report.record import Record
from fieldkit.output.words import as_sentence, without_advice
from fieldkit.quality.reasons import DOUBTFUL_FILLER, SUPERSEDED
from fieldkit.style import Style

_DOUBTFUL_SHARE, _BAD_SHARE = 0.1, 0.5


def survey_chapter(record: Record) -> Chapter:
    survey = record.survey
    settings = fieldwork.rule_rows(record) if len(survey.readings) else []
    settings += [row for shown in record.results for row in results.setting_rows(shown)]
    assumed = [*survey.warnings, *record.quality.warnings, *(record.plan.warnings if record.plan else ())]
    assumed += [text for shown in record.results if not shown.stale for text in results.warnings_of(shown.result)]
    if len(survey.readings) and not survey.relief and not any(map(_says_flat, assumed)):
        assumed.append(Notice("output.taken-as-flat"))
    faults, assumptions = (
        Bullets.of(_faults(record)),
        Bullets.of(without_advice(one) for one in assumed if getattr(one, "code", "") != "project.migrated"),
    )
    size = tr(
        "{electrodes:# electrode|# electrodes} · {readings:# reading|# readings}",
        electrodes=survey.in_use.sum(),
        readings=len(survey.readings),
    )
    checks = [
        _part(tr("Faults"), [faults]),
        _part(tr("Assumed or left out"), [assumptions]),
        _part(tr("Notes"), [Text(record.notes.strip(), "typed")]),
        _part(tr("Survey"), fieldwork.survey_blocks(record)),
        _part(tr("Plan"), fieldwork.plan_blocks(record)),
        _part(tr("Contacts"), fieldwork.contact_blocks(record)),
        _part(tr("Quality"), fieldwork.quality_blocks(record)),
        _part(tr("Rejections"), fieldwork.rejection_blocks(record)),
        _part(tr("Corrections"), fieldwork.correction_blocks(record)),
        *(
            _part(tr("Inversion ({result})", result=results.title(shown)), results.check_blocks(shown, record))
            for shown in record.results
        ),
        _part(tr("Settings"), [ReportTable.of(settings + fieldwork.source_rows(record))]),
        _part(tr("Log"), fieldwork.log_blocks(record)),
    ]
    return Chapter(
        survey.name or Notice("report.survey"),
        " · ".join(filter(None, [size, fieldwork.when_measured(record)])),
        list(_verdicts(record)),
        faults.texts,
        assumptions.texts,
        [_part(results.title(shown), results.result_blocks(shown, record)) for shown in record.results],
        [part for part in checks if part.blocks],
        Notice("output.simulated") if Origin.SIMULATED in origins(survey) else "",
    )


def joint_chapter(found: Sequence[JointResult], brief: bool, style: Style) -> Chapter:
    assumed = Bullets.of(
        Notice("common.about", subject=result.name, message=as_sentence(text))
        for result in found
        for text in result.warnings
    )
    return Chapter(
        Notice("report.joint"),
        tr("Each inversion is shown with the data that it was made from."),
        [results.joint_verdict(result) for result in found],
        (),
        assumed.texts,
        [_part(result.name, results.joint_blocks(result, brief, style)) for result in found],
        [_part(tr("Assumed or left out"), [assumed])] if assumed.texts else [],
    )


def _says_flat(warning: str) -> bool:
    return isinstance(warning, Notice) and warning.part("positions.no-heights") is not None


def _part(title: str, blocks: Iterable[Block]) -> Part:
    return Part(title, [block for block in blocks if not _is_empty(block)])


def _is_empty(block: Block) -> bool:
    match block:
        case ReportTable(rows=content) | Bullets(texts=content) | Text(text=content):
            return not content
    return False


def _verdicts(record: Record) -> Iterator[VerdictRow]:
    if not len(record.survey.readings):
        yield VerdictRow(Notice("report.survey"), Notice("report.not-measured"), Tone.NEUTRAL, record.not_inverted)
        return
    if record.not_inverted:
        yield VerdictRow(Notice("report.result"), Notice("report.not-inverted"), Tone.DOUBTFUL, record.not_inverted)
    yield from map(results.verdict, record.results)
    yield _readings_verdict(record)


def _readings_verdict(record: Record) -> VerdictRow:
    """A reading that a repeat has replaced is no loss, and neither is a filler."""
    quality = record.quality
    counting = quality.rejected[(quality.rejected != SUPERSEDED) & (quality.rejected != DOUBTFUL_FILLER)]
    passed = int((counting == "").sum())
    lost = 1 - passed / max(1, len(counting))
    set_aside = len(quality.rejected) - len(counting)
    code = "output.passed-besides" if set_aside else "output.passed"
    errors = Notice("output.no-reciprocals")
    if quality.pairs:
        errors = Notice("output.median-error", pairs=quality.pairs, median=quality.median_reciprocal_error)
    text = Notice(
        "common.sentences", parts=[Notice(code, passed=passed, count=len(counting), set_aside=set_aside), errors]
    )
    standing, tone = Notice("report.no-reciprocals"), Tone.NEUTRAL
    if lost > _DOUBTFUL_SHARE:
        standing, tone = Notice("report.share-rejected", share=lost), Tone.BAD if lost > _BAD_SHARE else Tone.DOUBTFUL
    elif quality.faults:
        standing, tone = Notice("report.faults", count=len(quality.faults)), Tone.DOUBTFUL
    elif quality.pairs:
        standing, tone = Notice("report.checked"), Tone.GOOD
    return VerdictRow(Notice("report.readings"), standing, tone, text)


def _faults(record: Record) -> Iterator[str]:
    if (counts := record.counts) and 0 < counts.measured < counts.planned:
        yield Notice("output.plan-incomplete", measured=counts.measured, planned=counts.planned)
    if counts and counts.failed:
        yield Notice("output.console-gave-no-value", count=counts.failed)
    if left_out := record.left_out:
        yield Notice("output.electrodes-left-out", electrodes=left_out)
    yield from (fault.worded(placed=True) for fault in record.quality.faults)
