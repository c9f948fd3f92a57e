"""Presolve of an order book, and the arrays that the GA and the bound use on a plain book.

A line *competes* if it can ship something, and may draw on several lots or on a lot that cannot
serve all its lines. An order is *tied* if it has a competing line, the stock could fill it, and
being full matters: it ships only complete, or is late. In a *plain* book (no lots, minimums or
commitments), only tied orders couple the products. Once it is chosen which of them to fill, each
product is a separate knapsack.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.allocate.rules import OrderBook, Unreduced
from instances.core.arrays import Reals, Wholes, once_each

UNTIED = -1


class Presolved(NamedTuple):
    """For each order line, how much it can ship and whether it competes for scarce stock."""

    most: Wholes
    """The most units that the line can ship: whole packs, within its quantity and the stock."""
    competing: NDArray[np.bool_]
    waiting: NDArray[np.bool_]
    """Whether the line has enough stock, but ships only if its ship-complete order is filled."""
    base: Wholes
    """The plan from which gains are measured. It ships only the lines that presolve fixes."""
    tied: NDArray[np.bool_]
    """Whether the order is ship-complete or late, can be filled, and competes for stock."""


@once_each
def presolved(book: OrderBook) -> Presolved:
    lines, access = book.columns, book.access

    def orders_with(chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return np.bincount(lines.order[chosen], minlength=len(book.orders)) > 0

    stock, complete = access.by_line(access.available), book.ship_complete[lines.order]
    can_be_full = ~orders_with(lines.whole > stock)
    most = np.minimum(lines.whole, stock // lines.pack * lines.pack)
    most[(most < access.least) | (complete & ~can_be_full[lines.order])] = 0
    # Presolve skips orders with commitments, so an impossible commitment makes the MILP infeasible.
    promised = orders_with(access.committed > 0)
    most = np.where(promised[lines.order], lines.whole, most)
    stocked = (access.available > 0).astype(np.int64)
    scarce = stocked * (access.by_lot(most) > access.available)
    has_choice = (access.by_line(scarce) > 0) | (access.by_line(stocked) > 1)
    every_line = bool(book.split_cost) or isinstance(book, Unreduced)
    competing = (most > 0) & (has_choice | promised[lines.order] | every_line)
    tied = orders_with(competing) & (book.ship_complete | (can_be_full & (book.late > 0)))
    waiting = ~competing & complete & tied[lines.order]
    return Presolved(most, competing, waiting, np.where(competing | waiting, 0, most), tied)


class Lines(NamedTuple):
    """The order lines that compete for scarce stock, sorted by product, then descending weight."""

    first: Wholes
    """CSR offsets of each product's lines. The other arrays are indexed by competing line."""
    book_line: Wholes
    """The line's index in `OrderBook.lines`."""
    product: Wholes
    pack: Wholes
    most: Wholes
    """The most units that the line can ship: whole packs, within its quantity and the stock."""
    weight: Reals
    tie: Wholes
    """The index of the line's order in `Ties`, or UNTIED if the order is not listed there."""
    divisible: NDArray[np.bool_]
    """Whether the line can ship although its order is not full (it is not ship-complete)."""


class Ties(NamedTuple):
    """The *tied* orders: ship-complete or late orders that compete for scarce stock."""

    first: Wholes
    """CSR offsets into `line`. Every array except `line` has one entry per order."""
    line: Wholes
    """These orders' lines that compete for stock, as indices into `Lines`."""
    order: Wholes
    late: Reals
    """How many days late the order is."""
    uncontested_gain: Reals
    """For a ship-complete order, the weighted units of its lines that have ample stock. They ship
    only if the whole order does. 0 for other orders."""


class Arrays(NamedTuple):
    lines: Lines
    ties: Ties
    available: Wholes
    late_weight: float


@once_each
def arrays_of(book: OrderBook) -> Arrays:
    """Build the GA's arrays for an order book without lots, minimums or commitments."""
    columns, (most, competing, waiting, _, tied) = book.columns, presolved(book)
    order, product, pack, level = columns.order, columns.product, columns.pack, columns.level
    orders, available, complete = len(book.orders), book.available, book.ship_complete[order]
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
    waiting_gain = np.bincount(order, weight * most * waiting, orders).astype(np.float64)
    ties = Ties(
        first=np.searchsorted(lines.tie[by_tie], np.arange(np.count_nonzero(tied) + 1)),
        line=by_tie,
        order=np.flatnonzero(tied),
        late=book.late[tied].astype(np.float64),
        uncontested_gain=waiting_gain[tied],
    )
    return Arrays(lines=lines, ties=ties, available=available, late_weight=float(book.late_weight))


def expand_plan(book: OrderBook, units: Wholes) -> Wholes:
    """Build a full plan from `units`, which covers only the lines that compete for stock. Every
    other line ships all it can, unless its ship-complete order is not filled."""
    lines, ties = arrays_of(book).lines, arrays_of(book).ties
    waits = np.zeros(len(book.orders), dtype=bool)
    waits[ties.order[lines.tie[(units < lines.most) & ~lines.divisible]]] = True
    shipped = presolved(book).most * ~waits[book.columns.order]
    shipped[lines.book_line] = units
    return shipped
