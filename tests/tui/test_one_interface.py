from importlib import import_module

import pytest

from fieldkit.formats.sequences.reading import read_sequence
from fieldkit.project import Project
from fieldkit.tui.app import PANES
from fieldkit.tui.key_words import in_keys
from fieldkit.tui.workspace import Workspace
from tests.tui.driving import using


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("if that is true, give --spacing 2.5.", "If that is true, give 2.5 m as the true spacing (F2, H)."),
        ("They agree. --shift 2=-24 mends that.", "They agree. A shift of file 2 by -24 m (F2, H) mends that."),
        ("Try --error 3.1.", "Try an error of 3.1 % (E)."),
        ("those of --array ring would", "Those of the ring array would."),
        ("give --columns error", "Give --columns error. Words that start with -- are for the command line."),
        ("my--error.csv is empty", "my--error.csv is empty."),
    ],
)
def test_messages_name_keys(message, shown):
    assert in_keys(message) == shown


def test_a_letter_has_one_meaning_on_every_screen():
    labels = {}
    for title in PANES:
        for binding in getattr(import_module(f"fieldkit.tui.screens.{title.lower()}"), f"{title}Pane").BINDINGS:
            if binding.show:
                assert binding.tooltip
                labels.setdefault(binding.key_display, set()).add(binding.description.split()[0])
    assert {key: words for key, words in labels.items() if len(words) > 1} == {"X": {"Leave", "Reject"}}


async def test_a_stored_plan_is_not_mistaken_for_the_one_on_the_screen(planned):
    async with using(planned()) as user:
        await user.press("f2")
        await user.sees("This is a new plan")
        await user.press("w")
        await user.choose("The stored plan of line")
        await user.choose("OhmPi")
        await user.answer("The file to write", "rows.txt")
        await user.sees("Written to rows.txt")
        assert read_sequence("rows.txt").abmn.max() == 16


async def test_ticked_arrays_show_without_colour():
    async with using() as user:
        await user.press(*["down"] * 4, "enter")
        await user.sees("dipole-dipole [x]", "wenner [ ]")
        await user.press("down", "space")
        await user.sees("wenner [x]")
        await user.press("enter")
        await user.sees("Arrays dipole-dipole +")


async def test_the_section_keeps_its_settings_over_a_restart(planned):
    async with using(planned(line=10)) as user:
        await user.press("r")
        await user.sees("Complete")
        await user.press("f6", "e")
        await user.answer("The error of every reading", "7")
        await user.until(
            lambda: (section := user.app.pane.section) and section.settings.error and user.app.pane.settled
        )
    async with using(Workspace(Project.open("site.fieldkit"))) as user:
        await user.press("f6")
        await user.until(lambda: user.app.current == "Section" and user.app.pane.settled)
        assert user.app.pane.section.settings.error == 0.07
