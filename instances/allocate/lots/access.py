"""Which lots each line may draw on, and why not on the others."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from instances.allocate.reasons import NAMED, Supply
from instances.allocate.records import NO_LOT, Columns, Draws, Lot, Terms
from instances.arrays import Wholes, totals
from instances.errors import InputError, listed

MOST_PAIRS = 20_000_000


def obstacle(lot: Lot, terms: Terms) -> str | None:
    """The rule that keeps a line off a lot of its product, if any does."""
    if terms.warehouse is not None and lot.warehouse != terms.warehouse:
        return "warehouse"
    if lot.expires and lot.expires < terms.day:
        return "expires"
    return "arrives" if lot.arrives and lot.arrives > terms.day else None


def label(lot: Lot) -> str:
    """Such as ` in North, expiring 2026-03-05`. Empty for a lot with no name."""
    parts = {"in": lot.warehouse, "arriving": lot.arrives, "expiring": lot.expires}
    return ",".join(f" {word} {part}" for word, part in parts.items() if part)


class Access:
    """A *pool* is the lots that a line may draw on. Lots are sorted by product, then by expiry."""

    def __init__(self, lots: Sequence[Lot], terms: Sequence[Terms], lines: Columns) -> None:
        self._lots, self._terms, self._lines = lots, terms, lines
        self.of_product: dict[int, list[int]] = defaultdict(list)
        for at, lot in enumerate(lots):
            self.of_product[lot.product].append(at)
        products = lines.product.tolist()
        if sum(len(self.of_product[product]) for product in products) > MOST_PAIRS:
            raise InputError(
                f"there are over {MOST_PAIRS:,} pairs of a line and a lot; set a horizon"
            )
        numbers: dict[tuple[int, ...], int] = {}
        known: dict[tuple[int, datetime.date, str | None], int] = {}
        pools = []
        for product, own in zip(products, terms):
            if (key := (product, own.day, own.warehouse)) not in known:
                pool = tuple([n for n in self.of_product[product] if not obstacle(lots[n], own)])
                known[key] = numbers.setdefault(pool, len(numbers))
            pools.append(known[key])
        self.pools = list(numbers)
        self.pool: Wholes = np.array(pools, np.int64)
        """By line."""
        self.available: Wholes = np.array([lot.available for lot in lots], np.int64)
        """By lot, as is `warehouse`, which numbers the warehouses."""
        names = {name: at for at, name in enumerate(dict.fromkeys(lot.warehouse for lot in lots))}
        self.warehouse: Wholes = np.array([names[lot.warehouse] for lot in lots], np.int64)
        self._lengths = np.array([len(pool) for pool in self.pools], np.int64)
        self._members = np.array([lot for pool in self.pools for lot in pool], np.int64)
        self._owner = np.repeat(np.arange(len(self.pools)), self._lengths)
        self._keys = np.append(
            self._owner * (len(lots) + 1) + self._members, np.iinfo(np.int64).max
        )
        """A sorted key for each pool and lot of it, and one beyond."""

    @property
    def pairs(self) -> int:
        """How many pairs of a line and a lot are allowed."""
        return int(self._lengths[self.pool].sum())

    def by_line(self, by_lot: Wholes) -> Wholes:
        """For each line, the total over its pool."""
        return totals(by_lot[self._members], self._owner, len(self.pools))[self.pool]

    def arcs(self) -> tuple[Wholes, Wholes]:
        """The line and the lot of every pair that is allowed, sorted by both."""
        lengths, first = self._lengths[self.pool], np.cumsum(self._lengths) - self._lengths
        line = np.repeat(np.arange(len(lengths)), lengths)
        member = np.repeat(first[self.pool] - (np.cumsum(lengths) - lengths), lengths)
        member += np.arange(len(line))
        return line, self._members[member]

    def allows(self, line: Wholes, lot: Wholes) -> NDArray[np.bool_]:
        """For each pair of a line and a lot, whether the one may draw on the other."""
        keys = self.pool[line] * (len(self._lots) + 1) + lot
        allowed: NDArray[np.bool_] = self._keys[np.searchsorted(self._keys, keys)] == keys
        return allowed

    def used(self, plan: Draws) -> Wholes:
        named = plan.lot != NO_LOT
        return totals(plan.units[named], plan.lot[named], len(self._lots))

    def supply(self, plan: Draws, least: Wholes, splits_cost: bool) -> Supply:
        left, drawn = self.available - self.used(plan), defaultdict(list)
        visited = defaultdict(set)
        order, warehouse = self._lines.order.tolist(), self.warehouse.tolist()
        for line, lot, units in zip(*(column.tolist() for column in plan)):
            if units > 0 and lot != NO_LOT:
                drawn[lot].append((line, units))
                visited[order[line]].add(warehouse[lot])

        def takers(pool: int) -> tuple[list[tuple[int, int]], int]:
            took: dict[int, int] = {}
            for lot in self.pools[pool]:
                for line, units in drawn[lot]:
                    took[line] = took.get(line, 0) + units
            return sorted(took.items(), key=itemgetter(1), reverse=True)[: NAMED + 1], len(took)

        @cache
        def left_by_warehouse(pool: int) -> Counter[int]:
            stock = Counter[int]()
            for lot in self.pools[pool]:
                stock[warehouse[lot]] += int(left[lot])
            return stock

        def would_split(line: int) -> bool:
            if not (splits_cost and order[line] in visited):
                return False
            stock = left_by_warehouse(int(self.pool[line]))
            return bool(sum(stock[place] for place in visited[order[line]]) < least[line])

        words, product = cache(self._out_of_reach), self._lines.product.tolist()
        return Supply(
            self.pool,
            self.by_line(self.available),
            self.by_line(np.maximum(left, 0)),
            least,
            takers,
            lambda line: words(product[line], Terms(*self._terms[line][:2])),
            would_split,
        )

    def _out_of_reach(self, product: int, terms: Terms) -> str:
        units, places = Counter[str](), dict[str, None]()
        for lot in (self._lots[at] for at in self.of_product[product]):
            if lot.available and (rule := obstacle(lot, terms)):
                units[rule] += lot.available
                places |= {lot.warehouse or "no warehouse": None} if rule == "warehouse" else {}
        words = {
            "expires": f"expired by {terms.day}",
            "arrives": f"arriving after {terms.day}",
            "warehouse": f"elsewhere, in {listed(places, NAMED)}",
        }
        return "".join(f"; {units[rule]:,} {why}" for rule, why in words.items() if units[rule])
