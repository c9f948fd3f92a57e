"""A lower bound on the number of trucks, from the chromatic number of the conflict graph."""

from collections.abc import Sequence

import numpy as np

from instances.load.kinship import Kinship

MOST_KINS = 200
"""Only this many vertices of highest degree are coloured. A subgraph gives a valid bound too."""
MOST_NODES = 20_000
"""The node limit of the colouring search, which it reaches in about a quarter of a second."""


def fewest_apart(kinship: Kinship, needed: Sequence[int], at_least: int) -> int:
    """A lower bound on the trucks that keep conflicting `needed` items apart. Counts up from
    `at_least`, using Brélaz's (1979) DSATUR colouring search with vertex sets as bit masks."""
    kins = np.unique(kinship.kin[np.array(needed, dtype=bool)])
    if len(kins) <= at_least:
        return at_least
    degree = np.bitwise_count(kinship.clash[kins]).sum(axis=1, dtype=np.int64)
    kins = kins[np.argsort(-degree, kind="stable")[:MOST_KINS]]
    clashes = np.unpackbits(kinship.clash[kins], axis=1, bitorder="little")[:, kins]
    rivals = [int.from_bytes(row, "little") for row in np.packbits(clashes, 1, "little")]
    nodes, colours = 0, at_least

    def may_colour(left: int, barred: list[int]) -> bool:
        """False if vertices `left` cannot be coloured. `barred[c]` masks those denied colour c."""
        nonlocal nodes
        nodes += 1
        if not left or nodes > MOST_NODES:
            return True
        saturated = [left]  # saturated[n] masks the vertices of saturation degree n or more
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
