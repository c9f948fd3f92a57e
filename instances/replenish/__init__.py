"""The model `replenish`: this week's shipments from one warehouse to many stores."""

from instances.replenish.records import Need, Product, Shipments, Store
from instances.replenish.rules import Week

__all__ = ["Need", "Product", "Shipments", "Store", "Week"]
