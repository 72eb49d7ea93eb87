"""The size of the view and the time to open it in Chromium, beside plotly.py's own page of the same cells.

    python -m benchmarks.view [--lines 20] [--dates 120] [--repeats 3]

One line is inverted, and stored at 20 places with other values. The peer has a heat map of each line's resistivity on
its grid, with no terrain, fading or controls. A page is open when the pictures in sight are drawn.
"""

import argparse
import os
import shutil
import statistics
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import fieldkit
from benchmarks.made_lines import roll_along
from benchmarks.measure import print_table
from fieldkit.ert.timelapse.series import CellChange, SeriesDate, Spool, TimeLapse

_FLAGS = ["--disable-gpu", "--enable-unsafe-swiftshader", "--disable-background-networking"]
_OURS_IS_OPEN = """document.querySelector("[data-drawn=true]") && [...document.querySelectorAll("[data-drawn=false]")]
    .every(node => !node.clientWidth || node.getBoundingClientRect().top > innerHeight)"""
_PEER_IS_OPEN = "document.querySelector('.hm image')"


def site(path: Path, count: int) -> list[fieldkit.Section]:
    """Store lines of 64 electrodes as a grid on the map, half of them across the others."""
    survey, random = roll_along(64, 1300), np.random.default_rng(0)
    section, sections = fieldkit.invert(survey), []
    with fieldkit.Project.open(path, create=True) as project:
        for number in range(count):
            x, _, z = survey.electrodes.positions.T
            plan = np.column_stack([x, np.full_like(x, 6 + 12 * (number // 2))])[:, :: (1, -1)[number % 2]]
            plan, name = np.add(plan, (500_000, 5_600_000)), f"line {number + 1}"
            electrodes = fieldkit.Electrodes.at(np.column_stack([plan, z]), crs="EPSG:32631")
            project.add_survey(replace(survey, electrodes=electrodes), name)
            values = section.resistivity * np.exp(random.normal(0, 0.02, section.resistivity.shape))
            sections.append(replace(section, name=name, resistivity=values, electrode_plan=plan, crs="EPSG:32631"))
            project.store_result(name, sections[-1], settings=section.settings)
    return sections


def month(baseline: fieldkit.Section, count: int) -> TimeLapse:
    """A growing plume, with noise from cell to cell, which is harder to compress than a real series."""
    random, spool, (x, z) = np.random.default_rng(0), Spool(), baseline.centres
    for step in range(count):
        plume = -0.5 * step / count * np.exp(-(((x - 30 - step / 2) / 10) ** 2) - ((z + 5) / 4) ** 2)
        noise = 0.01 * (step > 0) * random.normal(size=(2, *x.shape))
        spool["change", step + 1] = CellChange(plume + noise[0], 0.02 * (step > 0) + noise[1] / 10)
    dates = (SeriesDate(str(step), step + 1, 1.8e9 + 21_600 * step, 1.0, True) for step in range(count))
    return TimeLapse(baseline, tuple(dates), spool)


def write_peer(sections: list[fieldkit.Section], path: Path) -> None:
    from plotly.subplots import make_subplots

    figure = make_subplots(rows=len(sections), subplot_titles=[one.name for one in sections])
    for row, one in enumerate(sections, 1):
        depths = one.z[:, 0] - one.z[0, 0]
        figure.add_heatmap(x=one.x[0], y=depths, z=np.log10(one.resistivity), coloraxis="coloraxis", row=row, col=1)
    figure.update_layout(height=400 * len(sections)).write_html(path)


def seconds_to_open(browser: Any, address: str, is_open: str, repeats: int) -> float:
    times = []
    for _ in range(repeats):
        page = browser.new_page(offline=True, viewport={"width": 1366, "height": 768})
        start = time.perf_counter()
        page.goto(address, timeout=120_000)
        page.wait_for_function(f"() => {is_open}", timeout=120_000)
        page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
        times.append(time.perf_counter() - start)
        page.close()
    return statistics.median(times)


def main() -> None:
    from playwright.sync_api import sync_playwright

    parser = argparse.ArgumentParser()
    for name, default in (("lines", 20), ("dates", 120), ("repeats", 3)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the pages")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as driver:
        (folder := options.keep or Path(scratch)).mkdir(exist_ok=True)
        ours, peer, series = (folder.resolve() / f"{name}.html" for name in ("lines", "peer", "series"))
        sections = site(folder / "site.fieldkit", options.lines)
        fieldkit.view(folder / "site.fieldkit", ours, invert=False)
        fieldkit.view(month(sections[0], options.dates), series)
        write_peer(sections, peer)
        cases = {
            f"fieldkit, {options.lines} lines": (ours, "", _OURS_IS_OPEN),
            f"plotly.py write_html, {options.lines} lines": (peer, "", _PEER_IS_OPEN),
            f"fieldkit, {options.lines} lines in 3D, with no GPU": (ours, "#3d", _OURS_IS_OPEN),
            f"fieldkit, {options.dates} dates": (series, "", _OURS_IS_OPEN),
        }
        browser = driver.chromium.launch(
            executable_path=shutil.which("chromium"), args=_FLAGS, chromium_sandbox=os.geteuid() != 0
        )
        rows = [
            (name, path.stat().st_size / 1e6, seconds_to_open(browser, path.as_uri() + tab, is_open, options.repeats))
            for name, (path, tab, is_open) in cases.items()
        ]
    print_table(("Page", "MB", "Seconds to open"), rows)


if __name__ == "__main__":
    main()
