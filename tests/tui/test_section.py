from tests.tui.driving import using


async def test_the_section_shows_chargeability_and_can_be_blocky_and_robust(planned):
    async with using(planned()) as user:
        await user.sees("Press R to measure")
        await user.press("r")
        await user.sees("Complete")
        await user.press("f6")
        await user.sees("Resistivity, by elevation")
        await user.press("v", "v", "v", "v")
        await user.sees("Chargeability, by elevation", "mV/V")
        await user.press("b")
        await user.sees("· blocky")
        await user.press("o")
        await user.sees("· blocky · robust")
