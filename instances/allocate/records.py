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
    """`order` and `product` are positions in `OrderBook.orders` and `OrderBook.stock`. Lines that
    agree in both are *instalments*: they ship on different days, or ask for different lots."""

    order: int
    product: int
    quantity: int
    pack: int
    weight: Exact


class Columns(NamedTuple):
    """The lines as arrays."""

    order: Wholes
    product: Wholes
    quantity: Wholes
    pack: Wholes
    level: Wholes
    """The line's weight, as a position in `OrderBook.weights`."""
    whole: Wholes
    """Its quantity, rounded down to whole packs."""


class Lot(NamedTuple):
    """Stock of one product and batch that is in one place, and is there for the same days."""

    product: int
    available: int
    warehouse: str | None = None
    arrives: datetime.date | None = None
    expires: datetime.date | None = None
    lot: str | None = None
    """The batch's name."""


class Terms(NamedTuple):
    """A line's conditions. `min_ship` and `committed` are at most its whole packs."""

    day: datetime.date
    """When it ships: its earliest due date, or today if that is later."""
    warehouse: str | None = None
    min_ship: int = 0
    committed: int = 0
    lot: str | None = None
    """The name of the only batch that may serve it."""
    min_shelf_life: int = 0
    """The days that a lot must still keep on `day`."""


class Draws(NamedTuple):
    """The units that lines take from lots, as three arrays of equal length."""

    line: Wholes
    lot: Wholes
    """NO_LOT for units of a user's plan that name no lot, and for which none has stock."""
    units: Wholes


NO_LOT = -1


class Allocation(np.ndarray[tuple[int, ...], np.dtype[np.int64]]):
    """A plan that names its lots: the array of units by line, with the `draws` behind them.

    An array that is computed from it has no draws. Read them with `OrderBook.draws`.
    """

    draws: Draws | None = None

    def __reduce__(self) -> tuple[Callable[..., "Allocation"], tuple[Wholes, Draws | None]]:
        return allocation, (np.asarray(self), self.draws)


def allocation(shipped: Wholes, draws: Draws | None) -> Allocation:
    plan = shipped.view(Allocation)
    plan.draws = draws
    return plan


class Depot(NamedTuple):
    """What `dispatch` needs beyond the orders and the stock."""

    sizes: tuple[str, ...]
    products: Mapping[str, tuple[Exact, ...] | Fault]
    """By product: the sizes of one unit, or the fault to report if the product ships."""
    trucks: tuple[tuple[str | None, Truck], ...]
    """Pairs of a warehouse and a kind of truck. None stands for every warehouse."""


class Background(NamedTuple):
    """Data for reports and for breaking ties. No rule and no objective depends on it."""

    line_due: tuple[datetime.date | None, ...] = ()
    """By line: its earliest due date. If this is empty, a line is due with its order."""
    set_aside: int | None = None
    """How many rows are due beyond the horizon. None without a horizon."""
    low_first: bool = False
    depot: Depot | None = None
