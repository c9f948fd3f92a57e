"""Pins, `replan` and `diff`. The soak checks them against brute force too."""

import itertools
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from bridge import InputError, check, diff, generate, read, replan, solve
from bridge.input.pins import with_pins
from instances.load.pins import remainder
from tests.rules import BOOK, NETWORK, WEEK, rows_of, tables_of

CASE = Path(__file__).parent.parent / "cases/replan"
AMPLE = {"time_limit": 120}
VANS = {
    "items": "item quantity weight; a 2 4; b 2 3; c 1 2",
    "trucks": "truck count cost weight; van unlimited 10 8",
    "settings": {"goal": "trucks"},
}


def instance(tables, **more):
    tables = tables | more
    return read({name: rows_of(t) if isinstance(t, str) else t for name, t in tables.items()})


def loads(text):
    return rows_of(f"truck number item quantity; {text}")


def test_three_new_pallets_move_none():
    today = read(CASE / "added")
    result = replan(today, CASE / "plan.csv", **AMPLE)
    assert result.objective == check(today, CASE / "by-hand.csv", bound=False).objective
    assert (result.status, result.figures["moved"]) == ("optimal", 0)
    assert sum(row["after"] - row["before"] for row in result.figures["changes"]) == 3


def test_a_start_that_is_optimal_comes_back_unchanged():
    today = read(CASE / "added")
    given = check(today, CASE / "by-hand.csv", bound=False)
    assert solve(today, start=CASE / "by-hand.csv", **AMPLE).plan.equals(given.plan)


@pytest.mark.parametrize("run", [replan, lambda today, old, **k: solve(today, start=old, **k)])
def test_a_cancelled_order_is_dropped_with_a_note(run):
    result = run(instance(VANS), loads("van 4 a 2; van 4 gone 1; van 9 b 2; van 9 c 1"), **AMPLE)
    assert result.plan.values.tolist() == [
        ["van", 4, "a", 2],
        ["van", 9, "b", 2],
        ["van", 9, "c", 1],
    ]
    assert "1 row of the old plan is dropped" in result.notes[0]
    assert "unknown item 'gone'" in result.notes[0]


def test_a_truck_beyond_the_count_is_gone():
    today = instance(VANS, trucks="truck count cost weight; van 2 10 8")
    result = replan(today, loads("van 2 a 2; van 3 b 2; van 3 c 1"), **AMPLE)
    assert (result.figures["moved"], result.notes[0][:6]) == (0, "2 rows")


@pytest.mark.parametrize(("cost", "objective", "moved"), [(None, 20, 1), (4, 24, 1), (11, 30, 0)])
def test_a_truck_is_saved_unless_the_move_costs_more(cost, objective, moved):
    old = loads("van 7 a 2; van 3 b 2; van 5 c 1")
    result = replan(instance(VANS), old, move_cost=cost, **AMPLE)
    assert (result.status, result.objective, result.figures["moved"]) == (
        "optimal",
        objective,
        moved,
    )
    assert result.figures["moved_bound"] == (None if cost else 1)
    assert result.figures.get("penalty") == (cost and cost * moved)


@given(st.lists(st.tuples(*[st.integers(1, 4)] * 2), min_size=6, max_size=6))
def test_trucks_are_matched_before_anything_counts_as_moved(places):
    items = [{"item": f"i{n}", "value": 1, "weight": 1} for n in range(6)]
    today = read({"items": items, "trucks": rows_of("truck count weight; van 4 9")})
    old, new = (
        [{"truck": "van", "number": own[side], "item": f"i{n}"} for n, own in enumerate(places)]
        for side in (0, 1)
    )
    orders = itertools.permutations(range(1, 5))
    fewest = min(sum(was != order[now - 1] for was, now in places) for order in orders)
    assert diff(today, old, new).figures["moved"] == fewest


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize(
    ("tables", "pins", "objective"),
    [
        (VANS, "truck number item quantity; van 6 a 1; van 6 c 1", 30),
        (VANS, "truck item quantity; van a 2", 20),
        (NETWORK, "from to quantity; a x 0", 110),
        (NETWORK, "from quantity; b 5", 60),
        (WEEK, "store product units; t p 20", None),
        (BOOK, "order product shipped; o2 p 7", None),
    ],
)
def test_pins_are_kept(tables, pins, objective, method):
    result = solve(instance(tables), method, pin=rows_of(pins), **AMPLE)
    assert result.status == "optimal"
    assert objective in (None, result.objective)
    for pin in rows_of(pins):
        *names, units = pin
        own = result.plan[(result.plan[names].astype(str) == [pin[n] for n in names]).all(axis=1)]
        assert own[units].sum() == int(pin[units])


def test_a_pin_that_breaks_a_rule_or_a_limit_is_named_with_it(evobound, write):
    write({"in/items.csv": "item,value,quantity,weight\na,1,3,4\n"})
    write({"in/trucks.csv": "truck,weight\nvan,8\n", "few.csv": "name,at_most\none only,1\n"})
    write({f"{n}.csv": f"truck,number,item,quantity\nvan,1,a,{n}\n" for n in (2, 3)})
    heavy = evobound("solve", "in", "--pin", "3.csv", "--json")
    assert heavy.status == 3
    assert heavy.json["notes"][0].startswith("The pin in row 2 breaks the rule 'capacity'")
    many = evobound("solve", "in", "--pin", "2.csv", "--limits", "few.csv", "--json")
    assert many.status == 3
    assert "The pin in row 2 and the limit 'one only' cannot hold" in " ".join(many.json["notes"])


@pytest.mark.parametrize(
    ("old", "options", "cause"),
    [
        (rows_of("store product units; s p 3"), {}, "is a plan of replenish"),
        (loads("bus 1 z 1"), {}, "unknown truck 'bus'"),
        (loads("van 1 a 1"), {"move_cost": -1}, "the cost of a move"),
        (loads("van 1 a 1"), {"pin": loads("vam 1 a 1")}, "did you mean 'van'"),
        (loads("van 1 a 1"), {"pin": rows_of("number quantity; 1 1")}, "beside a number"),
    ],
)
def test_bad_input(old, options, cause):
    with pytest.raises(InputError, match=cause):
        replan(instance(VANS), old, **options)


def test_the_commands_lead_with_what_changed(evobound, write, tmp_path):
    write(
        {"in/supply.csv": "site,quantity\na,40\nb,50\n", "in/demand.csv": "site,quantity\nx,50\n"}
    )
    write({"in/lanes.csv": "from,to,unit_cost\na,x,1\nb,x,3\n"})
    write({"old.csv": "from,to,quantity\na,x,50\n"})
    done = evobound("replan", "in", "old.csv", "--out", "new.xlsx", "--report", "new.html")
    assert done.out.startswith("Moved: 10 units, with 2 rows changed. No plan as good moves fewer.")
    page = (tmp_path / "new.html").read_text()
    assert page.index("Changes: 2 rows") < page.index("What was read")
    book = CalamineWorkbook.from_path(tmp_path / "new.xlsx")
    header, *rows = book.get_sheet_by_name("changes", load_merged_cells=False).to_python()
    assert [[row[0], *row[-2:]] for row in rows] == [["a", 50, 40], ["b", 0, 10]]
    again = evobound("diff", "in", "old.csv", "new.xlsx", "--json").json
    assert again["changes"] == [dict(zip(header, row)) for row in rows]
    assert [again[n] for n in ("moved", "objective", "old_objective")] == [10, 70, 50]
    assert evobound("replan", "in", "old.csv", "--out", "old.csv").status == 2


def test_what_the_pins_leave_is_planned_by_the_models_own_method():
    today = read(generate("load", options={"kind": "pack", "items": 40}))
    first = solve(today, "greedy").plan
    pins = first[first["number"] == 2].assign(number=7)
    pinned, _ = with_pins(today, pins)
    rest, whole = remainder(today, pinned.limits)
    plan = solve(rest, "greedy")._plan
    verdict = pinned.check(whole(plan))
    paid = sum(truck.cost for truck in today.trucks if truck.name in {*pins["truck"]})
    assert verdict.valid
    assert verdict.objective == rest.check(plan).objective + paid


@pytest.mark.parametrize(
    ("tables", "pins"),
    [
        (tables_of("distribute-modes"), "from to quantity; a x 30"),
        (tables_of("allocate-split-cost"), "order product warehouse shipped; o1 p - 5; o1 p w1 4"),
    ],
)
def test_pins_that_span_several_rows_or_overlap_are_not_refuted(tables, pins):
    assert solve(read(tables), pin=rows_of(pins), **AMPLE).status == "optimal"
