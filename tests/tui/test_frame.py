import threading
from pathlib import Path

import pytest
from textual import events

from fieldkit.formats.reading import read
from fieldkit.tui.app import PANES
from fieldkit.tui.screens import connect
from fieldkit.tui.screens.plan import PlanPane
from tests.tui.driving import using

READINGS = "4\n#x z\n0 0\n1 0\n2 0\n3 0\n2\n#a b m n r\n1 4 2 3 10\n2 3 1 4 10.1\n"


@pytest.mark.parametrize("title", PANES)
async def test_an_empty_screen_says_what_to_do_and_has_help(title):
    async with using() as user:
        await user.press(PANES[title].lower())
        await user.until(lambda: user.app.current == title and user.app.pane.settled)
        await user.until(
            lambda: any(hint in user.screen for hint in ("(F2)", "(F4)", "(Ctrl-O)", "Press ", "S to store"))
        )
        await user.press("f1")
        await user.sees(" ".join(user.app.pane.HELP.split()[:6]))


async def test_a_file_is_opened_checked_and_exported():
    Path("[red]line.ohm").write_text(READINGS)
    async with using() as user:
        await user.press("ctrl+o")
        await user.answer("A project, or data files", "nothing.ohm")
        await user.answer("There is no file nothing.ohm", "[red]line.ohm")
        await user.sees("[red]line")
        await user.press("escape")
        await user.sees("1 pair, median error 0.995 %")
        await user.press("ctrl+e")
        await user.choose("fieldkit CSV")
        await user.answer("The file to write", "out.csv")
        await user.sees("Written to")
    assert read("out.csv").readings.resistance.tolist() == [10, 10.1]


async def test_a_bad_file_is_one_message():
    Path("bad.ohm").write_text(READINGS.replace("1 4 2 3", "1 9 2 3"))
    async with using() as user:
        await user.press("ctrl+o")
        await user.answer("A project, or data files", "bad.ohm")
        await user.sees("bad.ohm, line 9", "nothing open")


async def test_keys_work_while_the_drivers_load(monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(connect, "driver_summaries", lambda: {"sim": "Practice" if release.wait(20) else "Too late"})
    async with using() as user:
        await user.press("f3")
        await user.sees("Driver")
        await user.press("f4")
        await user.sees("nothing to measure")
        release.set()
        await user.press("f3")
        await user.sees("Practice")


async def test_keys_work_while_a_screen_is_busy(monkeypatch):
    release, prepare = threading.Event(), PlanPane.prepare
    monkeypatch.setattr(PlanPane, "prepare", lambda self: release.wait(60) and prepare(self))
    async with using() as user:
        await user.sees("Designing")
        await user.press("f4")
        await user.sees("nothing to measure")
        release.set()


async def test_a_key_that_bounces_closes_only_its_own_dialog():
    async with using() as user:
        await user.press("enter")
        await user.sees("coordinate file")
        for _ in range(3):
            user.app.post_message(events.Key("enter", "\r"))
        await user.until(lambda: len(user.app.screen_stack) == 1)
        await user.press("f4")
        await user.sees("nothing to measure")


async def test_the_palette_finds_a_command_and_the_theme_changes():
    async with using() as user:
        await user.press("ctrl+p", *"theme")
        await user.sees("Switch between dark and daylight")
        await user.until(lambda: "Store plan (S)" not in user.screen)
        await user.press("enter")
        await user.until(lambda: user.app.theme == "daylight")
