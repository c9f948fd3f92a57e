"""The knapsack solver: DP passes (sweeps) with ever more states, until the optimum is proved."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from instances.core.arrays import Wholes
from milp.knapsack.bounds import cardinality_bound
from milp.knapsack.frontier import Frontier, Order
from milp.knapsack.items import Merger, undominated

LARGEST_TOTAL = 2**60
MOST_STATES = 6_000_000
"""The limit on DP states in a pass. Its two buffers, each twice this long, take 576 MB in all."""

# Each DP pass (sweep) has a move order, a state limit and a flag for beam search. At the limit, a
# beam search drops the worst states and continues; any other sweep stops. Small sweeps solve easy
# knapsacks at once, and find a good incumbent that lets the larger ones prune.
_SWEEPS: tuple[tuple[Order, int, bool], ...] = (
    ("core", 2_000, False),
    ("core", 1_000, True),
    ("heavy", 1_000, True),
    ("core", 130_000, False),
    ("heavy", 130_000, False),
    ("heavy", 20_000, True),
    ("core", 1_000_000, False),
    ("heavy", MOST_STATES, False),
    ("core", MOST_STATES, True),
    ("heavy", MOST_STATES, True),
)


@dataclass(frozen=True)
class Packing:
    """How many units of each item to take, their value, and an upper bound on the optimum."""

    counts: Wholes
    value: int
    bound: int

    @property
    def proved(self) -> bool:
        return self.value == self.bound


def pack(
    values: ArrayLike,
    weights: ArrayLike,
    capacity: int,
    limits: ArrayLike | None = None,
    *,
    start: ArrayLike | None = None,
    time_left: Callable[[], float] = lambda: math.inf,
    report: Callable[[Packing], None] | None = None,
) -> Packing:
    """The most valuable load within the capacity. All numbers must be non-negative integers.

    `limits` is 1 for each item by default; give `capacity` for an unlimited one. `start` is a valid
    load to begin from, as counts. When time or memory runs out, the result is the best load found,
    with a valid bound. A long search calls `report` with its best load and bound between sweeps.
    """
    value, weight, limit, capacity = _checked(values, weights, limits, capacity)
    merger = Merger(value, weight, limit, capacity)
    items = merger.items
    free_value = int(merger.free @ value)

    def packing(merged: Wholes, bound: int) -> Packing:
        counts = merger.unmerge(merged)
        return Packing(counts, int(counts @ value), free_value + bound * merger.value_step)

    best, bound = items.greedy()[0], items.linear_bound()
    if start is not None:
        counts = np.asarray(start, dtype=np.int64)
        if (counts < 0).any() or (counts * (value > 0) > limit).any() or counts @ weight > capacity:
            raise ValueError("the start is not a valid load")
        best = max(best, merger.merge(counts), key=lambda load: int(load @ items.value))
    for number, (order, width, beam_search) in enumerate(_SWEEPS):
        # Run the costlier preprocessing only if the first sweep did not prove optimality.
        if number == 1 and bound > best @ items.value and time_left() > 0:
            items = undominated(items)
            best = max(best, items.greedy()[0], key=lambda load: int(load @ items.value))
            incumbent_value = int(best @ items.value)
            bound = min(bound, items.linear_bound())
            bound = min(bound, max(incumbent_value, cardinality_bound(items, incumbent_value)))
        if bound <= best @ items.value or time_left() <= 0:
            break
        if report and number > 2:
            report(packing(best, bound))
        best, bound = _sweep(Frontier(items, best, order, width), bound, beam_search, time_left)
    return packing(best, bound)


def _sweep(
    frontier: Frontier, bound: int, beam_search: bool, time_left: Callable[[], float]
) -> tuple[Wholes, int]:
    """Run one sweep. Returns the incumbent's counts, and `bound` tightened by the sweep."""
    tried_pairing = False
    while not frontier.finished and frontier.value < bound and time_left() > 0:
        if not frontier.full:
            frontier.advance()
        elif not tried_pairing:
            frontier.meet_in_the_middle()
            tried_pairing = True
        elif beam_search:
            frontier.keep_best_states()
        else:
            break
    return frontier.best, bound if frontier.value >= bound else min(bound, frontier.bound())


def pack_lightest(
    values: ArrayLike,
    weights: ArrayLike,
    counts: ArrayLike,
    limits: ArrayLike | None = None,
    *,
    time_left: Callable[[], float] = lambda: math.inf,
) -> Wholes:
    """Search for the lightest load that is worth at least as much as the load `counts`.

    This is solved as a knapsack over the units left behind: maximise their weight, while their
    value stays within the value that `counts` leaves behind.
    """
    load = np.asarray(counts, dtype=np.int64)
    room = int(load @ np.asarray(weights, dtype=np.int64))
    value, weight, limit, _ = _checked(values, weights, limits, room)
    load = np.minimum(load, limit)
    left = pack(
        weight, value, int((limit - load) @ value), limit, start=limit - load, time_left=time_left
    )
    return limit - left.counts


def _checked(
    values: ArrayLike, weights: ArrayLike, limits: ArrayLike | None, capacity: int
) -> tuple[Wholes, Wholes, Wholes, int]:
    """The validated arguments, with the limits and the capacity capped at what a load can use."""
    arrays = [np.asarray(column) for column in (values, weights)]
    arrays.append(np.ones(arrays[0].shape, np.int64) if limits is None else np.asarray(limits))
    for array in arrays:
        if array.shape != (arrays[0].size,):
            raise ValueError("values, weights and limits must be lists of one length")
        if array.size and (array.dtype.kind not in "iu" or array.astype(np.int64).min() < 0):
            raise ValueError("values, weights and limits must be whole numbers from 0 to 2**63 - 1")
    if capacity < 0:
        raise ValueError("the capacity is negative")
    value, weight, limit = (array.astype(np.int64) for array in arrays)
    capacity = min(int(capacity), 2**63 - 1)
    limit = np.where(weight > 0, np.minimum(limit, capacity // np.maximum(weight, 1)), limit)
    limit = np.where(value > 0, limit, 0)
    units = limit.astype(np.float64)
    if max((units * value).sum(), (units * weight).sum()) > LARGEST_TOTAL * 1.01:
        raise ValueError("the total value or weight on offer is above 2**60")
    return value, weight, limit, min(capacity, int(limit @ weight))
