"""Which lots each order line may draw on, and which rule excludes each of the other lots."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from functools import cache
from itertools import combinations
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from instances.allocate.reasons import NAMED, Needs, Supply
from instances.allocate.records import NO_LOT, Columns, Draws, Lot, Terms
from instances.core.arrays import Wholes, totals
from instances.core.errors import InputError, counted, listed

MOST_PAIRS = 20_000_000


def obstacle(lot: Lot, terms: Terms) -> str | None:
    """The name of a rule that forbids a line with these terms to use the lot, or None."""
    if terms.warehouse is not None and lot.warehouse != terms.warehouse:
        return "warehouse"
    if terms.lot is not None and lot.lot != terms.lot:
        return "lot"
    if lot.expires and lot.expires < terms.day:
        return "expires"
    if lot.expires and (lot.expires - terms.day).days < terms.min_shelf_life:
        return "min_shelf_life"
    return "arrives" if lot.arrives and lot.arrives > terms.day else None


def breach(lot: Lot, terms: Terms, units: int) -> str:
    """Describe how a line breaks its terms by drawing on this lot, for a violation message."""
    needs = {
        "warehouse": f"from {terms.warehouse}",
        "lot": f"from lot {terms.lot}",
        "min_shelf_life": f"on {terms.day} with {counted(terms.min_shelf_life, 'day')} to keep",
    }
    rule = obstacle(lot, terms) or ""
    source = label(lot) or (" of no named lot" if rule == "lot" else " in no warehouse")
    return f"ships {needs.get(rule, f'on {terms.day}')}, and draws {units:,} that are{source}"


def without_amounts(terms: Terms) -> Terms:
    """The terms without `min_ship` and `committed`, which do not affect the choice of lots."""
    return Terms(terms.day, terms.warehouse, lot=terms.lot, min_shelf_life=terms.min_shelf_life)


def label(lot: Lot) -> str:
    """Describe a lot, as in ` in North, expiring 2026-03-05`. Empty if it has no such details."""
    parts = {
        "of lot": lot.lot,
        "in": lot.warehouse,
        "arriving": lot.arrives,
        "expiring": lot.expires,
    }
    return ",".join(f" {word} {part}" for word, part in parts.items() if part)


def _subsets(pools: Sequence[int]) -> list[tuple[int, ...]]:
    """Every subset but the empty one. Of over eight pools, only each alone and all together."""
    sizes = range(1, len(pools) + 1) if len(pools) <= 8 else (1, len(pools))
    return [subset for size in sizes for subset in combinations(pools, size)]


class Access:
    """The lots and the lines' terms as arrays. A *pool* is the set of lots that a line may draw on.
    Lots are sorted by product, then by expiry."""

    def __init__(
        self, lots: Sequence[Lot], terms: Sequence[Terms], lines: Columns, products: int
    ) -> None:
        self.lots, self.terms, self.lines = lots, terms, lines
        self.has_lots = any(map(label, lots))
        """Whether any lot has a batch, warehouse or date. If not, no product has two lots."""
        self.of_product: list[list[int]] = [[] for _ in range(products)]
        for at, lot in enumerate(lots):
            self.of_product[lot.product].append(at)
        self.pools, self.pool = self._find_pools()
        """`pools` lists the lots of each distinct pool. `pool` is each line's index into it."""
        self.available: Wholes = np.array([lot.available for lot in lots], np.int64)
        names = {name: at for at, name in enumerate(dict.fromkeys(lot.warehouse for lot in lots))}
        self.warehouse: Wholes = np.array([names[lot.warehouse] for lot in lots], np.int64)
        self.min_ship, self.committed = np.zeros_like(lines.pack), np.zeros_like(lines.pack)
        if terms:
            self.min_ship[:] = [each.min_ship for each in terms]
            self.committed[:] = [each.committed for each in terms]
        self.least: Wholes = np.maximum(-(-self.min_ship // lines.pack), 1) * lines.pack
        """Each line's smallest positive shipment: its minimum, rounded up to whole packs."""
        self._lengths = np.array([len(pool) for pool in self.pools], np.int64)
        self._members = np.array([lot for pool in self.pools for lot in pool], np.int64)
        self._owner = np.repeat(np.arange(len(self.pools)), self._lengths)
        self._keys = np.append(
            self._owner * (len(lots) + 1) + self._members, np.iinfo(np.int64).max
        )
        """All (pool, lot) pairs, encoded as sorted integers for binary search, plus a sentinel."""

    def _find_pools(self) -> tuple[list[tuple[int, ...]], Wholes]:
        if not self.terms:
            return [tuple(own) for own in self.of_product], self.lines.product
        products = self.lines.product.tolist()
        if sum(len(self.of_product[product]) for product in products) > MOST_PAIRS:
            raise InputError(
                f"there are over {MOST_PAIRS:,} pairs of a line and a lot; set a horizon"
            )
        positions: dict[tuple[int, ...], int] = {}

        @cache
        def position(product: int, terms: Terms) -> int:
            pool = [at for at in self.of_product[product] if not obstacle(self.lots[at], terms)]
            return positions.setdefault(tuple(pool), len(positions))

        by_line = list(map(position, products, map(without_amounts, self.terms)))
        return list(positions), np.array(by_line, np.int64)

    @property
    def pairs(self) -> int:
        """The number of (line, lot) pairs in which the line may draw on the lot."""
        return int(self._lengths[self.pool].sum())

    def by_line(self, by_lot: Wholes) -> Wholes:
        """For each line, the sum of `by_lot` over the lots that the line may draw on."""
        return totals(by_lot[self._members], self._owner, len(self.pools))[self.pool]

    def by_lot(self, by_line: Wholes) -> Wholes:
        """For each lot, the sum of `by_line` over the lines that may draw on the lot."""
        by_pool = totals(by_line, self.pool, len(self.pools))
        return totals(by_pool[self._owner], self._members, len(self.lots))

    def arcs(self) -> tuple[Wholes, Wholes]:
        """The allowed (line, lot) pairs as two arrays, sorted by line and then by lot."""
        lengths, first = self._lengths[self.pool], np.cumsum(self._lengths) - self._lengths
        line = np.repeat(np.arange(len(lengths)), lengths)
        member = np.repeat(first[self.pool] - (np.cumsum(lengths) - lengths), lengths)
        member += np.arange(len(line))
        return line, self._members[member]

    def forbids(self, draws: Draws) -> NDArray[np.bool_]:
        """For each draw, whether it takes units from a lot outside its line's pool."""
        if not self.has_lots:
            return (draws.lot == NO_LOT) & (draws.units != 0)
        keys = self.pool[draws.line] * (len(self.lots) + 1) + draws.lot
        outside: NDArray[np.bool_] = self._keys[np.searchsorted(self._keys, keys)] != keys
        return (outside & (draws.units != 0)) | (draws.units < 0)

    def used(self, draws: Draws) -> Wholes:
        named = draws.lot != NO_LOT
        return totals(draws.units[named], draws.lot[named], len(self.lots))

    def splits(self, draws: Draws) -> int:
        """Count the warehouses that each order uses beyond its first, and return the total."""
        named = (draws.units > 0) & (draws.lot != NO_LOT)
        order = self.lines.order[draws.line[named]]
        visits = order * len(self.lots) + self.warehouse[draws.lot[named]]
        return len(set(visits.tolist())) - len(set(order.tolist()))

    def visited(self, draws: Draws) -> dict[int, set[int]]:
        """The warehouses that each order draws on, for the orders that ship anything."""
        named, places = (draws.units > 0) & (draws.lot != NO_LOT), dict[int, set[int]]()
        orders, lots = self.lines.order[draws.line[named]], draws.lot[named]
        for order, warehouse in zip(orders.tolist(), self.warehouse[lots].tolist()):
            places.setdefault(order, set()).add(warehouse)
        return places

    def supply(self, draws: Draws, splits_cost: bool) -> Supply:
        left = self.available - self.used(draws)
        by_lot = np.flatnonzero((draws.units > 0) & (draws.lot != NO_LOT))
        by_lot = by_lot[np.argsort(draws.lot[by_lot], kind="stable")]
        first = np.searchsorted(draws.lot[by_lot], np.arange(len(self.lots) + 1)).tolist()
        lines, units = draws.line[by_lot].tolist(), draws.units[by_lot].tolist()
        order, product = self.lines.order.tolist(), self.lines.product.tolist()
        pool_of, warehouse = self.pool.tolist(), self.warehouse.tolist()
        visited, spare = self.visited(draws) if splits_cost else {}, np.maximum(left, 0).tolist()

        def takers(pool: int) -> tuple[list[tuple[int, int]], int]:
            took: dict[int, int] = {}
            for lot in self.pools[pool]:
                for at in range(first[lot], first[lot + 1]):
                    took[lines[at]] = took.get(lines[at], 0) + units[at]
            return sorted(took.items(), key=itemgetter(1), reverse=True)[: NAMED + 1], len(took)

        @cache
        def left_by_warehouse(pools: tuple[int, ...]) -> Counter[int]:
            stock = Counter[int]()
            for lot in {lot for pool in pools for lot in self.pools[pool]}:
                stock[warehouse[lot]] += spare[lot]
            return stock

        def fits(needs: Needs, places: Collection[int] | None = None) -> bool:
            """Hall's condition: no set of a product's pools is asked for more than it has left."""
            by_product = defaultdict[int, Counter[int]](Counter)
            for line, wanted in needs:
                by_product[product[line]][pool_of[line]] += wanted
            return all(
                sum(asked[pool] for pool in pools)
                <= sum(
                    n for at, n in left_by_warehouse(pools).items() if not places or at in places
                )
                for asked in by_product.values()
                for pools in _subsets(list(asked))
            )

        def would_split(needs: Needs) -> bool:
            if not splits_cost:
                return False
            line = needs[0][0]
            if order[line] in visited:
                return not fits(needs, visited[order[line]])
            return not any(fits(needs, [place]) for place in left_by_warehouse((pool_of[line],)))

        words = cache(self._out_of_reach)

        def out_of_reach(line: int) -> str:
            return words(product[line], without_amounts(self.terms[line])) if self.terms else ""

        available, rest = self.by_line(self.available), self.by_line(np.maximum(left, 0))
        return Supply(
            self.pool, available, rest, self.least, takers, out_of_reach, fits, would_split
        )

    def _out_of_reach(self, product: int, terms: Terms) -> str:
        units, places = Counter[str](), dict[str, None]()
        for lot in (self.lots[at] for at in self.of_product[product]):
            if lot.available and (rule := obstacle(lot, terms)):
                units[rule] += lot.available
                if rule == "warehouse":
                    places[lot.warehouse or "no warehouse"] = None
        words = {
            "expires": f"expired by {terms.day}",
            "min_shelf_life": f"with under {counted(terms.min_shelf_life, 'day')} to keep",
            "lot": f"in lots other than {terms.lot}",
            "arrives": f"arriving after {terms.day}",
            "warehouse": f"elsewhere, in {listed(places, NAMED)}",
        }
        return "".join(f"; {units[rule]:,} {why}" for rule, why in words.items() if units[rule])
