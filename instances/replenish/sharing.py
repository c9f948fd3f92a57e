"""The fallback plan's first two objectives: minimise the shortage, then share stock fairly."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from instances.core.arrays import Reals, Wholes, totals
from instances.core.numbers import Exact
from instances.core.rules import Verdict, Violation, recast
from instances.replenish.division import Shares, Shelf, divide
from instances.replenish.records import Shipments, boxes_for
from instances.replenish.rules import SoftCapacityWeek, Week


def attainable_needs(week: Week) -> Wholes:
    """Each store-product pair's required units, capped by its max_ship and its store's delivery
    limits. Each product is capped on its own, and is not rounded up to whole boxes."""
    needs, (most_boxes, most_units) = week.columns, week.delivery_limits
    most = needs.rounded_down(np.minimum(needs.max_ship, most_units[needs.store]))
    most = np.minimum(needs.need, most)
    boxes = np.minimum(boxes_for(most, needs.box), most_boxes[needs.store])
    return np.minimum(most, boxes * needs.box)


def served(week: Week, units: Wholes) -> int:
    """The total units sent, counting each shipment only up to the amount that is required."""
    return int(np.minimum(units, week.columns.need).sum())


def fair_shares(week: Week) -> Shares:
    """Divide each scarce product's stock fairly. Other products are sent as needed, within the
    shipping limits. One store's shares may together exceed its delivery limits."""
    needs, room = week.columns, attainable_needs(week)
    units = needs.rounded_up(room)
    shares = Shares(units, units.copy(), np.where(room < needs.need, units, needs.max_ship))
    for product in _short_products(week):
        places = np.flatnonzero(needs.product == product)
        _assign(shares, places, divide(week, places, room[places], week.products[product].stock))
    if week.settings.share == "cover":
        np.minimum(shares.low, _level_within_stores(week, shares.units), out=shares.low)
    return shares


def reshared(week: Week, units: Wholes, fair: Shares) -> Shares:
    """Redistribute each scarce product's total in `units` as fairly as the stores' limits allow.
    When sharing by stock cover, other products' shipments must stay >= min(`units`, `fair.low`)."""
    needs, most = week.columns, attainable_needs(week)
    most_boxes, most_units = week.delivery_limits
    kept = np.minimum(units, fair.low) if week.settings.share == "cover" else np.zeros_like(units)
    shares = Shares(units.copy(), kept, needs.max_ship.copy())
    for product in _short_products(week):
        places = np.flatnonzero(needs.product == product)
        tally, store = week.tally(Shipments(shares.units)), needs.store[places]
        own, box = shares.units[places], needs.box[places]
        boxes = boxes_for(own, box) + (most_boxes - tally.boxes)[store]
        room = own + (most_units - tally.units)[store]
        room = np.minimum(most[places], room - room % needs.multiple[places])
        room = np.minimum(room, np.minimum(boxes, boxes_for(room, box)) * box)
        _assign(shares, places, divide(week, places, room, int(own.sum())))
    return shares


def _assign(shares: Shares, places: Wholes, part: Shares) -> None:
    shares.units[places], shares.low[places], shares.high[places] = part.units, part.low, part.high


def _level_within_stores(week: Week, units: Wholes) -> Wholes:
    """Reduce `units` so that each store's products reach a common cover (stock / demand), the
    highest its delivery limits allow. Bisects on asinh(cover), as covers span many magnitudes."""
    needs, stores = week.columns, len(week.stores)
    stock, demand = np.array([Shelf.of(need) for need in week.needs], np.float64).reshape(-1, 2).T

    def raised(level: Reals) -> Wholes:
        wanted = np.ceil(np.sinh(level)[needs.store] * demand - stock).clip(0, units)
        return needs.rounded_up(wanted.astype(np.int64))

    low, high = np.full(stores, -120.0), np.full(stores, 120.0)
    for _ in range(50):
        tally = week.tally(Shipments(raised(middle := (low + high) / 2)))
        fits = ([tally.boxes, tally.units] <= week.delivery_limits).all(axis=0)
        low, high = np.where(fits, middle, low), np.where(fits, high, middle)
    return raised(low)


def within_store_limits(week: Week, units: Wholes) -> Wholes:
    """Cut each delivery to its store's limits, dropping the emptiest boxes first. A second pass
    offers the freed stock to the stores that are still short."""
    needs, most = week.columns, attainable_needs(week)
    most_boxes, most_units = week.delivery_limits.tolist()
    units = units.copy()
    stock = np.array([product.stock for product in week.products], dtype=np.int64)
    for offer_spare in (False, True):
        spare = stock - totals(units, needs.product, len(stock))
        for store, span in enumerate(_needs_by_store(week)):
            product, multiple = needs.product[span], needs.multiple[span]
            more = spare[product] - spare[product] % multiple if offer_spare else 0
            wanted = np.minimum(most[span], units[span] + more)
            limits = most_boxes[store], most_units[store]
            got = _fullest_boxes(wanted, needs.box[span], *limits, week.settings.whole_boxes)
            spare[product] -= got - units[span]
            units[span] = got
    return units


def most_served(week: Week, fair: Shares) -> int:
    """An upper bound on the required units that can be delivered. It is the smaller of what the
    stock allows (the total of the `fair` shares) and what the stores' delivery limits allow."""
    needs, most = week.columns, attainable_needs(week)
    most_boxes, most_units = week.delivery_limits.tolist()
    by_store = sum(
        int(_fullest_boxes(most[span], needs.box[span], most_boxes[s], most_units[s], False).sum())
        for s, span in enumerate(_needs_by_store(week))
    )
    return min(by_store, served(week, fair.units))


def _needs_by_store(week: Week) -> list[slice]:
    first = np.searchsorted(week.columns.store, np.arange(len(week.stores) + 1))
    return list(map(slice, first, first[1:]))


def _fullest_boxes(wanted: Wholes, box: Wholes, boxes: int, units: int, whole: bool) -> Wholes:
    """Choose one store's shipments, fullest boxes first, to deliver as many `wanted` units as
    possible within `boxes` boxes and `units` units. `whole` is the setting `whole_boxes`."""
    sent = boxes_for(wanted, box) * box if whole else wanted
    if boxes_for(sent, box).sum() <= boxes and sent.sum() <= units:
        return sent
    got = np.zeros_like(wanted)
    full, rest = np.divmod(wanted, box)
    lots = [*zip(box.tolist(), full.tolist()), *((size, int(size > 0)) for size in rest.tolist())]
    for at in sorted(range(len(lots)), key=lambda at: -lots[at][0]):
        (size, count), need = lots[at], at % len(wanted)
        if whole:
            size = int(box[need])
            count = min(count, units // size)
        count = min(count, boxes)
        taken = min(count * size, units)
        got[need] += taken
        boxes, units = boxes - count, units - taken
    return got


def _short_products(week: Week) -> list[int]:
    shipments = week.columns.rounded_up(attainable_needs(week))
    wanted = totals(shipments, week.columns.product, len(week.products)).tolist()
    return [at for at, product in enumerate(week.products) if product.stock < wanted[at]]


def with_needs(week: Week, least: Wholes, most: Wholes) -> SoftCapacityWeek:
    """Copy the week, with no demand, soft capacities, and shipment bounds `least` and `most`."""
    needs = (
        need._replace(demand=min(0, need.stock), min_ship=low, max_ship=high)
        for need, low, high in zip(week.needs, least.tolist(), most.tolist())
    )
    return recast(week, SoftCapacityWeek, needs=tuple(needs))


@dataclass(frozen=True, eq=False)
class Aim:
    """One stage of the fallback plan's lexicographic objective. Earlier aims are held at the values
    that they reached."""

    what: Literal["short", "unfair", "cost"]
    """What to minimise: the unmet units, the shortfall from the fair shares, or the cost."""
    limits: SoftCapacityWeek
    """The week with shipping limits but no demand. For `cost`, fair shares are limits too."""
    need: Wholes
    served: int = 0
    """A lower limit on the units delivered, counting each shipment only up to its `need`."""
    fair: Shares | None = None

    maximise: ClassVar[bool] = False

    @property
    def step(self) -> Exact:
        return self.limits.step if self.what == "cost" else 1

    def check(self, plan: Shipments) -> Verdict:
        verdict, served = self.limits.check(plan), int(np.minimum(plan.units, self.need).sum())
        violations = list(verdict.violations)
        if served < self.served:
            missing = self.served - served
            violations.append(Violation("short", "more is short than need be", missing))
        if self.what == "short":
            return Verdict(int(self.need.sum()) - served, violations)
        if self.fair is None:
            return Verdict(verdict.objective, violations)
        return Verdict(int(np.maximum(self.fair.low - plan.units, 0).sum()), violations)
