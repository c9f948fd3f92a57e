"""Choosing the best blocks for an empty space, by Araya, Guerrero and Nuñez's (2017) score.

score = merit * fillable * covered^4. `fillable` is the share of the space that boxes could fill
with the block in it. `covered` is the share of its surface that walls and other blocks cover.
Where axles or balance matter, a block that draws the centre of gravity the wrong way scores less.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ga.jit import INLINE, INNER, njit
from ga.stow.axles import harm, stays_balanced, wanted_shift
from ga.stow.blocks import X1, X2, Y1, Y2, Z1, Z2, Blocks
from ga.stow.placing import gather_tops, is_available, keeps_rules, propose
from ga.stow.spaces import from_wall
from ga.stow.state import DECK, PLACED, Hold, Scratch, Taste

CLOSE = 0.04
"""A face counts as covered if the gap to a neighbour is at most this share of the block's edge."""


@njit(**INNER, error_model="numpy")
def best_blocks(
    blocks: Blocks, taste: Taste, hold: Hold, scratch: Scratch, space: int, wanted: int
) -> int:
    """Put up to `wanted` feasible moves in `scratch.moves`, best first. Returns their number."""
    spaces, tops = hold.spaces, 0
    if blocks.support > 0 and spaces[space, Z1] > 0:
        tops = gather_tops(blocks, hold, scratch, spaces, space)
    far_x, length, most_length = _reach(blocks, taste, hold, scratch, space, 0, tops)
    far_y, width, most_width = _reach(blocks, taste, hold, scratch, space, 1, tops)
    far_z = from_wall(hold, taste, 2, spaces[space, Z1], spaces[space, Z2])[1]
    height = spaces[space, Z2] - spaces[space, Z1]
    per_volume = 1 / (float(length) * float(width) * float(height))
    spans = 1 / (1 + CLOSE * (2 if tops else 1))
    span_x = spans * (spaces[space, X2] - spaces[space, X1])
    span_y, span_z = spans * (spaces[space, Y2] - spaces[space, Y1]), spans * height
    within, coarse = blocks.within, blocks.coarse
    fit_x, fit_y = within[0, (most_length >> coarse) + 1], within[1, (most_width >> coarse) + 1]
    fit_z = within[2, (height >> coarse) + 1]
    found, near, to_beat = 0, -1, 0.0
    along = wanted_shift(blocks, hold, 0) if taste.lean else (0.0, 0.0)
    across = wanted_shift(blocks, hold, 1) if taste.lean else (0.0, 0.0)
    for word in range(_first_word(blocks, float(most_length) * most_width * height), len(fit_x)):
        bits = hold.alive[word] & fit_x[word] & fit_y[word] & fit_z[word]
        if not bits or taste.best_merit[word] <= to_beat:
            continue
        # A block that spans the space on no axis is at most half covered, so scores <= merit / 16.
        if taste.best_merit[word] / 16 <= to_beat:
            short = within[0, int(span_x) >> coarse, word] & within[1, int(span_y) >> coarse, word]
            bits &= ~(short & within[2, int(span_z) >> coarse, word])
        while bits:
            bit = bits & (~bits + np.uint64(1))
            bits ^= bit
            block = 64 * word + np.int64(trailing_zeros(bit))
            x, y, z = blocks.size[block, 0], blocks.size[block, 1], blocks.size[block, 2]
            if x > most_length or y > most_width or z > height:
                continue
            most = _fourth_power(_most_covered(x, y, z, x >= span_x, y >= span_y, z >= span_z))
            if taste.merit[block] * most <= to_beat:
                continue
            above = min(blocks.usable[2, (height - z) >> blocks.fine], blocks.headroom[block])
            score = (z + above) * per_volume * taste.merit[block]
            score *= length if x > length else x + blocks.usable[0, (length - x) >> blocks.fine]
            score *= width if y > width else y + blocks.usable[1, (width - y) >> blocks.fine]
            if score * most <= to_beat:
                continue
            if not is_available(blocks, hold, block):
                hold.alive[word] ^= bit
                continue
            if near < 0:
                near = _gather_neighbours(hold, scratch, space)
            at_x, at_y = _corner(hold, space, 0, far_x, x), _corner(hold, space, 1, far_y, y)
            at_z = spaces[space, Z2] - z if far_z else spaces[space, Z1]
            propose(blocks, hold, block, at_x, at_y, at_z)
            score *= _fourth_power(max(_covered(hold, scratch, near), 0.01))
            if taste.lean:
                against = harm(blocks, hold, 0, *along) + harm(blocks, hold, 1, *across)
                score /= 1 + taste.lean * max(0.0, against)
            if score <= to_beat or not keeps_rules(blocks, hold, scratch, tops):
                continue
            if not taste.strict or stays_balanced(blocks, hold, scratch.moments):
                found = min(found + 1, wanted)
                _rank(hold, scratch, found - 1, block, score)
                to_beat = scratch.scores[found - 1] if found == wanted else 0.0
    return found


@njit(**INLINE)
def _fourth_power(share: float) -> float:
    return (share * share) * (share * share)  # `**` rounds differently in plain Python


@njit(**INLINE, error_model="numpy")
def _most_covered(x: int, y: int, z: int, spans_x: bool, spans_y: bool, spans_z: bool) -> float:
    """An upper bound on the covered share of a block's surface. Both its faces along an axis can
    be covered only if it spans the space along that axis."""
    ends, sides, lids = float(y) * z, float(x) * z, float(x) * y
    return 0.5 + 0.5 * (ends * spans_x + sides * spans_y + lids * spans_z) / (ends + sides + lids)


@njit(**INLINE)
def _first_word(blocks: Blocks, volume: float) -> int:
    """Bisect for the first group of 64 blocks whose smallest block is within this volume."""
    low, high = 0, len(blocks.least_volume)
    while low < high:
        middle = (low + high) // 2
        if blocks.least_volume[middle] > 1.000001 * volume:
            low = middle + 1
        else:
            high = middle
    return low


@njit(**INLINE)
def _reach(
    blocks: Blocks, taste: Taste, hold: Hold, scratch: Scratch, space: int, axis: int, tops: int
) -> tuple[bool, int, int]:
    """Measure the support under an empty space along x or y. Returns whether a block is placed at
    the far end, the supported length from that end, and the longest edge that can be supported."""
    low, high = hold.spaces[space, DECK + axis], hold.spaces[space, DECK + 2 + axis]
    far = from_wall(hold, taste, axis, low, high)[1]
    for top in range(tops):
        if far:
            low = min(low, scratch.tops[top, axis])
        else:
            high = max(high, scratch.tops[top, axis + 2])
    longest = hold.spaces[space, axis + 3] - hold.spaces[space, axis]
    if tops and high - low < blocks.support * longest:
        longest = min(longest, max(high - low, int((high - low) / blocks.support + 1e-9)))
    return far, high - low, longest


@njit(**INLINE)
def _corner(hold: Hold, space: int, axis: int, far: bool, edge: int) -> int:
    """The coordinate that aligns a block with one end of its support, kept inside the space."""
    if far:
        return max(hold.spaces[space, DECK + 2 + axis] - edge, hold.spaces[space, axis])
    return min(hold.spaces[space, DECK + axis], hold.spaces[space, axis + 3] - edge)


@njit(**INNER)
def _gather_neighbours(hold: Hold, scratch: Scratch, space: int) -> int:
    """List in `scratch.near` the placed blocks that could touch a block in the space."""
    spaces, placed, count = hold.spaces, hold.placed, 0
    for other in range(hold.tally[PLACED]):
        close, facing = True, 0
        for axis in range(3):
            low, high = spaces[space, axis], spaces[space, axis + 3]
            gap = max(low - placed[other, axis + 3], placed[other, axis] - high)
            close &= gap <= CLOSE * (high - low)
            facing += gap < 0
        if close and facing >= 2:
            for side in range(6):
                scratch.near[side, count] = placed[other, side]
            count += 1
    return count


@njit(**INLINE, fastmath=True)
def _covered(hold: Hold, scratch: Scratch, neighbours: int) -> float:
    """The share of the proposed block's surface that is next to a wall or to another block."""
    new, placed, near = hold.tally[PLACED], hold.placed, scratch.near
    x1, y1, z1 = float(placed[new, X1]), float(placed[new, Y1]), float(placed[new, Z1])
    x2, y2, z2 = float(placed[new, X2]), float(placed[new, Y2]), float(placed[new, Z2])
    x, y, z = max(x2 - x1, 1.0), max(y2 - y1, 1.0), max(z2 - z1, 1.0)
    area = y * z * (int(x1 <= CLOSE * x) + int(hold.room[0] - x2 <= CLOSE * x))
    area += x * z * (int(y1 <= CLOSE * y) + int(hold.room[1] - y2 <= CLOSE * y))
    area += x * y * (int(z1 <= CLOSE * z) + int(hold.room[2] - z2 <= CLOSE * z))
    for other in range(neighbours):
        # A negative overlap is a gap. Blocks do not overlap, so at most one term below counts.
        along = min(x2, near[X2, other]) - max(x1, near[X1, other])
        across = min(y2, near[Y2, other]) - max(y1, near[Y1, other])
        up = min(z2, near[Z2, other]) - max(z1, near[Z1, other])
        a, b, c = max(along, 0.0), max(across, 0.0), max(up, 0.0)
        area += b * c * (along >= -CLOSE * x) + a * c * (across >= -CLOSE * y)
        area += a * b * (up >= -CLOSE * z)
    return min(1.0, area / (2 * (x * y + y * z + x * z)))


@njit(**INLINE)
def _rank(hold: Hold, scratch: Scratch, last: int, block: int, score: float) -> None:
    """Insert the proposed block into the sorted list of best moves, whose last index is `last`."""
    at = last
    while at > 0 and scratch.scores[at - 1] < score:
        scratch.scores[at] = scratch.scores[at - 1]
        for column in range(4):
            scratch.moves[at, column] = scratch.moves[at - 1, column]
        at -= 1
    scratch.scores[at], scratch.moves[at, 0] = score, block
    for axis in range(3):
        scratch.moves[at, axis + 1] = hold.placed[hold.tally[PLACED], axis]
