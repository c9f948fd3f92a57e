"""For each model: the tables of an instance with extreme numbers, and its optimum by a search that
shares no code with the model. That is None if no plan is valid, and UNKNOWN if out of reach."""

import datetime
import itertools
import math
from fractions import Fraction
from typing import NamedTuple

from tests import books, holds, loads, lots
from tests.soak.numbers import MOST

UNKNOWN = "unknown"


class Attained(NamedTuple):
    """In place of the optimum: an objective that some valid plan has."""

    objective: Fraction


def load(draw):
    if draw.random() < 0.2:
        return _load_in_bulk(draw)
    sizes, unit = (
        ["weight", "volume"][: draw.randint(1, 2)],
        Fraction(10) ** draw.choice([0, 0, -6]),
    )
    quantities = draw.choice([[1] * 5, [1] * 4, [2, 2, 1], [3, 1, 1], [2, 2, 2]])
    items = [
        {"item": n, "value": draw.cost(10**20), "quantity": quantity}
        | {size: draw.amount(1, 4) * unit for size in sizes}
        for n, quantity in enumerate(quantities)
    ]
    units = {s: [int(i[s] / unit) for i in items for _ in range(i["quantity"])] for s in sizes}
    trucks = [
        {"truck": n, "count": count, "cost": draw.cost(10**20)}
        | {size: draw.near(units[size], 10**20) * unit for size in sizes}
        for n, count in enumerate(draw.choice([[1], [2], [1, 1], [2, 1]]))
    ]
    tables = {
        "items": items,
        "trucks": trucks,
        "settings": {"goal": draw.choice(["value", "trucks"])},
    }
    tables = loads.with_rules(tables, draw) if draw.random() < 0.5 else tables
    return tables, loads.best(tables)


def _load_in_bulk(draw):
    """One truck, a few large items, and one small item in huge numbers that fills the rest."""
    sizes = ["weight", "volume"][: draw.randint(1, 2)]
    items = [
        {"item": n, "value": draw.cost() * draw.choice([1, draw.scale]), "quantity": 1}
        | {size: draw.amount(1, 4) for size in sizes}
        for n in range(4)
    ]
    bulk = {"item": "bulk", "value": draw.cost(), "quantity": draw.amount(1, 9)}
    bulk |= {size: draw.randint(1, 7) for size in sizes}
    truck = {"truck": "t"} | {size: draw.near([item[size] for item in items]) for size in sizes}
    values = []
    for taken in itertools.product((0, 1), repeat=len(items)):
        aboard = list(itertools.compress(items, taken))
        room = {size: truck[size] - sum(item[size] for item in aboard) for size in sizes}
        if min(room.values()) >= 0:
            units = min(bulk["quantity"], *(room[size] // bulk[size] for size in sizes))
            values.append(sum(item["value"] for item in aboard) + units * bulk["value"])
    return {"items": [*items, bulk], "trucks": [truck]}, max(values)


def stow(draw):
    """A few boxes on a tiny grid, in a unit of any size, with extreme values, weights and costs."""
    rules, items = draw.random() < 0.6, []
    for n, quantity in enumerate(draw.choice([[1] * 4, [2, 1, 1], [2, 2], [3, 1], [1] * 3])):
        item = {"item": n, "quantity": quantity, "value": draw.cost(), "weight": draw.amount(0, 3)}
        item |= {edge: draw.choice([1, 1, 2, 2, 3]) for edge in holds.EDGES}
        item["upright"] = draw.choice(["height", "any", "any", "length width"])
        items.append(item | {"stop": draw.choice([None, 1, 2]) if rules else None})
    weights = [item["weight"] for item in items for _ in range(item["quantity"])]
    for item in items if rules else ():
        item["stackable"] = draw.random() < 0.8
        item["max_load"] = draw.near(weights[:2]) if draw.random() < 0.2 else None
    trucks = [
        {"truck": n, "count": count, "cost": draw.cost()}
        | dict(zip(holds.EDGES, (draw.randint(2, 3), draw.randint(1, 2), draw.randint(2, 3))))
        | {"weight": draw.near(weights * 2) if draw.random() < 0.5 else None}
        for n, count in enumerate(draw.choice([[1], [1], [2], [2, 1]]))
    ]
    settings = {
        "goal": draw.choice(["value", "value", "trucks"]),
        "support": draw.choice([0, 1, 1, Fraction(1, 2), Fraction(333, 1000)]),
    }
    settings["heavy_below"] = draw.random() < 0.2
    for truck in trucks if draw.random() < 0.3 else ():
        truck |= holds.axles(draw, truck, draw.near(weights * 2))
        truck |= {"max_off_centre": Fraction(draw.randint(0, 2), 4)} if draw.random() < 0.5 else {}
    tables = {"items": items, "trucks": trucks, "settings": settings}
    unit = draw.choice([1, 1, 7, Fraction(254, 1000), Fraction(1, 10**9), 10**12])
    return holds.scaled(tables, unit), stow_optimum(tables)


def stow_optimum(tables):
    best = holds.best(tables)
    if holds.grid_is_enough(tables):
        return best
    return UNKNOWN if best is None else Attained(best)


def allocate(draw):
    """Lines of a few large packs, and for each product at most one line of single units."""
    if draw.random() < 0.4:
        return _allocate_lots(draw)
    orders = {
        f"o{n}": {
            "client": f"c{n}",
            "due": books.TODAY - datetime.timedelta(draw.choice([-1, 0, 2, 7, 400])),
            "ship_complete": draw.random() < 0.4,
        }
        for n in range(4)
    }
    lines, packs, options, loose = [], [], [], {}
    for order, product in draw.sample(list(itertools.product(orders, "xy")), draw.randint(2, 5)):
        pack, quantity = 1, draw.amount(1, 4)
        if orders[order]["ship_complete"]:
            options.append([0, quantity])
        elif product not in loose and draw.random() < 0.5:
            loose[product] = len(lines)
            options.append([0])
        else:
            pack = draw.amount(1, 2, MOST // 4)
            quantity = pack * draw.randint(1, 3) + draw.randrange(pack) * draw.randint(0, 1)
            options.append(range(0, quantity + 1, pack))
        lines.append({"order": order, "product": product, "quantity": quantity} | orders[order])
        packs.append({"client": orders[order]["client"], "product": product, "pack": pack})
    stock = {p: draw.near([row["quantity"] for row in lines if row["product"] == p]) for p in "xy"}
    tables = {
        "orders": lines,
        "stock": [
            {"product": p, "available": n, "priority": draw.choice([1, 3, draw.cost()]), "pack": 1}
            for p, n in stock.items()
        ],
        "clients": [{"client": row["client"], "priority": draw.cost()} for row in orders.values()],
        "packs": packs,
        "settings": {
            "today": books.TODAY,
            "late_weight": min(MOST, draw.cost() * draw.choice([1, draw.scale])),
            "weighting": draw.choice(["line", "order"]),
            "objective": draw.choice(["shortfall"] * 4 + ["ratio"]),
        },
    }
    verdicts = []
    for shipped in map(list, itertools.product(*options)):
        for product, at in loose.items():  # to ship more never does harm
            left = stock[product] - sum(
                x for row, x in zip(lines, shipped) if row["product"] == product
            )
            shipped[at] = max(0, min(left, lines[at]["quantity"]))
        verdicts.append(books.judge(tables, shipped))
    return tables, min(filter(None, verdicts))[0]


def _allocate_lots(draw):
    """A small book with lots and extreme costs. Half the time its packs are huge."""
    tables = lots.drawn(draw)
    for row in tables["orders"]:
        row["priority"] = draw.choice([1, draw.cost()])
    tables["settings"] |= {"late_weight": draw.cost(), "split_cost": draw.choice([0, draw.cost()])}
    tables = lots.scaled(tables, draw.choice([1, draw.amount(1, 2, MOST // 10)]))
    return tables, lots.best(tables)


def replenish(draw):
    """Each need may vary by a few boxes. In some weeks it is free, and there is no answer."""
    free, small = draw.random() < 0.3, draw.random() < 0.5
    box = {
        p: draw.choice([1, 6, 24, 100]) if small or free else draw.amount(1, 3, 10**7) for p in "pq"
    }
    needs = []
    for store, product in draw.sample(
        list(itertools.product("stu", "pq")), draw.randint(2, 6 if free else 3)
    ):
        stock, need = draw.amount(0, 3, MOST // 8), draw.amount(0, 3, MOST // 8)
        most = None if free else need + draw.randint(0, 2 * box[product])
        row = {"store": store, "product": product, "stock": stock, "demand": stock + need}
        needs.append(row | {"max_ship": most})

    def slack(size):
        if free and draw.random() < 0.7:
            return draw.amount(0, 9, MOST // 4)
        return draw.choice([0, 1, draw.randint(0, 3 * size), draw.amount(0, 3, MOST // 4)])

    def needed(product):
        return sum(row["demand"] - row["stock"] for row in needs if row["product"] == product)

    products = [
        {
            "product": p,
            "box_size": size,
            "warehouse_stock": needed(p) + slack(size),
            "incoming_boxes": 0,
        }
        for p, size in box.items()
    ]
    stores = []
    for store in "stu":
        held = sum(
            -(-row["demand"] // box[row["product"]]) for row in needs if row["store"] == store
        )
        room = max(0, held + draw.choice([-1, 0, 1, 2, slack(1)]))
        stores.append({"store": store, "capacity": room, "rent": draw.cost()})
        if free:
            sent = sum(row["demand"] - row["stock"] for row in needs if row["store"] == store)
            stores[-1]["max_units"] = draw.choice([None, sent + slack(1)])
            stores[-1]["max_boxes"] = draw.choice([None, None, sent + draw.randint(0, 1)])
    left = sum(-((needed(p["product"]) - p["warehouse_stock"]) // p["box_size"]) for p in products)
    settings = {
        "warehouse_capacity": max(0, left - draw.choice([0, 1, 2, 3, slack(1) * free])),
        "warehouse_rent": draw.cost(),
        "transport_cost": draw.cost(),
        "warehouse_handling": draw.choice([0, Fraction("0.53")]),
        "store_handling": 0,
        "overflow": draw.choice([0, Fraction(1, 10), Fraction(1, 2), 3, 1000]),
        "boxes_per_m2": draw.choice([1, 2, 3]),
    }
    tables = {"products": products, "stores": stores, "needs": needs, "settings": settings}
    settings |= {"whole_boxes": draw.random() < 0.3, "backorders": draw.random() < 0.3}
    for row in needs if settings["backorders"] else ():
        owed = draw.randint(0, row["demand"])
        row |= {"stock": row["stock"] - owed, "demand": row["demand"] - owed}
    return tables, UNKNOWN if free else _best_week(tables, box)


def _best_week(tables, box):
    """Between two changes of a box count, only the warehouse cares how much is sent: the more, the
    better."""
    needs, settings, pieces = tables["needs"], tables["settings"], []
    for row in needs:
        size, low, high = box[row["product"]], row["demand"] - row["stock"], row["max_ship"]
        firsts = (low + (offset - low) % size for offset in (0, -row["stock"]))
        ends = sorted({high, *(x for first in firsts for x in range(first, high, size))})
        full = [(x, x) for x in range(low + -low % size, high + 1, size)]
        parts = list(zip([low, *(end + 1 for end in ends)], ends))
        pieces.append(full if settings["whole_boxes"] else parts)
    costs = []
    for chosen in itertools.product(*pieces):
        sites, warehouse = [], 0
        for product in tables["products"]:
            own = [
                piece for row, piece in zip(needs, chosen) if row["product"] == product["product"]
            ]
            least, most = (sum(piece[end] for piece in own) for end in (0, 1))
            left = max(0, product["warehouse_stock"] - most)
            warehouse += (
                math.inf if least > product["warehouse_stock"] else -(-left // product["box_size"])
            )
        sites.append((warehouse, settings["warehouse_capacity"], settings["warehouse_rent"]))
        for store in tables["stores"]:
            own = [(row, x) for row, (x, _) in zip(needs, chosen) if row["store"] == store["store"]]
            held = sum(-(-(row["stock"] + x) // box[row["product"]]) for row, x in own)
            sites.append((held, store["capacity"], store["rent"]))
        if all(held <= room + math.floor(settings["overflow"] * room) for held, room, _ in sites):
            sent = sum(-(-x // box[row["product"]]) for row, (x, _) in zip(needs, chosen))
            rent = sum(max(0, held - room) * Fraction(rent) for held, room, rent in sites)
            per_box = settings["transport_cost"] + settings["warehouse_handling"]
            costs.append(sent * per_box + rent / settings["boxes_per_m2"])
    return min(costs, default=None)


def distribute(draw):
    """Trips, vehicles and open sites are enumerated, and each choice is a least-cost flow."""
    levels = dict(
        zip("abcde", draw.choice([(1, 1, 2, 2), (1, 2, 2, 3), (1, 1, 2, 3, 3), (1, 1, 1, 2, 2)]))
    )
    products, bottom = "pq"[: draw.choice([1, 1, 2])], max(levels.values())
    demand = {
        (s, p): draw.amount(0, 3, MOST // 4)
        for s in levels
        for p in products
        if levels[s] == bottom
    }
    total = sum(demand.values())
    supply = {
        (s, p): draw.choice(
            [draw.near([n for key, n in demand.items() if key[1] == p]), min(MOST, total)]
        )
        for s in levels
        for p in products
        if levels[s] == 1
    }
    ends = [(a, b) for a in levels for b in levels if levels[a] < levels[b]]
    if draw.random() < 0.3:
        ends += draw.sample(
            [(a, b) for a in levels for b in levels if a != b and (a, b) not in ends], 3
        )
    lanes = [
        {"from": a, "to": b, "unit_cost": draw.cost(), "trip_capacity": None}
        | {"fixed_cost": min(MOST, draw.cost() * draw.choice([1, draw.scale]))}
        for a, b in draw.sample(ends, min(len(ends), draw.randint(4, 6)))
    ]
    if draw.random() < 0.3:
        lanes = [lane | {"fixed_cost": 0} for lane in lanes]
    sites = {site: {"site": site, "level": level} for site, level in levels.items()}
    opening = [sites[site] for site in draw.sample(list(levels)[:3], draw.choice([0, 0, 1, 2, 3]))]
    for row in opening:
        row["fixed_cost"] = min(MOST, draw.cost() * draw.choice([1, draw.scale]))
    vehicles = []
    if len(products) == 1:
        for row in draw.sample([*lanes, *sites.values()], draw.choice([0, 1, 2, 4])):
            row["capacity"] = min(MOST, draw.near(demand.values()))
        for lane in draw.sample(lanes, draw.randint(0, 2)):
            lane["trip_capacity"] = max(1, total // 3 + 1, draw.near(demand.values()))
        for site in draw.sample(list(levels)[:2], draw.randint(0, 2)):
            room = max(1, draw.near(demand.values()))
            row = {"site": site, "vehicle": "v", "capacity": room, "count": draw.randint(1, 2)}
            vehicles.append(row | {"fixed_cost": draw.cost()})

    def rows(amounts):
        return [{"site": s, "product": p, "quantity": n} for (s, p), n in amounts.items()]

    tables = {
        "sites": list(sites.values()),
        "supply": rows(supply),
        "demand": rows(demand),
        "vehicles": vehicles,
        "lanes": lanes,
    }
    counts = [
        range(4 if lane["trip_capacity"] else 2) if lane["fixed_cost"] else [3] for lane in lanes
    ]
    counts += [range(row["count"] + 1) for row in vehicles] + [range(2)] * len(opening)
    unit = math.lcm(*(Fraction(lane["unit_cost"]).denominator for lane in lanes))
    charges = [row["fixed_cost"] for row in (*lanes, *vehicles, *opening)]
    best = math.inf
    for chosen in itertools.product(*counts):
        cost = sum(n * charge for n, charge in zip(chosen, charges))
        room = dict.fromkeys(levels, total)
        room |= {row["site"]: n * row["capacity"] for row, n in zip(vehicles, chosen[len(lanes) :])}
        room |= {row["site"]: 0 for row, n in zip(opening[::-1], chosen[::-1]) if not n}
        arcs = [
            (site, f"{site} out", min(most, sites[site].get("capacity", most)), 0)
            for site, most in room.items()
        ]
        arcs += [
            (
                f"{lane['from']} out",
                lane["to"],
                min(n * (lane["trip_capacity"] or total), lane.get("capacity", total)),
                int(lane["unit_cost"] * unit),
            )
            for lane, n in zip(lanes, chosen)
            if n
        ]
        for product in products:
            outer = [("source", s, n, 0) for (s, p), n in supply.items() if p == product]
            outer += [(s, "sink", n, 0) for (s, p), n in demand.items() if p == product]
            wanted = sum(n for (_, p), n in demand.items() if p == product)
            paid = cheapest_flow(arcs + outer, wanted) if cost < best else None
            cost = math.inf if paid is None else cost + Fraction(paid, unit)
        best = min(best, cost)
    return tables, None if best == math.inf else best


def cheapest_flow(arcs, wanted):
    """By successive shortest paths, in whole numbers. An arc is (from, to, capacity, cost)."""
    residual = [
        list(arc) for a, b, room, cost in arcs for arc in ((a, b, room, cost), (b, a, 0, -cost))
    ]
    paid = 0
    while wanted:
        far, via, changed = {"source": 0}, {}, True
        while changed:
            changed = False
            for at, (a, b, room, cost) in enumerate(residual):
                if room and a in far and (b not in far or far[a] + cost < far[b]):
                    far[b], via[b], changed = far[a] + cost, at, True
        if "sink" not in far:
            return None
        path, node = [], "sink"
        while node != "source":
            path.append(via[node])
            node = residual[via[node]][0]
        units = min(wanted, *(residual[at][2] for at in path))
        for at in path:
            residual[at][2] -= units
            residual[at ^ 1][2] += units
        wanted, paid = wanted - units, paid + units * far["sink"]
    return paid


EXTREMES = {case.__name__: case for case in (load, allocate, replenish, distribute, stow)}
