"""Shapes of `allocate`."""

import datetime
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from random import Random
from typing import Any

Tables = dict[str, Any]
TODAY = datetime.date(2026, 3, 2)


def _day(days: int) -> datetime.date:
    return TODAY + datetime.timedelta(days)


def _book(
    rng: Random,
    baskets: Iterable[Mapping[int, int]],
    *,
    complete: float,
    cover: Callable[[], float],
    pack: Callable[[int], int] = lambda product: 1,
) -> Tables:
    """A basket is an order's packs by product. The stock is `cover()` times the demand."""
    orders, demand = [], Counter[int]()
    for number, basket in enumerate(baskets):
        order = {"order": number, "due": _day(rng.randint(-15, 10))}
        order |= {"ship_complete": "yes" if rng.random() < complete else "no"}
        for product, packs in basket.items():
            orders.append(order | {"product": product, "quantity": packs * pack(product)})
            demand[product] += packs * pack(product)
    stock = [
        {"product": p, "available": int(units * cover()), "pack": pack(p), "priority": 1 + p % 3}
        for p, units in sorted(demand.items())
    ]
    return {"orders": orders, "stock": stock, "settings": {"today": TODAY, "late_weight": 8}}


def heavy_tails(rng: Random, scale: int) -> Tables:
    """A few best sellers are on most orders, and a few orders are huge."""
    products = range(300 * scale)
    weights = [1 / (1 + product) for product in products]
    baskets = (
        {
            product: min(500, int(rng.paretovariate(1.2)))
            for product in rng.choices(products, weights, k=min(40, int(rng.paretovariate(1))))
        }
        for _ in range(1200 * scale)
    )
    return _book(rng, baskets, complete=0.6, cover=lambda: rng.uniform(0.6, 1.1))


def few_products(rng: Random, scale: int) -> Tables:
    """Six bulk products in large lots, on orders that all ship complete."""
    baskets = (
        {product: rng.randint(5, 90) for product in rng.sample(range(6), rng.randint(2, 5))}
        for _ in range(700 * scale)
    )
    packs = (25, 40, 48, 60, 100, 144)
    return _book(rng, baskets, complete=1, cover=lambda: 0.55, pack=packs.__getitem__)


def all_complete(rng: Random, scale: int) -> Tables:
    """2,000 orders of 500 clients that all ship complete. Quantities need not be whole packs."""
    products, clients = range(200 * scale), range(500 * scale)
    popularity = [rng.gammavariate(3, 1) for _ in products]
    baskets = (
        {
            product: rng.randint(1, 19) * rng.choice((1, 6, 12))
            for product in rng.choices(products, popularity, k=rng.randint(1, 7))
        }
        for _ in range(2000 * scale)
    )
    tables = _book(rng, baskets, complete=1, cover=lambda: rng.uniform(0.45, 1.1))
    client_of = rng.choices(clients, k=2000 * scale)
    for row in tables["orders"]:
        row["client"] = client_of[row["order"]]
    for row in tables["stock"]:
        row["pack"] = rng.choice((1, 2, 6))
    pairs = sorted({(row["client"], row["product"]) for row in tables["orders"]})
    return tables | {
        "clients": [{"client": c, "priority": rng.choice((0.05, 0.2, 0.5, 0.8))} for c in clients],
        "packs": [
            {"client": client, "product": product, "pack": rng.choice((3, 4, 5, 12))}
            for client, product in rng.sample(pairs, len(pairs) // 5)
        ],
        "settings": {"today": TODAY, "late_weight": 5},
    }


def regions(rng: Random, scale: int) -> Tables:
    """Twelve warehouses that each serve their own orders, with minimums."""
    tables: Tables = {"orders": [], "stock": []}
    for region in range(12 * scale):
        baskets = (
            {product: rng.randint(2, 40) for product in rng.sample(range(10), rng.randint(1, 4))}
            for _ in range(45)
        )
        own = _book(rng, baskets, complete=0.5, cover=lambda: rng.uniform(0.5, 0.9))
        for row in own["orders"]:
            row |= {"order": f"{region}-{row['order']}", "min_ship": row["quantity"] * 2 // 3}
        for name, rows in tables.items():
            rows += [row | {"warehouse": f"w{region}"} for row in own[name]]
    return tables | {"settings": {"today": TODAY, "late_weight": 8}}


def kits(rng: Random, scale: int) -> Tables:
    """Many ties: each order is one each of four parts, and each part has a handful in stock."""
    baskets = (dict.fromkeys(rng.sample(range(150 * scale), 4), 1) for _ in range(600 * scale))
    tables = _book(rng, baskets, complete=1, cover=lambda: 0.4)
    for row in tables["orders"]:
        row["due"] = _day(-1)
    return tables


def long_orders(rng: Random, scale: int) -> Tables:
    """Eighty orders of about a hundred lines, on a thousand products that are only just short."""
    baskets = (
        {product: rng.randint(1, 30) for product in rng.sample(range(1000), rng.randint(60, 140))}
        for _ in range(80 * scale)
    )
    return _book(
        rng, baskets, complete=0.4, cover=lambda: rng.uniform(0.85, 1.4), pack=lambda p: 1 + p % 4
    )


def perishables(rng: Random, scale: int) -> Tables:
    """Each product is in five lots that come and go, in two warehouses, with a cost for splits."""
    baskets = (
        {p: rng.randint(1, 20) for p in rng.sample(range(25 * scale), rng.randint(1, 5))}
        for _ in range(350 * scale)
    )
    tables = _book(rng, baskets, complete=0.25, cover=lambda: 0.16, pack=lambda p: (1, 6)[p % 2])
    tables["stock"] = [
        row | {"warehouse": f"w{lot % 2}", "arrives": _day(arrives), "expires": _day(arrives + 6)}
        for row in tables["stock"]
        for lot, arrives in enumerate((-5, -3, 0, 2, 5))
    ]
    for row in tables["orders"]:
        row["priority"] = 1 + row["order"] % 4
    tables["settings"]["split_cost"] = 15
    return tables


def bottlenecks(rng: Random, scale: int) -> Tables:
    """Each order needs some of twenty scarce components, and others that are plentiful."""
    baskets = (
        {p: rng.randint(1, 60) for p in (*rng.sample(range(20), 3), *rng.sample(range(20, 200), 3))}
        for _ in range(900 * scale)
    )
    tables = _book(rng, baskets, complete=0.8, cover=lambda: 1.2)
    for row in tables["stock"]:
        if row["product"] < 20:
            row["available"] = int(row["available"] * rng.uniform(0.15, 0.35))
    return tables


def pallets(rng: Random, scale: int) -> Tables:
    """Lumpy lines: each is a large share of its product's stock, and has a minimum."""
    baskets = (
        {p: rng.choice((4, 9, 9, 20)) for p in rng.sample(range(90 * scale), rng.randint(2, 6))}
        for _ in range(220 * scale)
    )
    tables = _book(rng, baskets, complete=0.5, cover=lambda: 0.45, pack=lambda p: 48)
    for row in tables["orders"]:
        row["min_ship"] = row["quantity"] * 3 // 4
    return tables


TUNED = (heavy_tails, few_products, regions, kits)
HELD_OUT = (long_orders, bottlenecks, pallets, perishables)
