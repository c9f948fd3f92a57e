"""The model `distribute`: the least-cost flow of several products through a network."""

from instances.distribute.rules import Dispatch, Lane, Network, Site, Vehicle

__all__ = ["Dispatch", "Lane", "Network", "Site", "Vehicle"]
