"""The formulation and the bounds of `stow`."""

from milp.stow.formulation import formulate

__all__ = ["formulate"]
