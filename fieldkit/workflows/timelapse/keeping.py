"""Where the dates of a series are kept for the next run: in their project, or beside the results of files."""

import hashlib
import json
import time
import zipfile
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from fieldkit.errors import ProjectError
from fieldkit.ert.section import Section
from fieldkit.ert.timelapse.baseline import Reference
from fieldkit.ert.timelapse.dates import DateChange
from fieldkit.ert.volume import Volume
from fieldkit.formats.output_file import replacing
from fieldkit.notices import Notice
from fieldkit.survey.survey import Survey

if TYPE_CHECKING:
    from fieldkit.project import Basis, Project

KEPT_FOLDER = ".timelapse"


@dataclass(frozen=True, eq=False)
class StoredBaseline:
    """`helpers` has the name and the `mark` of each later date that could stand in for readings that it lacks."""

    image: Section | Volume
    reference: Reference
    own: DateChange
    helpers: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True, eq=False)
class StoredDate:
    """`baseline` is the name of that date, and `made` is when this one was inverted."""

    own: DateChange
    baseline: str
    made: float = field(default_factory=time.time)


Record = TypeVar("Record", StoredBaseline, StoredDate)


def mark_of(survey: Survey) -> str:
    """Return a digest of all in a survey that bears on its change."""
    digest, electrodes, readings = hashlib.sha256(), survey.electrodes, survey.readings
    columns = (readings.abmn, readings.resistance, readings.error, readings.scatter, readings.usable, readings.kind)
    for array in (electrodes.positions, electrodes.remote, electrodes.buried, electrodes.terrain, *columns):
        digest.update(np.ascontiguousarray(array).tobytes())
    digest.update(
        repr((survey.name, electrodes.water, electrodes.ground_level, survey.corrections, survey.metadata)).encode()
    )
    return digest.hexdigest()[:24]


class Keeper:
    """Keeps nothing. A date goes by its `name` and `basis` in a project, and by its `mark` in a folder."""

    warnings: tuple[str, ...] = ()

    def get(self, kind: type[Record], name: str, mark: str) -> Record | None:
        return None

    def put(self, record: StoredBaseline | StoredDate, name: str, mark: str, basis: "Basis | None") -> None:
        pass


class ProjectKeeper(Keeper):
    def __init__(self, project: "Project") -> None:
        self._project = project

    def get(self, kind: type[Record], name: str, mark: str) -> Record | None:
        return self._project.latest_result(name, kind, only_current=True)

    def put(self, record: StoredBaseline | StoredDate, name: str, mark: str, basis: "Basis | None") -> None:
        try:
            self._project.store_result(name, record, basis=basis)
        except ProjectError as error:
            # A project on a read-only disk can still be inverted.
            self.warnings = (Notice("workflows.not-stored", cause=error),)


class FolderKeeper(Keeper):
    """One file a date: a line of JSON, and then its arrays. A damaged one is made again."""

    def __init__(self, output: Path) -> None:
        self._folder = output / KEPT_FOLDER

    def get(self, kind: type[Record], name: str, mark: str) -> Record | None:
        from fieldkit.project import packing

        with suppress(OSError, ValueError, TypeError, KeyError, EOFError, ProjectError, zipfile.BadZipFile):
            content, _, arrays = (self._folder / f"{mark}.{kind.__name__}").read_bytes().partition(b"\n")
            record: Record = packing.unpack(kind, json.loads(content), arrays)
            return record
        return None

    def put(self, record: StoredBaseline | StoredDate, name: str, mark: str, basis: "Basis | None") -> None:
        from fieldkit.project import packing

        content, arrays = packing.pack(record)
        with replacing(self._folder / f"{mark}.{type(record).__name__}") as scratch:
            scratch.write_bytes(json.dumps(content).encode() + b"\n" + arrays)


def has_dates(project: "Project") -> bool:
    """Whether a date of any series is stored, which a list of results does not show."""
    return any(project.latest_result(name, StoredDate) for name in reversed(project.survey_names()))
