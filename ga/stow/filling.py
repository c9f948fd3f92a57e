"""Kernels that load one truck: replay given moves, fill it greedily, or expand a search node.

A *move* places one block of boxes, and is stored as the row (block, x, y, z).
"""

import numpy as np

from ga.jit import INNER, njit
from ga.stow.axles import TOTAL, excess
from ga.stow.blocks import Blocks
from ga.stow.placing import accept, gather_tops, is_available, keeps_rules, meet, propose, prune
from ga.stow.scoring import best_blocks
from ga.stow.spaces import choose_deck, cut_spaces, give_up, next_space
from ga.stow.state import BLOCK, COLUMNS, PAYLOAD, PLACED, SPACES, TRIED, Hold, Scratch, Taste
from instances.core.arrays import Reals, Wholes


@njit(cache=True, _nrt=False)
def replay(
    blocks: Blocks,
    taste: Taste,
    hold: Hold,
    scratch: Scratch,
    truck: Wholes,
    moves: Wholes,
    resume: bool,
) -> None:
    """Empty the truck, then make each feasible move. `truck` holds its three edges and payload.

    With `resume`, the empty spaces are computed too, so that loading can continue. The moves must
    then be feasible, and their boxes already subtracted from `hold.left`.
    """
    hold.tally[PLACED], hold.tally[COLUMNS], hold.tally[PAYLOAD] = 0, 0, truck[3]
    for axis in range(3):
        hold.room[axis] = hold.spaces[0, axis + 3] = truck[axis]
        hold.spaces[0, axis] = 0
    hold.tally[SPACES], hold.spaces[0, TRIED] = min(1, truck[0], truck[1], truck[2]), -1
    choose_deck(blocks, taste, hold, scratch, 0)
    for word in range(len(hold.alive)):
        hold.alive[word] = ~np.uint64(0)
    for byte in range(len(hold.barred)):
        hold.barred[byte] = 0
    for row in range(len(hold.moments)):
        hold.moments[row, 0] = hold.moments[row, 1] = hold.moments[row, TOTAL] = 0.0
    if resume:
        for move in range(len(moves)):
            for at in range(blocks.first[moves[move, 0]], blocks.first[moves[move, 0] + 1]):
                hold.left[blocks.item[at]] += blocks.boxes[at]
        for item in range(len(hold.left)):
            prune(blocks, hold, item)
    for move in range(len(moves)):
        if _is_feasible(blocks, hold, scratch, moves, move):
            accept(blocks, hold, scratch)
            if resume:
                cut_spaces(blocks, taste, hold, scratch)


@njit(**INNER)
def _is_feasible(blocks: Blocks, hold: Hold, scratch: Scratch, moves: Wholes, move: int) -> bool:
    """Whether the block placement `moves[move]` is feasible. Its values may be out of range."""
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
    """Find the best block placements for the next usable empty space. Returns their number."""
    found, space = 0, next_space(hold)
    while space >= 0 and not found:
        found = best_blocks(blocks, taste, hold, scratch, space, wanted)
        if not found:
            give_up(blocks, taste, hold, scratch, space)
            space = next_space(hold)
    return found


@njit(cache=True, _nrt=False)
def fill(blocks: Blocks, taste: Taste, hold: Hold, scratch: Scratch, most: int) -> float:
    """Greedily place up to `most` blocks. Returns the total gain of all blocks in the truck, less
    the fine for any excess on its axles."""
    for _ in range(most):
        if not _next_moves(blocks, taste, hold, scratch, 1):
            break
        _make(blocks, taste, hold, scratch, scratch.moves, 0)
    gain = 0.0
    for at in range(hold.tally[PLACED]):
        gain += taste.gain[hold.placed[at, BLOCK]]
    weight = 0.0
    for turn in range(len(hold.moments) - 1):
        weight += hold.moments[turn, TOTAL]
    return gain / (1 + taste.fine * excess(hold.moments, hold.axles) / weight) if weight else gain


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
    """Expand the beam search node that is reached from the root by the moves in `path`.

    `holds` is (root, two scratch states, incumbent). The node's best moves are written to
    `children`, and the values of their greedy completions to `gains`. A completion that beats
    `record` becomes the incumbent. Returns the number of children.
    """
    root, node, trial, best = holds
    _copy_hold(root, node)
    for at in range(len(path)):
        _make(blocks, taste, node, scratch, path, at)
    found = _next_moves(blocks, taste, node, scratch, len(children))
    for child in range(found):
        for column in range(4):
            children[child, column] = scratch.moves[child, column]
    for child in range(found):
        _copy_hold(node, trial)
        _make(blocks, taste, trial, scratch, children, child)
        gains[child] = fill(blocks, taste, trial, scratch, len(trial.placed))
        if gains[child] > record:
            record = gains[child]
            _copy_hold(trial, best)
    return found


@njit(**INNER)
def _copy_hold(source: Hold, target: Hold) -> None:
    for at in range(3):
        target.room[at] = source.room[at]
    for at in range(4):
        target.tally[at] = source.tally[at]
    for at in range(len(source.left)):
        target.left[at] = source.left[at]
    for at in range(len(source.alive)):
        target.alive[at] = source.alive[at]
    for at in range(source.tally[PLACED]):
        for field in range(source.placed.shape[1]):
            target.placed[at, field] = source.placed[at, field]
    for at in range(source.tally[SPACES]):
        for field in range(TRIED + 1):
            target.spaces[at, field] = source.spaces[at, field]
    for at in range(source.tally[COLUMNS]):
        target.spare[at] = source.spare[at]
    for at in range(len(source.barred)):
        target.barred[at] = source.barred[at]
    for at in range(len(source.moments)):
        for field in range(3):
            target.moments[at, field] = source.moments[at, field]
