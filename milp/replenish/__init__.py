"""The formulation of `replenish`."""

from milp.replenish.formulation import formulate

__all__ = ["formulate"]
