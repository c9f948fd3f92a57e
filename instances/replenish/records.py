"""The records of a week and of its plan."""

from collections.abc import Sequence
from typing import NamedTuple, overload

import numpy as np

from instances.core.arrays import Wholes
from instances.core.numbers import Exact

NO_LIMIT = 2**60


class Product(NamedTuple):
    name: str
    box_size: int
    stock: int
    """Units in the warehouse."""
    incoming_boxes: int


class Store(NamedTuple):
    name: str
    capacity: int | None
    """None means unlimited, as in every limit."""
    rent: Exact
    max_boxes: int | None
    max_units: int | None


class Need(NamedTuple):
    """One product at one store. `store` and `product` index `Week.stores` and `Week.products`."""

    store: int
    product: int
    stock: Exact
    """The inventory position: what the store has, and what is in transit to it."""
    demand: Exact
    """The position that the shipment must reach. It includes any safety stock."""
    min_ship: int
    max_ship: int | None


class Target(NamedTuple):
    """The parts of a need's demand, which is forecast + safety_stock, or order_up_to if higher."""

    forecast: Exact
    safety_stock: Exact = 0
    order_up_to: Exact = 0
    """0 unless the position is at or below a reorder point."""

    @property
    def level(self) -> Exact:
        return max(self.forecast + self.safety_stock, self.order_up_to)


class Settings(NamedTuple):
    warehouse_capacity: int | None
    warehouse_rent: Exact
    transport_cost: Exact
    warehouse_handling: Exact
    store_handling: Exact
    overflow: Exact
    boxes_per_m2: Exact
    whole_boxes: bool = False
    backorders: bool = False
    share: str = "need"
    """How the fallback plan divides a product in short supply: by `need`, or by `cover`."""


class Shipments(NamedTuple):
    """A plan: the units sent for each store-product pair, in the order of `Week.needs`."""

    units: Wholes
    strays: Sequence[tuple[int, int, int]] = ()
    """Invalid shipments (store, product, units), to pairs that have no row in the table `needs`."""


class Columns(NamedTuple):
    """The fields of `Week.needs` as arrays, with one entry for each store-product pair."""

    store: Wholes
    product: Wholes
    box: Wholes
    stock: Wholes
    """The store's stock, rounded up to whole units. It is negative if there are backorders."""
    need: Wholes
    """The fewest units to send that meet both the demand and min_ship."""
    max_ship: Wholes
    multiple: Wholes
    """Every shipment is a multiple of this: the box size under `whole_boxes`, and otherwise 1."""
    least: Wholes
    """The smallest valid shipment: the need, rounded up to the multiple."""

    def rounded_up(self, units: Wholes) -> Wholes:
        return units + -units % self.multiple

    def rounded_down(self, units: Wholes) -> Wholes:
        return units - units % self.multiple

    def boxes_held(self, units: Wholes) -> Wholes:
        """The boxes that each product takes up in each store after receiving `units`."""
        return boxes_for(np.maximum(self.stock + units, 0), self.box)


class Tally(NamedTuple):
    """A plan's totals by store, product and site, from which rules and costs are evaluated."""

    boxes: Wholes
    units: Wholes
    """Boxes and units delivered, by store."""
    sent: Wholes
    """Units sent, by product."""
    held: Wholes
    """Boxes held after the shipments, by site: the stores, then the warehouse."""
    excess: Wholes
    """Boxes above the capacity, by site."""


@overload
def boxes_for(units: int, box_size: int) -> int: ...
@overload
def boxes_for(units: Wholes, box_size: Wholes | int) -> Wholes: ...
def boxes_for(units: Wholes | int, box_size: Wholes | int) -> Wholes | int:
    """The boxes needed to hold `units`, rounded up because no box holds two products."""
    return -(-units // box_size)
