"""The model `stow`: where each box goes."""

from instances.stow.records import Item, Placement, Truck
from instances.stow.rules import Stow

__all__ = ["Item", "Placement", "Stow", "Truck"]
