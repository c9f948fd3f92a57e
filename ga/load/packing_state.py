"""The working state of the grouping kernels: the lots on each truck, and the unassigned pool."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ga.jit import njit
from ga.load.lots import Lots
from instances.arrays import Reals, Wholes

Genes = NDArray[np.int32]

UNASSIGNED = -1
"""The gene of a lot that is on no truck. It also marks the end of a linked list."""
MOST_CANDIDATES = 20
"""Room for the lots that one swap considers."""


class PackingState(NamedTuple):
    """A chromosome, with totals and lists that `move` keeps current. Trucks are slot numbers."""

    slot: Genes
    """The genes. By lot: its truck, or UNASSIGNED."""
    room: Wholes
    """Indexed by [truck, size]: the capacity left, negative if overloaded."""
    surrogate_load: Reals
    """By truck: the total surrogate size of its lots."""
    head: Wholes
    """By truck: the first lot in a doubly linked list of its lots, or UNASSIGNED if it is empty."""
    next_lot: Wholes
    previous_lot: Wholes
    """By lot: that list's links. An unassigned lot's `previous_lot` is its index in `pool`."""
    pool: Wholes
    """The unassigned lots, in no order. `pool[-1]` is how many there are."""
    candidates: Wholes
    """Scratch for a swap: the lots that it may move."""
    subset_room: Wholes
    """Scratch for a swap, indexed by [ROOM or MAX_SLACK, size]. See `swaps._set_subset_room`."""
    suffix_bounds: Reals
    """Scratch for a swap: the bounds of `swaps._best_subset`."""
    rivals: Wholes
    """Scratch for a swap. By candidate: the mask of the candidates that it clashes with."""


@njit(cache=True)
def state_of(slot: Genes, lots: Lots) -> PackingState:
    """The state of these genes, which it updates in place. An invalid gene becomes UNASSIGNED."""
    count, slots = len(slot), len(lots.surrogate_capacity)
    state = PackingState(
        slot,
        lots.capacity.copy(),
        np.zeros(slots),
        np.zeros(slots, np.int64),
        np.empty(count, np.int64),
        np.empty(count, np.int64),
        np.zeros(count + 1, np.int64),
        np.empty(MOST_CANDIDATES, np.int64),
        np.empty((2, lots.size.shape[1]), np.int64),
        np.empty((2, MOST_CANDIDATES + 1)),
        np.zeros(MOST_CANDIDATES, np.int64),
    )
    for truck in range(slots):
        state.head[truck] = UNASSIGNED
    for lot in range(count):
        _put(state, lots, lot, slot[lot] if 0 <= slot[lot] < slots else UNASSIGNED)
    return state


@njit(cache=True, _nrt=False)
def move(state: PackingState, lots: Lots, lot: int, truck: int) -> None:
    """Move a lot to `truck`, or to the pool if that is UNASSIGNED. Capacity is not checked."""
    old, before, after = state.slot[lot], state.previous_lot[lot], state.next_lot[lot]
    if old == UNASSIGNED:
        state.pool[-1] -= 1
        last = state.pool[state.pool[-1]]
        state.pool[before], state.previous_lot[last] = last, before
    else:
        if before == UNASSIGNED:
            state.head[old] = after
        else:
            state.next_lot[before] = after
        if after != UNASSIGNED:
            state.previous_lot[after] = before
        state.surrogate_load[old] -= lots.surrogate_size[lot]
        for d in range(lots.size.shape[1]):
            state.room[old, d] += lots.size[lot, d]
    _put(state, lots, lot, truck)


@njit(cache=True, _nrt=False)
def _put(state: PackingState, lots: Lots, lot: int, truck: int) -> None:
    state.slot[lot] = truck
    if truck == UNASSIGNED:
        state.pool[state.pool[-1]], state.previous_lot[lot] = lot, state.pool[-1]
        state.pool[-1] += 1
        return
    state.previous_lot[lot], state.next_lot[lot] = UNASSIGNED, state.head[truck]
    if state.head[truck] != UNASSIGNED:
        state.previous_lot[state.head[truck]] = lot
    state.head[truck] = lot
    state.surrogate_load[truck] += lots.surrogate_size[lot]
    for d in range(lots.size.shape[1]):
        state.room[truck, d] -= lots.size[lot, d]


@njit(cache=True, _nrt=False)
def move_all(state: PackingState, lots: Lots, truck: int, target: int) -> None:
    while state.head[truck] != UNASSIGNED:
        move(state, lots, state.head[truck], target)


@njit(cache=True, _nrt=False)
def overloaded(state: PackingState, truck: int) -> bool:
    over = False
    for d in range(state.room.shape[1]):
        over |= state.room[truck, d] < 0
    return over


@njit(cache=True)
def trucks_in_use(state: PackingState) -> Wholes:
    trucks, count = np.empty(len(state.head), np.int64), 0
    for truck in range(len(trucks)):
        trucks[count] = truck
        count += state.head[truck] != UNASSIGNED
    return trucks[:count]


@njit(cache=True)
def argsort(keys: Reals) -> Wholes:
    """Indices by rising key. This Shell sort compiles in a tenth of the time of `np.argsort`."""
    order = np.empty(len(keys), np.int64)
    for at in range(len(keys)):
        order[at] = at
    gap = len(keys)
    while gap > 1:
        gap = max(1, (5 * gap - 1) // 11)
        for at in range(gap, len(keys)):
            position, to = order[at], at
            while to >= gap and keys[order[to - gap]] > keys[position]:
                order[to] = order[to - gap]
                to -= gap
            order[to] = position
    return order
