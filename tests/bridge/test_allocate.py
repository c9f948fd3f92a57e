import itertools
import random

import pytest
from hypothesis import given, settings

from bridge import InputError, check, front, generate, read, solve
from tests import books
from tests.books import book

few = settings(max_examples=settings().max_examples // 5)


@pytest.mark.parametrize("method", ["auto", "ga", "ga-paper", "milp", "greedy", "random"])
@pytest.mark.parametrize("objective", ["shortfall", "ratio"])
def test_an_empty_book_and_an_empty_warehouse_are_ordinary(method, objective):
    nothing = read(book([], {"x": 1}, objective=objective))
    no_stock = read(book([("a", "x", 2, {"due": "2026-03-01"})], {"x": 0}, objective=objective))
    assert solve(nothing, method, generations=1).objective == 0
    assert solve(no_stock, method, generations=1).objective == (
        3 if objective == "shortfall" else 3e9
    )


@pytest.mark.parametrize("method", ["auto", "ga", "milp"])
def test_equal_claims_share_in_proportion_in_any_row_order(method):
    for lines in itertools.permutations([("a", "x", 60), ("b", "x", 30), ("c", "x", 10)]):
        result = solve(read(book(lines, {"x": 50})), method)
        assert list(result.plan["shipped"]) == [30, 15, 5]


def test_sharing_keeps_to_packs_and_costs_nothing():
    tables = book([("a", "x", 60), ("b", "x", 30), ("c", "x", 10)], {"x": 50})
    tables["packs"] = [{"client": c, "product": "x", "pack": k} for c, k in (("a", 7), ("b", 4))]
    assert list(solve(read(tables)).plan["shipped"]) == [28, 16, 6]
    late = book([("a", "x", 60), ("b", "x", 30, {"due": "2026-03-01"}), ("c", "x", 20)], {"x": 50})
    assert list(solve(read(late)).plan["shipped"]) == [15, 30, 5]


def test_the_order_of_the_rows_changes_nothing():
    tables = generate("allocate")
    before = read(tables)
    for name in ("orders", "stock", "clients", "packs"):
        random.Random(0).shuffle(tables[name])
    assert read(tables) == before


@few
@given(books.tables("ratio"))
def test_dinkelbachs_method_proves_the_best_ratio(tables):
    for method in ("milp", "auto"):
        result = solve(read(tables), method, time_limit=120)
        assert (result.status, result.objective) == ("optimal", float(books.best(tables)))


@few
@given(books.tables())
def test_both_fronts_of_a_tiny_book_are_the_true_one(tables):
    points = {(short, days) for _, short, days in books.every_plan(tables)}
    true = sorted(
        p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)
    )
    both = front(read(tables), generations=8, time_limit=120)
    assert (both.complete, both.hypervolume["ratio"]) == (True, 1)
    for _, rows in both.points.groupby("method"):
        assert list(zip(rows["short"], rows["late_days"])) == [(float(a), b) for a, b in true]


def test_the_hypervolume_is_measured_from_shipping_nothing():
    lines = [("a", "x", 4, {"due": "2026-03-01"}), ("b", "x", 4, {"due": "2026-02-27"})]
    tables = book(lines, {"x": 4}) | {"clients": [{"client": "a", "priority": 2}]}
    # From (12, 4), the points (4, 3) and (8, 1) cover 8 x 1 and a further 4 x 2.
    assert front(read(tables), generations=5).hypervolume == {"exact": 16, "nsga2": 16, "ratio": 1}


def test_any_points_plan_can_be_exported(evobound, tmp_path):
    source, options = tmp_path / "book", ("--generations", 3, "--time-limit", 120)
    evobound("generate", "allocate", "--out", source, "--set", "orders=20", "--set", "cover=0.6")
    point = evobound("front", source, *options, "--json").json["points"][4]
    assert evobound("front", source, *options, "--point", 5, "--out", "p.csv").status == 0
    figures = check(read(source), tmp_path / "p.csv", bound=False).figures
    assert (figures["weighted_short"], figures["late_days"]) == (point["short"], point["late_days"])
    assert "hypervolume" in evobound("front", "paper-orders", "--generations", 1).out
    with pytest.raises(InputError, match="a front is of an allocation"):
        front(read("truck"))


def test_the_summary_has_the_fill_by_priority_and_what_holds_back_most(evobound):
    out = evobound("solve", "orders", "--method", "greedy").out
    assert all(text in out for text in ("client priority", "hold back most", "the stock went to"))
