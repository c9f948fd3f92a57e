"""Instances that mix a model's rules. The turns go through every pair of its *features*: its
rules, and each of its costs at 0.

Each function gives an instance's tables, and a function that finds the optimum by brute force. A
middling instance is too large for that, and its amounts reach the solvers' limits.
"""

import itertools
import math
from fractions import Fraction

from tests import books, holds, loads, lots, networks, weeks
from tests.soak.extremes import UNKNOWN, stow_optimum
from tests.soak.numbers import Draw

FEATURES = {
    "load": "together must-go conflicts unlimited endless quantities volume fleet goal-trucks "
    "value=0 cost=0 size=0",
    "stow": "upright stackable max-load stop support no-support payload quantities fleet unlimited "
    "turn floor-only heavy-below together must-go conflicts axles off-centre "
    "goal-trucks uneven value=0 cost=0 weight=0",
    "allocate": "warehouse split-cost arrives expires priority low-first min-ship committed "
    "lot min-shelf-life instalments "
    "horizon ship-complete pack client-pack clients due weighting merge-orders ratio "
    "priority=0 client-priority=0 product-priority=0 late-weight=0",
    "replenish": "whole-boxes backorders cover min-ship max-ship max-boxes max-units incoming "
    "in-transit safety-stock reorder-point no-capacity no-warehouse-capacity "
    "overflow fractions overfull box-costs=0 transport=0 handling=0 rent=0 warehouse-rent=0",
    "distribute": "opening site-capacity lane-capacity lateral vehicles trips products "
    "no-pass-through midway coordinates km road-factor max-km no-lanes no-supply single-source "
    "max-open must-open modes product-lanes "
    "site-cost=0 unit-cost=0 lane-charge=0 vehicle-cost=0 opening-cost=0 cost-per-km=0",
}
OF_LANES = "lane-capacity lateral trips km modes product-lanes unit-cost=0 lane-charge=0"
EXCLUSIVE = [
    {"endless", "goal-trucks"},
    {"endless", "unlimited"},
    {"support", "no-support"},
    {"split-cost", "ratio"},
    {"overfull", "no-warehouse-capacity"},
    *({"no-lanes", feature} for feature in OF_LANES.split()),
]
"""The pairs that no instance can have."""


def pairs_of(model):
    pairs = itertools.combinations(FEATURES[model].split(), 2)
    return [pair for pair in pairs if set(pair) not in EXCLUSIVE]


class Mix(Draw):
    """The turn's pair of features, and some others. `used` has those that were built in."""

    def __init__(self, seed, model, turn, middling=False):
        super().__init__(seed)
        pairs, share = pairs_of(model), self.choice([0.1, 0.3, 0.6])
        self._features, self.middling = FEATURES[model].split(), middling
        self.on, self.used = set(pairs[turn % len(pairs)]), set()
        for feature in self.sample(self._features, len(self._features)):
            allowed = not any(pair <= self.on | {feature} for pair in EXCLUSIVE)
            if allowed and self.random() < (share / 2 if feature.endswith("=0") else share):
                self.on.add(feature)
        self.scale = self.choice([1, 1, 10**3, 10**4, 10**5, 10**6]) if middling else 1
        self._extreme_costs = not middling and self.random() < 0.3

    def has(self, feature):
        assert feature in self._features
        self.used |= {feature} & self.on
        return feature in self.on

    def some(self, feature, rows):
        """The rows that get the feature: none if it is off, and otherwise at least one."""
        if not (rows and self.has(feature)):
            return []
        return self.sample(rows, self.randint(1, max(1, 3 * len(rows) // 4)))

    def price(self, *zeros):
        """A cost, which is 0 if one of these features is on."""
        if any([self.has(feature) for feature in zeros]):  # noqa: C419  # each must count as used
            return 0
        return self.cost() if self._extreme_costs else self.choice([0, *PRICES, *PRICES])

    def count(self, low, high, times=3):
        """How many rows a table has."""
        return self.randint(high, times * high) if self.middling else self.randint(low, high)

    def units(self, low, high):
        return self.randint(low, high) * self.scale + self.randint(0, 4) * (self.scale > 1)


PRICES = (1, 2, 3, 7, 20, Fraction(1, 4), Fraction("2.58"))


def load(mix):
    sizes = ["weight", "volume"][: 1 + mix.has("volume")]
    items = [
        {"item": f"i{n}", "value": mix.price("value=0"), "quantity": 1, "must_go": False}
        | {size: mix.units(1, 6) for size in sizes}
        for n in range(mix.count(3, 4, 6))
    ]
    for item in mix.some("quantities", items[:2] + items[4:]):
        item["quantity"] = mix.randint(2, 3)
    *ordinary, last = items
    for item in mix.some("size=0", ordinary):
        item[mix.choice(sizes)] = 0
    if mix.has("endless"):
        last["quantity"] = "unlimited"
    for item in mix.some("must-go", ordinary[:4]):
        item["must_go"] = True
    for group in "gh" if mix.has("together") else "":
        for item in mix.sample(ordinary, 2) if group == "g" or mix.middling else ():
            item["together"] = group
    counts = mix.choice([[2], [1, 1], [2, 1]]) if mix.has("fleet") else [1]
    room = 24 if mix.middling else 13
    trucks = [
        {"truck": f"t{n}", "count": count * mix.count(1, 1), "cost": mix.price("cost=0")}
        | {size: mix.units(room // 3, room) for size in sizes}
        for n, count in enumerate(counts)
    ]
    if mix.has("unlimited"):
        trucks[-1]["count"] = "unlimited"
    settings = {"goal": "trucks" if mix.has("goal-trucks") else "value"}
    tables = {"items": items, "trucks": trucks, "settings": settings}
    if mix.has("conflicts"):
        for item, kind in zip(mix.sample(items, len(items)), ["food", "acid", None] * len(items)):
            item["class"] = kind
        named = [{"first": "i0", "second": "i2"}] * mix.randint(0, 1)
        tables["conflicts"] = [{"first": "food", "second": "acid"}, *named]
    return tables, lambda: _best_load(tables)


def _best_load(tables):
    """An unlimited number is replaced by one that is enough."""
    items, trucks = ([dict(row) for row in tables[name]] for name in ("items", "trucks"))
    if items[-1]["quantity"] == "unlimited":
        items[-1]["quantity"] = sum(t["count"] * t["weight"] // items[-1]["weight"] for t in trucks)
    units = sum(item["quantity"] for item in items)
    if trucks[-1]["count"] == "unlimited":
        trucks[-1]["count"] = units
    small = (1 + sum(truck["count"] for truck in trucks)) ** units <= 4_100
    return loads.best(tables | {"items": items, "trucks": trucks}) if small else UNKNOWN


def stow(mix):
    items = [
        {"item": f"i{n}", "quantity": 1, "value": mix.price("value=0"), "upright": "any"}
        | {"weight": 0 if mix.has("weight=0") else mix.units(0, 4)}
        | {edge: mix.choice([1, 1, 2, 2, 3]) for edge in holds.EDGES}
        for n in range(mix.count(3, 4, 2) - ("quantities" in mix.on))
    ]
    for item in mix.some("quantities", items[:1] + items[3:]):
        item["quantity"] = 2
    for item in mix.some("upright", items):
        item["upright"] = mix.choice(["height", "length width"])
    for item in mix.some("stackable", items):
        item["stackable"] = False
    for item in mix.some("max-load", items):
        item["max_load"] = mix.units(0, 5)
    for item in mix.some("stop", items):
        item["stop"] = mix.randint(1, 3)
    more = mix.middling
    trucks = [
        {"truck": f"t{n}", "count": count, "cost": mix.price("cost=0")}
        | {"length": mix.randint(2, 4 + more), "width": mix.choice([1, 1, 2]) + more}
        | {"height": mix.randint(2, 4)}
        for n, count in enumerate(mix.choice([[2], [1, 1]]) if mix.has("fleet") else [1])
    ]
    for truck in mix.some("payload", trucks):
        truck["weight"] = mix.units(3, 9)
    if mix.has("unlimited"):
        trucks[-1]["count"] = "unlimited"
    share = mix.choice([Fraction(1, 2), Fraction(333, 1000), Fraction(3, 4)])
    settings = {
        "goal": "trucks" if mix.has("goal-trucks") else "value",
        "support": share if mix.has("support") else 0 if mix.has("no-support") else 1,
    }
    tables = {"items": items, "trucks": trucks, "settings": settings}
    _add_dock_rules(mix, tables)
    on_the_grid = [t | {"count": 4} if t["count"] == "unlimited" else dict(t) for t in trucks]
    for truck in mix.some("uneven", trucks):
        truck[mix.choice(holds.EDGES)] += Fraction(1, 2)
    return tables, lambda: stow_optimum(tables | {"trucks": on_the_grid})


def _add_dock_rules(mix, tables):
    items, trucks = tables["items"], tables["trucks"]
    for item in mix.some("turn", items):
        item["turn"] = False
    for item in mix.some("floor-only", items):
        item["floor_only"] = True
    for item in mix.some("must-go", items[:3]):
        item["must_go"] = True
    for item in mix.some("together", items):
        item["together"] = mix.choice("ggh")
    if mix.has("conflicts"):
        for item, kind in zip(mix.sample(items, len(items)), ["food", "acid", None] * len(items)):
            item["class"] = kind
        named = [{"first": "i0", "second": "i1"}] * (mix.random() < 0.3)
        tables["conflicts"] = [{"first": "food", "second": "acid"}, *named]
    tables["settings"]["heavy_below"] = mix.has("heavy-below")
    for truck in mix.some("axles", trucks):
        truck |= holds.axles(mix, truck, sum(i["weight"] * i["quantity"] for i in items))
    for truck in mix.some("off-centre", trucks):
        truck["max_off_centre"] = Fraction(mix.choice([0, 1, 2, 4]), 8)
        truck["width"] = max(2, truck["width"])  # or every box is on the centre line


def allocate(mix):
    """Orders o0 and o1 are of one client, and any other is of its own."""
    products = "xyzuv"[: mix.count(2, 2, 2)]
    orders = [
        {"order": f"o{n}", "client": f"c{max(n, 1)}", "due": None, "ship_complete": False}
        for n in range(mix.count(3, 3, 8))
    ]
    for order in mix.some("due", orders):
        order["due"] = lots.day(mix.choice([-4, -2, -1, 0, 3]))
    for order in mix.some("ship-complete", orders):
        order["ship_complete"] = True
    horizon = 1 if mix.has("horizon") else None
    if horizon:
        mix.choice(orders)["due"] = lots.day(3)
    every = list(itertools.product(orders, products))
    lines = [
        order
        | {"product": product, "quantity": mix.units(1, 4), "priority": 1}
        | {"warehouse": None, "min_ship": 0, "committed": 0}
        for order, product in mix.sample(every, len(every) // 2 + mix.randint(0, 1))
    ]
    for line in mix.some("priority", lines) + mix.some("low-first", lines):
        line["priority"] = mix.price()
    for line in mix.some("priority=0", lines):
        line["priority"] = 0
    for line in mix.some("min-ship", lines):
        line["min_ship"] = mix.units(2, 5)
    for line in mix.some("committed", lines[:3]):
        line["committed"] = mix.randint(1, line["quantity"])
    named = {(n["client"], n["product"]): mix.choice("NS") for n in mix.some("warehouse", lines)}
    for line in lines:  # rows that may merge into one line must name one warehouse
        line["warehouse"] = named.get((line["client"], line["product"]))
    for line in mix.some("instalments", lines[:1]):
        lines.append(line | {"due": lots.day(mix.choice([1, 4])), "committed": 0})
    for line in lines:
        line |= {"lot": None, "min_shelf_life": 0}
    for line in mix.some("lot", lines):
        line["lot"] = mix.choice("AB")
    for line in mix.some("min-shelf-life", lines):
        line["min_shelf_life"] = mix.choice([1, 3, 4])
    places = "NS" if mix.has("warehouse") | mix.has("split-cost") else [None]
    dates = [{"arrives": lots.day(mix.choice([0, 3]))}] * mix.has("arrives")
    if mix.has("expires") | mix.has("min-shelf-life") | mix.has("instalments"):
        dates.append({"expires": lots.day(mix.choice([-1, 0, 3]))})
    rows = [{"product": product, "pack": 1, "priority": mix.price()} for product in products]
    for row in mix.some("pack", rows):
        row["pack"] = mix.choice([2, mix.units(1, 2)]) if mix.middling else 2
    for row in mix.some("product-priority=0", rows):
        row["priority"] = 0
    names = [{"warehouse": place} for place in places]
    names += [{"warehouse": mix.choice(places)} | date for date in dates]
    if mix.has("lot"):
        names = [
            name | {"lot": "AB"[at % 2]} for at, name in enumerate(names * (1 + (len(names) < 2)))
        ]
    most = -(-2 * len(lines) // (len(products) * len(names))) + 1
    stock = [
        row | dict.fromkeys(lots.NAMES) | name | {"available": mix.units(0, most)}
        for row in rows
        for name in names
    ]
    clients = [{"client": name, "priority": 1} for name in sorted({n["client"] for n in lines})]
    for client in mix.some("clients", clients):
        client["priority"] = mix.price()
    for client in mix.some("client-priority=0", clients):
        client["priority"] = 0
    packs = [
        {"client": line["client"], "product": line["product"], "pack": mix.units(2, 3)}
        for line in mix.some("client-pack", lines[:1])
    ]
    settings = {
        "today": books.TODAY,
        "late_weight": mix.price("late-weight=0"),
        "split_cost": (mix.price() or 1) if mix.has("split-cost") else 0,
        "weighting": "order" if mix.has("weighting") else "line",
        "objective": "ratio" if mix.has("ratio") else "shortfall",
        "merge_orders": mix.has("merge-orders"),
        "priority_order": "low_first" if mix.has("low-first") else "high_first",
        "horizon": horizon,
    }
    tables = {"orders": lines, "stock": stock, "clients": clients, "packs": packs}
    tables["settings"] = settings
    # The brute force sets whole rows aside, but a client's commitment may keep part of one.
    later = {line["client"] for line in lines if horizon and line["due"] == lots.day(3)}
    promised = any(line["committed"] and line["client"] in later for line in lines)
    return tables, lambda: UNKNOWN if promised else lots.best(lots.as_lines(tables))


def replenish(mix):
    products = [
        {"product": f"p{n}", "box_size": mix.choice([mix.randint(1, 6), mix.units(1, 4)])}
        | {"incoming_boxes": 0}
        for n in range(mix.count(1, 3))
    ]
    names = [f"s{n}" for n in range(mix.count(2, 2, 6))]
    every = list(itertools.product(names, (product["product"] for product in products)))
    needs = [
        {"store": store, "product": product, "stock": mix.units(0, 5), "demand": mix.units(0, 7)}
        | {"min_ship": 0, "max_ship": None}
        for store, product in mix.sample(every, min(len(every), mix.count(2, 4, 20)))
    ]
    for row in mix.some("backorders", needs):
        row["stock"] = -mix.units(1, 4)
    for row in mix.some("fractions", needs):
        row[mix.choice(["stock", "demand"])] += Fraction(mix.randint(1, 3), 4)
    for row in mix.some("min-ship", needs):
        row["min_ship"] = mix.units(1, 4)
    for row in mix.some("in-transit", needs):
        row["in_transit"] = mix.units(1, 4)
    for row in mix.some("safety-stock", needs):
        row["safety_stock"] = mix.units(0, 2) + Fraction(mix.randint(1, 2), 2)
    for row in mix.some("reorder-point", needs):
        point = max(0, weeks.position_of(row) + mix.randint(-1, 1))
        row |= {"reorder_point": point, "order_up_to": point + mix.units(0, 5)}
    box, whole = {p["product"]: p["box_size"] for p in products}, mix.has("whole-boxes")

    def least(row):
        multiple = box[row["product"]] if whole else 1
        return math.ceil(weeks.need_of(row) / Fraction(multiple)) * multiple

    def boxes(rows, units):
        return sum(math.ceil(max(0, units(row)) / Fraction(box[row["product"]])) for row in rows)

    for row in mix.some("max-ship", needs):
        row["max_ship"] = least(row) + mix.units(0, 4)
    for product in mix.some("incoming", products):
        product["incoming_boxes"] = mix.randint(1, 2)
    left = 0
    for product in products:
        own = [row for row in needs if row["product"] == product["product"]]
        spare = mix.units(0, 2 * len(own) + 3) - (mix.random() < 0.05)
        product["warehouse_stock"] = max(0, sum(map(least, own)) + spare)
        left += math.ceil(spare / product["box_size"]) + product["incoming_boxes"]
    stores = []
    for name in names:
        own = [row for row in needs if row["store"] == name]
        held = boxes(own, lambda row: weeks.position_of(row) + least(row))
        room = held + mix.choice([0, 1, 2, 9, mix.randint(0, held), -("overflow" in mix.on)])
        stores.append({"store": name, "capacity": max(0, room), "rent": mix.price("rent=0")})
        stores[-1] |= {"max_boxes": None, "max_units": None}
    for store in mix.some("no-capacity", stores):
        store |= {"capacity": None, "rent": mix.choice([None, store["rent"]])}
    for store in mix.some("max-boxes", stores):
        sent = boxes([row for row in needs if row["store"] == store["store"]], least)
        store["max_boxes"] = sent + mix.randint(0, 2 + sent // 4)
    for store in mix.some("max-units", stores):
        sent = sum(least(row) for row in needs if row["store"] == store["store"])
        store["max_units"] = sent + mix.units(0, 5)
    excess = mix.randint(1, 1 + max(0, left) // 2) if mix.has("overfull") else -mix.randint(0, 2)
    settings = {
        "warehouse_capacity": None if mix.has("no-warehouse-capacity") else max(0, left - excess),
        "warehouse_rent": mix.price("warehouse-rent=0"),
        "transport_cost": mix.price("transport=0", "box-costs=0"),
        "warehouse_handling": mix.price("handling=0", "box-costs=0"),
        "store_handling": mix.price("handling=0", "box-costs=0"),
        "boxes_per_m2": mix.choice([Fraction(1, 2), 1, 2, 3]),
        "overflow": mix.choice([Fraction(1, 2), 1, 3]) if mix.has("overflow") else Fraction(1, 10),
        "whole_boxes": whole,
        "backorders": mix.has("backorders"),
        "share": "cover" if mix.has("cover") else "need",
    }
    tables = {"products": products, "stores": stores, "needs": needs, "settings": settings}
    return tables, lambda: weeks.best(tables)


def distribute(mix):
    """In a small one no product's demand is above 4, as the brute force requires."""
    products = "pq"[: 1 + mix.has("products")]
    shapes = [(1, 1, 2, 2), (1, 2, 2, 3), (1, 2, 3), (1, 2, 3, 3)]
    # Only the first two shapes have a choice of senders for these rules to restrict.
    shape = mix.choice(shapes[:2] if mix.on & {"max-open", "max-km"} else shapes)
    shape = shapes[0] if mix.has("single-source") and mix.random() < 0.7 else shape
    levels = [level for level in shape for _ in range(mix.count(1, 1, 4))]
    sites = [
        {"site": f"s{n}", "level": level, "fixed_cost": None, "capacity": None}
        for n, level in enumerate(levels)
    ]
    senders = [site for site in sites if site["level"] < max(levels)]
    ends = [(a, b) for a in sites for b in sites if a["level"] + 1 == b["level"]]
    others = [(a, b) for a in sites for b in sites if a is not b and a["level"] >= b["level"]]
    ends = mix.sample(ends, max(2, len(ends) - mix.randint(0, len(ends) // 3)))
    if mix.has("lateral"):
        ends += mix.sample(others, min(len(others), mix.count(1, 2 // len(products), 4)))
    ways = [{"from": a["site"], "to": b["site"]} for a, b in ends]
    for way in mix.some("modes", ways if mix.middling else ways[-1:]):
        ways.append(way | {"mode": "rail"})
        way["mode"] = mix.choice([None, "road"])
    ways = ways if mix.middling else ways[-6 + len(products) :]
    for way in mix.some("product-lanes", ways):
        way["product"], other = mix.sample([*products, None], 2)
        if way["product"] is None or (len(products) > 1 and mix.random() < 0.7):
            ways.append(way | {"product": other})
    lanes = [
        way
        | {"trip_capacity": None, "capacity": None}
        | {"unit_cost": mix.price("unit-cost=0"), "fixed_cost": mix.price("lane-charge=0")}
        for way in ways
    ]
    most = 2 // len(products) if not mix.middling else 6
    supply, demand, costs = [], [], []
    for site, product in itertools.product(sites, products):
        row = {"site": site["site"], "product": product}
        enough = mix.units(most + 1, 2 * most + 1) * (levels.count(max(levels)) if most > 2 else 1)
        supply.append(row | {"quantity": enough * (site["level"] == 1)})
        demand.append(row | {"quantity": mix.units(0, most) * (site["level"] == max(levels))})
        costs.append(row | {"unit_cost": mix.price("site-cost=0")})
    if mix.has("single-source") and shape == shapes[0]:
        # The first site is cheap, but short of one product, so the last would like two senders.
        supply[0]["quantity"] = mix.units(most // 2, most // 2)
        for row in demand[-len(products) :]:
            row["quantity"] = mix.units(most, most)
        for row in costs[len(products) : 2 * len(products)]:
            row["unit_cost"] = 0 if mix.has("site-cost=0") else 50
    if mix.has("midway"):
        mix.choice(supply[len(products) :])["quantity"] += mix.units(1, 2)
        if sum(row["quantity"] for row in demand) < 4 or mix.middling:
            mix.choice(demand[: -len(products)])["quantity"] += mix.units(1, 1)
    flow = mix.count(1, 1, 3) * most * len(products)
    for site in mix.some("opening", senders):
        site["fixed_cost"] = (mix.price() or 5) * mix.choice([1, mix.scale])
    for site in mix.some("opening-cost=0", senders):
        site["fixed_cost"] = 0
    for site in mix.some("site-capacity", senders):
        site["capacity"] = mix.units(flow // 2, 2 * flow)
    for lane in mix.some("lane-capacity", lanes):
        lane["capacity"] = mix.units(0, flow + 1)
    for lane in mix.some("trips", lanes):
        lane["trip_capacity"] = mix.units(1, most + 1)
    vehicles = [
        {"site": site["site"], "vehicle": name, "capacity": mix.units(1, flow + 2)}
        | {"fixed_cost": mix.price("vehicle-cost=0"), "count": mix.count(1, 2)}
        for site in mix.some("vehicles", senders) or mix.some("vehicle-cost=0", senders)
        for name in "vw"[: mix.randint(1, 2)]
    ]
    tables = {"sites": sites, "supply": supply, "demand": demand, "costs": costs, "lanes": lanes}
    tables |= {"vehicles": vehicles, "settings": {"pass_through": not mix.has("no-pass-through")}}
    if mix.has("no-lanes"):
        del tables["lanes"]
    if mix.has("no-supply"):
        del tables["supply"]
    _add_distances(mix, tables)
    _restrict_senders(mix, tables, senders)

    def optimum():
        unmet, cost = networks.best(tables)
        return None if unmet else cost

    return tables, optimum


def _add_distances(mix, tables):
    settings = tables["settings"]
    for lane in mix.some("km", tables.get("lanes")):
        lane["km"] = mix.choice([0, 1, 13, Fraction("0.25"), Fraction("1860.07"), 10**6])
    if mix.has("road-factor"):
        settings["road_factor"] = mix.choice([Fraction("1.3"), 2, 100])
    needs_km = mix.has("cost-per-km=0") | mix.has("max-km") | mix.has("road-factor")
    if mix.has("coordinates") or (needs_km and not mix.has("km")):
        for site in tables["sites"]:
            site |= mix.place()
    if needs_km or mix.on & {"coordinates", "km"}:
        settings["cost_per_km"] = min(mix.price("cost-per-km=0"), 10**6)
    if mix.has("max-km"):
        settings["max_km"] = mix.reach([lane["km"] or 0 for lane in networks.lanes_of(tables)])


def _restrict_senders(mix, tables, senders):
    for row in mix.some("single-source", tables["demand"][-4:]):
        row["single_source"] = True
    if mix.has("single-source"):
        tables["settings"]["single_source"] = mix.random() < 0.5
    for site in (forced := mix.some("must-open", senders)):
        site["must_open"] = True
    if mix.has("max-open"):
        counted = [site for site in senders if site["fixed_cost"] is not None] or senders
        fewer = len(counted) - mix.choice([0, 1, 1, len(counted) // 2])
        tables["settings"]["max_open"] = max(fewer, sum(site in counted for site in forced))


MIXES = {each.__name__: each for each in (load, allocate, replenish, distribute, stow)}
