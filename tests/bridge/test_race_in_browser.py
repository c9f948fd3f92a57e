"""The lab's Race tab as a lecturer meets it. The tests share one server and one page."""

import re
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from tests.conftest import buttons_of
from tests.races import DEPOTS, OPTIMUM, SITING

pytestmark = pytest.mark.slow
pytest.importorskip("streamlit")
api = pytest.importorskip("playwright.sync_api")
expect = api.expect

PATIENCE = 120_000
"""Milliseconds. A model's first run compiles."""
ENDLESS = "600"
"""Seconds to race. They are more than the tests' patience, so that only Stop can end a race."""
STOP = "Stop, and keep the best"


@pytest.fixture(scope="module")
def shared_page(chromium, tmp_path_factory):
    (model := tmp_path_factory.mktemp("race") / "siting.py").write_text(SITING)
    command = [sys.executable, "-m", "bridge", "lab", "--no-browser", "--model", model.name]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=model.parent) as server:
        try:
            url, called = re.search(r"http://\S+\d", server.stdout.readline())[0], []
            expect.set_options(timeout=PATIENCE)
            context = chromium.new_context(viewport={"width": 1300, "height": 1200})
            context.set_default_timeout(PATIENCE)
            context.on("request", lambda request: called.append(request.url))
            yield open_race(context, url)
            context.close()
        finally:
            server.send_signal(signal.SIGINT)
            server.communicate(timeout=30)
    assert [each for each in called if not each.startswith((url, "data:", "blob:"))] == []


@pytest.fixture
def page(shared_page):
    """In the end it may show no traceback, error or broken formula."""
    yield shared_page
    faults = "[data-testid=stException], [data-testid=stAlertContentError], .katex-error"
    assert shared_page.locator(faults).all_inner_texts() == []
    assert not [title for title in buttons_of(shared_page) if "Share" in title]


def open_race(context, url):
    page = context.new_page()
    page.goto(url)
    page.get_by_role("tab", name="Race").click()
    return page


def shown(part):
    """Waits until it shows once. While a page is redrawn, its old and new copies can both show."""
    expect(part.filter(visible=True)).to_have_count(1)


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def press(page, name):
    """A race redraws the page so often that a click, which waits for stillness, can starve."""
    shown(button(page, name))
    button(page, name).last.dispatch_event("click")


def pick(page, instance, about):
    """A list closes if the page is redrawn, so it may have to be opened again."""
    box = page.get_by_role("combobox", name="Instance")
    for _ in range(PATIENCE // 2000):
        with suppress(api.TimeoutError):
            box.click(timeout=2000)
            box.fill(instance, timeout=2000)
            page.get_by_role("option", name=instance, exact=True).click(timeout=2000)
            break
    shown(page.get_by_test_id("stCaptionContainer").filter(has_text=about))
    expect(page.locator("[data-stale=true]:visible")).to_have_count(0)


def race(page, seconds=ENDLESS):
    page.get_by_role("spinbutton", name="Seconds to race").fill(seconds)
    page.keyboard.press("Enter")
    press(page, "Race")


def stop(page):
    press(page, STOP)
    expect(button(page, STOP)).to_have_count(0)


def row(page, run):
    return page.locator("tbody tr:visible", has_text=re.compile(f"^{run}"))


def chart(page, at):
    """The lines and the y axis of the whole race (0) or the close-up (1)."""
    script = "p => [p.data.map(t => [t.name, t.x.at(-1), t.y.at(-1)]), p.layout.yaxis.range]"
    lines, axis = page.locator(".js-plotly-plot:visible").nth(at).evaluate(script)
    return {name: (x, y) for name, x, y in lines}, axis


def formulas(page):
    return page.locator(".katex:visible annotation")


def test_a_users_model_races_and_a_plan_at_the_bound_is_optimal(page):
    expect(page.get_by_role("combobox", name="Instance")).to_have_value("your model siting")
    files = [{"name": n, "mimeType": "text/csv", "buffer": c.encode()} for n, c in DEPOTS.items()]
    uploader = page.get_by_test_id("stFileUploader").filter(has_text="Its input")
    uploader.locator("input[type=file]").set_input_files(files)
    press(page, "Show the formulation")
    shown(page.get_by_text("x0_0 - y0 <= 0"))
    expect(button(page, STOP)).to_have_count(0)
    race(page)
    expect(row(page, "run 1")).to_contain_text("optimal, running")
    expect(row(page, "MILP")).to_contain_text(re.compile("optimal$"))
    stop(page)
    said = f"Both reach {OPTIMUM}: .* Lower is better. Both plans meet the bound, .* optimal"
    shown(page.get_by_text(re.compile(said)))


def test_stow_races_against_its_own_bound_and_its_child_is_drawn(page):
    pick(page, "boxes", "three stops")
    race(page)
    shown(page.locator(".legendtext", has_text="the model's own bound"))
    expect(row(page, "run 1")).to_contain_text("valid, running")
    stop(page)
    shown(page.get_by_text(re.compile("the GA ahead.*Higher is better. The best bound is")))
    lines, (low, high) = chart(page, 0)
    assert low < lines["run 1 (stopped)"][1] < lines["the model's own bound"][1] < high
    press(page, "Breed a child")
    shown(page.get_by_text(re.compile(r"Crossover took [1-9]\d* box.*, and [1-9]")))
    expect(page.locator("img[src^='data:image/svg']:visible")).to_have_count(5)


def test_the_papers_ga_races_where_it_applies_and_the_winner_is_named(page):
    pick(page, "p01", "Burkardt")
    page.get_by_text("the paper's (ga-paper)").click()
    page.get_by_role("spinbutton", name="mutation").fill("0.05")
    race(page)
    shown(page.get_by_text(re.compile("The (GA|MILP) wins.*309.*Higher is better.*optimal")))
    expect(row(page, "run 1")).to_contain_text("ga-paper, mutation 0.05")
    pick(page, "fleet", "for the most value")
    expect(page.get_by_text("the paper's (ga-paper)")).to_have_count(0)


def test_stopped_runs_are_marked_told_apart_and_stay_in_sight(page):
    pick(page, "fleet", "for the most value")
    race(page)
    expect(row(page, "run 1")).to_contain_text("valid, running")
    other = open_race(page.context, page.url)
    shown(other.get_by_text("Its input"))
    expect(button(other, STOP)).to_have_count(0)
    other.close()
    page.get_by_text("Local search", exact=True).click(force=True)
    expect(page.get_by_label("Local search", exact=True)).not_to_be_checked()
    race(page)
    expect(row(page, "run 1")).to_contain_text("valid, stopped")
    expect(row(page, "run 2")).to_contain_text(re.compile("local search off.*valid, running"))
    pick(page, "coils", "two to four coils")
    shown(page.get_by_text("Race on fleet."))
    stop(page)
    pick(page, "fleet", "for the most value")
    shown(page.get_by_text("Stopped, with the"))
    shown(page.locator(".legendtext", has_text="run 2, mean"))
    (lines, whole), (_, close) = chart(page, 0), chart(page, 1)
    (end, best), (other_end, other_best) = lines["run 1 (stopped)"], lines["run 2 (stopped)"]
    assert end != other_end
    assert close[0] < min(best, other_best) <= max(best, other_best) < close[1]
    assert close != whole


def test_the_formulation_is_that_of_the_instance(page):
    pick(page, "coils", "two to four coils")
    shown(page.locator(".katex-display", has_text=r"\min\ \sum_s \text{cost}_s\, y_s"))
    expect(formulas(page).filter(has_text="value")).to_have_count(0)
    pick(page, "depots", "which of 25 depots")
    shown(page.locator(".katex-display", has_text="opening cost"))
    expect(formulas(page).filter(has_text="t_a")).to_have_count(0)


@pytest.mark.parametrize(
    ("instance", "about", "part"),
    [("fleet", "for the most value", "truckload"), ("orders", "150 open orders", "gene")],
)
def test_the_child_mixes_two_parents(page, instance, about, part):
    pick(page, instance, about)
    press(page, "Breed a child")
    shown(page.get_by_text(re.compile(rf"Crossover took [1-9]\d* {part}.*, and [1-9]")))
    for parent in ("first", "second"):
        after_crossover = f".bred td:nth-child(4)[title='from the {parent} parent']"
        expect(page.locator(after_crossover).first).to_be_visible()
    shown(page.get_by_text(re.compile("^Repair .* The plan is valid")))
