"""Which lots each line may draw on, and why not on the others."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache

import numpy as np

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

    def by_line(self, by_lot: Wholes) -> Wholes:
        """For each line, the total over its pool."""
        owner = np.repeat(np.arange(len(self.pools)), self._lengths)
        return totals(by_lot[self._members], owner, len(self.pools))[self.pool]

    def arcs(self) -> tuple[Wholes, Wholes]:
        """The line and the lot of every pair that is allowed, sorted by both."""
        lengths, first = self._lengths[self.pool], np.cumsum(self._lengths) - self._lengths
        line = np.repeat(np.arange(len(lengths)), lengths)
        within = np.arange(len(line)) - (np.cumsum(lengths) - lengths)[line]
        return line, self._members[first[self.pool][line] + within]

    def used(self, plan: Draws) -> Wholes:
        named = plan.lot != NO_LOT
        return totals(plan.units[named], plan.lot[named], len(self._lots))

    def supply(self, plan: Draws, least: Wholes, splits_cost: bool) -> Supply:
        left, drawn, visited = self.available - self.used(plan), defaultdict(list), set()
        order, warehouse = self._lines.order.tolist(), self.warehouse.tolist()
        for line, lot, units in zip(*(column.tolist() for column in plan)):
            if units > 0 and lot != NO_LOT:
                drawn[lot].append((line, units))
                visited.add((order[line], warehouse[lot]))
        begun = {order for order, _ in visited}

        def takers(pool: int) -> tuple[list[tuple[int, int]], int]:
            took: dict[int, int] = {}
            for lot in self.pools[pool]:
                for line, units in drawn[lot]:
                    took[line] = took.get(line, 0) + units
            return sorted(took.items(), key=lambda pair: -pair[1])[: NAMED + 1], len(took)

        def would_split(line: int) -> bool:
            own = (n for n in self.pools[self.pool[line]] if (order[line], warehouse[n]) in visited)
            near = sum(left[lot] for lot in own)
            return splits_cost and order[line] in begun and bool(near < least[line])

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
