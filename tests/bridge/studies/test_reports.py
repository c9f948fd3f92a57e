"""Each report, opened in headless Chromium with the network off."""

import pytest
from python_calamine import CalamineWorkbook

import bridge
from tests.books import book
from tests.conftest import buttons_of

MARKUP = "<b>x</b></script>&amp;"


def titles(page):
    return set(page.locator("figure h2").all_inner_texts())


@pytest.mark.parametrize(
    ("example", "pictures"),
    [
        ("fleet", {"What is on each truck", "How full each truck is"}),
        ("week", {"Cost by kind", "Each site against its capacity"}),
        ("orders", {"Cost by kind", "Fill by client"}),
        ("network", {"Cost by kind", "Flow through the network"}),
    ],
)
def test_a_plans_report(example, pictures, evobound, look, tmp_path):
    done = evobound("solve", example, "--method", "greedy", "--report", "plan.html")
    page = look(tmp_path / "plan.html")
    assert page.inner_text("h1") == done.out.splitlines()[0]
    assert titles(page) == {"Convergence", *pictures}


def test_no_chart_offers_an_upload_and_a_report_may_call_no_address(look, tmp_path):
    result = bridge.solve(bridge.read("fleet"), "greedy", bound=False)
    result.report(tmp_path / "plan.html")
    page = look(tmp_path / "plan.html")
    with page.expect_download() as picture:
        page.locator(".modebar-btn[data-title^=Download]").first.dispatch_event("click")
    assert picture.value.suggested_filename.endswith(".svg")
    # The browser's policy stops even a call to the report's own file.
    refusal = """() => new Promise(done => {
        document.addEventListener("securitypolicyviolation", e => done(e.effectiveDirective));
        fetch(location.href).catch(() => setTimeout(done, 30000));
    })"""
    assert page.evaluate(refusal) == "connect-src"
    # As a notebook shows a figure, with Plotly's own configuration.
    next(iter(result.charts().values())).write_html(tmp_path / "figure.html")
    page.goto((tmp_path / "figure.html").as_uri())
    assert "Zoom" in buttons_of(page)
    assert not [title for title in buttons_of(page) if "Share" in title]


def table(page, title):
    return page.locator("section").filter(has=page.locator("h2", has_text=title))


def rows_in_sight(section):
    return section.locator("tbody tr").evaluate_all(
        "all => all.filter(r => r.offsetHeight).map(r => [...r.cells].map(c => c.textContent))"
    )


@pytest.fixture
def report(look, tmp_path):
    def report(result):
        result.report(tmp_path / "report.html")
        return look(tmp_path / "report.html")

    return report


def test_a_large_plan_says_where_the_rest_is_and_names_stay_text(report, tmp_path, monkeypatch):
    monkeypatch.setattr("bridge.output.page.MOST_ROWS", 100)
    items = [{"item": f"{MARKUP}{n}", "value": 1, "weight": 1, "volume": 1} for n in range(300)]
    trucks = [{"truck": MARKUP, "count": 150, "weight": 1, "volume": 1}]
    result = bridge.solve(bridge.read({"items": items, "trucks": trucks}), "greedy", bound=False)
    page = report(result)
    cargo, fill = page.locator("figure .caption").all_inner_texts()[:2]
    assert ("Of 150 bars, the first 30" in cargo, "Of 150, an even" in fill) == (True, True)
    assert page.locator("#chart2 .xtick text").first.text_content() == f"{MARKUP} 1"
    assert page.locator(".bartext").first.text_content().startswith(MARKUP)
    assert page.inner_text("td") == f"{MARKUP} 1"
    trucks, goes, stays = page.locator(".rest").all_inner_texts()
    assert trucks.startswith(
        "These are the first 100 of 150 rows. In Python, the result's `summary`"
    )
    assert len(result.summary["Trucks: 150 used of 150"]) == 150
    result.save(tmp_path / "plan.xlsx")
    workbook = CalamineWorkbook.from_path(tmp_path / "plan.xlsx")
    for said, sheet in ((goes, "plan"), (stays, "stays")):
        assert f"the sheet '{sheet}'" in said
        assert workbook.get_sheet_by_name(sheet, load_merged_cells=False).height == 1 + 150


def test_every_short_line_is_in_a_table_that_folds_and_is_searched(report):
    result = bridge.solve(bridge.read("orders"), "greedy", bound=False)
    short = [row for row in result.to_dict()["plan"] if row["shipped"] < row["ordered"]]
    section = table(report(result), "Short lines")
    assert len(rows_in_sight(section)) == 15
    section.get_by_role("button", name=f"Show all {len(short)} rows").click()
    shown = rows_in_sight(section)
    assert sorted((n[0], n[2], n[-1]) for n in shown) == sorted(
        (row["order"], row["product"], row["reason"]) for row in short
    )
    section.get_by_role("button", name="Show the first 15").click()
    section.get_by_role("searchbox").fill(" ".join(shown[-1][:3]).lower())
    assert rows_in_sight(section) == shown[-1:]
    section.get_by_role("searchbox").fill(MARKUP)
    assert rows_in_sight(section) == []
    assert section.get_by_role("status").inner_text().endswith(f"{MARKUP}”: 0 of {len(short)}.")


def test_a_report_has_the_plan_and_prints_its_folded_rows(report):
    result = bridge.solve(bridge.read("week"), "greedy", bound=False)
    page = report(result)
    sites, plan = table(page, "Sites"), table(page, "The plan")
    page.emulate_media(media="print")
    assert (len(rows_in_sight(sites)), len(rows_in_sight(plan))) == (109, 300)
    assert f"The first 300 of {len(result.plan)} rows are printed" in plan.inner_text()
    assert page.locator("section input:visible, section button:visible").count() == 0
    plan.locator("button").dispatch_event("click")
    assert rows_in_sight(plan) == result.plan.astype(str).to_numpy().tolist()


def test_a_wide_table_fits_the_paper(report):
    sizes = {f"size_{n}": 1000 for n in range(12)}
    tables = {"items": [{"item": "a", "value": 1, **sizes}], "trucks": [{"truck": "t", **sizes}]}
    page = report(bridge.solve(bridge.read(tables), "greedy", bound=False))
    widest = """() => {
        const width = box => box.getBoundingClientRect().width;
        const tables = [...document.querySelectorAll("table")];
        return Math.max(...tables.map(width)) / width(document.body);
    }"""
    assert page.evaluate(widest) > 1.5
    page.emulate_media(media="print")
    assert page.evaluate(widest) < 1.02


@pytest.mark.parametrize("example", ["warehouses", "boxes"])
def test_nothing_is_cut_off_on_a_phone(example, report):
    page = report(bridge.solve(bridge.read(example), "greedy", bound=False))
    page.set_viewport_size({"width": 390, "height": 800})
    page.reload()
    cut = """() => [document.documentElement, ...document.querySelectorAll(".table")]
        .filter(box => box.scrollWidth > box.clientWidth + 1).map(box => box.innerText)"""
    assert page.evaluate(cut) == []
    narrowest = """() => Math.min(...[...document.querySelectorAll("#scene, .prose")]
        .map(box => box.offsetWidth || 390))"""
    assert page.evaluate(narrowest) > 300


def test_a_loads_picture_shows_what_is_on_each_truck(report):
    items = [("coil", 6, 2), ("drum", 2, 4), ("crate", 7, 1)]
    items = [dict(zip(("item", "weight", "quantity"), each), value=1) for each in items]
    instance = bridge.read({"items": items, "trucks": [{"truck": "van", "count": 3, "weight": 10}]})
    plan = [(1, "coil", 1), (1, "drum", 2), (2, "coil", 1), (2, "drum", 2), (3, "crate", 1)]
    plan = [dict(zip(("number", "item", "quantity"), each), truck="van") for each in plan]
    page = report(bridge.check(instance, plan, bound=False))
    assert titles(page) == {"What is on each truck"}
    assert page.locator(".ytick text").all_text_contents() == ["van 1 to 2", "van 3"]
    parts = ["coil", "2 \N{MULTIPLICATION SIGN} drum", "crate"]
    assert page.locator(".bartext").all_text_contents() == parts
    coil, drums, crate = page.locator(".bars .point path").evaluate_all(
        "all => all.map(bar => bar.getBBox()).map(({x, width}) => ({x, width}))"
    )
    assert drums["x"] == pytest.approx(coil["x"] + coil["width"], abs=3)
    widths = [bar["width"] / crate["width"] for bar in (coil, drums)]
    assert widths == pytest.approx([6 / 7, 4 / 7], abs=0.01)


def test_dispatch_says_what_is_on_each_truck(report):
    lines = [("A", "nut", 2), ("A", "bolt", 4), ("B", "nut", 3)]
    stock = {"nut": {"available": 9, "weight": 2}, "bolt": {"available": 9, "weight": 1}}
    trucks = [{"truck": "van", "weight": 6}, {"truck": "lorry", "weight": 8}]
    page = report(
        bridge.dispatch(bridge.read(book(lines, stock) | {"trucks": trucks}), time_limit=600)
    )
    assert sorted(rows_in_sight(table(page, "What is on each truck"))) == [
        ["lorry", "A", "A", "bolt", "4", "4"],
        ["lorry", "A", "A", "nut", "2", "4"],
        ["van", "B", "B", "nut", "3", "6"],
    ]
    assert sorted(page.locator("#chart1 .bartext").all_text_contents()) == ["A", "B"]
    assert titles(page) == {"warehouse: the orders on each truck", "Fill by client"}


def test_series_of_zeros_are_dropped_and_no_line_hides_under_the_axis(look, tmp_path):
    from bridge.output.charts import bars_chart, layout, line
    from bridge.output.page import Chart, write_page
    from instances.core.rules import Bars

    def lines(title, **series):
        data = [line(name, range(len(y)), y, at) for at, (name, y) in enumerate(series.items())]
        return Chart(title, "", data, layout("x", "y", yaxis={"rangemode": "tozero"}))

    charts = [
        lines("gaps", exact=[0, 0], rough=[5, 3], failed=[]),
        bars_chart(Bars("levels", "", "level", "12", {"lanes": [1, 0], "rent": [0, 0]})),
        bars_chart(Bars("kinds", "", "", ["lanes", "rent"], {"cost": [1, 0]})),
        bars_chart(Bars("no bars", "", "level", "12", {"rent": [0, 0]})),
        lines("no lines", fill=[None, None], rent=[0, 0]),
    ]
    write_page(tmp_path / "page.html", "", "", charts)
    page = look(tmp_path / "page.html")
    assert titles(page) == {"gaps", "levels", "kinds"}
    assert page.locator(".legendtext").all_text_contents() == ["exact", "rough", "lanes"]
    assert page.locator("#chart3 .xtick text").all_text_contents() == ["lanes"]
    frame, zero = (page.locator(name).first.bounding_box() for name in (".nsewdrag", ".js-line"))
    assert zero["y"] + zero["height"] < frame["y"] + frame["height"] - 4


@pytest.mark.parametrize(("value", "gap"), [(700, "0.143%"), (10**12, "0.0001%")])
def test_the_headline_and_the_gap_round_alike(value, gap, report):
    items = [{"item": "a", "value": value, "weight": 1}, {"item": "b", "value": 1, "weight": 1}]
    instance = bridge.read({"items": items, "trucks": [{"truck": "t", "weight": 2}]})
    page = report(bridge.check(instance, [{"truck": "t", "item": "a", "quantity": 1}]))
    assert f"within {gap} of the best" in page.inner_text("h1")
    assert page.inner_text("dt:text-is('gap') + dd") == gap


def test_an_instance_with_no_valid_plan_has_a_report(look, tmp_path):
    tables = {"items": [{"item": "a", "weight": 2}], "trucks": [{"truck": "t", "weight": 1}]}
    result = bridge.solve(bridge.read(tables, settings={"goal": "trucks"}), "greedy")
    result.report(tmp_path / "plan.html")
    assert look(tmp_path / "plan.html").inner_text("h1").startswith("No plan keeps every rule")


def test_a_seasons_report_stands_beside_greedy(look, tmp_path):
    season = bridge.read(
        bridge.generate("replenish", options={"kind": "season", "stores": 4, "weeks": 4})
    )
    bridge.season(season, "ga", generations=2).report(tmp_path / "season.html")
    page = look(tmp_path / "season.html")
    assert f"greedy, at {bridge.season(season, 'greedy').objective:,.2f}" in page.inner_text("h1")
    assert titles(page) == {
        *("Weekly cost", "Cumulative cost", "Warehouse fill"),
        *("Stock held", "Unserved sales by store"),
    }
    both = ["ga", "greedy"]
    assert page.locator(".legendtext").all_text_contents() == [
        *both * 2,
        "the season's bound",
        *both * 2,
    ]


def test_a_fronts_report_has_both(evobound, look, tmp_path):
    done = evobound("front", "paper-orders", "--generations", 3, "--report", "front.html", "--json")
    page = look(tmp_path / "front.html")
    assert page.locator(".scatterlayer .point").count() == len(done.json["points"])
    assert page.locator(".legendtext").all_text_contents() == ["MILP", "NSGA-II"]


def test_a_comparisons_report(look, tmp_path):
    instances, methods = {MARKUP: "p01", "truck": "truck"}, {MARKUP: "ga-paper", "rule": "greedy"}
    found = bridge.compare(instances, methods, out=tmp_path, seeds=4, generations=9, cores=1)
    page = look(tmp_path / "report.html")
    assert page.inner_text("h1") == found.finding
    assert titles(page) == {
        *(f"Convergence: {name}" for name in instances),
        *("Gap by seed", "Generations to target", "Critical difference", "Performance profile"),
    }
    assert page.locator(".legendtext").first.text_content() == MARKUP


@pytest.mark.parametrize("name", ["plan.pdf", "absent/plan.html"])
def test_a_report_that_cannot_be_written_is_refused_first(name, evobound):
    done = evobound("solve", "truck", "--report", name)
    assert (done.status, done.out, name in done.err) == (2, "", True)


def test_a_result_and_its_report_repeat_the_warnings_of_the_reading(evobound, write, tmp_path):
    write({"cargo.csv": "item,value,weight\na,3,2\nb,4,2\nTotal,7,4\n"})
    done = evobound("solve", "cargo.csv", "--capacity", 2, "--report", "plan.html", "--json")
    (warning,) = done.json["warnings"]
    assert done.err.count(warning) == done.err.count("as a row of totals") == 1
    assert "as a row of totals" in (tmp_path / "plan.html").read_text(encoding="utf-8")


def test_the_median_curve_ends_at_the_tables_median(tmp_path):
    from bridge.studies.charts import _convergence

    study = bridge.compare(
        ["truck"], ["random"], out=tmp_path, seeds=2, generations=0, bound_time=60, cores=1
    )
    ends = sorted(study.runs["gap_to_bound"])
    assert ends[0] < ends[1]
    assert _convergence(study, "truck").data[2]["y"][-1] == pytest.approx(sum(ends) / 2)


@pytest.mark.parametrize(
    ("gap", "words"),
    [(0.15533, "up to 15.6% from"), (0.07, "within 7% of"), (1e-9, "within 0.0001% of")],
)
def test_a_gap_in_words_is_rounded_up(gap, words):
    from bridge.output.wording import _near

    assert _near(gap) == words
