"""Tiny instances of each model with random limits, and every plan of each, by brute force.

A *cell* is a row that a plan could have, as a dict of its names and of the input's columns for it.
The limits are worked out on cells in plain loops, which share no code with evobound's.
"""

import itertools
import operator
from collections import defaultdict
from fractions import Fraction

from bridge import read
from bridge.models.registry import model_named
from instances.core.schema import Rows
from tests import holds, networks

RELATIONS = {"=": operator.eq, "!=": operator.ne, "<": operator.lt, ">=": operator.ge}


def _extras(rng):
    """Columns that no model knows: a signed number, a size, a label and a limit."""
    return {
        "gain": rng.choice([-2, -1, 0, 1, 2, Fraction(3, 2), 10**7 + 1]),
        "bulk": rng.choice([0, 1, 1, 2, 3, None]),
        "tag": rng.choice("aab"),
        "cap": rng.choice([0, 1, 2, 3, None]),
    }


def _cell(names, **rows):
    return names | {
        f"{name}.{key}": value for name, row in rows.items() for key, value in row.items()
    }


def _fleet(items, trucks):
    return [
        _cell({"truck": truck["truck"], "number": n, "item": item["item"]}, item=item, truck=truck)
        for item in items
        for truck in trucks
        for n in range(1, truck["count"] + 1)
    ]


def _goods(rng):
    """Items and trucks. Their extra columns have different names, or `load` would read sizes."""
    items = [
        {"item": f"i{n}", "value": rng.randint(0, 4), "quantity": rng.randint(1, 2)} | _extras(rng)
        for n in range(3)
    ]
    trucks = [
        {"truck": f"t{n}", "count": count, "cost": rng.randint(0, 3)}
        | {f"own_{key}": value for key, value in _extras(rng).items()}
        for n, count in enumerate(rng.choice([[1], [3], [2, 1], [1, 1]]))
    ]
    return items, trucks, {"goal": rng.choice(["value", "trucks"])}


def load(rng):
    items, trucks, settings = _goods(rng)
    for item in items:
        item |= {"weight": rng.randint(0, 3), "must_go": rng.random() < 0.15}
        item["together"] = "g" if rng.random() < 0.2 else None
    trucks = [truck | {"weight": rng.randint(4, 9)} for truck in trucks]
    conflicts = [{"first": "i0", "second": "i2"}] * (rng.random() < 0.2)
    tables = {"items": items, "trucks": trucks, "conflicts": conflicts, "settings": settings}
    return tables, _fleet(items, trucks), "item", "item.quantity"


def stow(rng):
    """The boxes fill the truck's section, so they stand in one row. With axles, a row that does
    not begin at the front wall may be better than all that are listed."""
    items, trucks, settings = _goods(rng)
    section = {"width": 1, "height": 1}
    items = [item | section | {"length": rng.randint(1, 2)} for item in items]
    trucks = [truck | section | {"length": rng.randint(3, 6)} for truck in trucks]
    for item in items:
        item |= {"weight": rng.randint(1, 3), "together": "g" if rng.random() < 0.2 else None}
        item |= {"must_go": rng.random() < 0.15, "floor_only": rng.random() < 0.2}
        item["turn"] = rng.random() < 0.8
    for truck in trucks if rng.random() < 0.25 else ():
        truck |= holds.axles(rng, truck, 8)
    settings |= {"support": 0, "heavy_below": rng.random() < 0.2}
    conflicts = [{"first": "i0", "second": "i2"}] * (rng.random() < 0.2)
    tables = {"items": items, "trucks": trucks, "conflicts": conflicts, "settings": settings}
    return tables, _fleet(items, trucks), "item", "item.quantity"


def replenish(rng):
    products = [
        {"product": name, "box_size": rng.randint(1, 3), "warehouse_stock": rng.randint(3, 7)}
        | _extras(rng)
        for name in ("p0", "p1")
    ]
    stores = [
        {"store": name, "capacity": rng.randint(2, 5), "rent": rng.randint(0, 3)} | _extras(rng)
        for name in ("s0", "s1")
    ]
    needs, cells = [], []
    for store, product in itertools.product(stores, products):
        names = {"store": store["store"], "product": product["product"]}
        amounts = {"stock": rng.randint(0, 2), "demand": rng.randint(0, 2), "max_ship": 3}
        needs.append(names | amounts | _extras(rng))
        cells.append(_cell(names, store=store, product=product, need=needs[-1]))
    settings = {"warehouse_capacity": rng.randint(3, 8), "warehouse_rent": rng.choice([0, 20])}
    settings |= {"overflow": 2, "whole_boxes": rng.random() < 0.2}
    tables = {"products": products, "stores": stores, "needs": needs, "settings": settings}
    return tables, cells, "store product", "need.max_ship"


def allocate(rng):
    lots = [("p0", "L1", "w0"), ("p0", "L2", rng.choice(["w0", "w1"])), ("p1", "L3", "w0")]
    if rng.random() < 0.3:
        lots = [("p0", None, None), ("p1", None, None)]
    stock = [
        {"product": product, "lot": lot, "warehouse": place, "available": rng.randint(1, 6)}
        | _extras(rng)
        for product, lot, place in lots
    ]
    clients = [
        {"client": name, "priority": rng.randint(0, 2)} | _extras(rng) for name in ("c0", "c1")
    ]
    orders, cells = [], []
    for order, product in (("0", "p0"), ("0", "p1"), ("1", "p0")):
        names = {"order": f"o{order}", "client": f"c{order}", "product": product}
        terms = {"quantity": rng.randint(1, 3), "ship_complete": rng.random() < 0.15}
        terms |= {"due": rng.choice([None, "2026-01-01"]), "committed": int(rng.random() < 0.15)}
        orders.append(names | terms | {"min_ship": 2 * (rng.random() < 0.15)} | _extras(rng))
        cells += [
            _cell(
                names | {"lot": lot["lot"], "warehouse": lot["warehouse"]},
                order=orders[-1],
                lot=lot,
                client=clients[int(order)],
            )
            for lot in stock
            if lot["product"] == product
        ]
    settings = {"today": "2026-01-03", "split_cost": rng.choice([0, 0, 1])}
    tables = {"orders": orders, "stock": stock, "clients": clients, "settings": settings}
    return tables, cells, "order product", "order.quantity"


def distribute(rng):
    names, count = ["a", "b", "c", "d"], rng.choice([1, 1, 2])
    sites = [
        {"site": name, "fixed_cost": rng.choice([0, None, 2])} | _extras(rng) for name in names
    ]
    rng.choice(sites)["must_open"] = rng.random() < 0.2
    sites[1]["capacity"] = rng.choice([None, None, 2, 4])
    products = [{"product": f"p{n}", "total": 4 - count} | _extras(rng) for n in range(count)]
    other = rng.sample([("c", "b"), ("b", "d"), ("a", "c"), ("c", "d"), ("c", "a")], 4 - count)
    lanes = [
        {"from": a, "to": b, "unit_cost": rng.randint(0, 2), "fixed_cost": rng.randint(0, 3)}
        | {"trip_capacity": rng.choice([None, 2])}
        | _extras(rng)
        for a, b in [("a", "b"), ("b", "c"), *other][: 5 if count == 1 else 3]
    ]
    for lane in lanes:
        lane |= {"mode": None, "product": None}
    if (how := rng.random()) < 0.2:
        lanes[-1] |= {"from": "a", "to": "b", "mode": "rail"}
    elif how < 0.4:
        lanes[-1]["product"] = "p0"
    elif how < 0.6 and count == 2:
        lanes[-1] |= {"from": "a", "to": "b", "product": "p0"}
    supply = [{"site": "a", "product": p["product"], "quantity": p["total"]} for p in products]
    demand = [row | {"site": rng.choice("bc"), "quantity": rng.randint(0, 2)} for row in supply]
    tables = {
        "sites": sites,
        "lanes": lanes,
        "products": products,
        "supply": supply,
        "demand": demand,
    }
    tables["settings"] = {"pass_through": rng.random() < 0.85}
    tables["settings"] |= {"single_source": rng.random() < 0.25}
    tables["settings"] |= {"max_open": rng.randint(1, 2)} if rng.random() < 0.25 else {}
    cells = []
    for lane, product in itertools.product(networks.lanes_of(tables), products):
        ends = {end: sites[names.index(lane[end])] for end in ("from", "to")}
        own = {key: lane[key] for key in ("from", "to", "mode")} | {"product": product["product"]}
        if product["product"] in lane["carries"]:
            cells.append(_cell(own, lane=lane, product=product, **ends))
    return tables, cells, "from to mode product", "product.total"


MAKERS = {each.__name__: each for each in (load, replenish, allocate, distribute, stow)}
OWNERS = {
    "truck": ["truck"],
    "need": ["store", "product"],
    "order": ["order", "product"],
    "lot": ["product", "lot"],
    "lane": ["from", "to", "mode", "product"],
}
"""The name columns that fix each NAME's row, where those are not just the name itself."""


def _random_limit(rng, cells, number, only_at_most):
    names = [column for column in cells[0] if "." not in column]

    def column(ending):
        return rng.choice([each for each in cells[0] if "." in each and each.endswith(ending)])

    def some(most):
        chosen = rng.sample([*names, column("tag")], rng.randint(0, most))
        return [*chosen, *(["truck"] if "number" in chosen and rng.random() < 0.8 else [])]

    limit = {"name": f"rule {number}", "per": list(dict.fromkeys(some(2))), "where": []}
    if "number" in names and rng.random() < 0.5:
        limit["per"] = ["truck", "number"]
    if rng.random() < 0.4:
        subject = rng.choice([*names, column("tag"), column("gain")])
        value = rng.choice(cells)[subject]
        relation = rng.choice(["=", "!="] if isinstance(value, str) else list(RELATIONS))
        limit["where"] = [(subject, relation, value)] * (value is not None)
    kind = rng.choice(["units", "gain", "bulk", "count"])
    limit["count"] = some(2) if kind == "count" else []
    limit["sum"] = column(kind) if kind in ("gain", "bulk") else None
    side = "at_most" if only_at_most else rng.choice(["at_least", "at_most"])
    limit[side] = rng.choice([0, 1, 1, 2, 2, 3, 4, -1, Fraction(5, 2)])
    if rng.random() < 0.2:
        limit[side] = column("cap")
        owner = limit[side].partition(".")[0]
        limit["per"] = list(dict.fromkeys([*limit["per"], *OWNERS.get(owner, [owner])]))
    elif side == "at_least" and rng.random() < 0.3:
        limit["at_most"] = limit[side] + rng.randint(0, 2)
    limit["even_if_empty"] = rng.random() < 0.25
    limit["penalty"] = 0 if only_at_most else rng.choice([0, 0, 0, 1, Fraction(1, 4), 50])
    return limit


def _written(limit):
    where = "; ".join(
        f"{column} {relation} {value if isinstance(value, str) else float(value)}"
        for column, relation, value in limit["where"]
    )
    return limit | {
        "where": where,
        "per": ", ".join(limit["per"]),
        "count": ", ".join(limit["count"]),
    }


def breach(limit, cells, units):
    groups = defaultdict(list) if limit["per"] else defaultdict(list, {(): []})
    for cell, n in zip(cells, units):
        if all(
            RELATIONS[relation](cell[column], value) for column, relation, value in limit["where"]
        ):
            groups[tuple(cell[column] for column in limit["per"])].append((cell, n))
    total = 0
    for members in groups.values():
        used = [(cell, n) for cell, n in members if n]
        amount = sum(n * ((cell[limit["sum"]] or 0) if limit["sum"] else 1) for cell, n in used)
        if limit["count"]:
            amount = len({tuple(cell[column] for column in limit["count"]) for cell, _ in used})
        least, most = (
            (members[0][0][side] if members else None) if isinstance(side, str) else side
            for side in (limit.get("at_least"), limit.get("at_most"))
        )
        if least is not None and (used or limit["even_if_empty"] or not limit["per"]):
            total += max(0, least - amount)
        if most is not None and (used or not limit["per"]):
            total += max(0, amount - most)
    return total


def _plan(base, model, cells, units):
    rows = [cell | {model.ledger.units: n} for cell, n in zip(cells, units) if n]
    if model.name == "stow":
        ends, boxes = defaultdict(int), []
        for row in (each for each in rows for _ in range(each[None])):
            x, edge = ends[row["truck"], row["number"]], row["item.length"]
            boxes.append(row | {"x": x, "y": 0, "z": 0, "length": edge, "width": 1, "height": 1})
            ends[row["truck"], row["number"]] += edge
        rows = boxes
    columns = {f.name: [row.get(f.name, f.default) for row in rows] for f in model.plan.columns}
    return base.read_plan(Rows("plan", columns, [1] * len(rows)))


def limited(rng, name):
    """The tables, and (plan, objective, hard breach) for each plan that the model's rules pass."""
    tables, cells, shared, most = MAKERS[name](rng)
    base, model = read(tables, model=name), model_named(name)
    limits = [_random_limit(rng, cells, n, name == "stow") for n in range(rng.randint(1, 3))]
    runs = itertools.groupby(cells, lambda cell: ([cell[n] for n in shared.split()], cell[most]))
    choices = []
    for (_, total), run in runs:
        splits = itertools.product(range(total + 1), repeat=len(list(run)))
        choices.append([split for split in splits if sum(split) <= total])
    plans = []
    for parts in itertools.product(*choices):
        units = [n for part in parts for n in part]
        if (verdict := base.check(plan := _plan(base, model, cells, units))).valid:
            breaches = [(limit["penalty"], breach(limit, cells, units)) for limit in limits]
            paid = sum(penalty * by for penalty, by in breaches) * (-1 if base.maximise else 1)
            plans.append(
                (plan, verdict.objective + paid, sum(by for penalty, by in breaches if not penalty))
            )
    return tables | {"limits": list(map(_written, limits))}, plans
