"""Any result as a Matplotlib figure, or drawn into the caller's axes."""

import textwrap
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fieldkit.errors import InputError, UsageError
from fieldkit.ert.section import Section
from fieldkit.ert.slicing import Numbers, Slicing
from fieldkit.ert.volume import Slice, Volume
from fieldkit.labels import tr
from fieldkit.notices import Notice
from fieldkit.output.figures.cautions import image_words, layer_cautions
from fieldkit.output.figures.colours import number_bar
from fieldkit.output.figures.page import PageWords
from fieldkit.output.figures.scales import exaggeration_words
from fieldkit.output.figures.truth import TruthKey
from fieldkit.output.placed_truth import placed_on
from fieldkit.style import Style
from fieldkit.wording import printable


def draw(
    result: object,
    style: Style | None = None,
    *,
    picture: str | None = None,
    axes: Axes | None = None,
    slice_depths: Numbers = (),
    slice_elevations: Numbers = (),
    cuts: Iterable[Numbers] = (),
) -> Figure:
    """Draw a result or a plan, and return the Matplotlib figure, to change or to save. No window opens.

    Parameters
    ----------
    result
        Any result, a plan, or one `Slice` of a volume.
    style
        How it looks. `style_for` gives that of a site.
    picture
        fit or uncertainty, in place of the main picture of a section. A volume has only the second,
        and a time-lapse series has electrodes.
    axes
        Draw into these, with a colour bar and any caution: a section's resistivity, a slice, a volume's first chosen
        slice or cut, a sounding's layers, or the layers along a line. Paper, scale and caption are then the caller's.
    slice_depths, slice_elevations, cuts
        As for `save_picture`.

    Returns
    -------
    matplotlib.figure.Figure
        A new one, whose first axes hold the first panel, or that of `axes`. If it takes several sheets of the style's
        paper, this is the first, and its `further` holds the others.

    Examples
    --------
    >>> import fieldkit
    >>> section = fieldkit.invert(fieldkit.read("line.dat"))  # doctest: +SKIP
    >>> figure = fieldkit.draw(section, fieldkit.Style(range=(10, 1000), contours=True))  # doctest: +SKIP
    >>> figure.axes[0].axvline(25)  # doctest: +SKIP
    """
    slicing, style = Slicing.of(slice_depths, slice_elevations, cuts), style or Style()
    if axes is not None and picture is not None:
        raise UsageError(Notice("style.needs-whole-figure"))
    if axes is None and isinstance(result, Slice):
        axes = Figure(figsize=(8, 6), layout="constrained").add_subplot()
    if axes is not None:
        _draw_into(axes, result, slicing, style)
        return axes.figure.figure
    if picture is None:
        return main_picture(result, slicing, style)
    if picture not in (others := _other_pictures(result, slicing)):
        raise UsageError(Notice("style.no-such-picture", text=picture, choices=[*others, "None"]))
    return others[picture](style)


def main_picture(result: object, slicing: Slicing | None = None, style: Style | None = None) -> Figure:
    if isinstance(result, Section | Volume):
        from fieldkit.output.figures import section, slices

        if isinstance(result, Section):
            return section.draw_section(result, style)
        return slices.draw_slices(result, slicing, style)
    from fieldkit.cole_cole.study import JointResult
    from fieldkit.cole_cole.survey_decays import SurveyDecays
    from fieldkit.ert.depths import DepthProfile
    from fieldkit.ert.difference import Difference
    from fieldkit.ert.timelapse.series import TimeLapse
    from fieldkit.output.figures import comparison, joint, plan, profiles, pseudosections, sounding, stitched, timelapse
    from fieldkit.planning.plan import Plan
    from fieldkit.survey.focused import FocusedValues
    from fieldkit.ves.model import LayeredFit, Soundings

    match result:
        case (LayeredFit() as fit) | Soundings(fits=[fit]):
            return sounding.draw_sounding(fit, style)
        case Soundings():
            return stitched.draw_stitched(_line_of(result.fits), "", style, layer_cautions(result.fits))
        case FocusedValues():
            return pseudosections.draw_pseudosections(result, style)
        case JointResult():
            return joint.draw_layers(result, style)
        case SurveyDecays():
            return joint.draw_decays(result, style)
        case Difference():
            return comparison.draw_difference(result, slicing, style)
        case DepthProfile():
            return profiles.draw_profiles([result], style)
        case TimeLapse():
            return timelapse.draw_changes(result, style, slicing=slicing)
        case Plan():
            return plan.draw_plan(result)
    raise TypeError(f"a {type(result).__name__} has no picture")


def _line_of(fits: Sequence[Any]) -> Any:
    from fieldkit.ves.stitching import stitch

    if (line := stitch(fits)) is None:
        raise InputError(Notice("output.soundings-not-in-line"))
    return line


def _other_pictures(result: object, slicing: Slicing) -> dict[str, Callable[[Style], Figure]]:
    from fieldkit.ert.timelapse.series import TimeLapse
    from fieldkit.output.figures import fit, histories, section, slices

    pictures: dict[str, Callable[[Style], Figure]] = {}
    if isinstance(result, Section):
        pictures["fit"] = partial(fit.draw_fit, result, "resistivity")
        pictures |= {f"fit_{name}": partial(fit.draw_fit, result, name) for name in fit.fitted_ip(result)}
    if isinstance(result, TimeLapse):
        pictures["electrodes"] = partial(histories.draw_electrode_quality, result)
    if isinstance(result, Section) and result.uncertainty is not None:
        pictures["uncertainty"] = partial(section.draw_uncertainty, result)
    if isinstance(result, Volume) and result.uncertainty is not None:
        pictures["uncertainty"] = partial(slices.draw_slice_uncertainty, result, slicing)
    return pictures


def _draw_into(axes: Axes, result: object, slicing: Slicing, style: Style) -> None:
    from fieldkit.output.figures import section, slices, sounding, stitched
    from fieldkit.ves.model import LayeredFit, Soundings

    if isinstance(result, Volume):
        drawn, is_cut = slicing.through(result), slicing.cuts and not (slicing.depths or slicing.elevations)
        result = drawn.cuts[0] if is_cut else drawn.slices[0] if slicing else result.layer(result.main_anomaly[2])
    scale, stretch = None, style.exaggeration or 1
    match result:
        case Section():
            scale, cautions = section.draw_section_into(axes, result, style).scale, image_words(result)[1]
        case Slice():
            scale, cautions = slices.draw_slice_into(axes, result, style).scale, image_words(result.volume)[1]
            stretch = 1 if result.distance is None else stretch
        case (LayeredFit() as fit) | Soundings(fits=[fit]):
            sounding.draw_sounding_into(axes, fit, style)
            cautions, stretch = layer_cautions([fit]), 1
        case Soundings():
            scale, cautions = stitched.draw_layers_into(axes, _line_of(result.fits), style), layer_cautions(result.fits)
        case _:
            raise UsageError(Notice("style.needs-whole-figure"))
    TruthKey(placed_on(style.truth, result)).draw_inside(axes)
    if scale:
        axes.set_aspect(stretch)
        place: dict[str, Any] = {"ax": axes, "location": "bottom", "shrink": 0.7, "aspect": 35}
        number_bar(axes.figure.colorbar(scale, **place, extend="both", label=tr("Resistivity (Ω·m)")))
    inches = max(axes.bbox.width / axes.figure.dpi, 2)
    if style.title:
        title = textwrap.fill(printable(style.title), int(8 * inches))
        axes.set_title(title, fontweight="bold", pad=16, parse_math=False, usetex=False)
    # Inside the axes, since what lies around them is the caller's.
    words = PageWords("", (), style, cautions, [exaggeration_words(stretch)] * (stretch != 1), inches)
    for number, (line, colour) in enumerate(reversed(words.under)):
        text = axes.annotate(line, (0, 0), (4, 4 + 10 * number), axes.transAxes, "offset points", zorder=10)
        text.set(color=colour, fontsize=7, parse_math=False, usetex=False, in_layout=False)
        text.set_bbox({"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1})
