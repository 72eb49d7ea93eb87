"""Storing a survey from data files, so that no reading is stored twice."""

import json
from dataclasses import dataclass, replace

import numpy as np
from sqlalchemy import Connection, select, update

from fieldkit.notices import Notice
from fieldkit.project import reading_rows, records, survey_rows
from fieldkit.quality.reasons import rejected_by
from fieldkit.survey.corrections import own_rejections
from fieldkit.survey.electrodes import Electrodes
from fieldkit.survey.merging import copied_rows, files_of, numbers_in
from fieldkit.survey.survey import Survey
from fieldkit.survey.types import Ints
from fieldkit_db import tables


@dataclass(frozen=True)
class Imported:
    """The survey that holds the readings, how many were added, and a notice if some were in the project already."""

    name: str
    added: int
    notice: str = ""


@dataclass(frozen=True, eq=False)
class _Overlap:
    """`numbers` turns the new survey's electrodes into the stored one's, and `source` its rows, or is -1."""

    survey_id: int
    stored: Survey
    numbers: Ints
    source: Ints

    @property
    def count(self) -> int:
        return int(np.count_nonzero(self.source >= 0))


def store(connection: Connection, survey: Survey, name: str | None) -> Imported:
    if (holder := survey_rows.holding(connection, survey, name)) is not None:
        survey_rows.update_corrections(connection, holder, survey)
        return _nothing_new(holder)
    notice = ""
    if overlap := _largest_overlap(connection, survey):
        known, shared = overlap.stored.name, overlap.count
        if not (obstacle := _obstacle(connection, overlap, survey, name)):
            if not (added := _extend(connection, overlap, survey)):
                return _nothing_new(known)
            records.log(
                connection, overlap.survey_id, "import", Notice("project.extended", count=added, source=survey.name)
            )
            return Imported(known, added, Notice("project.partly-held", survey=known, shared=shared, added=added))
        notice = Notice("project.kept-apart", survey=known, shared=shared, cause=obstacle)
    survey_id, name = survey_rows.add(connection, survey, name)
    records.log(connection, survey_id, "import", Notice("project.imported", count=len(survey.readings), overlap=notice))
    return Imported(name, len(survey.readings), notice)


def _nothing_new(holder: str) -> Imported:
    return Imported(holder, 0, Notice("project.nothing-new", survey=holder))


def _largest_overlap(connection: Connection, survey: Survey) -> _Overlap | None:
    if "sha256" not in survey.metadata:
        return None
    raw, overlaps = survey.original or survey, []
    for survey_id, about in connection.execute(select(tables.surveys.c.id, tables.surveys.c.metadata)).all():
        if "sha256" in about:
            stored = survey_rows.load_raw(connection, survey_id)
            if (numbers := numbers_in(stored.electrodes, raw)) is not None:
                source = copied_rows(stored.readings, replace(raw.readings, abmn=numbers[raw.readings.abmn]))
                if (source >= 0).any():
                    overlaps.append(_Overlap(survey_id, stored, numbers, source))
    return max(overlaps, key=lambda overlap: overlap.count, default=None)


def _obstacle(connection: Connection, overlap: _Overlap, survey: Survey, name: str | None) -> str:
    """Say why the new readings cannot join the stored survey, or nothing."""
    if survey_rows.corrections_lacking(connection, overlap.survey_id, survey):
        return Notice("project.corrections-differ")
    new, reasons = overlap.source < 0, own_rejections(survey)
    marked = ~new & (reasons != "") & ~rejected_by(reasons)
    if (overlap.stored.readings.rejected[overlap.source[marked]] == "").any():
        return Notice("project.rejections-differ")
    if not new.any():
        return ""
    if name is not None and name.strip().casefold() != overlap.stored.name.casefold():
        return Notice("project.other-name")
    runs = survey.readings.run
    grows = overlap.numbers.max() > len(overlap.stored.electrodes) or not np.isin(runs[new], runs[~new]).all()
    if grows and records.corrections(connection, overlap.survey_id):
        return Notice("project.corrections-too-narrow")
    return ""


def _extend(connection: Connection, overlap: _Overlap, survey: Survey) -> int:
    """Append the readings that are new, each to the run that its download continues. Return how many."""
    raw, stored, new = survey.original or survey, overlap.stored, overlap.source < 0
    if not new.any():
        return 0
    runs, files = list(stored.runs), [[name, len(own)] for name, own in files_of(stored)]
    continued = dict(zip(raw.readings.run[~new].tolist(), stored.readings.run[overlap.source[~new]], strict=True))
    for run in sorted(set(raw.readings.run[new].tolist()) - continued.keys()):
        continued[run] = len(runs)
        runs.append(raw.runs[run] or raw.name)
        files.append([runs[-1], 1])
    known = len(stored.electrodes)
    extra = np.flatnonzero(overlap.numbers[1:] > known)
    columns = {
        name: np.concatenate([getattr(stored.electrodes, name), getattr(raw.electrodes, name)[extra]])
        for name in ("positions", "remote", "buried")
    }
    labels = stored.electrodes.labels
    labels = labels and (*labels, *(raw.electrodes.labels[row] if raw.electrodes.labels else "" for row in extra))
    grown = Electrodes.at(columns["positions"], remote=columns["remote"], buried=columns["buried"], labels=labels)
    survey_rows.add_electrodes(connection, overlap.survey_id, grown, known)
    added = raw.readings.take(new)
    added = replace(added, abmn=overlap.numbers[added.abmn], run=np.array([continued[run] for run in added.run]))
    reading_rows.append(connection, overlap.survey_id, added)
    records.add_reasons(connection, overlap.survey_id, own_rejections(survey)[new], len(stored.readings))
    checksums = dict.fromkeys(f"{stored.metadata['sha256']} {survey.metadata['sha256']}".split())
    metadata = {**stored.metadata, "sha256": " ".join(checksums), "files": json.dumps(files)}
    change = update(tables.surveys).where(tables.surveys.c.id == overlap.survey_id)
    connection.execute(change.values(runs=runs, metadata=metadata))
    return len(added)
