"""An instance as arrays of whole numbers, which is what kernels and solvers work on."""

import math
import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from instances.arrays import Reals, Wholes, once_each
from instances.errors import InputError
from instances.load.rules import Load, Placement, Plan, renumbered

LARGEST_TOTAL = 2**60
"""No sum of sizes or values passes this, so a kernel can add a few of them in 64 bits."""
MOST_TRUCKS = 1_000_000


class Arrays:
    """The instance in exact whole steps of each size, with what cannot matter cut away."""

    def __init__(self, load: Load) -> None:
        self.goal = load.goal
        self.value = load.values.counts
        self.size = [amounts.counts for amounts in load.amounts]
        """By size, then item."""
        self.capacity = load.capacities
        """By size, then kind of truck."""
        largest = max([0, *(max(column, default=0) for column in (*self.size, *self.capacity))])
        fleet = sum(truck.count for truck in load.trucks)
        # An unlimited item has a size or no value, so a quantity of 0 serves where it has neither.
        offered = [
            item.quantity if item.quantity is not None else largest * fleet * any(item.sizes)
            for item in load.items
        ]
        fits_int64 = max([largest, *offered]) * (fleet + 1) < 2**62
        self._sizes = np.array(self.size, dtype=np.int64 if fits_int64 else object)
        self._offered = np.array(offered, dtype=self._sizes.dtype)
        most = np.zeros_like(self._offered)
        for kind, truck in enumerate(load.trucks):
            not_all_placed = np.flatnonzero(most < self._offered)
            most[not_all_placed] += truck.count * self.holds(kind, not_all_placed)
        self.most: list[int] = np.minimum(most, self._offered).tolist()
        """The most units of each item that the whole fleet can take."""
        self.limit = [
            units if value or load.goal == "trucks" else 0
            for units, value in zip(self.most, self.value)
        ]
        """The most units worth taking."""
        self.count = [
            self._useful_trucks(kind, truck.count) for kind, truck in enumerate(load.trucks)
        ]
        """How many trucks of each kind are enough for a best plan."""
        self.total_capacity = [_dot(capacity, self.count) for capacity in self.capacity]
        """Each size's capacity over all those trucks."""

    def holds(self, kind: int, items: Any = slice(None)) -> Any:
        """By item, the most units that one truck of a kind can take."""
        holds = self._offered[items]
        for sizes, capacity in zip(self._sizes[:, items], self.capacity):
            holds = np.where(
                sizes, np.minimum(holds, capacity[kind] // np.maximum(sizes, 1)), holds
            )
        return holds

    def _useful_trucks(self, kind: int, count: int) -> int:
        """Two loads that fit one truck can merge, so all but one are over half full in a size."""
        if count < 2:
            return count
        units = np.where(self.holds(kind), self._limits, 0.0)
        half_full = sum(
            int(2.000001 * (sizes.astype(np.float64) @ units) / capacity[kind])
            for sizes, capacity in zip(self._sizes, self.capacity)
            if capacity[kind]
        )
        return min(count, math.ceil(units.sum()), half_full + 1)

    @cached_property
    def _limits(self) -> Reals:
        return np.array(self.limit, dtype=np.float64)

    @cached_property
    def fleet(self) -> "Fleet":
        if sum(self.count) > MOST_TRUCKS:
            raise InputError(f"this load could need over {MOST_TRUCKS:,} trucks, the most we plan")
        count = np.array(self.count, dtype=np.int64)
        return Fleet(
            kind=np.repeat(np.arange(len(count)), count),
            first=np.cumsum(count) - count,
            count=count,
        )

    @cached_property
    def rounded(self) -> "Rounded":
        """The grid in 64 bits. Numbers too fine for that are rounded so that loads still fit."""
        coarsest = 1
        sizes, capacities = [], []
        for column, capacity in zip(self.size, self.capacity):
            total = _dot(column, self.most)
            factor = total // LARGEST_TOTAL + 1
            coarsest = max(coarsest, factor)
            if factor > 1:
                column = [-(-size // factor) for size in column]
                total = _dot(column, self.most)
            capacity = [min(each // factor, total) for each in capacity]
            too_big = max(capacity, default=0) + 1
            fits = max(column, default=0) <= too_big
            sizes.append(column if fits else [min(size, too_big) for size in column])
            capacities.append(capacity)
        factor = _dot(self.value, self.most) // LARGEST_TOTAL + 1
        values = self.value
        if factor > 1 or not all(self.most):
            values = [value // factor if most else 0 for value, most in zip(values, self.most)]
        if max(self.most, default=0) > LARGEST_TOTAL // max(1, len(self.most)):
            raise InputError("an unlimited item is so small that its units cannot be counted")
        return Rounded(
            value=np.array(values, dtype=np.int64),
            size=np.array(sizes, dtype=np.int64).T.copy(),
            limit=np.array(self.limit, dtype=np.int64),
            capacity=np.array(capacities, dtype=np.int64).T.copy(),
            value_factor=factor,
            exact=max(coarsest, factor) == 1,
        )


@dataclass(frozen=True)
class Rounded:
    value: Wholes
    size: Wholes
    """By item, then size."""
    limit: Wholes
    capacity: Wholes
    """By kind of truck, then size."""
    value_factor: int
    """How many of the instance's steps one unit of `value` stands for."""
    exact: bool


@dataclass(frozen=True)
class Fleet:
    """The useful trucks one by one, in slots: those of the first kind, then the second, ..."""

    kind: Wholes
    first: Wholes
    """The first slot of each kind."""
    count: Wholes

    def plan(self, slots: Wholes, items: Wholes, quantities: Wholes) -> Plan:
        """The plan that puts each quantity of an item in its slot."""
        merged: dict[tuple[int, int], int] = {}
        for key, quantity in zip(zip(slots.tolist(), items.tolist()), quantities.tolist()):
            merged[key] = merged.get(key, 0) + quantity
        kind = self.kind.tolist()
        return renumbered(Placement(kind[s], s, item, n) for (s, item), n in merged.items())

    def slots(self, plan: Plan) -> list[tuple[int, int, int]]:
        """A plan as (slot, item, quantity), less any trucks beyond the useful ones."""
        return [
            (int(self.first[row.truck]) + row.number - 1, row.item, row.quantity)
            for row in renumbered(plan)
            if row.number <= self.count[row.truck]
        ]


def on_one_truck(truck: int, counts: Wholes) -> Plan:
    """The plan with so many units of each item on the first truck of a kind."""
    aboard = np.flatnonzero(counts)
    columns: dict[str, Iterable[Any]] = {
        **{field: repeat(default) for field, default in Placement._field_defaults.items()},
        "truck": repeat(truck),
        "number": repeat(1),
        "item": aboard.tolist(),
        "quantity": counts[aboard].tolist(),
    }
    rows = zip(*(columns[field] for field in Placement._fields))
    # `tuple.__new__` is three times as fast as `Placement()`, but fills in no defaults itself.
    return list(map(tuple.__new__, repeat(Placement), rows))


@once_each
def arrays_of(load: Load) -> Arrays:
    return Arrays(load)


def _dot(first: Sequence[int], second: Sequence[int]) -> int:
    total: int = sum(map(operator.mul, first, second))
    return total
