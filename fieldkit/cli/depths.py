"""The commands that read a result further: `depths` and `compare`."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from fieldkit.cli.output import OUTPUT, JsonFlag, Rows, show, warn, written_rows
from fieldkit.cli.results import SliceOptions, slicing_of
from fieldkit.cli.source import SourceOptions, source_of, warn_of
from fieldkit.cli.style import StyleOptions, chosen_style, style_changes
from fieldkit.errors import UsageError
from fieldkit.labels import tr
from fieldkit.notices import Notice
from fieldkit.wording import percent, rounded

if TYPE_CHECKING:
    from fieldkit.ert.depths import Columns, DepthProfile


def depths(
    *source: Path,
    at: Annotated[list[str] | None, Parameter(allow_leading_hyphen=True)] = None,
    contour: list[float] | None = None,
    result: str | None = None,
    output: Annotated[Path | None, OUTPUT] = None,
    picture: list[Path] | None = None,
    options: SourceOptions | None = None,
    style: StyleOptions | None = None,
    as_json: JsonFlag = False,
) -> None:
    """Give resistivity against depth at some places, beside any borehole, or the depth of a contour everywhere.

    Parameters
    ----------
    source
        A project, whose latest section or volume is read, or data files, which are inverted.
    at
        Metres along the line, or X,Y, or the name of a borehole. May be repeated. By default, at every borehole.
    contour
        A resistivity in Ω·m, whose depth is wanted. May be repeated.
    result
        The name of a stored result.
    output
        A folder for profiles.csv, profiles.png and contours.csv.
    picture
        Save the profiles as a .png, .svg or .pdf file. May be repeated.
    """
    from fieldkit import limits
    from fieldkit.output.placed_truth import truth_notices
    from fieldkit.output.save_depths import DEPTH_FILES, check_places, save_depths
    from fieldkit.workflows.depths import borehole_profiles, contour_depths, depth_profile, image_for
    from fieldkit.workflows.styling import survey_of

    limits.PROFILES.check(max(len(at or ()), len(contour or ())))
    changes, given, pictures = style_changes(style), source_of(source, options), picture or []
    inputs = (*given.inputs, *filter(None, [style.log if style else None]))
    check_places(output, DEPTH_FILES, pictures, inputs)
    warn(read := warn_of(given))
    image = (outcome := image_for(given, result)).result
    look = chosen_style(changes, given, survey_of(given), [image])
    look = replace(look, cautions=outcome.warnings)
    profiles = [depth_profile(image, place, look.truth) for place in at or ()]
    warnings = [*read, *outcome.warnings, *(warning for one in profiles for warning in one.warnings)]
    if not at and (pictures or not contour):
        profiles = borehole_profiles(image, look.truth)
        warn(warnings := [*warnings, *truth_notices(look.truth, image)])
        if not profiles:
            raise UsageError(Notice("truth.nothing-asked"))
    contours = {value: contour_depths(image, value) for value in contour or ()}
    low, high = image.resolved_range
    unseen = [value for value, table in contours.items() if not table["crossing"].any()]
    warnings += [Notice("truth.never-passed", resistivity=value, low=low, high=high) for value in unseen]
    warn(warnings := warnings + [image.verdict] * (not image.fitted))
    written = save_depths(profiles, list(contours.values()), output, pictures, look)
    values = {
        "profiles": [
            {"name": one.name, "investigation_depth": one.investigation_depth} | one.table() for one in profiles
        ],
        "contours": list(contours.values()),
    }
    tables: list[Rows] = [
        *(list(_profile_rows(one)) for one in profiles),
        *(_contour_rows(*one, not output) for one in contours.items()),
    ]
    if as_json:
        show(values | {"result": outcome.name, "warnings": warnings, "files": written}, (), as_json)
        return
    for number, rows in enumerate(filter(None, [*tables, written_rows(written)])):
        show({}, [(), *rows] if number else rows, as_json)


def _profile_rows(profile: "DepthProfile") -> Iterator[tuple[object, ...]]:
    table = profile.table()
    yield (tr("At {place}", place=profile.name),)
    yield tr("Depth (m)"), "Ω·m", tr("Range (Ω·m)"), profile.log.name if profile.log else ""
    for row in range(max(1, int(table["resolved"].sum()))):
        low, high = profile.bounds[:, row]
        span = tr("{low:rounded2} to {high:rounded2}", low=low, high=high) if low > 0 else "–"
        yield f"{profile.depth[row]:.2f}", rounded(profile.resistivity[row]), span, table["unit"][row]


def _contour_rows(value: float, table: "Columns", in_full: bool) -> Rows:
    """Print the crossings that are resolved; those of a volume, or those that go to a file, only in sum."""
    seen = table["resolved"] == 1
    heading = [(tr("Depth of {value:g} Ω·m", value=value),)]
    if not seen.any():
        return [*heading, (tr("Not found in the resolved ground"),)]
    if "y" in table or not in_full:
        first = table["depth"][seen & (table["crossing"] == 1)]
        words = tr(
            "First reached at a depth of {least:.1f} to {most:.1f} m, under {count:,} of {columns:,} columns of cells",
            least=min(first, default=0),
            most=max(first, default=0),
            count=len(first),
            columns=int((table["crossing"] <= 1).sum()),
        )
        return [*heading, (words,)]
    names = ("x", "depth", "z", "shallowest", "deepest")
    rows = [
        (*("–" if cell != cell else f"{cell:.1f}" for cell in cells), tr("rises") if rises else tr("falls"))
        for *cells, rises in zip(*(table[name][seen] for name in (*names, "rises")), strict=True)
    ]
    titles = "x (m)", tr("Depth (m)"), "z (m)", tr("Shallowest"), tr("Deepest"), tr("Resistivity")
    return [*heading, titles, *rows]


def compare(
    first: Path,
    second: Path | None = None,
    /,
    *,
    result: str | None = None,
    with_result: str | None = None,
    with_survey: str | None = None,
    output: Annotated[Path | None, OUTPUT] = None,
    picture: list[Path] | None = None,
    options: SourceOptions | None = None,
    slices: SliceOptions | None = None,
    style: StyleOptions | None = None,
    as_json: JsonFlag = False,
) -> None:
    """Show two sections or two volumes on one scale, and the second against the first. No result is stored.

    Parameters
    ----------
    first
        A project, or a data file, which is inverted.
    second
        The same for the second result. By default it is of the same project.
    result
        The name of the first stored result.
    with_result
        That of the second.
    with_survey
        The survey of the second, as --survey is that of the first.
    output
        A folder for difference.csv and comparison.png.
    picture
        Save the picture as a .png, .svg or .pdf file. May be repeated.
    """
    from fieldkit.output.save import DIFFERENCE_FILES, save_picture, save_results
    from fieldkit.output.save_depths import check_places
    from fieldkit.workflows.comparing import compare_sources

    changes, one, pictures = style_changes(style), source_of([first], options), picture or []
    slicing = slicing_of(slices, output or pictures)
    other = replace(one, origin=(second or first,), survey=with_survey) if second or with_survey else None
    inputs = (*one.inputs, *filter(None, [second, style.log if style else None]))
    check_places(output, DIFFERENCE_FILES, pictures, inputs)
    read = [warning for each in (one, other) if other and each and not each.is_project for warning in warn_of(each)]
    found = compare_sources(one, other, (result, with_result))
    images = found.first, found.second
    warnings = [*read, *found.warnings, *slicing.warnings(found.first)]
    warnings += [
        Notice("common.about", subject=name, message=image.verdict)
        for name, image in zip(found.names, images, strict=True)
        if not image.fitted
    ]
    look = chosen_style(changes, one, results=images)
    where: dict[str, Any] = {
        "slice_depths": slicing.depths,
        "slice_elevations": slicing.elevations,
        "cuts": slicing.cuts,
    }
    where |= {"style": look, "warn": warnings.extend}
    written = [*(save_results(found, output, **where) if output else ()), *pictures]
    for path in pictures:
        save_picture(found, path, **where)
    warn(warnings := list(dict.fromkeys(warnings)))
    share = found.share_beyond_uncertainty
    values = {
        "first": found.names[0],
        "second": found.names[1],
        "chi2": [image.chi2 for image in images],
        "mean_difference_percent": found.mean_percent,
        "rms_factor": found.rms_factor,
        "share_beyond_uncertainty": share,
        "warnings": warnings,
        "files": written,
    }
    rows = [
        (tr("First"), f"{found.names[0]} (χ² {rounded(found.first.chi2)})"),
        (tr("Second"), f"{found.names[1]} (χ² {rounded(found.second.chi2)})"),
        (tr("Mean difference"), f"{found.mean_percent:+.1f} %"),
        (tr("RMS factor"), f"{found.rms_factor:.2f}"),
    ]
    if share is not None:
        rows.append((tr("Beyond uncertainty"), tr("{share} of the ground that both resolve", share=percent(share))))
    show(values, [*rows, *written_rows(written)], as_json)
