"""A field day by keys at 80 × 24: in Spanish it shows no English, nothing is clipped, and the numbers are the same."""

from contextlib import chdir
from pathlib import Path

from fieldkit import languages
from fieldkit.acquisition.events import State
from fieldkit.labels import tr, translation_note
from tests.languages.reading import Reader
from tests.tui.driving import using
from tests.tui.test_sounding_screen import LINES

NAMES = "fieldkit sitio cerro perfil sim ridge speed max bad seed generic simulator html utc"


async def plan_and_connect(user, everything):
    await user.look()
    await user.set(tr("Electrodes"), 16)
    await user.set(tr("Reciprocal %"), 100)
    await user.look()
    await user.open("s")
    await user.open(*await typed(user, "sitio.fieldkit"))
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


async def typed(user, text):
    await user.press("end", "ctrl+u")
    user.app.focused.insert_text_at_cursor(text)
    return ["enter"]


async def measure_and_invert(user):
    await user.press("escape", "f4")
    await user.look()
    await user.press("r")
    await user.agree()
    await user.agree()  # To measure in spite of the poor contact.
    await user.until(lambda: user.app.runs.status.state is State.COMPLETE and not user.app.runs.under_way)
    await user.look()
    for key in ("f5", "f6"):
        await user.press("escape", key)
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
    await user.sees(tr("Type the name of a command"), tr("Write the report"))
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
        await user.press(*line.replace(" ", "\0").replace("\0", " "), "enter")
    await user.sees(tr("{count:# reading|# readings}", count=len(LINES)))
    await user.look()


async def a_day(language, folder):
    folder.mkdir()
    with languages.speaking(language), chdir(folder):
        async with using() as plain_user:
            user = Reader(plain_user.pilot, NAMES)
            await plan_and_connect(user, True)
            await measure_and_invert(user)
            await report(user)
            if language != languages.ENGLISH:
                await open_the_rest(user)
            await type_a_sounding(user)
    return user.complaints
