"""One truck while it is being loaded, and the preferences that guide the loading."""

from typing import NamedTuple

import numpy as np

from ga.jit import INNER, njit
from ga.stow.blocks import Bits, Blocks
from instances.arrays import Reals, Wholes

X1, Y1, Z1, X2, Y2, Z2 = range(6)
"""The first columns of `Hold.placed` and `Hold.spaces`: a cuboid's lowest and highest corner."""
BLOCK, COLUMN = 6, 7
"""The others of `Hold.placed`: which block it is, and where its columns begin in `Hold.spare`."""
DECK, DISTANCE, TRIED = 6, 10, 11
"""The others of `Hold.spaces`. The deck, in four columns x1, y1, x2, y2, is the part of its floor
on which the next block stands. Decks up to the distance TRIED have had no block that fits."""
PLACED, SPACES, COLUMNS, PAYLOAD = range(4)
"""The entries of `Hold.tally`: three counts, and the weight that the truck can still take."""

MOST_SPACES = 20_000


class Hold(NamedTuple):
    room: Wholes
    tally: Wholes
    left: Wholes
    """By item: the boxes that are on no truck yet."""
    alive: Bits
    """The blocks that are not yet known to lack boxes, or to be too heavy."""
    placed: Wholes
    spaces: Wholes
    """The maximal empty cuboids. They may overlap each other."""
    spare: Reals
    """By column of boxes: what it can still bear."""


class Scratch(NamedTuple):
    """Working memory, so that kernels allocate nothing."""

    near: Reals
    """Indexed by [X1 to Z2, neighbour]: the blocks around a space."""
    tops: Wholes
    """Rows of x1, y1, x2, y2: the solid tops at one height."""
    extra: Reals
    """By column: the load that a new block adds. It is all zero between calls."""
    contact: Reals
    """By column: the area on which it rests."""
    pressed: Wholes
    """By placed block: 1 if a new block's load reaches it. It is all zero between calls."""
    moves: Wholes
    """The best blocks for one space, in rows of block, x, y, z."""
    scores: Reals


class Taste(NamedTuple):
    """What a chromosome's keys come to."""

    merit: Reals
    """By block: its score where it fits perfectly."""
    best_merit: Reals
    """By word of 64 blocks."""
    gain: Reals
    """By block: what it adds to a load's worth."""
    far: Wholes
    """By axis: 1 if blocks may stand against the far side too, such as the door or the roof."""
    pull: Wholes
    """By axis: how much a step along it adds to a space's distance, as a right shift."""


def new_hold(blocks: Blocks, items: int, boxes: int) -> Hold:
    return Hold(
        np.zeros(3, np.int64),
        np.zeros(4, np.int64),
        np.zeros(items, np.int64),
        np.zeros(blocks.within.shape[2], np.uint64),
        np.zeros((boxes + 1, 8), np.int64),
        np.zeros((min(MOST_SPACES, 200 + 20 * boxes), 12), np.int64),
        np.zeros(boxes + 1),
    )


def new_scratch(boxes: int, moves: int) -> Scratch:
    return Scratch(
        np.zeros((6, boxes + 1)),
        np.zeros((boxes + 1, 4), np.int64),
        np.zeros(boxes + 1),
        np.zeros(boxes + 1),
        np.zeros(boxes + 1, np.int64),
        np.zeros((moves, 4), np.int64),
        np.zeros(moves),
    )


@njit(**INNER)
def copy_hold(source: Hold, target: Hold) -> None:
    for at in range(3):
        target.room[at] = source.room[at]
    for at in range(4):
        target.tally[at] = source.tally[at]
    for at in range(len(source.left)):
        target.left[at] = source.left[at]
    for at in range(len(source.alive)):
        target.alive[at] = source.alive[at]
    for at in range(source.tally[PLACED]):
        for column in range(8):
            target.placed[at, column] = source.placed[at, column]
    for at in range(source.tally[SPACES]):
        for column in range(12):
            target.spaces[at, column] = source.spaces[at, column]
    for at in range(source.tally[COLUMNS]):
        target.spare[at] = source.spare[at]
