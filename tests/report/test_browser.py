"""The report in a real browser, which is given only the local file."""

import os
import re
import shutil

import pytest

from fieldkit.project import Project
from tests.report import pages

_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
# In points, and the width between the margins in CSS pixels.
_PAPERS = {"A4": (595, 842, 672), "Letter": (612, 792, 695)}


@pytest.fixture
async def page():
    if not (executable := next(filter(None, map(shutil.which, _BROWSERS)), None)):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium, Chrome or Edge is on PATH")
    from playwright.async_api import async_playwright

    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    async with async_playwright() as driver:
        browser = await driver.chromium.launch(executable_path=executable, args=_FLAGS, chromium_sandbox=not is_root)
        # With the page's own policy off, whatever it asked for would show as a request.
        yield await browser.new_page(offline=True, bypass_csp=True)
        await browser.close()


@pytest.mark.usefixtures("real_pictures")
async def test_the_report_stands_alone_keeps_text_as_text_and_prints(page, cli, stored, tmp_path):
    typed = {
        place: f"{place} {pages.MARKUP}"
        for place in ["site", "access", "line", "ves", "grid", "notes", "reason", "log"]
    }
    line = pages.line(typed["line"]).warn(f"file {pages.MARKUP}.dat was read")
    path = stored(line, pages.sounding(typed["ves"]), pages.grid(typed["grid"]))
    with Project.open(path) as project:
        project.set_site(typed["site"], f"{typed['access']}\r\n<img src=missing.png> Ω 河 {'w' * 400}")
        project.set_notes(line.name, f"{typed['notes']}\x1b[2J")
        project.reject(line.name, [0], f"operator: {typed['reason']}")
        project.log(line.name, "note", f"{typed['log']} <script>document.title = 'ran'</script>")
    report = tmp_path / "report.html"
    assert cli("report", path, "--all-surveys", "-o", report).status == 0

    requests = []
    page.on("request", lambda request: requests.append(request.url))
    await page.goto(report.as_uri(), timeout=120_000)
    text = await page.inner_text("body")
    assert all(words in text for words in typed.values()) and f"{pages.MARKUP}.dat" in text
    assert f"{typed['access']}\n<img src=missing.png> Ω 河" in text and "\x1b" not in text
    assert await page.title() == f"{typed['site']}: survey report"
    assert await page.locator("#typed, script").count() == 0
    loaded = await page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(loaded) >= 6 and all(loaded)
    assert await page.evaluate("[...document.links].every(link => document.querySelector(link.getAttribute('href')))")

    await page.emulate_media(media="print")
    for paper, (width, height, printable) in _PAPERS.items():
        await page.set_viewport_size({"width": printable, "height": 900})
        assert await page.evaluate("document.documentElement.scrollWidth") <= printable
        pdf = await page.pdf(format=paper)
        sheets = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", pdf)
        assert 4 <= len(sheets) <= 12 and pdf.count(b"/Subtype /Image") >= len(loaded)
        assert all(tuple(map(float, sheet)) == pytest.approx((width, height), abs=2) for sheet in sheets)
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
