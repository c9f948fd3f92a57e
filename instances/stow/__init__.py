"""The model `stow`: three-dimensional loading of boxes into trucks."""

from instances.stow.records import Item, Placement, Truck
from instances.stow.rules import Stow

__all__ = ["Item", "Placement", "Stow", "Truck"]
