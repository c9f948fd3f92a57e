"""The model `load`: what goes on which truck."""

from instances.load.plans import Placement
from instances.load.rules import Item, Load, Truck

__all__ = ["Item", "Load", "Placement", "Truck"]
