"""A cutting-plane loop at the root, which adds the linking rows that the LP solution violates."""

import dataclasses
import time

import numpy as np

from instances.core.arrays import Reals, Wholes
from instances.core.matrix import Indices, LinkRows, Matrix
from milp.modelling.task import MatrixTask, deadline_in
from milp.solvers.highs import load_model, solve_lp

MOST_ROUNDS = 50
TIME_SHARE = 0.6
"""The fraction of the remaining time given to the cutting-plane loop. The rest is for branching."""
LEAST_VIOLATION = 1e-3
"""A row is added if it is violated by more than this, after dividing it by its big M."""
LEAST_GAIN = 1e-6
"""The cutting-plane loop stops once a round raises the bound by less than this fraction."""


def with_violated_links(matrix: Matrix, links: LinkRows, task: MatrixTask) -> Matrix:
    """Run the cutting-plane loop, and return the matrix plus the cuts that are tight at its end."""
    relaxation, deadline = load_model(matrix, task), deadline_in(TIME_SHARE * task.seconds_left())
    switches = np.concatenate(links.switches)
    group_of_switch = np.repeat(np.arange(len(links.switches)), list(map(len, links.switches)))
    added, binding, bound = np.zeros(0, np.int64), np.zeros(0, np.int64), -np.inf
    for _ in range(MOST_ROUNDS):
        if not solve_lp(relaxation, deadline - time.monotonic()):
            break
        last, bound = bound, relaxation.getInfo().objective_function_value
        task.on_bound(bound)
        x = np.array(relaxation.getSolution().col_value)
        switched_on = np.bincount(group_of_switch, x[switches], len(links.switches))
        violation = (x[links.column] - links.free) / links.slope - switched_on[links.group]
        binding = added[violation[added] > -LEAST_VIOLATION]
        new = np.setdiff1d(np.flatnonzero(violation > LEAST_VIOLATION), added)
        if not len(new) or 0 < bound - last < LEAST_GAIN * abs(bound):
            break
        starts, columns, coefficients = _rows(links, new)
        no_lower = np.full(len(new), -np.inf)
        relaxation.addRows(
            len(new), no_lower, links.free[new], len(columns), starts[:-1], columns, coefficients
        )
        added = np.append(added, new)
    starts, columns, coefficients = _rows(links, binding)
    return dataclasses.replace(
        matrix,
        starts=np.append(matrix.starts, matrix.starts[-1] + starts[1:]),
        columns=np.append(matrix.columns, columns),
        coefficients=np.append(matrix.coefficients, coefficients),
        row_lower=np.append(matrix.row_lower, np.full(len(binding), -np.inf)),
        row_upper=np.append(matrix.row_upper, links.free[binding]),
        links=None,
        cuts=None,
    )


def _rows(links: LinkRows, chosen: Wholes) -> tuple[Indices, Indices, Reals]:
    starts, columns, coefficients = [0], [], []
    for at in chosen.tolist():
        switches = links.switches[links.group[at]].tolist()
        columns += [links.column[at], *switches]
        coefficients += [1.0, *[-links.slope[at]] * len(switches)]
        starts.append(len(columns))
    return np.array(starts, np.int32), np.array(columns, np.int32), np.array(coefficients, float)
