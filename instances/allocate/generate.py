"""Generated order books."""

import datetime
import random
from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from instances.fields import Field
from instances.rng import between, one_of

OPTIONS = (
    Field("orders", "whole", default=150, low=1, high=1_000_000),
    Field("products", "whole", "by default a tenth as many as orders", default=None, low=1),
    Field(
        "complete", "number", "the share of ship-complete orders", default=Fraction("0.3"), high=1
    ),
    Field("cover", "number", "stock over demand, on average", default=Fraction("0.85"), high=100),
)
TODAY = datetime.date(2026, 3, 2)
PRIORITIES = tuple(map(Fraction, ("0.05", "0.2", "0.5", "0.8")))
"""The client priorities of the paper's stress test."""


def generate(seed: int, options: Mapping[str, Any]) -> dict[str, Any]:
    rng = random.Random(seed)
    count = options["orders"]
    products = [f"P{n + 1:04}" for n in range(options["products"] or max(4, count // 10))]
    clients = [f"C{n + 1:04}" for n in range(max(2, count // 4))]
    pack = {product: one_of(rng, (1, 1, 2, 6, 12)) for product in products}
    orders, demand = [], Counter[str]()
    for number in range(1, count + 1):
        order = {
            "order": f"SO-{number:06}",
            "client": one_of(rng, clients),
            "due": TODAY + datetime.timedelta(between(rng, -20, 20)),
            "ship_complete": "yes" if rng.random() < options["complete"] else "no",
        }
        for product in sorted({one_of(rng, products) for _ in range(between(rng, 1, 6))}):
            quantity = between(rng, 1, 24) * pack[product]
            orders.append(order | {"product": product, "quantity": quantity})
            demand[product] += quantity
    columns = ("order", "client", "product", "quantity", "due", "ship_complete")
    stock = [
        {
            "product": product,
            "available": int(demand[product] * options["cover"] * between(rng, 60, 140) / 100),
            "priority": between(rng, 1, 3),
            "pack": pack[product],
        }
        for product in products
    ]
    return {
        "orders": [{column: row[column] for column in columns} for row in orders],
        "stock": stock,
        "clients": [{"client": name, "priority": one_of(rng, PRIORITIES)} for name in clients],
        "packs": [
            {"client": name, "product": one_of(rng, products), "pack": between(rng, 3, 5)}
            for name in clients
        ],
        "settings": {"today": TODAY, "late_weight": 5},
    }
