"""The trucks that conflicts alone call for: a lower bound on their graph's chromatic number."""

from collections.abc import Sequence

import numpy as np

from instances.load.kinship import Kinship

MOST_KINS = 200
"""Of more, only those with most conflicts are coloured, which needs no more colours than all do."""
MOST_NODES = 20_000
"""For the whole search, which then takes about a quarter of a second."""


def fewest_apart(kinship: Kinship, needed: Sequence[int], at_least: int) -> int:
    """The first number from `at_least` on that is not proved too few to keep apart the items that
    are `needed`. The search is Brélaz's (1979), and sets of kins are the bits of an int."""
    kins = np.unique(kinship.kin[np.array(needed, dtype=bool)])
    if len(kins) <= at_least:
        return at_least
    degree = np.bitwise_count(kinship.clash[kins]).sum(axis=1, dtype=np.int64)
    kins = kins[np.argsort(-degree, kind="stable")[:MOST_KINS]]
    clashes = np.unpackbits(kinship.clash[kins], axis=1, bitorder="little")[:, kins]
    rivals = [int.from_bytes(row, "little") for row in np.packbits(clashes, 1, "little")]
    nodes, colours = 0, at_least

    def may_colour(left: int, barred: list[int]) -> bool:
        """`barred` has, for each colour in use, the kins that clash with it."""
        nonlocal nodes
        nodes += 1
        if not left or nodes > MOST_NODES:
            return True
        saturated = [left]  # by n: the kins that at least n colours are barred to
        for each in barred:
            more = [fewer & each | own for fewer, own in zip(saturated, [*saturated[1:], 0])]
            saturated = [left, *filter(None, more)]
        bit = saturated[-1] & -saturated[-1]
        own = rivals[bit.bit_length() - 1]
        for at, each in enumerate([*barred, 0][:colours]):
            if not each & bit and may_colour(
                left ^ bit, [*barred[:at], each | own, *barred[at + 1 :]]
            ):
                return True
        return False

    while not may_colour(2 ** len(kins) - 1, []):
        colours += 1
    return colours
