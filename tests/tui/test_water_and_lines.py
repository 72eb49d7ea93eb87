from fieldkit import Electrodes, Project, Readings, Survey, Water
from tests.tui.driving import using


async def test_water_is_given_and_stored(planned):
    async with using(workspace := planned()) as user:
        await user.press("f2", "h")
        await user.choose("Give the water's level")
        await user.answer("The water level", "1,5 25")
        await user.choose("Floating")
        await user.until(lambda: workspace.project.survey().electrodes.water == Water(1.5, 25))
        assert (workspace.project.survey().electrodes.positions[:, 2] == 1.5).all()


async def test_surveys_are_looked_at_as_parallel_lines(planned):
    with Project.open("lines.fieldkit", create=True) as project:
        for name in "ab":
            project.add_survey(Survey(Electrodes.line(4), Readings.of([[1, 4, 2, 3]], 1.0), name=name))
    (workspace := planned()).show(Project.open("lines.fieldkit"), "b", None)
    async with using(workspace) as user:
        await user.press("ctrl+l")
        await user.choose("Several, as parallel lines")
        await user.answer("The surveys that are", "a,b")
        await user.answer("The lateral offset", "0,2")
        await user.until(lambda: workspace.loose is not None)
        assert workspace.loose.electrodes.positions[:, 1].tolist() == [0] * 4 + [2] * 4
