from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from matplotlib.text import Text

import fieldkit
from fieldkit import Project, Style, style_for
from tests.batch.made import line_file
from tests.coded import codes


@pytest.fixture
def drawn(monkeypatch):
    """The limits of the colour bar and the words of each section that is saved."""
    sections = []

    def note(figure, path, **_):
        words = [text.get_text() for text in figure.findobj(Text)]
        if "Resistivity (Ω·m)" in words:
            sections.append((figure.axes[1].get_xlim(), " ".join(words)))
        path.touch()

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", note)
    return sections


@pytest.fixture
def site(tmp_path, section):
    with Project.open(tmp_path / "site.fieldkit", create=True) as project:
        for name, factor in (("north", 1), ("south", 30)):
            project.add_survey(fieldkit.read(line_file(tmp_path / f"{name}.ohm", factor)), name)
            project.store_result(name, replace(section, resistivity=factor * section.resistivity))
    return project.path


def test_lines_of_a_site_share_a_scale_unless_told_otherwise(site, section):
    low, high = section.colour_range
    shared = style_for(site, "north")
    assert shared.range == style_for(site, "south").range == pytest.approx((low, 30 * high))
    assert style_for(site, "north", shared_range=False).range is None
    assert style_for(site, "north", range=(1, 2)).range == (1, 2)
    with Project.open(site) as project:
        project.set_style(shared)
        assert project.style() == Style()


def test_a_project_remembers_what_a_command_was_given(site, cli, drawn, tmp_path):
    def picture(survey, *options):
        return cli(
            "results", site, "--survey", survey, "--result", "section", "--picture", tmp_path / "a.png", *options
        )

    finished = picture("north", "--range", 5, 50, "--title", "Crest", "--paper", "a4", "--scale", 10, "--json")
    assert {"style.needs-larger-paper", "style.fits-no-paper"} & {one["code"] for one in finished.json["notices"]}
    with Project.open(site) as project:
        project.reject("south", [0], "a test")
    assert "workflows.stale" in codes(picture("south", "--no-caption").notices)
    picture("north")
    assert [limits for limits, _ in drawn] == [pytest.approx((5, 50))] * 3
    assert [("Crest" in words, "Out of date" in words) for _, words in drawn] == [(1, 0), (0, 1), (1, 0)]


def test_a_wrong_style_is_refused_before_the_work(site, cli):
    before = site.read_bytes()
    assert cli("invert", site, "--range", 50, 5).status == 2
    assert site.read_bytes() == before


def test_lines_of_a_batch_share_a_scale(drawn, tmp_path):
    files = [line_file(tmp_path / f"{name}.ohm", value) for name, value in (("low", 10), ("high", 1000))]
    with ThreadPoolExecutor(1) as here:
        fieldkit.invert_many(*files, output=tmp_path / "out", executor=here, style=Style(title="Farm"))
    (first, low), (second, high) = drawn
    assert first == second and first[0] < 10 and first[1] > 1000
    assert "Farm: low" in low + high and "Farm: high" in low + high
