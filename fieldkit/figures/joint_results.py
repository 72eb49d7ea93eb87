"""A Cole-Cole result as a folder of tables and pictures."""

from collections.abc import Sequence
from contextlib import ExitStack
from os import PathLike
from pathlib import Path

from fieldkit.figures import joint
from fieldkit.figures.saving import render
from fieldkit.formats.csv_output import write_csv
from fieldkit.formats.joint.output import decay_table, result_tables
from fieldkit.formats.output_file import check_result_folder, replacing
from fieldkit.layered.joint.study import JointResult
from fieldkit.stations.decays import SurveyDecays


def save_results(
    result: JointResult | SurveyDecays, directory: str | PathLike[str], sources: Sequence[Path] = ()
) -> tuple[Path, ...]:
    """Write the tables and pictures. None replaces an older file until all are complete, nor ever a source."""
    if isinstance(result, SurveyDecays):
        tables, pictures = {"decays.csv": decay_table(result)}, {"decays.png": joint.draw_decays(result)}
    else:
        tables, pictures = (
            result_tables(result),
            {"fit.png": joint.draw_fit(result), "layers.png": joint.draw_layers(result)},
        )
        if result.appraisal.resolution.unknowns:
            pictures["resolution.png"] = joint.draw_resolution(result)
        if result.sweep and result.sweep.unknowns:
            pictures["sweep.png"] = joint.draw_sweep(result.name, result.sweep)
    folder = Path(directory)
    check_result_folder(folder, (*tables, *pictures), *sources)
    with ExitStack() as stack:
        for name, columns in tables.items():
            write_csv(stack.enter_context(replacing(folder / name)), columns, digits=8)
        for name, figure in pictures.items():
            render(figure, stack.enter_context(replacing(folder / name)))
    return tuple(folder / name for name in (*tables, *pictures))
