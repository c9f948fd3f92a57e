"""The model `allocate`: which open orders get the stock."""

from instances.allocate.records import Line, Order, Stock
from instances.allocate.rules import OrderBook

__all__ = ["Line", "Order", "OrderBook", "Stock"]
