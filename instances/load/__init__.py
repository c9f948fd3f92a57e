"""The model `load`: what goes on which truck."""

from instances.load.rules import Item, Load, Placement, Truck

__all__ = ["Item", "Load", "Placement", "Truck"]
