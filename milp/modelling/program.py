"""A formulation as a matrix, with conversions between solution vectors and plans."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Generic

import numpy as np
import pulp

from instances.core.arrays import Reals, Wholes
from instances.core.matrix import LinkRows, Matrix
from instances.core.numbers import Exact
from instances.core.rules import PlanT, Problem
from milp.modelling.formulation import Formulation, Variable

LARGEST_LINK = 10**5
"""A linking row is left out if its big M exceeds this, as solvers are then unreliable."""


class Program(Generic[PlanT]):
    """A MILP in minimisation form. The model's objective is sign * (matrix.cost @ x + constant)."""

    def __init__(self, formulation: Formulation[PlanT], instance: Problem[PlanT]) -> None:
        self.formulation, self.instance = formulation, instance
        problem = formulation.problem
        self.variables: list[Variable] = list(problem.variables())
        self._column = {variable.name: at for at, variable in enumerate(self.variables)}
        if len(self._column) < len(self.variables):
            raise ValueError("two variables of the formulation have the same name")
        self.sign = -1 if problem.sense == pulp.LpMaximize else 1
        matrix, self.constant = matrix_of(problem, self.variables)
        flows, cuts = {variable.name for variable in formulation.flows}, set(formulation._cuts)
        self.matrix = dataclasses.replace(
            matrix,
            flows=np.array([v.name in flows for v in self.variables], dtype=bool),
            links=self._link_rows(),
            cuts=np.array([row.name in cuts for row in problem.constraints()]) if cuts else None,
        )

    def _link_rows(self) -> LinkRows | None:
        rows, switches = [], list[Wholes]()
        for links in self.formulation._links:
            # PuLP 3 forgets a variable that no row and no cost uses.
            if all(each.name in self._column for each in links.switches):
                rows += [
                    (self._column[x.name], len(switches), links.free, most - links.free)
                    for x, most in links.flows
                    if links.free < most <= LARGEST_LINK
                ]
                switches.append(np.array([self._column[s.name] for s in links.switches], np.int64))
        if not rows:
            return None
        column, group, free, slope = np.array(rows, np.int64).T
        return LinkRows(column, group, free.astype(float), slope.astype(float), switches)

    def decode(self, solution: Reals) -> PlanT:
        values = solution.tolist()

        def value_of(variable: Variable) -> float:
            at = self._column.get(variable.name)
            # PuLP 3 forgets a variable that no row and no cost uses.
            value = values[at] if at is not None else variable.lowBound or 0
            return value if variable.cat == pulp.LpContinuous else round(value)

        return self.formulation.decode(value_of)

    def encode(self, plan: PlanT | None) -> Reals | None:
        """Convert a plan to a warm-start vector. None if there is no plan, or encoding fails."""
        if plan is None or self.formulation.encode is None:
            return None
        solution = np.zeros(len(self.variables))
        for variable, value in self.formulation.encode(plan):
            if variable.name in self._column:
                solution[self._column[variable.name]] = value
        return self.matrix.as_start(solution)

    def capped(self, caps: Mapping[str, float]) -> Matrix:
        """The matrix with these extra upper bounds on variables, by name."""
        upper = self.matrix.upper.copy()
        for name, cap in caps.items():
            upper[self._column[name]] = min(upper[self._column[name]], cap)
        return dataclasses.replace(self.matrix, upper=upper)

    def round_up_to_step(self, lower_bound: Exact) -> Exact:
        """Round a lower bound up to the next objective value that a plan can have."""
        step = self.instance.step
        return math.ceil(lower_bound / Fraction(step)) * Fraction(step) if step else lower_bound


def matrix_of(problem: pulp.LpProblem, variables: Sequence[Variable]) -> tuple[Matrix, float]:
    """The problem as a minimisation, and its objective's constant. `variables` are the columns."""
    column = {variable.name: at for at, variable in enumerate(variables)}
    sign = -1 if problem.sense == pulp.LpMaximize else 1
    constant, cost = 0.0, np.zeros(len(variables))
    if problem.objective is not None:
        constant = sign * float(problem.objective.constant)
        for variable, coefficient in problem.objective.items():
            cost[column[variable.name]] = sign * coefficient
    starts, columns, coefficients = [0], [], []
    rows = list(problem.constraints())
    for row in rows:
        for variable, coefficient in row.items():
            columns.append(column[variable.name])
            coefficients.append(coefficient)
        starts.append(len(columns))
    matrix = Matrix(
        cost,
        _bounds_array([variable.lowBound for variable in variables], -math.inf),
        _bounds_array([variable.upBound for variable in variables], math.inf),
        np.array([variable.cat != pulp.LpContinuous for variable in variables], dtype=bool),
        np.zeros(len(variables), dtype=bool),
        np.array(starts, np.int32),
        np.array(columns, np.int32),
        np.array(coefficients, np.float64),
        _bounds_array([row.getLb() for row in rows], -math.inf),
        _bounds_array([row.getUb() for row in rows], math.inf),
    )
    return matrix, constant


def _bounds_array(limits: Sequence[float | None], infinity: float) -> Reals:
    return np.array([infinity if limit is None else limit for limit in limits], dtype=np.float64)
