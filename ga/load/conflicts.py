"""Conflicts in the grouping kernels: whether a lot may join a truck, and which lots must leave."""

import numpy as np

from ga.jit import ALLOCATING, INNER, njit
from ga.load.first_fit import clash_between
from ga.load.lots import Lots
from ga.load.packing_state import UNASSIGNED, PackingState, move


@njit(**INNER)
def barred(state: PackingState, lots: Lots, lot: int, truck: int, leaving: int) -> bool:
    """Whether `lot` conflicts with a lot on `truck`, ignoring `state.candidates[:leaving]`."""
    kin = lots.kin[lot]
    other = state.head[truck] if kin else UNASSIGNED
    while other != UNASSIGNED:
        if lots.kin[other] == kin:  # a lot with the same conflicts is aboard, so `lot` is safe too
            return False
        if clash_between(lots.clash, kin, lots.kin[other]):
            stays = True
            for at in range(leaving):
                stays &= state.candidates[at] != other
            if stays:
                return True
        other = state.next_lot[other]
    return False


@njit(**ALLOCATING)
def find_clashes(state: PackingState, lots: Lots, unload: bool) -> bool:
    """Whether any truck carries conflicting lots. If `unload`, unassign lots until none does."""
    if len(lots.clash) == 1:
        return False
    found = False
    aboard, last_seen_on = np.empty(len(lots.clash), np.int64), np.zeros(len(lots.clash), np.int64)
    for truck in range(len(state.head)):
        lot, count = state.head[truck], 0
        while lot != UNASSIGNED:
            kin, following = lots.kin[lot], state.next_lot[lot]
            if last_seen_on[kin] != truck + 1:
                clashes = False
                for at in range(count):
                    clashes |= clash_between(lots.clash, kin, aboard[at])
                found |= clashes
                if not clashes:
                    aboard[count], last_seen_on[kin] = kin, truck + 1
                    count += 1
                elif unload:
                    move(state, lots, lot, UNASSIGNED)
            lot = following
    return found
