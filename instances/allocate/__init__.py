"""The model `allocate`: which open orders get the stock."""

from instances.allocate.rules import Line, Order, OrderBook, Stock

__all__ = ["Line", "Order", "OrderBook", "Stock"]
