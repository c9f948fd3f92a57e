"""The local search for one truck: the best exchange of a unit on board for one or two others.

Only the 63 core items (those of smallest absolute reduced cost) are considered, so that any set of
them fits in a 64-bit mask. For each dimension, such as weight, a table maps the free capacity to
the mask of items that may fit. The AND of those masks gives the items that may fit in all of them.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ga.jit import ALLOCATING, njit
from instances.core.arrays import Wholes
from instances.load.arrays import Rounded

CORE_SIZE = 63
LAST_BUCKET = 127
"""Free capacity is rounded to a bucket from 0 to LAST_BUCKET, which indexes `Core.fitting`. The
rounding may admit an item that is slightly too large, so each exchange is also checked exactly."""
NONE = -1


class Core(NamedTuple):
    item: Wholes
    """The core items, the most valuable first. Bit k of a mask stands for `item[k]`."""
    fitting: Wholes
    """Bit masks of the core items that may fit, indexed by [dimension, bucket of free capacity]."""
    shift: Wholes
    """For each dimension, the right shift that turns a free capacity into its bucket."""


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
    """Find the exchange that gains most value. Returns the item to unload and two items to load.

    The last item is NONE in a one-for-one exchange. All three are NONE if no exchange gains.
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
            while True:  # try each second item that may fit, then no second item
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
