"""A field day by keys at 80 × 24: in Spanish it shows no English, nothing is clipped, and the numbers are the same."""

from contextlib import chdir
from dataclasses import replace
from pathlib import Path

import numpy as np

from fieldkit import languages
from fieldkit.acquisition.events import State
from fieldkit.ert.section import Section
from fieldkit.labels import tr, translation_note
from fieldkit.project import Project
from fieldkit.quality.reasons import is_decision
from fieldkit.quality.selection_words import in_own_words
from fieldkit.ves.model import Soundings
from fieldkit_sim.console import SimulatedConsole
from tests.languages.reading import Reader, foreign_words
from tests.report.pages import Page
from tests.tui.driving import using
from tests.tui.test_sounding_screen import LINES, burst

# Of files, consoles and the like. A project keeps "section", the usual name of a result, in every language.
NAMES = "fieldkit sitio cerro perfil sim ridge speed max bad seed generic simulator html utc agi viridis section"


async def plan_and_connect(user):
    await user.look()
    await user.set(tr("Electrodes"), 16)
    await user.set(tr("Reciprocal %"), 100)
    await user.look()
    await user.open("s")
    await user.reply("sitio.fieldkit")
    await user.next_question()
    await user.reply("cerro")
    await user.until(lambda: user.app.workspace.has_survey)
    await user.look()
    await user.press("escape", "f3")
    await user.look()
    await user.set(tr("Options"), "speed=max&bad=7")
    await user.press("t")
    await user.look()
    await user.press("escape", "c")
    await user.agree()
    await user.until(lambda: user.app.workspace.project.contact_checks() and not user.app.runs.under_way)
    await user.look()


async def measure_and_invert(user):
    await user.press("escape", "f4")
    await user.look()
    await user.press("r")
    await user.agree()
    await user.agree()  # To measure in spite of the poor contact.
    await user.until(lambda: user.app.runs.status.state is State.COMPLETE and not user.app.runs.under_way)
    await user.look()
    await user.press("escape", "f5")
    await user.look()
    await user.open("x")
    await user.reply(in_own_words("electrode 7 and level 1"))
    await user.until(lambda: any(map(is_decision, user.app.workspace.project.survey().readings.rejected)))
    await user.look()
    await user.press("escape", "f6")
    await user.look()
    await user.open("s")
    await user.reply("perfil")
    await user.until(lambda: user.app.pane.outcome.name == "perfil")
    await user.look()


async def report(user):
    await user.open("escape", "ctrl+r")
    await user.open("s")
    await user.reply("sitio.html")
    await user.until(lambda: Path("sitio.html").exists())
    await user.look()


async def open_the_rest(user):
    dialogs = {
        "f2": ["w", "h", "k", "ctrl+o", "ctrl+l", "ctrl+n", "ctrl+e", "ctrl+g"],
        "f3": [],
        "f4": ["a", "g", "x", "d"],
        "f5": ["x", "b", "o", "d", "w"],
        "f6": ["o", "d", "e", "w", "x"],
        "f7": ["l", "o", "d"],
        "f8": ["i"],
        "f9": ["o", "r"],
    }
    for screen, keys in dialogs.items():
        await user.press("escape", screen)
        await user.look()
        if screen in ("f2", "f3"):
            await user.read_hints()
        await user.peek("f1", *keys)
        for _ in range({"f5": 5, "f6": 6, "f7": 2}.get(screen, 0)):
            await user.press("v")
            await user.look()
    await user.open("ctrl+g")
    await user.move_to(tr("Style"))
    await user.peek("enter")
    await user.open("f1")
    assert translation_note() in user.app.screen.text
    await user.press("escape", "ctrl+p")
    await user.sees(tr("Type the name of a command"), tr("Open a project or data files"))
    await user.press(*"qqq")
    await user.sees(tr("No command has this name"))
    await user.press("escape")


async def type_a_sounding(user):
    await user.press("escape", "f7")
    await user.look()
    await user.open("n")
    await user.reply("sev")
    await user.look()
    for line in LINES:
        burst(user, f"{line}\n")
    await user.sees(tr("{count:# reading|# readings}", count=len(LINES)))
    await user.look()
    await user.open("s")
    await user.reply("capas")
    await user.until(lambda: user.app.pane.outcome and user.app.pane.outcome.name == "capas")
    await user.look()
    await user.peek("d", "o", "f")


async def a_day(language, folder):
    folder.mkdir()
    with languages.speaking(language), chdir(folder):
        async with using() as plain_user:
            user = Reader(plain_user.pilot, NAMES)
            await plan_and_connect(user)
            await measure_and_invert(user)
            await report(user)
            if language != languages.ENGLISH:
                await open_the_rest(user)
            await type_a_sounding(user)
    return user.complaints


def stored(folder):
    with Project.open(folder / "sitio.fieldkit") as project:
        readings = project.survey("cerro").readings
        section = project.latest_result("cerro", Section)
        layers = project.latest_result("sev", Soundings).fits[0].layers
        numbers = readings.abmn, readings.resistance, section.resistivity, layers.resistivity, layers.thickness
        return numbers, [str(reason) for reason in readings.rejected]


async def test_the_day_in_spanish_is_whole_and_gives_the_same_numbers(tmp_path, monkeypatch):
    connect = SimulatedConsole.connect
    # Only a console that passes for a real one asks the safety question.
    monkeypatch.setattr(SimulatedConsole, "connect", lambda self: replace(connect(self), simulated=False))
    assert await a_day("es", tmp_path / "es") == []
    assert await a_day("en", tmp_path / "en") == []
    (numbers, reasons), (english_numbers, english_reasons) = stored(tmp_path / "es"), stored(tmp_path / "en")
    assert reasons == english_reasons and any(reasons)
    for ours, theirs in zip(numbers, english_numbers, strict=True):
        np.testing.assert_array_equal(ours, theirs)
    page = Page(tmp_path / "es/sitio.html")
    with languages.speaking("es"):
        assert foreign_words(" ".join([*page.parts, page.text, *page.pictures]), NAMES) == set()
        assert translation_note() in page.text and ("html", {"lang": "es"}) in page.tags
