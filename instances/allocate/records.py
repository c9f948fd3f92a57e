"""The records that make up an order book."""

import datetime
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from instances.core.arrays import Wholes
from instances.core.errors import Fault
from instances.core.numbers import Exact
from instances.load.rules import Truck


class Stock(NamedTuple):
    product: str
    available: int


class Order(NamedTuple):
    name: str
    client: str
    priority: Exact
    """The client's priority."""
    due: datetime.date | None
    ship_complete: bool


class Line(NamedTuple):
    """An order line. `order` and `product` index `OrderBook.orders` and `OrderBook.stock`. Lines
    that share both are *instalments*: they ship on different days, or ask for different lots."""

    order: int
    product: int
    quantity: int
    pack: int
    weight: Exact


class Columns(NamedTuple):
    """The order lines as arrays, each indexed by line."""

    order: Wholes
    product: Wholes
    quantity: Wholes
    pack: Wholes
    level: Wholes
    """The index of the line's weight in `OrderBook.weights`."""
    whole: Wholes
    """The line's quantity, rounded down to a multiple of its pack size."""


class Lot(NamedTuple):
    """Stock of one product and batch, with one warehouse, arrival date and expiry date."""

    product: int
    available: int
    warehouse: str | None = None
    arrives: datetime.date | None = None
    expires: datetime.date | None = None
    lot: str | None = None
    """The batch's name."""


class Terms(NamedTuple):
    """A line's shipping conditions. `min_ship` and `committed` never exceed its quantity."""

    day: datetime.date
    """The day the line ships: its earliest due date, or today if that is later."""
    warehouse: str | None = None
    min_ship: int = 0
    committed: int = 0
    lot: str | None = None
    """The name of the only batch that may serve the line, or None for any batch."""
    min_shelf_life: int = 0
    """The days of shelf life that a lot must have left on `day` to serve the line."""


class Draws(NamedTuple):
    """The units that lines take from lots: line[i] takes units[i] from lot[i]."""

    line: Wholes
    lot: Wholes
    """The lot's index. NO_LOT if a user's plan names no lot, and no usable lot has the stock."""
    units: Wholes


NO_LOT = -1


class Allocation(np.ndarray[tuple[int, ...], np.dtype[np.int64]]):
    """A plan as an array of units shipped per line, whose `draws` say which lots supply them.

    Arrays computed from an Allocation lose the draws, so read them with `OrderBook.draws`.
    """

    draws: Draws | None = None

    def __reduce__(self) -> tuple[Callable[..., "Allocation"], tuple[Wholes, Draws | None]]:
        return allocation, (np.asarray(self), self.draws)


def allocation(shipped: Wholes, draws: Draws | None) -> Allocation:
    plan = shipped.view(Allocation)
    plan.draws = draws
    return plan


class Depot(NamedTuple):
    """The product sizes and the trucks, which `dispatch` needs to load an allocation."""

    sizes: tuple[str, ...]
    products: Mapping[str, tuple[Exact, ...] | Fault]
    """Each product's unit weight, volume and so on, or an error to raise if the product ships."""
    trucks: tuple[tuple[str | None, Truck], ...]
    """Pairs of a warehouse and a truck type. A warehouse of None means every warehouse."""


class Background(NamedTuple):
    """Data for reports and for breaking ties. No rule and no objective depends on it."""

    line_due: tuple[datetime.date | None, ...] = ()
    """Each line's earliest due date. If this is empty, lines take their order's due date."""
    set_aside: int | None = None
    """How many rows are due beyond the horizon. None without a horizon."""
    low_first: bool = False
    depot: Depot | None = None
