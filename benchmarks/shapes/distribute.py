"""Shapes of `distribute`."""

import itertools
import math
from collections.abc import Iterable, Mapping
from random import Random
from typing import Any

Tables = dict[str, Any]


def _amounts(by_site: Mapping[str, int], product: object = "p") -> list[dict[str, Any]]:
    return [{"site": site, "product": product, "quantity": n} for site, n in by_site.items()]


def _lane(sender: str, receiver: str, unit_cost: int, **more: Any) -> dict[str, Any]:
    return {"from": sender, "to": receiver, "unit_cost": unit_cost} | more


def _places(rng: Random, names: Iterable[str]) -> dict[str, tuple[float, float]]:
    return {name: (rng.uniform(0, 100), rng.uniform(0, 100)) for name in names}


def _names(kind: str, count: int) -> list[str]:
    return [f"{kind}{n}" for n in range(count)]


def regions(rng: Random, scale: int) -> Tables:
    """Ten countries with no lane between them, each a small fixed-charge transportation problem."""
    tables: Tables = {"supply": [], "demand": [], "lanes": []}
    for region in range(10 * scale):
        demand = {shop: rng.randint(10, 60) for shop in _names(f"r{region}-shop", 12)}
        plants = _names(f"r{region}-plant", 4)
        tables["supply"] += _amounts(dict.fromkeys(plants, sum(demand.values()) * 28 // 100))
        tables["demand"] += _amounts(demand)
        tables["lanes"] += [
            _lane(plant, shop, rng.randint(1, 8), fixed_cost=rng.randint(60, 240))
            for plant, shop in itertools.product(plants, demand)
        ]
    return tables


def many_products(rng: Random, scale: int) -> Tables:
    """Forty products, each made at two of four plants, go by the trip through three hubs."""
    plants, hubs, shops = _names("plant", 4), _names("hub", 3), _names("shop", 10 * scale)
    at = _places(rng, [*plants, *hubs, *shops])
    tables: Tables = {"supply": [], "demand": []}
    for product in range(40):
        demand = {shop: rng.randint(1, 25) for shop in shops if rng.random() < 0.7}
        made = dict.fromkeys(rng.sample(plants, 2), sum(demand.values()) * 2 // 3 + 1)
        tables["demand"] += _amounts(demand, product)
        tables["supply"] += _amounts(made, product)
    lanes = [
        _lane(a, b, 1, fixed_cost=40 + round(5 * math.dist(at[a], at[b])), trip_capacity=size)
        for senders, receivers, size in (
            (plants, hubs, 600),
            (hubs, shops, 200),
            (plants, shops, 90),
        )
        for a, b in itertools.product(senders, receivers)
    ]
    return tables | {"lanes": lanes}


def heavy_tails(rng: Random, scale: int) -> Tables:
    """A few cities among many villages, served by depots that have little capacity to spare."""
    demand = {s: min(900, round(8 * rng.paretovariate(1))) for s in _names("town", 120 * scale)}
    depots, total = _names("depot", 20 * scale), sum(demand.values())
    at = _places(rng, [*depots, *demand])
    sites = [
        {"site": depot, "capacity": size, "fixed_cost": round(size**0.8 * rng.uniform(60, 90))}
        for depot in depots
        for size in [round(total * rng.uniform(1, 2.4) / len(depots))]
    ]
    lanes = [
        _lane(depot, town, round(length / 4), fixed_cost=round(20 + 3 * length))
        for town in demand
        for length, depot in sorted((math.dist(at[d], at[town]), d) for d in depots)[:12]
    ]
    return {
        "sites": sites + [{"site": town} for town in demand],
        "supply": _amounts(dict.fromkeys(depots, total)),
        "demand": _amounts(demand),
        "lanes": lanes,
    }


def _grid(rows: int, columns: int) -> tuple[list[str], list[tuple[str, str]]]:
    """The sites of a grid, and the pairs of neighbours in both directions."""
    name = {(r, c): f"{r}-{c}" for r in range(rows) for c in range(columns)}
    steps = ((0, 1), (1, 0), (0, -1), (-1, 0))
    pairs = [
        (site, name[r + down, c + across])
        for (r, c), site in name.items()
        for down, across in steps
        if (r + down, c + across) in name
    ]
    return list(name.values()), pairs


def ties(rng: Random, scale: int) -> Tables:
    """A grid whose lanes all cost the same, mostly to open: nearly a Steiner tree."""
    sites, pairs = _grid(10, 10 * scale)
    chosen = rng.sample(sites, 27 * scale)
    return {
        "supply": _amounts(dict.fromkeys(chosen[: 2 * scale], 200)),
        "demand": _amounts(dict.fromkeys(chosen[2 * scale :], 10)),
        "lanes": [_lane(a, b, 1, fixed_cost=150) for a, b in pairs],
    }


def lumpy(rng: Random, scale: int) -> Tables:
    """Orders of about half a vehicle or just over one, from plants with a few large vehicles."""
    demand = {s: rng.choice((45, 55, 110)) + rng.randint(0, 5) for s in _names("shop", 45 * scale)}
    plants = _names("plant", 8 * scale)
    at, share = _places(rng, [*plants, *demand]), sum(demand.values()) // len(plants)
    return {
        "supply": _amounts(dict.fromkeys(plants, share * 3 // 2)),
        "demand": _amounts(demand),
        "vehicles": [
            {"site": plant, "vehicle": "train", "capacity": 260, "count": 3}
            | {"fixed_cost": rng.randint(500, 800)}
            for plant in plants
        ],
        "lanes": [
            _lane(plant, shop, 0, fixed_cost=round(30 + 4 * length), trip_capacity=100)
            for shop in demand
            for length, plant in sorted((math.dist(at[p], at[shop]), p) for p in plants)[:8]
        ],
    }


def shared_lanes(rng: Random, scale: int) -> Tables:
    """No fixed costs: twelve products cross a grid of narrow lanes, or fly at a high price."""
    sites, pairs = _grid(9, 9 * scale)
    tables: Tables = {"supply": [], "demand": []}
    lanes = {pair: _lane(*pair, rng.randint(2, 9), capacity=rng.randint(30, 90)) for pair in pairs}
    for product in range(12):
        source, *shops = rng.sample(sites, 1 + 8 * scale)
        demand = {shop: rng.randint(5, 30) for shop in shops}
        tables["supply"] += _amounts({source: sum(demand.values())}, product)
        tables["demand"] += _amounts(demand, product)
        lanes |= {(source, shop): _lane(source, shop, 90) for shop in shops}
    return tables | {"lanes": list(lanes.values())}


def deep(rng: Random, scale: int) -> Tables:
    """Seven narrow levels, whose sites cost much to open and have little capacity each."""
    levels = [_names(f"level{at}-", count * scale) for at, count in enumerate((3, *[7] * 5, 24))]
    demand = {shop: rng.randint(15, 90) for shop in levels[-1]}
    total = sum(demand.values())
    sites = [
        {"site": site, "fixed_cost": rng.randint(900, 2600)}
        | {"capacity": round(total * rng.uniform(1.4, 2.6) / len(level))}
        for level in levels[:-1]
        for site in level
    ]
    lanes = [
        _lane(sender, receiver, rng.randint(1, 6), fixed_cost=rng.randint(30, 150))
        for senders, receivers in itertools.pairwise(levels)
        for receiver in receivers
        for sender in rng.sample(senders, min(5, len(senders)))
    ]
    return {
        "sites": sites + [{"site": shop} for shop in demand],
        "supply": _amounts(dict.fromkeys(levels[0], total)),
        "demand": _amounts(demand),
        "lanes": lanes,
    }


def loose(rng: Random, scale: int) -> Tables:
    """No capacity anywhere. Depots cost alike, and each reaches a few towns, as in set covering."""
    depots, towns = _names("depot", 90 * scale), _names("town", 160 * scale)
    sites = [{"site": depot, "fixed_cost": rng.randint(950, 1050)} for depot in depots]
    return {
        "sites": sites + [{"site": town} for town in towns],
        "supply": _amounts(dict.fromkeys(depots, 10 * len(towns))),
        "demand": _amounts({town: rng.randint(1, 10) for town in towns}),
        "lanes": [
            _lane(depot, town, rng.randint(1, 5))
            for town in towns
            for depot in rng.sample(depots, 8)
        ],
    }


TUNED = (regions, many_products, heavy_tails, ties)
HELD_OUT = (lumpy, deep, loose, shared_lanes)
