"""Generated instances at the limits on size, on which the time limit is hardest to keep.

A shape is a function of a random generator and a share of its full size, and returns tables.
"""

import datetime
from collections.abc import Callable, Iterable
from random import Random
from typing import Any

from instances.stow.records import EDGES

Tables = dict[str, Any]
Rows = list[dict[str, Any]]
TODAY = datetime.date(2026, 3, 1)


def _count(full: int, share: float) -> range:
    return range(max(2, round(full * share)))


def _named(key: str, rows: Iterable[dict[str, Any]]) -> Rows:
    return [{key: f"{key[0]}{n}"} | row for n, row in enumerate(rows)]


def _stow(items: Iterable[Any], trucks: Iterable[Any], **settings: Any) -> Tables:
    return {"items": _named("item", items), "trucks": _named("truck", trucks), "settings": settings}


def _box(rng: Random, least: int, most: int, **more: Any) -> dict[str, Any]:
    return {edge: rng.randint(least, most) for edge in EDGES} | {"upright": "any"} | more


def _hold(*edges: float, **more: Any) -> dict[str, Any]:
    return dict(zip(EDGES, edges)) | more


def stow_every_rule(rng: Random, share: float) -> Tables:
    """10,000 items in 50,000 boxes, with stops and loads, for 200 kinds of truck."""
    items = (
        _box(rng, 20, 60, quantity=5, weight=rng.randint(1, 20), stop=rng.randint(1, 5))
        | {"max_load": rng.randint(20, 100)}
        for _ in _count(10_000, share)
    )
    trucks = (_hold(600 + 3 * n, 235, 240, count="unlimited", cost=100 + n) for n in range(200))
    return _stow(items, trucks, goal="trucks")


def stow_cartons(rng: Random, share: float) -> Tables:
    """1,200 items in 50,000 boxes, for one kind of truck."""
    items = (_box(rng, 20, 60, quantity=41) for _ in _count(1_200, share))
    return _stow(items, [_hold(1360, 245, 270, count="unlimited")], goal="trucks")


def stow_one_hold(rng: Random, share: float) -> Tables:
    """50,000 small boxes of 10,000 items, nearly all of which fit in one truck."""
    items = (_box(rng, 8, 16, quantity=5) for _ in _count(10_000, share))
    return _stow(items, [_hold(round(1360 * share), 245, 270)], support=0.8)


def stow_one_wall(rng: Random, share: float) -> Tables:
    """50,000 rods with decimal edges, which all lie side by side in one truck."""
    rod = _hold(100.5, 1.1, 1.3, quantity=len(_count(25_000, share)), weight=0.3, max_load=90.5)
    return _stow([rod | {"stop": 1}, rod | {"stop": 2}], [_hold(101, 280, 280)])


def stow_crates(rng: Random, share: float) -> Tables:
    """50,000 crates, a few to a truck, for 20 kinds of truck."""
    items = (_box(rng, 110, 200, quantity=10, weight=500) for _ in _count(5_000, share))
    trucks = (_hold(300 + 9 * n, 220, 220, count=len(_count(2_000, share))) for n in range(20))
    return _stow(items, trucks, goal="trucks")


def _network(stock: Rows, demand: Rows, **more: Any) -> Tables:
    ends = ((level, row["site"]) for level, rows in enumerate((stock, demand), 1) for row in rows)
    sites = [{"site": site, "level": level} for level, site in dict.fromkeys(ends)]
    return {"sites": sites, "supply": stock, "demand": demand} | more


def _amounts(name: str, sites: range, amount: Callable[[], int], products: int = 1) -> Rows:
    pairs = ((f"{name}{site}", f"p{product}") for site in sites for product in range(products))
    return [{"site": site, "product": product, "quantity": amount()} for site, product in pairs]


def distribute_fleets(rng: Random, share: float) -> Tables:
    """25 depots, each with 50 vehicles of 5 kinds, whose costs follow their capacities."""
    stock = _amounts("d", _count(25, share), lambda: 10**7)
    vehicles = [
        {"site": row["site"], "vehicle": f"v{n}", "capacity": size, "count": 50}
        | {"fixed_cost": size + rng.randint(0, 30)}
        for row in stock
        for n, size in enumerate(rng.sample(range(500, 3000), 5))
    ]
    demand = _amounts("c", _count(150, share), lambda: 1000 * rng.randint(1, 40))
    return _network(stock, demand, vehicles=vehicles)


def distribute_levels(rng: Random, share: float) -> Tables:
    """Two levels and no table of lanes, so that 5,100 sites make 500,000 lanes."""
    stock = _amounts("d", range(100), lambda: round(4_500 * share))
    tables = _network(stock, _amounts("c", _count(5_000, share), lambda: rng.randint(1, 99)))
    for site in tables["sites"][:100]:
        site |= {"fixed_cost": rng.randint(500, 900), "capacity": round(4_000 * share)}
    return tables


def distribute_products(rng: Random, share: float) -> Tables:
    """1,500 products on 2,000 lanes, with fixed costs and capacities that they share."""
    products = len(_count(1_500, share))
    stock = _amounts("d", range(20), lambda: rng.randint(50, 150), products)
    lanes = [
        {"from": f"d{a}", "to": f"c{b}", "unit_cost": rng.randint(1, 9), "fixed_cost": 300}
        | {"capacity": 2 * products}
        for a in range(20)
        for b in range(100)
    ]
    demand = _amounts("c", range(100), lambda: rng.randint(1, 20), products)
    return _network(stock, demand, lanes=lanes)


def distribute_chain(rng: Random, share: float) -> Tables:
    """10,000 sites in a row, with lanes both ways, and all stock at one end."""
    sites = _count(10_000, share)
    lanes = [
        {"from": f"s{a}", "to": f"s{b}", "unit_cost": 1, "fixed_cost": rng.randint(1, 50)}
        for a in sites
        for b in (a - 1, a + 1, a + 2)
        if b in sites
    ]
    stock, demand = _amounts("s", range(1), lambda: 10**6, 5), _amounts("s", sites, lambda: 9, 5)
    return {"supply": stock, "demand": demand, "lanes": lanes}


def distribute_vans(rng: Random, share: float) -> Tables:
    """A few rows, whose plan has 200,000 vans."""
    stock = _amounts("d", range(4), lambda: 10**7)
    van = {"vehicle": "van", "capacity": 10, "fixed_cost": 7, "count": len(_count(60_000, share))}
    demand = _amounts("c", range(10), lambda: round(200_000 * share))
    return _network(stock, demand, vehicles=[{"site": row["site"]} | van for row in stock])


def _goods(rng: Random, sizes: int = 2, **more: Any) -> dict[str, Any]:
    return {f"size{d}": rng.randint(10, 400) for d in range(sizes)} | more


def _lorry(size: int, sizes: int = 2, **more: Any) -> dict[str, Any]:
    return {f"size{d}": size for d in range(sizes)} | more


def load_items(rng: Random, share: float) -> Tables:
    """100,000 items, with groups and classes, which all must go."""
    items = (
        _goods(rng, together=f"g{n // 20}" if n % 20 < 2 else None) | {"class": f"c{n // 2 % 9}"}
        for n in _count(100_000, share)
    )
    trucks = (_lorry(1000 * n, count="unlimited", cost=10 + 7 * n) for n in (1, 2, 3))
    conflicts = [{"first": f"c{n}", "second": f"c{n + 1}"} for n in range(8)]
    return _stow(items, trucks, goal="trucks") | {"conflicts": conflicts}


def load_trucks(rng: Random, share: float) -> Tables:
    """A few rows, whose plan has 100,000 trucks."""
    items = (_goods(rng, quantity=round(25_000 * share)) for _ in range(20))
    return _stow(items, [_lorry(1000, count="unlimited")], goal="trucks")


def load_parcels(rng: Random, share: float) -> Tables:
    """2 million parcels of 40 items, about 200 to a truck."""
    items = (_goods(rng, quantity=round(50_000 * share)) for _ in range(40))
    return _stow(items, [_lorry(40_000, count="unlimited")], goal="trucks")


def load_kinds(rng: Random, share: float) -> Tables:
    """10,000 items with 20 sizes, for 2,000 kinds of truck."""
    items = (_goods(rng, 20, value=rng.randint(1, 99), quantity=9) for _ in _count(10_000, share))
    return _stow(items, (_lorry(900 + n, 20, count=2) for n in _count(2_000, share)))


def load_conflicts(rng: Random, share: float) -> Tables:
    """19,000 items with conflicts of their own, five each."""
    items = _count(19_000, share)
    pairs = {tuple(sorted(rng.sample(items, 2))) for _ in range(5 * len(items))}
    conflicts = [{"first": f"i{a}", "second": f"i{b}"} for a, b in sorted(pairs)]
    trucks = [_lorry(50_000, count="unlimited")]
    return _stow((_goods(rng) for _ in items), trucks, goal="trucks") | {"conflicts": conflicts}


def load_one_group(rng: Random, share: float) -> Tables:
    """50,000 items, half of them in one group, and more must go than the fleet holds."""
    items = _count(50_000, share)
    goods = (_goods(rng, value=9, together="g" if n % 2 else None, must_go="yes") for n in items)
    return _stow(goods, [_lorry(110 * len(items)), _lorry(5_000, count=len(items) // 100 + 1)])


def _day(days: int) -> str:
    return str(TODAY + datetime.timedelta(days))


def _book(lines: Iterable[dict[str, Any]], stock: Iterable[Any], **settings: Any) -> Tables:
    return {"orders": list(lines), "stock": list(stock), "settings": {"today": _day(0)} | settings}


def _line(rng: Random, order: int, product: int, **more: Any) -> dict[str, Any]:
    line = {"order": f"o{order}", "product": f"p{product}", "quantity": rng.randint(1, 40)}
    return line | {"due": _day(order % 90 - 20), "ship_complete": order % 3 == 0} | more


def allocate_lots(rng: Random, share: float) -> Tables:
    """19,000 lines of one product, which has 1,000 lots."""
    lots = (
        {"product": "p0", "available": rng.randint(50, 400), "warehouse": f"w{n % 4}"}
        | {"expires": _day(n // 4), "arrives": _day(n // 8) if n % 5 == 0 else None}
        for n in _count(1_000, share)
    )
    return _book((_line(rng, n, 0) for n in _count(19_000, share)), lots)


def allocate_every_rule(rng: Random, share: float) -> Tables:
    """50,000 lines on 40 warehouses, with splits, minimums and commitments."""
    products = _count(500, share)
    lots = (
        {"product": f"p{p}", "available": rng.randint(0, 70), "warehouse": f"w{n}", "pack": 2}
        | {"expires": _day(30 + 2 * n), "arrives": _day(n) if n % 4 == 0 else None}
        for p in products
        for n in range(40)
    )
    lines = (
        _line(rng, order, product, min_ship=4, committed=2 * (order % 50 == 1))
        for order in _count(12_500, share)
        for product in rng.sample(products, min(4, len(products)))
    )
    return _book(lines, lots, split_cost=5)


def allocate_one_product(rng: Random, share: float) -> Tables:
    """100,000 orders for one product, by the paper's ratio."""
    orders = _count(100_000, share)
    stock = [{"product": "p0", "available": 12 * len(orders)}]
    return _book((_line(rng, n, 0) for n in orders), stock, objective="ratio")


def allocate_long_orders(rng: Random, share: float) -> Tables:
    """20 orders, each of 5,000 lines."""
    products = _count(5_000, share)
    stock = ({"product": f"p{p}", "available": rng.randint(200, 400)} for p in products)
    return _book((_line(rng, n, p) for n in range(20) for p in products), stock)


def _week(rng: Random, stores: range, products: range, stock: int, units: int = 1) -> Tables:
    """`stock` is the warehouse's for each need, which is 20 on average. `units` scales both."""
    held = stock * units * len(stores)
    store = {"capacity": 9 * units * len(products), "max_boxes": 7 * units * len(products)}
    needs = [
        {"store": f"s{s}", "product": f"p{p}", "stock": rng.randint(0, 10 * units)}
        | {"demand": rng.randint(10 * units, 40 * units)}
        for s in stores
        for p in products
    ]
    return {
        "products": _named(
            "product", ({"box_size": 4 + p % 5, "warehouse_stock": held} for p in products)
        ),
        "stores": _named("store", (store | {"rent": rng.randint(5, 30)} for _ in stores)),
        "needs": needs,
        "settings": {"warehouse_capacity": held * len(products) // 11, "warehouse_rent": 40},
    }


def replenish_stores(rng: Random, share: float) -> Tables:
    """25,000 stores of 4 products."""
    week = _week(rng, _count(25_000, share), range(4), 45)
    return week | {"stores": [row | {"capacity": 30, "max_boxes": 40} for row in week["stores"]]}


def replenish_products(rng: Random, share: float) -> Tables:
    """4 stores of 25,000 products."""
    return _week(rng, range(4), _count(25_000, share), 45)


def replenish_deliveries(rng: Random, share: float) -> Tables:
    """100 stores of 1,000 products, whose deliveries are limited in units."""
    products = _count(1_000, share)
    week, limit = _week(rng, range(100), products, 45), {"max_units": 24 * len(products)}
    return week | {"stores": [row | limit for row in week["stores"]]}


def replenish_short(rng: Random, share: float) -> Tables:
    """300 stores of 300 products, and half the stock that they need."""
    return _week(rng, _count(300, share), range(300), 10)


def replenish_bulk(rng: Random, share: float) -> Tables:
    """100 stores of 20 products, with millions of boxes to push."""
    return _week(rng, _count(100, share), range(20), 45, units=2_000)


SHAPES: dict[str, Callable[[Random, float], Tables]] = {
    name: shape
    for name, shape in list(globals().items())
    if name.partition("_")[0] in ("stow", "distribute", "load", "allocate", "replenish")
}
