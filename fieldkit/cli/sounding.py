"""The commands for layered ground: `sounding` and `focus`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

from fieldkit.cli.output import OUTPUT, JsonFlag, NameOption, progress_bar, show, warn, written_rows
from fieldkit.cli.results import show_result
from fieldkit.cli.source import SourceOptions, fraction, source_of, warn_of
from fieldkit.cli.style import StyleOptions, chosen_style, style_changes
from fieldkit.errors import UsageError
from fieldkit.labels import span, tr
from fieldkit.notices import Notice

if TYPE_CHECKING:
    from fieldkit.survey.focused import FocusedValues
    from fieldkit.ves.annealing_settings import AnnealingSettings


@Parameter(name="*", group="Annealing")
@dataclass(frozen=True)
class AnnealingOptions:
    """How to anneal.

    Parameters
    ----------
    published
        Search as López González (2019) does: smoothed curves, independent trials, and the last accepted model.
    trials
        Trials for each stage: 5000 by default, or 10000 as published.
    bounds
        How far resistivity, chargeability and thickness may move from the start, in per cent, such as 50,50,30. By
        default a factor of ten, or 50 % as published.
    good_enough
        Keep the start if it fits within this many per cent: 0 by default, or 5 as published.
    seed
        Picks the random trials. The same seed gives the same layers.
    """

    published: bool = False
    trials: int | None = None
    bounds: str | None = None
    good_enough: float | None = None
    seed: int = 0

    def settings(self, method: str) -> "AnnealingSettings | None":
        from fieldkit.ves.annealing_settings import AnnealingSettings

        given = [name for name, value in vars(self).items() if value != getattr(AnnealingOptions, name)]
        if given and method != "anneal":
            raise UsageError(Notice("cli.needs-annealing", name=given[0]))
        if method != "anneal":
            return None
        return AnnealingSettings(
            self.published, self.trials, bounds=self._shares(), good_enough=self.good_enough, seed=self.seed
        )

    def _shares(self) -> tuple[float, float, float] | None:
        if self.bounds is None:
            return None
        try:
            shares = [float(word) / 100 for word in self.bounds.replace("%", " ").replace(",", " ").split()]
            resistivity, chargeability, thickness = shares * 3 if len(shares) == 1 else shares
        except ValueError:
            raise UsageError(Notice("cli.bad-shares", text=self.bounds)) from None
        return resistivity, chargeability, thickness


def sounding(
    *source: Path,
    layers: int | None = None,
    method: Literal["auto", "kernel", "anneal", "smooth"] = "auto",
    start: Path | None = None,
    filter: str | None = None,
    focused: bool = False,
    at: Annotated[list[float] | None, Parameter(allow_leading_hyphen=True)] = None,
    stations: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None,
    error: float | None = None,
    fix: list[str] | None = None,
    segments: Literal["auto", "join", "keep"] = "auto",
    keep_all: bool = False,
    no_terrain: bool = False,
    output: Annotated[Path | None, OUTPUT] = None,
    name: NameOption = None,
    annealing: AnnealingOptions | None = None,
    options: SourceOptions | None = None,
    as_json: JsonFlag = False,
    style: StyleOptions | None = None,
) -> None:
    """Find the layers under a sounding, or under the stations of a line, and say how well they are known.

    Parameters
    ----------
    source
        A project, which also keeps the result, data files, or one seven-position file of focused values.
    layers
        How many layers, with the basement. By default the readings decide.
    method
        auto searches for layers with no start model. kernel finds them on the resistivity transform first. anneal
        searches at random about a start. smooth gives many thin layers.
    start
        A model file with the layers to start from. Without it, anneal starts from a seven-position file's own model,
        or from the automatic fit.
    filter
        How kernel gets the transform. smooth, the default, takes it from a smooth fit. fourier and wiener are linear
        filters for Schlumberger and Wenner curves. Add samples per decade and weights as in fourier-6-64.
    focused
        Invert the focused-source values of a dipole-dipole line, in place of its readings.
    at
        The place of a station on a line, in metres. May be repeated. By default every electrode is a station.
    stations
        A range of stations in metres: 10:50 for all of them, or 10:50:2 for one every 2 m. Commas separate ranges.
    error
        The error of every reading in per cent, in place of every other estimate.
    fix
        A value to keep, such as thickness1=3, resistivity2=20, or depth2=15 for the base of layer 2. May be repeated.
    segments
        Whether to shift the MN segments of a curve together. auto does if it jumps by more than its errors.
    keep_all
        Skip the rejection rules and fit blunders too. Only what cannot be inverted is left out.
    no_terrain
        Use the geometric factors of straight distances, whatever the shape of the ground.
    output
        A folder for the pictures, and for tables of the layers, the fit and its cost history.
    """
    from fieldkit.ves.fixing import parse_fixed
    from fieldkit.workflows.results import result_for
    from fieldkit.workflows.settings import SoundingSettings, StartLayers

    given, annealing = source_of(source, options), annealing or AnnealingOptions()
    changes = style_changes(style)
    settings = SoundingSettings(
        layers,
        method,
        at=at or (),
        error=fraction(error),
        fixed=parse_fixed(fix or ()),
        join={"join": True, "keep": False}.get(segments),
        keep_all=keep_all,
        terrain=not no_terrain,
        focused=focused,
        annealing=annealing.settings(method),
        start=StartLayers.read(start) if start else None,
        filter=filter,
        stations=stations,
    )
    if output:
        from fieldkit.output.save import check_destinations

        check_destinations(output, inputs=given.inputs, layers=True)
    read = warn_of(given, or_focused=True)
    with progress_bar(tr("Inverting")) as progress:
        outcome = result_for(given, settings, name=name, progress=progress)
    show_result(outcome, given, as_json, warnings=read, folder=output, style=changes)


def focus(
    *source: Path,
    output: Annotated[Path | None, OUTPUT] = None,
    picture: list[Path] | None = None,
    error: float | None = None,
    keep_all: bool = False,
    no_terrain: bool = False,
    smooth: Literal["none", "levels", "both"] = "none",
    options: SourceOptions | None = None,
    as_json: JsonFlag = False,
    style: StyleOptions | None = None,
) -> None:
    """Combine the dipole-dipole readings of a line into focused-source values.

    Parameters
    ----------
    source
        A project, data files, or one seven-position file.
    output
        A CSV file with a row for each station and level.
    picture
        Save pseudosections by channel, by source and focused as a .png, .svg or .pdf file. May be repeated.
    error
        The error of every reading in per cent, in place of every other estimate. That of a focused value is larger.
    keep_all
        Skip the rejection rules, and leave out only what cannot be used.
    no_terrain
        Use the geometric factors of straight distances, whatever the shape of the ground.
    smooth
        Smooth the values down the levels, or both down the levels and along the line.
    """
    from fieldkit.formats.csv_output import write_csv
    from fieldkit.formats.output_file import protect_inputs
    from fieldkit.output.tables.layers import focused_columns
    from fieldkit.workflows.steps import focused_values
    from fieldkit.workflows.styling import survey_of

    given, pictures, changes = source_of(source, options), picture or [], style_changes(style)
    protect_inputs(output, *given.inputs)
    if output and output.suffix.lower() in (".png", ".svg", ".pdf", ".xlsx"):
        raise UsageError(Notice("cli.table-is-no-picture", path=output))
    if pictures:
        from fieldkit.output.save import check_destinations, save_picture

        check_destinations(None, pictures)
    warn_of(given, or_focused=True)
    values = focused_values(given, fraction(error), keep_all, not no_terrain, smooth)
    warn(values.warnings)
    if pictures or changes:
        drawn_in = chosen_style(changes, given, survey_of(given))
        for path in pictures:
            save_picture(values, path, style=drawn_in, warn=warn)
    if output:
        write_csv(output, focused_columns(values))
    files = [*filter(None, [output]), *pictures]
    counts = {"stations": len(values.stations), "values": len(values)}
    show({**counts, "warnings": values.warnings, "files": files}, _rows(values) + written_rows(files), as_json)


def _rows(values: "FocusedValues") -> list[tuple[str, object]]:
    import numpy as np

    rows: list[tuple[str, object]] = [
        (
            tr("Stations"),
            tr("{count:,}, from {span}", count=len(values.stations), span=span(values.x.min(), values.x.max(), "m", 5)),
        ),
        (tr("Values"), f"{len(values):,}"),
    ]
    for label, column, unit in (
        (tr("Depth"), values.depth, "m"),
        (tr("Resistivity"), values.resistivity, "Ω·m"),
        (tr("Chargeability"), 1000 * values.chargeability, "mV/V"),
    ):
        if (known := column[np.isfinite(column)]).size:
            rows.append((label, span(known.min(), known.max(), unit)))
    for label, column in ((tr("Error"), values.error), (tr("Asymmetry"), np.abs(values.asymmetry).round(6))):
        if (known := column[np.isfinite(column)]).size:
            rows.append(
                (
                    label,
                    tr("{median:percent} typically, {most:percent} at most", median=np.median(known), most=known.max()),
                )
            )
    return rows
