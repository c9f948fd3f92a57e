"""The grouping GA's two moves: a truck swaps lots with the unassigned pool or another truck.

Each move samples a few lots, and solves a small knapsack to choose which go on the truck.
"""

from ga.jit import INLINE, INNER, njit
from ga.load.conflicts import barred
from ga.load.first_fit import clash_between
from ga.load.lots import VALUE, Lots
from ga.load.packing_state import UNASSIGNED, PackingState, move
from ga.rng import RngState, below
from instances.core.arrays import Reals, Wholes

FROM_TRUCK = 5
"""The maximum number of lots that one swap samples from a truck as candidates to move."""
FROM_POOL = 10
MOST_NODES = 400
ROOM, MAX_SLACK = 0, 1
"""The rows of `PackingState.subset_room`."""
TOTAL, DENSITY = 0, 1
"""The rows of `PackingState.suffix_bounds`."""
UNCHECKED = -1
"""A value of the mask `pinned`: the lots left off the truck need no check for conflicts."""


@njit(**INNER)
def swap_with_pool(
    state: PackingState, lots: Lots, profit: Reals, truck: int, rng: RngState
) -> bool:
    """Swap some of a truck's lots for unassigned lots of higher total profit. True if it did.

    This extends the dominance step of Falkenauer's (1996) grouping GA to many-for-many swaps.
    """
    count = from_truck = _sample_lots(state, truck, 0, rng)
    _set_subset_room(state, lots, truck, from_truck, UNASSIGNED)
    pool_size = state.pool[-1]
    start = below(rng, pool_size + 1)
    for draw in range(min(pool_size, 3 * FROM_POOL)):
        lot = state.pool[(start + draw) % pool_size]
        if lots.goal == VALUE and pool_size > FROM_POOL:
            # Keep the best of three random lots. A lower index means more value per size.
            lot = min(lot, state.pool[below(rng, pool_size)], state.pool[below(rng, pool_size)])
        wanted = count < from_truck + FROM_POOL
        for d in range(lots.size.shape[1]):
            wanted &= lots.size[lot, d] <= state.subset_room[ROOM, d]
        for at in range(from_truck, count):
            wanted &= state.candidates[at] != lot
        if wanted and not barred(state, lots, lot, truck, from_truck):
            state.candidates[count] = lot
            count += 1
    return count > from_truck and _refill(state, lots, profit, truck, UNASSIGNED, count)


@njit(**INLINE)
def swap_between(state: PackingState, lots: Lots, truck: int, other: int, rng: RngState) -> bool:
    """Swap lots so that `truck` gets fuller and `other` emptier. True if it did."""
    from_truck = _sample_lots(state, truck, 0, rng)
    _set_subset_room(state, lots, truck, from_truck, other)
    count = _sample_lots(state, other, from_truck, rng)
    return _refill(state, lots, lots.surrogate_size, truck, other, count)


@njit(**INLINE)
def _sample_lots(state: PackingState, truck: int, count: int, rng: RngState) -> int:
    """Add a reservoir sample of a truck's lots to the candidates, and return their new count."""
    lot, seen = state.head[truck], 0
    while lot != UNASSIGNED:
        at = seen if seen < FROM_TRUCK else below(rng, seen + 1)
        if at < FROM_TRUCK:
            state.candidates[count + at] = lot
        lot, seen = state.next_lot[lot], seen + 1
    return count + min(seen, FROM_TRUCK)


@njit(**INLINE)
def _set_subset_room(
    state: PackingState, lots: Lots, truck: int, from_truck: int, other: int
) -> None:
    """Set the capacity limits, per dimension, for the subset of candidates that goes on `truck`.

    ROOM is the truck's free capacity once its own `from_truck` candidates are unloaded. MAX_SLACK
    is how much of ROOM may stay unused; with more, the remaining candidates would overload `other`.
    """
    for d in range(lots.size.shape[1]):
        room = state.room[truck, d]
        for at in range(from_truck):
            room += lots.size[state.candidates[at], d]
        state.subset_room[ROOM, d] = room
        state.subset_room[MAX_SLACK, d] = (
            room if other == UNASSIGNED else state.room[truck, d] + state.room[other, d]
        )


@njit(**INNER)
def _refill(
    state: PackingState, lots: Lots, profit: Reals, truck: int, other: int, count: int
) -> bool:
    """Put the most profitable subset of the candidates on `truck`, and the rest on `other`. Returns
    False, and moves nothing, if no subset is found that beats the current one."""
    candidates, current_profit = state.candidates, 0.0
    surrogate_room = lots.surrogate_capacity[truck] - state.surrogate_load[truck]
    for at in range(count):
        # Insertion sort by index: the best lots come first, and identical lots are adjacent.
        lot, to = candidates[at], at
        while to and candidates[to - 1] > lot:
            candidates[to] = candidates[to - 1]
            to -= 1
        candidates[to] = lot
        if state.slot[lot] == truck:
            current_profit += profit[lot]
            surrogate_room += lots.surrogate_size[lot]
    pinned = _mark_conflicts(state, lots, truck, other, count) if len(lots.clash) > 1 else UNCHECKED
    to_beat = current_profit * (1 + 1e-12)
    chosen = _best_subset(state, lots, profit, count, surrogate_room, to_beat, pinned)
    for at in range(count if chosen else 0):
        target = truck if chosen >> at & 1 else other
        if state.slot[candidates[at]] != target:
            move(state, lots, candidates[at], target)
    return chosen != 0


@njit(**INLINE)
def _mark_conflicts(state: PackingState, lots: Lots, truck: int, other: int, count: int) -> int:
    """Record the candidates' conflicts in `state.rivals`. A candidate that may not join `truck` is
    marked as conflicting with itself. Returns a bit mask of those that may not join `other`."""
    pinned = UNCHECKED if other == UNASSIGNED else 0
    for at in range(count):
        lot, rivals = state.candidates[at], 0
        for to in range(count if lots.kin[lot] else 0):
            rivals |= clash_between(lots.clash, lots.kin[lot], lots.kin[state.candidates[to]]) << to
        if other != UNASSIGNED and state.slot[lot] == truck:
            pinned |= barred(state, lots, lot, other, count) << at
        elif other != UNASSIGNED:
            rivals |= barred(state, lots, lot, truck, count) << at
        state.rivals[at] = rivals
    return pinned


@njit(**INLINE)
def _rest_may_ride(rivals: Wholes, count: int, taken: int, pinned: int) -> bool:
    """Whether the candidates not in the mask `taken` can go on the other truck without conflict."""
    may = pinned & ~taken == 0
    for at in range(count):
        may &= taken >> at & 1 == 1 or rivals[at] & ~(taken | 1 << at) == 0
    return may


@njit(**INLINE)
def _set_suffix_bounds(
    bounds: Reals, candidates: Wholes, count: int, profit: Reals, surrogate_size: Reals
) -> None:
    """Store the total profit and the highest profit per size of each suffix of `candidates`."""
    bounds[TOTAL, count] = bounds[DENSITY, count] = 0.0
    for at in range(count - 1, -1, -1):
        lot = candidates[at]
        bounds[TOTAL, at] = bounds[TOTAL, at + 1] + profit[lot]
        bounds[DENSITY, at] = max(bounds[DENSITY, at + 1], profit[lot] / surrogate_size[lot])


@njit(**INLINE)
def _best_subset(
    state: PackingState,
    lots: Lots,
    profit: Reals,
    count: int,
    surrogate_room: float,
    to_beat: float,
    pinned: int,
) -> int:
    """Choose a subset of the candidates by depth-first branch and bound, within MOST_NODES steps.

    Returns a bit mask over the candidates, or 0 if no subset found has a profit above `to_beat`.
    """
    candidates, subset_room, rivals = state.candidates, state.subset_room, state.rivals
    bounds, size = state.suffix_bounds, lots.size
    _set_suffix_bounds(bounds, candidates, count, profit, lots.surrogate_size)
    best = taken = at = 0
    total = 0.0
    for _ in range(MOST_NODES):
        upper = total + min(bounds[TOTAL, at], surrogate_room * bounds[DENSITY, at])
        if at < count and upper > to_beat:
            lot, other_fits = candidates[at], True
            fits = rivals[at] & (taken | 1 << at) == 0
            for d in range(size.shape[1]):
                fits &= size[lot, d] <= subset_room[ROOM, d]
            if fits:
                for d in range(size.shape[1]):
                    subset_room[ROOM, d] -= size[lot, d]
                    other_fits &= subset_room[ROOM, d] <= subset_room[MAX_SLACK, d]
                taken, total = taken | 1 << at, total + profit[lot]
                surrogate_room -= lots.surrogate_size[lot]
                better = other_fits and total > to_beat
                if better and (pinned == UNCHECKED or _rest_may_ride(rivals, count, taken, pinned)):
                    best, to_beat = taken, total * (1 + 1e-12)
            at += 1
            continue
        # Backtrack: drop the last lot taken, and skip the lots identical to it.
        if taken == 0:
            break
        at -= 1
        while not taken >> at & 1:
            at -= 1
        lot = candidates[at]
        for d in range(size.shape[1]):
            subset_room[ROOM, d] += size[lot, d]
        taken, total = taken ^ 1 << at, total - profit[lot]
        surrogate_room += lots.surrogate_size[lot]
        while at < count and lots.first_identical[candidates[at]] == lots.first_identical[lot]:
            at += 1
    return best
