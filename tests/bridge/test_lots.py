"""`allocate` with lots, minimums, commitments, priorities and a horizon."""

import random
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bridge import EvoboundWarning, InputError, check, front, read, solve
from bridge.methods.search import Infeasible
from bridge.models.allocate import MODEL
from ga import Generations, evolve
from ga.allocate import greedy, memetic_toolbox
from ga.allocate.fair import shared_fairly
from ga.allocate.memetic import quick_plan
from instances.allocate.network import pooled
from instances.allocate.rules import Shortage
from milp.allocate import formulate
from milp.modelling.program import Program
from tests import books, lots
from tests.books import book
from tests.loads import CASES
from tests.lots import day
from tests.milp.test_adapter import keeps_every_row, run_here

pytestmark = pytest.mark.filterwarnings("ignore:.*is added to row")
small = st.integers(0, 10**6).map(lambda seed: lots.drawn(random.Random(seed)))
batched = st.integers(0, 10**6).map(lambda seed: lots.with_batches(random.Random(seed)))


def as_judged(tables):
    return lots.as_lines(tables) if "clients" in tables else tables


def with_lots(lines, *stock, **settings):
    """Each lot of the product `a` is (units, warehouse, arrives, expires), with days from today."""
    rows = [(*lot, None, None, None)[:4] for lot in stock]
    names = ("product", "available", *lots.NAMES)
    stock = [dict(zip(names, ("a", n, w, day(first), day(last)))) for n, w, first, last in rows]
    return book(lines, {}, **settings) | {"stock": stock}


def plan_of(tables, method="auto"):
    return solve(read(tables), method, time_limit=600).to_dict()["plan"]


def sent(tables, method="auto"):
    units = Counter()
    for row in plan_of(tables, method):
        units[row["order"]] += row["shipped"]
    return list(units.values())


@given(small | batched, st.randoms())
def test_the_checker_agrees_with_the_judge(tables, rng):
    instance, tables = read(tables), as_judged(tables)
    for _ in range(5):
        draws = [
            [
                rng.choice([0, 0, 0, 1, 2]) * (lot["product"] == line["product"])
                for lot in tables["stock"]
            ]
            for line in tables["orders"]
        ]
        judged, result = (
            lots.judge(tables, draws),
            check(instance, lots.rows(tables, draws), bound=False),
        )
        assert (result.status == "feasible") == (judged is not None and judged[0] == 0)
        assert judged is None or result.objective == judged[1]


@given(small | batched)
def test_the_milp_and_the_bound_agree_with_brute_force(tables):
    instance, (broken, shortfall, _) = read(tables), min(lots.every_plan(as_judged(tables)))
    if broken:
        assert run_here(Program(formulate(instance), instance), "highs")[2] == "infeasible"
        with pytest.raises(Infeasible):
            MODEL.bound(instance, 0.01)
        instance = Shortage.of(instance)
    optimum = shortfall + broken * (instance.penalty or 0)
    plans, proved, ending = run_here(program := Program(formulate(instance), instance), "highs")
    assert (ending, proved[-1]) == ("optimal", optimum)
    assert keeps_every_row(program, program.encode(plans[-1]))
    assert MODEL.bound(instance, 0.01) <= optimum
    for plan in (plans[-1], greedy(instance)):
        before, after = instance.check(plan), instance.check(shared_fairly(instance, plan))
        assert (before.valid, after.valid, after.objective <= before.objective) == (True,) * 3
    if not broken:  # the same plan with one row for each line, as it was written without lots
        rows = [
            {k: row.get(k) for k in ("order", "product", "shipped", "instalment")}
            for row in instance.plan_rows(plans[-1])
        ]
        assert check(instance, rows, bound=False).status == "feasible"


@settings(max_examples=25)
@given(small | batched)
def test_the_ga_reaches_the_optimum(tables):
    instance, (broken, shortfall, _) = read(tables), min(lots.every_plan(as_judged(tables)))
    instance = Shortage.of(instance) if broken else instance
    toolbox = memetic_toolbox(instance)
    verdict = instance.check(toolbox.decode(evolve(toolbox, Generations(5), seed=1).best))
    assert (verdict.valid, verdict.objective) == (
        True,
        shortfall + broken * (instance.penalty or 0),
    )


def test_the_opening_fits_long_orders_together():
    """Every order is worth its price, and the stock holds half of them: one of each pair."""
    lines = [
        {"order": f"o{n}", "product": f"p{p}", "quantity": 2, "ship_complete": "yes", "min_ship": 1}
        for n in range(12)
        for p in range(n // 2 * 5, n // 2 * 5 + 5)
    ]
    stock = [{"product": f"p{p}", "available": 3} for p in range(30)]
    instance = read({"orders": lines, "stock": stock})
    verdict = instance.check(quick_plan(instance))
    assert (verdict.valid, verdict.objective) == (True, 6 * 5 * 2)


@given(small, st.sampled_from(["N", "S", None]))
def test_pooling_the_lots_loses_no_plan(tables, warehouse):
    """With one day and one warehouse for all lines, no two pools overlap."""
    alike = {"warehouse": warehouse, "due": day(-2), "committed": 0}
    tables |= {"orders": [line | alike for line in tables["orders"]]}
    plain, (_, shortfall, _) = pooled(read(tables)), min(lots.every_plan(tables))
    relaxed = run_here(Program(formulate(plain), plain), "highs")[1][-1]
    lumpy = tables["settings"]["split_cost"] or any(line["min_ship"] for line in tables["orders"])
    assert relaxed <= shortfall if lumpy else relaxed == shortfall
    assert MODEL.bound(read(tables), 0.01) <= shortfall


def test_the_bound_knows_that_a_lot_serves_whole_orders():
    order = {"product": "a", "quantity": 6, "ship_complete": "yes", "warehouse": "N"}
    stock = [{"product": "a", "available": 11, "warehouse": name} for name in "NS"]
    instance = read({"orders": [order | {"order": n} for n in "xy"], "stock": stock})
    assert MODEL.bound(instance, 1) == 6


def test_the_listed_optimum_is_reached_and_its_plan_reads_back(tmp_path):
    instance = read(CASES / "allocate-lots")
    result = solve(instance, time_limit=600)
    assert (result.status, result.objective) == ("optimal", 376)
    assert result.plan["ordered"].sum() == instance.columns.quantity.sum()
    for name in ("plan.csv", "plan.xlsx", "plan.json"):
        result.save(tmp_path / name)
        assert check(instance, tmp_path / name, bound=False).objective == 376
    assert solve(instance, "ga", generations=20).objective <= 376 * 1.01


def test_the_front_counts_splits_with_the_units_short():
    tables = next(
        each for seed in range(999) if len(_front_of(each := lots.drawn(random.Random(seed)))) > 1
    )
    both = front(read(tables), generations=10, time_limit=600, parameters={"population": 12})
    for method in ("exact", "nsga2"):
        own = both.points[both.points["method"] == method]
        assert list(zip(own["short"], own["late_days"])) == _front_of(tables)


def _front_of(tables):
    weight, kept = tables["settings"]["late_weight"], []
    valid = [
        (cost - weight * days, days) for lost, cost, days in lots.every_plan(tables) if not lost
    ]
    for point in sorted(valid):
        kept += [point] * (not kept or point[1] < kept[-1][1])
    return kept


@pytest.mark.parametrize("warehouse", [None, "North"])
@pytest.mark.parametrize(
    ("lines", "stock", "right"),
    [
        ([(1, 1), (1, 4), (1, 2)], 2, [1, 0, 1]),
        ([(20, -59), (80, 180)], 10, [10, 0]),
        ([(60, 2), (30, 2), (10, 2), (7, 1), (9, 3)], 57, [30, 15, 5, 7, 0]),
        ([(5, 9, True), (5, 2, True), (5, 4, True)], 6, [0, 5, 0]),
    ],
)
def test_the_earlier_date_comes_first_and_one_date_shares(lines, stock, right, warehouse):
    orders = [
        (f"S{n}", "a", units, {"due": day(due), "ship_complete": bool(complete)})
        for n, (units, due, *complete) in enumerate(lines)
    ]
    assert sent(with_lots(orders, (stock, warehouse))) == right


def test_each_warehouse_is_shared_among_those_who_may_use_it():
    orders = [(f"S{n}", "a", 50, {"warehouse": "NNSS"[n]}) for n in range(4)]
    assert sent(with_lots(orders, (10, "N"), (90, "S"))) == [5, 5, 45, 45]


def test_what_expires_first_goes_first():
    orders = [("S1", "a", 4, {"due": day(0)}), ("S2", "a", 4, {"due": day(5)})]
    plan = plan_of(with_lots(orders, (9, None, None, None), (3, None, None, 9), (3, None, None, 2)))
    drawn = Counter()
    for row in plan:
        drawn[row["expires"]] += row["shipped"]
    assert drawn == {"2026-03-04": 3, "2026-03-11": 3, None: 2}


def test_stock_out_of_reach_is_told_from_stock_that_others_took():
    orders = [
        ("S1", "a", 20, {"warehouse": "N"}),
        ("S2", "a", 3, {"warehouse": "N", "priority": 9}),
    ]
    stock = (7, "N"), (6, "N", None, -40), (50, "S"), (10, "N", 3), (8, "N", 6)
    first = plan_of(with_lots(orders, *stock))[0]
    assert (first["shipped"], first["promised"]) == (4, "2026-03-08")
    assert first["reason"] == (
        "the stock went to order S2 (3); 6 expired by 2026-03-02; 18 arriving after 2026-03-02; "
        "50 elsewhere, in S"
    )


def test_promises_go_by_weight_and_use_each_unit_once():
    orders = [("S1", "a", 5), ("S2", "a", 5, {"priority": 2}), ("S3", "a", 5, {"priority": 0.5})]
    plan = plan_of(with_lots(orders, (6, None, 2), (6, None, 7)))
    assert [row["promised"] for row in plan] == ["2026-03-09", "2026-03-04", None]


def test_a_minimum_is_shipped_or_nothing():
    (row,) = plan_of(book([("S1", "a", 20, {"min_ship": 16})], {"a": 9}))
    assert (row["shipped"], "warehouse" in row) == (0, False)
    assert row["reason"].endswith("less than its minimum of 16")


def test_a_complete_order_is_told_what_no_plan_could_give_it():
    whole = {"ship_complete": True}
    lines = [("A", "bolt", 10, whole), ("A", "nut", 5, whole), ("B", "bolt", 10)]
    taken = book([lines[0], ("B", "bolt", 10, {"priority": 2})], {"bolt": 10})
    assert plan_of(taken)[0]["reason"].endswith("lacks bolt; the stock went to order B (10)")
    lacks = "the order ships only complete, and lacks nut"
    reasons = [row["reason"] for row in plan_of(book(lines, {"bolt": 10, "nut": 2}))]
    assert reasons == [lacks, f"{lacks}; only 2 in stock", None]


@pytest.mark.parametrize(("order", "right"), [("high_first", [0, 10]), ("low_first", [10, 0])])
def test_priorities_count_from_either_end_and_the_summary_says_which(order, right):
    lines = [("S1", "a", 10, {"priority": 1}), ("S2", "a", 10, {"priority": 9})]
    by_line = book(lines, {"a": 10}, priority_order=order)
    by_client = book([line[:3] for line in lines], {"a": 10}, priority_order=order)
    by_client["clients"] = [{"client": "S1", "priority": 1}, {"client": "S2", "priority": 3}]
    assert sent(by_line) == sent(by_client) == right
    assert f"{order[:-6]} priorities come first" in next(iter(solve(read(by_client)).summary))


def test_a_horizon_sets_later_rows_aside():
    lines = [
        ("S1", "a", 10, {"due": day(-28)}),
        ("S1", "a", 90, {"due": day(180)}),
        ("S2", "a", 10),
    ]
    with pytest.warns(EvoboundWarning, match="horizon"):
        read(book(lines, {"a": 100}))
    result = solve(read(book(lines, {"a": 100}, horizon=30)))
    assert (result.plan["shipped"].tolist(), result.figures["rows_set_aside"]) == ([10, 10], 1)


def test_commitments_are_kept_or_named():
    lines = [("S1", "a", 8, {"committed": 6}), ("S2", "a", 9, {"priority": 9})]
    assert sent(book(lines, {"a": 10})) == [6, 4]
    lines[1][3]["committed"] = 5
    result = solve(read(book(lines, {"a": 10})), time_limit=600)
    assert (result.status, result.plan["shipped"].tolist()) == ("infeasible", [5, 5])
    assert [each.where for each in result.violations] == [{"order": "S1", "product": "a"}]


def test_bad_lots_are_named():
    with pytest.raises(InputError, match="column 'expires': 2026-03-03 is before the lot arrives"):
        read(with_lots([("S1", "a", 1)], (1, None, 5, 1)))
    with pytest.warns(EvoboundWarning, match="'Nort' has no rows.*did you mean 'North'"):
        read(with_lots([("S1", "a", 1, {"warehouse": "Nort"})], (1, "North")))
    with pytest.raises(InputError, match="give each its own order"):
        read(with_lots([("S1", "a", 1, {"warehouse": w}) for w in "NS"], (1, "N"), (1, "S")))
    with pytest.raises(InputError, match="does not know lots"):
        solve(read(with_lots([("S1", "a", 1)], (1, "North"))), "ga-paper")


def test_ties_on_a_large_book_keep_the_rules_and_the_objective():
    instance = books.generated(orders=400, warehouses=3, terms=0.4)
    before = greedy(instance)
    after = instance.check(shared_fairly(instance, before))
    assert after.valid
    assert after.objective <= instance.check(before).objective


def test_expired_batches_stay_and_their_numbers_raise_no_doubt():
    stock = [
        {"product": "milk", "batch": "B1", "expiry_date": day(-46), "qty": 6},
        {"product": "milk", "batch": "B2", "expiry_date": day(300), "qty": 4},
    ]
    assert sent(book([("S1", "milk", 10)], {}) | {"stock": stock}) == [4]


def test_a_line_of_no_weight_gets_what_is_left():
    orders = [("S1", "a", 4, {"priority": 0}), ("S2", "a", 3)]
    assert sent(with_lots(orders, (5, "North")), "milp") == [2, 3]


def test_a_commitment_that_fails_for_its_minimum_says_so():
    lines = [("S1", "a", 40, {"committed": 7, "min_ship": 25})]
    assert "at least its minimum" in solve(read(book(lines, {"a": 20})), time_limit=600).notes[0]
