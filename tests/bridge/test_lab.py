"""The lab as a user meets it: a server of its own, and headless Chromium."""

import ast
import io
import re
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil
import pytest

import bridge
from tests.conftest import buttons_of

pytestmark = pytest.mark.slow
pytest.importorskip("streamlit")
expect = pytest.importorskip("playwright.sync_api").expect
PageTimeout = pytest.importorskip("playwright.sync_api").TimeoutError

PATIENCE = 120_000
"""Milliseconds. A model's first run compiles."""
FILES = {
    "items.csv": "item;value;weight\n*a*;6;0,3\nb;5;0,2\n0017;4;0,1\n",
    "trucks.csv": "truck;weight\nvan;0,3\n",
}
RECIPE = '[items]\nfile = "items.csv"\n[trucks]\nfile = "trucks.csv"\n'
STOP = "Stop, and keep the best"


@pytest.fixture(scope="module")
def lab():
    command = [sys.executable, "-m", "bridge", "lab", "--no-browser"]
    server = psutil.Popen(command, stdout=subprocess.PIPE, text=True)
    server.url = re.search(r"http://\S+\d", server.stdout.readline())[0]
    yield server
    server.send_signal(signal.SIGINT)
    server.communicate(timeout=30)


@pytest.fixture(scope="module")
def window(chromium):
    expect.set_options(timeout=PATIENCE)
    context = chromium.new_context(viewport={"width": 1300, "height": 1200})
    context.set_default_timeout(PATIENCE)
    context.grant_permissions(["clipboard-read", "clipboard-write"])
    yield context.new_page()
    context.close()


@pytest.fixture
def page(lab, window):
    """A new session. In the end it may not have shown a traceback, or called anyone but the lab."""
    called = []

    def note(request):
        called.append(request.url)

    window.on("request", note)
    window.goto(lab.url)
    shown(button(window, "Solve"))
    yield window
    window.remove_listener("request", note)
    assert window.get_by_test_id("stException").count() == 0
    assert not [title for frame in window.frames for title in buttons_of(frame) if "Share" in title]
    assert [url for url in called if not url.startswith((lab.url, "data:", "blob:"))] == []


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def shown(part):
    """Waits until it shows once. While a page is redrawn, its old and new copies can both show."""
    expect(part.filter(visible=True)).to_have_count(1)


def says(page, text):
    shown(page.get_by_text(text))


def at_rest(page):
    expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")


def press(page, name):
    at_rest(page)
    button(page, name).filter(visible=True).last.click()


def stop(page):
    """The bar is redrawn so often that a click, which waits for stillness, can starve."""
    button(page, STOP).last.dispatch_event("click")
    expect(button(page, STOP)).to_have_count(0)


def open_tab(page, name):
    page.get_by_role("tab", name=name, exact=True).click()


def upload(page, files):
    at_rest(page)
    given = [
        {"name": n, "mimeType": "text/csv", "buffer": c if isinstance(c, bytes) else c.encode()}
        for n, c in files.items()
    ]
    emptied = page.locator("input[type=file]").element_handle()
    emptied.set_input_files(given)
    page.wait_for_function("field => !field.isConnected", arg=emptied)
    at_rest(page)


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
        with suppress(PageTimeout):
            page.locator(".gdg-input").fill(text, timeout=3000)
            break
    page.keyboard.press("Enter")


def choose(page, label, option):
    """A list closes if the page scrolls, as it may do for the click that opens it."""
    at_rest(page)
    box = page.get_by_role("combobox", name=label).filter(visible=True)
    for _ in range(PATIENCE // 2000):
        if box.get_attribute("aria-expanded") != "true":
            box.click()
        with suppress(Exception):
            if label == "Example":  # only a part of a long list is drawn
                box.fill(option := option.removesuffix(":") + ":")
            name = re.compile(f"^{re.escape(option)}( |$)")
            return page.get_by_role("option", name=name).click(timeout=2000)
    raise AssertionError(f"'{label}' never offered '{option}'")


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
    choose(page, "Old plan", "heavy.csv")
    choose(page, "New plan", "the plan of run 4")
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
    page.evaluate("navigator.clipboard.writeText('safe\\t\\t\\titem.hazard\\t\\t\\t5')")
    grid.click(position={"x": 150, "y": 52})
    page.keyboard.press("Escape")
    page.keyboard.press("Control+V")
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
    sheets = pd.read_excel(download(page, "Download the plan", tmp_path / "today.xlsx"), None)
    assert sheets["loads"]["warehouse"].tolist() == ["W1", "W2"]


def test_picks_and_edits_outlive_changes_and_reach_the_recipe(page, write, tmp_path):
    stock = io.BytesIO()
    frame = pd.DataFrame({"SKU": ["lamp"], "Qty": [10], "Reserved": [8], "Free": [2]})
    frame.to_excel(stock, index=False)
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
    said, error = evobound("solve", "uploaded").err, page.get_by_test_id("stAlertContentError")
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

    says(page, "What to send now")
    choose(page, "Method", "random")
    # Longer than the test's patience, so that only Stop can end the season.
    page.get_by_role("spinbutton", name="Seconds for each week").fill("600")
    press(page, "Solve")
    says(page, re.compile(r"week \d+ of"))
    choose(page, "Example", "week")
    says(page, "Your edits: 1, in products")
    open_tab(page, "Race")
    says(page, "The whole season: season.")
    expect(button(page, STOP)).to_be_in_viewport()
    stop(page)
    open_tab(page, "Plan")
    shown(page.get_by_test_id("stAlertContentWarning").filter(has_text="Stopped in week"))
    expect(page.get_by_test_id("stAlertContentSuccess")).to_have_count(0)


def test_boxes_alone_get_a_truck_a_recipe_a_steady_view_and_the_model_chosen(page, write, tmp_path):
    # Eight cubes fit. `load` adds up each edge as it would a weight, and so takes two.
    boxes = {"boxes.csv": "item,value,length,width,height,quantity\ncube,5,2,2,2,30\n"}
    upload(page, boxes)
    says(page, "Give the truck's inner edges")
    expect(page.get_by_test_id("stAlertContentError")).to_have_count(0)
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

    view = page.frame_locator("iframe").locator(".js-plotly-plot").first
    view.evaluate("view => Plotly.relayout(view, {'scene.camera.eye': {x: 3, y: 1, z: 2}})")
    choose(page, "Model (--model)", "load")
    says(page, "The tables have changed")
    at_rest(page)
    assert view.evaluate("view => view.layout.scene.camera.eye.x") == pytest.approx(3)
    press(page, "Solve")
    says(page, "Optimal plan: value 10.")


def test_the_gap_is_the_headlines(page):
    choose(page, "Example", "fleet")
    choose(page, "Method", "greedy")
    press(page, "Solve")
    headline = page.get_by_text("Valid plan").inner_text()
    expect(figure(page, "Gap")).to_have_text(re.search(r"[\d.]+%", headline)[0])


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
