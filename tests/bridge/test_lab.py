"""The lab's Plan tab as a planner meets it, in headless Chromium."""

import ast
import io
import re
import socket
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest

import bridge
from tests.labs import (
    ENDLESS,
    STOP,
    alerts,
    api,
    at_rest,
    button,
    choose,
    expect,
    open_tab,
    press,
    says,
    serving,
    session,
    shown,
    stop,
    upload,
)

pytestmark = pytest.mark.slow

FILES = {
    "items.csv": "item;value;weight\n*a*;6;0,3\nb;5;0,2\n0017;4;0,1\n",
    "trucks.csv": "truck;weight\nvan;0,3\n",
}
RECIPE = '[items]\nfile = "items.csv"\n[trucks]\nfile = "trucks.csv"\n'


@pytest.fixture(scope="module")
def lab(chromium):
    with serving(chromium) as lab:
        yield lab


@pytest.fixture
def page(lab):
    with session(lab) as page:
        yield page


def grid_of(page, tab):
    open_tab(page, tab)
    return page.get_by_role("tabpanel", name=tab, exact=True).get_by_test_id("stDataFrame").first


def type_in(page, tab, row, text):
    """Into the last column of the first grid in a tab."""
    at_rest(page)
    grid = grid_of(page, tab)
    grid.scroll_into_view_if_needed()
    place = {"x": grid.bounding_box()["width"] - 60, "y": 17 + 35 * row}
    for _ in range(20):  # a grid that is still being drawn misses the clicks
        grid.dblclick(position=place, delay=80)
        with suppress(api.TimeoutError):
            page.locator(".gdg-input").fill(text, timeout=3000)
            break
    page.keyboard.press("Enter")


def paste_in(page, grid, text):
    """At the start of the first row. A grid that is being drawn misses it, so it is repeated."""
    page.evaluate("text => navigator.clipboard.writeText(text)", text)
    listed = page.get_by_test_id("stExpander").filter(has_text=text.split()[0])
    for _ in range(20):
        at_rest(page)
        with suppress(api.TimeoutError):
            grid.click(position={"x": 150, "y": 52}, delay=80)
            page.locator(".gdg-input").press("Escape", timeout=3000)  # it would take all the text
            grid.locator("canvas:focus").wait_for(timeout=3000)
            page.keyboard.press("Control+V")
            return listed.wait_for(timeout=3000)
    raise AssertionError("the grid took no paste")


def take_example(page, name, table):
    choose(page, "Example", name)
    shown(page.get_by_role("tab", name=table, exact=True))


def run(page, task, start):
    at_rest(page)
    page.get_by_role("radiogroup", name="Task").get_by_text(task, exact=True).click()
    press(page, start)


def download(page, name, path):
    with page.expect_download() as coming:
        press(page, name)
    coming.value.save_as(path)
    return path


def figure(page, name):
    return page.get_by_test_id("stMetric").filter(has_text=name).get_by_test_id("stMetricValue")


def test_a_plan_is_made_uploaded_checked_pinned_and_replanned(page, tmp_path):
    upload(page, FILES)
    press(page, "Solve")
    says(page, "Optimal plan: value 9.")
    shown(page.frame_locator("iframe").locator(".plot-container").first)
    plan = download(page, "Download the plan", tmp_path / "monday.xlsx")
    assert "value 9" in download(page, "Download the report", tmp_path / "r.html").read_text()

    upload(page, {"monday.xlsx": plan.read_bytes(), "heavy.csv": "truck,item\nvan,*a*\nvan,b\n"})
    expect(page.get_by_role("combobox", name="What monday")).to_have_value("plan")
    choose(page, "Start from", "monday.xlsx")
    press(page, "Solve")
    says(page, "Run 2.")
    says(page, "Optimal plan: value 9.")
    expect(page.get_by_role("combobox", name="Start from")).to_have_value("monday.xlsx")
    page.get_by_text("Check a plan", exact=True).click()
    choose(page, re.compile("^Plan$"), "heavy.csv")
    press(page, "Check")
    says(page, "The plan is not valid. It has value 11.")

    type_in(page, "trucks", 1, "0.5")
    says(page, "The tables have changed")
    edited = bridge.read(download(page, "Download these tables", tmp_path / "tables.xlsx"))
    assert bridge.solve(edited).objective == 11
    upload(page, {"pins.csv": "truck,item,quantity\nvan,b,0\n"})
    run(page, "Replan", "Replan")
    says(page, re.compile("Moved: 1 unit, .* value 10."))

    page.get_by_text("Compare two plans", exact=True).click()
    says(page, "This task ignores the pins.")
    expect(page.get_by_role("combobox", name="Old plan")).to_have_value("heavy.csv")
    expect(page.get_by_role("combobox", name="New plan")).to_have_value("the plan of run 4")
    press(page, "Compare")
    says(page, "Run 5.")
    says(page, "Moved: 1 unit, with 2 rows changed.")

    upload(page, {"if.csv": "scenario,table,column,plus\na bigger van,trucks,weight,0.1\n"})
    run(page, "Scenarios", "Solve the scenarios")
    says(page, re.compile("^A bigger van .* 4"))


def test_a_typed_limit_holds_even_on_a_column_that_was_not_read(page, write, tmp_path):
    files = FILES | {"items.csv": "item,value,weight,hazard\na,6,0.3,0\nb,5,0.2,3\nc,4,0.1,3\n"}
    upload(page, files | {"mine.toml": RECIPE})
    grid = grid_of(page, "limits")
    grid.click(position={"x": 150, "y": 52})
    says(page, "Your edits: 1")
    paste_in(page, grid, "safe\t\t\titem.hazard\t\t\t5")
    expect(page.get_by_test_id("stTable").first).to_contain_text("weight, hazard")
    press(page, "Solve")
    says(page, "Optimal plan: value 6.")
    write(files)
    recipe = download(page, "Download the recipe", tmp_path / "recipe.toml")
    assert bridge.solve(bridge.read(recipe)).objective == 6


def test_an_input_with_trucks_gets_truckloads(page, tmp_path):
    take_example(page, "warehouses", "stock")
    page.get_by_role("spinbutton", name="Seconds", exact=True).fill("1")
    press(page, "Solve")
    says(page, re.compile(r"^Today's loads have [\d,]+ units on \d+ trucks, from 2 warehouses"))
    today = download(page, "Download the plan", tmp_path / "today.xlsx")
    with pd.ExcelFile(today, engine="calamine") as workbook:
        assert "loads" in workbook.sheet_names


def test_picks_and_edits_outlive_changes_and_reach_the_recipe(page, write, tmp_path):
    stock = io.BytesIO()
    frame = pd.DataFrame({"SKU": ["lamp"], "Qty": [10], "Reserved": [8], "Free": [2]})
    frame.to_excel(stock, index=False, engine="xlsxwriter")
    lines = "Order No,SKU,Qty,Due,Shop\nS1,lamp,6,2026-03-02,N\nS2,lamp,7,2026-03-09,S\n"
    files = {"a_lines.csv": lines, "b_inv.xlsx": stock.getvalue()}
    upload(page, files)
    account = page.get_by_test_id("stTable").first
    expect(account).to_contain_text("Free → available")
    type_in(page, "settings", 1, "2026-03-05")
    says(page, "Your edits: 1, in settings")
    open_tab(page, "Pick tables, columns and rows")
    choose(page, "stock: available", "Qty")
    expect(account).to_contain_text("Qty → available")

    files["a_lines.csv"] += "S3,lamp,9,2026-03-01,N\n"
    upload(page, {"a_lines.csv": files["a_lines.csv"]})
    choose(page, "orders: filter rows by", "Shop")
    choose(page, "orders: leave out rows whose Shop is", "S")
    page.keyboard.press("Escape")
    expect(account.locator("tr", has_text="a_lines").locator("td").nth(2)).to_have_text("1")
    press(page, "Solve")
    says(page, "Optimal plan")

    write(files)
    recipe = download(page, "Download the recipe", tmp_path / "recipe.toml")
    assert 'today = "2026-03-05"' in recipe.read_text()
    with pytest.warns(bridge.EvoboundWarning):
        result = bridge.solve(bridge.read(recipe))
    assert (result.plan["ordered"].sum(), result.plan["shipped"].sum()) == (15, 10)
    expect(figure(page, "Objective")).to_have_text(f"{result.objective:,}")

    open_tab(page, "Recipe")
    typed = recipe.read_text().replace("2026-03-05", "2026-03-06")
    page.get_by_role("textbox", name="Recipe").fill(typed)
    assert download(page, "Download the recipe", recipe).read_text() == typed


def test_errors_read_as_on_the_command_line_and_a_mend_goes_with_its_file(page, evobound, write):
    files = FILES | {"items.csv": "item,value,weight\na,6,*six*\n"}
    write({f"uploaded/{name}": text for name, text in files.items()})
    upload(page, files)
    said, error = evobound("solve", "uploaded").err, alerts(page, "Error")
    assert said.startswith("error: uploaded/items.csv, row 2")
    expect(error).to_have_text(said, use_inner_text=True)
    type_in(page, "Your files", 2, "0.1")
    says(page, "This reads as an instance of load.")
    copy = download(page, "Download the mended items.csv", Path("mended.csv"))
    assert pd.read_csv(copy)["weight"].tolist() == [0.1]

    button(page, "Remove").first.click()
    expect(page.get_by_text("items.csv (mended)")).to_have_count(0)
    upload(page, {"items.csv": files["items.csv"]})
    expect(error).to_have_text(said, use_inner_text=True)
    press(page, "Undo")
    expect(page.get_by_text("*six*")).to_have_count(0)
    press(page, "Undo")
    says(page, "items.csv (mended)")


def test_an_edit_stays_with_its_example_and_a_stopped_season_says_so(page, tmp_path):
    take_example(page, "week", "needs")
    type_in(page, "products", 1, "12345")
    says(page, "Your edits: 1, in products")
    take_example(page, "season", "sales")
    tables = bridge.tables(download(page, "Download these tables", tmp_path / "season.xlsx"))
    assert tables["products"].equals(bridge.tables("season")["products"])

    choose(page, "Method", "random")
    page.get_by_role("spinbutton", name="Seconds for each week").fill(ENDLESS)
    press(page, "Solve")
    says(page, re.compile(r"week \d+ of"))
    choose(page, "Example", "week")
    says(page, "Your edits: 1, in products")
    open_tab(page, "Race")
    says(page, "The whole season: season.")
    expect(button(page, STOP)).to_be_in_viewport()
    stop(page)
    open_tab(page, "Plan")
    shown(alerts(page, "Warning").filter(has_text=re.compile(r"Stopped after \d+ of 52 weeks")))
    expect(alerts(page, "Success")).to_have_count(0)


def test_boxes_alone_get_a_truck_a_recipe_a_steady_view_and_the_model_chosen(page, write, tmp_path):
    # Eight cubes fit. `load` adds up each edge as it would a weight, and so takes two.
    boxes = {"boxes.csv": "item,value,length,width,height,quantity\ncube,5,2,2,2,30\n"}
    upload(page, boxes)
    says(page, "Give the truck's inner edges")
    expect(alerts(page, "Error")).to_have_count(0)
    for edge in ("length", "width", "height"):
        page.get_by_role("textbox", name=f"Truck's {edge}").fill("4")
    press(page, "Use this truck")
    choose(page, "Method", "greedy")
    page.get_by_role("combobox", name="Method").click()
    expect(page.get_by_role("option")).to_have_text(["auto", "ga", "milp", "greedy"])
    page.keyboard.press("Escape")
    press(page, "Solve")
    says(page, "Optimal plan: value 40.")
    write(boxes)
    recipe = download(page, "Download the recipe", tmp_path / "recipe.toml")
    assert bridge.solve(bridge.read(recipe), "greedy").objective == 40

    report = page.frame_locator("iframe")
    view = report.locator(".js-plotly-plot").first
    view.evaluate("view => Plotly.relayout(view, {'scene.camera.eye': {x: 3, y: 1, z: 2}})")
    report.get_by_role("button", name="One box back").click()
    choose(page, "Model (--model)", "load")
    says(page, "The tables have changed")
    at_rest(page)
    assert view.evaluate("view => view.layout.scene.camera.eye.x") == pytest.approx(3)
    expect(report.get_by_role("slider", name="Boxes on board")).to_have_value("7")
    press(page, "Solve")
    says(page, "Optimal plan: value 10.")


def test_sales_get_the_coming_week(page):
    take_example(page, "history", "sales")
    press(page, "Solve")
    says(page, "This is what to send in week 31")


def test_the_gap_is_the_headlines_all_has_help_and_a_check_can_be_stopped(page):
    choose(page, "Example", "boxes")
    choose(page, "Method", "greedy")
    says(page, "The planner's rule of thumb")
    press(page, "Solve")
    headline = page.get_by_text("Valid plan").inner_text()
    expect(figure(page, "Gap")).to_have_text(re.search(r"[\d.]+%", headline)[0])
    page.get_by_test_id("stMetric").filter(has_text="Bound").get_by_role("button").hover()
    says(page, "no valid plan is better than this")
    open_tab(page, "settings")
    says(page, re.compile(r"support: \w"))

    page.get_by_text("Check a plan", exact=True).click()
    page.get_by_role("spinbutton", name="Seconds for the bound").fill(ENDLESS)
    press(page, "Check")
    stop(page)
    shown(alerts(page, "Warning").filter(has_text="stopped before it had a result"))


def test_an_uploaded_program_is_solved(page):
    upload(page, {"a.lp": "Max\n o: 3 x + 2 y\nst\n c: 2 x + y <= 5\nGen\n x y\nEnd\n"})
    says(page, "This reads as an instance of program.")
    press(page, "Solve")
    says(page, "Optimal plan: objective 10.")


def test_an_uploaded_recipe_reads_no_file_but_the_uploads(page, write):
    outside = write({"elsewhere/trucks.csv": FILES["trucks.csv"]})
    recipe = f'[items]\nfile = "week 1/items.csv"\n[trucks]\nfile = "{outside}"\n'
    upload(page, {"items.csv": FILES["items.csv"], "mine.toml": recipe})
    says(page, "line 4: key 'trucks.file': there is no file")
    upload(page, {"trucks.csv": FILES["trucks.csv"]})
    says(page, "This reads as an instance of load.")


def test_it_listens_on_this_machine_alone(lab):
    assert {each.laddr.ip for each in lab.net_connections()} == {"127.0.0.1"}


def test_a_port_in_use_is_an_input_error(evobound):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = evobound("lab", "--port", taken.getsockname()[1])
    assert (done.status, "cannot listen on 127.0.0.1" in done.err) == (2, True)


def test_it_uses_only_the_public_interface():
    used = set()
    for file in Path(bridge.__file__).with_name("lab").glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module == "bridge":
                used |= {alias.name for alias in node.names}
            elif isinstance(node, ast.Attribute):
                owner = getattr(node.value, "id", None)
                private = re.fullmatch("_[a-z][a-z_]*", node.attr) and owner not in ("self", "os")
                private = private and node.attr != "_replace"
                used |= {node.attr} if owner == "bridge" or private else set()
    assert {"solve", "Progress"} <= used <= set(bridge.__all__)
