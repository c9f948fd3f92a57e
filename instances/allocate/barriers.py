"""Finds the limits and pins that keep a short line from shipping more."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from instances.allocate.limits import names_of
from instances.allocate.reasons import NAMED, Needs, Supply
from instances.allocate.rules import OrderBook
from instances.core.arrays import Wholes
from instances.core.errors import listed
from instances.core.rules import recast
from instances.limits.additions import Additions
from instances.limits.records import Limit, Limits
from instances.limits.rules import Limited

MOST_WAYS, WAYS_IN_ALL = 500, 50_000
"""The most ways to spread a shipment over lots that are tried, for one line and for a plan."""

Way = Sequence[tuple[int, int]]
"""Units to add to a plan, as (arc, units). An arc is a pair of a line and a lot it may draw on."""


@dataclass(frozen=True, repr=False, kw_only=True)
class _Explained(OrderBook):
    limits: Limits
    book: OrderBook

    def supply(self, plan: Wholes) -> Supply:
        barriers = _Barriers(self.book, self.limits, plan)
        return self.book.supply(plan)._replace(barred=barriers.barred)


def explained(instance: Limited[Wholes]) -> OrderBook:
    """The instance's order book, with reasons that also name its limits and pins."""
    if all(limit.role == "move" for limit in instance.limits.each):
        return cast(OrderBook, instance.base)
    return recast(instance.base, _Explained, limits=instance.limits, book=instance.base)


class _Barriers:
    def __init__(self, book: OrderBook, limits: Limits, plan: Wholes) -> None:
        self._book, self._limits, self._plan = book, limits, plan
        access, draws = book.access, book.draws(plan)
        lines, lots = access.arcs()
        short = book.shipped(plan) < book.columns.whole
        self._line, self._lot = lines[short[lines]], lots[short[lines]]
        self._first = np.searchsorted(self._line, np.arange(len(short) + 1)).tolist()
        self._lots, self._warehouse = self._lot.tolist(), access.warehouse[self._lot].tolist()
        self._available = access.available.tolist()
        self._left = np.maximum(access.available - access.used(draws), 0).tolist()
        self._visited = access.visited(draws)
        self._most_ways = int(np.clip(WAYS_IN_ALL // max(short.sum(), 1), 4, MOST_WAYS))

    @cached_property
    def _additions(self) -> Additions:
        names = names_of(self._book, self._line, self._lot)
        arcs = [dict(zip(names, row)) for row in zip(*names.values())]
        return Additions(self._limits, self._book.plan_rows(self._plan), arcs)

    def barred(self, needs: Needs, from_left: bool) -> str:
        """As for `Supply`. A limit is named only if every way that is tried meets an obstacle."""
        book, found, splits = self._book, dict[str, None](), False
        stock = self._left if from_left else self._available
        visited = self._visited.get(book.lines[needs[0][0]].order, set())
        for way in self._ways(needs, stock, visited):
            limits = self._additions.worsened(way)
            found |= dict.fromkeys(map(_breaking, limits))
            if not limits:
                places = visited | {self._warehouse[arc] for arc, _ in way}
                if not (from_left and book.split_cost and len(places) > max(len(visited), 1)):
                    return ""
                splits = True
        return listed(found, NAMED) + ", or split the order" * splits if found else ""

    def _ways(self, needs: Needs, stock: list[int], visited: set[int]) -> Iterator[Way]:
        """Ways to meet the needs from the stock, the most promising first."""

        def unpromising(arc: int) -> tuple[bool, bool, int]:
            place = self._warehouse[arc]
            return bool(self._additions.worsened([(arc, 1)])), place not in visited, place

        by_line = []
        for line, units in needs:
            arcs = [a for a in range(*self._first[line : line + 2]) if stock[self._lots[a]]]
            arcs = sorted(arcs, key=unpromising) if len(arcs) > 1 else arcs
            spreads = _spreads(arcs, [stock[self._lots[arc]] for arc in arcs], units)
            if len(needs) == 1:  # lazily, since the first way often settles it
                yield from itertools.islice(spreads, self._most_ways)
                return
            by_line.append(list(itertools.islice(spreads, self._most_ways)))
        for parts in itertools.islice(itertools.product(*by_line), self._most_ways):
            way, taken = [draw for part in parts for draw in part], Counter[int]()
            for arc, units in way:  # instalments may share lots
                taken[self._lots[arc]] += units
            if all(units <= stock[lot] for lot, units in taken.items()):
                yield way


def _spreads(arcs: Sequence[int], stock: Sequence[int], units: int) -> Iterator[Way]:
    """Each way to spread the units over the arcs, starting with the most on the first."""
    beyond = [*itertools.accumulate(reversed(stock), initial=0)][::-1]
    stack: list[tuple[Way, int, int]] = [((), 0, units)] if beyond[0] >= units else []
    while stack:
        way, at, rest = stack.pop()
        if not rest:
            yield way
            continue
        for taken in range(max(0, rest - beyond[at + 1]), min(stock[at], rest) + 1)[-MOST_WAYS:]:
            stack.append(((*way, (arcs[at], taken)) if taken else way, at + 1, rest - taken))


def _breaking(limit: Limit) -> str:
    if limit.role == "pin":
        return f"break the {limit.name}"
    return f"{'pay the penalty of' if limit.penalty else 'break'} limit '{limit.name}'"
