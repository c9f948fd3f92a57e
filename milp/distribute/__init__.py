"""The formulation of `distribute`."""

from milp.distribute.formulation import formulate

__all__ = ["formulate"]
