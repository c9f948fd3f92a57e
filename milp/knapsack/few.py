"""Solve a tiny knapsack by listing its Pareto-optimal loads (Nemhauser and Ullmann 1969).

It uses only NumPy, so a small example does not wait for Numba to load or compile.
"""

import numpy as np

from instances.core.arrays import Wholes

MOST_UNITS = 24
MOST_LOADS = 300


def pack_few(value: Wholes, weight: Wholes, capacity: int, limit: Wholes) -> Wholes | None:
    """Item counts of an optimal load (the lightest, if tied); None if the knapsack is too large."""
    if len(limit) > MOST_UNITS or limit.sum() > MOST_UNITS:
        return None
    items = np.repeat(np.arange(len(limit)), limit)
    units = np.column_stack([weight[items], -value[items], 1 << np.arange(len(items))])
    # Each row is a load: (weight, negated value, bit mask of the units on board).
    loads = np.zeros((1, 3), np.int64)
    for unit in units:
        loads = np.concatenate([loads, loads[loads[:, 0] <= capacity - unit[0]] + unit])
        loads = loads[np.lexsort((loads[:, 1], loads[:, 0]))]
        running_best = np.minimum.accumulate(loads[:, 1])
        loads = loads[np.concatenate([[True], running_best[1:] < running_best[:-1]])]
        if len(loads) > MOST_LOADS:
            return None
    return np.bincount(items[loads[-1, 2] & units[:, 2] > 0], minlength=len(limit))
