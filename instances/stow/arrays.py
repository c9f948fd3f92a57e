"""An instance in whole numbers, which is what kernels and solvers work on."""

import math
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from instances.core.arrays import Wholes, once_each
from instances.core.numbers import Exact, Steps
from instances.stow.axles import overloading
from instances.stow.records import Edges, fits, volume
from instances.stow.rules import Stow

Size = tuple[int, int, int]

LONGEST = 2**62


class Arrays:
    """The instance in integers. Lengths are counted in *steps*: the greatest common divisor of the
    boxes' edges, and of the corners of pinned and old boxes. So are weights, in their own step.
    Truck edges and payloads are rounded down. Steps are finer where axles or balance matter."""

    def __init__(self, stow: Stow) -> None:
        corners = {n for box in (*stow.pins, *stow.old) for n in box.corner}
        edges = [edge for item in stow.items for edge in item.edges]
        self.lengths = Steps.of([*edges, *corners, *_finer_steps(stow, edges)])
        counts = self.lengths.counts
        self._numbers: dict[int, Exact] = {}
        self.ways = [item.ways(counts[3 * at : 3 * at + 3]) for at, item in enumerate(stow.items)]
        """Each item's allowed orientations, as its edge lengths along x, y and z."""
        self.volume = [volume(ways[0]) for ways in self.ways]
        self.weight = stow.weights.counts
        self.room: list[Size] = [self.in_steps(truck.edges) for truck in stow.trucks]
        """The inside edges of each kind of truck."""
        self.payload = [
            None if truck.payload is None else truck.payload // stow.weights.step
            for truck in stow.trucks
        ]
        self.overloading = overloading(stow.trucks, stow.items, helped=True)
        """The pairs of a kind of truck and an item that overload an axle, whatever else rides."""
        self.limit = [self._useful_units(stow, item) for item in range(len(stow.items))]
        """The usable number of boxes of each item: its quantity, or 0 if it fits in no truck. Under
        goal `value`, it is capped at what the fleet could hold of this item alone."""
        self.units = sum(self.limit)
        self.count = [
            self.units if truck.count is None else min(truck.count, self.units)
            for truck in stow.trucks
        ]

    def takes(self, kind: int, item: int) -> bool:
        payload, room = self.payload[kind], self.room[kind]
        light = payload is None or self.weight[item] <= payload
        light = light and (kind, item) not in self.overloading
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
    def all_ways(self) -> tuple[Wholes, Wholes]:
        """Every item's orientations as one array [orientation, axis], and each orientation's item.
        Edges are capped at LONGEST, which fits in 64 bits but is longer than any truck."""
        ways = [[min(edge, LONGEST) for edge in way] for own in self.ways for way in own]
        items = np.repeat(np.arange(len(self.ways)), [len(own) for own in self.ways])
        return np.array(ways, np.int64).reshape(-1, 3), items

    @cached_property
    def fitting(self) -> NDArray[np.bool_]:
        """Whether a box is on offer and fits, indexed by [kind of truck, orientation]."""
        (ways, item), weight = self.all_ways, np.array(self.weight, object)
        fitting = np.tile(np.array([n > 0 for n in self.limit], bool)[item], (len(self.room), 1))
        for row, room, payload in zip(fitting, self.room, self.payload):
            for axis in range(3):
                row &= ways[:, axis] <= room[axis]
            if payload is not None:
                row &= (weight <= payload)[item]
        for kind, heavy in self.overloading:
            fitting[kind, slice(*np.searchsorted(item, (heavy, heavy + 1)))] = False
        return fitting

    @cached_property
    def taken(self) -> NDArray[np.bool_]:
        """Whether an item is on offer and fits, indexed by [kind of truck, item]."""
        firsts = np.searchsorted(self.all_ways[1], np.arange(len(self.ways)))
        return np.logical_or.reduceat(self.fitting, firsts, axis=1)

    def measured(self, size: Size) -> Edges:
        """Convert three lengths from whole steps to the user's unit."""
        return self._number(size[0]), self._number(size[1]), self._number(size[2])

    def in_steps(self, lengths: Edges) -> Size:
        """The inverse of `measured`. It rounds down."""
        step = self.lengths.step
        return lengths[0] // step, lengths[1] // step, lengths[2] // step

    def _number(self, steps: int) -> Exact:
        if steps not in self._numbers:  # fractions are slow to make, and a plan repeats most
            self._numbers[steps] = self.lengths.number(steps)
        return self._numbers[steps]


def _finer_steps(stow: Stow, edges: list[Exact]) -> list[Exact]:
    """Lengths that a step must also divide if boxes may have to stand clear of walls and each
    other: a round fraction of the shortest truck, and for a strict balance all halves."""
    trucks = [truck for truck in stow.trucks if truck.balanced and min(truck.edges)]
    if not (trucks and stow.balanced):
        return []
    fine = Fraction(10) ** math.floor(math.log10(min(t.edges[0] for t in trucks)) - 2.5)
    strict = [t for t in trucks if t.max_off_centre is not None and t.max_off_centre < fine]
    halved = [*edges, *(truck.edges[1] for truck in strict)] if strict else []
    return [fine, *(Fraction(edge, 2) for edge in halved)]


@once_each
def arrays_of(stow: Stow) -> Arrays:
    return Arrays(stow)
