"""The table of file formats. Each is one module of `instruments` or `exchange`, imported only when it is tried.

A reader's module has two functions:

``recognises(file: InputFile) -> bool``
    Whether the content is of this format, judged quickly from `file.head`, `file.lines` or `file.data`, and never
    from the name. It raises nothing, and claims a damaged file too, so that `read` can say what is wrong with it.
    Formats are asked in the order of `FORMATS`. Each sheet of a workbook is offered as a file of tab-separated text.

``read(file: InputFile, options: ReadOptions) -> Survey``
    Every row in the file's order, in SI units and with its sign; NaN resistance for a failed reading. It refuses with
    ``raise file.error(cause, line)`` and notes each assumption with ``file.warn(message)``, both given a `Notice`.

    - Named columns: `table.find_header` and `table.read_table`. Counts and bare numbers: `blocks.Cursor`. Single
      cells: `numbers.number`, `dates.parse_times`, `headings.scale`.
    - Positions on each row: `numbering.numbered_by_place`. Numbers or labels alone: `survey.placing.unplaced` and
      `labelled`; positions then come from the field notes.
    - A choice among meanings: `evidence.borne_out`, `evidence.settle_units` and `numbering.settle_zero`.
    - A topography block: `survey.terrain.drape`, recorded with `corrections.positions`, so that `Survey.original`
      keeps the file's own positions.
    - Several runs in one file, such as a memory dump or soundings side by side: `Readings.run` and `Survey.runs`.

    `data_file.read_data_file` does the rest for every format: the survey's name, format and checksum, refusing zero
    readings, `evidence.cross_check`, marking far remotes, and warning of failed readings.

A writer's module has ``write(survey: Survey, path: Path) -> tuple[str, ...]``, which writes through
`text.write_lines` or `output_file.replacing` and returns warnings, and ``HOLDS``, the names of the `Readings` columns
that the format keeps, with "labels" and "terrain" if it keeps those. `writing.write` warns of the others, and unless
"rejected" is among them it first leaves out readings that are rejected or have no value.
"""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

from fieldkit.formats.decoding.text import InputFile
from fieldkit.labels import marked


@dataclass(frozen=True)
class ReadOptions:
    """What a user must say because the file cannot.

    Attributes
    ----------
    columns
        The meaning of a file's unnamed columns, in order and in lower case, such as ("phase", "error").
    """

    columns: tuple[str, ...] = ()


@dataclass(frozen=True)
class Format:
    """`endings` choose this format for writing. One that lacks readings is recognised only to say where it can go.

    A file that opens with one of `marks`, in lower case, is offered to this format before its turn.
    """

    name: str
    module: str
    title: str
    writes: bool = False
    endings: tuple[str, ...] = ()
    has_readings: bool = True
    marks: tuple[str, ...] = ()

    def load(self) -> ModuleType:
        return import_module(f"fieldkit.formats.{self.module}")


# Formats with sure marks come before those that are told only by the shape of their numbers.
FORMATS = (
    Format("focused-input", "exchange.focused_input", marked("seven-position focused-source"), has_readings=False),
    Format(
        "unified", "exchange.unified", marked("unified (BERT, pyGIMLi)"), writes=True, endings=(".ohm", ".data", ".shm")
    ),
    Format("csv", "exchange.fieldkit_csv", marked("fieldkit CSV"), writes=True, endings=(".csv",)),
    Format("syscal-text", "instruments.syscal_text", marked("Syscal text export")),
    Format("terrameter-ls-db", "instruments.terrameter_db", marked("Terrameter LS project")),
    Format("syscal-bin", "instruments.syscal_bin", marked("Syscal binary")),
    Format("supersting-stg", "instruments.supersting", "SuperSting"),
    Format("terrameter-ls-text", "instruments.terrameter_text", marked("Terrameter LS text export")),
    Format("abem-amp", "instruments.abem_amp", "ABEM SAS"),
    Format("lippmann-tx0", "instruments.lippmann", "Lippmann 4point light"),
    Format("das1", "instruments.das1", "MPT DAS-1"),
    Format("ares-2dm", "instruments.ares", "ARES"),
    Format("ohmpi-csv", "instruments.ohmpi", "OhmPi"),
    Format("tigre-res", "instruments.tigre", "Campus Tigre", marks=("imagerpro",)),
    Format("electra-ele", "instruments.electra", "MoHo Electra", marks=("electra", "enabled")),
    Format("bgs-prime", "instruments.prime", "BGS PRIME", marks=("prime:",)),
    Format("aarhus-dip", "exchange.aarhus_dip", "Aarhus Workbench", marks=("numelect",)),
    Format("e4d", "exchange.e4d", "E4D"),
    Format("ves-table", "exchange.sounding_table", marked("sounding table")),
    Format("urf", "exchange.urf", "AGI URF", writes=True, endings=(".urf",)),
    Format("res3dinv", "exchange.res3dinv", "Res3DInv", writes=True),
    Format("res2dinv", "exchange.res2dinv", "Res2DInv", writes=True, endings=(".dat",)),
    Format("r2-protocol", "exchange.r2", marked("R2 protocol"), writes=True),
    Format("ubc", "exchange.ubc", marked("UBC DCIP2D or DCIP3D"), marks=("common_current", "iptype")),
    Format("table", "exchange.readings_table", marked("table of readings")),
)


def recognise(file: InputFile) -> Format | None:
    """Return the first format that claims the file."""
    opening = file.head[:2000]
    marked = [candidate for candidate in FORMATS if any(mark in opening for mark in candidate.marks)]
    return next((candidate for candidate in (*marked, *FORMATS) if candidate.load().recognises(file)), None)
