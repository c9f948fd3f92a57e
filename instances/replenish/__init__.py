"""The model `replenish`: this week's shipments from one warehouse to many stores."""

from instances.replenish.rules import Need, Product, Shipments, Store, Week

__all__ = ["Need", "Product", "Shipments", "Store", "Week"]
