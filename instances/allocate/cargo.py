"""Turns what an allocation ships today into one truck-loading (`load`) instance per warehouse."""

from collections import Counter, defaultdict
from typing import NamedTuple

from instances.allocate.records import Depot, Lot
from instances.allocate.rules import UNDATED, OrderBook
from instances.core.arrays import Wholes
from instances.core.errors import Fault, InputError
from instances.core.numbers import Exact
from instances.load.rules import Item, Load, Truck

UNNAMED = "warehouse"
"""The name used when the stock table names no warehouse."""


class Pick(NamedTuple):
    order: str
    client: str
    product: str
    lot: Lot
    units: int


class Cargo(NamedTuple):
    picks: list[Pick]
    load: Load
    lines: list[Pick]
    """For each item of `load`, a pick that identifies the item's order and product."""


def cargo_of(book: OrderBook, plan: Wholes) -> dict[str, Cargo]:
    """Each warehouse's cargo for today. Raises InputError if a product's weight, volume or other
    dimension is missing or inconsistent."""
    depot, picks = book.background.depot, defaultdict(list)
    assert depot
    today = ships_today(book)
    for at, source, units in zip(*(column.tolist() for column in book.draws(plan))):
        if units and today[at]:
            order, product = book.orders[book.lines[at].order], book.stock[book.lines[at].product]
            lot = book.access.lots[source]
            pick = Pick(order.name, order.client, product.product, lot, units)
            picks[lot.warehouse or UNNAMED].append(pick)
    sizes = (depot.products[pick.product] for own in picks.values() for pick in own)
    if faults := dict.fromkeys(size for size in sizes if isinstance(size, Fault)):
        raise InputError(*faults)
    return {name: _cargo(depot, name, picks[name]) for name in sorted(picks)}


def ships_today(book: OrderBook) -> list[bool]:
    """By line: whether it is due by today, or has no due date."""
    return ((book.line_due <= book.today.toordinal()) | (book.line_due == UNDATED)).tolist()


def _cargo(depot: Depot, warehouse: str, picks: list[Pick]) -> Cargo:
    trucks = _trucks_at(depot, warehouse)
    units, lines = Counter[tuple[str, str]](), {}
    totals: dict[str, list[Exact]] = defaultdict(lambda: [0] * len(depot.sizes))
    sizes = {name: own for name, own in depot.products.items() if not isinstance(own, Fault)}
    for pick in picks:
        units[pick.order, pick.product] += pick.units
        lines[pick.order, pick.product] = pick
        totals[pick.order] = [
            t + pick.units * s for t, s in zip(totals[pick.order], sizes[pick.product])
        ]
    whole = {
        order
        for order, total in totals.items()
        if any(t.count and all(n <= room for n, room in zip(total, t.capacity)) for t in trucks)
    }
    items = tuple(
        Item(f"{order}: {product}", 0, count, sizes[product], order if order in whole else None)
        for (order, product), count in units.items()
    )
    return Cargo(picks, Load(depot.sizes, items, trucks, "trucks"), list(lines.values()))


def _trucks_at(depot: Depot, warehouse: str) -> tuple[Truck, ...]:
    """The truck types at a warehouse. A row naming the warehouse overrides a row naming none."""
    general = {truck.name: truck for place, truck in depot.trucks if place is None}
    own = {truck.name: truck for place, truck in depot.trucks if place == warehouse}
    none = Truck("truck", 0, 1, (0,) * len(depot.sizes))
    return tuple((general | own).values()) or (none,)
