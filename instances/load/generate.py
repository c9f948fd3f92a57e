"""Generated instances of `load`. The same seed and options always give the same tables."""

import math
import random
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from instances.core.fields import Field
from instances.core.rng import between

Row = dict[str, Any]
Tables = dict[str, list[Row] | Row]

TIE_OPTIONS = (
    Field("groups", "number", "the share of items that ride in pairs", default=0, high=1),
    Field("classes", "number", "the share of items that are food or chemicals", default=0, high=1),
    Field("must_go", "number", "the share of items that must go", default=0, high=1),
)
OPTIONS = (
    Field(
        "kind",
        "choice",
        "knapsack: one truck and one size; sizes: one truck and several sizes; "
        "fleet: vans and lorries, for the most value; pack: the same, loading everything; "
        "coils: two to four pieces fill a truck, and all must go",
        default="fleet",
        words={kind: kind for kind in ("knapsack", "sizes", "fleet", "pack", "coils")},
    ),
    Field("items", "whole", "how many different items", default=40, low=1, high=1_000_000),
    Field(
        "quantity",
        "whole",
        "the most units of an item; 1 for knapsack and sizes, 12 for coils, else 4",
        default=0,
        words={"unlimited": None},
        low=1,
        high=1_000_000,
    ),
    Field("sizes", "whole", "for kind=sizes: how many", default=5, low=1, high=100),
    Field("range", "whole", "for knapsack and sizes: the largest size", default=1000, low=1),
    Field(
        "correlation",
        "choice",
        "for kind=knapsack: how closely value follows weight",
        default="weak",
        words={word: word for word in ("none", "weak", "strong")},
    ),
    Field("room", "number", "capacity as a share of all on offer", default=Fraction(1, 2), high=10),
    *TIE_OPTIONS,
)


def generate(seed: int, options: Mapping[str, Any]) -> Tables:
    rng = random.Random(seed)
    kind = options["kind"]
    make = {"fleet": _fleet, "pack": _fleet, "coils": _coils}.get(kind, _one_truck)
    items, trucks = make(rng, options)
    goal = "trucks" if kind in ("pack", "coils") else "value"
    conflicts = add_ties(rng, items, options)
    if options["quantity"] is None and goal == "value":
        for item in items:
            if not item.get("together") and item.get("must_go") != "yes":
                item["quantity"] = "unlimited"
    return {"items": items, "trucks": trucks, **conflicts, "settings": {"goal": goal}}


def add_ties(rng: random.Random, items: list[Row], options: Mapping[str, Fraction]) -> Tables:
    """Add the columns for groups, classes and `must_go`. Returns the table of conflicts, if any."""

    def chance(rule: str) -> bool:
        return between(rng, 0, 999) < 1000 * options[rule]

    if not any(options[rule] for rule in ("groups", "classes", "must_go")):
        return {}
    classes: set[str] = set()
    for number, at in enumerate(range(0, len(items), 2), 1):
        grouped, classed = chance("groups"), chance("classes")
        name = ("food", "chemical")[between(rng, 0, 1) if len(classes) == 2 else len(classes)]
        if classed:
            classes.add(name)
        for item in items[at : at + 2]:
            if options["groups"]:
                item["together"] = f"order-{number}" if grouped else None
                item["quantity"] = 1 if grouped else item["quantity"]
            if options["classes"]:
                item["class"] = name if classed else None
            if options["must_go"]:
                item["must_go"] = "yes" if chance("must_go") else "no"
    return {"conflicts": [{"first": "food", "second": "chemical"}]} if len(classes) == 2 else {}


def _coils(rng: random.Random, options: Mapping[str, Any]) -> tuple[list[Row], list[Row]]:
    """Generate steel coils, weighed in kg, and unlimited numbers of flatbeds and rigid lorries."""
    items = [
        {
            "item": f"coil-{number}",
            "quantity": between(rng, 1, options["quantity"] or 12),
            "weight": between(rng, 4500, 13000),
        }
        for number in range(1, options["items"] + 1)
    ]
    return items, [
        {"truck": "flatbed", "count": "unlimited", "cost": 950, "weight": 26000},
        {"truck": "rigid", "count": "unlimited", "cost": 670, "weight": 17500},
    ]


def _one_truck(rng: random.Random, options: Mapping[str, Any]) -> tuple[list[Row], list[Row]]:
    """Generate items and one truck. Values follow Pisinger's (2005) three correlation classes for
    one dimension, and Chu and Beasley's (1998) scheme for several."""
    largest = options["range"]
    several = options["kind"] == "sizes"
    names = [f"size{d + 1}" for d in range(options["sizes"])] if several else ["weight"]
    items = []
    for number in range(1, options["items"] + 1):
        sizes = {name: between(rng, 1, largest) for name in names}
        mean = sum(sizes.values()) // len(names)
        if several:
            value = mean + between(rng, 0, largest // 2)
        elif options["correlation"] == "none":
            value = between(rng, 1, largest)
        elif options["correlation"] == "weak":
            value = max(1, mean + between(rng, -(largest // 10), largest // 10))
        else:
            value = mean + largest // 10
        quantity = between(rng, 1, options["quantity"] or 1)
        items.append({"item": f"item-{number}", "value": value, "quantity": quantity} | sizes)
    truck = {name: math.floor(options["room"] * _total(items, name)) for name in names}
    return items, [{"truck": "truck"} | truck]


def _fleet(rng: random.Random, options: Mapping[str, Any]) -> tuple[list[Row], list[Row]]:
    """Generate pallets, vans and lorries. Value is loosely correlated with weight and volume."""
    items = []
    for number in range(1, options["items"] + 1):
        weight = Fraction(between(rng, 400, 9000), 10)
        volume = Fraction(between(rng, 30, 450), 100)
        value = (weight + 150 * volume) * between(rng, 60, 140)
        items.append(
            {
                "item": f"pallet-{number}",
                "value": Fraction(round(value), 100),
                "quantity": between(rng, 1, options["quantity"] or 4),
                "weight": weight,
                "volume": volume,
            }
        )
    van = {"truck": "van", "count": 1, "cost": 110, "weight": 1500, "volume": 12}
    lorry = {"truck": "lorry", "count": 1, "cost": 290, "weight": 5500, "volume": 28}
    pairs = max(_total(items, size) / _total([van, lorry], size) for size in ("weight", "volume"))
    count = math.ceil(2 * pairs if options["kind"] == "pack" else options["room"] * pairs)
    return items, [truck | {"count": max(1, count)} for truck in (van, lorry)]


def _total(rows: list[Row], size: str) -> Fraction:
    return Fraction(sum(row[size] * row.get("quantity", 1) for row in rows))
