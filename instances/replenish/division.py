"""Divide a scarce product among stores: in proportion to need, or lowest stock cover first."""

import heapq
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from instances.core.arrays import Wholes
from instances.core.numbers import Exact, in_proportion
from instances.replenish.records import Need
from instances.replenish.rules import Week


class Shares(NamedTuple):
    """The units allotted to each store-product pair, and the range that still counts as fair."""

    units: Wholes
    low: Wholes
    high: Wholes


class Shelf(NamedTuple):
    """The stock and demand of one product at one store. Its *cover* is stock / demand."""

    stock: Exact
    demand: Exact

    @classmethod
    def of(cls, need: Need) -> "Shelf":
        """With no demand, stock / demand is made tiny if the store owes units, and else huge."""
        if need.demand:
            return cls(need.stock, need.demand)
        return cls(need.stock + Fraction(1, 10**15), Fraction(1, 10**30))

    def cover(self, units: int) -> Fraction:
        return Fraction(self.stock + units) / self.demand


def divide(week: Week, places: Wholes, room: Wholes, stock: int) -> Shares:
    """Divide one product's `stock` among the store-product pairs `places`, up to `room` units each.

    Shares are computed in lots: single units, or boxes under `whole_boxes`. A tie for the last lot
    goes to a store where that lot needs no new box.
    """
    needs, by_cover = week.columns, week.settings.share == "cover"
    lot = int(needs.multiple[places[0]])
    full, rest = np.divmod(room, lot)
    count = min(stock // lot, int(full.sum()) + int(np.count_nonzero(rest)))
    shelves = [Shelf.of(week.needs[at]) for at in places.tolist()] if by_cover else []
    remainders: Sequence[Exact] = [0] * len(places)
    if count > full.sum():
        # To minimise the shortage, the last boxes go to the needs with the largest remainders.
        served = (
            map(Shelf.cover, shelves, (full * lot).tolist())
            if by_cover
            else map(Fraction, (full * lot).tolist(), np.maximum(needs.need[places], 1).tolist())
        )
        ranks = list(zip((-rest).tolist(), served))
        last = sorted(ranks)[count - int(full.sum()) - 1]
        low, high = full + [rank < last for rank in ranks], full + [rank <= last for rank in ranks]
    elif by_cover:
        low, high = _lowest_cover_first(shelves, full.tolist(), lot, count)
    else:
        exact = in_proportion(count, needs.need[places].tolist(), full.tolist())
        low, high = (np.array(list(map(to, exact)), np.int64) for to in (math.floor, math.ceil))
        remainders = [share % 1 for share in exact]
    units, box = low * lot, needs.box[places]
    new_boxes = ((needs.stock[places] + units) % box == 0) * 2 + (units % box == 0)
    if week.settings.whole_boxes:
        new_boxes[:] = 0
    tied = np.flatnonzero(high > low).tolist()
    order = sorted(tied, key=lambda at: (new_boxes[at], -remainders[at]))
    units[order[: count - int(low.sum())]] += lot
    return Shares(units, low * lot, high * lot)


def _lowest_cover_first(
    shelves: Sequence[Shelf], most: Sequence[int], lot: int, count: int
) -> tuple[Wholes, Wholes]:
    """Give out `count` lots, one at a time, to the store with the lowest stock / demand. Returns
    each store's minimum and maximum number of lots over all ways of breaking ties."""

    def lots_to_reach(level: Fraction) -> list[int]:
        wanted = (math.ceil((level * each.demand - each.stock) / lot) for each in shelves)
        return [max(0, min(lots, limit)) for lots, limit in zip(wanted, most)]

    if not count:
        return np.zeros(len(most), np.int64), np.zeros(len(most), np.int64)
    # Rounding up to the common cover uses too many lots. Take them back from the highest covers.
    lots = lots_to_reach(_water_level(shelves, most, lot, count))
    heap = [(-shelves[at].cover((n - 1) * lot), at) for at, n in enumerate(lots) if n]
    heapq.heapify(heap)
    for _ in range(sum(lots) - count):
        at = heapq.heappop(heap)[1]
        lots[at] -= 1
        if lots[at]:
            heapq.heappush(heap, (-shelves[at].cover((lots[at] - 1) * lot), at))
    last = -heap[0][0]
    low = lots_to_reach(last)
    tied = [n < top and each.cover(n * lot) == last for each, n, top in zip(shelves, low, most)]
    return np.array(low, np.int64), np.array(low, np.int64) + tied


def _water_level(shelves: Sequence[Shelf], most: Sequence[int], lot: int, count: int) -> Fraction:
    """Water filling: the level of stock / demand reached by pouring in `count` divisible lots."""
    changes = sorted(
        change
        for each, lots in zip(shelves, most)
        for change in ((each.cover(0), each.demand), (each.cover(lots * lot), -each.demand))
    )
    level, rate, left = changes[0][0], Fraction(), Fraction(count * lot)
    for at, more in changes:
        if (at - level) * rate >= left:
            break
        level, rate, left = at, rate + more, left - (at - level) * rate
    return level + left / rate
