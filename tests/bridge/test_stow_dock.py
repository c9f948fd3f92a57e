"""`stow` under the rules of a loading dock: axles, balance, stacking, groups and conflicts."""

import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge import EvoboundWarning, InputError, check, read, replan, solve
from ga.rng import seeded
from ga.stow import memetic_toolbox
from ga.stow.decoder import Decoder
from ga.stow.filler import Load
from ga.stow.limited import limited_toolbox
from ga.stow.towers import in_towers
from tests.loads import CASES
from tests.rules import rows_of

STACKING = CASES / "stacking"
AXLES = {"front_axle_pos": "front_axle_at", "rear_axle_pos": "rear_axle_at"}
RIGID = "truck length width height front_axle_at rear_axle_at front_axle_max rear_axle_max"


def axle_loads(stow, plan, front_at, rear_at, from_stop=0):
    """The lever rule, straight from the plan's table."""
    items = {item.name: item for item in stow.items}
    rows = [row for row in plan.itertuples() if (items[row.item].stop or 0) >= from_stop]
    weights = [float(items[row.item].weight) for row in rows]
    arms = [row.x + row.length / 2 - front_at for row in rows]
    rear = sum(weight * arm for weight, arm in zip(weights, arms)) / (rear_at - front_at)
    return sum(weights) - rear, rear


@pytest.mark.parametrize("method", ["greedy", "ga"])
@pytest.mark.parametrize(
    ("case", "reading", "best"),
    [
        ("no-turn", {"columns": {"can_rotate": "turn"}}, 9),
        ("floor-only", {}, 2),
        ("heavy-below", {"settings": {"heavy_below": "yes"}}, 1),
        ("axle-limits", {"columns": AXLES}, 1),
        ("orders-together-3d", {}, 3),
        ("trailer", {}, 30),
    ],
)
def test_the_small_cases_reach_their_optima(case, reading, best, method):
    counted = {"generations": 2} if method == "ga" else {}
    assert solve(read(STACKING / case, **reading), method, **counted).objective == best


def test_paint_is_under_the_crisps():
    plan = solve(read(STACKING / "heavy-below", settings={"heavy_below": "yes"}), "greedy").plan
    assert set(zip(plan["item"], plan["z"])) == {("paint", 0), ("crisps", 20)}


def test_the_trailer_is_proved_and_legal_on_both_legs():
    result = solve(stow := read(STACKING / "trailer"), generations=2)
    assert (result.status, len(result.plan)) == ("optimal", 30)
    for stop in (1, 2):
        front, rear = axle_loads(stow, result.plan, 160, 930, stop)
        assert front <= 9000
        assert rear <= 16000


def one_box(box, truck, goal="value"):
    items = rows_of(f"item length width height weight value; {box}")
    return {"items": items, "trucks": rows_of(truck), "settings": {"goal": goal}}


def test_a_lone_box_stands_exactly_where_the_limits_leave_room():
    tables = one_box("a 3 1 1 10 1", f"{RIGID} max_off_centre; t 10 4 1 0 10 3 7 0")
    (box,) = solve(read(tables), "ga", generations=3).plan.itertuples()
    assert (box.x + box.length / 2, box.y + box.width / 2) == (7, 2)


def test_a_box_that_overloads_an_axle_anywhere_is_named():
    truck = f"{RIGID}; t 10 2 2 0 10 3 20"
    why = "wherever it stands on 't', it puts at least 4 on the front axle, which bears 3"
    with pytest.warns(EvoboundWarning, match=f"'a' fits in no truck: {why}"):
        assert solve(read(one_box("a 8 1 1 10 1", truck)), "greedy").objective == 0
    result = solve(read(one_box("a 8 1 1 10 1", truck, "trucks")), generations=1)
    assert result.status == "infeasible"
    assert why in " ".join(result.notes)


def test_a_counterweight_behind_the_rear_axle_lets_a_box_ride():
    tables = one_box("long 9 1 1 12 9; ballast 1 1 1 10 0", f"{RIGID}; t 10 1 1 0 6 0 30")
    with pytest.warns(EvoboundWarning, match="'long' can ride only with a counterweight"):
        stow = read(tables)
    assert solve(stow, "ga", generations=3).objective == 9


@pytest.mark.parametrize(
    ("cells", "column", "cause"),
    [
        ("0 5 9 -", "rear_axle_max", "give all of"),
        ("- 5 9 9", "front_axle_at", "give all of"),
        ("5 5 9 9", "rear_axle_at", "must be above front_axle_at"),
        ("0 5 -1 9", "front_axle_max", "is negative"),
    ],
)
def test_axles_come_whole_and_in_order(cells, column, cause):
    with pytest.raises(InputError, match=f"'{column}'.*{cause}"):
        read(one_box("a 1 1 1 1 1", f"{RIGID}; t 9 9 9 {cells}"))


def test_axle_limits_on_items_with_no_weight_get_a_warning():
    with pytest.warns(EvoboundWarning, match="no weight for 'b'"):
        read(one_box("a 1 1 1 1 1; b 1 1 1 - 1", f"{RIGID}; t 9 9 9 -2 5 9 9"))


def test_pins_stay_while_the_rest_is_balanced_around_them():
    stow = read(STACKING / "trailer")
    pin = rows_of("truck item x y z length width height; semi P15 0 0 0 120 80 90")
    plan = solve(stow, "ga", generations=3, pin=pin).plan
    assert len(plan) == 30
    assert plan[plan["item"] == "P15"][["x", "y"]].values.tolist() == [[0, 0]]


def test_a_replan_moves_few_pallets_when_a_counterweight_is_cancelled():
    old = solve(read(STACKING / "trailer"), "greedy").plan
    items = [row for row in rows_of_file("items") if row["item"] not in list(old["item"][-3:])]
    result = replan(read({"items": items, "trucks": rows_of_file("trucks")}), old, generations=5)
    assert result.objective == 27
    assert result.to_dict()["moved"] <= 3 + 4


def rows_of_file(name):
    text = (STACKING / "trailer" / f"{name}.csv").read_text().strip()
    return rows_of(text.replace(",", " ").replace("\n", ";"))


def crowded(rng):
    """Some dozens of boxes on a few trucks, with a random mix of all the rules."""
    unit, tonne = rng.choice([1, 1, Fraction(1, 10), 10**6]), rng.choice([1, Fraction(1, 8), 10**9])
    often = {
        rule: rng.choice([0, 0, 0.3, 0.8])
        for rule in ["turn", "floor", "group", "must", "stop", "load"]
    }
    items = []
    for at in range(rng.randint(2, 12)):
        item = {edge: unit * rng.randint(2, 7) for edge in ("length", "width", "height")}
        item |= {
            "item": f"i{at}",
            "quantity": rng.choice([0, 1, 1, 2, 5, 30]),
            "class": f"c{at % 3}",
        }
        item |= {"weight": tonne * rng.choice([0, 1, 2, 7, 20]), "value": rng.randint(0, 9)}
        cells = {
            "turn": {"turn": "no"},
            "floor": {"floor_only": "yes"},
            "group": {"together": f"g{rng.randrange(4)}"},
            "must": {"must_go": "yes"},
            "stop": {"stop": rng.randint(1, 3)},
            "load": {"max_load": tonne * rng.randint(0, 30)},
        }
        for rule, share in often.items():
            item |= cells[rule] if rng.random() < share else {}
        items.append(item)
    trucks = []
    for at in range(rng.randint(1, 2)):
        truck = {
            "truck": f"t{at}",
            "count": rng.choice([1, 2, 9]),
            "length": unit * rng.randint(8, 30),
        }
        truck |= {"width": unit * rng.randint(7, 12), "height": unit * rng.randint(7, 12)}
        if rng.random() < 0.6:
            truck |= {
                "front_axle_at": unit * rng.randint(-3, 3),
                "rear_axle_at": unit * rng.randint(5, 25),
            }
            truck |= {f"{axle}_axle_max": tonne * rng.randint(0, 90) for axle in ("front", "rear")}
        trucks.append(
            truck | ({"max_off_centre": unit * rng.randint(0, 2)} if rng.random() < 0.4 else {})
        )
    settings = {"goal": rng.choice(["value", "trucks"]), "support": rng.choice([0, "0.6", 1, 1])}
    tables = {
        "items": items,
        "trucks": trucks,
        "settings": settings | {"heavy_below": rng.random() < 0.3},
    }
    return tables | ({"conflicts": rows_of("first second; c0 c1")} if rng.random() < 0.3 else {})


@pytest.mark.filterwarnings("ignore::instances.EvoboundWarning")
@given(st.integers(0, 10**6), st.booleans())
def test_each_repaired_child_breaks_no_rule_but_leaving_boxes(seed, limited):
    tables = crowded(random.Random(seed))
    if limited:
        tables["limits"] = [{"name": "few", "per": "truck, number", "at_most": 7}]
    stow = read(tables)
    toolbox = (limited_toolbox if limited else memetic_toolbox)(stow)
    with seeded(seed):
        first, second = (toolbox.repair(toolbox.individual()) for _ in range(2))
        child = toolbox.mutate(toolbox.mate(toolbox.clone(first), second)[0])[0]
        for individual in (first, toolbox.improve(toolbox.repair(child))):
            verdict = stow.check(toolbox.decode(individual))
            assert {each.rule for each in verdict.violations} <= {"left", "must_go"}
            expected = None if verdict.violations else pytest.approx(float(verdict.objective))
            assert toolbox.objective(individual) == expected


@pytest.mark.filterwarnings("ignore::instances.EvoboundWarning")
@given(st.integers(0, 10**6))
def test_towers_keep_the_rules_on_stacking(seed):
    decoder = Decoder(stow := read(crowded(random.Random(seed))))
    fleet, kinds = decoder.count, decoder.plain.kinds
    towers = in_towers(decoder.blocks, decoder.trucks, decoder.limit, np.array(fleet), kinds)
    broken = {each.rule for each in stow.violations(decoder.plan([Load(*t) for t in towers]))}
    assert not broken & {"floor_only", "heavy_below", "turn"}


def test_boxes_that_must_go_displace_better_ones():
    items = "item length width height quantity value must_go; gold 1 1 1 8 9 no; junk 2 2 1 1 0 yes"
    tables = {"items": rows_of(items), "trucks": rows_of("truck length width height; t 2 2 2")}
    result = solve(stow := read(tables), "greedy")
    assert Counter(result.plan["item"]) == {"gold": 4, "junk": 1}
    without = check(stow, result.plan[result.plan["item"] == "gold"].assign(z=0))
    assert [each.rule for each in without.violations] == ["must_go"]
