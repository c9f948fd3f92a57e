"""Shapes of `stow`. Six have no rule on support, so that the textbook MILP is the same problem."""

from collections.abc import Iterable, Sequence
from random import Random
from typing import Any

from instances.stow.records import EDGES

Tables = dict[str, Any]


def _box(edges: Iterable[float], **more: Any) -> dict[str, Any]:
    return dict(zip(EDGES, map(round, edges))) | more


def _tables(items: Sequence[Any], truck: dict[str, Any], **settings: Any) -> Tables:
    items = [{"item": f"i{n}"} | item for n, item in enumerate(items)]
    return {"items": items, "trucks": [{"truck": "truck"} | truck], "settings": settings}


def few_kinds(rng: Random, scale: int) -> Tables:
    """Three kinds of carton by the dozen, for one van."""
    items = [
        _box((rng.randint(35, 85) for _ in EDGES), quantity=35 * scale, upright="any")
        for _ in range(3)
    ]
    return _tables(items, _box((380 * scale, 185, 190)), support=0)


def crates(rng: Random, scale: int) -> Tables:
    """Sixteen crates that all differ, of which about half fit."""
    items = [
        _box((rng.randint(70, 190) for _ in EDGES), value=rng.randint(100, 900))
        for _ in range(16 * scale)
    ]
    return _tables(items, _box((400 * scale, 230, 230)), support=0)


def drops(rng: Random, scale: int) -> Tables:
    """Furniture for six stops, some of which bears nothing, on as few vans as it takes."""
    items = [
        _box((rng.randint(50, 190), rng.randint(40, 90), rng.randint(30, 110)))
        | {"quantity": rng.randint(1, 4), "weight": rng.randint(10, 70), "stop": 1 + n % 6}
        | {"stackable": "no" if n % 5 == 0 else "yes", "max_load": 160}
        for n in range(40 * scale)
    ]
    van = _box((430, 200, 210), count="unlimited", weight=1300)
    return _tables(items, van, goal="trucks", support=0.8)


def heavy_tails(rng: Random, scale: int) -> Tables:
    """Parcels from a book's size to a wardrobe's, each worth the root of its volume."""
    items = []
    for _ in range(80 * scale):
        edges = [min(150, 22 * rng.paretovariate(1.3)) for _ in EDGES]
        worth = round((edges[0] * edges[1] * edges[2]) ** 0.5)
        items.append(_box(edges, value=worth, upright="any"))
    return _tables(items, _box((200 * scale, 150, 150)), support=0)


def modules(rng: Random, scale: int) -> Tables:
    """Many ties: every edge is a multiple of one module, and all must go in the fewest cages."""
    items = [
        _box((40 * rng.randint(1, 3) for _ in EDGES), quantity=rng.randint(1, 3))
        for _ in range(14 * scale)
    ]
    return _tables(items, _box((160, 160, 160), count="unlimited"), goal="trucks", support=0)


def dense_goods(rng: Random, scale: int) -> Tables:
    """Drums and cases for three stops, so heavy that the truck's weight runs out with its floor."""
    items = [
        _box((rng.randint(55, 120), rng.randint(55, 100), rng.randint(60, 120)))
        | {"quantity": rng.randint(2, 8), "weight": weight, "value": weight + rng.randint(0, 300)}
        | {"max_load": weight // 2, "stop": 1 + n % 3}
        for n, weight in enumerate(rng.choices(range(120, 900), k=15 * scale))
    ]
    return _tables(items, _box((800 * scale, 245, 240), weight=17000 * scale), support=1)


def boards(rng: Random, scale: int) -> Tables:
    """Flat packs, long and thin, which may lie or stand on an edge."""
    items = [
        _box((rng.randint(90, 230), rng.randint(35, 95), rng.randint(6, 22)), upright="any")
        | {"quantity": rng.randint(2, 7)}
        for _ in range(14 * scale)
    ]
    return _tables(items, _box((260 * scale, 140, 130)), support=0)


def appliances(rng: Random, scale: int) -> Tables:
    """Lumpy sizes: upright boxes near a half or a third of a van's width, on the fewest vans."""
    items = [
        _box((rng.choice((58, 62, 88, 93)), rng.choice((58, 62, 88)), rng.choice((85, 100, 178))))
        | {"quantity": rng.randint(2, 6)}
        for _ in range(12 * scale)
    ]
    return _tables(items, _box((300, 180, 190), count="unlimited"), goal="trucks", support=0)


TUNED = (few_kinds, crates, drops, heavy_tails)
HELD_OUT = (modules, boards, appliances, dense_goods)
