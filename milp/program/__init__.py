"""Reading a `program` from PuLP or a solver's file, its formulation, and its unbounded rays."""

from milp.program.formulation import formulate

__all__ = ["formulate"]
