"""An order book as the arrays that kernels, bounds and the formulation work on.

An order is *tied* if it can be filled, and being full matters: it ships only complete, or is late.
Once it is chosen which tied orders to fill, each product is a knapsack of its own.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.allocate.rules import OrderBook
from instances.arrays import Reals, Wholes, once_each, totals

UNTIED = -1


class Lines(NamedTuple):
    """The lines that can ship anything and compete for it, by product, the weightiest first."""

    first: Wholes
    """Each product's first line."""
    book_line: Wholes
    """The position in the instance."""
    product: Wholes
    pack: Wholes
    most: Wholes
    weight: Reals
    tie: Wholes
    """The tied order that it is of, or UNTIED."""
    divisible: NDArray[np.bool_]
    """Whether it can ship while its order is not full."""


class Ties(NamedTuple):
    """The tied orders that have such lines."""

    first: Wholes
    line: Wholes
    """Each one's lines, as positions in `Lines`."""
    order: Wholes
    late: Reals
    """Days."""
    uncontested_gain: Reals
    """The weighted units of its other lines, if those ship only with these."""


class Arrays(NamedTuple):
    lines: Lines
    ties: Ties
    available: Wholes
    late_weight: float


class Layout(NamedTuple):
    arrays: Arrays
    most: Wholes
    """For every line of the instance, the most that it can ship."""
    tie: Wholes
    """For every order of the instance, its position in `Ties`, or UNTIED."""
    base: Wholes
    """The plan that ships what needs no choice: all that is plentiful, and waits for nothing."""


@once_each
def layout_of(book: OrderBook) -> Layout:
    order, product, quantity, pack, level = book.columns
    orders, available = len(book.orders), book.available
    whole = quantity // pack * pack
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
        np.searchsorted(product[book_line], np.arange(len(available) + 1)),
        book_line,
        product[book_line],
        pack[book_line],
        most[book_line],
        weight[book_line],
        tie[order[book_line]],
        ~complete[book_line],
    )
    by_tie = np.argsort(lines.tie, kind="stable")[np.count_nonzero(lines.tie == UNTIED) :]
    waiting = ~competing & complete & tied[order]
    ties = Ties(
        np.searchsorted(lines.tie[by_tie], np.arange(np.count_nonzero(tied) + 1)),
        by_tie,
        np.flatnonzero(tied),
        book.late[tied].astype(np.float64),
        np.bincount(order, weight * most * waiting, orders)[tied].astype(np.float64),
    )
    arrays = Arrays(lines, ties, available, float(book.late_weight))
    return Layout(arrays, most, tie, most * ~(competing | waiting))


def expand_plan(book: OrderBook, units: Wholes) -> Wholes:
    """The plan that ships these units on the grid's lines, and all else that then can ship."""
    layout = layout_of(book)
    lines, ties = layout.arrays.lines, layout.arrays.ties
    waits = np.zeros(len(book.orders), dtype=bool)
    waits[ties.order[lines.tie[(units < lines.most) & ~lines.divisible]]] = True
    shipped = layout.most * ~waits[book.columns.order]
    shipped[lines.book_line] = units
    return shipped
