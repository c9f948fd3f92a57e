"""An order book as arrays: for each product, a bipartite network of arcs from lines to lots."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.allocate.records import Draws, Stock
from instances.allocate.rules import OrderBook
from instances.core.arrays import Reals, Wholes, once_each

LAST_BIT = 61
"""The highest bit in an order's bit mask of warehouses. Any further warehouses share this bit."""


class Network(NamedTuple):
    """The order book as arrays. An arc joins a line to a usable lot. `*_first` are CSR offsets."""

    product_first: Wholes
    product_lines: Wholes
    """The lines, sorted by product, then by descending weight, then by due date."""
    lot_first: Wholes
    """The offset of each product's first lot."""
    available: Wholes
    arc_first: Wholes
    """The offset of each line's first arc. A line's arcs are sorted by their lots' expiry."""
    arc_line: Wholes
    arc_lot: Wholes
    arc_bit: Wholes
    """For each arc, the bit that represents the lot's warehouse in the order's warehouse mask."""
    user_first: Wholes
    user_arcs: Wholes
    """The arcs, sorted by lot. `user_first` has each lot's offset."""
    order: Wholes
    """Each line's order. The fields down to `weight` are also indexed by line."""
    product: Wholes
    pack: Wholes
    most: Wholes
    """The line's quantity, rounded down to a multiple of its pack size."""
    least: Wholes
    """The line's smallest positive shipment."""
    committed: Wholes
    floor: Wholes
    """The minimum units that the line must ship to honour commitments. Soft in a `Shortage`."""
    weight: Reals
    order_first: Wholes
    """The offset of each order's first line. The fields down to `every_bit` are also by order."""
    complete: NDArray[np.bool_]
    can_be_full: NDArray[np.bool_]
    late: Reals
    """How many days late the order is."""
    every_bit: Wholes
    """The bit mask of all the warehouses that the order may draw on."""
    late_weight: float
    split_cost: float
    penalty: float
    """The cost of each committed unit not shipped. 0 if commitments are hard constraints."""


@once_each
def network_of(book: OrderBook) -> Network:
    lines, access, orders = book.columns, book.access, len(book.orders)
    most, complete = lines.whole, book.ship_complete[lines.order]
    line, lot = access.arcs()
    if not (access.available.all() and most.all()):
        useful = (access.available > 0)[lot] & (most > 0)[line]
        line, lot = line[useful], lot[useful]
    places = int(access.warehouse.max(initial=0)) + 1
    visits, visit = _distinct((lines.order * places)[line] + access.warehouse[lot], orders * places)
    visit_first = _offsets(visits // places, orders)
    bit = 1 << np.minimum(np.arange(len(visits)) - visit_first[visits // places], LAST_BIT)
    floor = -(-access.committed // lines.pack) * lines.pack
    floor = np.where(floor, np.maximum(floor, access.least), 0)
    promised = np.isin(lines.order, lines.order[floor > 0]) & (book.penalty is None)
    by_product = np.lexsort((book.line_due, -lines.level, lines.product))
    # NumPy sorts small integer types by radix, which is far quicker.
    by_lot = np.argsort(lot.astype(np.min_scalar_type(len(access.lots))), kind="stable")
    lacking = lines.order[most > access.by_line(access.available)]
    return Network(
        product_first=_offsets(lines.product[by_product], len(book.stock)),
        product_lines=by_product,
        lot_first=_offsets(np.array([lot.product for lot in access.lots]), len(book.stock)),
        available=access.available,
        arc_first=_offsets(line, len(most)),
        arc_line=line,
        arc_lot=lot,
        arc_bit=bit[visit],
        user_first=np.append(0, np.bincount(lot, minlength=len(access.lots)).cumsum()),
        user_arcs=by_lot,
        order=lines.order,
        product=lines.product,
        pack=lines.pack,
        most=most,
        least=access.least,
        committed=access.committed,
        floor=np.where(complete, most * promised, floor),
        weight=np.array(book.weights, dtype=np.float64)[lines.level],
        order_first=_offsets(lines.order, orders),
        complete=book.ship_complete,
        can_be_full=np.bincount(lacking, minlength=orders) == 0,
        late=book.late.astype(np.float64),
        every_bit=(1 << np.clip(np.diff(visit_first), 1, LAST_BIT + 1)) - 1,
        late_weight=float(book.late_weight),
        split_cost=float(book.split_cost),
        penalty=float(book.penalty or 0),
    )


@once_each
def pooled(book: OrderBook) -> OrderBook | None:
    """Relax the book by merging each *pool* (the set of lots that a line may use) into one product,
    and dropping minimums, commitments and split costs.

    Returns None if pools overlap or commitments are soft, as the relaxation would be weak. Also
    returns None if an order has two lines in one pool, which the knapsack kernels do not support.
    """
    access = book.access
    members = [lot for pool in access.pools for lot in pool]
    if book.penalty or len(set(members)) < len(members):
        return None
    if len(np.unique(book.columns.order * len(access.pools) + access.pool)) < len(book.lines):
        return None
    stock = (
        Stock(f"pool {at}", sum(access.lots[lot].available for lot in pool))
        for at, pool in enumerate(access.pools)
    )
    lines = (line._replace(product=pool) for line, pool in zip(book.lines, access.pool.tolist()))
    return OrderBook(tuple(stock), book.orders, tuple(lines), book.today, book.late_weight)


def _distinct(keys: Wholes, count: int) -> tuple[Wholes, Wholes]:
    """A faster `np.unique(keys, return_inverse=True)`, for keys below `count`."""
    if count > len(keys):
        return np.unique(keys, return_inverse=True)
    present = np.bincount(keys, minlength=count) > 0  # far quicker than sorting
    return np.flatnonzero(present), (present.cumsum() - 1)[keys]


def _offsets(groups: Wholes, count: int) -> Wholes:
    return np.searchsorted(groups, np.arange(count + 1))


def draws_of(network: Network, flow: Wholes) -> Draws:
    used = np.flatnonzero(flow)
    return Draws(network.arc_line[used], network.arc_lot[used], flow[used])


def flow_of(network: Network, draws: Draws) -> Wholes:
    """Convert draws to the units on each arc. Draws that have no arc are left out."""
    places, flow = len(network.available) + 1, np.zeros(len(network.arc_lot), np.int64)
    keys, wanted = network.arc_line * places + network.arc_lot, draws.line * places + draws.lot
    arc = np.searchsorted(keys, wanted)
    known = arc < np.searchsorted(keys, wanted, side="right")
    np.add.at(flow, arc[known], draws.units[known])
    return flow


def warehouses_used(network: Network, flow: Wholes) -> Wholes:
    """For each order, the bit mask of the warehouses that it draws on in this flow."""
    used, masks = np.flatnonzero(flow), np.zeros_like(network.every_bit)
    np.bitwise_or.at(masks, network.order[network.arc_line[used]], network.arc_bit[used])
    return masks
