"""Parts of an order book that do not affect each other."""

import dataclasses

import numpy as np

from instances.allocate.arrays import UNTIED, layout_of
from instances.allocate.records import Background
from instances.allocate.rules import OrderBook
from instances.arrays import Wholes


def independent_parts(book: OrderBook, smallest: int) -> list[Wholes]:
    """Each part's lines, as positions in `book.lines`.

    Products with competing lines are in one group if a tied order links them. The groups are taken
    from the smallest up, and merged until a part has at least `smallest` competing lines.
    """
    layout = layout_of(book)
    lines, ties = layout.arrays.lines, layout.arrays.ties
    parent = list(range(len(book.stock)))

    def group_of(product: int) -> int:
        """Union-find: the root of the product's group."""
        while parent[product] != product:
            parent[product] = product = parent[parent[product]]
        return product

    first_product = lines.product[ties.line[ties.first[:-1]]]
    tied = lines.tie != UNTIED
    for one, other in set(
        zip(first_product[lines.tie[tied]].tolist(), lines.product[tied].tolist())
    ):
        low, high = sorted((group_of(one), group_of(other)))
        parent[high] = low
    group = np.array([group_of(product) for product in range(len(parent))], dtype=np.int64)
    sizes = np.bincount(group[lines.product], minlength=len(parent))
    part_of, part, part_size = np.zeros(len(parent), np.int64), 0, 0
    for each in np.argsort(sizes, kind="stable").tolist():
        if part_size >= smallest or (part_size and sizes[each] >= smallest):
            part, part_size = part + 1, 0
        part_of[each], part_size = part, part_size + sizes[each]
    # A competing line goes to its product's part. Any other line goes to its order's part if the
    # order is tied, so that a tied order stays together, and else to part 0.
    order, product = book.columns.order, book.columns.product
    part_by_line = part_of[group[product]]
    part_by_order = np.zeros(len(book.orders), np.int64)
    part_by_order[ties.order] = part_of[group[first_product]]
    competing = np.zeros(len(order), dtype=bool)
    competing[lines.book_line] = True
    part_by_line = np.where(competing, part_by_line, part_by_order[order])
    return [np.flatnonzero(part_by_line == each) for each in range(part + 1)]


def part_of_book(book: OrderBook, positions: Wholes) -> OrderBook:
    """The book of just the lines at these positions.

    An order that the stock can never fill loses its due date. Its lateness is a constant, and in a
    part without the line that blocks it, it would seem avoidable.
    """
    orders, order = np.unique(book.columns.order[positions], return_inverse=True)
    lines = (book.lines[at] for at in positions.tolist())
    whole = book.columns.quantity // book.columns.pack * book.columns.pack
    blocking = np.flatnonzero(whole > book.available[book.columns.product])
    never_full = set(book.columns.order[blocking].tolist())
    return dataclasses.replace(
        book,
        background=Background(),
        orders=tuple(
            book.orders[at]._replace(due=None) if at in never_full else book.orders[at]
            for at in orders.tolist()
        ),
        lines=tuple(line._replace(order=at) for at, line in zip(order.tolist(), lines)),
    )
