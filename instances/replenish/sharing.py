"""The fallback plan's first two aims: the fewest units short, and short stock shared fairly."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, Literal

import numpy as np

from instances.arrays import Wholes, totals
from instances.numbers import Exact, in_proportion
from instances.replenish.rules import NO_LIMIT, Shipments, SoftCapacityWeek, Week, boxes_for
from instances.rules import Verdict, Violation, recast


@dataclass(frozen=True)
class Shares:
    """By need: the units allotted, and the range `low` to `high` that still counts as fair."""

    units: Wholes
    low: Wholes
    high: Wholes


def attainable_needs(week: Week) -> Wholes:
    """Each need, capped by its max_ship and by its store's delivery limits, as if it were the
    store's only need."""
    needs = week.columns
    most_boxes, most_units = _store_limits(week)
    most = np.minimum(np.minimum(needs.need, needs.max_ship), most_units[needs.store])
    boxes = np.minimum(boxes_for(most, needs.box), most_boxes[needs.store])
    return np.minimum(most, boxes * needs.box)


def fair_shares(week: Week) -> Shares:
    """Share each short product's stock in proportion to need; other products get their attainable
    needs. This ignores that a store's products together may exceed its delivery limits."""
    units = attainable_needs(week)
    most = np.where(units < week.columns.need, units, week.columns.max_ship)
    shares = Shares(units.copy(), units.copy(), most)
    for product in _short_products(week):
        places = np.flatnonzero(week.columns.product == product)
        _divide(week, shares, places, units[places], week.products[product].stock)
    return shares


def reshared(week: Week, units: Wholes) -> Shares:
    """Redistribute each short product's total in `units` as fairly as the stores' limits allow."""
    needs, most = week.columns, attainable_needs(week)
    most_boxes, most_units = _store_limits(week)
    shares = Shares(units.copy(), np.zeros_like(units), needs.max_ship.copy())
    for product in _short_products(week):
        places = np.flatnonzero(needs.product == product)
        tally, store = week.tally(Shipments(shares.units)), needs.store[places]
        own, box = shares.units[places], needs.box[places]
        boxes = boxes_for(own, box) + (most_boxes - tally.boxes)[store]
        room = np.minimum(most[places], own + (most_units - tally.units)[store])
        room = np.minimum(room, np.minimum(boxes, boxes_for(room, box)) * box)
        _divide(week, shares, places, room, int(own.sum()))
    return shares


def within_store_limits(week: Week, units: Wholes) -> Wholes:
    """Cut each delivery to its store's limits, dropping the emptiest boxes first. A second pass
    offers the freed stock to needs that are still short."""
    needs, most = week.columns, attainable_needs(week)
    most_boxes, most_units = (limits.tolist() for limits in _store_limits(week))
    first = np.searchsorted(needs.store, np.arange(len(week.stores) + 1))
    units = units.copy()
    stock = np.array([product.stock for product in week.products], dtype=np.int64)
    for offer_spare in (False, True):
        spare = stock - totals(units, needs.product, len(stock))
        for store, span in enumerate(map(slice, first, first[1:])):
            product = needs.product[span]
            wanted = np.minimum(most[span], units[span] + offer_spare * spare[product])
            got = _fullest_boxes(wanted, needs.box[span], most_boxes[store], most_units[store])
            spare[product] -= got - units[span]
            units[span] = got
    return units


def most_served(week: Week) -> int:
    """An upper bound on the units that can go towards needs: the smaller of what the stock allows
    and what the stores' delivery limits allow."""
    needs, most = week.columns, attainable_needs(week)
    most_boxes, most_units = (limits.tolist() for limits in _store_limits(week))
    first = np.searchsorted(needs.store, np.arange(len(week.stores) + 1))
    by_store = sum(
        int(_fullest_boxes(most[span], needs.box[span], most_boxes[s], most_units[s]).sum())
        for s, span in enumerate(map(slice, first, first[1:]))
    )
    wanted = totals(most, needs.product, len(week.products)).tolist()
    return min(by_store, sum(min(n, each.stock) for n, each in zip(wanted, week.products)))


def _fullest_boxes(wanted: Wholes, box: Wholes, boxes: int, units: int) -> Wholes:
    """The part of one store's `wanted` units that fits in a delivery of at most `boxes` boxes and
    `units` units, taking the fullest boxes first."""
    if boxes_for(wanted, box).sum() <= boxes and wanted.sum() <= units:
        return wanted
    got = np.zeros_like(wanted)
    full, rest = np.divmod(wanted, box)
    lots = [*zip(box.tolist(), full.tolist()), *((size, 1) for size in rest.tolist())]
    for at in sorted(range(len(lots)), key=lambda at: -lots[at][0]):
        count = min(lots[at][1], boxes)
        taken = min(count * lots[at][0], units)
        got[at % len(wanted)] += taken
        boxes, units = boxes - count, units - taken
    return got


def _divide(week: Week, shares: Shares, places: Wholes, room: Wholes, stock: int) -> None:
    """Divide `stock` among the needs `places` in proportion to need, each up to its `room`, and
    write the result to `shares`.

    Shares are rounded down. The remaining units go first to needs for which one more unit opens no
    new box, and then by largest remainder.
    """
    needs = week.columns
    exact = in_proportion(stock, needs.need[places].tolist(), room.tolist())
    low, high = (
        np.array(list(map(rounding, exact)), np.int64) for rounding in (math.floor, math.ceil)
    )
    box = needs.box[places]
    new_boxes = ((needs.stock[places] + low) % box == 0) * 2 + (low % box == 0)
    order = sorted(np.flatnonzero(high > low), key=lambda at: (new_boxes[at], -(exact[at] % 1)))
    units = low.copy()
    units[order[: int(sum(exact, Fraction()) - int(low.sum()))]] += 1
    shares.units[places], shares.low[places], shares.high[places] = units, low, high


def _short_products(week: Week) -> list[int]:
    wanted = totals(attainable_needs(week), week.columns.product, len(week.products)).tolist()
    return [at for at, product in enumerate(week.products) if product.stock < wanted[at]]


def _store_limits(week: Week) -> Wholes:
    """Two rows, max_boxes and max_units, by store."""
    limits = [
        [NO_LIMIT if n is None else n for n in (store.max_boxes, store.max_units)]
        for store in week.stores
    ]
    return np.array(limits, np.int64).reshape(-1, 2).T


def with_needs(week: Week, least: Wholes, most: Wholes) -> SoftCapacityWeek:
    """The week with no demand, soft capacities, and shipments between `least` and `most`."""
    needs = (
        need._replace(demand=0, min_ship=low, max_ship=high)
        for need, low, high in zip(week.needs, least.tolist(), most.tolist())
    )
    return recast(week, SoftCapacityWeek, needs=tuple(needs))


@dataclass(frozen=True, eq=False)
class Aim:
    """One stage of the fallback plan's lexicographic objective. Earlier aims are held at the values
    that they reached."""

    what: Literal["short", "unfair", "cost"]
    """What to minimise: units short of need, units short of `fair.low`, or cost."""
    limits: SoftCapacityWeek
    """The week with its hard limits only. For `cost`, short products are held to their shares."""
    need: Wholes
    served: int = 0
    """The least number of units that must go towards needs."""
    fair: Shares | None = None

    maximise: ClassVar[bool] = False

    @property
    def step(self) -> Exact:
        return self.limits.step if self.what == "cost" else 1

    def check(self, plan: Shipments) -> Verdict:
        verdict, served = self.limits.check(plan), int(np.minimum(plan.units, self.need).sum())
        violations = list(verdict.violations)
        if served < self.served:
            violations.append(
                Violation("short", "more is short than need be", self.served - served)
            )
        if self.what == "short":
            return Verdict(int(self.need.sum()) - served, violations)
        if self.fair is None:
            return Verdict(verdict.objective, violations)
        return Verdict(int(np.maximum(self.fair.low - plan.units, 0).sum()), violations)
