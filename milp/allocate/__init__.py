"""The formulation of `allocate`."""

from milp.allocate.formulation import formulate

__all__ = ["formulate"]
