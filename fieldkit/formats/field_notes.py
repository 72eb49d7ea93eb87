"""Corrections as a crew states them, by file and in metres."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, replace
from pathlib import PurePath
from typing import Literal

from fieldkit.errors import UsageError
from fieldkit.formats.decoding.numbers import number
from fieldkit.formats.decoding.text import quoted
from fieldkit.formats.ground_files import Topography, paths_of, with_ground
from fieldkit.formats.option_values import as_typed
from fieldkit.formats.own_positions import with_system
from fieldkit.notices import Notice
from fieldkit.survey.corrections import correct
from fieldkit.survey.electrodes import Water
from fieldkit.survey.ip_unit import spelled
from fieldkit.survey.merging import files_of
from fieldkit.survey.survey import Correction, Survey
from fieldkit.survey.swapping import swap_of

_RUN = re.compile(r"run ?(\d+)", re.IGNORECASE)


@dataclass(frozen=True)
class FieldNotes:
    """What the files do not know. A file is given by its name, its number from 1, "all", or "run2" for one run.

    Attributes
    ----------
    run
        The runs to use, by name or number. The readings of the others stay, rejected.
    flip_polarity, reverse
        Files with the wrong sign, and files measured with the cable reversed.
    spacing
        The true electrode spacing in metres.
    shift
        "METRES" for the whole line, "FILE=METRES", or one length for each file, as in "0,24". In true metres.
    topography, distances
        Tables of positions or heights, or clouds or grids of the ground, and what a table's distances are.
    crs
        The coordinate system of that table, or else of the survey's own positions.
    ip_unit
        mV/V, ms or mrad, for an IP column that does not say.
    line_offsets
        How far to the side each file lies, in metres, as in "0,4,8". It is applied before `shift`.
    ground_level
        The elevation of level ground over buried electrodes.
    water, afloat
        The level and resistivity of water over the ground, and whether the cable floated on it.
    swap
        Pairs of electrodes whose leads were exchanged, each as "7,8" or "FILE=7,8".
    line_electrodes
        The length in metres of line electrodes, such as wires across a tank. Use 1 for readings in V per A/m.

    Examples
    --------
    >>> fieldkit.FieldNotes(reverse=["june"]).for_file(1, ["may.dat", "june.dat"]).reverse
    ['all']
    """

    run: Sequence[str | int] = ()
    flip_polarity: Sequence[str | int] = ()
    reverse: Sequence[str | int] = ()
    spacing: float | None = None
    shift: Sequence[str] = ()
    topography: Topography = None
    distances: Literal["tape", "horizontal"] | None = None
    crs: str | None = None
    ip_unit: str | None = None
    line_offsets: str | Sequence[float] | None = None
    ground_level: float | None = None
    water: Water | Sequence[float] | None = None
    afloat: bool = False
    swap: Sequence[str] = ()
    line_electrodes: float | None = None

    def apply(self, survey: Survey) -> Survey:
        """Return the survey with these corrections made and recorded, in the order of the attributes."""
        if self.distances and not paths_of(self.topography):
            raise UsageError(Notice("positions.distances-without-table"))
        survey = correct(survey, self._corrections(survey))
        crs = str(self.crs or "")
        was_level = not survey.relief
        survey = with_ground(survey, self.topography, self.distances, crs)
        survey = with_system(survey, crs) if crs else survey
        if self.water is not None and not self.afloat and was_level and survey.relief:
            survey = survey.warn(Notice("burial.taken-as-on-bed"))
        survey = correct(survey, [one for one in self._surface() if one not in survey.corrections[-2:]])
        for text in [self.swap] if isinstance(self.swap, str) else self.swap:
            survey = correct(survey, [_swap(text, survey)])
        if self.line_electrodes is not None and self.line_electrodes != survey.electrodes.length:
            survey = correct(survey, [Correction("line_electrodes", {"metres": float(self.line_electrodes)})])
        return survey

    def for_file(self, index: int, names: Sequence[str]) -> "FieldNotes":
        """Return the notes for one of these files, where each is read by itself, as the dates of a series are."""

        def is_meant(word: str) -> bool:
            return word.casefold() in ("", "all") or _pick(word, names, "positions.no-such-file") == index

        def of_runs_or_all(given: Sequence[str | int]) -> list[str]:
            words = _words(given, names)
            runs = [word for word in words if _RUN.fullmatch(word) and word not in (PurePath(n).stem for n in names)]
            return [*runs, *("all" for word in words if word not in runs and is_meant(word))]

        swaps = [text.rpartition("=") for text in ([self.swap] if isinstance(self.swap, str) else self.swap)]
        shifts = [(file, length) for text in self.shift for file, length in _shift_parts(text, len(names))]
        return replace(
            self,
            flip_polarity=of_runs_or_all(self.flip_polarity) or (),
            reverse=of_runs_or_all(self.reverse) or (),
            shift=[length for file, length in shifts if is_meant(file)] or (),
            swap=[leads for file, _, leads in swaps if is_meant(file.strip())] or (),
        )

    def offsets(self, survey: Survey) -> list[float]:
        """Return how many metres each run of a survey is to lie to the side."""
        if not (text := as_typed(self.line_offsets, ";")):
            return [0.0] * len(survey.runs)
        # Commas part the values, unless semicolons do.
        values = [number(word) for word in text.replace(";" if ";" in text else ",", " ").split()]
        offsets, files = [value for value in values if value is not None and abs(value) <= 1e7], files_of(survey)
        if len(offsets) < len(values):
            raise UsageError(Notice("burial.offsets-form", text=quoted(text)))
        if len(offsets) != len(files) or len(files) < 2:
            raise UsageError(Notice("burial.offsets-count", given=len(offsets), count=len(files)))
        return [offset for offset, (_, runs) in zip(offsets, files, strict=True) for _ in runs]

    def _surface(self) -> Iterator[Correction]:
        if self.ground_level is not None:
            yield Correction("ground_level", {"metres": float(self.ground_level)})
        if self.water is not None:
            try:
                level, resistivity = map(float, astuple(self.water) if isinstance(self.water, Water) else self.water)
            except (TypeError, ValueError):
                raise UsageError(Notice("burial.water-form")) from None
            yield Correction("water", {"level": level, "resistivity": resistivity, "afloat": bool(self.afloat)})
        elif self.afloat:
            raise UsageError(Notice("burial.afloat-without-water"))

    def shifts(self, survey: Survey) -> list[float]:
        """Return how many metres each run of a survey is to be moved."""
        moves = [one.values for one in self._corrections(survey) if one.kind == "shift"]
        return [sum(move["metres"] for move in moves if run in move["runs"]) for run in range(len(survey.runs))]

    def _corrections(self, survey: Survey) -> Iterator[Correction]:
        if self.ip_unit is not None:
            stated = Correction("ip_unit", {"unit": spelled(self.ip_unit)})
            yield from [] if stated in survey.corrections else [stated]
        if self.run:
            chosen = {_pick(word, survey.runs, "positions.no-such-run") for word in _words(self.run, survey.runs)}
            yield Correction("runs", {"runs": sorted(chosen)})
        names = [name for name, _ in files_of(survey)]
        # Lines with heights of their own have no cable in common, to turn or stretch, until they lie apart.
        apart = [Correction("line_offsets", {"offsets": self.offsets(survey)})] if as_typed(self.line_offsets) else []
        if apart and survey.relief and self.spacing is not None:
            raise UsageError(Notice("burial.spacing-of-lines"))
        yield from apart if survey.relief else []
        for kind, files in (("polarity", self.flip_polarity), ("reverse", self.reverse)):
            # Each file has its own spread, and so its own middle to turn about.
            for runs in dict.fromkeys(_runs_of(word, survey) for word in _words(files, names)):
                yield Correction(kind, {"runs": list(runs)})
        if self.spacing is not None:
            if not 1e-3 <= self.spacing <= 1e5:
                raise UsageError(Notice("positions.spacing-range", spacing=self.spacing))
            yield Correction("spacing", {"metres": self.spacing})
        yield from [] if survey.relief else apart
        for text in self.shift:
            for file, length in _shift_parts(text, len(names)):
                metres = number(length)
                if metres is None or math.isnan(metres) or abs(metres) > 1e7:
                    raise UsageError(Notice("positions.shift-form", text=quoted(text)))
                if metres:
                    yield Correction("shift", {"metres": metres, "runs": list(_runs_of(file, survey))})


def _shift_parts(text: str, files: int) -> list[tuple[str, str]]:
    """Return each file that a shift names, with its length."""
    file, _, lengths = text.rpartition("=")
    if not file and files > 1 and lengths.count(",") == files - 1:
        return [(str(index), length) for index, length in enumerate(lengths.split(","), 1)]
    return [(file or "all", lengths)]


def _swap(text: str, survey: Survey) -> Correction:
    file, _, leads = text.rpartition("=")
    pair = re.fullmatch(r"([0-9]{1,9})(?:[,;\s-]|and)+([0-9]{1,9})", leads.strip())
    if not pair or int(pair[1]) == int(pair[2]):
        raise UsageError(Notice("editing.swap-form", text=text[:60]))
    return swap_of(survey, int(pair[1]), int(pair[2]), _runs_of(file.strip(), survey) if file else None)


def _words(given: Sequence[str | int], names: Sequence[str]) -> list[str]:
    texts = [given] if isinstance(given, str) else map(str, given)
    return [word.strip() for text in texts for word in ([text] if text in names else text.split(","))]


def _runs_of(word: str, survey: Survey) -> tuple[int, ...]:
    if word.casefold() == "all":
        return tuple(range(len(survey.runs)))
    files = files_of(survey)
    names = [name for name, _ in files]
    if (run := _RUN.fullmatch(word)) and word not in (PurePath(n).stem for n in names):
        return (_pick(run[1], survey.runs, "positions.no-such-run"),)
    return tuple(files[_pick(word, names, "positions.no-such-file")][1])


def _pick(word: str, names: Sequence[str], refusal: str) -> int:
    if word in (numbers := [str(index + 1) for index in range(len(names))]):
        return numbers.index(word)
    for spelling in (str, lambda name: PurePath(name).name.casefold(), lambda name: PurePath(name).stem.casefold()):
        matches = [index for index, name in enumerate(names) if spelling(name) == spelling(word)]
        if len(matches) == 1:
            return matches[0]
    choices = (f"{index} ({name})" if name else index for index, name in enumerate(names, 1))
    raise UsageError(Notice(refusal, word=quoted(word), choices=choices))
