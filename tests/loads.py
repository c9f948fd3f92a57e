"""Small instances of `load`, and their optima by brute force, which shares no code with it."""

import itertools
from fractions import Fraction
from pathlib import Path

from hypothesis import strategies as st

from bridge import generate, read

CASES = Path(__file__).with_name("cases")


def knapsack(values, weights, capacity, quantities=None):
    rows = zip(values, weights, quantities or [1] * len(values))
    items = [
        {"item": f"i{n}", "value": value, "weight": weight, "quantity": quantity}
        for n, (value, weight, quantity) in enumerate(rows)
    ]
    return read({"items": items, "trucks": [{"truck": "t", "weight": capacity}]})


def packing(weights, trucks, quantities=None):
    """`trucks` holds (capacity, count, cost)."""
    rows = zip(weights, quantities or [1] * len(weights))
    return read(
        {
            "items": [
                {"item": f"i{n}", "weight": w, "quantity": q} for n, (w, q) in enumerate(rows)
            ],
            "trucks": [
                {"truck": f"t{n}", "weight": capacity, "count": count, "cost": cost}
                for n, (capacity, count, cost) in enumerate(trucks)
            ],
            "settings": {"goal": "trucks"},
        }
    )


def generated(kind, seed=0, **options):
    return read(generate("load", seed=seed, options={"kind": kind, **options}))


def tenths(highest):
    return st.integers(0, highest).map(lambda n: Fraction(n, 10))


@st.composite
def tables(draw, goal, one_truck=False, sizes=None):
    """At most six units and three trucks, with zeros and exact fits likely."""
    names = ["weight", "volume"][: sizes or draw(st.integers(1, 2))]
    quantities = draw(st.lists(st.integers(0, 3), max_size=5).filter(lambda q: sum(q) <= 6))
    counts = st.lists(st.integers(0, 3), min_size=1, max_size=2).filter(lambda c: sum(c) <= 3)
    return {
        "items": [
            {"item": f"i{n}", "value": draw(tenths(30)), "quantity": quantity}
            | {name: draw(tenths(8)) for name in names}
            for n, quantity in enumerate(quantities)
        ],
        "trucks": [
            {"truck": f"t{n}", "count": count, "cost": draw(tenths(30))}
            | {name: draw(tenths(14)) for name in names}
            for n, count in enumerate([1] if one_truck else draw(counts))
        ],
        "settings": {"goal": goal},
    }


@st.composite
def tables_with_rules(draw, goal):
    """As `tables`, with groups, classes, conflicts and items that must go."""
    plain = draw(tables(goal).filter(lambda each: each["items"]))
    return with_rules(plain, draw(st.randoms()))


def with_rules(tables, rng):
    items = [
        item
        | {
            "together": rng.choice([None, None, "g", "h"]),
            "class": rng.choice([None, "food", "acid"]),
            "must_go": rng.random() < 0.25,
        }
        for item in tables["items"]
    ]
    names = sorted({name for item in items for name in _sides(item)} - {"None"})
    conflicts = [
        {"first": first, "second": second}
        for first, second in itertools.combinations(names, 2)
        if rng.random() < 0.25 and not any(_sides(item) == {first, second} for item in items)
    ]
    return tables | {"items": items} | ({"conflicts": conflicts} if conflicts else {})


def _sides(item):
    return {str(item["item"]), str(item.get("class"))}


def units_and_trucks(tables):
    units = [item for item in tables["items"] for _ in range(item["quantity"])]
    return units, [truck for truck in tables["trucks"] for _ in range(truck["count"])]


def judge(tables, places):
    """(value, units left that must go, cost, first size) with each unit on the truck at its place,
    or behind at -1. None if that breaks any rule but the one on what must go."""
    units, trucks = units_and_trucks(tables)
    loads = [[u for u, at in zip(units, places) if at == t] for t in range(len(trucks))]
    for load, truck in zip(loads, trucks):
        if any(sum(u[s] for u in load) > truck[s] for s in ("weight", "volume") if s in truck):
            return None
        for conflict in tables.get("conflicts", ()):
            if all(any(side in _sides(unit) for unit in load) for side in conflict.values()):
                return None
    groups = {(unit["together"], at) for unit, at in zip(units, places) if unit.get("together")}
    if len(groups) > len(dict(groups)):
        return None
    everything = tables["settings"]["goal"] == "trucks"
    return (
        sum(unit["value"] for load in loads for unit in load),
        sum(at < 0 and (everything or u.get("must_go", False)) for u, at in zip(units, places)),
        sum(truck["cost"] for load, truck in zip(loads, trucks) if load),
        sum(unit["weight"] for load in loads for unit in load),
    )


def loadings(tables):
    """What `judge` says of every way to put units on trucks that it allows."""
    units, trucks = units_and_trucks(tables)
    every = itertools.product(range(-1, len(trucks)), repeat=len(units))
    return filter(None, (judge(tables, places) for places in every))


def best(tables):
    """The optimum, or None if there is no valid plan."""
    valid = [(value, cost) for value, left, cost, _ in loadings(tables) if not left]
    if tables["settings"]["goal"] == "value":
        return max((value for value, _ in valid), default=None)
    return min((cost for _, cost in valid), default=None)
