"""The lab's Race tab as a lecturer meets it, in headless Chromium."""

import re

import pytest

from tests.labs import (
    ENDLESS,
    STOP,
    alerts,
    at_rest,
    button,
    choose,
    expect,
    open_tab,
    payloads,
    press,
    press_during_a_run,
    says,
    serving,
    session,
    shown,
    stop,
    upload,
)
from tests.races import DEPOTS, OPTIMUM, SITING


@pytest.fixture(scope="module")
def lab(chromium, tmp_path_factory):
    (model := tmp_path_factory.mktemp("race") / "siting.py").write_text(SITING)
    with serving(chromium, "--model", model) as lab:
        yield lab


@pytest.fixture
def page(lab):
    with session(lab) as page:
        open_tab(page, "Race")
        yield page
        assert alerts(page, "Error").all_inner_texts() == []


def pick(page, instance, about):
    choose(page, "Instance", instance)
    shown(page.get_by_test_id("stCaptionContainer").filter(has_text=about))
    expect(page.locator("[data-stale=true]:visible")).to_have_count(0)


def race(page):
    page.get_by_role("spinbutton", name="Seconds to race").fill(ENDLESS)
    page.keyboard.press("Enter")
    press_during_a_run(page, "Race")


def row(page, run):
    return page.locator("tbody tr:visible", has_text=re.compile(f"^{run}"))


def chart(page, at):
    """The lines and the y axis of the whole race (0) or the close-up (1)."""
    script = "p => [p.data.map(t => [t.name, t.x.at(-1), t.y.at(-1)]), p.layout.yaxis.range]"
    lines, axis = page.locator(".js-plotly-plot:visible").nth(at).evaluate(script)
    return {name: (x, y) for name, x, y in lines}, axis


def formulas(page):
    return page.locator(".katex:visible annotation")


def test_a_users_model_races_and_a_plan_at_the_bound_is_optimal(lab, page):
    expect(page.get_by_role("combobox", name="Instance")).to_have_value("your model siting")
    uploader = page.get_by_test_id("stFileUploader").filter(has_text="Its input")
    uploader.locator("input[type=file]").set_input_files(payloads(DEPOTS))
    press(page, "Show the formulation")
    says(page, "x0_0 - y0 <= 0")
    expect(button(page, STOP)).to_have_count(0)
    race(page)
    expect(row(page, "run 1")).to_contain_text("optimal, running")
    expect(row(page, "MILP")).to_contain_text(re.compile("optimal$"))
    with session(lab) as other:
        at_rest(other)
        expect(button(other, STOP)).to_have_count(0)
    stop(page)
    said = f"Both reach {OPTIMUM}: .* Lower is better. Both plans meet the bound, .* optimal"
    says(page, re.compile(said))


def test_a_users_model_is_planned_and_its_race_outlives_a_change_of_the_tables(page):
    open_tab(page, "Plan")
    upload(page, DEPOTS)
    press(page, "Solve")
    says(page, re.compile(f"Optimal plan: .* {OPTIMUM}\\."))
    open_tab(page, "Race")
    pick(page, "the tables in Plan", "As they are edited")
    race(page)
    expect(row(page, "run 1")).to_contain_text("running")
    open_tab(page, "Plan")
    press_during_a_run(page, "Remove all files, and go back to the examples")
    open_tab(page, "Race")
    says(page, "The data have changed.")
    stop(page)
    expect(row(page, "run 1")).to_contain_text("stopped")
    press(page, "Clear the chart")
    says(page, "the paper's (ga-paper)")


def test_stow_races_against_its_own_bound_and_its_child_is_drawn(page):
    pick(page, "boxes", "three stops")
    race(page)
    shown(page.locator(".legendtext", has_text="the model's own bound"))
    expect(row(page, "run 1")).to_contain_text("valid, running")
    stop(page)
    says(page, re.compile("the GA ahead.*Higher is better. The best bound is"))
    lines, (low, high) = chart(page, 0)
    assert low < lines["run 1 (stopped)"][1] < lines["the model's own bound"][1] < high
    press(page, "Breed a child")
    says(page, re.compile(r"Crossover took [1-9]\d* box.*, and [1-9]"))
    expect(page.locator("img[src^='data:image/svg']:visible")).to_have_count(5)


def test_the_papers_ga_races_where_it_applies_and_the_winner_is_named(page):
    pick(page, "p01", "Burkardt")
    page.get_by_text("the paper's (ga-paper)").click()
    page.get_by_role("spinbutton", name="mutation").fill("0.05")
    race(page)
    says(page, re.compile("The (GA|MILP) wins.*309.*Higher is better.*optimal"))
    expect(row(page, "run 1")).to_contain_text("ga-paper, mutation 0.05")
    pick(page, "fleet", "for the most value")
    expect(page.get_by_text("the paper's (ga-paper)")).to_have_count(0)


def test_stopped_runs_are_marked_told_apart_and_stay_in_sight(page):
    pick(page, "fleet", "for the most value")
    race(page)
    expect(row(page, "run 1")).to_contain_text("valid, running")
    page.get_by_text("Local search", exact=True).click(force=True)
    expect(page.get_by_label("Local search", exact=True)).not_to_be_checked()
    race(page)
    expect(row(page, "run 1")).to_contain_text("valid, stopped")
    expect(row(page, "run 2")).to_contain_text(re.compile("local search off.*valid, running"))
    pick(page, "coils", "two to four coils")
    says(page, "Race on fleet.")
    stop(page)
    pick(page, "fleet", "for the most value")
    says(page, "Stopped, with the")
    shown(page.locator(".legendtext", has_text="run 2, mean"))
    (lines, whole), (_, close) = chart(page, 0), chart(page, 1)
    (end, best), (other_end, other_best) = lines["run 1 (stopped)"], lines["run 2 (stopped)"]
    assert end != other_end
    assert close[0] < min(best, other_best) <= max(best, other_best) < close[1]
    assert close != whole


def test_the_formulation_is_that_of_the_instance_and_the_child_mixes_two_parents(page):
    pick(page, "coils", "two to four coils")
    shown(page.locator(".katex-display", has_text=r"\min\ \sum_s \text{cost}_s\, y_s"))
    expect(formulas(page).filter(has_text="value")).to_have_count(0)
    pick(page, "depots", "which of 25 depots")
    shown(page.locator(".katex-display", has_text="opening cost"))
    expect(formulas(page).filter(has_text="t_a")).to_have_count(0)
    for instance, about, part in (
        ("fleet", "for the most value", "truckload"),
        ("orders", "150 open orders", "gene"),
    ):
        pick(page, instance, about)
        press(page, "Breed a child")
        says(page, re.compile(rf"Crossover took [1-9]\d* {part}.*, and [1-9]"))
        for parent in ("first", "second"):
            after_crossover = f".bred td:nth-child(4)[title='from the {parent} parent']"
            expect(page.locator(after_crossover).first).to_be_visible()
        says(page, re.compile("^Repair .* The plan is valid"))
