"""Generated instances of `load`. The same seed and options always give the same tables."""

import math
import random
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from instances.fields import Field
from instances.rng import between

Tables = dict[str, Any]

OPTIONS = (
    Field(
        "kind",
        "choice",
        "knapsack: one truck and one size; sizes: one truck and several sizes; "
        "fleet: vans and lorries, for the most value; pack: the same, loading everything",
        default="fleet",
        words={kind: kind for kind in ("knapsack", "sizes", "fleet", "pack")},
    ),
    Field("items", "whole", "how many different items", default=40, low=1, high=1_000_000),
    Field(
        "quantity",
        "whole",
        "the most units of an item; 1 for knapsack and sizes, else 4",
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
)


def generate(seed: int, options: Mapping[str, Any]) -> Tables:
    rng = random.Random(seed)
    kind = options["kind"]
    items, trucks = (_one_truck if kind in ("knapsack", "sizes") else _fleet)(rng, options)
    if options["quantity"] is None and kind != "pack":
        items = [item | {"quantity": "unlimited"} for item in items]
    goal = "trucks" if kind == "pack" else "value"
    return {"items": items, "trucks": trucks, "settings": {"goal": goal}}


def _one_truck(rng: random.Random, options: Mapping[str, Any]) -> tuple[list[Any], list[Any]]:
    """Items and one truck. Values follow Pisinger's (2005) three correlation classes for one size,
    and Chu and Beasley's (1998) scheme for several."""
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


def _fleet(rng: random.Random, options: Mapping[str, Any]) -> tuple[list[Any], list[Any]]:
    """Pallets, vans and lorries, in kg and m³. Value is loosely correlated with both sizes."""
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


def _total(rows: list[Any], size: str) -> Fraction:
    return Fraction(sum(row[size] * row.get("quantity", 1) for row in rows))
