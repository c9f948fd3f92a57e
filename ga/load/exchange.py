"""The local search for one truck: the best exchange of a unit on board for one or two others.

It considers only a core of 63 items, so that a set of them is a bit mask in one 64-bit word. For
each size, a table maps the free capacity to the mask of items that may fit. The AND of those masks
gives the items that may fit in every size.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ga.jit import ALLOCATING, njit
from instances.core.arrays import Wholes
from instances.load.arrays import Rounded

CORE_SIZE = 63
LAST_BUCKET = 127
"""The tables round free capacity into the buckets 0 to this. They may list an item that does not
quite fit, but never omit one that does, so each exchange is then checked exactly."""
NONE = -1


class Core(NamedTuple):
    item: Wholes
    """The core items, the most valuable first. Bit k of a mask stands for `item[k]`."""
    fitting: Wholes
    """Indexed by [size, bucket]: the mask of the items that may fit."""
    shift: Wholes
    """By size: the bucket of a free capacity is `room >> shift`, capped at LAST_BUCKET."""


def core_of(rounded: Rounded, core_order: Wholes) -> Core:
    item = core_order[:CORE_SIZE]
    item = item[np.argsort(-rounded.value[item], kind="stable")]
    size = rounded.size[item]
    largest = size.max(axis=0, initial=0).tolist()
    shift = np.array([(top // LAST_BUCKET).bit_length() for top in largest])
    fits = (size >> shift).T[:, None, :] <= np.arange(LAST_BUCKET + 1)[None, :, None]
    return Core(item=item, fitting=fits @ (1 << np.arange(len(item))), shift=shift)


@njit(**ALLOCATING)
def best_exchange(
    counts: Wholes, room: Wholes, value: Wholes, size: Wholes, limit: Wholes, core: Core
) -> tuple[int, int, int]:
    """The exchange that gains most value, as (item to unload, item to load, second item to load).

    The last is NONE in a one-for-one exchange. All three are NONE if no exchange gains.
    """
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
                bucket = min(LAST_BUCKET, max(0, freed[d] - size[first, d]) >> shift[d])
                seconds &= fitting[d, bucket]
                if seconds == 0:
                    break
            while True:  # try each second item that may fit, and last the exchange without one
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
