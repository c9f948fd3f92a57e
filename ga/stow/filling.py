"""The decoder's kernels: loading one truck from given moves, greedily, and a step of beam search.

A *move* is a row of block, x, y and z.
"""

import numpy as np

from ga.jit import INNER, njit
from ga.stow.blocks import Blocks
from ga.stow.placing import (
    accept,
    gather_tops,
    is_available,
    keeps_rules,
    meet,
    propose,
    strike_lacking,
)
from ga.stow.scoring import best_blocks
from ga.stow.spaces import cut_spaces, give_up, next_space, survey
from ga.stow.state import (
    BLOCK,
    COLUMNS,
    PAYLOAD,
    PLACED,
    SPACES,
    TRIED,
    Hold,
    Scratch,
    Taste,
    copy_hold,
)
from instances.arrays import Reals, Wholes


@njit(cache=True, _nrt=False)
def replay(
    blocks: Blocks,
    taste: Taste,
    hold: Hold,
    scratch: Scratch,
    truck: Wholes,
    moves: Wholes,
    to_go_on: bool,
) -> None:
    """Make those of the moves that keep every rule, in an empty truck. `truck` has its edges and
    its payload.

    If the loading is `to_go_on`, the moves are known to be sound and their boxes are already off
    `hold.left`. Only then are the spaces worked out.
    """
    hold.tally[PLACED], hold.tally[COLUMNS], hold.tally[PAYLOAD] = 0, 0, truck[3]
    for axis in range(3):
        hold.room[axis] = hold.spaces[0, axis + 3] = truck[axis]
        hold.spaces[0, axis] = 0
    hold.tally[SPACES], hold.spaces[0, TRIED] = min(1, truck[0], truck[1], truck[2]), -1
    survey(blocks, taste, hold, scratch, np.int64(0))
    for word in range(len(hold.alive)):
        hold.alive[word] = ~np.uint64(0)
    if to_go_on:
        for move in range(len(moves)):
            for at in range(blocks.first[moves[move, 0]], blocks.first[moves[move, 0] + 1]):
                hold.left[blocks.item[at]] += blocks.boxes[at]
        for item in range(len(hold.left)):
            strike_lacking(blocks, hold, item)
    for move in range(len(moves)):
        if _is_sound(blocks, hold, scratch, moves, move):
            accept(blocks, hold, scratch)
            if to_go_on:
                cut_spaces(blocks, taste, hold, scratch)


@njit(**INNER)
def _is_sound(blocks: Blocks, hold: Hold, scratch: Scratch, moves: Wholes, move: int) -> bool:
    """Propose a move, whatever numbers it holds, and say whether it keeps every rule."""
    block, new = moves[move, 0], hold.tally[PLACED]
    if not (0 <= block < len(blocks.size) and is_available(blocks, hold, block)):
        return False
    for axis in range(3):
        if not 0 <= moves[move, axis + 1] <= hold.room[axis] - blocks.size[block, axis]:
            return False
    propose(blocks, hold, block, moves[move, 1], moves[move, 2], moves[move, 3])
    for other in range(new):
        axes = 0
        for axis in range(3):
            axes += meet(hold.placed, new, other, axis)
        if axes == 3:
            return False
    return keeps_rules(blocks, hold, scratch, gather_tops(blocks, hold, scratch, hold.placed, new))


@njit(**INNER)
def _make(
    blocks: Blocks, taste: Taste, hold: Hold, scratch: Scratch, moves: Wholes, at: int
) -> None:
    propose(blocks, hold, moves[at, 0], moves[at, 1], moves[at, 2], moves[at, 3])
    accept(blocks, hold, scratch)
    cut_spaces(blocks, taste, hold, scratch)


@njit(**INNER)
def _next_moves(blocks: Blocks, taste: Taste, hold: Hold, scratch: Scratch, wanted: int) -> int:
    """`best_blocks` for the first space that takes any."""
    found, space = 0, next_space(hold)
    while space >= 0 and not found:
        found = best_blocks(blocks, taste, hold, scratch, space, wanted)
        if not found:
            give_up(blocks, taste, hold, scratch, space)
            space = next_space(hold)
    return found


@njit(cache=True, _nrt=False)
def fill(blocks: Blocks, taste: Taste, hold: Hold, scratch: Scratch, most: int) -> float:
    """Make the best move until there is none, or `most` times. Returns the whole load's gain."""
    for _ in range(most):
        if not _next_moves(blocks, taste, hold, scratch, np.int64(1)):
            break
        _make(blocks, taste, hold, scratch, scratch.moves, np.int64(0))
    gain = 0.0
    for at in range(hold.tally[PLACED]):
        gain += taste.gain[hold.placed[at, BLOCK]]
    return gain


@njit(cache=True, _nrt=False, nogil=True)
def expand(
    blocks: Blocks,
    taste: Taste,
    holds: tuple[Hold, Hold, Hold, Hold],
    scratch: Scratch,
    path: Wholes,
    children: Wholes,
    gains: Reals,
    record: float,
) -> int:
    """Expand a node of the beam search, which is the root after the moves in `path`.

    `holds` has the root, two to work in, and the best load. The node's best moves go to
    `children`, and what a greedy fill after each gains goes to `gains`. A fill that gains more
    than `record` becomes the best load. Returns the number of children.
    """
    root, node, trial, best = holds
    copy_hold(root, node)
    for at in range(len(path)):
        _make(blocks, taste, node, scratch, path, at)
    found = _next_moves(blocks, taste, node, scratch, len(children))
    for child in range(found):
        for column in range(4):
            children[child, column] = scratch.moves[child, column]
    for child in range(found):
        copy_hold(node, trial)
        _make(blocks, taste, trial, scratch, children, child)
        gains[child] = fill(blocks, taste, trial, scratch, len(trial.placed))
        if gains[child] > record:
            record = gains[child]
            copy_hold(trial, best)
    return found
