"""Builds the order book from the parsed tables of `allocate`."""

import dataclasses
import datetime
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from instances.allocate.depot import depot_of
from instances.allocate.horizon import is_beyond, within_horizon
from instances.allocate.records import Background, Line, Order, Stock
from instances.allocate.rules import OrderBook
from instances.allocate.tables import OPTIONAL_NUMBERS
from instances.allocate.terms import Instalment, with_instalments, with_lots
from instances.core.errors import Fault, InputError, counted, listed, warn
from instances.core.numbers import Exact
from instances.core.schema import Rows, other_row

LineKey = tuple[str, str, Instalment]


class Product(NamedTuple):
    available: int
    priority: Exact
    pack: int


def build(tables: Mapping[str, Rows], settings: Mapping[str, Any]) -> OrderBook:
    today = settings["today"] or datetime.date.today()
    low_first = settings["priority_order"] == "low_first"
    rows = tables["orders"]
    absent = {name: [value] * len(rows) for name, value in OPTIONAL_NUMBERS.items()}
    tables = {**tables, "orders": dataclasses.replace(rows, columns=absent | dict(rows.columns))}
    _require_one_priority_and_pack(tables["stock"])
    if low_first:
        tables |= {
            name: _reversed_priorities(tables[name]) for name in ("orders", "stock", "clients")
        }
    rows = tables["orders"]
    if None in rows["client"]:
        rows = _with_own_clients(rows, tables)
    key = "client" if settings["merge_orders"] else "order"
    rows = with_instalments(rows, tables["stock"], key, today)
    if settings["horizon"] is not None:
        rows = within_horizon(
            rows, tables["stock"], tables["packs"], key, today, settings["horizon"]
        )
    _require_one_client_each(rows)
    stock = _products(tables["stock"], rows)
    for table, column in (("clients", "client"), ("packs", "client"), ("packs", "product")):
        if len(tables[table]):
            everything = tables["orders"][column]
            tables[table].warn_of_slips(column, {*rows[column], *filter(None, everything)})
    priorities = {row["client"]: row["priority"] for row in tables["clients"]}
    orders = _orders(rows, rows[key], priorities)
    rows_of: dict[LineKey, list[int]] = defaultdict(list)
    for at, line in enumerate(zip(rows[key], rows["product"], rows["instalment"])):
        rows_of[line].append(at)
    rows_of = dict(sorted(rows_of.items()))
    if not settings["merge_orders"]:
        _warn_of_mixed_dates(rows, rows_of.values(), today, settings["horizon"])
    due = rows["due"]
    book = OrderBook(
        tuple(Stock(name, product.available) for name, product in stock.items()),
        orders,
        _lines(rows, rows_of, orders, stock, tables["packs"], settings["weighting"]),
        today,
        settings["late_weight"],
        settings["objective"],
        background=Background(
            tuple([min([due[n] for n in own if due[n]], default=None) for own in rows_of.values()]),
            None if settings["horizon"] is None else len(tables["orders"]) - len(rows),
            low_first,
            depot_of(tables["stock"], tables["trucks"]) if "trucks" in tables else None,
        ),
    )
    book = with_lots(book, tables["stock"], rows, list(rows_of.values()), settings["split_cost"])
    _ = book.access  # build the cached arrays here, so that they count as reading time
    return book


def _lines(
    rows: Rows,
    rows_of: Mapping[LineKey, list[int]],
    orders: tuple[Order, ...],
    stock: Mapping[str, Product],
    packs: Rows,
    weighting: str,
) -> tuple[Line, ...]:
    """Build the order lines. A line's weight is client priority x product priority x row priority,
    where the row priority is the highest among the rows of that order and product. With `weighting`
    "order", the product priority is summed over the order's products."""
    order_at = {order.name: at for at, order in enumerate(orders)}
    product_at = {name: at for at, name in enumerate(stock)}
    own_packs = {(row["client"], row["product"]): row["pack"] for row in packs}
    quantities, priorities = rows["quantity"], rows["priority"]
    highest: dict[tuple[str, str], Exact] = {}
    for (name, product, _), own in rows_of.items():
        priority = max([priorities[n] for n in own])
        highest[name, product] = max(priority, highest.get((name, product), 0))
    summed: dict[str, Exact] = defaultdict(int)
    for name, product in highest if weighting == "order" else ():
        summed[name] += stock[product].priority
    weights: dict[tuple[int, ...], Exact] = {}  # keyed by ints, as fractions are slow to hash
    lines = []
    for (name, product, _), own in rows_of.items():
        order, row = orders[order_at[name]], stock[product]
        one, other = order.priority, summed[name] if summed else row.priority
        third, quantity = highest[name, product], sum([quantities[n] for n in own])
        factors = (*one.as_integer_ratio(), *other.as_integer_ratio(), *third.as_integer_ratio())
        weight = weights.get(factors) or weights.setdefault(factors, one * other * third)
        pack = own_packs.get((order.client, product), row.pack)
        lines.append(Line(order_at[name], product_at[product], quantity, pack, weight))
    return tuple(lines)


def _products(stock: Rows, orders: Rows) -> dict[str, Product]:
    products: dict[str, Product] = {}
    for row in stock:
        before = products[row["product"]].available if row["product"] in products else 0
        available = before + int(row["available"])
        products[row["product"]] = Product(available, row["priority"], row["pack"])
    if absent := sorted(set(orders["product"]) - set(products)):
        warn(Fault(f"has no row for {listed(absent, 5)}, so none is available", stock.source))
        products |= dict.fromkeys(absent, Product(available=0, priority=1, pack=1))
    return dict(sorted(products.items()))


def _require_one_priority_and_pack(stock: Rows) -> None:
    first: dict[str, int] = {}
    faults = []
    for at, product in enumerate(stock["product"]):
        earlier = first.setdefault(product, at)
        for name in ("priority", "pack"):
            if stock[name][earlier] != stock[name][at]:
                where = other_row(stock, earlier, at, name)
                cause = f"product '{product}' is also in {where}, with another {name}"
                faults.append(stock.fault(at, name, cause))
    if faults:
        raise InputError(*faults)


def _reversed_priorities(rows: Rows) -> Rows:
    """Reverse the priorities for `low_first`: p becomes the column's highest + lowest - p."""
    given = [priority for priority in rows["priority"] if priority is not None]
    ends = max(given, default=0) + min(given, default=0)
    turned = [1 if priority is None else ends - priority for priority in rows["priority"]]
    return dataclasses.replace(rows, columns={**rows.columns, "priority": turned})


def _warn_of_mixed_dates(
    rows: Rows, lines: Iterable[list[int]], today: datetime.date, horizon: int | None
) -> None:
    """Warn if a line merges rows with different due dates. With a horizon, warn only if one of
    those rows is due beyond the horizon, but was kept because of a commitment."""
    due = rows["due"]
    mixed = [own for own in lines if len(own) > 1 and len({due[n] for n in own} - {None}) > 1]
    if horizon is not None:
        mixed = [own for own in mixed if any(is_beyond(due[n], today, horizon) for n in own)]
    if mixed:
        dated = sorted((n for n in mixed[0] if due[n]), key=due.__getitem__)
        more = f", as in {counted(len(mixed) - 1, 'more line')}" if len(mixed) > 1 else ""
        advice = (
            "To set later rows aside, use --set horizon=DAYS"
            if horizon is None
            else "The horizon does not set aside what is committed"
        )
        cause = (
            f"is added to {other_row(rows, dated[0], dated[-1], 'due')}, and so counts as due on "
            f"{due[dated[0]]}{more}. {advice}"
        )
        warn(rows.fault(dated[-1], "due", cause))


def _with_own_clients(rows: Rows, tables: Mapping[str, Rows]) -> Rows:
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


def _orders(rows: Rows, names: Sequence[str], priorities: Mapping[str, Exact]) -> tuple[Order, ...]:
    due: dict[str, datetime.date] = {}
    for name, date in zip(names, rows["due"]):
        if date is not None and date < due.get(name, datetime.date.max):
            due[name] = date
    complete = {name for name, flag in zip(names, rows["ship_complete"]) if flag}
    return tuple(
        Order(name, client, priorities.get(client, 1), due.get(name), name in complete)
        for name, client in sorted(dict(zip(names, rows["client"])).items())
    )
