"""What a dock gets of a `stow` plan: axle loads, the crew's sheet, and the view that steps."""

import random
import re
from fractions import Fraction
from itertools import combinations
from xml.etree import ElementTree

import pytest
from python_calamine import CalamineWorkbook

from bridge import check, read, solve
from bridge.output.crew import crew_sheets
from instances import InputError
from instances.core.rules import Hold, Stowed

EDGES = ("length", "width", "height")
SVG = "{http://www.w3.org/2000/svg}"
MARKUP = "<b>x</b></script></svg>&amp;"
AXLES = {"front_axle_at": 1, "rear_axle_at": 7, "front_axle_max": 100, "rear_axle_max": 200}


def checked(items, boxes, room=(10, 4, 4), **truck):
    """`items` maps a name to its columns. A box is (item, corner), and may add a truck's number."""
    items = {name: dict.fromkeys(EDGES, 2) | own for name, own in items.items()}
    truck = {"truck": "van", "count": 3, **dict(zip(EDGES, room))} | truck
    plan = [
        {"truck": truck["truck"], "number": number[0] if number else 1, "item": item}
        | dict(zip("xyz", corner))
        | {edge: items[item][edge] for edge in EDGES}
        for item, corner, *number in boxes
    ]
    rows = [{"item": name, "quantity": len(boxes)} | own for name, own in items.items()]
    return check(read({"items": rows, "trucks": [truck]}), plan, bound=False)


def two_stops(**truck):
    items = {"last": {"weight": 120, "stop": 2}, "first": {"weight": 60, "stop": 1}}
    return checked(items, [("last", (1, 0, 0)), ("first", (8, 2, 0))], **truck)


def pages_of(result, folder):
    """The texts on each page of the flat sheet."""
    result.report(folder / "sheet.svg")
    pages = ElementTree.parse(folder / "sheet.svg").getroot().findall(f"{SVG}g")
    return [[text.text or "" for text in page.iter(f"{SVG}text")] for page in pages]


def test_each_axles_load_stands_beside_its_limit_on_each_leg(tmp_path):
    """By the lever rule: 120 at x = 2 gives 100 and 20, and 60 at x = 9 gives -20 and 80."""
    result = two_stops(**AXLES, max_off_centre=1)
    (truck,) = result.to_dict()["trucks"]
    assert (truck["front_axle"], truck["rear_axle"]) == (80, 100)
    expected = [
        ["van 1", "at departure", 180, 80, 100, 100, 200, 0.334, 1, "left"],
        ["van 1", "after stop 1", 120, 100, 100, 20, 200, 1, 1, "left"],
    ]
    assert result.summary["Axle loads and balance"].to_numpy().tolist() == expected
    result.save(tmp_path / "plan.xlsx")
    book = CalamineWorkbook.from_path(tmp_path / "plan.xlsx")
    assert book.get_sheet_by_name("axles", load_merged_cells=False).to_python()[1:] == expected
    (page,) = pages_of(result, tmp_path)
    assert "|after stop 1|120|100|100|20|200|1.000|1|left|" in "|".join(page)


def test_only_the_limits_that_are_given_are_shown():
    plain = two_stops()
    assert "Axle loads and balance" not in plain.summary
    assert plain.figures["trucks"][0]["front_axle"] is None
    columns = two_stops(max_off_centre=1).summary["Axle loads and balance"].columns
    assert list(columns) == ["truck", "when", "weight", "off centre", "side limit", "to the"]


@pytest.mark.parametrize("weight", [Fraction(1, 10**9), 1, 10**12])
@pytest.mark.parametrize("share", ["0", "0.83333333", "0.83333334"])
def test_rounding_never_moves_a_load_across_its_limit(weight, share):
    axles = AXLES | {"front_axle_max": weight * Fraction(share), "rear_axle_max": 10 * weight}
    result = checked({"a": {"weight": weight}}, [("a", (1, 1, 0))], **axles)
    (row,) = result.summary["Axle loads and balance"].to_dict("records")
    assert (row["front axle"] > row["front limit"]) == (Fraction(share) < Fraction(5, 6))
    assert row["front axle"] == pytest.approx(weight * 5 / 6, rel=0.002, abs=0)


def test_the_list_is_in_loading_order_with_stop_position_and_way_up(tmp_path):
    items = {"first": {"stop": 1}, "base": {"stop": 2}}
    items["roll"] = {"stop": 2, "upright": "length"}  # a cube, whose height may not be vertical
    result = checked(items, [("first", (4, 1, 0)), ("roll", (0, 0, 2)), ("base", (0, 0, 0))])
    (page,) = pages_of(result, tmp_path)
    assert "|".join(page[page.index("way up") + 1 : -2]) == (
        "1|base|2|1|0|0|0|2 x 2 x 2|upright|"
        "2|roll|2|2|0|0|2|2 x 2 x 2|length up|"
        "3|first|1|1|4|1|0|2 x 2 x 2|upright"
    )


def heap(seed):
    """Boxes dropped at random, each on the highest one below it."""
    rng, boxes = random.Random(seed), []
    for _ in range(40):
        corner = [Fraction(rng.randint(0, most), 10) for most in (20, 5)]
        box = Stowed("a", None, corner, [Fraction(rng.randint(1, 5), 10) for _ in EDGES])
        z = max((n.corner[2] + n.edges[2] for n in boxes if in_line(n, box)), default=0)
        boxes.append(box._replace(corner=[*corner, z]))
    return Hold("van", (Fraction(5, 2), 1, max(n.corner[2] + n.edges[2] for n in boxes)), boxes)


def in_line(one, other):
    return all(
        a.corner[axis] < b.corner[axis] + b.edges[axis]
        for a, b in ((one, other), (other, one))
        for axis in (0, 1)
    )


@pytest.mark.parametrize("seed", range(5))
def test_each_box_is_numbered_once_where_it_lies_and_none_hides_another(seed):
    hold = heap(seed)
    (sheet,) = crew_sheets([hold], [], 1, 100)
    layers = [row[3] for row in sheet.boxes.rows]
    for at, box in enumerate(hold.boxes):
        below = [layers[n] for n, other in enumerate(hold.boxes[:at]) if in_line(box, other)]
        assert layers[at] == 1 + max(below, default=0)
    numbered = []
    for layer, drawing in enumerate(sheet.drawings[1:], 1):
        picture = ElementTree.XML(drawing.svg)
        scale = float(re.match(r"M0 0h([\d.]+)", picture.find("g/path").get("d"))[1]) / 2.5
        texts = {int(text.text): text for text in picture.iter("text") if text.text.isdigit()}
        own = [hold.boxes[number - 1] for number in texts]
        assert not any(in_line(*pair) for pair in combinations(own, 2))
        for box, (number, text) in zip(own, texts.items()):
            assert layers[number - 1] == layer
            assert 0 < float(text.get("x")) / scale - box.corner[0] < box.edges[0]
            assert 0 < 1 - float(text.get("y")) / scale - box.corner[1] < box.edges[1]
        numbered += texts
    assert (sorted(numbered), sheet.notes) == (list(range(1, 41)), [])


def test_the_side_view_numbers_only_the_boxes_in_sight():
    corners = [(0, 0, 0), (0, 2, 0), (4, 2, 0)]
    hold = Hold("van", (10, 4, 4), [Stowed("a", None, corner, (2, 2, 2)) for corner in corners])
    side = crew_sheets([hold], [], 1, 100)[0].drawings[0]
    assert sorted(re.findall(r">(\d+)<", side.svg)) == ["1", "3"]


def test_small_boxes_get_a_longer_drawing_and_tiny_ones_a_note():
    def sheet(edge):
        boxes = [Stowed("a", None, (x, 0, 0), (edge,) * 3) for x in (0, 1350)]
        return crew_sheets([Hold("semi", (1360, 245, 270), boxes)], [], 1, 100)[0]

    small, tiny = sheet(8), sheet(Fraction(1, 10**9))
    titles = [each.title.partition(", z = 0")[2] for each in small.drawings[2:]]
    assert (titles, small.notes) == ([", part 1 of 2", ", part 2 of 2"], [])
    assert tiny.notes[0].startswith("Boxes with no room for their number: 2.")


def test_past_its_limits_a_sheet_says_where_the_rest_is(tmp_path, monkeypatch):
    monkeypatch.setattr("bridge.output.report.MOST_BOXES_IN_SVG", 45)
    boxes = [("a", (0, 0, z), number) for number in (1, 2) for z in range(40)]
    pages = pages_of(checked({"a": {"height": 1}}, boxes, (10, 4, 40)), tmp_path)
    said = " ".join(text for page in pages for text in page)
    assert "the first 40 of 80 boxes, on 1 of 2 trucks. The workbook" in said
    assert "The first 30 of 40 layers are drawn" in said
    assert (said.count("from above"), said.count("upright")) == (30, 40)


def test_every_sheet_of_a_plan_that_breaks_a_rule_says_so(tmp_path):
    pages = pages_of(checked({"a": {}}, [("a", (0, 0, 0), 1), ("a", (10**15, -9, 0), 2)]), tmp_path)
    assert [page[0] for page in pages] == ["Crew's sheet: van 1", "Crew's sheet: van 2"]
    assert all(page[1].startswith("THE PLAN IS NOT VALID") for page in pages)


def test_an_empty_plan_has_a_page_that_says_so(tmp_path):
    assert pages_of(check(read("crates"), [], bound=False), tmp_path)[0][0].startswith(
        "There is no"
    )


def test_the_command_writes_one_file_and_only_for_stow(evobound, tmp_path):
    done = evobound("solve", "crates", "--method", "greedy", "--no-bound", "--report", "sheet.SVG")
    assert done.status == 0
    assert ElementTree.parse(tmp_path / "sheet.SVG").getroot().get("width") == "210mm"
    done = evobound("solve", "truck", "--report", "other.svg")
    assert (done.status, done.out, "must end in .html" in done.err) == (2, "", True)
    with pytest.raises(InputError, match=r"must end in \.html$"):
        solve(read("truck"), "greedy", bound=False).report(tmp_path / "other.svg")
    assert sorted(file.name for file in tmp_path.iterdir()) == ["sheet.SVG"]


def awkward():
    """Two trucks, with 320 boxes in four layers and one box, whose names are hard to set."""
    names = [
        MARKUP,
        "冷凍食品の段ボール箱" * 9,
        "Длинное название " * 30 + "end",
        "W" * 90,
        "a\x07b",
    ]
    corners = [(2 * x, 2 * y, 2 * z) for x in range(20) for y in range(4) for z in range(4)]
    boxes = [(names[at % 5], corner) for at, corner in enumerate(corners)]
    items = {name: {"weight": Fraction(1, 8)} for name in names}
    return checked(items, [*boxes, (MARKUP, (0, 0, 0), 2)], (40, 8, 8), truck=MARKUP * 4, **AXLES)


def printed_pages(page):
    return len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True)))


@pytest.mark.slow
def test_the_flat_sheet_stays_within_its_a4_pages(look, tmp_path):
    pages = pages_of(awkward(), tmp_path)
    assert sum(text == MARKUP for page in pages for text in page) == 65
    assert all(page[-2].endswith((" 1", " 2")) for page in pages)
    page = look(tmp_path / "sheet.svg")
    frames = page.evaluate(
        "[...document.querySelectorAll(':root > g')].map(g => g.getBBox())"
        ".map(b => [b.x, b.y, b.x + b.width, b.y + b.height])"
    )
    assert all(min(x, y) > -1 and right < 183 and foot < 271 for x, y, right, foot in frames)
    assert printed_pages(page) == len(pages) == len(frames)


@pytest.mark.slow
def test_the_printed_report_has_the_truck_and_every_sheet_in_full(look, tmp_path):
    awkward().report(tmp_path / "plan.html")
    page = look(tmp_path / "plan.html")
    truck, sheets = page.locator("figure .printed svg"), page.locator(".crew")
    assert (truck.is_visible(), sheets.locator("svg:visible").count()) == (False, 0)
    page.set_viewport_size({"width": 390, "height": 800})
    sheets.first.locator("summary").click()
    assert sheets.locator("svg:visible").count() == 5
    page.wait_for_function(
        "[...document.querySelectorAll('.crew, .table')]"
        ".every(b => b.scrollWidth <= b.clientWidth + 1)"
    )
    page.emulate_media(media="print")
    assert truck.bounding_box()["height"] > 100
    assert truck.locator("path").count() == 3 + 3 * 320
    assert not page.locator("#chart1").is_visible()
    lists = sheets.locator("section:last-child")
    assert [each.locator("tbody tr:visible").count() for each in lists.all()] == [320, 1]
    assert lists.last.locator("tbody td").nth(1).inner_text() == MARKUP
    assert lists.last.locator("thead h2").inner_text() == f"Order of loading: {MARKUP * 4} 2"


@pytest.mark.slow
def test_buttons_and_keys_step_one_box_and_the_turned_view_stays(look, tmp_path):
    boxes = [(MARKUP, (2 * x, 2 * y, 0)) for x in range(30) for y in range(4)]
    checked({MARKUP: {}}, boxes, (60, 8, 8)).report(tmp_path / "plan.html")
    (tmp_path / "lab.html").write_text('<iframe src="plan.html" width=900 height=1000></iframe>')
    page = look(tmp_path / "plan.html")
    page.set_viewport_size({"width": 1200, "height": 1100})
    page.goto((tmp_path / "lab.html").as_uri())
    frame = page.frames[1]
    eye = "Object.values(chart1._fullLayout.scene._scene.getCamera().eye)"
    before, view = frame.evaluate(eye), frame.locator("#scene").bounding_box()
    page.mouse.move(view["x"] + 400, view["y"] + 200)
    page.mouse.down()
    page.mouse.move(view["x"] + 600, view["y"] + 250, steps=2)
    page.mouse.move(view["x"] + 600, view["y"] - 60)  # the turn ends beside the view
    page.mouse.up()
    frame.wait_for_function(f"old => Math.abs({eye}[0] - old[0]) > 0.3", arg=before)
    turned = frame.evaluate(eye)

    def on_board():
        counts = frame.evaluate("[0, 1].map(at => chart1.data[at].x.length)")
        (count,) = {counts[0] / 8, counts[1] / 17, int(frame.inner_text("output").split()[0])}
        assert frame.evaluate(eye) == pytest.approx(turned, abs=0.01)
        return count

    page.keyboard.press("ArrowLeft")
    assert on_board() == 119
    frame.get_by_label("One box back").click()
    assert on_board() == 118
    assert frame.inner_text("output") == f"118 of 120 on board. Box 118: {MARKUP}, 2 x 2 x 2"
    frame.get_by_label("One box on").click()
    assert on_board() == 119
    frame.get_by_label("Boxes on board").press("Home")
    page.keyboard.press("ArrowRight")
    assert on_board() == 2
