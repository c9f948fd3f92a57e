"""Shadow prices of weight, volume and so on: the duals of the LP relaxation's capacity rows."""

from functools import lru_cache

import highspy
import numpy as np

from ga.linear import small_lp
from instances.core.arrays import Reals
from instances.load.arrays import Arrays
from instances.runtime.highs_threads import run_serially

MOST_ITEMS = 10_000
"""Above this many items, the LP uses an evenly spaced sample: much faster, and as accurate."""


def shares(arrays: Arrays) -> Reals:
    """The share of the fleet's capacity that one unit takes, indexed by [item, dimension]."""
    size = np.array(arrays.size, dtype=np.float64).T
    return size / np.maximum(np.array(arrays.total_capacity, dtype=np.float64), 1)


@lru_cache(maxsize=1)
def fleet_prices(arrays: Arrays) -> Reals:
    """The LP dual of the whole fleet's capacity in each dimension, in multiples of `Load.step`.

    The relaxation pools the trucks into one, loads required items first, and allows fractions. With
    one dimension no LP is solved: the dual is the critical item's value per share of capacity.
    """
    value, limit = (np.array(column, dtype=np.float64) for column in (arrays.value, arrays.limit))
    share, must = shares(arrays), np.array(arrays.needed, dtype=bool)
    useful = (limit > 0) & ~must
    if not useful.any():
        return np.zeros(len(arrays.size))
    free = np.maximum(1 - limit[must] @ share[must], 1e-6)
    return _prices(value[useful], share[useful] / free, limit[useful]) / free


def _prices(value: Reals, share: Reals, limit: Reals) -> Reals:
    if share.shape[1] > 1:
        stride = len(value) // MOST_ITEMS + 1
        value, share, limit = value[::stride], share[::stride], limit[::stride] * stride
        return _duals(value * limit, share * limit[:, None])
    with np.errstate(divide="ignore"):
        ratio = value / share[:, 0]
    order = np.argsort(-ratio, kind="stable")
    critical = np.searchsorted(np.cumsum((share[:, 0] * limit)[order]), 1, side="right")
    return np.array([ratio[order[critical]] if critical < len(order) else 0.0])


def _duals(value: Reals, share: Reals) -> Reals:
    """Solve max value @ x, share.T @ x <= 1, 0 <= x <= 1. Returns its duals, or 0s on failure."""
    items, sizes = share.shape
    scale = value.max()
    solver = small_lp()
    solver.addVars(items, np.zeros(items), np.ones(items))
    columns = np.arange(items, dtype=np.int32)
    solver.changeColsCost(items, columns, -value / scale)
    for size in range(sizes):
        solver.addRow(-highspy.kHighsInf, 1.0, items, columns, share[:, size].copy())
    run_serially(solver)
    duals: Reals = np.maximum(-np.array(solver.getSolution().row_dual), 0) * scale
    return duals if np.isfinite(duals).all() and len(duals) == sizes else np.zeros(sizes)
