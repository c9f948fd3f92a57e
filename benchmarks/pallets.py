"""`stow` on equal boxes on a pallet, and on the smallest carton for an order. All is generated."""

import argparse
import math
import random
import statistics
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Any

import bridge
from benchmarks.peers.matrix import Matrix
from benchmarks.processes import apart
from benchmarks.runner import heading, row, verdict

Edges = tuple[int, int, int]
Pair = tuple[int, int]

EDGES = ("length", "width", "height")
PALLETS = ((1200, 800), (1200, 1000), (1219, 1016), (1100, 1100), (800, 600))
LOAD_HEIGHT = 1500
LAYERS_EACH, ORDERS_EACH, CARTONS = 20, 10, 50
MILP_SECONDS, CP_SAT_SECONDS = 3, 0.5


def pallets(options: argparse.Namespace) -> None:
    """One kind of upright box on a pallet: `auto` for 1 s, beside an exact MILP of one layer."""
    heading(
        *("boxes in a layer", "pallets", "settled by the MILP", "of those, `auto` has the optimum"),
        *("of the rest, `auto` has the MILP's best", "proved by `auto`", "median seconds"),
    )
    rng, reached, settled = random.Random(options.seed), 0, 0
    for least, most in ((5, 15), (16, 30), (31, 50)):
        drawn = [_pallet(rng, least, most) for _ in range(LAYERS_EACH)]
        runs = apart("pallets.stack", [(*each, options.seed) for each in drawn])
        calls = [(floor, box[:2], options.seed) for floor, box in drawn]
        exact = apart("pallets.best_layer", calls, options.jobs)
        as_good: dict[bool, list[bool]] = {True: [], False: []}
        for (_, box), (boxes, _, _), (layer, proved) in zip(drawn, runs, exact):
            as_good[proved].append(boxes >= layer * (LOAD_HEIGHT // box[2]))
        row(
            *(f"{least} to {most}", len(drawn), len(as_good[True])),
            *(sum(as_good[True]), sum(as_good[False]), sum(proved for _, proved, _ in runs)),
            f"{statistics.median(seconds for *_, seconds in runs):.2f}",
        )
        reached, settled = reached + sum(as_good[True]), settled + len(as_good[True])
    verdict(f"The optimum on {reached} of {settled}, at least 95%", reached >= 0.95 * settled)


def _pallet(rng: random.Random, least: int, most: int) -> tuple[Pair, Edges]:
    """A floor, and a box at most four times as long as wide. `least` to `most` cover the floor."""
    while True:
        floor, length = rng.choice(PALLETS), rng.randint(100, 600)
        width = rng.randint(length // 4, length - 1)
        if least <= math.prod(floor) // (length * width) <= most:
            return floor, (length, width, rng.randint(150, 500))


def stack(floor: Pair, box: Edges, seed: int) -> tuple[float, bool, float]:
    item = {"item": "box", "quantity": "unlimited", "value": 1, **dict(zip(EDGES, box))}
    pallet = {"truck": "pallet", **dict(zip(EDGES, (*floor, LOAD_HEIGHT)))}
    result = bridge.solve(
        bridge.read({"items": [item], "trucks": [pallet]}), time_limit=1, seed=seed
    )
    return result.objective or 0, result.status == "optimal", result.seconds


def best_layer(floor: Pair, base: Pair, seed: int) -> tuple[int, bool]:
    """The most boxes that Beasley's (1985) MILP places, and whether that is proved. Each corner is
    at a sum of the boxes' edges, and no such point is covered twice."""
    from benchmarks.peers import highs

    xs, ys = (_sums(wall, *base) for wall in floor)
    matrix, covering = Matrix(), {point: list[int]() for point in product(xs, ys)}
    for (a, b), x, y in product((base, base[::-1]), xs, ys):
        if x + a <= floor[0] and y + b <= floor[1]:
            placed = matrix.variable(1, cost=-1)
            for point in product(
                (n for n in xs if x <= n < x + a), (n for n in ys if y <= n < y + b)
            ):
                covering[point].append(placed)
    for boxes in sorted({tuple(boxes) for boxes in covering.values() if len(boxes) > 1}):
        matrix.row(((box, 1) for box in boxes), most=1)
    by_area = xs[-1] * ys[-1] // math.prod(base)
    matrix.row(((box, 1) for box in range(len(matrix.cost))), most=by_area)
    answer = highs.solve(matrix, MILP_SECONDS, 1, seed)
    return sum(answer.values or ()), answer.proved


def _sums(wall: int, a: int, b: int) -> list[int]:
    return sorted({n for start in range(0, wall + 1, a) for n in range(start, wall + 1, b)})


def cartons(options: argparse.Namespace) -> None:
    """The smallest of 50 cartons for an order whose boxes may lie any way, by `auto`. The reference
    is CP-SAT for a picked order, and the carton that it was cut from for any other."""
    heading(
        *("order", "`support`", "boxes", "orders", "reference proved smallest", "as small"),
        *("smaller", "most excess volume", "median seconds", "most seconds"),
    )
    rng, hits, longest = random.Random(options.seed), list[bool](), 0.0
    for name, draw, support, (least, most) in ORDERS:
        drawn = [draw(rng, rng.randint(least, most)) for _ in range(ORDERS_EACH)]
        runs = apart("pallets.ship", [(*each[:2], support, options.seed) for each in drawn])
        if draw is _picked:
            calls = [(boxes, sizes, support, CP_SAT_SECONDS) for boxes, sizes, _ in drawn]
            known = apart("peers.cartons.smallest", calls, options.jobs)
        else:
            known = [(volume, volume == sum(map(math.prod, boxes))) for boxes, _, volume in drawn]
        ratios = [ours / theirs for (ours, _), (theirs, _) in zip(runs, known)]
        seconds = [took for _, took in runs]
        row(
            *(name, support, f"{least} to {most}", len(drawn), sum(proved for _, proved in known)),
            *(ratios.count(1), sum(ratio < 1 for ratio in ratios), f"{max(1, *ratios) - 1:.0%}"),
            *(f"{statistics.median(seconds):.2f}", f"{max(seconds):.2f}"),
        )
        hits += [ratio <= 1 for ratio in ratios]
        longest = max(longest, *seconds)
    verdict(f"No larger than the reference on {sum(hits)} of {len(hits)}", all(hits))
    verdict("Each in 1 s", longest <= 1)


def ship(
    boxes: Sequence[Edges], sizes: Sequence[Edges], support: int, seed: int
) -> tuple[float, float]:
    """The volume of the carton that `auto` chooses, and its seconds once the kernels are loaded."""
    items: list[dict[str, Any]] = [
        {"item": f"box {at}", "quantity": boxes.count(box), "upright": "any"} | _columns(box)
        for at, box in enumerate(dict.fromkeys(boxes))
    ]
    trucks = [{"truck": str(size), "count": "unlimited"} | _columns(size) for size in sizes]
    tables = {"items": items, "trucks": trucks, "settings": {"goal": "trucks", "support": support}}
    result = bridge.solve(bridge.read(tables), seed=seed)
    used = result.figures["trucks"]
    volumes = {str(size): math.prod(size) for size in sizes}
    return volumes[used[0]["truck"]] if len(used) == 1 else math.inf, result.seconds


def _columns(edges: Edges) -> dict[str, Any]:
    return dict(zip(EDGES, edges))


Order = tuple[list[Edges], list[Edges], int]
"""The boxes, the cartons, and the volume of a carton that is known to hold the boxes."""


def _catalogue(rng: random.Random) -> list[Edges]:
    """Cartons in millimetres, from about 2 litres to about 300."""
    sizes = {(900, 700, 600)}
    while len(sizes) < CARTONS:
        edge = 130 * 5 ** rng.random()
        a, b, c = sorted((10 * round(edge * rng.uniform(0.06, 0.15)) for _ in EDGES), reverse=True)
        sizes.add((a, b, c))
    return sorted(sizes)


def _picked(rng: random.Random, count: int) -> Order:
    """Boxes of a few products, in no relation to the cartons."""
    products = [
        (rng.randint(60, 300), rng.randint(40, 200), rng.randint(20, 120))
        for _ in range(rng.randint(-(-count // 4), count))
    ]
    boxes = products + rng.choices(products, k=count - len(products))
    return boxes, _catalogue(rng), 900 * 700 * 600


def _cut(slack: float) -> Callable[[random.Random, int], Order]:
    """Orders that are cut from a block, whose edges are a share `slack` shorter than a carton's."""

    def draw(rng: random.Random, count: int) -> Order:
        carton = rng.choice(sizes := _catalogue(rng))
        a, b, c = (round(edge * (1 - slack)) for edge in carton)
        boxes = [(a, b, c)]
        while len(boxes) < count:
            boxes.sort(key=math.prod)
            boxes += _halves(rng, boxes.pop())
        return boxes, sizes, math.prod(carton)

    return draw


def _halves(rng: random.Random, box: Edges) -> Iterator[Edges]:
    (axis,) = rng.choices(range(3), [edge**2 for edge in box])
    cut = round(box[axis] * rng.uniform(0.3, 0.7))
    for part in (cut, box[axis] - cut):
        a, b, c = (part if at == axis else edge for at, edge in enumerate(box))
        yield a, b, c


FEW, MANY = (2, 8), (9, 20)
ORDERS = (
    ("picked", _picked, 0, FEW),
    ("picked", _picked, 0, MANY),
    ("picked", _picked, 1, FEW),
    ("cut, with no room to spare", _cut(0), 1, FEW),
    ("cut, with no room to spare", _cut(0), 1, MANY),
    ("cut, with 5% of each edge to spare", _cut(0.05), 1, FEW),
    ("cut, with 5% of each edge to spare", _cut(0.05), 1, MANY),
)
