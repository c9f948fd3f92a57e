"""The records that make up an order book."""

import datetime
from typing import NamedTuple

from instances.arrays import Wholes
from instances.numbers import Exact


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
    """`order` and `product` are positions in `OrderBook.orders` and `OrderBook.stock`."""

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
