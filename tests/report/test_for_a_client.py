import re
import shutil
from pathlib import Path

import pytest
from PIL import Image

import fieldkit
from fieldkit.notices import FrontEnd, Notice, worded
from fieldkit.output.report.blocks import Picture
from tests.coded import codes
from tests.report import pages


def test_the_authors_text_comes_before_the_results_and_quality_control_after(report, stored, tmp_path):
    (text := tmp_path / "text.md").write_text(f"# Findings\n\n- **Clay** to 4 m\n\n{pages.MARKUP} ![x](x.png)")
    Image.new("CMYK", (3000, 2000)).save(logo := tmp_path / "logo.jpg")
    page = report(stored(pages.line()), "--text", text, "--logo", logo, "--author", "Crew 2", "--client", "<i>Works")
    words = ["Client <i>Works", "Author Crew 2", "Findings Clay to 4 m", "Fitted", "Appendix", "Reciprocal pairs"]
    assert sorted(words, key=page.text.index) == words and page.pictures[0] == "Logo"
    assert "<b id=typed>" in page.text and "![x](x.png)" in page.text
    assert [tag for tag, _ in page.tags if tag in ("strong", "i")] == ["strong"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_plain_text_stays_as_it_was_typed(tmp_path, encoding):
    typed = "# Sondeo eléctrico en la cañada, *a 15 m* del río &amp; más allá"
    (text := tmp_path / "text.txt").write_bytes(f"{typed}\r\n\r\nConclusión".encode(encoding))
    fieldkit.report(pages.sounding(), tmp_path / "a.html", text=text, invert=False)
    assert f"{typed} Conclusión" in pages.Page(tmp_path / "a.html").text


@pytest.mark.parametrize(("flag", "code"), [("--logo", "report.not-a-logo"), ("--text", "report.not-text")])
def test_a_file_of_the_wrong_kind_is_named(cli, stored, tmp_path, flag, code):
    (wrong := tmp_path / "letter.docx").write_bytes(b"PK\x03\x04 and so on")
    finished = cli("report", stored(pages.sounding()), flag, wrong, "-o", tmp_path / "a.html")
    assert finished.status == 1 and code in codes(finished.notices) and not (tmp_path / "a.html").exists()


def test_a_client_is_told_the_finding_and_no_command(cli, report, stored):
    path = stored(pages.uniform_survey([(2 * x, 0, 0) for x in range(14)], pages.dipoles(14)))
    assert "--error" in cli("invert", path, "--error", 0.05, "--smoothing", 1000).out + cli("invert", path).err
    text = report(path).text
    assert "are assumed" in text and not re.search("--[a-z]|'fieldkit |the setting", text)


def test_a_reader_keeps_a_remedy_that_needs_no_program():
    assert "Do not use this image" in worded(Notice("ert.hard-contrast", contrast=1e5), FrontEnd.READER)
    assert worded(Notice("quality.errors-assumed", error=0.03), FrontEnd.READER).endswith("no reciprocals")


def test_the_map_and_the_sections_are_in_the_sites_style(cli, report, stored, monkeypatch):
    def placed(name, ohm_m, east, north):
        places = [(500_000 + east * (x - 9), 2_200_000 + north * (x - 9), 0) for x in range(0, 20, 2)]
        return pages.uniform_survey(places, pages.dipoles(10), name, ohm_m)

    path, figures, plain = stored(placed("a", 30, 0.8, 0.6), placed("b", 900, -0.6, 0.8)), {}, Picture.of

    def noting(figure, caption):
        figures.setdefault(caption, []).append(figure)
        return plain(figure, caption)

    monkeypatch.setattr(Picture, "of", noting)
    assert cli("style", path, "--survey", "b", "--title", "Dam crest").status == 0
    page = report(path, "--all-surveys", "--depth", 3)
    assert list(page.parts)[1:3] == ["Map", "Section"] and "disagree" in page.parts["Map"]
    sections = figures["Resistivity (Ω·m)"]
    (low, high), other = (figure.axes[-1].get_xlim() for figure in sections)
    assert (low, high) == other and low <= 30 and high >= 900
    assert [figure.texts[0].get_text() for figure in sections] == ["a", "Dam crest"]
    assert all(figure.axes[0].get_ylim()[0] == -3 for figure in sections) and fieldkit.style_for(path).depth == 3


def test_results_of_the_first_release_give_no_command_either(report, tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "released/format-1.sqlite", tmp_path / "old.fieldkit")
    text = report(path, "--all-surveys", "--no-invert").text
    assert "are assumed" in text and not re.search("--[a-z]", text) and str(tmp_path) not in text


def test_a_stored_series_has_a_chapter(cli, report, stored):
    places = [(2 * x, 0, 0) for x in range(10)]
    path = stored(
        *(pages.uniform_survey(places, pages.dipoles(10), name, ohm_m) for name, ohm_m in [("may", 100), ("june", 80)])
    )
    assert "Change" not in report(path, "--no-invert").parts
    assert cli("timelapse", path).status == 0
    page = report(path, "--no-invert")
    assert "The baseline is may." in page.text and "Change" in page.parts and "june" in page.parts["Dates"]


def test_one_name_picks_a_result_of_every_survey(cli, report, stored):
    path = stored(*map(pages.sounding, ["a", "b", "c"]))
    for survey, name in [("a", "final"), ("a", "trial"), ("b", "trial"), ("c", "Final")]:
        cli("sounding", path, "--survey", survey, "--layers", 1, "--name", name)
    done = cli("report", path, "--all-surveys", "--result", "final", "-o", path.with_suffix(".html"), "--json").json
    assert [(one["name"], len(one["verdicts"])) for one in done["surveys"]] == [("a", 2), ("c", 2)]
