"""Shapes of `replenish`. In each the warehouse is overfull, or there would be nothing to decide."""

from collections.abc import Callable, Sequence
from random import Random
from typing import Any

from instances.replenish.records import boxes_for

Tables = dict[str, Any]


def _week(
    rng: Random,
    boxes: Sequence[int],
    demands: Sequence[Sequence[int]],
    *,
    room: Callable[[], float],
    push: float,
    owing: bool = False,
) -> Tables:
    """`demands` is by store, then product. A store has `room()` times what its demand takes, and
    the warehouse is overfull by `push` times all the room that this leaves."""
    needs, stores, wanted, free = [], [], [0] * len(boxes), 0
    for store, row in enumerate(demands):
        for product, (demand, box) in enumerate(zip(row, boxes)):
            stock = round(demand * rng.uniform(-0.3 if owing else 0.2, 0.9))
            needs.append({"store": store, "product": product, "stock": stock, "demand": demand})
            wanted[product] += boxes_for(demand - stock, box)
        taken = sum(boxes_for(demand, box) + owing for demand, box in zip(row, boxes))
        capacity = round(taken * room())
        stores.append({"store": store, "capacity": capacity, "rent": rng.choice((90, 120, 200))})
        free += capacity - taken
    spare = [round((n + 2) * rng.uniform(2, 4)) for n in wanted]
    products = [
        {"product": p, "box_size": box, "warehouse_stock": (wanted[p] + spare[p]) * box - p % box}
        for p, box in enumerate(boxes)
    ]
    settings = {"warehouse_capacity": sum(spare) - round(push * free), "warehouse_rent": 150}
    return {"products": products, "stores": stores, "needs": needs, "settings": settings}


def heavy_tails(rng: Random, scale: int) -> Tables:
    """A few hypermarkets among many kiosks, and a few best sellers."""
    rates = [min(80, 4 * rng.paretovariate(1)) for _ in range(12)]
    sizes = [min(60, rng.paretovariate(1.1)) for _ in range(120 * scale)]
    demands = [[round(s * r * rng.uniform(0.5, 1.5)) for r in rates] for s in sizes]
    boxes = rng.choices((4, 10, 15, 24, 36), k=12)
    return _week(rng, boxes, demands, room=lambda: rng.uniform(1.05, 1.4), push=1.1)


def wide_range(rng: Random, scale: int) -> Tables:
    """Four hundred products at four stores."""
    boxes = rng.choices((6, 8, 12, 20, 48), k=400 * scale)
    demands = [[rng.randint(5, 150) for _ in boxes] for _ in range(4)]
    tables = _week(rng, boxes, demands, room=lambda: 1.25, push=0.95)
    for store in tables["stores"]:
        store["max_boxes"] = round(0.62 * store["capacity"])
    return tables


def weight_limits(rng: Random, scale: int) -> Tables:
    """Whole boxes of unlike sizes, under limits on both boxes and units, with backorders."""
    boxes = (5, 7, 12, 18, 25, 40)
    demands = [[rng.randint(30, 200) for _ in boxes] for _ in range(60 * scale)]
    tables = _week(rng, boxes, demands, room=lambda: rng.uniform(1.2, 1.6), push=1.0, owing=True)
    _limit_units(tables, rng, 1.05, 1.25, whole=True)
    tables["settings"] |= {"whole_boxes": "yes", "backorders": "yes", "overflow": 0.3}
    return tables


def _limit_units(tables: Tables, rng: Random, low: float, high: float, whole: bool) -> None:
    """Give each store a max_units of `low` to `high` times its needs."""
    needed = [0] * len(tables["stores"])
    for row in tables["needs"]:
        box = tables["products"][row["product"]]["box_size"] if whole else 1
        needed[row["store"]] += boxes_for(row["demand"] - row["stock"], box) * box
    for store, units in zip(tables["stores"], needed):
        store["max_units"] = round(units * rng.uniform(low, high))


def lumpy(rng: Random, scale: int) -> Tables:
    """Boxes far larger than most needs, so that nearly every box is a part box."""
    boxes = rng.choices((60, 144, 250, 500), k=15)
    demands = [[rng.randint(10, 200) for _ in boxes] for _ in range(40 * scale)]
    return _week(rng, boxes, demands, room=lambda: rng.uniform(1.0, 1.3), push=1.5)


def tight(rng: Random, scale: int) -> Tables:
    """Two hundred alike stores with hardly any room, and with limits on units."""
    boxes, row = (8, 8, 12, 12, 30), [rng.randint(40, 120) for _ in range(5)]
    tables = _week(rng, boxes, [row] * 200 * scale, room=lambda: 1.04, push=3.0)
    _limit_units(tables, rng, 1.2, 1.5, whole=False)
    return tables


def cases_only(rng: Random, scale: int) -> Tables:
    """Sixty products in whole boxes at fifteen stores that owe some, with minimums and maximums."""
    boxes = rng.choices((3, 6, 10, 16, 24), k=60)
    demands = [[round(rng.lognormvariate(3.5, 0.8)) for _ in boxes] for _ in range(15 * scale)]
    tables = _week(rng, boxes, demands, room=lambda: rng.uniform(1.1, 1.5), push=1.2, owing=True)
    for row in tables["needs"]:
        row |= {"min_ship": 1, "max_ship": 2 * row["demand"] + boxes[row["product"]]}
    _limit_units(tables, rng, 1.2, 1.6, whole=True)
    tables["settings"] |= {"whole_boxes": "yes", "backorders": "yes", "overflow": 0.3}
    return tables


def slow_movers(rng: Random, scale: int) -> Tables:
    """Spare parts: most stores want none of most products, and the rest want a few."""
    boxes = rng.choices((2, 4, 5, 10), k=45)
    demands = [[int(rng.expovariate(0.6)) for _ in boxes] for _ in range(70 * scale)]
    return _week(rng, boxes, demands, room=lambda: rng.uniform(1.0, 1.5), push=1.05)


def small_vans(rng: Random, scale: int) -> Tables:
    """Three products by the thousand, for stores whose van is full before their shelves are."""
    boxes = (9, 25, 64)
    demands = [[rng.randint(300, 4000) for _ in boxes] for _ in range(150 * scale)]
    tables = _week(rng, boxes, demands, room=lambda: rng.uniform(1.1, 1.5), push=0.9)
    for store in tables["stores"]:
        store["max_boxes"] = round(store["capacity"] * rng.uniform(0.74, 0.9))
    return tables


TUNED = (heavy_tails, wide_range, weight_limits, tight)
HELD_OUT = (lumpy, slow_movers, small_vans, cases_only)
