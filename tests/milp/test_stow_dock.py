"""The MILP, the cores and the bounds of `stow` under the rules of a loading dock."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bridge import export, read, replan, solve
from bridge.lab.formulas import formulas_of
from bridge.methods.search import Infeasible
from bridge.models.stow import MODEL
from instances.stow.rules import Shortage
from milp.modelling.program import Program
from milp.stow.packing import pack
from tests import holds
from tests.bridge.test_stow_dock import AXLES, RIGID, STACKING
from tests.exact import events_of
from tests.milp.test_stow_cores import fits_by_cells, is_sound
from tests.rules import RULES, rows_of, tables_of

pytestmark = pytest.mark.filterwarnings("ignore::instances.EvoboundWarning")
BOX = "item length width height"


def instance(items, trucks, conflicts=None, **given):
    tables = {"items": rows_of(f"{BOX} {items}"), "trucks": rows_of(trucks), "settings": given}
    return read(
        tables | ({"conflicts": rows_of(f"first second; {conflicts}")} if conflicts else {})
    )


def by_milp(stow):
    """How the solver ends, and its last bound. It ends `optimal` only with a checked plan."""
    events = events_of(Program(MODEL.formulate(stow), stow), threads=1)
    bounds = [event.bound for event in events if event.bound is not None]
    return events[-1].ending, bounds[-1] if bounds and events[-1].ending != "infeasible" else None


@given(holds.dock_tables())
def test_bounds_hold_and_the_milp_is_exact_where_the_grid_is(tables):
    stow, best = read(tables), holds.best(tables)
    ending, bound = by_milp(stow)
    if holds.grid_is_enough(tables) and not tables["settings"]["support"]:
        assert (ending, bound) == ("infeasible" if best is None else "optimal", best)
    if best is not None:
        sign = 1 if stow.maximise else -1
        assert min(sign * bound, sign * MODEL.bound(stow, 1)) >= sign * best


@settings(max_examples=40)
@given(holds.dock_tables())
def test_the_bounds_of_the_fallback_hold(tables):
    shortage = Shortage.of(read(tables))
    sign = 1 if shortage.maximise else -1
    best = max(
        (value if shortage.maximise else -cost) - left * shortage.penalty
        for value, left, cost in holds.outcomes(tables)
    )
    assert min(sign * by_milp(shortage)[1], sign * MODEL.bound(shortage, 1)) >= best


@settings(max_examples=200)
@given(holds.dock_tables(boxes=5, goal="value"), st.randoms(use_true_random=True))
def test_the_checker_agrees_with_counting_cells_and_the_lever_rule(tables, rng):
    boxes = []
    for item in (row for row in tables["items"] for _ in range(row["quantity"])):
        tops = [0, *(corner[2] + edges[2] for _, corner, edges in boxes)]
        corner = rng.randint(0, 2), rng.randint(0, 1), rng.choice(tops)
        boxes.append((item, corner, rng.choice(holds.ways(item | {"turn": True}))))
    found = {each.rule for each in read(tables).check(holds.plan_of(tables, boxes)).violations}
    assert found == holds.broken(tables, tables["trucks"][0], boxes)


@settings(max_examples=25)
@given(holds.dock_tables(goal="value"), st.integers(0, 3))
def test_a_replan_keeps_the_rules_and_its_bound_holds(tables, changed):
    briefly = {"generations": 1, "parameters": {"population": 4}}
    old = solve(read(tables), "greedy").to_dict()["plan"]
    item = tables["items"][changed % len(tables["items"])]
    item["weight"] += 1
    if old and (best := holds.best(tables)) is not None:
        result = replan(read(tables), old, "ga", **briefly)
        assert result.status != "infeasible"
        assert result.bound >= best


@pytest.mark.parametrize(
    ("case", "reading", "best"),
    [
        ("no-turn", {"columns": {"can_rotate": "turn"}}, 9),
        ("floor-only", {}, 2),
        ("axle-limits", {"columns": AXLES}, 1),
        ("orders-together-3d", {}, 3),
    ],
)
def test_the_bound_and_the_milp_each_prove_the_small_cases(case, reading, best):
    stow = read(STACKING / case, **reading)
    assert (MODEL.bound(stow, 1), by_milp(stow)) == (best, ("optimal", best))


def test_the_milp_finds_the_one_place_far_from_the_wall_and_off_the_grid():
    truck = f"{RIGID} max_off_centre; t 100 4.001 1 0 100 1234.565 8765.435 0"
    assert by_milp(instance("weight value; a 1 1 1 10000 1", truck)) == ("optimal", 1)


@pytest.mark.parametrize("seed", range(6))
def test_the_milp_gives_decimal_corners_that_keep_limits_on_opposite_sides(seed):
    """The solver's own corners are at the limits of several legs at once, and are not decimals."""
    rng = random.Random(seed)
    rows = (f"p{n} 120 80 100 {rng.randint(200, 1500)} 1 yes {1 + n % 3}" for n in range(4))
    truck = f"{RIGID} max_off_centre; t 620 245 240 -60 400 1300 4500 2"
    stow = instance(f"weight value floor_only stop; {'; '.join(rows)}", truck)
    assert by_milp(stow) == ("optimal", 4)


def test_the_milp_loads_a_worthless_counterweight():
    items = "weight value; long 9 1 1 12 9; ballast 1 1 1 10 0"
    assert by_milp(instance(items, f"{RIGID}; t 10 1 1 0 6 0 30")) == ("optimal", 9)


@pytest.mark.parametrize(("stop", "best"), [(2, 2), (1, 1)])
def test_the_milp_keeps_the_axles_after_a_stop(stop, best):
    """Together the two stand over the rear axle. The one at the front wall cannot stay alone."""
    items = f"weight value stop; a 1 1 1 4 1 2; b 1 1 1 4 1 {stop}"
    assert by_milp(instance(items, f"{RIGID}; t 2 1 1 0 1 0 8")) == ("optimal", best)


@pytest.mark.parametrize(("height", "support", "best"), [(2, 0, 1), ("2.001", 0, 2), (3, 1, 1)])
def test_a_heavy_box_may_hover_over_a_light_one_but_not_rest_on_it(height, support, best):
    items = "weight floor_only; light 1 1 1 1 yes; heavy 1 1 1 2 no"
    truck = f"truck length width height; t 1 1 {height}"
    stow = instance(items, truck, support=support, heavy_below="yes")
    assert by_milp(stow) == ("optimal", best)


@pytest.mark.parametrize("rule", [rule for rule in RULES if rule.startswith("stow")])
def test_the_lab_has_a_notation_for_every_row_and_variable(rule, tmp_path):
    export(read(tables_of(rule)), path := tmp_path / "model.lp")
    formulas = formulas_of(path.read_text(), "stow")
    assert all(family.row.startswith("$") for family in (*formulas.rows, *formulas.cuts))
    assert not any("by name" in sentence for sentence in formulas.variables)


def test_the_bound_knows_the_floor():
    items = "quantity floor_only value; drum 6 6 2 40 yes 5; lid 1 1 1 3 no 1"
    assert MODEL.bound(instance(items, "truck length width height; t 17 13 20"), 1) == 4 * 5 + 3


def test_the_bound_knows_the_least_that_boxes_put_on_an_axle():
    """A beam's centre is at x = 6 at most, so 4 of its 10 are on the front axle."""
    stow = instance("quantity weight value; beam 8 1 1 50 10 1", f"{RIGID}; t 10 1 50 0 10 30 900")
    assert MODEL.bound(stow, 1) == 7


def test_the_bound_counts_the_room_of_boxes_that_must_go():
    items = "quantity value must_go; gold 1 1 1 8 9 no; junk 2 2 1 1 0 yes"
    assert MODEL.bound(instance(items, "truck length width height; t 2 2 2"), 1) == 4 * 9


def test_the_bound_keeps_conflicting_boxes_apart():
    items, trucks = "class; a 1 1 1 x; b 1 1 1 y", "truck length width height count; t 9 9 9 5"
    assert MODEL.bound(instance(items, trucks, "x y", goal="trucks"), 1) == 2


@pytest.mark.parametrize(
    ("items", "conflicts", "why"),
    [
        ("a 2 2 2 9 yes -; b 1 1 1 1 no -", None, "can take at most 3 of item 'a', not 9"),
        (
            "a 2 2 2 2 yes -; b 1 1 1 1 no -",
            None,
            "By their edges and weights, the boxes that must go cannot",
        ),
        ("a 2 2 2 2 yes g; b 1 1 1 1 no -", None, "Group 'g' fits on no truck"),
        ("a 1 1 1 1 yes g; b 9 1 1 1 no g", None, "'b' fits in no truck.* group 'g' must go whole"),
        ("a 1 1 1 1 yes -; b 1 1 1 1 yes -", "a b", "would have to carry 'a' and 'b'"),
    ],
)
def test_boxes_that_must_go_and_cannot_are_explained(items, conflicts, why):
    truck = "truck length width height; t 3 3 3"
    with pytest.raises(Infeasible, match=why):
        MODEL.bound(instance(f"quantity must_go together; {items}", truck, conflicts), 1)


def test_the_fallback_loads_most_of_what_must_go_and_then_most_value():
    items = "quantity value must_go; junk 2 2 2 2 0 yes; gold 1 2 2 3 9 no"
    result = solve(instance(items, "truck length width height; t 3 2 2"), time_limit=600)
    assert (result.status, sorted(result.plan["item"])) == ("infeasible", ["gold", "junk"])


@pytest.mark.parametrize(("length", "limits"), [(1, "4 4"), (8, "3 20")])
def test_a_pin_that_no_counterweight_can_save_is_refuted(length, limits):
    stow = instance(f"weight; a {length} 1 1 10", f"{RIGID}; t 10 2 2 0 10 {limits}")
    pin = rows_of(f"truck item x y z length width height; t a 0 0 0 {length} 1 1")
    result = solve(stow, "milp", pin=pin)
    assert result.status == "infeasible"
    assert "The pins break the rule 'front_axle'" in result.notes[0]


def test_a_pin_that_a_counterweight_can_save_is_kept():
    stow = instance("quantity weight value; a 1 1 1 2 10 1", f"{RIGID}; t 10 1 1 1 5 0 30")
    pin = rows_of("truck item x y z length width height; t a 1 0 0 1 1 1")
    result = solve(stow, "milp", pin=pin, time_limit=600)
    assert (result.status, result.objective) == ("optimal", 2)
    assert max(result.plan["x"]) >= 8


def test_the_search_keeps_boxes_on_the_floor_as_a_search_over_cells_does():
    answers = []
    for seed in range(150):
        rng, room = random.Random(seed), (3, 2, 4)
        kinds = [[(rng.randint(1, 2), rng.randint(1, 2), rng.randint(1, 3))] for _ in range(2)]
        boxes = rng.choices(kinds, k=rng.randint(3, 5))
        floor_only = {at for at in range(len(boxes)) if rng.random() < 0.5}
        packing = pack(boxes, room, 10**7, floor_only)
        answers.append(fits_by_cells(boxes, room, floor_only))
        assert is_sound(packing, boxes, room) if answers[-1] else packing == "too large", seed
        assert not (answers[-1] and any(packing[at][0][2] for at in floor_only))
    assert 30 < sum(answers) < 120
