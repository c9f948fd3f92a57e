"""The tables of `allocate`, and the order book that they describe."""

import dataclasses
import datetime
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from instances.allocate.records import Line, Order, Stock
from instances.allocate.rules import OrderBook
from instances.errors import Fault, InputError, warn
from instances.extracts import Extracts
from instances.fields import Field
from instances.numbers import Exact
from instances.schema import Rows, Table, other_row

MOST = 10**11

ORDERS = Table(
    "orders",
    (
        Field("order", "text", "its number"),
        Field("client", "text", "without this column, an order is its own client", default=None),
        Field("product", "text", "a name or code"),
        Field("quantity", "whole", "units still to ship", high=MOST, returns=True),
        Field("due", "date", "an order is due with its earliest row", default=None),
        Field("ship_complete", "yes/no", "yes in any row: all or nothing", default=False),
    ),
    adds=("quantity",),
)
STOCK = Table(
    "stock",
    (
        Field("product", "text", "a name or code"),
        Field("available", "number", "units that can ship", high=MOST, stock=True),
        Field("priority", "number", "higher counts for more", default=1, high=MOST),
        Field("pack", "whole", "it ships in multiples of this", default=1, low=1, high=MOST),
    ),
    key=("product",),
    adds=("available",),
)
CLIENTS = Table(
    "clients",
    (
        Field("client", "text", "a name or code"),
        Field("priority", "number", "higher counts for more", default=1, high=MOST),
    ),
    key=("client",),
    optional=True,
)
PACKS = Table(
    "packs",
    (
        Field("client", "text", "a name or code"),
        Field("product", "text", "a name or code"),
        Field("pack", "whole", "in place of the product's", low=1, high=MOST),
    ),
    key=("client", "product"),
    optional=True,
)
SETTINGS = (
    Field(
        "today", "date", "lateness counts up to this day; by default the current one", default=None
    ),
    Field("late_weight", "number", "for each late day of an order left open", default=1, high=MOST),
    Field.choice("weighting", "line", "order", note="which products' priorities weigh a line"),
    Field.choice("objective", "shortfall", "ratio", note="ratio is the paper's"),
    Field("merge_orders", "yes/no", "join each client's orders into one", default=False),
)
PLAN = Table(
    "plan",
    (
        Field("order", "text"),
        Field("client", "text", default=None, derived=True),
        Field("product", "text", "a name or code"),
        Field("ordered", "whole", default=None, derived=True),
        Field("shipped", "whole", high=MOST),
        Field("reason", "text", default=None, derived=True),
    ),
    key=("order", "product"),
    adds=("shipped",),
)


def fit_tables(book: Extracts, _: Mapping[str, Any]) -> tuple[Table, ...]:
    """The tables to read. If the orders have a `client` column, every row must fill it."""
    named = "orders" in book and all("client" in part.own for part in book["orders"].parts)
    return ORDERS.with_columns(*[Field("client", "text")] * named), STOCK, CLIENTS, PACKS


def build(tables: Mapping[str, Rows], settings: Mapping[str, Any]) -> OrderBook:
    rows, stock = tables["orders"], {row["product"]: row for row in tables["stock"]}
    if None in rows["client"]:
        rows = _with_own_clients(rows, tables)
    _require_one_client_each(rows)
    if absent := sorted(set(rows["product"]) - set(stock)):
        names = ", ".join(absent[:5]) + (
            f" and {len(absent) - 5:,} more" if len(absent) > 5 else ""
        )
        warn(Fault(f"has no row for {names}, so none is available", tables["stock"].source))
        stock |= {name: {"available": 0, "priority": 1, "pack": 1} for name in absent}
    for table, column in (("clients", "client"), ("packs", "client"), ("packs", "product")):
        if len(tables[table]):
            tables[table].warn_of_slips(column, set(rows[column]))
    names_of_orders = rows["client" if settings["merge_orders"] else "order"]
    priorities = {row["client"]: row["priority"] for row in tables["clients"]}
    orders = _orders(rows, names_of_orders, priorities)
    quantities: Counter[tuple[str, str]] = Counter()
    for key, quantity in zip(zip(names_of_orders, rows["product"]), rows["quantity"]):
        quantities[key] += quantity
    order_at = {order.name: at for at, order in enumerate(orders)}
    product_at = {name: at for at, name in enumerate(sorted(stock))}
    packs = {(row["client"], row["product"]): row["pack"] for row in tables["packs"]}
    summed: dict[str, Exact] = defaultdict(int)
    for name, product in quantities if settings["weighting"] == "order" else ():
        summed[name] += stock[product]["priority"]
    weights: dict[tuple[int, ...], Exact] = {}  # keyed by ints, as fractions are slow to hash
    lines = []
    for (name, product), quantity in sorted(quantities.items()):
        order, row = orders[order_at[name]], stock[product]
        one, other = order.priority, summed[name] if summed else row["priority"]
        factors = (*one.as_integer_ratio(), *other.as_integer_ratio())
        weight = weights.get(factors) or weights.setdefault(factors, one * other)
        pack = packs.get((order.client, product), row["pack"])
        lines.append(Line(order_at[name], product_at[product], quantity, pack, weight))
    book = OrderBook(
        tuple(Stock(name, int(stock[name]["available"])) for name in product_at),
        orders,
        tuple(lines),
        settings["today"] or datetime.date.today(),
        settings["late_weight"],
        settings["objective"],
    )
    _ = book.columns  # build the cached arrays now, so that it counts as reading time
    return book


def _with_own_clients(rows: Rows, tables: Mapping[str, Rows]) -> Rows:
    """The rows, with each order that names no client as its own client."""
    for table in (tables["clients"], tables["packs"]):
        if len(table) and set(table["client"]).isdisjoint({*rows["client"], *rows["order"]}):
            warn(Fault("applies to no order, as the orders have no column 'client'", table.source))
    clients = [client or order for client, order in zip(rows["client"], rows["order"])]
    return dataclasses.replace(rows, columns={**rows.columns, "client": clients})


def _require_one_client_each(rows: Rows) -> None:
    first: dict[str, int] = {}
    clients, faults = rows["client"], []
    for at, name in enumerate(rows["order"]):
        earlier = first.setdefault(name, at)
        if clients[earlier] != clients[at]:
            where = other_row(rows, earlier, at, "client")
            cause = f"order '{name}' is for '{clients[earlier]}' in {where}"
            faults.append(rows.fault(at, "client", cause))
    if faults:
        raise InputError(*faults)


def _orders(rows: Rows, names: Any, priorities: Mapping[str, Exact]) -> tuple[Order, ...]:
    due: dict[str, datetime.date] = {}
    for name, date in zip(names, rows["due"]):
        if date is not None and date < due.get(name, datetime.date.max):
            due[name] = date
    complete = {name for name, flag in zip(names, rows["ship_complete"]) if flag}
    return tuple(
        Order(name, client, priorities.get(client, 1), due.get(name), name in complete)
        for name, client in sorted(dict(zip(names, rows["client"])).items())
    )
