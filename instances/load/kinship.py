"""The conflict graph as a bit matrix, for kernels.

Items with the same conflicts share one vertex: their *conflict type*, or `kin` in the code.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.core.arrays import Wholes
from instances.core.errors import InputError
from instances.load.ties import Ties

Bits = NDArray[np.uint8]

MOST_KINS = 20_000


class Kinship(NamedTuple):
    kin: Wholes
    """Each item's conflict type, or 0 for no conflicts. A group's first item holds its type."""
    clash: Bits
    """The adjacency matrix, 8 bits to a byte: bit b of row a is set if types a and b conflict."""
    sides: list[frozenset[str]]
    """For each conflict type, the names of its items and classes in the conflicts table."""

    def clashes(self, one: int, other: int) -> bool:
        return bool(self.clash[one, other >> 3] >> (other & 7) & 1)


def kinship_of(load: Ties) -> Kinship:
    kin, numbers = np.zeros(len(load.items), np.int64), {frozenset[str](): 0}
    groups = {members[0]: members for members in load.groups.values()}
    for item in range(len(load.items)) if load.conflicts else ():
        sides = frozenset(load.sides(groups.get(item, [item])))
        kin[item] = numbers.setdefault(sides, len(numbers))
    if len(numbers) > MOST_KINS:
        raise InputError(
            f"over {MOST_KINS:,} items or groups have conflicts of their own; give them classes"
        )
    on_side = defaultdict(list)
    for sides, number in numbers.items():
        for side in sides:
            on_side[side].append(number)
    clash = np.zeros((len(numbers), len(numbers) // 8 + 1), np.uint8)
    for side, own in on_side.items():
        rivals = np.zeros(8 * clash.shape[1], bool)
        rivals[[other for rival in load.rivals[side] for other in on_side.get(rival, ())]] = True
        clash[own] |= np.packbits(rivals, bitorder="little")
    return Kinship(kin, clash, list(numbers))
