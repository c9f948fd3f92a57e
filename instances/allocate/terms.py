"""Builds the lots and each line's shipping terms from the rows of `stock` and `orders`."""

import dataclasses
import datetime
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from instances.allocate.lots.plans import NAMES
from instances.allocate.records import Lot, Terms
from instances.allocate.rules import UNDATED, OrderBook
from instances.core.errors import Fault, InputError, nearest, warn
from instances.core.numbers import Exact
from instances.core.schema import Rows, other_row

MOST_WARNINGS = 5


class Instalment(NamedTuple):
    day: datetime.date
    lot: str = ""
    min_shelf_life: int = 0


def with_instalments(orders: Rows, stock: Rows, key: str, today: datetime.date) -> Rows:
    """Add the column `instalment`: each row's shipping day, lot and shelf life, where these limit
    its stock. Rows that differ in it become separate lines. `key` is the column of order names."""
    expiring = {product for product, day in zip(stock["product"], stock["expires"]) if day}
    dated = expiring | {product for product, day in zip(stock["product"], stock["arrives"]) if day}
    has_batches = any(stock["lot"])
    if any(orders["lot"]) and not has_batches:
        warn(Fault("is ignored, as no row of the stock names a lot", orders.source, column="lot"))
    if any(orders["min_shelf_life"]) and not expiring:
        cause = "is ignored, as no row of the stock has a date in 'expires'"
        warn(Fault(cause, orders.source, column="min_shelf_life"))
    instalments = [Instalment(today)] * len(orders)
    committed = orders["committed"]
    if dated or has_batches:
        columns = (orders[name] for name in ("product", "due", "lot", "min_shelf_life"))
        instalments = [
            Instalment(
                max(due, today) if due and product in dated else today,
                lot if lot and has_batches else "",
                shelf_life if product in expiring else 0,
            )
            for product, due, lot, shelf_life in zip(*columns)
        ]
        committed = _spread_commitments(orders, key, instalments) if any(committed) else committed
    changed = {"instalment": instalments, "committed": committed}
    return dataclasses.replace(orders, columns={**orders.columns, **changed})


def _spread_commitments(orders: Rows, key: str, instalments: Sequence[Instalment]) -> list[int]:
    """If a row commits more units than its quantity, move the excess to other rows of the same
    order and product."""
    committed, quantity, groups = list(orders["committed"]), orders["quantity"], defaultdict(list)
    for at, pair in enumerate(zip(orders[key], orders["product"])):
        groups[pair].append(at)
    for own in groups.values():
        if len({instalments[at] for at in own}) > 1:
            excess = sum(max(0, committed[at] - quantity[at]) for at in own)
            for at in sorted(own, key=instalments.__getitem__):
                kept = min(committed[at], quantity[at])
                committed[at] = min(kept + excess, quantity[at])
                excess -= committed[at] - kept
    return committed


def with_lots(
    book: OrderBook, stock: Rows, orders: Rows, rows: Sequence[list[int]], split_cost: Exact
) -> OrderBook:
    """Add the lots and terms, if any, to the book. `rows` lists each line's rows in `orders`."""
    if not any(any(stock[name]) for name in NAMES):
        if any(orders["warehouse"]):
            cause = "is ignored, as no row of the stock names a warehouse"
            warn(Fault(cause, orders.source, column="warehouse"))
        if not any(orders["min_ship"]) and not any(orders["committed"]):
            return book
    lots = _lots(book, stock)
    warehouses = {lot.warehouse for lot in lots if lot.warehouse}
    _warn_of_unknown_warehouses(orders, warehouses)
    _warn_of_unknown_lots(orders, stock)
    if len({lot.warehouse for lot in lots}) < 2:
        split_cost = 0
    if split_cost and book.objective == "ratio":
        raise InputError("the paper's ratio has no split_cost; use objective=shortfall")
    terms, faults = [], list[Fault]()
    min_ship, committed = orders["min_ship"], orders["committed"]
    for line, own, due in zip(book.lines, rows, book.line_due.tolist()):
        whole, instalment = line.quantity // line.pack * line.pack, orders["instalment"][own[0]]
        terms.append(
            Terms(
                book.today if due == UNDATED else max(datetime.date.fromordinal(due), book.today),
                _warehouse(orders, own, faults) if warehouses else None,
                min(whole, max([min_ship[at] for at in own])),
                min(whole, sum([committed[at] for at in own])),
                instalment.lot or None,
                instalment.min_shelf_life,
            )
        )
    if faults:
        raise InputError(*faults)
    return dataclasses.replace(book, lots=lots, terms=tuple(terms), split_cost=split_cost)


def _lots(book: OrderBook, stock: Rows) -> tuple[Lot, ...]:
    position = {each.product: at for at, each in enumerate(book.stock)}
    names = (stock[name] for name in NAMES)
    lots = list(
        map(Lot, map(position.__getitem__, stock["product"]), map(int, stock["available"]), *names)
    )
    if faults := [
        stock.fault(at, "expires", f"{lot.expires} is before the lot arrives, on {lot.arrives}")
        for at, lot in enumerate(lots)
        if lot.arrives and lot.expires and lot.expires < lot.arrives
    ]:
        raise InputError(*faults)
    never, always = datetime.date.max, datetime.date.min
    lots.sort(
        key=lambda n: (
            n.product,
            n.expires or never,
            n.arrives or always,
            n.warehouse or "",
            n.lot or "",
        )
    )
    return tuple(lots)


def _warehouse(orders: Rows, own: list[int], faults: list[Fault]) -> str | None:
    """The warehouse that a line's rows name, if any. Adds to `faults` if they disagree."""
    column = orders["warehouse"]
    named = [at for at in own if column[at] is not None]
    for at in named:
        if column[at] != column[named[0]]:
            where = other_row(orders, named[0], at, "warehouse")
            cause = (
                f"this order's '{orders['product'][at]}' is from '{column[named[0]]}' in {where}"
            )
            faults.append(orders.fault(at, "warehouse", f"{cause}; give each its own order"))
    return column[named[0]] if named else None


def _warn_of_unknown_warehouses(orders: Rows, warehouses: set[str]) -> None:
    named = dict.fromkeys(filter(None, orders["warehouse"])) if warehouses else {}
    for name in [name for name in named if name not in warehouses][:MOST_WARNINGS]:
        cause = f"'{name}' has no rows in the stock, so its lines get nothing"
        at = orders["warehouse"].index(name)
        warn(orders.fault(at, "warehouse", cause + _suggestion(name, warehouses)))


def _warn_of_unknown_lots(orders: Rows, stock: Rows) -> None:
    known, unknown = set(zip(stock["product"], stock["lot"])), dict[tuple[str, str], int]()
    for at, (product, instalment) in enumerate(zip(orders["product"], orders["instalment"])):
        if instalment.lot and (product, instalment.lot) not in known:
            unknown.setdefault((product, instalment.lot), at)
    for (product, name), at in list(unknown.items())[:MOST_WARNINGS]:
        cause = f"the stock has no lot '{name}' of '{product}', so its lines get nothing"
        others = {lot for its_product, lot in known if lot and its_product == product}
        warn(orders.fault(at, "lot", cause + _suggestion(name, others)))


def _suggestion(name: str, names: set[str]) -> str:
    guess = nearest(name, sorted(names))
    return f"; did you mean '{guess}'?" if guess else ""
