"""Generated semi-trailers of pallets, in cm and kg, each built around a valid load of all of them.

The floor is laid out in rows, and pallets of mixed weights are drawn for its places. Of several
random arrangements of them, the *witness* is the one that best spares the kingpin and keeps to the
centre line. The limits are its own peak loads and a small margin. No solver takes part.
"""

import math
import random
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from instances.core.numbers import Exact
from instances.core.rng import between, one_of
from instances.load.generate import Row
from instances.stow.axles import legs
from instances.stow.records import EDGES, Axles, Item, Placement, Truck

LENGTH, WIDTH, HEIGHT = 1360, 245, 270
KINGPIN_AT, REAR_AXLE_AT, PAYLOAD = 160, 930, 24_000
SEMI = Truck(
    "semi-trailer", (LENGTH, WIDTH, HEIGHT), 1, 1, PAYLOAD, Axles(KINGPIN_AT, REAR_AXLE_AT, 0, 0)
)
ROWS = ((120, 80, 3), (120, 80, 3), (80, 120, 2), (100, 120, 2))
"""The rows that fill the width, as a pallet's edges along x and y, and the pallets in the row."""
MOST_SPARE = 160
"""The most length that is set aside before the rows are laid."""
ARRANGEMENTS = 50
AXLE_MARGIN, SIDE_MARGIN = Fraction(2, 100), 2
"""What the limits add to the witness's peaks: a share of each axle's load, and cm off centre."""


class Trailer(NamedTuple):
    items: list[Row]
    truck: Row
    witness: list[Row]
    """The rows of a valid plan that loads every pallet."""


class _Place(NamedTuple):
    x: int
    y: int
    length: int
    width: int


def trailer(rng: random.Random, stops: int) -> Trailer:
    places = _floor(rng)
    pallets = _pallets(rng, places, stops)
    loads = [_arrangement(rng, places, pallets) for _ in range(ARRANGEMENTS)]
    weight = sum(pallet.weight for pallet in pallets)

    def strain(load: Sequence[Placement]) -> Exact:
        """How far the weight is ahead of the rear axle and off centre, both in cm."""
        front, _, off_centre = _peaks(pallets, load)
        return Fraction(front * (REAR_AXLE_AT - KINGPIN_AT), weight) + off_centre

    witness = min(loads, key=strain)
    front, rear, off_centre = _peaks(pallets, witness)
    truck: Row = {"truck": SEMI.name, **dict(zip(EDGES, SEMI.edges)), "weight": PAYLOAD}
    truck |= {"front_axle_at": KINGPIN_AT, "rear_axle_at": REAR_AXLE_AT}
    truck["front_axle_max"] = 10 * math.ceil(front * (1 + AXLE_MARGIN) / 10)
    truck["rear_axle_max"] = 10 * math.ceil(rear * (1 + AXLE_MARGIN) / 10)
    truck["max_off_centre"] = math.ceil(off_centre) + SIDE_MARGIN

    # The table's order and the names must not give the witness away.
    witness.sort(key=lambda _: rng.random())
    items, rows = list[Row](), list[Row]()
    for number, box in enumerate(witness, 1):
        pallet, name = pallets[box.item], f"pallet-{number}"
        item = {"item": name, **dict(zip(EDGES, pallet.edges)), "value": 1, "weight": pallet.weight}
        items.append(item | {"floor_only": "yes"} | ({"stop": pallet.stop} if stops else {}))
        where = dict(zip((*"xyz", *EDGES), (*box.corner, *box.edges)))
        rows.append({"truck": SEMI.name, "item": name} | where)
    return Trailer(items, truck, rows)


def _floor(rng: random.Random) -> list[_Place]:
    """Places for Euro and industrial pallets, row by row from the front wall."""
    places, x, end = list[_Place](), 0, LENGTH - between(rng, 0, MOST_SPARE)
    while rows := [row for row in ROWS if x + row[0] <= end]:
        length, width, count = one_of(rng, rows)
        side = (WIDTH - count * width) // 2
        places += [_Place(x, side + n * width, length, width) for n in range(count)]
        x += length
    return places


def _pallets(rng: random.Random, places: Sequence[_Place], stops: int) -> list[Item]:
    """A light or a heavy pallet for each place. The last stop is nearest to the front wall."""
    weights = [between(rng, *one_of(rng, ((200, 600), (800, 1400)))) for _ in places]
    total = max(PAYLOAD, sum(weights))
    route = [n + 1 if n < stops else between(rng, 1, max(1, stops)) for n in range(len(places))]
    pallets = []
    for place, weight, stop in zip(places, weights, sorted(route, reverse=True)):
        edges = 120, min(place.length, place.width), between(rng, 90, 190)
        upright = False, False, True
        pallets.append(Item("", edges, 1, 1, weight * PAYLOAD // total, upright, True, None, stop))
    return pallets


def _arrangement(
    rng: random.Random, places: Sequence[_Place], pallets: Sequence[Item]
) -> list[Placement]:
    """Shuffle the pallets of each stop and footprint among their places, and move the whole load
    some way towards the door."""
    alike = defaultdict(list)
    for at, pallet in enumerate(pallets):
        alike[pallet.stop, pallet.edges[1]].append(at)
    shift = between(rng, 0, LENGTH - places[-1].x - places[-1].length)
    load = []
    for own in alike.values():
        for place, at in zip(own, sorted(own, key=lambda _: rng.random())):
            x, y, length, width = places[place]
            edges = length, width, pallets[at].edges[2]
            load.append(Placement(0, 1, at, (x + shift, y, 0), edges))
    return load


def _peaks(pallets: Sequence[Item], load: Sequence[Placement]) -> tuple[Exact, Exact, Exact]:
    """The most on the kingpin, on the rear axle and off centre, over the whole route."""
    route = legs(SEMI, pallets, load)
    return (
        max(leg.front_axle or 0 for leg in route),
        max(leg.rear_axle or 0 for leg in route),
        max(max(leg.off_centre, -leg.off_centre) for leg in route),
    )
