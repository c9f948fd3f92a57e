"""Groups, conflicts, items that must go, unlimited trucks and needless splitting, in `load`."""

import pickle
import warnings
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bridge import EvoboundWarning, InputError, check, read, solve
from bridge.methods.search import Infeasible
from bridge.models.load import MODEL
from ga import Generations, evolve
from ga.load import greedy, memetic_toolbox
from ga.load.gathering import gather_split_items
from ga.rng import seeded
from instances.core.fingerprints import fingerprint
from instances.load import Placement
from instances.load.rules import Shortage
from tests import loads
from tests.milp.test_adapter import keeps_every_row, program_of, run_here

ruled = st.sampled_from(["value", "trucks"]).flatmap(loads.tables_with_rules)
VAN = [{"truck": "van", "weight": 10}]


def quietly(tables):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*it stays behind")
        return read(tables)


def items(*rows):
    names = ("item", "value", "weight", "quantity", "together", "class", "must_go")
    return [dict(zip(names, (*row, *[None] * 7))) for row in rows]


@given(ruled, st.randoms())
def test_the_checker_agrees_with_the_judge(tables, rng):
    instance, (units, trucks) = quietly(tables), loads.units_and_trucks(tables)
    slots = [(k, n + 1) for k, truck in enumerate(tables["trucks"]) for n in range(truck["count"])]
    for _ in range(20):
        places = [rng.randrange(-1, len(trucks)) for _ in units]
        rows = Counter((*slots[at], int(u["item"][1:])) for u, at in zip(units, places) if at >= 0)
        plan, judged = [Placement(*key, n) for key, n in rows.items()], loads.judge(tables, places)
        assert instance.check(plan).valid == (judged is not None and judged[1] == 0)
        assert Shortage.of(instance).check(plan).valid == (judged is not None)


@given(ruled, st.sampled_from([1, 10**20]))
def test_the_milp_and_the_bound_agree_with_brute_force(tables, scale):
    for row in (*tables["items"], *tables["trucks"]):
        row["weight"] = row["weight"] * scale + (scale > 1)
    instance, optimum = quietly(tables), loads.best(tables)
    assert pickle.loads(pickle.dumps(instance)) == instance
    plans, proved, ending = run_here(program := program_of(instance), "highs")
    assert ending == ("infeasible" if optimum is None else "optimal")
    if optimum is not None:
        assert proved[-1] == optimum
        assert keeps_every_row(program, program.encode(plans[-1]))
        assert (MODEL.bound(instance, 10) - optimum) * (1 if instance.maximise else -1) >= 0


@given(ruled)
def test_a_shortage_loads_the_most_that_must_go_and_then_does_best(tables):
    shortage, sign = (
        Shortage.of(quietly(tables)),
        1 if tables["settings"]["goal"] == "trucks" else -1,
    )
    left, rest = min(
        (n, cost if sign > 0 else -value) for value, n, cost, _ in loads.loadings(tables)
    )
    _, proved, ending = run_here(program_of(shortage), "highs")
    assert (ending, sign * proved[-1]) == ("optimal", rest + left * shortage.penalty)
    assert sign * MODEL.bound(shortage, 10) <= sign * proved[-1]
    assert shortage.check(greedy(shortage)).valid


@settings(max_examples=40)
@given(ruled)
def test_the_ga_reaches_the_optimum(tables):
    instance, optimum = quietly(tables), loads.best(tables)
    if optimum is not None:
        toolbox = memetic_toolbox(instance, population=10)
        plan = toolbox.decode(evolve(toolbox, Generations(25), seed=1).best)
        assert (instance.check(plan).valid, instance.check(plan).objective) == (True, optimum)
        assert toolbox.decode(toolbox.encode(plan)) == plan


@pytest.mark.parametrize("kind", ["fleet", "pack"])
def test_every_operator_keeps_the_conflicts(kind):
    instance = loads.generated(kind, items=60, groups=0.3, classes=0.9, must_go=0.1)
    toolbox, shortage = memetic_toolbox(instance), Shortage.of(instance)
    with seeded(1) as begin:
        begin(0)
        for step in range(30):
            child = toolbox.mutate(toolbox.mate(*toolbox.population(n=2))[0])[0]
            for lot in range(0, len(child), 2) if step % 2 else ():
                child[lot] = lot % 3  # as a user's own operator might
            for operator in (toolbox.repair, toolbox.improve):
                child = operator(child)
                assert shortage.check(toolbox.decode(child)).valid


@pytest.mark.parametrize(("case", "optimum"), [("load-mixed", 460), ("load-mixed-value", 2397)])
def test_mixed_loads_reach_their_optima(case, optimum):
    instance = read(loads.CASES / case)
    for method in ("auto", "milp"):
        result = solve(instance, method, time_limit=600)
        assert (result.status, result.objective) == ("optimal", optimum)
    assert solve(instance, "ga", generations=30).objective == optimum


def test_each_broken_rule_is_named():
    goods = items(
        ("a", 1, 1, 2, "kit"),
        ("b", 1, 1, 1, None, "food"),
        ("c", 1, 1),
        ("d", 1, 1, 1, None, None, 1),
    )
    conflicts = [{"first": "food", "second": "c"}]
    instance = read({"items": goods, "trucks": [VAN[0] | {"count": 2}], "conflicts": conflicts})
    plan = [{"truck": "van", "number": n, "item": i} for n, i in zip((1, 2, 1, 1), "aabc")]
    assert [each.message for each in check(instance, plan, bound=False).violations] == [
        "truck 'van' number 1 carries 'c' and 'b' (food), which may not ride together",
        "group 'kit' must ride on one truck, and is on 'van' 1, 'van' 2",
        "item 'd': 1 of 1 left behind, and it must go",
    ]


CONFLICTING = {
    "items": items(("bleach", 10, 5), ("flour", 9, 5), ("soap", 2, 5)),
    "trucks": VAN,
    "conflicts": [{"first": "bleach", "second": "flour"}],
}


def test_conflicting_items_do_not_ride_together():
    assert [solve(read(CONFLICTING), m).objective for m in ("auto", "greedy")] == [12, 12]


@pytest.mark.parametrize("method", ["ga-paper", "random", "exact"])
def test_a_method_names_the_rule_that_it_does_not_know(method):
    with pytest.raises(InputError, match="does not know `conflicts`"):
        solve(read(CONFLICTING), method)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"conflicts": [{"first": "blech", "second": "soap"}]},
            "or class 'blech'; did you mean 'bl",
        ),
        ({"conflicts": [{"first": "soap", "second": "soap"}]}, "'soap' is on both sides"),
        ({"items": items(("flour", 1, 1), ("bleach", 1, 1, "unlimited", "g"))}, "is in a group"),
        (
            {
                "items": items(("flour", 1, 1), ("bleach", 1, 1, "unlimited")),
                "trucks": [VAN[0] | {"count": "unlimited"}],
            },
            "if the trucks are too",
        ),
    ],
)
def test_bad_rules_are_input_errors(change, message):
    with pytest.raises(InputError, match=message):
        read(CONFLICTING | change)


@pytest.mark.parametrize(
    ("weight", "reason"),
    [
        (1, "'kit' holds 'bleach' and 'flour', which may not ride together"),
        (6, "'kit' fits on no truck: it has weight 12, and the largest holds 10"),
    ],
)
def test_a_group_that_cannot_go_is_named(weight, reason):
    goods = items(("bleach", 9, weight, 1, "kit"), ("flour", 9, weight, 1, "kit"), ("soap", 2, 5))
    tables = {**(CONFLICTING if weight == 1 else {"trucks": VAN}), "items": goods}
    with pytest.warns(EvoboundWarning, match=reason):
        assert solve(read(tables)).objective == 2
    with pytest.raises(Infeasible, match=reason):
        MODEL.bound(read(tables, settings={"goal": "trucks"}), 1)


def test_the_fallback_loads_the_most_units_that_must_go_and_then_the_most_value():
    must = (None, None, True)
    goods = items(("a", 90, 9, 1, *must), ("b", 1, 4, 2, *must), ("c", 5, 2), ("d", 3, 2))
    result = solve(read({"items": goods, "trucks": VAN}), time_limit=600)
    assert (result.status, result.plan["item"].tolist()) == ("infeasible", ["b", "c"])
    assert [each.rule for each in result.violations] == ["must_go"]


@pytest.mark.parametrize("capacity", ["100,count=unlimited", "weight=100,count=unlimited"])
def test_too_few_trucks_point_to_unlimited_ones(write, capacity):
    file = write({"items.csv": "item,weight\na,48\nb,30\nc,42\nd,36\ne,36\nf,60\n"})
    short = solve(read(file, capacity=100, settings={"goal": "trucks"}), "greedy")
    assert (short.status, "count=unlimited" in short.notes[0]) == ("infeasible", True)
    enough = solve(read(file, capacity=capacity, settings={"goal": "trucks"}))
    assert (enough.status, enough.objective) == ("optimal", 3)
    assert "Trucks: 3 used" in enough.summary


def test_a_class_without_conflicts_leaves_the_fingerprint():
    plain, classed = (
        read({"items": items(("a", 1, 1, 1, None, c)), "trucks": VAN}) for c in (None, "x")
    )
    assert fingerprint(plain) == fingerprint(classed)


@pytest.mark.parametrize("method", ["auto", "ga", "milp"])
def test_no_item_is_split_needlessly(method):
    result = solve(loads.packing([1] * 4, [(30, 5, 1)], [14, 15, 13, 14]), method)
    assert (result.objective, sorted(result.plan["item"])) == (2, ["i0", "i1", "i2", "i3"])


def splits(plan):
    return sum(rows > 1 for rows in Counter(row.item for row in plan).values())


@given(st.integers(0, 999), st.sampled_from(["fleet", "pack", "coils"]))
@settings(max_examples=15)
def test_gathering_keeps_the_rules_and_the_objective(seed, kind):
    instance = Shortage.of(loads.generated(kind, seed, items=12, classes=0.5, groups=0.2))
    before = greedy(instance)
    after = gather_split_items(instance, before)
    old, new = instance.check(before), instance.check(after)
    assert new.valid
    assert new.objective == old.objective or (new.objective < old.objective and kind != "fleet")
    assert splits(after) < splits(before) or after == before
