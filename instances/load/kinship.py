"""Conflicts as a table for kernels. Items that are on the same sides of conflicts are one *kin*."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.arrays import Wholes
from instances.errors import InputError
from instances.load.rules import Load

Bits = NDArray[np.uint8]

MOST_KINS = 20_000


class Kinship(NamedTuple):
    kin: Wholes
    """By item, and for a group by its first item. Kin 0 is in no conflict."""
    clash: Bits
    """Kins a and b may not share a truck if `clash[a, b >> 3] >> (b & 7) & 1`."""
    sides: list[frozenset[str]]
    """By kin."""

    def clashes(self, one: int, other: int) -> bool:
        return bool(self.clash[one, other >> 3] >> (other & 7) & 1)


def kinship_of(load: Load) -> Kinship:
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
