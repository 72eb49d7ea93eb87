import re
import zlib
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from numpy.testing import assert_allclose

from fieldkit import Curve, Notice, Soundings, Style, draw, invert_curve, save_picture, save_results
from fieldkit.ert.image import Fit
from tests.coded import codes, found
from tests.ert.slices import made

MM_A_POINT = 25.4 / 72


def words(figure):
    return " ".join(text.get_text() for text in figure.findobj(Text))


def colour_at(figure, *places):
    (canvas := FigureCanvasAgg(figure)).draw()
    columns, rows = figure.axes[0].transData.transform(places).astype(int).T
    return np.asarray(canvas.buffer_rgba())[-rows, columns] / 255


def mm_a_metre(axes):
    return np.diff(axes.transData.transform([(0, 0), (1, 1)]), axis=0)[0] / axes.figure.dpi * 25.4


@pytest.fixture(scope="module")
def soundings():
    spacing = np.geomspace(1, 30, 10)
    fit = invert_curve(Curve.schlumberger(spacing, spacing / 10, 100 / (1 + spacing / 5) + 20), layers=2)
    return Soundings(tuple(replace(fit, curve=replace(fit.curve, x=x, name=f"{x} m")) for x in (0.0, 10.0, 20.0)))


def test_a_value_gets_the_colour_that_the_limits_and_the_map_give_it(section):
    uniform = replace(section, resistivity=np.full_like(section.resistivity, 10**1.77))
    (colour,) = colour_at(draw(uniform, Style(range=(10, 100), colours="turbo")), (13, 119))
    assert_allclose(colour, colormaps["turbo"](0.77), atol=0.02)


def test_a_contour_lies_where_its_value_does(section):
    sloping = replace(section, resistivity=10 ** (section.centres[0] / 10))
    axes = draw(sloping, Style().changed(contour_levels=[10])).axes[0]
    (lines,) = (one for one in axes.collections if one.get_gid() == "contours")
    assert_allclose(np.vstack(lines.allsegs[0])[:, 0], 10, atol=0.05)


def test_ranges_and_clipping(section):
    figure = draw(section, Style(distance=(4, 20), depth=3, exaggeration=2))
    assert (figure.axes[0].get_xlim(), figure.axes[0].get_ylim()[0]) == ((4, 20), 117)
    assert np.divide(*mm_a_metre(figure.axes[0])) == pytest.approx(0.5)
    half_seen = replace(section, opacity=np.where(section.centres[1] > 118, 0.6, 0.4))
    faded, clipped = (colour_at(draw(half_seen, Style(clip=clip, depth=5)), (20, 119.5), (20, 116)) for clip in (0, 1))
    assert clipped[0].sum() < faded[0].sum() and faded[1].sum() < clipped[1].sum() == 4
    assert codes(draw(section, Style(distance=(100, 200))).notices) == ["style.off-the-line"]


def test_a_ruler_finds_the_scale_in_the_pdf(section, tmp_path):
    save_picture(section, tmp_path / "a.pdf", style=Style(paper="A3", scale=100, distance=(0, 25), caption=False))
    content = (tmp_path / "a.pdf").read_bytes()
    paper = np.array(re.search(rb"/MediaBox \[ 0 0 (\S+) (\S+)", content).groups(), float)
    assert_allclose(paper * MM_A_POINT, (420, 297), atol=0.01)
    page = zlib.decompress(re.search(rb"stream\n(.*?)endstream", content, re.S)[1])
    widths = {float(width) for width in re.findall(rb"(\S+)\s+\S+\s+re\s+W\s+n", page)}
    assert_allclose([width * MM_A_POINT for width in widths], 250, atol=0.01)


def test_what_does_not_fit_says_so_and_is_true_to_the_scale_that_it_states(section):
    figure = draw(section, Style(paper="A4", scale=50, caption=False))
    found(figure.notices, "style.needs-larger-paper", used=125, larger="A2")
    assert "1:125 on A4" in words(figure) and "not fit at 1:50" in words(figure)
    assert_allclose(mm_a_metre(figure.axes[0]), 8)


def test_quantities_get_a_sheet_each_before_the_scale_is_given_up(section, tmp_path):
    polarised, style, said = replace(section, phase=section.resistivity / 1e4), Style(paper="A3", scale=75, depth=9), []
    for name in ("a.pdf", "a.svg"):
        save_picture(polarised, tmp_path / name, style=style, warn=said.extend)
    assert b"/Count 2" in (tmp_path / "a.pdf").read_bytes()
    assert codes(said) == ["style.more-sheets"]
    assert tmp_path / "section-2.png" in save_results(replace(polarised, uncertainty=None), tmp_path, style=style)


def test_slices_cuts_and_stitched_layers_are_to_scale_too(soundings):
    style = Style(paper="A3", scale=500, exaggeration=2, depth=4)
    volume, line = draw(made.volume(), style), draw(soundings, style)
    assert_allclose(
        [mm_a_metre(axes) for axes in (volume.axes[0], volume.axes[-2], line.axes[0])], [(2, 2), (2, 4), (2, 4)]
    )


def test_every_figure_obeys_the_style_and_shows_users_text_as_it_is(section, soundings):
    style = Style(range=(3, 700), title=r"$\bad{ 5$", ends=(r"$\x$", "E"), paper="A4", portrait=True, contours=True)
    for result, picture in (
        (section, None),
        (section, "fit"),
        (made.volume(), None),
        (soundings, None),
        (soundings.fits[0], None),
    ):
        figure = draw(result, style, picture=picture)
        figure.draw_without_rendering()
        drawn = figure.get_tightbbox(FigureCanvasAgg(figure).get_renderer())
        assert_allclose(figure.get_size_inches() * 25.4, (210, 297))
        assert (drawn.min >= 0).all() and (drawn.max <= figure.get_size_inches()).all()
        assert style.title in words(figure)
        assert any(np.allclose(axes.get_xlim(), style.range) for axes in figure.axes)


def test_a_caution_stays_when_the_caption_goes(section):
    bare = Style(caption=False)
    fitted = Notice("ert.fitted", misfit="", cause=Notice("ert.explains-readings"), details=())
    good = replace(section, fit=Fit.FITTED, verdict=fitted)
    assert "readings" in words(draw(good)) and "readings" not in words(draw(good, bare))
    mirrored = Notice("ert.fitted", **{**fitted.values, "details": [Notice("buried.one-hole")]})
    for doubtful, caution in (
        (replace(good, fit=Fit.NOT_FITTED, verdict="Not fitted."), "Not fitted"),
        (replace(good, may_be_under_water=True), "under water"),
        (replace(good, verdict=mirrored), "One borehole"),
    ):
        assert caution in words(draw(doubtful, bare))
        assert caution in words(draw(doubtful, bare, axes=Figure().add_subplot()))


def test_results_draw_into_the_caller_s_axes(section, soundings):
    figure = Figure(figsize=(12, 8), layout="constrained")
    panels = figure.subplots(2, 2).ravel()
    for axes, result in zip(panels, (section, made.volume(), soundings, soundings.fits[0]), strict=True):
        assert draw(result, Style(range=(3, 700)), axes=axes) is figure
    figure.draw_without_rendering()
    assert_allclose([axes.get_xlim() for axes in figure.axes[3:]], [(3, 700)] * 4)
    assert np.divide(*mm_a_metre(panels[0])) == pytest.approx(1)
