"""What a season's stores have on their shelves and in transit, and how well they serve."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from instances.core.arrays import Reals, real_totals
from instances.core.numbers import Exact
from instances.core.rules import Record
from instances.replenish.records import Store
from instances.replenish.rules import Week


class Closing(NamedTuple):
    """The end of a week of a season. `sales` and `on_hand` are by store-product pair."""

    stock: Week
    """The instance that holds the warehouse's stock, and the stores' positions."""
    in_transit: Sequence[tuple[int, int, Exact]]
    """Each shipment on its way: the week from which it can be sold, its pair, and its units."""
    sales: Sequence[Exact] = ()
    on_hand: Sequence[Exact] = ()
    """The stock on the shelf, less the sales. Below 0, that many were lost, or are owed."""

    @property
    def unmet(self) -> Exact:
        """The week's lost sales or, under `backorders`, all that is owed."""
        return -sum(units for units in self.on_hand if units < 0)

    def service(self) -> "Service":
        week = self.stock
        sales, on_hand = np.array([self.sales, self.on_hand], np.float64)
        unserved = np.minimum(sales, np.maximum(-on_hand, 0))
        by_pair = np.array([sales, unserved, np.ones_like(sales), on_hand < 0, on_hand.clip(0)])
        store = np.array([need.store for need in week.needs], np.int64)
        return Service(*real_totals(by_pair, store, len(week.stores)))


class Service(NamedTuple):
    """Sums over a week, by store."""

    sales: Reals
    unserved: Reals
    """The sales that found the shelf empty, whether they were then lost or owed."""
    needs: Reals
    stock_outs: Reals
    """The number of needs, and of those that ran out."""
    held: Reals
    """The units on the shelves at the end of the week."""


def service_figures(weeks: Sequence[Service]) -> dict[str, float]:
    """The fill rate, the share of needs and weeks with no stock-out, and the mean stock held."""
    return _figures(np.sum(weeks, axis=(0, 2)), len(weeks)) if weeks else {}


def service_by_store(weeks: Sequence[Service], stores: Sequence[Store]) -> list[Record]:
    sums = np.sum(weeks, axis=0).T if weeks else []
    return [{"store": store.name, **_figures(own, len(weeks))} for store, own in zip(stores, sums)]


def _figures(sums: Reals, weeks: int) -> dict[str, float]:
    sales, unserved, needs, stock_outs, held = sums.tolist()
    return {
        "fill_rate": 1 - unserved / (sales or 1),
        "in_stock": 1 - stock_outs / (needs or 1),
        "stock_held": held / weeks,
    }
