"""A `program` as a PuLP problem: the user's own rows, with variables named by position."""

import dataclasses
import itertools
import math
from contextlib import suppress

import numpy as np
import pulp

from instances.core.arrays import Reals
from instances.program.rules import Mip
from milp.modelling.formulation import Formulation, ValueOf, weighted_sum
from milp.modelling.task import MatrixTask, Task, deadline_in
from milp.solvers.highs import run_once

NONZEROS_PER_VARIABLE = 8
"""PuLP takes about as long over this many nonzeros as over one variable."""


def size(mip: Mip) -> float:
    return len(mip.variables) + len(mip.matrix.columns) / NONZEROS_PER_VARIABLE


def formulate(mip: Mip) -> Formulation[Reals]:
    """The program itself, as a PuLP problem."""
    matrix = mip.matrix
    problem = pulp.LpProblem("program", pulp.LpMaximize if mip.maximise else pulp.LpMinimize)
    kinds = np.where(matrix.integer, pulp.LpInteger, pulp.LpContinuous).tolist()
    x = [
        problem.add_variable(f"x_{j}", _finite(low), _finite(high), kind)
        for j, (low, high, kind) in enumerate(zip(matrix.lower, matrix.upper, kinds))
    ]
    problem += weighted_sum(zip(x, (mip.sign * matrix.cost).tolist())) + mip.sign * mip.constant
    terms = list(zip([x[j] for j in matrix.columns.tolist()], matrix.coefficients.tolist()))
    spans = itertools.pairwise(matrix.starts.tolist())
    sides = zip(matrix.row_lower.tolist(), matrix.row_upper.tolist())
    for i, ((first, end), (least, most)) in enumerate(zip(spans, sides)):
        if least == most:
            problem += weighted_sum(terms[first:end]) == least, f"row_{i}"
            continue
        if least > -math.inf:
            problem += weighted_sum(terms[first:end]) >= least, f"row_{i}_min"
        if most < math.inf:
            problem += weighted_sum(terms[first:end]) <= most, f"row_{i}_max"

    def decode(value_of: ValueOf) -> Reals:
        return within_tolerance(mip, mip.tidied(np.array([value_of(v) for v in x], np.float64)))

    names = [{"variable": name} for name in mip.variables]
    return Formulation(
        problem, decode, lambda plan: zip(x, plan.tolist()), rows=lambda: zip(names, x)
    )


def _finite(bound: float) -> float | None:
    return float(bound) if math.isfinite(bound) else None


def within_tolerance(mip: Mip, plan: Reals) -> Reals:
    """Rounding a solver's 0.9999999 to 1 can break a row with a big M. If the plan is not valid,
    keep its integers, and solve for the continuous variables again."""
    matrix, found = mip.matrix, list[Reals]()
    if matrix.integer.all() or mip.check(plan).valid:
        return plan
    lower, upper = (np.where(matrix.integer, plan, end) for end in (matrix.lower, matrix.upper))
    task: MatrixTask = Task(deadline_in(1.0), on_solution=found.append)
    with suppress(RuntimeError):
        run_once(dataclasses.replace(matrix, lower=lower, upper=upper), task, matrix.flows)
    return mip.tidied(found[-1]) if found else plan
