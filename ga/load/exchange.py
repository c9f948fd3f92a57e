"""The local search for one truck: the best exchange of a unit on board for one or two others.

It looks at a core of 63 items, so that a set of them is one word. For each size, a table gives the
set that fits in so much room, and the items that fit in every size are the AND of those sets.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ga.jit import njit
from instances.arrays import Wholes
from instances.load.arrays import Rounded

CORE_SIZE = 63
LAST_BUCKET = 127
"""Amounts of room that a table tells apart. It errs towards fitting, so a find is then checked."""
NONE = -1


class Core(NamedTuple):
    item: Wholes
    """The most valuable first. Bit k of a set stands for `item[k]`."""
    fitting: Wholes
    """By size, then amount of room shifted right: the set that may fit."""
    shift: Wholes


def core_of(rounded: Rounded, core_order: Wholes) -> Core:
    item = core_order[:CORE_SIZE]
    item = item[np.argsort(-rounded.value[item], kind="stable")]
    size = rounded.size[item]
    shift = np.array(
        [(int(top) // LAST_BUCKET).bit_length() for top in size.max(axis=0, initial=0)]
    )
    fits = (size >> shift).T[:, None, :] <= np.arange(LAST_BUCKET + 1)[None, :, None]
    return Core(item=item, fitting=fits @ (1 << np.arange(len(item))), shift=shift)


@njit(cache=True)
def best_exchange(
    counts: Wholes, room: Wholes, value: Wholes, size: Wholes, limit: Wholes, core: Core
) -> tuple[int, int, int]:
    """The item to unload and the two to load for the most gain. Each may be NONE."""
    item, fitting, shift = core.item, core.fitting, core.shift
    available = 0
    for k in range(len(item)):
        available |= (counts[item[k]] < limit[item[k]]) << k
    freed = np.empty(len(room), np.int64)
    best_gain, best = 0, (NONE, NONE, NONE)
    for out in item:
        if counts[out] == 0:
            continue
        for d in range(len(room)):
            freed[d] = room[d] + size[out, d]
        firsts = available
        for d in range(len(room)):
            firsts &= fitting[d, min(LAST_BUCKET, max(0, freed[d]) >> shift[d])]
        while firsts:
            first = item[trailing_zeros(firsts)]
            seconds = firsts = firsts & (firsts - 1)
            next_value = value[item[trailing_zeros(firsts)]] if firsts else 0
            if value[first] + next_value - value[out] <= best_gain:
                break
            for d in range(len(room)):
                seconds &= fitting[
                    d, min(LAST_BUCKET, max(0, freed[d] - size[first, d]) >> shift[d])
                ]
                if seconds == 0:
                    break
            while True:  # each second item that may fit, and then none
                second = item[trailing_zeros(seconds)] if seconds else NONE
                gain = value[first] + (seconds != 0) * value[second] - value[out]
                rejected = gain <= best_gain
                for d in range(0 if rejected else len(room)):
                    rejected |= size[first, d] + (seconds != 0) * size[second, d] > freed[d]
                if not rejected:
                    best_gain, best = gain, (out, first, second)
                if seconds == 0 or gain <= best_gain:
                    break
                seconds &= seconds - 1
    return best
