"""Draws the manual's pictures, in docs/pictures, from what the product shows. See `make pictures`.

Give names, as in `python tools/pictures.py lab charts`, to run only those functions.
"""

import contextlib
import io
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from PIL import Image
from playwright.sync_api import FrameLocator, Page, sync_playwright

from evobound import read, scenarios, solve, tables

DOCS = Path(__file__).resolve().parents[1] / "docs"
WIDTH = 860
PATIENCE = 90_000
"""Milliseconds to wait for a page."""


def save(page: Page, name: str, frame: FrameLocator | None = None) -> None:
    """Save the page down to the end of its first chart, or that of `frame`, with a palette to keep
    the file small."""
    (chart := (frame or page).locator(".js-plotly-plot .svg-container:visible").first).wait_for()
    page.wait_for_timeout(1000)  # for Plotly to draw
    box = chart.bounding_box()
    assert box
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    bottom = min(picture.height, int(box["y"] + box["height"]) + 10)
    picture = picture.crop((0, 0, picture.width, bottom))
    picture = picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    picture.save(DOCS / "pictures" / f"{name}.png", optimize=True)


def draw(page: Page, result: Any, title: str, name: str, height: int = 380) -> None:
    """Save the chart of `result` whose title starts with `title`."""
    charts = result.charts()
    found = [figure for each, figure in charts.items() if each.startswith(title)]
    if not found:
        sys.exit(f"No chart is titled '{title}'. There are: {', '.join(charts)}")
    found[0].update_layout(width=WIDTH - 20, height=height - 20, template="plotly_white")
    found[0].write_html(file := Path(f"{name}.html").resolve(), config={"displayModeBar": False})
    page.set_viewport_size({"width": WIDTH, "height": height})
    page.goto(file.as_uri())
    save(page, name)


def charts(page: Page) -> None:
    """Bundled examples, for the README, the contents and the models' pages."""
    draw(page, solve(read("towns")), "Map", "map", 480)
    draw(page, solve(read("boxes"), time_limit=2), "Where each box goes", "boxes", 560)
    draw(page, solve(read("network"), time_limit=2), "Flow", "network", 460)


def planner(page: Page) -> None:
    solve(read(tables("drops"))).report(report := Path("plan.html").resolve())
    page.set_viewport_size({"width": WIDTH, "height": 1400})
    page.goto(report.as_uri())
    save(page, "report")
    text = (DOCS / "tutorial-planner.md").read_text()
    Path("changes.csv").write_text(re.findall(r"`changes.csv`:\n\n```csv\n([^`]*)", text)[0])
    draw(page, scenarios("drops", "changes.csv"), "Difference", "scenarios", 300)


def researcher(page: Page) -> None:
    """Runs the tutorial's own code, so that its pictures agree with it."""
    text = (DOCS / "tutorial-researcher.md").read_text()
    *blocks, last = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    names: dict[str, Any] = {"__name__": "__main__"}
    exec("".join(blocks), names)
    draw(page, names["paper"], "Convergence", "convergence")
    draw(page, names["study"], "Gap by seed", "gaps")
    exec(last, names)
    draw(page, names["study"], "Critical difference", "ranks", 280)


def lab(page: Page) -> None:
    command = [sys.executable, "-m", "bridge", "lab", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            page.set_viewport_size({"width": 1200, "height": 2400})
            page.goto(re.findall(r"http://\S+\d", server.stdout.readline())[0])
            page.get_by_role("button", name="Solve", exact=True).click()
            page.get_by_text(re.compile("(Optimal|Valid) plan")).first.wait_for()
            page.locator("[data-test-script-state=notRunning]").wait_for()
            page.get_by_role("button", name="Stop").wait_for(state="detached")
            page.mouse.move(0, 0)
            save(page, "lab", page.frame_locator("iframe"))
        finally:
            server.send_signal(signal.SIGINT)
            server.communicate()  # it cannot stop if its output is closed first


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), sync_playwright() as it:
        chromium = shutil.which("chromium") or shutil.which("chromium-browser")
        page = it.chromium.launch(executable_path=chromium).new_page()
        page.set_default_timeout(PATIENCE)
        for part in charts, planner, researcher, lab:
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part(page)
