from fieldkit import Earth, Layer
from fieldkit.tui.workspace import Workspace
from tests.ert.fem import lines
from tests.tui.driving import using


async def test_the_options_take_a_file_of_known_ground_and_keep_it(tmp_path):
    (path := tmp_path / "known.toml").write_text("[[layers]]\nresistivity = 100\nthickness = 1\nfixed = true\n")
    async with using(Workspace(loose=lines.uniform(noise=0.03))) as user:
        await user.press("f6")
        await user.sees("Resistivity, by elevation")
        await user.press("o")
        await user.sees("Smoothing")
        await user.set("Known ground", path)
        await user.press("s")
        await user.sees("· known ground")
        path.unlink()
        await user.press("o")
        await user.set("Max Ω·m", 500)
        await user.press("s")
        await user.sees("0 to 500 Ω·m", "known ground")
        assert user.app.pane.section.settings.known == Earth([Layer(100, 1, fixed=True)])
