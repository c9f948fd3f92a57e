"""Shapes of `load`."""

import math
from random import Random
from typing import Any

Tables = dict[str, Any]


def _tables(items: list[Any], trucks: list[Any], goal: str) -> Tables:
    return {
        "items": [{"item": f"i{n}"} | item for n, item in enumerate(items)],
        "trucks": [{"truck": f"t{n}"} | truck for n, truck in enumerate(trucks)],
        "settings": {"goal": goal},
    }


def heavy_tails(rng: Random, scale: int) -> Tables:
    """A few machines among many parcels, for the most value."""
    items = []
    for _ in range(250 * scale):
        weight = min(9000, round(60 * rng.paretovariate(0.9)))
        volume = max(1, round(weight * rng.lognormvariate(-2.5, 0.7)))
        value = round((weight + 8 * volume) * rng.lognormvariate(0, 0.2))
        items.append({"value": value, "weight": weight, "volume": volume})
    fleet = ((4, 1400, 140), (2, 5200, 380), (1, 11000, 900))
    trucks = [{"count": n * scale, "weight": w, "volume": v} for n, w, v in fleet]
    return _tables(items, trucks, "value")


def few_kinds(rng: Random, scale: int) -> Tables:
    """Nine kinds of pallet by the hundred, all of which must go."""
    items = [
        {"quantity": rng.randint(40, 400) * scale}
        | {"weight": rng.randint(180, 1300), "floor": rng.randint(4, 16)}
        for _ in range(9)
    ]
    fleet = ((310, 7500, 90), (520, 14000, 170), (790, 24000, 264))
    trucks = [{"count": "unlimited", "cost": c, "weight": w, "floor": f} for c, w, f in fleet]
    return _tables(items, trucks, "trucks")


def hazards(rng: Random, scale: int) -> Tables:
    """Ten classes of goods that keep apart, with groups and musts, on too few trucks."""
    items = []
    for n in range(90 * scale):
        weight, grouped = rng.randint(100, 1500), n % 9 < 3
        item: Tables = {"value": weight + rng.randint(0, 600), "weight": weight}
        item |= {"together": f"g{n // 9}" if grouped else None}
        item |= {"class": f"c{n // 9 % 10 if grouped else rng.randrange(10)}"}
        items.append(item | {"must_go": "yes" if n % 30 == 5 else "no"})
    tables = _tables(items, [{"count": 5 * scale, "weight": 8000}], "value")
    pairs = [(a, b) for a in range(10) for b in range(a) if rng.random() < 0.4]
    return tables | {"conflicts": [{"first": f"c{a}", "second": f"c{b}"} for a, b in pairs]}


def lumpy(rng: Random, scale: int) -> Tables:
    """Each size is near a half, a third or a fifth of a truck, in each of three sizes."""
    sizes = ("weight", "volume", "floor")
    items = [
        {size: round(1000 / rng.choice((2, 3, 5, 5)) * rng.uniform(0.85, 1.05)) for size in sizes}
        for _ in range(110 * scale)
    ]
    return _tables(items, [{"count": "unlimited"} | dict.fromkeys(sizes, 1000)], "trucks")


def ties(rng: Random, scale: int) -> Tables:
    """Freight paid by weight alone, on twelve trucks that all differ and hold about three items."""
    items = [{"value": w, "weight": w} for w in rng.choices(range(900, 4000), k=45 * scale)]
    trucks = [{"weight": rng.randint(5000, 9000)} for _ in range(12 * scale)]
    return _tables(items, trucks, "value")


def quarrels(rng: Random, scale: int) -> Tables:
    """Trucks with room to spare, so that conflicts between single items decide their number."""
    count = 70 * scale
    items = [
        {"weight": rng.randint(20, 100), "together": f"g{n // 10}" if n % 10 < 2 else None}
        for n in range(count)
    ]
    tables = _tables(items, [{"count": "unlimited", "weight": 900}], "trucks")
    drawn = {tuple(sorted(rng.sample(range(count), 2))) for _ in range(math.ceil(12 * count))}
    pairs = sorted((a, b) for a, b in drawn if a // 10 != b // 10)
    return tables | {"conflicts": [{"first": f"i{a}", "second": f"i{b}"} for a, b in pairs]}


def feathers_and_lead(rng: Random, scale: int) -> Tables:
    """Items that are bulky or heavy, never both, for a few own vans and hired lorries."""
    items = []
    for _ in range(160 * scale):
        size, share = rng.randint(60, 520), rng.betavariate(0.4, 0.4)
        weight, volume = 1 + round(size * share), 1 + round(size * (1 - share))
        items.append({"weight": weight, "volume": volume, "quantity": rng.randint(1, 3)})
    fleet = ((4 * scale, 140, 1100, 1500), (3 * scale, 260, 2900, 1900))
    fleet_and_hired = (*fleet, ("unlimited", 430, 3300, 3600))
    columns = ("count", "cost", "weight", "volume")
    return _tables(items, [dict(zip(columns, truck)) for truck in fleet_and_hired], "trucks")


def groceries(rng: Random, scale: int) -> Tables:
    """Roll cages of four temperatures, of which only neighbours may mix. Some travel in pairs."""
    items = [
        {"weight": rng.randint(150, 620), "floor": rng.choice((2, 3, 3, 5))}
        | {"class": f"c{n // 2 % 4}", "together": f"g{n // 2}" if n % 14 < 2 else None}
        for n in range(130 * scale)
    ]
    fleet = ((200, 3400, 27), (330, 6200, 51))
    trucks = [{"count": "unlimited", "cost": c, "weight": w, "floor": f} for c, w, f in fleet]
    apart = [{"first": f"c{a}", "second": f"c{b}"} for a, b in ((0, 2), (0, 3), (1, 3))]
    return _tables(items, trucks, "trucks") | {"conflicts": apart}


TUNED = (heavy_tails, few_kinds, hazards, quarrels)
HELD_OUT = (lumpy, ties, feathers_and_lead, groceries)
