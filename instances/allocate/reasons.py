"""Explains, in a planner's words, why a line ships less than was ordered."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from instances.allocate.records import Columns, Order, Stock
from instances.core.arrays import Wholes, totals

NAMED = 3
"""The maximum number of orders or products named in one explanation."""

Needs = Sequence[tuple[int, int]]
"""The least that one order could ship beyond its plan, as (line, units)."""


class Supply(NamedTuple):
    """The stock that each line may use. A line's *pool* is the set of lots it may draw on."""

    pool: Wholes
    """The index of each line's pool. `available`, `left` and `least` are also indexed by line."""
    available: Wholes
    left: Wholes
    least: Wholes
    """The line's smallest positive shipment."""
    takers: Callable[[int], tuple[list[tuple[int, int]], int]]
    """Returns a pool's NAMED + 1 largest users as (line, units), and its total number of users."""
    out_of_reach: Callable[[int], str]
    """Given a line, returns a phrase describing the stock that the line may not use, or ""."""
    fits: Callable[[Needs], bool]
    """Whether the stock that is left could meet the needs."""
    would_split: Callable[[Needs], bool]
    """Whether meeting them would add a warehouse to the order's, and that has a cost."""
    barred: Callable[[Needs, bool], str] = lambda needs, from_left: ""
    """What meeting them would do to limits and pins, as in "break limit 'cap'", or "". The units
    come from the stock that is left, or else from all the stock."""


def reasons(
    stock: Sequence[Stock], orders: Sequence[Order], lines: Columns, shipped: Wholes, supply: Supply
) -> list[str | None]:
    """A reason for each line, or None where it ships in full."""
    complete = np.array([order.ship_complete for order in orders], dtype=bool)[lines.order]
    order_of, product_of = lines.order.tolist(), lines.product.tolist()
    quantity_of, pack_of, pool_of = (n.tolist() for n in (lines.quantity, lines.pack, supply.pool))
    available, left, least = (n.tolist() for n in (supply.available, supply.left, supply.least))
    wanted = (lines.quantity - shipped) // lines.pack * lines.pack
    # Instalments of one order that share a pool compete for its stock, so their needs are summed.
    group = np.unique(
        lines.order * (supply.pool.max(initial=0) + 1) + supply.pool, return_inverse=True
    )[1]
    all_whole, all_wanted = (totals(n, group, len(group))[group] for n in (lines.whole, wanted))
    # A ship-complete order is blocked by its lines that no plan could fill. If it has no such line,
    # it is blocked by the lines for which this plan leaves too little stock.
    hopeless = complete & (all_whole > supply.available)
    doomed = np.isin(lines.order, lines.order[hopeless])
    blocked = np.where(doomed, hopeless, complete & (all_wanted > supply.left) & (wanted > 0))
    lacking: dict[int, list[str]] = {}
    for at in np.flatnonzero(blocked).tolist():
        names, name = lacking.setdefault(order_of[at], []), stock[product_of[at]].product
        if name not in names[-1:]:  # an earlier instalment may have added it
            names.append(name)

    @cache
    def takers(pool: int) -> tuple[list[tuple[int, str]], int]:
        most, count = supply.takers(pool)
        return [(at, f"{orders[order_of[at]].name} ({units:,})") for at, units in most], count

    def where_it_went(at: int, units: int) -> str:
        named, count = takers(pool_of[at])
        if (others := count - (units > 0)) <= 0 or hopeless[at]:
            return f"only {available[at]:,} in stock"
        names = [name for taker, name in named if taker != at]
        return f"the stock went to {'order' if others == 1 else 'orders'} {_listed(names, others)}"

    @cache
    def why_not_complete(order: int) -> str:
        first, end = np.searchsorted(lines.order, (order, order + 1)).tolist()
        needs = [(at, int(wanted[at])) for at in range(first, end) if wanted[at] > 0]
        if not supply.fits(needs):
            return "the order ships only complete, and its instalments need more than is left"
        cause = "split the order" if supply.would_split(needs) else supply.barred(needs, True)
        return cause and f"the order ships only complete, and that would {cause}"

    def reason(at: int, units: int, more: int, is_blocked: bool) -> str | None:
        order, pack = order_of[at], pack_of[at]
        if units >= quantity_of[at]:
            return None
        if stock[product_of[at]].available == 0:
            return "no stock at all"
        if more == 0:
            return f"the rest is less than a pack of {pack:,}"
        elsewhere = supply.out_of_reach(at)
        if available[at] == 0:
            return f"no stock that it may use{elsewhere}"
        if order in lacking:
            products = _listed(lacking[order], len(lacking[order]))
            lacks = f"the order ships only complete, and lacks {products}"
            return f"{lacks}; {where_it_went(at, units)}{elsewhere}" if is_blocked else lacks
        smallest = pack if units else least[at]
        needs, unused = [(at, smallest)], f"not allocated, though {left[at]:,} are left in stock"
        if complete[at]:
            return why_not_complete(order) or unused
        if left[at] >= smallest:
            if supply.would_split(needs):
                return f"{left[at]:,} are left, but another warehouse would split the order"
            cause = supply.barred(needs, True)
            return (
                f"{left[at]:,} are left, but {smallest:,} more would {cause}" if cause else unused
            )
        limit = f"a pack of {pack:,}" if smallest == pack else f"its minimum of {smallest:,}"
        if available[at] < smallest:
            return f"only {available[at]:,} in stock, which is less than {limit}{elsewhere}"
        rest = f"; the rest, {left[at]:,}, is less than {limit}" if left[at] > 0 else ""
        cause = supply.barred(needs, False)
        also = f"; {smallest:,} more would also {cause}" if cause else ""
        return where_it_went(at, units) + rest + also + elsewhere

    return list(
        map(reason, range(len(shipped)), shipped.tolist(), wanted.tolist(), blocked.tolist())
    )


def _listed(names: list[str], count: int) -> str:
    return ", ".join(names[:NAMED]) + (f" and {count - NAMED:,} more" if count > NAMED else "")
