"""The kernels' state: one truck while it is being loaded, and the weights that rank its moves."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ga.stow.blocks import Bits, Blocks
from instances.core.arrays import Reals, Wholes

BLOCK, COLUMN = 6, 7
"""Columns of `Hold.placed`: the block's index, and the index of its first stack in `Hold.spare`."""
DECK, DISTANCE, TRIED = 6, 10, 11
"""The last columns of `Hold.spaces`. DECK starts the supporting rectangle (x1, y1, x2, y2) on which
the next block will stand. DISTANCE is from that rectangle to a corner of the truck. Rectangles at
distances up to TRIED have been tried, and no block fitted on them."""
PLACED, SPACES, COLUMNS, PAYLOAD = range(4)
"""The entries of `Hold.tally`: the counts of blocks, spaces and stacks, and the payload left."""

MOST_SPACES = 20_000


class Hold(NamedTuple):
    room: Wholes
    tally: Wholes
    left: Wholes
    """The number of boxes of each item that are not yet loaded."""
    alive: Bits
    """A bit set of the blocks that may still be placed, given the boxes and the payload left."""
    placed: Wholes
    spaces: Wholes
    """The maximal empty cuboids. They may overlap each other."""
    spare: Reals
    """For each vertical stack of boxes: the weight that it can still bear."""
    barred: NDArray[np.uint8]
    """A bit set of the conflict types that may not join the load."""
    axles: Reals
    moments: Reals
    """The truck's limits, and a row for each stop's weight and one for the volume. See `axles`."""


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
    """1 for each placed block that bears some of a new block's weight. All zero between calls."""
    moves: Wholes
    """The best blocks for one space, in rows of block, x, y, z."""
    scores: Reals
    moments: Reals


class Taste(NamedTuple):
    """The decoder's scores and placement rules, as computed from a chromosome's random keys."""

    merit: Reals
    """Each block's score if it fits a space perfectly."""
    best_merit: Reals
    """The highest `merit` in each group of 64 consecutive blocks."""
    gain: Reals
    """Each block's contribution to the objective that the beam search maximises."""
    far: Wholes
    """For each axis, 1 if blocks may also stand against the far wall, such as the door or roof."""
    pull: Wholes
    """Axis a has the weight 1 / 2 ** pull[a] in the distance from a space to a truck's corner."""
    lean: float
    """How strongly a block is avoided that would draw the centre of gravity the wrong way."""
    fine: float
    """The share of its gain that a load loses in the beam search, for each share of its weight by
    which it is past the limits on axles and balance."""
    strict: bool = False
    """Whether a block is placed only if the load is then within those limits."""


def new_hold(blocks: Blocks, items: int, boxes: int) -> Hold:
    return Hold(
        np.zeros(3, np.int64),
        np.zeros(4, np.int64),
        np.zeros(items, np.int64),
        np.zeros(blocks.within.shape[2], np.uint64),
        np.zeros((boxes + 1, COLUMN + 1), np.int64),
        np.zeros((min(MOST_SPACES, 200 + 20 * boxes), TRIED + 1), np.int64),
        np.zeros(boxes + 1),
        np.zeros(blocks.clash.shape[1], np.uint8),
        np.zeros(6),
        _new_moments(blocks),
    )


def _new_moments(blocks: Blocks) -> Reals:
    return np.zeros((blocks.turn.max(initial=0) + 2 if blocks.has_axles else 0, 3))


def new_scratch(blocks: Blocks, boxes: int, moves: int) -> Scratch:
    return Scratch(
        np.zeros((6, boxes + 1)),
        np.zeros((boxes + 1, 4), np.int64),
        np.zeros(boxes + 1),
        np.zeros(boxes + 1),
        np.zeros(boxes + 1, np.int64),
        np.zeros((moves, 4), np.int64),
        np.zeros(moves),
        _new_moments(blocks),
    )
