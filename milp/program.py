"""A formulation as arrays, in the one form that every solver gets: a minimum with no constant.

That form leaves no doubt about the sign of a solver's bound, or what the bound includes.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import numpy as np
import pulp

from instances.arrays import Reals
from instances.numbers import Exact
from instances.rules import Problem
from milp.formulation import Formulation, Variable

Ending = Literal["optimal", "infeasible", "time", "failed"]

LARGEST_COST = 1e9


@dataclass(frozen=True)
class Task:
    """One run of a solver on a program."""

    deadline: float
    """On the clock of `time.monotonic`."""
    lower: Reals
    upper: Reals
    start: Reals | None
    seed: int
    threads: int
    """0 leaves it to the solver."""
    found: Callable[[Reals], None]
    proved: Callable[[float], None]
    """A solver calls these two with each better solution and bound, as early as it can."""
    suggestion: Callable[[], Reals | None]
    """A solution found elsewhere meanwhile, if there is a new one."""
    proving: bool = False


class Program:
    def __init__(self, formulation: Formulation, instance: Problem) -> None:
        self.formulation, self.instance = formulation, instance
        problem = formulation.problem
        self.variables: list[Variable] = list(problem.variables())
        self._column = {variable.name: at for at, variable in enumerate(self.variables)}
        if len(self._column) < len(self.variables):
            raise ValueError("two variables of the formulation have the same name")
        self.lower = _filled([variable.lowBound for variable in self.variables], -math.inf)
        self.upper = _filled([variable.upBound for variable in self.variables], math.inf)
        self.integer = np.array([v.cat != pulp.LpContinuous for v in self.variables], dtype=bool)
        flows = {variable.name for variable in formulation.flows}
        self.flows = np.array([v.name in flows for v in self.variables], dtype=bool)
        cost = np.zeros(len(self.variables))
        self._constant = 0.0
        if problem.objective is not None:
            self._constant = problem.objective.constant
            for variable, coefficient in problem.objective.items():
                cost[self._column[variable.name]] = coefficient
        # Counted in steps the objective is whole, which lets a solver prune a bound that is less
        # than a step ahead, and keeps its absolute tolerances far below one step.
        largest, step = np.abs(cost).max(initial=0) or 1.0, float(instance.step or 0)
        in_steps = step > 0 and largest / step <= LARGEST_COST
        self._scale = step if in_steps else largest / (LARGEST_COST if step else 1e4)
        self._scale *= -1 if problem.sense == pulp.LpMaximize else 1
        self.cost: Reals = cost / self._scale
        if in_steps and np.allclose(self.cost, self.cost.round(), rtol=1e-14, atol=0):
            self.cost = self.cost.round()
        starts, columns, coefficients = [0], [], []
        rows = list(problem.constraints())
        for row in rows:
            for variable, coefficient in row.items():
                columns.append(self._column[variable.name])
                coefficients.append(coefficient)
            starts.append(len(columns))
        self.starts, self.columns = np.array(starts, np.int32), np.array(columns, np.int32)
        self.coefficients = np.array(coefficients, np.float64)
        self.row_lower = _filled([row.getLb() for row in rows], -math.inf)
        self.row_upper = _filled([row.getUb() for row in rows], math.inf)

    def decode(self, solution: Reals) -> Any:
        values = solution.tolist()

        def value_of(variable: Variable) -> Any:
            at = self._column.get(variable.name)
            # PuLP 3 forgets a variable that no row and no cost uses.
            value = values[at] if at is not None else variable.lowBound or 0
            return value if variable.cat == pulp.LpContinuous else round(value)

        return self.formulation.decode(value_of)

    def encode(self, plan: Any) -> Reals | None:
        if plan is None or self.formulation.encode is None:
            return None
        solution = np.zeros(len(self.variables))
        for variable, value in self.formulation.encode(plan):
            if variable.name in self._column:
                solution[self._column[variable.name]] = value
        return np.clip(solution, self.lower, self.upper)

    def capped(self, caps: Mapping[str, float]) -> Reals:
        """The variables' upper limits, with these lower ones by name."""
        upper = self.upper.copy()
        for name, cap in caps.items():
            upper[self._column[name]] = min(upper[self._column[name]], cap)
        return upper

    def bound(self, solver_bound: float) -> Exact:
        """A solver's bound in the instance's terms: eased by its tolerance, then put on a step."""
        eased = solver_bound - 1e-7 * abs(solver_bound) - 1e-6
        bound, step = Fraction(eased * self._scale + self._constant), self.instance.step
        if not step:
            return bound
        return (math.floor if self.instance.maximise else math.ceil)(bound / step) * step

    def objective(self, solver_value: float) -> float:
        return float(solver_value * self._scale + self._constant)

    def confirms(self, solver_optimum: float, objective: Exact) -> bool:
        """Whether a checked plan's objective is what the solver proved to be the optimum."""
        distance = abs(self.objective(solver_optimum) - float(objective))
        half_step = float(self.instance.step) / 2 if self.instance.step else 1e-6 * abs(self._scale)
        return bool(distance < max(half_step, 1e-12 * abs(float(objective))))


def _filled(limits: Sequence[float | None], infinity: float) -> Reals:
    return np.array([infinity if limit is None else limit for limit in limits], dtype=np.float64)
