"""Finds a ray: a direction in which a program's objective improves without end.

A program with a ray is unbounded if it has any valid plan, since a multiple of the ray is whole
(Meyer 1974). An LP suggests the ray, and exact arithmetic verifies it.
"""

import dataclasses
import math
from fractions import Fraction

import numpy as np

from instances.core.arrays import Reals
from instances.core.matrix import Matrix
from instances.program.rules import Mip, meant
from milp.modelling.task import Task
from milp.solvers.highs import load_model, solve_lp

Ray = dict[int, Fraction]
"""The change in each variable that moves, by its index."""


def improving_ray(mip: Mip, seconds: float) -> Ray | None:
    """A verified ray. None if there is none, or if none was found and verified in time."""
    matrix = mip.matrix
    if (
        not ((matrix.cost > 0) & (matrix.lower == -math.inf)).any()
        and not ((matrix.cost < 0) & (matrix.upper == math.inf)).any()
    ):
        return None
    moving = np.isinf(matrix.lower) | np.isinf(matrix.upper)
    cone = dataclasses.replace(
        matrix,
        cost=matrix.cost / np.abs(matrix.cost[moving]).max(),
        lower=np.where(np.isinf(matrix.lower), -1.0, 0.0),
        upper=np.where(np.isinf(matrix.upper), 1.0, 0.0),
        row_lower=np.where(np.isinf(matrix.row_lower), -math.inf, 0.0),
        row_upper=np.where(np.isinf(matrix.row_upper), math.inf, 0.0),
    )
    solver = load_model(cone, Task())
    solver.setOptionValue("presolve", "off")  # on a large LP it overruns the time limit
    if not solve_lp(solver, seconds):
        return None
    direction = np.array(solver.getSolution().col_value)
    rays = (_rational(direction, 10**digits) for digits in (3, 6, 9))
    return next((ray for ray in rays if _is_improving_ray(matrix, ray)), None)


def _rational(direction: Reals, denominator: int) -> Ray:
    values = ((j, direction[j]) for j in np.flatnonzero(direction).tolist())
    ray = {j: Fraction(value).limit_denominator(denominator) for j, value in values}
    return {j: change for j, change in ray.items() if change}


def _is_improving_ray(matrix: Matrix, ray: Ray) -> bool:
    starts, entries = matrix.by_column
    rows = dict[int, Fraction]()
    for j, change in ray.items():
        for at in entries[starts[j] : starts[j + 1]].tolist():
            row = int(matrix.entry_rows[at])
            rows[row] = rows.get(row, 0) + meant(float(matrix.coefficients[at])) * change

    def open_ended(changes: Ray, lower: Reals, upper: Reals) -> bool:
        return all(math.isinf((upper if by > 0 else lower)[k]) for k, by in changes.items() if by)

    return (
        sum(meant(float(matrix.cost[j])) * change for j, change in ray.items()) < 0
        and open_ended(ray, matrix.lower, matrix.upper)
        and open_ended(rows, matrix.row_lower, matrix.row_upper)
    )
