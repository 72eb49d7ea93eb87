"""The job file of a joint inversion, and SIP or TEM files that are given without one."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from fieldkit import limits
from fieldkit.cole_cole.data import JointMethod
from fieldkit.cole_cole.model import NAMES, RANGES, UNITS, ColeColeEarth, ColeColeLayer
from fieldkit.cole_cole.study import Study, chosen_methods, placing_errors
from fieldkit.cole_cole.survey_decays import survey_windows
from fieldkit.errors import InputError, UsageError
from fieldkit.formats import model
from fieldkit.formats.cole_cole import temfast
from fieldkit.formats.cole_cole.sets import KEYS, ReadSet, blaming, flag, named_in, optional, read_set, whole
from fieldkit.formats.cole_cole.tables import table_method
from fieldkit.formats.databases import is_database
from fieldkit.formats.decoding.text import AnyPath, InputFile
from fieldkit.formats.decoding.toml_tables import TomlTable, is_plain_number
from fieldkit.notices import Notice
from fieldkit.ranges import check_arguments
from fieldkit.survey.survey import Survey

SurveyLoader = Callable[[Path, str | None], Survey]
"""Reads a data file, or a named survey of a project."""

_KEYS = ("coupling", "wire_separation", "starts", "seed", "layers", *(method.value for method in JointMethod))
_LAYER_KEYS = (*NAMES, "fixed", "bounds")
_JOB_MARK = re.compile(r"^\s*\[+\s*(layers|sip|tdip|tem)\s*]", re.MULTILINE)


def is_job(file: InputFile) -> bool:
    return file.path.suffix.lower() == ".toml" or bool(_JOB_MARK.search(file.head))


def method_of(file: InputFile) -> JointMethod | None:
    """Return the method of a SIP, TDIP or TEM data file, or None for any other file."""
    return JointMethod.TEM if temfast.recognises(file) else table_method(file)


def read_job(
    file: InputFile,
    load: SurveyLoader,
    earth: ColeColeEarth | int | None = None,
    overrides: Mapping[str, Any] | None = None,
    only: str | Sequence[str] = (),
) -> Study:
    """Read a job and the files that it names. `earth` replaces its layers, and `overrides` the keys of its methods."""
    document = TomlTable.read(file).allow(_KEYS)
    given = _earth(document)
    if given and isinstance(earth, int):
        raise UsageError(Notice("cole_cole.job-has-layers", path=file.path))
    tables = {method: table for method in JointMethod if (table := document.one(method, KEYS[method]))}
    if not tables:
        raise file.error(Notice("cole_cole.job-without-measurements"))
    methods, suffix = chosen_methods(list(tables), only)
    read = [_read_method(method, _overridden(tables[method], method, overrides), load) for method in methods]
    sets = [each.data for each in read]
    if not (earth or given or any(each.values is not None for each in sets)):
        raise file.error(Notice("cole_cole.job-without-layers-or-data"))
    with blaming(document):
        study = Study.of(_name(file.path) + suffix, sets, given if earth is None else earth)
        counts: dict[str, Any] = {key: whole(document, key) for key in ("starts", "seed") if key in document.values}
        coupling, separation = flag(document, "coupling", True), optional(document, "wire_separation")
        job = replace(study.job, coupling=coupling, wire_separation=separation, **counts)
    return replace(study, job=job, place=str(file.path), warnings=tuple(file.warnings), lacking_errors=_lacking(read))


def read_data_files(
    files: Sequence[InputFile],
    earth: ColeColeEarth | int | None = None,
    overrides: Mapping[str, Any] | None = None,
    only: str | Sequence[str] = (),
) -> Study:
    """Join a SIP table and a TEM-FAST file, or take either alone. They say all that is needed of their method."""
    read: dict[JointMethod, ReadSet] = {}
    for file in files:
        if (method := method_of(file)) is None:
            raise file.error(Notice("cole_cole.unknown-data-file"))
        if method is not JointMethod.SIP and not temfast.recognises(file):
            raise file.error(
                Notice("cole_cole.tdip-needs-job" if method is JointMethod.TDIP else "cole_cole.tem-needs-job")
            )
        if method in read:
            raise file.error(Notice("cole_cole.second-file", method=method.upper()))
        settings = _overridden(TomlTable(file, "", {}), method, overrides)
        read[method] = read_set(method, settings, file)
    methods, _ = chosen_methods(list(read), only)
    files = [file for file, method in zip(files, read, strict=True) if method in methods]
    read = {method: read[method] for method in methods}
    name = " + ".join(each.sounding or file.path.stem for each, file in zip(read.values(), files, strict=True))
    with placing_errors(place := " + ".join(str(file.path) for file in files)):
        study = Study.of(name, [each.data for each in read.values()], earth)
    warnings = tuple(warning for file in files for warning in file.warnings)
    return replace(study, place=place, warnings=warnings, lacking_errors=_lacking(read.values()))


def _lacking(read: Iterable[ReadSet]) -> str:
    return next((each.lacking_errors for each in read if each.lacking_errors), "")


def read_layers(path: AnyPath) -> ColeColeEarth:
    """Read only the [[layers]] of a job file."""
    file = InputFile.open(path)
    if (earth := _earth(TomlTable.read(file))) is None:
        raise file.error(Notice("cole_cole.file-without-layers"))
    return earth


def _name(path: Path) -> str:
    """Many a job is called job.toml, and then its folder tells it from the others."""
    return (path.stem.lower() in ("job", "joint") and path.resolve().parent.name) or path.stem


def _overridden(table: TomlTable, method: JointMethod, overrides: Mapping[str, Any] | None) -> TomlTable:
    wanted = {key: value for key, value in (overrides or {}).items() if key in KEYS[method] and value is not None}
    # A remote electrode stands at infinity.
    check_arguments(**{key: value for key, value in wanted.items() if key != "electrodes"})
    return replace(table, values=table.values | wanted)


def _read_method(method: JointMethod, table: TomlTable, load: SurveyLoader) -> ReadSet:
    if "data" not in table.values:
        return read_set(method, table, None)
    if not (isinstance(name := table.values["data"], str) and name.strip() and "\0" not in name):
        raise table.error(Notice("cole_cole.data-not-a-name", method=method), "data")
    # A job that was written on Windows must run elsewhere too.
    path = table.file.path.parent / name.replace("\\", "/")
    if not path.is_file():
        raise table.error(Notice("cole_cole.data-file-missing", path=path), "data")
    if method is JointMethod.TDIP and (table.values.keys() & {"reading", "at"} or is_database(path)):
        return _survey_windows(table, load(path, table.values.get("survey") and str(table.values["survey"])))
    return read_set(method, table, replace(InputFile.open(path), warnings=table.file.warnings))


def _survey_windows(table: TomlTable, survey: Survey) -> ReadSet:
    table.allow(("data", "survey", "reading", "at", "on_time", "min_time", "max_time"))
    span = (table.number("min_time", 0), table.number("max_time", float("inf")))
    with blaming(table):
        windows = survey_windows(
            survey, whole(table, "reading"), optional(table, "at"), optional(table, "on_time"), span
        )
    table.file.warnings.extend(survey.warnings + windows.warnings)
    return ReadSet(windows.data)


def _earth(document: TomlTable) -> ColeColeEarth | None:
    tables = document.each("layers", _LAYER_KEYS)
    limits.SOUNDING_LAYERS.check(len(tables), document.file.path)
    layers = tuple(_layer(table, table is tables[-1]) for table in tables)
    try:
        return ColeColeEarth(layers) if layers else None
    except InputError as error:
        raise document.file.error(error.notice, tables[named_in(error, "layer") - 1].line) from None


def _layer(table: TomlTable, is_last: bool) -> ColeColeLayer:
    m = model.fraction_m(table)
    if not m and table.values.keys() & {"tau", "c"}:
        table.file.warn(Notice("cole_cole.not-polarisable", table=table.name))
    rho0 = table.between("rho0", *RANGES["rho0"], UNITS["rho0"])
    tau, c = (table.between(name, *RANGES[name], UNITS[name]) if m else None for name in ("tau", "c"))
    thickness = model.thickness(table, is_last)
    fixed, bounds = table.values.get("fixed", []), table.values.get("bounds", {})
    fixed = [fixed] if isinstance(fixed, str) else fixed
    if not (isinstance(fixed, list) and all(isinstance(name, str) for name in fixed)):
        raise table.error(Notice("cole_cole.fixed-not-a-list"), "fixed")
    if not (isinstance(bounds, dict) and all(map(_is_pair, bounds.values()))):
        raise table.error(Notice("cole_cole.bounds-not-pairs"), "bounds")
    return ColeColeLayer(
        rho0,
        m,
        tau,
        c,
        None if is_last else thickness,
        tuple(name.strip().lower() for name in fixed),
        {name.lower(): (float(low), float(high)) for name, (low, high) in bounds.items()},
    )


def _is_pair(value: object) -> bool:
    return isinstance(value, list) and len(value) == 2 and all(map(is_plain_number, value))
