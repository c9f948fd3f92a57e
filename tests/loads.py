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


def loadings(tables):
    """(value, units left, cost, first size) of every way to put units on trucks within capacity."""
    units = [item for item in tables["items"] for _ in range(item["quantity"])]
    trucks = [truck for truck in tables["trucks"] for _ in range(truck["count"])]
    sizes = [name for name in ("weight", "volume") if name in tables["trucks"][0]]
    for places in itertools.product(range(-1, len(trucks)), repeat=len(units)):
        loads = [[u for u, at in zip(units, places) if at == t] for t in range(len(trucks))]
        if all(
            sum(unit[size] for unit in load) <= truck[size]
            for load, truck in zip(loads, trucks)
            for size in sizes
        ):
            yield (
                sum(unit["value"] for load in loads for unit in load),
                places.count(-1),
                sum(truck["cost"] for load, truck in zip(loads, trucks) if load),
                sum(unit["weight"] for load in loads for unit in load),
            )


def best(tables):
    """The optimum, or None if there is no valid plan."""
    if tables["settings"]["goal"] == "value":
        return max(value for value, *_ in loadings(tables))
    return min((cost for _, left, cost, _ in loadings(tables) if not left), default=None)
