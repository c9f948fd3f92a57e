"""The formulation of `load`."""

from milp.load.formulation import formulate

__all__ = ["formulate"]
