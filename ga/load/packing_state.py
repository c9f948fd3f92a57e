"""The working state of the grouping kernels: the lots on each truck, and the unassigned pool."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ga.jit import ALLOCATING, INLINE, INNER, njit
from ga.load.lots import Lots
from instances.core.arrays import Reals, Wholes

Genes = NDArray[np.int32]

UNASSIGNED = -1
"""The gene of a lot that is on no truck. It also marks the end of a linked list."""
MOST_CANDIDATES = 20
"""The maximum number of lots that one swap considers."""


class PackingState(NamedTuple):
    """A chromosome, with each truck's totals and list of lots, which `move` keeps up to date."""

    slot: Genes
    """The genes: the truck (slot number) that each lot is on, or UNASSIGNED."""
    room: Wholes
    """The free capacity, indexed by [truck, dimension]. It is negative if a truck is overloaded."""
    surrogate_load: Reals
    """For each truck, the sum of `Lots.surrogate_size` over the lots on board."""
    head: Wholes
    """The first lot in each truck's doubly linked list of lots, or UNASSIGNED if it is empty."""
    next_lot: Wholes
    previous_lot: Wholes
    """Each lot's neighbours in its truck's linked list. For an unassigned lot, `previous_lot` holds
    its index in `pool` instead."""
    pool: Wholes
    """The unassigned lots, in no order. `pool[-1]` is how many there are."""
    candidates: Wholes
    """Work array: the lots that the current swap may move."""
    subset_room: Wholes
    """Work array: by dimension, the capacity that a swap may fill, and how much may stay free."""
    suffix_bounds: Reals
    """Work array: for each k, upper bounds on the profit that `candidates[k:]` can add."""
    rivals: Wholes
    """Work array: for each candidate lot, a bit mask of the candidates that conflict with it."""


@njit(**ALLOCATING)
def state_of(slot: Genes, lots: Lots) -> PackingState:
    """Build a state that shares the gene array `slot`. Invalid genes are set to UNASSIGNED."""
    count, slots = len(slot), len(lots.surrogate_capacity)
    state = PackingState(
        slot,
        lots.capacity.copy(),
        np.empty(slots),
        np.empty(slots, np.int64),
        np.empty(count, np.int64),
        np.empty(count, np.int64),
        np.zeros(count + 1, np.int64),
        np.empty(MOST_CANDIDATES, np.int64),
        np.empty((2, lots.size.shape[1]), np.int64),
        np.empty((2, MOST_CANDIDATES + 1)),
        np.zeros(MOST_CANDIDATES, np.int64),
    )
    for truck in range(slots):
        state.head[truck], state.surrogate_load[truck] = UNASSIGNED, 0.0
    for lot in range(count):
        _put(state, lots, lot, slot[lot] if 0 <= slot[lot] < slots else UNASSIGNED)
    return state


@njit(**INNER)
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


@njit(**INLINE)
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


@njit(**INLINE)
def move_all(state: PackingState, lots: Lots, truck: int, target: int) -> None:
    while state.head[truck] != UNASSIGNED:
        move(state, lots, state.head[truck], target)


@njit(**INLINE)
def overloaded(room: Wholes, truck: int) -> bool:
    over = False
    for d in range(room.shape[1]):
        over |= room[truck, d] < 0
    return over


@njit(**ALLOCATING)
def trucks_in_use(head: Wholes) -> Wholes:
    trucks, count = np.empty(len(head), np.int64), 0
    for truck in range(len(trucks)):
        trucks[count] = truck
        count += head[truck] != UNASSIGNED
    return trucks[:count]


@njit(**INNER)
def sort_by(keys: Reals, values: Wholes) -> None:
    """Shell sort both arrays in place by rising key. NumPy's sort takes far longer to compile."""
    gap = len(keys)
    while gap > 1:
        gap = max(1, (5 * gap - 1) // 11)
        for at in range(gap, len(keys)):
            key, value, to = keys[at], values[at], at
            while to >= gap and keys[to - gap] > key:
                keys[to], values[to] = keys[to - gap], values[to - gap]
                to -= gap
            keys[to], values[to] = key, value
