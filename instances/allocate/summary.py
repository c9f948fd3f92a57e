"""The figures, tables and charts of a plan: fill rates, and the products that limit them."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from instances.allocate.reasons import reasons
from instances.allocate.rules import OrderBook
from instances.arrays import Wholes, totals
from instances.numbers import Exact, part_of, written
from instances.rules import Bars, Section

SHOWN = 10
"""How many rows of a long table the summary shows."""


def figures(book: OrderBook, plan: Wholes) -> dict[str, Any]:
    short, late_days = book.aims(plan)
    return {
        "today": book.today.isoformat(),
        "weighted_short": short,
        "late_days": late_days,
        "fill_rate": _share(int(plan.sum()), int(book.columns.quantity.sum())),
        "orders": len(book.orders),
        "orders_filled": int(book.full(plan).sum()),
        "fill_by_priority": [
            {"priority": priority, "fill_rate": _share(shipped, ordered)}
            for priority, shipped, ordered, _, _ in _by_priority(book, plan)
        ],
    }


def describe(book: OrderBook, plan: Wholes) -> Sequence[Section]:
    groups: list[Any] = [
        (written(priority), *counts) for priority, *counts in _by_priority(book, plan)
    ]
    overall: Any = ("all", *(sum(group[at] for group in groups) for at in range(1, 5)))
    rows = [
        [name, part_of(shipped, ordered), part_of(full, orders)]
        for name, shipped, ordered, full, orders in (overall, *groups)
    ]
    title = f"Fill, as of {book.today}; {book.aims(plan)[1]:,} late days remain"
    fill = Section(title, ["client priority", "units shipped", "orders filled"], rows)
    return [fill, _holding_back(book, plan), _short_lines(book, plan)]


def pictures(book: OrderBook, plan: Wholes) -> Sequence[Bars]:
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
    if book.objective == "shortfall":
        short, late_days = book.aims(plan)
        kinds = ["weighted units short", "weighted late days"]
        drawn.append(
            Bars("Cost by kind", "", "", kinds, {"cost": [short, book.late_weight * late_days]})
        )
    return drawn


def _by_priority(book: OrderBook, plan: Wholes) -> list[tuple[Exact, int, int, int, int]]:
    """A row for each client priority, highest first: (priority, units shipped, units ordered, full
    orders, orders)."""
    priorities = sorted({order.priority for order in book.orders}, reverse=True)
    position = {priority: at for at, priority in enumerate(priorities)}
    group = np.array([position[order.priority] for order in book.orders], dtype=np.int64)
    units = (
        totals(n, group[book.columns.order], len(priorities)) for n in (plan, book.columns.quantity)
    )
    orders = (np.bincount(g, minlength=len(priorities)) for g in (group[book.full(plan)], group))
    return list(zip(priorities, *(column.tolist() for column in (*units, *orders))))


def _holding_back(book: OrderBook, plan: Wholes) -> Section:
    """The products with too little left for a short line, ranked by the units that they hold back:
    that line's missing units, or its whole order's if the order ships only complete."""
    lines, count = book.columns, len(book.stock)
    left = book.available - totals(plan, lines.product, count)
    wanted = (lines.quantity - plan) // lines.pack * lines.pack
    lacking = (wanted > 0) & (wanted > left[lines.product])
    whole_order = totals(wanted, lines.order, len(book.orders))[lines.order]
    held = np.where(book.ship_complete[lines.order], whole_order, wanted) * lacking
    units, ordered = (totals(n, lines.product, count) for n in (held, lines.quantity))
    orders = np.bincount(lines.product[lacking], minlength=count)
    worst = np.argsort(-units, kind="stable")[: np.count_nonzero(units)].tolist()
    rows = [
        [
            book.stock[p].product,
            book.stock[p].available,
            int(ordered[p]),
            int(orders[p]),
            int(units[p]),
        ]
        for p in worst
    ]
    columns = ["product", "available", "ordered", "orders held", "units held"]
    return Section(f"Products that hold back most: {len(rows):,}", columns, rows, SHOWN)


def _short_lines(book: OrderBook, plan: Wholes) -> Section:
    lines, why = book.columns, reasons(book.stock, book.orders, book.columns, plan)
    short = lines.quantity - plan
    cost = short * np.array(book.weights, dtype=np.float64)[lines.level]
    rows = [
        [
            book.orders[lines.order[at]].name,
            book.stock[lines.product[at]].product,
            int(short[at]),
            why[at],
        ]
        for at in np.argsort(-cost, kind="stable").tolist()
        if why[at]
    ]
    title = f"Short lines, the costliest first: {len(rows):,}"
    return Section(title, ["order", "product", "short", "why"], rows, SHOWN)


def _share(part: int, whole: int) -> Fraction:
    return Fraction(part, whole) if whole else Fraction(1)
