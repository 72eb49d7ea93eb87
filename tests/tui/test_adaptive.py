from fieldkit.acquisition.adaptive_goal import AdaptiveRun, Goal
from fieldkit.ert.design.region import Region
from tests.tui.driving import using


async def test_a_region_is_marked_and_resolved(planned):
    async with using(workspace := planned()) as user:
        await user.sees("Press R to measure", "A Adapt", "G Region")
        await user.press("g")
        await user.answer("The target region for an adaptive run", "50-60")
        await user.answer("from 0 to 15 m", "4-9")
        await user.sees("A to start an adaptive run")
        await user.press("a")
        await user.answer("time for 4 to 9 m", "soon")
        await user.answer("Type a number of minutes", "1,5")
        await user.sees("Adaptive: The time has ended", "Current off")
        assert workspace.project.latest_result(None, AdaptiveRun).goal == Goal(1.5, Region(4, 9))
        assert workspace.project.survey().readings.injection.max() == 11


async def test_the_plan_screen_optimises():
    async with using() as user:
        await user.set("Electrodes", 16)
        await user.set("Optimise, min", 1.4)
        await user.sees("12 injections", "Region, m")
        assert "Arrays" not in user.screen
