"""The model `distribute`: the least-cost flow of several products down several levels."""

from instances.distribute.rules import Dispatch, Lane, Network, Site, Vehicle

__all__ = ["Dispatch", "Lane", "Network", "Site", "Vehicle"]
