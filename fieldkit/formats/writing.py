"""Writing a survey in any format, and saying what the format could not keep."""

from pathlib import Path

import numpy as np

from fieldkit.errors import InputError, UsageError
from fieldkit.formats.databases import refuse_if_in_use
from fieldkit.formats.decoding.text import AnyPath, quoted
from fieldkit.formats.exchange.stated_system import has_code
from fieldkit.formats.registry import FORMATS, Format
from fieldkit.notices import Notice
from fieldkit.quality.check import as_judged
from fieldkit.survey.burial import burial_of
from fieldkit.survey.survey import Survey

_WORTH_A_WARNING = (
    "error",
    "chargeability",
    "chargeability_error",
    "phase",
    "phase_error",
    "windows",
    "voltage",
    "current",
    "time",
)


def writer_for(path: AnyPath, format: str | None = None) -> Format:
    """Return the format with this name, or else the one that the file's ending stands for."""
    writers = [candidate for candidate in FORMATS if candidate.writes]
    path = Path(path)
    if format is None and path.name.lower() == "protocol.dat":
        format = "r2"
    for candidate in writers:
        names = (candidate.name, candidate.module.rpartition(".")[2])
        if path.suffix.lower() in candidate.endings if format is None else format.strip().lower() in names:
            return candidate
    code = "writing.unknown-ending" if format is None else "writing.unknown-format"
    choices = ", ".join(" ".join([one.name, *(f"({ending})" for ending in one.endings[:1])]) for one in writers)
    raise UsageError(Notice(code, name=quoted(format or path.name), choices=choices))


def write(survey: Survey, path: AnyPath, format: str | None = None) -> tuple[str, ...]:
    """Write the readings, whole or not at all, and return warnings about what is not in the file.

    What the rules reject in a project's survey is written as rejected, whether or not that has been recorded.

    Parameters
    ----------
    survey
        The readings and their electrodes.
    path
        The file to write. Its ending chooses the format: .csv, .ohm, .dat (Res2DInv) or .urf.
    format
        "csv", "unified", "res2dinv", "res3dinv", "r2" or "urf", whatever the ending.

    Returns
    -------
    tuple of Notice
        What the format could not keep, such as ``writing.columns-lost``.

    Examples
    --------
    >>> fieldkit.write(fieldkit.read("line.bin"), "line.ohm")  # doctest: +SKIP
    """
    chosen = writer_for(path, format)
    refuse_if_in_use(Path(path))
    survey = as_judged(survey) if survey.stored else survey
    module = chosen.load()
    warnings: list[str] = []
    if not len(survey.readings):
        raise InputError(Notice("writing.no-readings"))
    if "rejected" not in module.HOLDS and not (usable := survey.readings.usable).all():
        if not usable.any():
            raise InputError(Notice("writing.none-usable"))
        warnings.append(Notice("writing.unusable-left-out", count=(~usable).sum()))
        survey = survey.take(usable)
    lacking = [name for name in _WORTH_A_WARNING if name not in module.HOLDS]
    if lost := [name for name in lacking if np.isfinite(getattr(survey.readings, name)).any()]:
        warnings.append(Notice("writing.columns-lost", format=chosen.title, columns=lost))
    warnings += _surface_lost(survey, module.holds_of(survey) if hasattr(module, "holds_of") else module.HOLDS)
    if (crs := survey.electrodes.crs) and not ("crs" in module.HOLDS and has_code(crs)):
        warnings.append(Notice("map.system-lost", crs=crs))
    labels = survey.electrodes.labels
    if "labels" not in module.HOLDS and any(label != str(number) for number, label in enumerate(labels, 1)):
        warnings.append(Notice("writing.labels-lost", label=quoted(labels[0])))
    return (*warnings, *module.write(survey, Path(path)))


def _surface_lost(survey: Survey, holds: frozenset[str]) -> list[Notice]:
    electrodes = survey.electrodes
    present = {
        "terrain": (len(electrodes.terrain), "writing.terrain-lost"),
        "buried": (burial_of(electrodes).in_hole[survey.in_use].any(), "writing.buried-lost"),
        "water": (electrodes.water, "burial.water-lost"),
        "ground_level": (electrodes.ground_level is not None, "burial.level-lost"),
    }
    lost = [Notice(code) for name, (has, code) in present.items() if has and name not in holds]
    if electrodes.length and "line_electrodes" not in holds:
        lost.append(Notice("lines.length-lost", metres=electrodes.length))
    return lost
