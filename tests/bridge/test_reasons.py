"""Why a line is short, against every way of shipping more that the plain rules allow."""

import itertools
import random
import re
from collections import Counter

import pytest
from python_calamine import CalamineWorkbook

from bridge import check, read, solve
from bridge.input.pins import with_pins
from tests import lots
from tests.books import book

pytestmark = pytest.mark.filterwarnings("ignore::bridge.EvoboundWarning")


def amounts(rows, per, counted=None):
    groups = {}
    for row in rows:
        groups.setdefault(row[per], []).append(row[counted or "shipped"])
    return [len(set(own)) if counted else sum(own) for own in groups.values()]


LIMITS = {
    "north": (
        {"where": "warehouse = N", "at_most": 2},
        lambda rows: max(0, sum(n["shipped"] for n in rows if n["warehouse"] == "N") - 2),
    ),
    "share": (
        {"per": "order", "at_most": 3, "penalty": 2},
        lambda rows: sum(max(0, n - 3) for n in amounts(rows, "order")),
    ),
    "worthwhile": (
        {"per": "warehouse", "at_least": 2},
        lambda rows: sum(max(0, 2 - n) for n in amounts(rows, "warehouse")),
    ),
    "one order": (
        {"per": "product", "count": "order", "at_most": 1},
        lambda rows: sum(n - 1 for n in amounts(rows, "product", "order")),
    ),
}
"""Each limit's cells, and its breach by a plan's rows."""


def drawn_case(rng):
    """An instance, its lines in plain form, and the breach of each limit and pin by its name."""
    tables = lots.with_batches(rng)
    for line in tables["orders"]:
        line["committed"] = 0
    plain, names = lots.as_lines(tables), rng.sample(list(LIMITS), rng.randint(0, 2))
    north = [lot for lot in plain["stock"] if lot["warehouse"] == "N" and lot["available"]]
    if not any(lots.may_draw(line, lot) for line in plain["orders"] for lot in north):
        names = [name for name in names if name != "north"]
    limits = {"limits": [{"name": name, **LIMITS[name][0]} for name in names]} if names else {}
    instance = read({name: rows for name, rows in tables.items() if rows} | limits)
    breaches = {f"limit '{name}'": LIMITS[name][1] for name in names}
    if rng.random() < 0.4:
        order, units = plain["orders"][0]["order"], rng.randint(0, 2)
        instance, _ = with_pins(instance, [{"order": order, "shipped": units}])
        breaches["the pin"] = lambda rows: abs(
            sum(row["shipped"] for row in rows if row["order"] == order) - units
        )
    return instance, plain, breaches


def ways_to_draw(plain):
    """For each line, every choice of units from the lots that it may use."""
    return [
        [
            way
            for way in itertools.product(
                *(range(1 + lot["available"] * lots.may_draw(line, lot)) for lot in plain["stock"])
            )
            if sum(way) <= line["quantity"]
        ]
        for line in plain["orders"]
    ]


def next_steps(plain, ways, plan, at):
    """The valid plans that add the least they can to line `at`, and to the rest of its order if
    that ships only complete."""
    line, options = plain["orders"][at], []
    for other, (each, own) in enumerate(zip(plain["orders"], plan)):
        free = other == at or (line["ship_complete"] and each["order"] == line["order"])
        more = [way for way in ways[other] if all(n >= m for n, m in zip(way, own))]
        options.append(more if free else [own])
    steps = [
        step
        for step in itertools.product(*options)
        if sum(step[at]) > sum(plan[at]) and lots.judge(plain, step)
    ]
    least = min((sum(step[at]) for step in steps), default=0)
    return [step for step in steps if sum(step[at]) == least]


def splits(plain, plan):
    visits = {(row["order"], row["warehouse"]) for row in lots.rows(plain, plan)}
    return (len(visits) - len(dict(visits))) * plain["settings"]["split_cost"]


def require_true_numbers(reason, plain, plan, at):
    line = plain["orders"][at]
    usable = [lots.may_draw(line, lot) for lot in plain["stock"]]
    stock = sum(lot["available"] for lot in itertools.compress(plain["stock"], usable))
    taken = [sum(itertools.compress(way, usable)) for way in plan]
    for units in re.findall(r"only (\d+) in stock", reason):
        assert int(units) == stock
    for units in re.findall(r"(?:the rest, |(?=\d+ are left))(\d+)", reason):
        assert int(units) == stock - sum(taken)
    others = [
        (n["order"], str(t)) for k, (n, t) in enumerate(zip(plain["orders"], taken)) if k != at
    ]
    assert set(re.findall(r"(o\d) \((\d+)\)", reason)) <= set(others)
    assert not (reason.startswith("no stock") and stock)


def test_each_reason_is_true_of_random_valid_plans():
    seen = Counter()
    for rng in map(random.Random, range(250)):
        instance, plain, breaches = drawn_case(rng)
        ways = ways_to_draw(plain)
        tried = ([rng.choice(own) for own in ways] for _ in range(40))
        plans = [plan for plan in tried if lots.judge(plain, plan)][:2]
        for plan in [*plans, [own[0] for own in ways]]:
            rows = lots.rows(plain, plan)
            given = rows or [{key: plain["orders"][0][key] for key in ("order", "product")}]
            result = check(instance, [{"shipped": 0} | row for row in given], bound=False)
            reasons = {
                (row["order"], row["product"], row.get("instalment", 1)): row["reason"]
                for row in result.to_dict()["plan"]
                if row["ordered"]
            }
            for at, line in enumerate(plain["orders"]):
                reason = reasons[line["order"], line["product"], line["instalment"]]
                assert bool(reason) == (sum(plan[at]) < line["quantity"])
                if not reason:
                    continue
                require_true_numbers(reason, plain, plan, at)
                obstacles = [
                    {name for name, f in breaches.items() if f(lots.rows(plain, step)) > f(rows)}
                    | ({"split the order"} if splits(plain, step) > splits(plain, plan) else set())
                    for step in next_steps(plain, ways, plan, at)
                ]
                named = {name for name in (*breaches, "split the order") if name in reason}
                if not obstacles:
                    assert not re.search("are left|that would", reason)
                    seen["stock"] += 1
                elif set() in obstacles:
                    assert reason.startswith("not allocated")
                    seen["nothing"] += 1
                else:
                    assert named <= set().union(*obstacles)
                    assert all(named & each for each in obstacles), reason
                    seen.update(named)
    assert len(seen) == len(LIMITS) + 4, seen


def reasons_of(result):
    return [row["reason"] for row in result.to_dict()["plan"] if row["ordered"]]


def test_a_pin_is_named_also_where_the_stock_is_gone():
    instance = read(book([("A", "nut", 5), ("B", "nut", 5)], {"nut": 5}))
    result = solve(instance, pin=[{"order": "A", "shipped": 0}])
    assert reasons_of(result) == [
        "the stock went to order B (5); 1 more would also break the pin in row 1",
        None,
    ]


def test_the_workbook_has_a_sheet_of_short_lines_and_still_reads_as_a_plan(tmp_path):
    tables = book([("A", "nut", 5), ("B", "bolt", 2), ("C", "bolt", 1)], {"nut": 9, "bolt": 3})
    instance = read(tables | {"limits": [{"name": "cap", "per": "client", "at_most": 3}]})
    solve(instance).save(tmp_path / "plan.xlsx")
    sheet = CalamineWorkbook.from_path(tmp_path / "plan.xlsx").get_sheet_by_name(
        "short", load_merged_cells=False
    )
    assert sheet.to_python() == [
        ["order", "client", "product", "ordered", "short", "why"],
        ["A", "A", "nut", 5, 2, "6 are left, but 1 more would break limit 'cap'"],
    ]
    assert check(instance, tmp_path / "plan.xlsx", bound=False).objective == 2
