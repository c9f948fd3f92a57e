"""An order book as the arrays that kernels, bounds and the formulation work on.

A line *competes* if it can ship anything, and its product's stock cannot serve all such lines. An
order is *tied* if it has a competing line, the stock could fill it, and being full matters: it
ships only complete, or is late. Tied orders are all that couples the products. Once it is chosen
which of them to fill, each product is a separate knapsack.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.allocate.rules import OrderBook
from instances.arrays import Reals, Wholes, once_each, totals

UNTIED = -1


class Lines(NamedTuple):
    """The competing lines, sorted by product, then by descending weight."""

    first: Wholes
    """CSR offsets by product. The other arrays are by competing line."""
    book_line: Wholes
    """The line's position in `OrderBook.lines`."""
    product: Wholes
    pack: Wholes
    most: Wholes
    """The most units that it can ship: whole packs, within its quantity and the stock."""
    weight: Reals
    tie: Wholes
    """Its order's position in `Ties`, or UNTIED."""
    divisible: NDArray[np.bool_]
    """Whether it can ship while its order is not full."""


class Ties(NamedTuple):
    """The tied orders. The arrays are by tied order, except `line`."""

    first: Wholes
    """CSR offsets into `line`."""
    line: Wholes
    """The tied orders' competing lines, as positions in `Lines`."""
    order: Wholes
    """The order's position in `OrderBook.orders`."""
    late: Reals
    """Its days late."""
    uncontested_gain: Reals
    """For a ship-complete order, the weighted units of its lines that do not compete, as they ship
    only if it is filled. Otherwise 0."""


class Arrays(NamedTuple):
    lines: Lines
    ties: Ties
    available: Wholes
    late_weight: float


class Layout(NamedTuple):
    """The kernels' arrays, and what maps a solution on them back to the whole book."""

    arrays: Arrays
    most: Wholes
    """For every line of the instance, the most that it can ship."""
    tie: Wholes
    """For every order of the instance, its position in `Ties`, or UNTIED."""
    base: Wholes
    """The plan that needs no decision: every line that does not compete ships all it can, unless
    its order is tied and ships only complete. Gains are measured from this plan."""


@once_each
def layout_of(book: OrderBook) -> Layout:
    columns = book.columns
    order, product, pack, level = columns.order, columns.product, columns.pack, columns.level
    orders, available = len(book.orders), book.available
    whole = columns.quantity // pack * pack
    can_be_full = np.bincount(order[whole > available[product]], minlength=orders) == 0
    complete = book.ship_complete[order]
    most = np.minimum(whole, available[product] // pack * pack) * (can_be_full[order] | ~complete)
    competing = (totals(most, product, len(available)) > available)[product] & (most > 0)
    full_matters = book.ship_complete | (book.late > 0)
    tied = can_be_full & full_matters & (np.bincount(order[competing], minlength=orders) > 0)
    tie = np.where(tied, np.cumsum(tied) - 1, UNTIED)
    book_line = np.flatnonzero(competing)
    book_line = book_line[np.lexsort((-pack[book_line], -level[book_line], product[book_line]))]
    weight = np.array(book.weights, dtype=np.float64)[level]
    lines = Lines(
        first=np.searchsorted(product[book_line], np.arange(len(available) + 1)),
        book_line=book_line,
        product=product[book_line],
        pack=pack[book_line],
        most=most[book_line],
        weight=weight[book_line],
        tie=tie[order[book_line]],
        divisible=~complete[book_line],
    )
    by_tie = np.argsort(lines.tie, kind="stable")[np.count_nonzero(lines.tie == UNTIED) :]
    waiting = ~competing & complete & tied[order]
    ties = Ties(
        first=np.searchsorted(lines.tie[by_tie], np.arange(np.count_nonzero(tied) + 1)),
        line=by_tie,
        order=np.flatnonzero(tied),
        late=book.late[tied].astype(np.float64),
        uncontested_gain=np.bincount(order, weight * most * waiting, orders)[tied].astype(
            np.float64
        ),
    )
    arrays = Arrays(
        lines=lines, ties=ties, available=available, late_weight=float(book.late_weight)
    )
    return Layout(arrays=arrays, most=most, tie=tie, base=most * ~(competing | waiting))


def expand_plan(book: OrderBook, units: Wholes) -> Wholes:
    """The plan for the whole book, given the units on the competing lines. Every other line ships
    all it can, unless its order ships only complete and is not filled."""
    layout = layout_of(book)
    lines, ties = layout.arrays.lines, layout.arrays.ties
    waits = np.zeros(len(book.orders), dtype=bool)
    waits[ties.order[lines.tie[(units < lines.most) & ~lines.divisible]]] = True
    shipped = layout.most * ~waits[book.columns.order]
    shipped[lines.book_line] = units
    return shipped
