"""A fast fallback for when time is up: one pass that stacks the boxes in rows of towers.

A box goes on the previous box if it fits within that box's top, so it is fully supported. The last
stop is loaded first, so no box blocks another. Trucks end up much emptier than with blocks.
"""

from collections.abc import Sequence

import numpy as np

from ga.stow.blocks import GROUNDED, HEFT, Blocks
from instances.core.arrays import Wholes

Way = tuple[int, list[int], int, float, float, list[float]]
"""One orientation of a box: its block, edges, weight, load exerted, load it bears, and traits."""


class _Truck:
    def __init__(self, kind: int, room: Sequence[int]) -> None:
        self.kind, self.moves = kind, list[tuple[int, int, int, int]]()
        self._length, self._width, self._height, self._payload = room
        self._x = self._y = self._z = self._row_end = self._tower_end = 0
        """The corner of the last tower's top, the x where its row ends, and the y where it ends."""
        self._top, self._spare, self._heft = (0, 0), -1.0, 0.0
        """The last tower's top face, the load that it can still bear, and its top box's HEFT."""

    def add(
        self,
        block: int,
        size: Sequence[int],
        weight: int,
        presses: float,
        bears: float,
        traits: Sequence[float],
    ) -> bool:
        """Put a box on the last tower, beside it, or in a new row. False if there is no room."""
        x, y, z = size
        if weight > self._payload or y > self._width or z > self._height:
            return False
        held = x <= self._top[0] and y <= self._top[1] and presses <= self._spare
        held = held and traits[HEFT] <= self._heft and not traits[GROUNDED]
        if held and self._z + z <= self._height:
            self._spare = min(self._spare - presses, bears)
        else:
            beside = self._tower_end + y <= self._width
            if (self._x if beside else self._row_end) + x > self._length:
                return False
            self._x, self._y = (self._x, self._tower_end) if beside else (self._row_end, 0)
            self._row_end, self._tower_end = max(self._row_end, self._x + x), self._y + y
            self._z, self._spare = 0, bears
        self.moves.append((block, self._x, self._y, self._z))
        self._z, self._top, self._payload = self._z + z, (x, y), self._payload - weight
        self._heft = traits[HEFT]
        return True


def in_towers(
    blocks: Blocks, trucks: Wholes, left: Wholes, fleet: Wholes, kinds: Sequence[int]
) -> list[tuple[int, Wholes]]:
    """Stack the boxes `left` in towers, and return each new truck's kind and block placements.
    `fleet` counts the unused trucks of each kind. `kinds` is in order of preference."""
    free, rooms, loaded = fleet.copy(), trucks.tolist(), list[_Truck]()
    order = np.array(kinds, np.int64)
    for item, ways in _single_boxes(blocks, left).items():
        for _ in range(left[item]):
            if loaded and any(loaded[-1].add(*way) for way in ways):
                continue
            if not len(order := order[free[order] > 0]):
                break
            needs = np.array([(*size, weight) for _, size, weight, *_ in ways])
            fits = (needs <= trucks[order, None]).all(axis=2)
            if not fits.any():
                break
            at, way = divmod(int(fits.argmax()), len(ways))
            loaded.append(_Truck(kind := int(order[at]), rooms[kind]))
            loaded[-1].add(*ways[way])
            free[kind] -= 1
    return [(truck.kind, np.array(truck.moves, np.int64)) for truck in loaded]


def _single_boxes(blocks: Blocks, left: Wholes) -> dict[int, list[Way]]:
    """The orientations of each item still to load, with the last stop and the longest box first."""
    item = blocks.item[blocks.first[:-1]]
    alone = (np.diff(blocks.first) == 1) & (blocks.boxes[blocks.first[:-1]] == 1)
    single = np.flatnonzero(alone & (left[item] > 0))
    length, width, _ = blocks.size[single].T
    single = single[np.lexsort((-width, -length, -blocks.turn[single]))]
    columns = (blocks.size, blocks.weight, blocks.presses, blocks.bears, blocks.traits)
    ways: dict[int, list[Way]] = {}
    rows = zip(single.tolist(), *(column[single].tolist() for column in columns))
    for own, row in zip(item[single].tolist(), rows):
        ways.setdefault(own, []).append(row)
    return ways
