"""A cutting-plane loop at the root, which adds the links that the linear relaxation violates."""

import dataclasses
import time
from typing import Any

import highspy
import numpy as np

from instances.arrays import Reals, Wholes
from milp.matrix import LinkRows, Matrix, Task

MOST_ROUNDS = 50
TIME_SHARE = 0.6
"""Of the time left. The rest is for branching."""
LEAST_VIOLATION = 1e-3
"""As a share of the link's slope."""
LEAST_GAIN = 1e-6
"""The loop ends after a round that raises the bound by a smaller share than this."""


def with_violated_links(matrix: Matrix, task: Task, relaxation: Any) -> Matrix:
    """The matrix plus the links that bind at the end. `relaxation` is HiGHS with its LP loaded."""
    links, seconds = matrix.links, TIME_SHARE * (task.deadline - time.monotonic())
    assert links is not None
    relaxation.setOptionValue("time_limit", max(0.0, seconds))  # HiGHS adds up its runs' times
    switches = np.concatenate(links.switches)
    group_of_switch = np.repeat(np.arange(len(links.switches)), list(map(len, links.switches)))
    added, binding, bound = np.zeros(0, np.int64), np.zeros(0, np.int64), -np.inf
    for _ in range(MOST_ROUNDS):
        relaxation.run()
        if relaxation.getModelStatus() != highspy.HighsModelStatus.kOptimal:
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


def _rows(links: LinkRows, chosen: Wholes) -> tuple[Any, Any, Reals]:
    """The chosen links in CSR form: (starts, columns, coefficients)."""
    starts, columns, coefficients = [0], [], []
    for at in chosen.tolist():
        switches = links.switches[links.group[at]].tolist()
        columns += [links.column[at], *switches]
        coefficients += [1.0, *[-links.slope[at]] * len(switches)]
        starts.append(len(columns))
    return np.array(starts, np.int32), np.array(columns, np.int32), np.array(coefficients, float)
