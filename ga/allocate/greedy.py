"""The greedy allocation by priority that ERP systems use."""

import datetime
from typing import Any

import numpy as np

from ga.allocate.lots.greedy import in_turn
from instances.allocate.lots.rules import LotBook
from instances.allocate.rules import OrderBook


def greedy(book: OrderBook) -> Any:
    """Each order in turn takes all it can: by client priority, then due date, then name."""
    orders, lines = book.orders, book.lines
    first = np.searchsorted(book.columns.order, np.arange(len(orders) + 1)).tolist()
    rank = {priority: at for at, priority in enumerate(sorted({o.priority for o in orders}))}
    keys = [(-rank[order.priority], order.due or datetime.date.max) for order in orders]
    turns = sorted(range(len(orders)), key=keys.__getitem__)
    if isinstance(book, LotBook):
        return in_turn(book, np.array(turns, np.int64))
    left, shipped = book.available.tolist(), [0] * len(lines)
    for order in turns:
        own = lines[first[order] : first[order + 1]]
        units = [min(line.quantity, left[line.product]) // line.pack * line.pack for line in own]
        full = all(line.quantity - got < line.pack for line, got in zip(own, units))
        if full or not orders[order].ship_complete:
            shipped[first[order] : first[order + 1]] = units
            for line, got in zip(own, units):
                left[line.product] -= got
    return np.array(shipped, dtype=np.int64)
