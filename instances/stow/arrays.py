"""An instance in whole numbers, which is what kernels and solvers work on."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from instances.arrays import once_each
from instances.numbers import Exact, Steps
from instances.stow.records import Edges, fits, orientations, volume
from instances.stow.rules import Stow

Size = tuple[int, int, int]


class Arrays:
    """Edges count in the largest step that measures every box, and weights likewise. A truck's
    room and payload are rounded down to those steps."""

    def __init__(self, stow: Stow) -> None:
        self.lengths = Steps.of([edge for item in stow.items for edge in item.edges])
        counts, step = self.lengths
        self._numbers: dict[int, Exact] = {}
        self.ways = [
            orientations(counts[3 * at : 3 * at + 3], item.upright)
            for at, item in enumerate(stow.items)
        ]
        """By item: the ways in which it may lie."""
        self.volume = [volume(ways[0]) for ways in self.ways]
        self.weight = stow.weights.counts
        self.room: list[Size] = [
            (truck.edges[0] // step, truck.edges[1] // step, truck.edges[2] // step)
            for truck in stow.trucks
        ]
        """By kind of truck, as are `payload` and `count`."""
        self.payload = [
            None if truck.weight is None else truck.weight // stow.weights.step
            for truck in stow.trucks
        ]
        self.limit = [self._useful_units(stow, item) for item in range(len(stow.items))]
        """By item: its quantity. It is 0 if no truck takes the item, and under goal `value` at
        most what the fleet could hold of it alone."""
        self.units = sum(self.limit)
        self.count = [
            self.units if truck.count is None else min(truck.count, self.units)
            for truck in stow.trucks
        ]

    def takes(self, kind: int, item: int) -> bool:
        """Whether one box of the item fits in an empty truck of this kind."""
        payload, room = self.payload[kind], self.room[kind]
        light = payload is None or self.weight[item] <= payload
        return light and any(fits(way, room) for way in self.ways[item])

    def _useful_units(self, stow: Stow, item: int) -> int:
        quantity, most = stow.items[item].quantity, 0.0
        enough = math.inf if quantity is None else quantity
        for kind, truck in enumerate(stow.trucks):
            if most < enough and truck.count != 0 and self.takes(kind, item):
                each, payload = volume(self.room[kind]) // self.volume[item], self.payload[kind]
                if payload is not None and self.weight[item]:
                    each = min(each, payload // self.weight[item])
                most += each * truck.count if truck.count and stow.maximise else math.inf
        return int(min(most, enough))

    @cached_property
    def taken(self) -> NDArray[np.bool_]:
        """Indexed by [kind of truck, item]: whether the item is on offer and fits in it."""
        items, kinds = range(len(self.limit)), range(len(self.count))
        rows = [[bool(self.limit[i]) and self.takes(kind, i) for i in items] for kind in kinds]
        return np.array(rows, bool).reshape(len(kinds), len(items))

    def measured(self, size: Size) -> Edges:
        """Three whole numbers of steps, in the user's unit."""
        return self._number(size[0]), self._number(size[1]), self._number(size[2])

    def _number(self, steps: int) -> Exact:
        if steps not in self._numbers:  # fractions are slow to make, and a plan repeats most
            self._numbers[steps] = self.lengths.number(steps)
        return self._numbers[steps]


@once_each
def arrays_of(stow: Stow) -> Arrays:
    return Arrays(stow)
