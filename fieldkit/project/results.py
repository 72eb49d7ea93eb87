"""Named results, and what each was made from. A dataclass of no listed kind is an internal record, with no name."""

import json
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any, Self, TypeVar

from sqlalchemy import Connection, LargeBinary, Row, cast, insert, select

from fieldkit.errors import InputError, ProjectError
from fieldkit.labels import marked
from fieldkit.notices import Notice
from fieldkit.project import packing, reading_rows, records, survey_rows
from fieldkit.project.store import Store
from fieldkit.quality.rules import Rules, rules_of, with_rules
from fieldkit.survey.survey import Survey
from fieldkit_db import format_1, tables

_Stored = TypeVar("_Stored")
_Row = Row[*tuple[Any, ...]]
_TABLE = tables.results
# As bytes, so that text which is no longer UTF-8 fails with the rest of its result.
_HEADINGS = select(
    *_TABLE.c["id", "survey_id", "time", "kind", "name", "format", "chi2"],
    *(cast(_TABLE.c[name], LargeBinary).label(name) for name in ("basis", "settings")),
).where(_TABLE.c.removed.is_(None))


@dataclass(frozen=True)
class Basis:
    """What a survey was made of when work on it began. Readings are only appended, so their count identifies them.

    Attributes
    ----------
    corrections, rejections
        The numbers of the records in force.
    baseline, baseline_basis
        The earlier date of a time-lapse result, and its own basis if it is a survey of the same project.
    """

    readings: int = 0
    corrections: tuple[int, ...] = ()
    rejections: tuple[int, ...] = ()
    rules: Rules = field(default_factory=Rules)
    baseline: str | None = None
    baseline_basis: "Basis | None" = None

    def with_baseline(self, name: str, basis: "Basis | None" = None) -> Self:
        """Add an earlier date. Give its basis if it is in this project, so that a change to it makes a result stale."""
        return replace(self, baseline=name, baseline_basis=basis)


@dataclass(frozen=True)
class StoredResult:
    """A result as a project lists it. `Project.load_result` gives the result itself.

    Attributes
    ----------
    kind
        section, volume, layers, focused, decays or joint.
    survey
        None for a result of the whole site, which holds its own data.
    settings
        All that was asked for, as plain values.
    current
        Whether the readings, corrections, rejections, rules and any baseline are still those that it was made from.
    time
        When it was stored, in seconds since 1970.
    """

    name: str
    kind: str
    survey: str | None
    settings: dict[str, Any]
    chi2: float | None
    current: bool
    time: float
    basis: Basis = field(default_factory=Basis, repr=False)
    _packed_settings: Any = field(default=None, repr=False)

    def settings_as(self, kind: type[_Stored]) -> _Stored | None:
        """Return the settings as the dataclass that they were stored from, or None if they do not make one."""
        try:
            settings: _Stored = packing.decode({**self._packed_settings, "$type": kind.__name__}, kind)
        except (TypeError, ValueError, ProjectError):
            return None
        return settings


@dataclass(frozen=True)
class _Kind:
    """`upgrades[0]` turns the content of format 1 into that of format 2, and so on."""

    name: str
    module: str
    upgrades: tuple[Callable[[Any], Any], ...] = ()
    chi2: Callable[[Any], float] | None = None


def _method_into_settings(image: Any) -> Any:
    return {**image, "settings": format_1.image_settings(image)}


def _mean_chi2(soundings: Any) -> float:
    return float(sum(fit.chi2 for fit in soundings.fits) / len(soundings.fits)) if soundings.fits else math.nan


# By class name, which is the `kind` of a row. Renaming or removing a field of one, at any depth, needs an upgrade.
KINDS = {
    "Section": _Kind(marked("section"), "ert.section", (_method_into_settings,), lambda image: image.chi2),
    "Volume": _Kind(marked("volume"), "ert.volume", (_method_into_settings,), lambda image: image.chi2),
    "Soundings": _Kind(marked("layers"), "ves.model", chi2=_mean_chi2),
    "FocusedValues": _Kind(marked("focused"), "survey.focused"),
    "SurveyDecays": _Kind(marked("decays"), "cole_cole.survey_decays"),
    "JointResult": _Kind(marked("joint"), "cole_cole.study", chi2=lambda result: result.rms**2),
}
_RECORD = _Kind("", "")


def _chi2(result: object) -> float | None:
    measure = KINDS.get(type(result).__name__, _RECORD).chi2
    return float(value) if measure and math.isfinite(value := measure(result)) else None


def packed(result: object, name: str | None, settings: object) -> dict[str, Any]:
    """Return the row of a result, but for its owner and basis. This is slow, so it comes before the transaction."""
    kind = KINDS.get(type(result).__name__, _RECORD)
    if name is not None and kind is _RECORD:
        raise TypeError(f"a {type(result).__name__} is no kind of result, so it cannot be named")
    if name is not None and not name.strip():
        raise InputError(Notice("project.empty-result-name"))
    content, arrays = packing.pack(result)
    return {
        "kind": type(result).__name__,
        "name": (name or kind.name).strip() or None,
        "format": len(kind.upgrades) + 1,
        "settings": content.get("settings") if settings is None else packing.pack(settings)[0],
        "chi2": _chi2(result),
        "content": content,
        "arrays": arrays,
    }


class Shelf:
    """The results of a project, within one transaction. A `survey_id` of None stands for the site."""

    def __init__(self, store: Store, connection: Connection) -> None:
        self._store, self._connection = store, connection

    def add(self, survey_id: int | None, row: dict[str, Any], basis: Basis) -> None:
        self._connection.execute(insert(_TABLE), {**row, "survey_id": survey_id, "basis": packing.pack(basis)[0]})

    def raw_survey(self, survey_id: int, with_readings: bool = True) -> Survey:
        """Return a survey with its rejections and the latest rules that were chosen for it."""
        raw = survey_rows.load_raw(self._connection, survey_id, with_readings)
        return with_rules(raw, next((rules for rules, _ in self.readable(survey_id, Rules)), None))

    def basis(self, survey_id: int) -> Basis:
        return Basis(
            reading_rows.count(self._connection, survey_id),
            tuple(records.corrections(self._connection, survey_id)),
            tuple(row.id for row in records.of_survey(self._connection, tables.rejections, survey_id)),
            rules_of(self.raw_survey(survey_id, with_readings=False)),
        )

    def stands(self, survey_id: int | None, basis: Basis) -> bool:
        if survey_id is None:
            return True
        if basis.baseline_basis is not None:
            earlier = survey_rows.ids_by_name(self._connection).get(basis.baseline or "")
            if earlier is None or not self.stands(earlier, basis.baseline_basis):
                return False
        return replace(basis, baseline=None, baseline_basis=None) == self.basis(survey_id)

    def named(self) -> list[_Row]:
        """Return the headings of the results that were not removed, oldest first, replaced ones included."""
        return list(self._connection.execute(_HEADINGS.where(_TABLE.c.name.is_not(None)).order_by(_TABLE.c.id)))

    def in_view(self, survey: str | None) -> list[_Row]:
        latest = {(row.survey_id, survey_rows.folded(str(row.name))): row for row in self.named()}
        wanted = None if survey is None else survey_rows.find(self._connection, survey)
        return sorted((row for row in latest.values() if wanted in (None, row.survey_id)), key=lambda row: row.id)

    def find(self, name: str, survey: str | None) -> _Row:
        """With no survey named, look everywhere. Where several have the name, that of the latest survey is meant."""
        rows = self.in_view(survey)
        found = [row for row in rows if survey_rows.folded(str(row.name)) == survey_rows.folded(name)]
        if not found:
            known = list(dict.fromkeys(row.name for row in rows))
            code = "project.no-such-result" if known else "project.no-results"
            raise InputError(Notice(code, name=name, known=known))
        return max(found, key=lambda row: row.survey_id or 0)

    def remove(self, row: _Row) -> None:
        """Take those that it replaced too, or they would come back into view."""
        name = survey_rows.folded(row.name)
        ids = [one.id for one in self.named() if (one.survey_id, survey_rows.folded(one.name)) == (row.survey_id, name)]
        self._connection.execute(_TABLE.update().where(_TABLE.c.id.in_(ids)).values(removed=time.time()))

    def listed(self, survey: str | None) -> Iterator[StoredResult]:
        owners = {key: name for name, key in survey_rows.ids_by_name(self._connection).items()}
        for row in self.in_view(survey):
            with self._store.passing_over(Notice("project.damaged-result", name=row.name)):
                kind = KINDS.get(row.kind, _Kind(row.kind, ""))
                basis, settings = packing.decode(json.loads(row.basis), Basis), json.loads(row.settings or "null")
                # Format 1 kept no chi2 beside a result.
                chi2 = _chi2(self.load(row)) if row.chi2 is None and row.format == 1 and kind.chi2 else row.chi2
                current, plain = self.stands(row.survey_id, basis), packing.plain(settings or {})
                owner = owners.get(row.survey_id)
                yield StoredResult(row.name, kind.name, owner, plain, chi2, current, row.time, basis, settings)

    def load(self, row: _Row, as_class: type | None = None) -> Any:
        kind = KINDS.get(row.kind, _RECORD)
        if row.format > len(kind.upgrades) + 1 or (kind is _RECORD and as_class is None):
            raise ProjectError(Notice("project.newer-result", name=row.name or row.kind, format=row.format))
        query = select(cast(_TABLE.c.content, LargeBinary), cast(_TABLE.c.arrays, LargeBinary))
        text, arrays = self._connection.execute(query.where(_TABLE.c.id == row.id)).one()
        content = json.loads(text)
        for upgrade in kind.upgrades[row.format - 1 :]:
            content = upgrade(content)
        return packing.unpack(as_class or getattr(import_module(f"fieldkit.{kind.module}"), row.kind), content, arrays)

    def readable(self, survey_id: int | None, kind: type[_Stored]) -> Iterator[tuple[_Stored, Basis]]:
        """Yield each result or record of a class with its basis, latest first."""
        query = _HEADINGS.where(_TABLE.c.survey_id == survey_id, _TABLE.c.kind == kind.__name__)
        for row in self._connection.execute(query.order_by(_TABLE.c.id.desc())).all():
            found = None
            with self._store.passing_over(Notice("project.damaged-result", name=row.name or row.kind)):
                found = self.load(row, kind), packing.decode(json.loads(row.basis), Basis)
            if found:
                yield found
