"""The `export` command."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from fieldkit.cli.output import JsonFlag, show, warn
from fieldkit.cli.source import SourceOptions, load
from fieldkit.errors import UsageError


def export(
    *source: Path,
    output: Annotated[Path, Parameter(name=["--output", "-o"])],
    format: str | None = None,
    options: SourceOptions | None = None,
    as_json: JsonFlag = False,
) -> None:
    """Write the readings in another format. CSV keeps every reading; the others leave rejected ones out.

    Parameters
    ----------
    source
        A project, or one or more data files.
    output
        The file to write. One that exists is replaced, unless it is a project or one of the inputs.
    format
        csv, unified, res2dinv, res3dinv, r2 or urf. By default the ending decides: .csv, .ohm, .dat or .urf.
    """
    from fieldkit.formats.writing import write, writer_for

    chosen = writer_for(output, format)
    inputs = [*source, options.topography] if options and options.topography else source
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise UsageError(f"{output} is an input, and writing over it would lose the original. Use another name.")
    survey = load(source, options)
    warnings = write(survey, output, chosen.name)
    warn(warnings)
    count = len(survey.readings) if "rejected" in chosen.load().HOLDS else int(survey.readings.usable.sum())
    values = {"file": output, "format": chosen.name, "readings": count, "warnings": survey.warnings + warnings}
    show(values, [("Format", chosen.title), ("Readings", f"{count:,}"), ("Written", output)], as_json)
