"""A survey from wherever it is kept: a project, data files or memory."""

from collections.abc import Iterator, Sequence, Sized
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from fieldkit.errors import UsageError
from fieldkit.formats.databases import project_path
from fieldkit.formats.decoding.text import AnyPath
from fieldkit.formats.field_notes import FieldNotes
from fieldkit.formats.ground_files import paths_of
from fieldkit.formats.reading import read_with_notes
from fieldkit.notices import Notice
from fieldkit.survey.merging import merge, possible_dates
from fieldkit.survey.survey import Survey
from fieldkit.survey.suspicions import suspicions

if TYPE_CHECKING:
    from fieldkit.formats.exchange.focused_input import FocusedInput
    from fieldkit.project import Basis, Project


@dataclass(frozen=True, eq=False)
class Source:
    """Where a survey comes from. It is read once, when first needed: make a new source to see later changes.

    Attributes
    ----------
    origin
        The path of a project, the paths of data files to merge, an open project, or a survey in memory.
    survey
        The name of a survey in a project. The default is the latest. Several, as in "a,b,c", are merged.
    notes
        Corrections to make after reading. They are not stored.
    columns
        What the unnamed columns of a data file hold.
    """

    origin: "Survey | Project | AnyPath | Sequence[AnyPath]"
    survey: str | None = None
    notes: FieldNotes = field(default_factory=FieldNotes)
    columns: str | Sequence[str] = ()

    @property
    def paths(self) -> tuple[Path, ...]:
        if isinstance(origin := self.origin, str | PathLike):
            return (Path(origin),)
        if isinstance(origin, Survey):
            return ()
        return tuple(map(Path, origin)) if isinstance(origin, Sequence) else (origin.path,)

    @property
    def inputs(self) -> tuple[Path, ...]:
        """Every file that is read, which no output may replace."""
        return (*self.paths, *paths_of(self.notes.topography))

    @property
    def is_project(self) -> bool:
        return not isinstance(self.origin, Survey | Sequence | PathLike) or project_path(self.paths) is not None

    @property
    def has_notes(self) -> bool:
        return bool(self.columns) or any(
            value is not None and value is not False and not (isinstance(value, Sized) and not len(value))
            for value in vars(self.notes).values()
        )

    @contextmanager
    def project(self) -> Iterator["Project | None"]:
        """Yield the project, if that is what this is. One that was given open stays open."""
        if not isinstance(self.origin, Survey | Sequence | PathLike):
            yield self.origin
        elif path := project_path(self.paths):
            from fieldkit.project import Project

            with Project.open(path) as project:
                yield project
        else:
            yield None

    def load(self) -> Survey:
        """Return the corrected survey. Its warnings end with the mistakes that its readings suggest."""
        return self._snapshot[0]

    @property
    def basis(self) -> "Basis | None":
        """What the project held when the survey was read, or None if that is not what the survey is made of."""
        return self._snapshot[1]

    @cached_property
    def focused_file(self) -> "FocusedInput | None":
        """The focused values and start model, if this is one seven-position file. It holds no survey to load."""
        from fieldkit.formats.exchange.focused_input import read_focused

        # A pipe can be read only once, and is left to the reader of surveys.
        if len(paths := self.paths) != 1 or self.is_project or not paths[0].is_file():
            return None
        if (given := read_focused(paths[0])) and (self.has_notes or self.survey is not None):
            raise UsageError(Notice("workflows.focused-file-has-no-readings", path=paths[0]))
        return given

    def earlier(self, paths: Sequence[AnyPath] = (), survey: str | None = None) -> "Source | None":
        """Return the baseline of a time-lapse: other files, or a survey of their project or this one, if any is named.

        Field notes on the line hold for both dates. Those on one file or run are about the later date's.
        """
        if not paths and survey is None:
            return None
        notes = replace(
            self.notes,
            shift=[shift for shift in self.notes.shift if "=" not in shift],
            reverse=[name for name in self.notes.reverse if name == "all"],
            flip_polarity=[name for name in self.notes.flip_polarity if name == "all"],
            run=(),
            swap=(),
        )
        baseline = Source(paths or self.origin, survey, notes, self.columns)
        if survey is not None and not baseline.is_project:
            raise UsageError(Notice("workflows.baseline-not-in-project"))
        return baseline

    def apart(self) -> list["Source"]:
        """Return data files as a survey each, unless field notes, such as one table of positions, tie them together."""
        tied = replace(self, notes=replace(self.notes, crs=None, ip_unit=None), columns=()).has_notes
        if tied or len(self.paths) < 2 or self.is_project:
            return [self]
        return [replace(self, origin=path) for path in self.paths if path.suffix.lower() != ".crs"] or [self]

    def survey_names(self, project: "Project") -> list[str]:
        """Return the surveys that are named. A comma parts them, unless it is in a survey's own name."""
        if self.survey is None or self.survey.strip().casefold() in map(str.casefold, project.survey_names()):
            return [self.survey] if self.survey else []
        return [name.strip() for name in self.survey.split(",")]

    @cached_property
    def _snapshot(self) -> "tuple[Survey, Basis | None]":
        basis = None
        if self.is_project:
            from fieldkit.project.current import opening_warnings

            if self.columns:
                raise UsageError(Notice("workflows.columns-of-project"))
            with self.project() as project:
                assert project is not None
                if len(names := self.survey_names(project)) > 1:
                    parts = [project.snapshot(name)[0] for name in names]
                    stored = replace(merge(parts, [part.name for part in parts]), name=" + ".join(names), stored=True)
                else:
                    stored, basis = project.snapshot(self.survey)
                survey = self.notes.apply(stored.warn(*opening_warnings(project)))
            basis = basis if survey.corrections == stored.corrections else None
        elif isinstance(self.origin, Survey):
            if not self.has_notes:
                return self.origin, None
            survey = self.notes.apply(self.origin)
        elif not self.paths:
            raise UsageError(Notice("workflows.no-source"))
        elif self.survey is not None:
            raise UsageError(Notice("workflows.survey-of-files"))
        else:
            survey = read_with_notes(self.paths, self.notes, self.columns)
        return survey.warn(*suspicions(survey), *possible_dates(survey)), basis


def load(
    *paths: AnyPath, survey: str | None = None, notes: FieldNotes | None = None, columns: str | Sequence[str] = ()
) -> Survey:
    """Return a survey of a project (by default the latest), or data files merged into one. Nothing is stored."""
    return Source(paths, survey, notes or FieldNotes(), columns).load()
