"""The figures, tables and charts of a plan: fill rates, and the products that limit them."""

from collections.abc import Sequence
from fractions import Fraction
from operator import add
from typing import Any, NamedTuple

import numpy as np

from instances.allocate.rules import OrderBook
from instances.core.arrays import Wholes, totals
from instances.core.errors import counted
from instances.core.numbers import Exact, part_of, written
from instances.core.rules import Bars, Record, Section

SHOWN = 10


class Fill(NamedTuple):
    shipped: int
    ordered: int
    full_orders: int
    orders: int


def figures(book: OrderBook, plan: Wholes) -> dict[str, Any]:
    extras = {"rows_set_aside": book.background.set_aside}
    if book.access.has_lots:
        extras["splits"] = book.access.splits(book.draws(plan))
    plan = book.shipped(plan)
    short, late_days = book.aims(plan)
    return {
        "today": book.today.isoformat(),
        "weighted_short": short,
        "late_days": late_days,
        "fill_rate": _share(int(plan.sum()), int(book.columns.quantity.sum())),
        "orders": len(book.orders),
        "orders_filled": int(book.full(plan).sum()),
        "fill_by_priority": [
            {"priority": priority, "fill_rate": _share(fill.shipped, fill.ordered)}
            for priority, fill in _by_priority(book, plan).items()
        ],
    } | {name: count for name, count in extras.items() if count is not None}


def describe(book: OrderBook, plan: Wholes) -> Sequence[Section]:
    shipped, rows, access = book.shipped(plan), book.plan_rows(plan), book.access
    left = access.by_line(np.maximum(access.available - access.used(book.draws(plan)), 0))
    return [
        _fill(book, shipped),
        *([_warehouses(book, plan)] if book.access.has_lots else []),
        _holding_back(book, shipped, left),
        _short_lines(book, shipped, rows),
        _shipments(book, rows),
    ]


def _warehouses(book: OrderBook, plan: Wholes) -> Section:
    draws, sums = book.draws(plan), dict[str, list[int]]()
    for lot, used in zip(book.lots, book.access.used(draws).tolist()):
        expired = lot.available if lot.expires and lot.expires < book.today else 0
        coming = lot.available if lot.arrives and lot.arrives > book.today else 0
        own = sums.setdefault(lot.warehouse or "-", [0, 0, 0, 0])
        own[:] = map(add, own, (lot.available, expired, coming, used))
    splits = counted(book.access.splits(draws), "warehouse")
    title = f"Stock; orders draw on {splits} beyond their first"
    columns = ["warehouse", "units", "expired", "still to arrive", "shipped"]
    return Section(title, columns, [[name, *own] for name, own in sorted(sums.items())], SHOWN)


def _fill(book: OrderBook, plan: Wholes) -> Section:
    groups = [(written(priority), fill) for priority, fill in _by_priority(book, plan).items()]
    ordered, full = book.columns.quantity, book.full(plan)
    overall = Fill(int(plan.sum()), int(ordered.sum()), int(full.sum()), len(book.orders))
    rows = [
        [name, part_of(fill.shipped, fill.ordered), part_of(fill.full_orders, fill.orders)]
        for name, fill in (("all", overall), *groups)
    ]
    title = f"Fill, as of {book.today}; {book.aims(plan)[1]:,} late days remain"
    set_aside, low_first = book.background.set_aside, book.background.low_first
    if len(book.weights) > 1:
        title += f"; {'low' if low_first else 'high'} priorities come first"
    if set_aside is not None:
        title += f"; {counted(set_aside, 'row')} set aside, as due beyond the horizon"
    first = "client weight" if low_first else "client priority"
    return Section(title, [first, "units shipped", "orders filled"], rows)


def costs_by_kind(book: OrderBook, plan: Wholes) -> dict[str, Exact]:
    """The shortfall by kind. A ratio has no such parts."""
    short, late_days = book.aims(book.shipped(plan))
    by_kind = {"weighted units short": short, "weighted late days": book.late_weight * late_days}
    if splits := book.trade_off(plan)[0] - short:
        by_kind["split orders"] = splits
    return by_kind if book.objective == "shortfall" else {}


def pictures(book: OrderBook, plan: Wholes) -> Sequence[Bars]:
    by_kind, plan = costs_by_kind(book, plan), book.shipped(plan)
    priorities = {order.client: order.priority for order in book.orders}
    position = {client: at for at, client in enumerate(priorities)}
    client = np.array([position[order.client] for order in book.orders], dtype=np.int64)
    shipped, ordered = (
        totals(n, client[book.columns.order], len(position)).tolist()
        for n in (plan, book.columns.quantity)
    )
    fills = dict(zip(position, map(_share, shipped, ordered)))
    clients = sorted(fills, key=lambda name: (-priorities[name], -fills[name]))
    caption = "Units shipped of those ordered, from the highest priority, which is in brackets."
    labels = [f"{name} ({written(priorities[name])})" for name in clients]
    series = {"fill": [fills[name] for name in clients]}
    drawn = [Bars("Fill by client", caption, "client", labels, series, shares=True)]
    if by_kind:
        drawn.append(Bars("Cost by kind", "", "", list(by_kind), {"cost": list(by_kind.values())}))
    return drawn


def _by_priority(book: OrderBook, plan: Wholes) -> dict[Exact, Fill]:
    priorities = sorted({order.priority for order in book.orders}, reverse=True)
    position = {priority: at for at, priority in enumerate(priorities)}
    group = np.array([position[order.priority] for order in book.orders], dtype=np.int64)
    units = (
        totals(n, group[book.columns.order], len(priorities)) for n in (plan, book.columns.quantity)
    )
    orders = (np.bincount(g, minlength=len(priorities)) for g in (group[book.full(plan)], group))
    return dict(zip(priorities, map(Fill, *(column.tolist() for column in (*units, *orders)))))


def _holding_back(book: OrderBook, plan: Wholes, left: Wholes) -> Section:
    """A table of bottleneck products, ranked by the units that their shortage holds back. A line
    that lacks stock holds back its missing units, or its whole order's if that is ship-complete."""
    lines, count = book.columns, len(book.stock)
    wanted = (lines.quantity - plan) // lines.pack * lines.pack
    lacking = (wanted > 0) & (wanted > left)
    whole_order = totals(wanted, lines.order, len(book.orders))[lines.order]
    held = np.where(book.ship_complete[lines.order], whole_order, wanted) * lacking
    units, ordered = (totals(n, lines.product, count) for n in (held, lines.quantity))
    pairs = np.unique((lines.order * count + lines.product)[lacking])
    orders = np.bincount(pairs % max(count, 1), minlength=count)
    worst = np.argsort(-units, kind="stable")[: np.count_nonzero(units)].tolist()
    stock, sums = book.stock, np.column_stack([ordered, orders, units]).tolist()
    rows = [[stock[p].product, stock[p].available, *sums[p]] for p in worst]
    columns = ["product", "available", "ordered", "orders held", "units held"]
    return Section(f"Products that hold back most: {len(rows):,}", columns, rows, SHOWN)


def _short_lines(book: OrderBook, plan: Wholes, records: Sequence[Record]) -> Section:
    """Each short line with its reason, which is in the first of the line's rows in the plan."""
    lines = np.flatnonzero(plan < book.columns.quantity)
    short = (book.columns.quantity - plan)[lines]
    cost = short * np.array(book.weights, dtype=np.float64)[book.columns.level[lines]]
    before = ["order", "client", "product", "ordered"]
    after = [name for name in ("ships_on", "promised") if name in book.plan_columns]
    rows = [
        [*map(row.get, before), units, *map(row.get, after), row["reason"]]
        for row, units in zip((n for n in records if n["reason"]), short.tolist(), strict=True)
    ]
    rows = [rows[at] for at in np.argsort(-cost, kind="stable").tolist()]
    title = f"Short lines, the costliest first: {len(rows):,}"
    return Section(title, [*before, "short", *after, "why"], rows, SHOWN, sheet="short")


def _shipments(book: OrderBook, records: Sequence[Record]) -> Section:
    columns = [name for name in book.plan_columns if name not in ("ordered", "reason", "promised")]
    rows = [[row[name] for name in columns] for row in records if row["shipped"]]
    title = f"What ships: {counted(sum(row['shipped'] for row in records), 'unit')}"
    return Section(title, columns, rows, SHOWN, sheet="plan")


def _share(part: int, whole: int) -> Fraction:
    return Fraction(part, whole) if whole else Fraction(1)
