"""Small weeks of `replenish`, and a plain reading of its rules that shares no code with it."""

import itertools
import math
from fractions import Fraction
from typing import NamedTuple

from hypothesis import strategies as st

from bridge import generate, read

BOX_COSTS = {
    "transport_cost": 1,
    "warehouse_handling": Fraction("0.53"),
    "store_handling": Fraction("1.05"),
}
BOX_COST = sum(BOX_COSTS.values())


def week(needs, stock, *, box=6, capacity=1000, warehouse=1000, **store):
    """One product. `needs` holds a row for each store, less its names."""
    return {
        "products": [{"product": "p", "box_size": box, "warehouse_stock": stock}],
        "stores": [
            {"store": f"s{n}", "capacity": capacity, "rent": 100, **store}
            for n in range(len(needs))
        ],
        "needs": [
            {"store": f"s{n}", "product": "p", "stock": 0} | row for n, row in enumerate(needs)
        ],
        "settings": {"warehouse_capacity": warehouse, "warehouse_rent": 200},
    }


def generated(kind, seed=0, **options):
    return read(generate("replenish", seed=seed, options={"kind": kind, **options}))


@st.composite
def tables(draw, tight=False, rules=True):
    """At most four needs of at most seven units. `tight` ones seldom have a valid plan."""
    small, slack = st.integers(0, 7), 0 if tight else 3
    whole, owing, by_cover = (rules and draw(st.integers(0, 2)) == 2 for _ in range(3))
    products = [
        {
            "product": f"p{n}",
            "box_size": draw(st.integers(1, 4)),
            "warehouse_stock": draw(st.integers(3 * slack, 9 + 2 * slack)),
            "incoming_boxes": draw(st.integers(0, 1)),
        }
        for n in range(draw(st.integers(1, 3)))
    ]
    stores = [
        {
            "store": f"s{n}",
            "capacity": draw(st.integers(slack, 8)),
            "rent": draw(st.sampled_from([0, 3, 20, 50])),
            "max_boxes": draw(st.none() | st.integers(slack, 5)),
            "max_units": draw(st.none() | st.integers(2 * slack, 11)),
        }
        for n in range(draw(st.integers(1, 3)))
    ]
    pairs = draw(st.permutations(list(itertools.product(stores, products))))[
        : draw(st.integers(0, 4))
    ]
    needs = [
        {
            "store": store["store"],
            "product": product["product"],
            "stock": draw(st.integers(-5 * owing if tight else -2 * owing, 3)),
            "demand": draw(small if tight else st.integers(0, 4)),
            "min_ship": draw(st.sampled_from([0, 0, 0, 1, 2])),
            "max_ship": draw(st.integers(slack + 1, 7)),
        }
        for store, product in pairs
    ]
    held = sum(-(-p["warehouse_stock"] // p["box_size"]) + p["incoming_boxes"] for p in products)
    settings = {
        "warehouse_capacity": max(0, held - draw(small)),
        "warehouse_rent": draw(st.sampled_from([0, 9, 30, 90])),
        "overflow": draw(st.sampled_from([0, Fraction(1, 4), Fraction(1, 2), 1])),
        "whole_boxes": whole,
        "backorders": owing,
        "share": "cover" if by_cover else "need",
    }
    return {"products": products, "stores": stores, "needs": needs, "settings": settings}


class Judged(NamedTuple):
    short: int
    over: int
    cost: Fraction


def position_of(row):
    return row["stock"] + row.get("in_transit", 0)


def need_of(row):
    position, point = position_of(row), row.get("reorder_point")
    levels = [row["demand"] + (row.get("safety_stock") or 0)]
    if point is not None and position <= point:
        levels.append(row["order_up_to"])
    return max(row["min_ship"], *(math.ceil(level - position) for level in levels))


def judge(tables, units):
    """None if the shipments break the stock or an upper limit. `units` follows the needs' rows."""
    settings, sent = tables["settings"], list(zip(tables["needs"], units))
    size = {row["product"]: row["box_size"] for row in tables["products"]}
    if any(row["max_ship"] is not None and x > row["max_ship"] for row, x in sent):
        return None
    if settings.get("whole_boxes") and any(x % size[row["product"]] for row, x in sent):
        return None
    sites, boxes, warehouse = [], 0, 0
    for product in tables["products"]:
        left = product["warehouse_stock"] - sum(
            x for r, x in sent if r["product"] == product["product"]
        )
        if left < 0:
            return None
        warehouse += math.ceil(left / product["box_size"]) + product["incoming_boxes"]
    sites.append((warehouse, settings["warehouse_capacity"], settings["warehouse_rent"]))
    for store in tables["stores"]:
        own = [(row, x) for row, x in sent if row["store"] == store["store"]]
        delivered = sum(math.ceil(x / size[row["product"]]) for row, x in own)
        for got, limit in ((delivered, "max_boxes"), (sum(x for _, x in own), "max_units")):
            if store[limit] is not None and got > store[limit]:
                return None
        held = sum(math.ceil(max(0, position_of(row) + x) / size[row["product"]]) for row, x in own)
        sites.append((held, store["capacity"], store["rent"]))
        boxes += delivered
    sites = [(held, room, rent) for held, room, rent in sites if room is not None]
    return Judged(
        sum(max(0, need_of(row) - x) for row, x in sent),
        sum(
            max(0, held - room - math.floor(settings["overflow"] * room)) for held, room, _ in sites
        ),
        boxes * sum(settings.get(name, usual) for name, usual in BOX_COSTS.items())
        + sum(max(0, held - room) * Fraction(rent) for held, room, rent in sites)
        / Fraction(settings.get("boxes_per_m2", 2)),
    )


def every_plan(tables):
    """The shipments within the stock and the upper limits, each with how it fares."""
    for units in itertools.product(*(range(row["max_ship"] + 1) for row in tables["needs"])):
        if judged := judge(tables, units):
            yield units, judged


def best(tables):
    """Each product's spare stock is shared among its needs in every way."""
    needs, by_product = tables["needs"], []
    for product in tables["products"]:
        own = [at for at, row in enumerate(needs) if row["product"] == product["product"]]
        spare = product["warehouse_stock"] - sum(need_of(needs[at]) for at in own)
        extras = itertools.product(range(spare + 1), repeat=len(own))
        by_product.append([dict(zip(own, each)) for each in extras if sum(each) <= spare])
    plans = (
        [need_of(row) + sum(each.get(at, 0) for each in extras) for at, row in enumerate(needs)]
        for extras in itertools.product(*by_product)
    )
    verdicts = filter(None, (judge(tables, units) for units in plans))
    return min((judged.cost for judged in verdicts if not judged.over), default=None)


def units_of(tables, result):
    sent = {(row["store"], row["product"]): row["units"] for row in result.to_dict()["plan"]}
    return [sent.get((row["store"], row["product"]), 0) for row in tables["needs"]]
