"""An instance as arrays of whole numbers, which is what kernels and solvers work on."""

import math
import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from instances.core.arrays import Reals, Wholes, once_each
from instances.core.errors import InputError
from instances.load.kinship import Kinship, kinship_of
from instances.load.plans import Placement, Plan, renumbered
from instances.load.rules import Load, Unreduced

LARGEST_TOTAL = 2**60
"""Limit on any total of sizes or values, so that a kernel can add a few totals in 64 bits."""
MOST_TRUCKS = 1_000_000


class Arrays:
    """The instance in exact integers, with quantities and truck counts capped at what is useful.

    Values, and sizes in each dimension, are stored as whole multiples of a common unit (`Steps`).

    A group of items that ride together is merged into one unit of its first item, with the total
    value and sizes. Its other items get no units. `Fleet` expands groups when it makes a plan.
    """

    def __init__(self, load: Load) -> None:
        self.value = load.values.counts
        """The value of one unit of each item."""
        self.size = [amounts.counts for amounts in load.amounts]
        """The size of one unit in each dimension, such as weight. Indexed by [dimension][item]."""
        self.capacity = load.capacities
        """The capacity of one truck, indexed by [dimension][kind of truck]."""
        self.members = {
            items[0]: [(item, load.items[item].quantity or 0) for item in items]
            for items in load.groups.values()
        }
        """Maps each group's first item to the (item, quantity) pairs of all the group's members."""
        self.required_units = [0] * len(load.items)
        """1 for an item that must be loaded, else 0. For a merged group, its required units."""
        for item in load.required:
            self.required_units[item] = 1
        quantities = [item.quantity for item in load.items]
        self._merge_groups(quantities)
        self.needed = [(n or 0) if must else 0 for n, must in zip(quantities, self.required_units)]
        """The number of units of each item that must be loaded."""
        for first, members in self.members.items():
            if any(load.clashes(item for item, _ in members)):
                quantities[first] = 0
        self.kinship: Kinship = kinship_of(load)
        largest = max([0, *(max(column, default=0) for column in (*self.size, *self.capacity))])
        endless = any(n is None and value for n, value in zip(quantities, self.value))
        units = math.inf if endless else max(1, sum(filter(None, quantities)))
        counts = [int(min(truck.count, units)) for truck in load.trucks]
        reducible = not isinstance(load, Unreduced)
        counts = list(load.slots) if isinstance(load, Unreduced) else counts
        fleet = sum(counts)
        # An unlimited item gets a quantity at least as large as the fleet can carry. If its size is
        # zero it gets none, since the input checks ensure that it has no value either.
        offered = [
            quantity if quantity is not None else largest * fleet * any(item.sizes)
            for item, quantity in zip(load.items, quantities)
        ]
        fits_int64 = max([largest, *offered]) * (fleet + 1) < 2**62
        self._sizes = np.array(self.size, dtype=np.int64 if fits_int64 else object)
        self._offered = np.array(offered, dtype=self._sizes.dtype)
        most = np.zeros_like(self._offered)
        for kind, count in enumerate(counts):
            not_all_placed = np.flatnonzero(most < self._offered)
            most[not_all_placed] += count * self.holds(kind, not_all_placed)
        self.most: list[int] = np.minimum(most, self._offered).tolist()
        """Each item's quantity, capped at what the fleet could carry if it took nothing else."""
        self.limit = [
            units if value or must or not reducible else 0
            for units, value, must in zip(self.most, self.value, self.required_units)
        ]
        """The units of each item worth loading: `most`, or 0 if it is optional and worthless."""
        self.numbered = isinstance(load, Unreduced) and load.numbered
        self._conflicts = len(load.conflicts)
        self.count = [self._useful_trucks(k, n) if reducible else n for k, n in enumerate(counts)]
        """For each kind of truck, a number of trucks that is enough for an optimal plan."""
        self.total_capacity = [_dot(capacity, self.count) for capacity in self.capacity]
        """The total capacity, in each dimension, of the trucks in `count`."""

    def _merge_groups(self, quantities: list[int | None]) -> None:
        if not self.members:
            return
        self.value, self.size = list(self.value), [list(size) for size in self.size]
        for first, members in self.members.items():
            for column in (self.value, self.required_units, *self.size):
                column[first] = sum(column[item] * quantity for item, quantity in members)
            for item, _ in members:
                quantities[item] = int(item == first)

    def holds(
        self, kind: int, items: Wholes | slice = slice(None)
    ) -> NDArray[np.int64 | np.object_]:
        """The maximum number of units of each item that fit on one truck of this kind."""
        holds = self._offered[items]
        for sizes, capacity in zip(self._sizes[:, items], self.capacity):
            fitting = capacity[kind] // np.maximum(sizes, 1)
            holds = np.where(sizes, np.minimum(holds, fitting), holds)
        return holds

    def _useful_trucks(self, kind: int, count: int) -> int:
        """An upper bound, at most `count`, on the trucks of this kind that an optimal plan needs.

        Two loads that fit on one truck can be merged. So in some optimal plan, all trucks of this
        kind but one are more than half full in some dimension. Conflicts can prevent such merges,
        but with c conflicts at most 2^c trucks need be half full or less.
        """
        if count < 2:
            return count
        room = np.array([capacity[kind] for capacity in self.capacity], self._sizes.dtype)
        units = self._limits * (self._sizes <= room[:, None]).all(axis=0)
        half_full = sum(
            int(2.000001 * (sizes @ units) / capacity[kind])
            for sizes, capacity in zip(self._real_sizes, self.capacity)
            if capacity[kind]
        )
        emptier = min(2 ** min(self._conflicts, 60), int(units[self.kinship.kin > 0].sum()) + 1)
        return min(count, math.ceil(units.sum()), half_full + emptier)

    @cached_property
    def _real_sizes(self) -> Reals:
        return self._sizes.astype(np.float64)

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
            members=self.members,
            numbered=self.numbered,
        )

    @cached_property
    def rounded(self) -> "Rounded":
        """The arrays as 64-bit integers, for kernels.

        Numbers whose total would exceed `LARGEST_TOTAL` are scaled down. Sizes are then rounded up
        and capacities down, so a load that fits here also fits in the instance.
        """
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
    """The data of `Arrays`, rounded to fit 64-bit integers. `value` and `limit` are per item."""

    value: Wholes
    size: Wholes
    """The size of one unit, indexed by [item, dimension]."""
    limit: Wholes
    capacity: Wholes
    """The capacity of one truck, indexed by [kind of truck, dimension]."""
    value_factor: int
    """The factor by which the values were divided to fit in 64 bits. Usually 1."""
    exact: bool
    """Whether no size or value had to be rounded."""


@dataclass(frozen=True)
class Fleet:
    """The usable trucks, numbered from 0 and grouped by kind. A truck's number is its *slot*."""

    kind: Wholes
    """The kind of truck in each slot."""
    first: Wholes
    """The first slot of each kind of truck."""
    count: Wholes
    """The number of slots of each kind of truck."""
    members: Mapping[int, Sequence[tuple[int, int]]]
    numbered: bool = False
    """Whether a truck's number is fixed by its slot. Otherwise those in use count from 1."""

    def plan(self, slots: Wholes, items: Wholes, quantities: Wholes) -> Plan:
        """The plan that puts `quantities[k]` units of `items[k]` on the truck in `slots[k]`."""
        slots, items, quantities = (each[quantities != 0] for each in (slots, items, quantities))
        if len(groups := np.flatnonzero(np.isin(items, list(self.members)))):
            rows = zip(*(each[groups].tolist() for each in (slots, items, quantities)))
            members = [(s, item, n * k) for s, first, n in rows for item, k in self.members[first]]
            slots, items, quantities = (
                np.append(np.delete(old, groups), new)
                for old, new in zip((slots, items, quantities), zip(*members))
            )
        order = np.lexsort((items, slots))
        slots, items = slots[order], items[order]
        new_truck = np.diff(slots, prepend=-1) != 0
        rows_at = np.flatnonzero(new_truck | (np.diff(items, prepend=-1) != 0))
        kind, trucks = self.kind[slots[rows_at]], np.cumsum(new_truck)[rows_at]
        number = trucks - trucks[np.searchsorted(kind, kind)] + 1
        if self.numbered:
            number = slots[rows_at] - self.first[kind] + 1
        quantities = np.add.reduceat(quantities[order], rows_at)
        return _placements(truck=kind, number=number, item=items[rows_at], quantity=quantities)

    def plan_of_rows(self, rows: Sequence[tuple[int, int, int]]) -> Plan:
        return self.plan(*np.array(rows, np.int64).reshape(-1, 3).T)

    def slots(self, plan: Plan) -> list[tuple[int, int, int]]:
        """A plan as rows of (slot, item, quantity). Trucks beyond `count` are left out."""
        grouped = {item for members in self.members.values() for item, _ in members}
        followers, first = grouped - self.members.keys(), self.first.tolist()
        return [
            (first[r.truck] + r.number - 1, r.item, 1 if r.item in grouped else r.quantity)
            for r in (plan if self.numbered else renumbered(plan))
            if 0 < r.number <= self.count[r.truck] and r.item not in followers
        ]


def on_one_truck(truck: int, counts: Wholes) -> Plan:
    """The plan with `counts[i]` units of each item i on the first truck of the kind `truck`."""
    aboard = np.flatnonzero(counts)
    ones = np.ones_like(aboard)
    return _placements(truck=truck * ones, number=ones, item=aboard, quantity=counts[aboard])


def _placements(**given: Wholes) -> Plan:
    columns: dict[str, Iterable[object]] = {
        **{field: repeat(default) for field, default in Placement._field_defaults.items()},
        **{field: column.tolist() for field, column in given.items()},
    }
    rows = zip(*(columns[field] for field in Placement._fields))
    # `tuple.__new__` is three times as fast as `Placement()`, but fills in no defaults itself.
    return list(map(tuple.__new__, repeat(Placement), rows))


@once_each
def arrays_of(load: Load) -> Arrays:
    return Arrays(load)


def trucks_needed(load: Load) -> int:
    """Estimate the trucks needed for all items, capped at the fleet size; 0 for a small fleet."""
    if load.fleet_size <= len(load.items):  # the plan cannot be much larger than the input
        return 0
    units = [MOST_TRUCKS**3 if item.quantity is None else item.quantity for item in load.items]
    loads = [
        _dot(amounts.counts, units) // max(1, *capacities)
        for amounts, capacities in zip(load.amounts, load.capacities)
    ]
    return min(load.fleet_size, sum(units), max(loads))


def _dot(first: Sequence[int], second: Sequence[int]) -> int:
    return sum(map(operator.mul, first, second))
