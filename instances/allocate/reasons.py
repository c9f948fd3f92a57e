"""Why each short line is short, in a planner's words."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from instances.allocate.records import Columns, Order, Stock
from instances.arrays import Wholes, totals

NAMED = 3
"""The most orders or products that one reason names."""


def reasons(
    stock: Sequence[Stock], orders: Sequence[Order], lines: Columns, shipped: Wholes
) -> list[str | None]:
    """A reason for each line, or None where it ships in full."""
    available = np.array([each.available for each in stock], dtype=np.int64)
    ship_complete = np.array([order.ship_complete for order in orders], dtype=bool)
    order_of, product_of = lines.order.tolist(), lines.product.tolist()
    quantity_of, pack_of = lines.quantity.tolist(), lines.pack.tolist()
    left = (available - totals(shipped, lines.product, len(stock))).tolist()
    # The lines that got anything, by product and then largest first, with CSR offsets in `first`.
    recipients = np.lexsort((-shipped, lines.product))
    recipients = recipients[shipped[recipients] > 0]
    first = np.searchsorted(lines.product[recipients], np.arange(len(stock) + 1)).tolist()
    wanted = (lines.quantity - shipped) // lines.pack * lines.pack
    # By ship-complete order: the products of which too little is left to fill it.
    lacking: dict[int, list[str]] = {}
    blocked = ship_complete[lines.order] & (wanted > np.array(left, np.int64)[lines.product])
    for at in np.flatnonzero(blocked & (wanted > 0)).tolist():
        lacking.setdefault(order_of[at], []).append(stock[product_of[at]].product)

    @cache
    def largest_recipients(product: int) -> list[tuple[int, str]]:
        """The lines that got most of a product, each with its label. One more than NAMED, as a
        line's reason leaves out that line itself."""
        chosen = recipients[first[product] : first[product + 1]][: NAMED + 1].tolist()
        return [(at, f"{orders[order_of[at]].name} ({shipped[at]:,})") for at in chosen]

    def where_it_went(at: int, product: int, units: int) -> str:
        others = first[product + 1] - first[product] - (units > 0)
        if not others:
            return f"only {stock[product].available:,} in stock"
        names = [name for recipient, name in largest_recipients(product) if recipient != at]
        return f"the stock went to {'order' if others == 1 else 'orders'} {_listed(names, others)}"

    def reason(at: int, units: int, more: int, is_blocked: bool) -> str | None:
        order, product, pack = order_of[at], product_of[at], pack_of[at]
        if units >= quantity_of[at]:
            return None
        if stock[product].available == 0:
            return "no stock at all"
        if more == 0:
            return f"the rest is less than a pack of {pack:,}"
        if order in lacking:
            products = _listed(lacking[order], len(lacking[order]))
            lacks = f"the order ships only complete, and lacks {products}"
            return f"{lacks}; {where_it_went(at, product, units)}" if is_blocked else lacks
        if left[product] >= pack:
            return f"not allocated, though {left[product]:,} are left in stock"
        rest = f"; the rest, {left[product]:,}, is less than a pack of {pack:,}"
        return where_it_went(at, product, units) + rest * (left[product] > 0)

    return list(
        map(reason, range(len(shipped)), shipped.tolist(), wanted.tolist(), blocked.tolist())
    )


def _listed(names: list[str], count: int) -> str:
    return ", ".join(names[:NAMED]) + (f" and {count - NAMED:,} more" if count > NAMED else "")
