"""From readings to an image and back: the `invert` and `forward` commands."""

from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from fieldkit.cli.output import OUTPUT, JsonFlag, NameOption, progress_bar, show, warn
from fieldkit.cli.results import SliceOptions, show_result, slicing_of
from fieldkit.cli.source import SourceOptions, fraction, source_of, warn_of
from fieldkit.cli.style import StyleOptions, style_changes
from fieldkit.labels import span, tr


class Method(StrEnum):
    FEM = "fem"
    CONFORMAL = "conformal"
    LINEAR = "linear"


@Parameter(name="*", group="Finite-element section or volume")
@dataclass(frozen=True)
class ModelOptions:
    """What kind of section to seek, and from which data.

    Parameters
    ----------
    robust
        Down-weight outliers, and name them. By default that is done only when blunders spoil the fit.
    smooth
        Seek the smoothest ground that explains the readings within their errors. By default the data choose the
        smoothing, and boundaries stay sharp.
    vertical_smoothing
        The vertical smoothing over the horizontal: less for layers, more for steep bodies. The default is 0.3, or 1
        with --smooth, --blocky or --smoothing.
    blocky
        Seek uniform blocks with sharp boundaries, in place of smooth ground.
    bounds
        The lowest and the highest resistivity allowed in Ω·m, such as 10 5000. 0 and inf leave a side free. One-step
        images take it too.
    chargeability
        Invert chargeability and phase too, if the readings have them.
    ip_windows
        The IP windows that make the chargeability, counted from 1, such as 3-12. By default the console's total.
    ip_smoothing
        The smoothing of chargeability and phase. By default it comes from the data.
    known
        A model file of layers, blocks and boundaries that are known. They are a reference, or held with fixed = true.
    focused
        Invert the focused-source values that the dipole-dipole readings make.
    keep_electrodes
        Keep an electrode that spoils the fit. By default its readings are left out, and it is named.
    leave_out
        The number of an electrode whose readings are not to be used. May be repeated.
    since
        A file or project with an earlier survey of the line: image the change since then. May be repeated.
    since_survey
        The name of the earlier survey, in the source's project or in that of --since.
    """

    robust: Annotated[bool | None, Parameter(negative="--no-robust")] = None
    smooth: bool = False
    blocky: bool = False
    vertical_smoothing: float | None = None
    bounds: tuple[float, float] | None = None
    chargeability: Annotated[bool, Parameter(negative="--no-chargeability")] = True
    ip_windows: str | None = None
    ip_smoothing: float | None = None
    known: Path | None = None
    focused: bool = False
    keep_electrodes: bool = False
    leave_out: Annotated[list[int], Parameter(show_default=False)] = field(default_factory=list)
    since: Annotated[list[Path], Parameter(show_default=False)] = field(default_factory=list)
    since_survey: str | None = None


def invert(
    *source: Path,
    method: Method | None = None,
    error: float | None = None,
    smoothing: float | None = None,
    keep_all: bool = False,
    output: Annotated[Path | None, OUTPUT] = None,
    picture: list[Path] | None = None,
    name: NameOption = None,
    model: ModelOptions | None = None,
    options: SourceOptions | None = None,
    as_json: JsonFlag = False,
    boundary_at: float | None = None,
    boundary_resistivity: float | None = None,
    details: bool = False,
    slices: SliceOptions | None = None,
    style: StyleOptions | None = None,
) -> None:
    """Turn readings into a resistivity section or depth slices, and say how well that explains them.

    Parameters
    ----------
    source
        A project, which also keeps the section, or data files.
    method
        fem, the default, is the finite-element inversion with topography, in 2.5D or 3D. conformal is an instant image,
        from line sources under conformally flattened terrain. linear is the same one-step image from point sources.
        Under a grid, L, square or ring, fem and linear give depth slices.
    error
        The error of every reading in per cent, in place of every other estimate.
    smoothing
        The weight on squared differences of ln ρ between neighbouring cells. By default the data choose it.
    keep_all
        Skip the rejection rules, and leave out only what cannot be inverted.
    output
        A folder for cells.csv, response.csv, model.vtk, section.png and fit.png. A one-step image adds pseudosections
        before and after terrain correction, and a smoother and a rougher image.
    picture
        Save the section as a .png, .svg or .pdf file. May be repeated.
    boundary_at
        Say how deep the boundaries lie at so many metres along the line, each with its range.
    boundary_resistivity
        Follow this value in Ω·m there, in place of the main boundaries.
    details
        Print all that bears on the verdict, and not only its main cause.
    """
    from fieldkit.ert.boundaries import check_place
    from fieldkit.ert.image import ImageSettings
    from fieldkit.ert.ip_windows import window_range
    from fieldkit.workflows.known_ground import read_known_ground
    from fieldkit.workflows.results import result_for

    check_place(*(place := (boundary_at, boundary_resistivity)))
    slicing, changes = slicing_of(slices, output or picture), style_changes(style)
    given, chosen = source_of(source, options), dict(vars(model or ModelOptions()))
    earlier = given.earlier(chosen.pop("since"), chosen.pop("since_survey"))
    chosen["ip_windows"] = window_range(chosen["ip_windows"])
    chosen["known"] = chosen["known"] and read_known_ground(chosen["known"])
    chosen["leave_out"] = tuple(sorted(set(chosen["leave_out"])))
    settings = ImageSettings(fraction(error), smoothing, keep_all, method=method.value if method else None, **chosen)
    if output or picture:
        from fieldkit.output.save import check_destinations

        check_destinations(output, picture or (), given.inputs)
    read = warn_of(given) + (warn_of(earlier) if earlier else ())
    with progress_bar(tr("Inverting")) as progress:
        outcome = result_for(given, settings, name=name, since=earlier, progress=progress)
    show_result(
        outcome,
        given,
        as_json,
        warnings=read,
        folder=output,
        pictures=picture or (),
        boundary=place,
        details=details,
        slicing=slicing,
        style=changes,
    )


def forward(
    *source: Path,
    model: Path,
    output: Annotated[Path, OUTPUT],
    options: SourceOptions | None = None,
    as_json: JsonFlag = False,
) -> None:
    """Compute the readings that a model of layers and blocks would give on a surface line or over an area.

    With --line-electrodes 1, the sources are lines along strike, and readings are in V per A/m.

    Parameters
    ----------
    source
        A project or data files. Only the electrodes and the list of A, B, M, N are used; a survey that is only
        planned gives those of its plan.
    model
        A TOML file of layers and blocks.
    output
        The file to write. Its ending picks the format.
    """
    import numpy as np

    from fieldkit.workflows import steps

    warn_of(given := source_of(source, options))
    with progress_bar(tr("Solving")) as progress:
        simulated = steps.forward(given, model, output, progress)
    warn(simulated.warnings)
    apparent = simulated.apparent_resistivity[np.isfinite(simulated.apparent_resistivity)]
    rows: list[tuple[str, object]] = [(tr("Readings"), f"{len(simulated.readings):,}")]
    if apparent.size:
        rows.append((tr("Apparent resistivity"), span(apparent.min(), apparent.max(), "Ω·m")))
    show({"readings": len(simulated.readings), "file": output}, [*rows, (tr("Written"), output)], as_json)
