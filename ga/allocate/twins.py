"""Tie-breaking among *twins*: ship-complete orders that differ only in their due dates."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from instances.allocate.rules import OrderBook
from instances.core.arrays import Wholes


def earliest_twins_first(book: OrderBook, shipped: Wholes, more: Sequence[Wholes] = ()) -> Wholes:
    """Reassign shipments among identical ship-complete orders, so that the earliest due are filled.
    Returns, for each line, the line that takes over its units. Identical orders have the same
    lateness cost, and their lines match in all fields and in each array of `more`."""
    lines, heir = book.columns, np.arange(len(shipped))
    first = np.searchsorted(lines.order, np.arange(len(book.orders) + 1)).tolist()
    table = np.column_stack([lines.product, lines.quantity, lines.pack, lines.level, *more])
    twins, late = defaultdict(list), (book.late * bool(book.late_weight)).tolist()
    for order in np.flatnonzero(book.ship_complete).tolist():
        twins[late[order], table[first[order] : first[order + 1]].tobytes()].append(order)
    full = book.full(shipped).tolist()
    for orders in (each for each in twins.values() if len(each) > 1):
        by_date = sorted(
            orders, key=lambda n: (book.line_due[first[n] : first[n + 1]].min(), not full[n])
        )
        for old, new in zip(sorted(by_date, key=lambda n: not full[n]), by_date):
            heir[first[old] : first[old + 1]] = np.arange(first[new], first[new + 1])
    return heir
