"""The volume algorithm (Barahona and Anbil 2000), which roughly solves a large LP relaxation.

It is a subgradient method on the Lagrangian dual that also averages the primal solutions.
"""

import numpy as np

from ga.clock import paced
from ga.jit import njit
from ga.program.structure import NO_GROUP, Structure
from instances.core.arrays import Reals

MOST_STEPS = 1500
AVERAGING = 0.05
"""The weight of each new solution in the average."""


def volume(mip: Structure, seconds: float) -> tuple[Reals, Reals]:
    """Returns the averaged solution and the best duals, which are those of the unscaled rows."""
    duals, rate, failures = np.zeros(len(mip.least)), 0.1, 0
    best, x, activity, groups = _lagrangian(mip, duals)
    scale = np.abs(mip.cost).max(initial=0)
    for _ in paced(MOST_STEPS, seconds):
        lack = np.clip(activity, mip.least, mip.most) - activity
        side = np.where(duals > 0, mip.least, mip.most)
        direction = np.where(duals != 0, side - activity, lack)
        if not (norm := direction @ direction):
            break
        trial = duals + rate * max(0.1 * abs(best), scale) / norm * direction
        trial[np.isinf(np.where(trial > 0, mip.least, mip.most))] = 0
        bound, solution, used, cheapest = _lagrangian(mip, trial)
        x += AVERAGING * (solution - x)
        activity += AVERAGING * (used - activity)
        if bound > best:
            best, duals, groups, rate, failures = bound, trial, cheapest, min(2, 1.1 * rate), 0
        elif (failures := failures + 1) >= 10:
            rate, failures = 0.66 * rate, 0
    return x, (duals + groups) / np.where(groups != 0, 1, mip.scale)


def load_kernels() -> None:
    """Compile the kernel, which a small program would never reach."""
    reals, wholes = np.zeros(0), np.zeros(0, np.int64)
    columns = reals, reals, reals, np.zeros(0, np.bool_), wholes, wholes, wholes, reals
    _lagrangian(Structure(*columns, reals, reals, reals, reals), reals)


@njit(cache=True, nogil=True)
def _lagrangian(mip: Structure, duals: Reals) -> tuple[float, Reals, Reals, Reals]:
    """Minimise with the rows priced at `duals`, and the groups kept. Returns the minimum, its
    solution, the rows' activity, and each group's least reduced cost, which is its dual."""
    rows, total = len(duals), 0.0
    x, activity = np.zeros(len(mip.cost)), np.zeros(rows)
    cheapest, chosen = np.zeros(rows), np.full(rows, -1)
    for column in range(len(x)):
        reduced, group = mip.cost[column], mip.group[column]
        for at in range(mip.start[column], mip.start[column + 1]):
            reduced -= duals[mip.row[at]] * mip.entry[at]
        if group == NO_GROUP:
            nearest_zero = min(max(0.0, mip.lower[column]), mip.upper[column])
            end = mip.lower[column] if reduced > 0 else mip.upper[column]
            x[column] = end if reduced else nearest_zero
            total += reduced * x[column]
        elif chosen[group] < 0 or reduced < cheapest[group]:
            cheapest[group], chosen[group] = reduced, column
    for row in range(rows):
        if chosen[row] >= 0:
            x[chosen[row]], total = 1.0, total + cheapest[row]
        elif duals[row]:
            total += duals[row] * (mip.least[row] if duals[row] > 0 else mip.most[row])
    for column in range(len(x)):
        for at in range(mip.start[column], mip.start[column + 1] if x[column] else 0):
            activity[mip.row[at]] += mip.entry[at] * x[column]
    return total, x, activity, cheapest
