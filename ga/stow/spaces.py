"""The maximal empty spaces of a truck (Lai and Chan 1997), and which of them is filled next."""

from ga.jit import INLINE, INNER, njit
from ga.stow.blocks import NO_LIMIT, X1, X2, Y1, Y2, Z1, Z2, Blocks
from ga.stow.placing import gather_tops
from ga.stow.state import DECK, DISTANCE, PLACED, SPACES, TRIED, Hold, Scratch, Taste
from instances.core.arrays import Wholes

BLOCKED = NO_LIMIT
"""A space with this DISTANCE is unusable, until the top of a new block supports its floor."""


@njit(**INLINE)
def from_wall(hold: Hold, taste: Taste, axis: int, low: int, high: int) -> tuple[int, bool]:
    """The distance from an interval to the nearest wall that blocks may stand against, and whether
    that wall is the far one."""
    if taste.far[axis] and hold.room[axis] - high < low:
        return hold.room[axis] - high, True
    return low, False


@njit(**INNER)
def choose_deck(blocks: Blocks, taste: Taste, hold: Hold, scratch: Scratch, space: int) -> None:
    """Choose the rectangle of a space's floor on which its next block will stand. It is the untried
    rectangle nearest to a corner of the truck, by Zhu and Lim's (2012) Manhattan distance."""
    spaces, tops, count = hold.spaces, scratch.tops, 1
    if blocks.support > 0 and spaces[space, Z1] > 0:
        count = gather_tops(blocks, hold, scratch, spaces, space)
    else:
        tops[0, 0], tops[0, 2] = spaces[space, X1], spaces[space, X2]
        tops[0, 1], tops[0, 3] = spaces[space, Y1], spaces[space, Y2]
    height = from_wall(hold, taste, 2, spaces[space, Z1], spaces[space, Z2])[0]
    spaces[space, DISTANCE] = BLOCKED
    for top in range(count):
        distance = height >> taste.pull[2]
        for axis in range(2):
            gap = from_wall(hold, taste, axis, tops[top, axis], tops[top, axis + 2])[0]
            distance += gap >> taste.pull[axis]
        if spaces[space, TRIED] < distance < spaces[space, DISTANCE]:
            spaces[space, DISTANCE] = distance
            for side in range(4):
                spaces[space, DECK + side] = tops[top, side]


@njit(**INNER)
def next_space(hold: Hold) -> int:
    """The space nearest to a corner, with ties going to the largest; -1 if all are blocked."""
    spaces, best, least = hold.spaces, -1, BLOCKED
    for space in range(hold.tally[SPACES]):
        distance = spaces[space, DISTANCE]
        if distance < least or (
            distance == least and best >= 0 and _volume(spaces, space) > _volume(spaces, best)
        ):
            best, least = space, distance
    return best


@njit(**INLINE)
def _volume(spaces: Wholes, at: int) -> float:
    base = float(spaces[at, X2] - spaces[at, X1]) * float(spaces[at, Y2] - spaces[at, Y1])
    return base * float(spaces[at, Z2] - spaces[at, Z1])


@njit(**INNER)
def give_up(blocks: Blocks, taste: Taste, hold: Hold, scratch: Scratch, space: int) -> None:
    """Called when no block fits a space: try its next supporting rectangle, or remove it."""
    if blocks.support > 0 and hold.spaces[space, Z1] > 0:
        hold.spaces[space, TRIED] = hold.spaces[space, DISTANCE]
        choose_deck(blocks, taste, hold, scratch, space)
    else:
        hold.tally[SPACES] -= 1
        _move(hold.spaces, hold.tally[SPACES], space)


@njit(**INLINE)
def _move(spaces: Wholes, source: int, target: int) -> None:
    for column in range(TRIED + 1):
        spaces[target, column] = spaces[source, column]


@njit(**INNER)
def cut_spaces(blocks: Blocks, taste: Taste, hold: Hold, scratch: Scratch) -> None:
    """Replace each space that the last block overlaps by its remainders on the block's six sides.

    Remainders that are too small for any block, or lie within another space, are dropped.
    """
    spaces, placed, last = hold.spaces, hold.placed, hold.tally[PLACED] - 1
    # Partition the spaces into three ranges: clear of the block, touching it, and cut by it.
    clear, whole, old = 0, hold.tally[SPACES], hold.tally[SPACES]
    space = 0
    while space < whole:
        gap = -NO_LIMIT
        for axis in range(3):
            gap = max(gap, spaces[space, axis] - placed[last, axis + 3])
            gap = max(gap, placed[last, axis] - spaces[space, axis + 3])
        if gap < 0:
            whole -= 1
            _swap(spaces, space, whole)
            continue
        if gap > 0:
            _swap(spaces, space, clear)
            clear += 1
        space += 1
    end = old
    for side in range(6):
        axis, begin = side % 3, end
        for space in range(whole, old):
            low = spaces[space, axis] if side < 3 else placed[last, side]
            high = placed[last, axis] if side < 3 else spaces[space, side]
            if high - low >= blocks.shortest[axis] and end < len(spaces):
                _move(spaces, space, end)
                spaces[end, axis], spaces[end, axis + 3] = low, high
                end += not _lies_within(spaces, end, clear, whole)
        # A remainder can lie within another only if both are on the same side of the block.
        piece = begin
        while piece < end:
            if _lies_within(spaces, piece, begin, end):
                end -= 1
                _move(spaces, end, piece)
            else:
                piece += 1
    for piece in range(old, end):
        _move(spaces, piece, whole + piece - old)
    hold.tally[SPACES] = whole + end - old
    for space in range(clear, hold.tally[SPACES]):
        if space >= whole or (blocks.support > 0 and spaces[space, Z1] == placed[last, Z2]):
            spaces[space, TRIED] = -1
            choose_deck(blocks, taste, hold, scratch, space)


@njit(**INLINE)
def _swap(spaces: Wholes, one: int, other: int) -> None:
    if one != other:
        for field in range(TRIED + 1):
            spaces[one, field], spaces[other, field] = spaces[other, field], spaces[one, field]


@njit(**INLINE)
def _lies_within(spaces: Wholes, piece: int, begin: int, end: int) -> bool:
    x1, y1, z1 = spaces[piece, X1], spaces[piece, Y1], spaces[piece, Z1]
    x2, y2, z2 = spaces[piece, X2], spaces[piece, Y2], spaces[piece, Z2]
    for other in range(begin, end):
        low = (spaces[other, X1] <= x1) & (spaces[other, Y1] <= y1) & (spaces[other, Z1] <= z1)
        high = (x2 <= spaces[other, X2]) & (y2 <= spaces[other, Y2]) & (z2 <= spaces[other, Z2])
        if low & high & (other != piece):
            return True
    return False
