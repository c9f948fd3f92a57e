"""Formulations in PuLP, and the one adapter that talks to solvers."""

from milp.modelling.formulation import Formulation, weighted_sum
from milp.running.process import Outcome, solve

__all__ = ["Formulation", "Outcome", "solve", "weighted_sum"]
