"""The best blocks for a space, by the score of Araya, Guerrero and Nuñez (2017).

It is the block's merit, times the share of the space that boxes could still fill with the block in
it, times the fourth power of the share of its surface that walls and other blocks cover.
"""

import numpy as np

from ga.jit import INLINE, INNER, njit
from ga.stow.blocks import Blocks
from ga.stow.placing import gather_tops, is_available, keeps_rules, propose
from ga.stow.spaces import from_wall
from ga.stow.state import DECK, PLACED, X1, X2, Y1, Y2, Z1, Z2, Hold, Scratch, Taste

CLOSE = 0.04
"""A face counts as covered by what is within this share of the block's edge."""

_DE_BRUIJN = 0x03F79D71B4CB0A89
_BIT_AT = np.argsort([((_DE_BRUIJN << bit) % 2**64) >> 58 for bit in range(64)])
"""With `_DE_BRUIJN`, it finds the place of a word's one bit."""


@njit(**INNER, error_model="numpy")
def best_blocks(
    blocks: Blocks, taste: Taste, hold: Hold, scratch: Scratch, space: int, wanted: int
) -> int:
    """Put up to `wanted` moves that keep every rule in `scratch.moves`, the best first. Returns
    how many there are."""
    spaces, tops = hold.spaces, 0
    if blocks.support > 0 and spaces[space, Z1] > 0:
        tops = gather_tops(blocks, hold, scratch, spaces, space)
    far_x, length, most_length = _reach(blocks, taste, hold, scratch, space, np.int64(0), tops)
    far_y, width, most_width = _reach(blocks, taste, hold, scratch, space, np.int64(1), tops)
    far_z = from_wall(hold, taste, np.int64(2), spaces[space, Z1], spaces[space, Z2])[1]
    height = spaces[space, Z2] - spaces[space, Z1]
    per_volume = 1 / (float(length) * float(width) * float(height))
    # Only a block that spans the space along an axis can be covered on both sides of that axis.
    spans = 1 / (1 + CLOSE * (2 if tops else 1))
    span_x = spans * (spaces[space, X2] - spaces[space, X1])
    span_y, span_z = spans * (spaces[space, Y2] - spaces[space, Y1]), spans * height
    within, coarse = blocks.within, blocks.coarse
    fit_x, fit_y = within[0, (most_length >> coarse) + 1], within[1, (most_width >> coarse) + 1]
    fit_z = within[2, (height >> coarse) + 1]
    found, near, bar = 0, -1, 0.0
    for word in range(_first_word(blocks, float(most_length) * most_width * height), len(fit_x)):
        bits = hold.alive[word] & fit_x[word] & fit_y[word] & fit_z[word]
        if not bits or taste.best_merit[word] <= bar:
            continue
        if taste.best_merit[word] / 16 <= bar:
            short = within[0, int(span_x) >> coarse, word] & within[1, int(span_y) >> coarse, word]
            bits &= ~(short & within[2, int(span_z) >> coarse, word])
        while bits:
            bit = bits & (~bits + np.uint64(1))
            bits ^= bit
            block = 64 * word + _BIT_AT[(bit * np.uint64(_DE_BRUIJN)) >> np.uint64(58)]
            x, y, z = blocks.size[block, 0], blocks.size[block, 1], blocks.size[block, 2]
            if x > most_length or y > most_width or z > height:
                continue
            ends, sides, lids = float(y) * z, float(x) * z, float(x) * y
            most = ends * (x >= span_x) + sides * (y >= span_y) + lids * (z >= span_z)
            most = 0.5 + 0.5 * most / (ends + sides + lids)
            most = (most * most) * (most * most)
            if taste.merit[block] * most <= bar:
                continue
            above = min(blocks.usable[2, (height - z) >> blocks.fine], blocks.headroom[block])
            score = (z + above) * per_volume * taste.merit[block]
            score *= length if x > length else x + blocks.usable[0, (length - x) >> blocks.fine]
            score *= width if y > width else y + blocks.usable[1, (width - y) >> blocks.fine]
            if score * most <= bar:
                continue
            if not is_available(blocks, hold, block):
                hold.alive[word] ^= bit
                continue
            if near < 0:
                near = _gather_neighbours(hold, scratch, space)
            propose(
                blocks,
                hold,
                block,
                _corner(hold, space, np.int64(0), far_x, x),
                _corner(hold, space, np.int64(1), far_y, y),
                spaces[space, Z2] - z if far_z else spaces[space, Z1],
            )
            covered = max(_covered(hold, scratch, near), 0.01)
            score *= (covered * covered) * (covered * covered)
            if score > bar and keeps_rules(blocks, hold, scratch, tops):
                found = min(found + 1, wanted)
                _rank(hold, scratch, found - 1, block, score)
                bar = scratch.scores[found - 1] if found == wanted else 0.0
    return found


@njit(**INLINE)
def _first_word(blocks: Blocks, volume: float) -> int:
    """The first word that may have a block of at most this volume, by bisection."""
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
    """Along x or y: whether a block starts from the deck's far end, how far the floor reaches from
    there, and the longest block that might stand on it."""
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
    """Where a block begins if it stands at its end of the deck, but within the space."""
    if far:
        return max(hold.spaces[space, DECK + 2 + axis] - edge, hold.spaces[space, axis])
    return min(hold.spaces[space, DECK + axis], hold.spaces[space, axis + 3] - edge)


@njit(**INNER)
def _gather_neighbours(hold: Hold, scratch: Scratch, space: int) -> int:
    """List in `scratch.near` the placed blocks that could cover a block in the space."""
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
    """The covered share of the proposed block's surface."""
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
    """Insert the proposed block among the best moves, which then end at `last`."""
    at = last
    while at > 0 and scratch.scores[at - 1] < score:
        scratch.scores[at] = scratch.scores[at - 1]
        for column in range(4):
            scratch.moves[at, column] = scratch.moves[at - 1, column]
        at -= 1
    scratch.scores[at], scratch.moves[at, 0] = score, block
    for axis in range(3):
        scratch.moves[at, axis + 1] = hold.placed[hold.tally[PLACED], axis]
