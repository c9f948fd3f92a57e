"""Computes the column `promised`: the day when incoming stock could complete an unfilled line."""

import datetime
import math
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from instances.allocate.lots.access import Access, obstacle, without_amounts
from instances.allocate.records import Draws, Terms
from instances.core.arrays import Wholes, totals


def promised_days(
    access: Access, draws: Draws, due: Wholes, ship_complete: NDArray[np.bool_]
) -> dict[int, datetime.date]:
    """The day on which each unfilled line could be completed from leftover stock. Lines reserve
    that stock by weight, then due date. All lines of a ship-complete order get the same day."""
    lines, leftover, days = access.lines, _Leftover(access, draws), dict[int, datetime.date]()
    ranking = np.lexsort((due, -lines.level))
    together: dict[tuple[int, int | None], list[int]] = {}
    order, complete = lines.order.tolist(), ship_complete[lines.order].tolist()
    for line in ranking.tolist():
        if leftover.rest[line] > 0:
            together.setdefault((order[line], None if complete[line] else line), []).append(line)
    for group in together.values():
        if day := leftover.reserve(group):
            days |= dict.fromkeys(group, day)
    return days


class _Leftover:
    """The stock that a plan leaves, less what is reserved for promises."""

    def __init__(self, access: Access, draws: Draws) -> None:
        lines, self._lots, self._terms = access.lines, access.lots, access.terms
        unshipped = lines.quantity - totals(draws.units, draws.line, len(lines.quantity))
        self.rest: list[int] = (unshipped // lines.pack * lines.pack).tolist()
        """The units that each line still lacks, rounded down to whole packs."""
        self._product: list[int] = lines.product.tolist()
        self._left: list[int] = (access.available - access.used(draws)).tolist()
        self._stocked = [[lot for lot in own if self._left[lot] > 0] for own in access.of_product]
        self._spare = [sum(self._left[lot] for lot in own) for own in self._stocked]
        self._refused: dict[tuple[int, Terms], int] = {}
        """By product and terms: the smallest quantity for which no day could be promised."""

    def reserve(self, group: list[int]) -> datetime.date | None:
        """Reserve the lines' missing units on the first feasible arrival day, and return it."""
        if any(self.rest[line] > self._spare[self._product[line]] for line in group):
            return None
        kind = self._product[group[0]], without_amounts(self._terms[group[0]])
        if len(group) == 1 and self.rest[group[0]] >= self._refused.get(kind, math.inf):
            return None
        products = {self._product[line] for line in group}
        arrivals = {self._lots[lot].arrives for each in products for lot in self._stocked[each]}
        first = max(self._terms[line].day for line in group)
        for day in sorted(day for day in arrivals if day and day > first):
            if taken := self._take(group, day):
                for lot, units in taken.items():
                    self._left[lot] -= units
                    self._spare[self._lots[lot].product] -= units
                for each in products:
                    self._stocked[each] = [lot for lot in self._stocked[each] if self._left[lot]]
                return day
        if len(group) == 1:
            self._refused[kind] = self.rest[group[0]]
        return None

    def _take(self, group: list[int], day: datetime.date) -> Counter[int] | None:
        """The units to take from each lot to fill these lines on `day`. None if there is too little
        stock, or if no lot that they may use arrives on that day."""
        taken, arriving = Counter[int](), False
        for line in group:
            then, rest = self._terms[line]._replace(day=day), self.rest[line]
            for lot in self._stocked[self._product[line]]:
                if not obstacle(self._lots[lot], then):
                    arriving |= self._lots[lot].arrives == day
                    if rest:
                        units = min(rest, self._left[lot] - taken[lot])
                        taken[lot] += units
                        rest -= units
            if rest:
                return None
        return taken if arriving else None
