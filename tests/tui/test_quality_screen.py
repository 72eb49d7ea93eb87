import pytest

from tests.tui.driving import using

pytestmark = pytest.mark.quick


async def test_a_learner_mends_a_contact_repeats_and_decides(planned):
    async with using(planned("sim://ridge?speed=max&bad=9")) as user:
        await user.press("r")
        await user.sees("Complete", "Electrode 9: poor contact", "then press R")
        await user.until(lambda: not user.app.runs.under_way)
        await user.press("m")
        await user.answer("simulated crew", "9")
        await user.sees("The crew has repaired 9")
        await user.press("r")
        await user.until(lambda: "repeated" in user.screen and not user.app.runs.under_way)
        await user.until(lambda: "poor contact" not in user.screen)
        await user.press("f5")
        await user.sees("Reciprocal error", "superseded by a repeat")
        for shown in ("Error in %", "Readings Rejected Pairs"):
            await user.press("v")
            await user.sees(shown)
        await user.press("down", "x")
        await user.sees("What to reject", "electrode 2")
        await user.press("enter")
        await user.sees("(operator)")
        await user.press("u")
        await user.until(lambda: "(operator)" not in user.screen)
        await user.press("o")
        await user.sees("S stores")
        await user.press("down", "down", "down", "down", "right", "s")
        await user.sees("by the geometric factor rule")
        await user.press("b")
        await user.answer("What to restore", "all")
        await user.until(lambda: "geometric factor rule" not in user.screen)
        for shown in ("the worst come first", "mV/V, by ms", "IP difference"):
            await user.press("v")
            await user.sees(shown)
