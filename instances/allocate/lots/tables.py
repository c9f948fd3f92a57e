"""From the rows of `stock` and `orders` to lots, and to each line's terms."""

import dataclasses
import datetime
from collections.abc import Mapping, Sequence
from typing import Any

from instances.allocate.records import Lot, Terms
from instances.allocate.rules import UNDATED, OrderBook
from instances.errors import Fault, InputError, nearest, warn
from instances.schema import Rows, other_row

MOST_WARNINGS = 5


def with_lots(
    book: OrderBook,
    stock: Rows,
    orders: Rows,
    rows: Sequence[list[int]],
    settings: Mapping[str, Any],
) -> OrderBook:
    """The book with these rules, or as it is if it uses none. `rows` lists each line's rows."""
    if not any(any(stock[name]) for name in ("warehouse", "arrives", "expires")):
        if any(orders["warehouse"]):
            cause = "is ignored, as no row of the stock names a warehouse"
            warn(Fault(cause, orders.source, column="warehouse"))
        if not any(orders["min_ship"]) and not any(orders["committed"]):
            return book
    lots = _lots(book, stock)
    warehouses = {lot.warehouse for lot in lots if lot.warehouse}
    _warn_of_strangers(orders, warehouses)
    split_cost = settings["split_cost"] * (len({lot.warehouse for lot in lots}) > 1)
    if split_cost and book.objective == "ratio":
        raise InputError("the paper's ratio has no split_cost; use objective=shortfall")
    terms, faults = [], list[Fault]()
    min_ship, committed = orders["min_ship"], orders["committed"]
    for line, own, due in zip(book.lines, rows, book.line_due.tolist()):
        whole = line.quantity // line.pack * line.pack
        terms.append(
            Terms(
                book.today if due == UNDATED else max(datetime.date.fromordinal(due), book.today),
                _warehouse(orders, own, faults) if warehouses else None,
                min(whole, max([min_ship[at] for at in own])),
                min(whole, sum([committed[at] for at in own])),
            )
        )
    if faults:
        raise InputError(*faults)
    return dataclasses.replace(book, lots=lots, terms=tuple(terms), split_cost=split_cost)


def _lots(book: OrderBook, stock: Rows) -> tuple[Lot, ...]:
    position = {each.product: at for at, each in enumerate(book.stock)}
    names = (stock[name] for name in ("warehouse", "arrives", "expires"))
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
    lots.sort(key=lambda n: (n.product, n.expires or never, n.arrives or always, n.warehouse or ""))
    return tuple(lots)


def _warehouse(orders: Rows, own: list[int], faults: list[Fault]) -> str | None:
    """The warehouse that a line's rows name. They are one line, and so may not name two."""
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


def _warn_of_strangers(orders: Rows, warehouses: set[str]) -> None:
    unknown = [
        name for name in dict.fromkeys(orders["warehouse"]) if name and name not in warehouses
    ]
    for name in unknown[: MOST_WARNINGS * bool(warehouses)]:
        guess = nearest(name, sorted(warehouses))
        cause = f"'{name}' has no rows in the stock, so its lines get nothing"
        cause += f"; did you mean '{guess}'?" if guess else ""
        warn(orders.fault(orders["warehouse"].index(name), "warehouse", cause))
