"""Conservative scales: sizes for the boxes, and a capacity that no feasible truckload exceeds.

Volume and weight are such scales. Others come from dual feasible functions, which round edges so
that edges that fit in a row still fit. One function per axis gives each box a new volume, and the
new volumes of any load add up to at most the truck's (Fekete and Schepers 2004).
"""

import operator
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from instances.core.arrays import Reals, Wholes, once_each
from instances.core.numbers import Exact
from instances.stow.arrays import Size, arrays_of
from instances.stow.axles import rear_loads
from instances.stow.records import fits, volume
from instances.stow.rules import Stow
from milp.stow.layers import most_equal_boxes

LONGEST_SUM = 2**22
"""A truck edge above this length is not shortened to the longest row of boxes, as that is slow."""
MOST_WORK = 20_000_000
"""The work limit: (triples of dual feasible functions) * orientations * kinds of truck."""
MOST_FITS = 100_000
"""If orientations * kinds of truck exceeds this, the only scales are volume and weight."""
MOST_LEVERS = 4_000
"""If items * kinds of truck exceeds this, the axles give no scales, as fractions are slow."""
BEST_KEPT = 6
"""How many scales from dual feasible functions are kept for a kind of truck."""
PARTS = 2**16
"""A dual feasible function's values are scaled to integers of at most this."""


class Scale(NamedTuple):
    sizes: list[int]
    """The size of one box of each item in this scale, such as its volume or its weight."""
    capacity: int


@once_each
def scales_of(stow: Stow) -> list[list[Scale]]:
    """List each kind of truck's conservative scales: volume, any weight limit, and others."""
    arrays, found = arrays_of(stow), []
    small = arrays.fitting.size <= MOST_FITS
    for kind, payload in enumerate(arrays.payload):
        room = reduced_rooms(stow)[kind] if small else arrays.room[kind]
        scales = [Scale(arrays.volume, volume(room))]
        if payload is not None:
            scales.append(Scale(arrays.weight, payload))
        if small and (most := most_equal_boxes(stow, kind)) is not None:
            scales.append(Scale(arrays.taken[kind].astype(int).tolist(), most))
        if small and volume(room):
            scales += _rounded_volumes(stow, kind, room)
            scales += [*_floor_area(stow, kind, room), *_axle_loads(stow, kind)]
        found.append(scales)
    return found


def small_scales(stow: Stow, kind: int) -> Iterator[Scale]:
    """A kind of truck's scales, rounded down to at most 10,000 to suit solvers' tolerances."""
    for sizes, capacity in scales_of(stow)[kind]:
        step = capacity // 10**4 + 1
        yield Scale([size // step for size in sizes], capacity // step)


def _ways_in(stow: Stow, kind: int) -> tuple[Wholes, list[int], Wholes]:
    """Returns the orientations that fit a kind of truck, the items, and each item's first row."""
    arrays = arrays_of(stow)
    ways, item = (each[arrays.fitting[kind]] for each in arrays.all_ways)
    items, begins = np.unique(item, return_index=True)
    return ways, items.tolist(), begins


@once_each
def reduced_rooms(stow: Stow) -> list[Size]:
    """Each kind of truck's edges, shortened to the longest row of boxes that fits along each.

    Any load fits these edges once it is pushed into a corner. Pushing may cost a box its support,
    so they are valid only where the support rule is relaxed.
    """
    arrays, rooms, work = arrays_of(stow), [], 20 * MOST_WORK // max(1, len(stow.trucks))
    for kind, room in enumerate(arrays.room):
        ways, items, begins = _ways_in(stow, kind)
        limits, spans = [arrays.limit[i] for i in items], [*pairwise([*begins.tolist(), len(ways)])]
        x, y, z = (
            _longest_row([(set(edges[a:b]), n) for (a, b), n in zip(spans, limits)], wall, work)
            for edges, wall in zip(ways.T.tolist(), room)
        )
        rooms.append((x, y, z))
    return rooms


def _longest_row(boxes: list[tuple[set[int], int]], wall: int, most_work: int) -> int:
    """The longest row of boxes within `wall`, by a subset sum. Each box has a choice of edges."""
    total = sum(max(edges) * count for edges, count in boxes)
    if total <= wall or wall > LONGEST_SUM:
        return min(total, wall)
    sums, within, work = 1, 2 ** (wall + 1) - 1, 0
    for edges, count in boxes:
        for _ in range(count):
            before = sums
            for edge in edges:
                sums |= (before << edge) & within
            if sums >> wall or (work := work + wall + 2000) > most_work:
                return wall
            if sums == before:
                break
    return sums.bit_length() - 1


def _floor_area(stow: Stow, kind: int, room: Size) -> Iterator[Scale]:
    """The bases of the boxes that must stand on the floor cover no more than the floor."""
    sizes = [
        min(x * y for x, y, z in ways if fits((x, y, z), room)) if item.floor_only and taken else 0
        for item, ways, taken in zip(stow.items, arrays_of(stow).ways, arrays_of(stow).taken[kind])
    ]
    if any(sizes):
        yield Scale(sizes, room[0] * room[1])


def _axle_loads(stow: Stow, kind: int) -> Iterator[Scale]:
    """For each axle, the least load that each box puts on it, wherever it stands. A box that can
    take load off the axle counts as 0, and all such relief is added to the axle's limit."""
    arrays, truck = arrays_of(stow), stow.trucks[kind]
    if not (truck.axles and stow.balanced) or arrays.taken.size > MOST_LEVERS:
        return
    front: list[Exact] = [0] * len(stow.items)
    rear = front.copy()
    for at in arrays.taken[kind].nonzero()[0].tolist():
        rear[at], most = rear_loads(truck, stow.items[at]) or (0, 0)
        front[at] = stow.items[at].weight - most
    for loads, most in ((front, truck.axles.front_max), (rear, truck.axles.rear_max)):
        if sum(map(operator.mul, loads, arrays.limit)) > most:
            relief = sum(count * max(0, -load) for load, count in zip(loads, arrays.limit))
            step = Fraction(max(loads), PARTS)
            yield Scale([max(0, load // step) for load in loads], (most + relief) // step)


def _rounded_volumes(stow: Stow, kind: int, room: Size) -> list[Scale]:
    """Find the strongest scales that dual feasible functions give. A scale is stronger if its lower
    bound on the number of trucks is higher or, under goal `value`, its bound on value is lower."""
    arrays = arrays_of(stow)
    edges, items, begins = _ways_in(stow, kind)
    count = int((MOST_WORK / len(stow.trucks) / len(edges)) ** (1 / 3))
    if count < 2:
        return []
    (xs, x_room), (ys, y_room), (zs, z_room) = (
        _functions(edges[:, axis], room[axis], min(count, 24)) for axis in range(3)
    )
    owners = arrays.all_ways[1][arrays.fitting[kind]]
    floor_only = np.array([item.floor_only for item in stow.items])[owners]
    if floor_only.any():
        if stow.support == 1:
            # No box can be above one that is not stackable, so on the floor it fills its column.
            tops = np.array([not item.stackable for item in stow.items])[owners]
            zs = np.where(floor_only & tops, z_room[:, None], zs)
        # Of the boxes above one point of the floor, only one can be on the floor.
        zs, z_room = np.vstack([zs, floor_only]), np.append(z_room, 1)
    limit = np.array([arrays.limit[item] for item in items], float)
    value = np.array([float(stow.items[item].value) for item in items]) * limit
    ranked = []
    for a, (along, its_room) in enumerate(zip(xs, x_room)):
        sizes = np.minimum.reduceat((along * ys)[:, None] * zs, begins, axis=2)
        capacity = its_room * np.outer(y_room, z_room)
        loads = sizes * limit / capacity[:, :, None]
        strength = -_most_value(loads, value) if stow.maximise else loads.sum(axis=2)
        for at in np.argsort(-strength, axis=None, kind="stable")[:BEST_KEPT].tolist():
            b, c = divmod(at, len(zs))
            ranked.append((-strength[b, c], a, at, sizes[b, c].tolist(), int(capacity[b, c])))
    scales = list[Scale]()
    for *_, sizes, capacity in sorted(ranked):
        by_item = dict(zip(items, sizes))
        scale = Scale([by_item.get(item, 0) for item in range(len(stow.items))], capacity)
        if scale not in scales and any(sizes) and len(scales) < BEST_KEPT:
            scales.append(scale)
    return scales


def _most_value(loads: Reals, value: Reals) -> Reals:
    """The optimal value of a fractional knapsack of capacity 1, with items on the last axis."""
    loads = np.maximum(loads, 1e-12)
    order = np.argsort(-value / loads, axis=2)
    loads = np.take_along_axis(loads, order, axis=2)
    room = 1 - (np.cumsum(loads, axis=2) - loads)
    return (np.clip(room / loads, 0, 1) * value[order]).sum(axis=2)


def _functions(edges: Wholes, wall: int, count: int) -> tuple[Wholes, Wholes]:
    """Evaluate the first `count` dual feasible functions on one axis. Returns their values by
    [function, edge], and their capacities. All are <= PARTS, so a product of three fits 64 bits."""
    unique, place = np.unique(edges, return_inverse=True)
    distinct = unique.astype(object)
    short = [edge for edge in distinct.tolist() if 2 * edge <= wall]
    thresholds = short[:: max(1, len(short) // 5)]
    functions = [(distinct, wall)]
    for k in range(1, 9):
        # Fekete and Schepers's u(k): an edge counts by how many (k + 1)ths of the wall it exceeds.
        whole, rest = (k + 1) * distinct // wall, (k + 1) * distinct % wall
        functions.append((np.where(rest == 0, whole * k, whole * (k + 1)), k * (k + 1)))
        for least in thresholds[k - 1 : k]:
            # Edges above wall - `least` round up to the wall; edges below `least` round to 0.
            kept = np.where(distinct < least, 0, distinct)
            functions.append((np.where(distinct > wall - least, wall, kept), wall))
            # Carlier, Clautiaux and Moukrim's (2007) f2: an edge counts in multiples of `least`.
            fit = wall // least
            large = np.where(2 * distinct == wall, fit, 2 * (fit - (wall - distinct) // least))
            functions.append(
                (np.where(2 * distinct < wall, 2 * (distinct // least), large), 2 * fit)
            )
    rows = [values * min(most, PARTS) // most for values, most in functions[:count]]
    capacities = [min(most, PARTS) for _, most in functions[:count]]
    return np.array(rows, np.int64)[:, place], np.array(capacities, np.int64)
