"""Generated order books."""

import datetime
import random
from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from instances.core.fields import Field
from instances.core.rng import between, one_of

OPTIONS = (
    Field("orders", "whole", default=150, low=1, high=1_000_000),
    Field("products", "whole", "by default a tenth as many as orders", default=None, low=1),
    Field(
        "complete", "number", "the share of ship-complete orders", default=Fraction("0.3"), high=1
    ),
    Field("cover", "number", "stock over demand, on average", default=Fraction("0.85"), high=100),
    Field("warehouses", "whole", "with 1 or more, stock is in lots", default=0, high=100),
    Field("terms", "number", "the share of lines with a minimum or a promise", default=0, high=1),
    Field("trucks", "yes/no", "whether to add trucks and sizes, for dispatch", default=False),
    Field(
        "batches",
        "number",
        "the share of lines that ask for a lot or a shelf life",
        default=0,
        high=1,
    ),
)
LARGEST_PACK = 12
TODAY = datetime.date(2026, 3, 2)
PRIORITIES = tuple(map(Fraction, ("0.05", "0.2", "0.5", "0.8")))
"""The client priorities of the paper's stress test."""


def generate(seed: int, options: Mapping[str, Any]) -> dict[str, Any]:
    rng = random.Random(seed)
    count = options["orders"]
    products = [f"P{n + 1:04}" for n in range(options["products"] or max(4, count // 10))]
    clients = [f"C{n + 1:04}" for n in range(max(2, count // 4))]
    pack = {product: one_of(rng, (1, 1, 2, 6, LARGEST_PACK)) for product in products}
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
    tables = {
        "orders": [{column: row[column] for column in columns} for row in orders],
        "stock": stock,
        "clients": [{"client": name, "priority": one_of(rng, PRIORITIES)} for name in clients],
        "packs": [
            {"client": name, "product": one_of(rng, products), "pack": between(rng, 3, 5)}
            for name in clients
        ],
        "settings": {"today": TODAY, "late_weight": 5},
    }
    if options["warehouses"]:
        _split_into_lots(rng, tables, [f"W{n + 1}" for n in range(options["warehouses"])])
    if options["terms"]:
        _add_terms(rng, tables, options["terms"])
    if options["trucks"]:
        _add_trucks(rng, tables)
    if options["batches"]:
        _add_batches(rng, tables, options["batches"])
    return tables


def _split_into_lots(rng: random.Random, tables: dict[str, Any], warehouses: list[str]) -> None:
    """Split each product's stock into three lots per warehouse: undated, expiring and incoming."""
    lots = []
    for row in tables["stock"]:
        shares = [[between(rng, low, 3 * low) for low in (30, 10, 10)] for _ in warehouses]
        for warehouse, own in zip(warehouses, shares):
            expires, arrives = (TODAY + datetime.timedelta(between(rng, n, 12)) for n in (-2, 1))
            for share, days in zip(own, ((None, None), (None, expires), (arrives, None))):
                units = row["available"] * share // sum(map(sum, shares))
                name = dict(zip(("warehouse", "arrives", "expires"), (warehouse, *days)))
                lots.append(row | {"available": units} | name)
    named: dict[str, str | None] = {}
    for row in tables["orders"]:
        choice = one_of(rng, warehouses) if rng.random() < 0.4 else None
        row["warehouse"] = named.setdefault(row["order"], choice)
    tables["stock"] = lots
    tables["settings"]["split_cost"] = 10


def _add_terms(rng: random.Random, tables: dict[str, Any], share: Fraction) -> None:
    """Add a minimum shipment or a one-unit commitment, with equal chance, to a fraction `share` of
    the order rows. A row gets a commitment only if undated stock can cover a whole pack."""
    sure = Counter[tuple[str, str | None]]()
    for lot in tables["stock"]:
        lasting = not lot.get("arrives") and not lot.get("expires")
        sure[lot["product"], lot.get("warehouse")] += lot["available"] * lasting
    for row in tables["orders"]:
        row |= {"priority": one_of(rng, (1, 1, 1, 3)), "min_ship": 0, "committed": 0}
        key = row["product"], row.get("warehouse") or tables["stock"][0].get("warehouse")
        if (drawn := rng.random()) < share / 2:
            row["min_ship"] = row["quantity"] // 2
        elif drawn < share and row["ship_complete"] == "no" and sure[key] >= LARGEST_PACK:
            row["committed"], sure[key] = 1, sure[key] - LARGEST_PACK


def _add_batches(rng: random.Random, tables: dict[str, Any], share: Fraction) -> None:
    """Name every lot, and make a fraction `share` of the rows request a lot or a shelf life."""
    lots: dict[str, list[dict[str, object]]] = {}
    for number, lot in enumerate(tables["stock"], 1):
        lot["lot"] = f"B{number:05}"
        lots.setdefault(lot["product"], []).append(lot)
    for row in tables["orders"]:
        row |= {"lot": None, "min_shelf_life": 0}
        own, drawn = lots[row["product"]], rng.random()
        if drawn < share / 2 and not row.get("committed"):
            near = [lot for lot in own if row.get("warehouse") in (None, lot.get("warehouse"))]
            row["lot"] = one_of(rng, near)["lot"]
        elif drawn < share and any(lot.get("expires") for lot in own):
            row["min_shelf_life"] = between(rng, 1, 7)


def _add_trucks(rng: random.Random, tables: dict[str, Any]) -> None:
    sizes: dict[str, dict[str, Fraction]] = {}
    for lot in tables["stock"]:
        weight, volume = Fraction(between(rng, 5, 120), 10), Fraction(between(rng, 5, 70), 1000)
        lot |= sizes.setdefault(lot["product"], {"weight": weight, "volume": volume})
    tables["trucks"] = [
        {"truck": "van", "count": "unlimited", "cost": 110, "weight": 1500, "volume": 12},
        {"truck": "lorry", "count": "unlimited", "cost": 290, "weight": 5500, "volume": 28},
    ]
