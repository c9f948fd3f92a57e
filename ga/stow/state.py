"""The kernels' state: one truck while it is being loaded, and the weights that rank its moves."""

from typing import NamedTuple

import numpy as np

from ga.stow.blocks import Bits, Blocks
from instances.core.arrays import Reals, Wholes

BLOCK, COLUMN = 6, 7
"""After its corners, a row of `Hold.placed` has the block, and its stacks' offset in `spare`."""
DECK, DISTANCE, TRIED = 6, 10, 11
"""The last fields of `Hold.spaces`. The *deck* (x1, y1, x2, y2) is the solid rectangle of the floor
on which the next block will stand. DISTANCE is from the deck to a corner of the truck. No block
fitted on any deck up to the distance TRIED."""
PLACED, SPACES, COLUMNS, PAYLOAD = range(4)
"""The entries of `Hold.tally`: the counts of blocks, spaces and stacks, and the payload left."""

MOST_SPACES = 20_000


class Hold(NamedTuple):
    room: Wholes
    tally: Wholes
    left: Wholes
    """By item: the boxes that are on no truck yet."""
    alive: Bits
    """A bit set of the candidate blocks. One is removed if it lacks boxes or is too heavy."""
    placed: Wholes
    spaces: Wholes
    """The maximal empty cuboids. They may overlap each other."""
    spare: Reals
    """For each vertical stack of boxes: the weight that it can still bear."""


class Scratch(NamedTuple):
    """Working memory, so that kernels allocate nothing."""

    near: Reals
    """The corners of the blocks around a space, indexed by [X1 to Z2, neighbour]."""
    tops: Wholes
    """The top faces at one height that may bear a block, as rows of x1, y1, x2, y2."""
    extra: Reals
    """For each stack of boxes: the load that a new block adds. It is all zero between calls."""
    contact: Reals
    """For each stack of boxes: the area on which it rests."""
    pressed: Wholes
    """By placed block: 1 if a new block's load reaches it. It is all zero between calls."""
    moves: Wholes
    """The best blocks for one space, in rows of block, x, y, z."""
    scores: Reals


class Taste(NamedTuple):
    """The decoder's scores and placement rules, as computed from a chromosome's random keys."""

    merit: Reals
    """By block: its score where it fits perfectly."""
    best_merit: Reals
    """The highest `merit` in each group of 64 consecutive blocks."""
    gain: Reals
    """By block: its contribution to the objective that the beam search maximises."""
    far: Wholes
    """By axis: 1 if blocks may stand against the far side too, such as the door or the roof."""
    pull: Wholes
    """By axis: its weight in a space's distance to a corner. A value of k means 1 / 2^k."""


def new_hold(blocks: Blocks, items: int, boxes: int) -> Hold:
    return Hold(
        np.zeros(3, np.int64),
        np.zeros(4, np.int64),
        np.zeros(items, np.int64),
        np.zeros(blocks.within.shape[2], np.uint64),
        np.zeros((boxes + 1, COLUMN + 1), np.int64),
        np.zeros((min(MOST_SPACES, 200 + 20 * boxes), TRIED + 1), np.int64),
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
