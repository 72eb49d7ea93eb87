"""Make every picture of the manual from the simulator: ``python docs/pictures/make.py [TASK ...]``.

It does each task as its page says, in a scratch folder, so a stale command fails here. It needs the ``test`` extra
and, for the report, Chromium or Chrome. The report continues the line, so name those two together.
"""

import argparse
import asyncio
import contextlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib
from PIL import Image, ImageDraw, ImageFont
from playwright.sync_api import sync_playwright

PICTURES = Path(__file__).resolve().parent
sys.path.insert(0, str(PICTURES.parents[1]))

from fieldkit.project import Project  # noqa: E402
from fieldkit.tui.workspace import Workspace  # noqa: E402
from tests.test_manual import commands_in  # noqa: E402
from tests.tui.driving import User, using  # noqa: E402

TASKS = ("line", "building", "sounding", "boreholes", "monitoring", "report")
LARGEST = (900, 960)
MOST_BYTES = 100_000

CELL = (10, 20)
# Drawn as rectangles, in fractions of a cell, because a font leaves gaps between them.
BLOCKS = {"▀": (0, 0, 1, 0.5), "▄": (0, 0.5, 1, 1), "█": (0, 0, 1, 1), "▌": (0, 0, 0.5, 1), "▐": (0.5, 0, 1, 1)}


def do_task(page: Path) -> None:
    """Save the files that the page gives, run its commands, and keep the pictures that it shows."""
    text = page.read_text(encoding="utf-8")
    for name, content in re.findall(r"`([\w.]+)`:\n\n```\w+\n(.*?)```", text, re.S):
        Path(name).write_text(content, encoding="utf-8")
    for arguments in commands_in(page):
        print("fieldkit", *arguments, flush=True)
        subprocess.run([sys.executable, "-m", "fieldkit", *arguments], check=True, stdin=subprocess.DEVNULL)
    for name in re.findall(r"\.\./pictures/([\w-]+)\.png", text):
        if written := next(Path().rglob(f"{name}.png"), None):
            keep(Image.open(written), name)
        elif Path(f"{name}.html").exists():
            keep(browser_picture(Path(f"{name}.html")), name)
        else:
            keep(asyncio.run(SCREENS[name]()), name)


def keep(picture: Image.Image, name: str) -> None:
    picture = picture.convert("RGB")
    picture.thumbnail(LARGEST, Image.Resampling.LANCZOS)
    path = PICTURES / f"{name}.png"
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE).save(path, optimize=True)
    if path.stat().st_size > MOST_BYTES:
        raise SystemExit(f"{path.name} has more than {MOST_BYTES:,} bytes")


def browser_picture(page: Path) -> Image.Image:
    if not (program := next(filter(None, map(shutil.which, ("chromium", "google-chrome", "chrome"))), None)):
        raise SystemExit("The picture of the report needs Chromium or Chrome on PATH")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program)
        tab = browser.new_page(viewport={"width": 960, "height": 1150}, offline=True)
        tab.goto(page.resolve().as_uri())
        tab.screenshot(path=page.with_suffix(".png"))
    return Image.open(page.with_suffix(".png"))


def screen_picture(user: User) -> Image.Image:
    """Draw the interface as a terminal would."""
    font = ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSansMono.ttf"), 16.6)
    width, height = CELL
    picture = Image.new("RGB", (user.app.size.width * width, user.app.size.height * height))
    for row, strip in enumerate(user.strips):
        cells = ((character, segment.style) for segment in strip for character in segment.text)
        for column, (character, style) in enumerate(cells):
            paper = style.bgcolor.get_truecolor()
            ink = style.color.get_truecolor() if style.color else paper
            if style.reverse:
                ink, paper = paper, ink
            cell = Image.new("RGB", CELL, tuple(paper))
            if character in BLOCKS:
                cell.paste(
                    tuple(ink), [round(part * side) for part, side in zip(BLOCKS[character], CELL * 2, strict=True)]
                )
            else:
                ImageDraw.Draw(cell).text((0, 0), character, tuple(ink), font)
            picture.paste(cell, (column * width, row * height))
    return picture


async def cable_move() -> Image.Image:
    """Follow the keys of the line's page as far as the first roll."""
    async with using() as user:
        await user.sees("Coverage")
        for label, value in {"Electrodes": 24, "Spacing, m": 2, "Rolls": 2, "Cables": "2x12"}.items():
            await user.set(label, value)
        await user.sees("48 electrodes", "2 moves")
        await user.press("s")
        await user.answer("project file", "practice.fieldkit")
        await user.answer("for the survey", "hill")
        await user.until(lambda: user.app.workspace.has_survey)
        await user.press("f3", "c")
        await user.sees("kΩ")
        await user.press("f4")
        await user.sees("Press R")
        await user.press("r")
        await user.sees("Y yes", "median error")
        return screen_picture(user)


async def section() -> Image.Image:
    async with using(Workspace(Project.open("hill.fieldkit")), size=(90, 28)) as user:
        await user.press("f6")
        await user.sees("Fitted")
        await user.until(lambda: user.app.pane.settled)
        await user.pilot.pause()
        return screen_picture(user)


SCREENS = {"cable-move": cable_move}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "tasks", nargs="*", default=TASKS, metavar="TASK", help=f"of {', '.join(TASKS)}; by default all"
    )
    os.environ["FIELDKIT_LANGUAGE"] = "en"
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for task in parser.parse_args().tasks:
            do_task(PICTURES.parent / "tasks" / f"{task}.md")
            if task == "line":
                keep(asyncio.run(section()), "interface")


if __name__ == "__main__":
    main()
