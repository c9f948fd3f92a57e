"""The model `program`: any mixed-integer linear program."""

from instances.program.rules import Mip

__all__ = ["Mip"]
