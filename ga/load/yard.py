"""The working state of the grouping kernels: which lots are on which truck, and which wait."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ga.jit import njit
from ga.load.lots import Lots
from instances.arrays import Reals, Wholes

Genes = NDArray[np.int32]

WAITING = -1
"""The gene of a lot that is on no truck, and the end of a list."""
MOST_CANDIDATES = 20


class Yard(NamedTuple):
    slot: Genes
    """The genes: each lot's truck."""
    room: Wholes
    filled: Reals
    """Each truck's load as bulk."""
    head: Wholes
    following: Wholes
    previous: Wholes
    """A linked list of each truck's lots. For a waiting lot, `previous` is its place in `pool`."""
    pool: Wholes
    """The waiting lots, in no order. The last entry is how many there are."""
    candidates: Wholes
    space: Wholes
    ahead: Reals
    """Scratch for the search among candidates."""


@njit(cache=True)
def yard_of(slot: Genes, lots: Lots) -> Yard:
    """The yard that these genes describe. A gene that names no truck becomes WAITING."""
    count, slots = len(slot), len(lots.hold)
    yard = Yard(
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
    )
    for truck in range(slots):
        yard.head[truck] = WAITING
    for lot in range(count):
        _put(yard, lots, lot, slot[lot] if 0 <= slot[lot] < slots else WAITING)
    return yard


@njit(cache=True, _nrt=False)
def move(yard: Yard, lots: Lots, lot: int, truck: int) -> None:
    """Take a lot from where it is, and put it on a truck or with the WAITING."""
    old, before, after = yard.slot[lot], yard.previous[lot], yard.following[lot]
    if old == WAITING:
        yard.pool[-1] -= 1
        last = yard.pool[yard.pool[-1]]
        yard.pool[before], yard.previous[last] = last, before
    else:
        if before == WAITING:
            yard.head[old] = after
        else:
            yard.following[before] = after
        if after != WAITING:
            yard.previous[after] = before
        yard.filled[old] -= lots.bulk[lot]
        for d in range(lots.size.shape[1]):
            yard.room[old, d] += lots.size[lot, d]
    _put(yard, lots, lot, truck)


@njit(cache=True, _nrt=False)
def _put(yard: Yard, lots: Lots, lot: int, truck: int) -> None:
    yard.slot[lot] = truck
    if truck == WAITING:
        yard.pool[yard.pool[-1]], yard.previous[lot] = lot, yard.pool[-1]
        yard.pool[-1] += 1
        return
    yard.previous[lot], yard.following[lot] = WAITING, yard.head[truck]
    if yard.head[truck] != WAITING:
        yard.previous[yard.head[truck]] = lot
    yard.head[truck] = lot
    yard.filled[truck] += lots.bulk[lot]
    for d in range(lots.size.shape[1]):
        yard.room[truck, d] -= lots.size[lot, d]


@njit(cache=True, _nrt=False)
def move_all(yard: Yard, lots: Lots, truck: int, target: int) -> None:
    while yard.head[truck] != WAITING:
        move(yard, lots, yard.head[truck], target)


@njit(cache=True, _nrt=False)
def overloaded(yard: Yard, truck: int) -> bool:
    over = False
    for d in range(yard.room.shape[1]):
        over |= yard.room[truck, d] < 0
    return over


@njit(cache=True)
def trucks_in_use(yard: Yard) -> Wholes:
    trucks, count = np.empty(len(yard.head), np.int64), 0
    for truck in range(len(trucks)):
        trucks[count] = truck
        count += yard.head[truck] != WAITING
    return trucks[:count]


@njit(cache=True)
def ranked(keys: Reals) -> Wholes:
    """Positions by rising key. This Shell sort compiles in a tenth of the time of `np.argsort`."""
    order = np.empty(len(keys), np.int64)
    for at in range(len(keys)):
        order[at] = at
    gap = len(keys)
    while gap > 1:
        gap = max(1, (5 * gap - 1) // 11)
        for at in range(gap, len(keys)):
            held, to = order[at], at
            while to >= gap and keys[order[to - gap]] > keys[held]:
                order[to] = order[to - gap]
                to -= gap
            order[to] = held
    return order
