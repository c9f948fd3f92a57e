"""Feasibility checks for placing a block: stock, conflicts, support, stops and stacking."""

import numpy as np

from ga.jit import INLINE, INNER, njit
from ga.stow.axles import weigh
from ga.stow.blocks import GROUNDED, HEFT, X1, X2, Y1, Y2, Z1, Z2, Blocks
from ga.stow.state import BLOCK, COLUMN, COLUMNS, PAYLOAD, PLACED, Hold, Scratch
from instances.core.arrays import Wholes


@njit(**INLINE)
def is_available(blocks: Blocks, hold: Hold, block: int) -> bool:
    """Whether enough boxes are left for a block, and the truck can take it with its load."""
    if hold.barred[blocks.kin[block] >> 3] >> (blocks.kin[block] & 7) & 1:
        return False
    for at in range(blocks.first[block], blocks.first[block + 1]):
        if blocks.boxes[at] > hold.left[blocks.item[at]]:
            return False
    return blocks.weight[block] <= hold.tally[PAYLOAD]


@njit(**INLINE)
def prune(blocks: Blocks, hold: Hold, item: int) -> None:
    """Remove from the candidates the blocks that need more boxes of an item than are left."""
    row = blocks.scarce[item] + hold.left[item]
    if row < blocks.scarce[item + 1]:
        for word in range(len(hold.alive)):
            hold.alive[word] &= blocks.enough[row, word]


@njit(**INLINE)
def propose(blocks: Blocks, hold: Hold, block: int, x: int, y: int, z: int) -> None:
    """Write a tentative block in the next unused row of `hold.placed`, for the checks to read."""
    new, placed = hold.tally[PLACED], hold.placed
    placed[new, X1], placed[new, X2] = x, x + blocks.size[block, 0]
    placed[new, Y1], placed[new, Y2] = y, y + blocks.size[block, 1]
    placed[new, Z1], placed[new, Z2] = z, z + blocks.size[block, 2]
    placed[new, BLOCK], placed[new, COLUMN] = block, hold.tally[COLUMNS]


@njit(**INNER)
def accept(blocks: Blocks, hold: Hold, scratch: Scratch) -> None:
    block = hold.placed[hold.tally[PLACED], BLOCK]
    if blocks.has_loads:
        _pass_load_down(blocks, hold, scratch, True)
        for _ in range(blocks.grid[block, 0] * blocks.grid[block, 1]):
            hold.spare[hold.tally[COLUMNS]] = blocks.bears[block]
            hold.tally[COLUMNS] += 1
    for at in range(blocks.first[block], blocks.first[block + 1]):
        hold.left[blocks.item[at]] -= blocks.boxes[at]
        prune(blocks, hold, blocks.item[at])
    for byte in range(len(hold.barred) if blocks.kin[block] else 0):
        hold.barred[byte] |= blocks.clash[blocks.kin[block], byte]
    if blocks.has_axles:
        weigh(blocks, hold)
    hold.tally[PAYLOAD] -= blocks.weight[block]
    hold.tally[PLACED] += 1


@njit(**INLINE)
def meet(placed: Wholes, one: int, other: int, axis: int) -> bool:
    low, high = axis, axis + 3
    return placed[one, low] < placed[other, high] and placed[other, low] < placed[one, high]


@njit(**INNER)
def gather_tops(blocks: Blocks, hold: Hold, scratch: Scratch, cuboids: Wholes, at: int) -> int:
    """List in `scratch.tops` the top faces that can support cuboid `at`. Returns their number."""
    count, placed, tops = 0, hold.placed, scratch.tops
    for lower in range(hold.tally[PLACED]):
        if placed[lower, Z2] == cuboids[at, Z1]:
            block = placed[lower, BLOCK]
            for axis in range(2):
                start = placed[lower, axis]
                tops[count, axis] = max(start, cuboids[at, axis])
                tops[count, axis + 2] = min(start + blocks.top[block, axis], cuboids[at, axis + 3])
            if tops[count, 0] < tops[count, 2] and tops[count, 1] < tops[count, 3]:
                count += blocks.bears[block] >= 0
    return count


@njit(**INLINE)
def keeps_rules(blocks: Blocks, hold: Hold, scratch: Scratch, tops: int) -> bool:
    """Whether the proposed block obeys the rules on support, unloading order and stacking. The
    first `tops` rows of `scratch.tops` must hold the top faces that could support it."""
    raised = hold.placed[hold.tally[PLACED], Z1] > 0
    if blocks.support > 0 and raised and not _is_supported(blocks, hold, scratch, tops):
        return False
    if blocks.has_stops and not _keeps_stops(blocks, hold):
        return False
    if blocks.has_levels and not _keeps_levels(blocks, hold):
        return False
    return not blocks.has_loads or _pass_load_down(blocks, hold, scratch, False)


@njit(**INNER)
def _is_supported(blocks: Blocks, hold: Hold, scratch: Scratch, count: int) -> bool:
    new, placed, tops = hold.tally[PLACED], hold.placed, scratch.tops
    block = placed[new, BLOCK]
    for top in range(count):
        along = tops[top, 0] <= placed[new, X1] and placed[new, X2] <= tops[top, 2]
        if along and tops[top, 1] <= placed[new, Y1] and placed[new, Y2] <= tops[top, 3]:
            return True
    length = blocks.size[block, 0] // blocks.grid[block, 0]
    width = blocks.size[block, 1] // blocks.grid[block, 1]
    for x in range(placed[new, X1], placed[new, X2], length):
        for y in range(placed[new, Y1], placed[new, Y2], width):
            area = 0.0
            for top in range(count):
                along = max(0, min(x + length, tops[top, 2]) - max(x, tops[top, 0]))
                across = max(0, min(y + width, tops[top, 3]) - max(y, tops[top, 1]))
                area += float(along) * float(across)
            if area < blocks.needs[block]:
                return False
    return True


@njit(**INNER)
def _keeps_stops(blocks: Blocks, hold: Hold) -> bool:
    new, placed = hold.tally[PLACED], hold.placed
    turn = blocks.turn[placed[new, BLOCK]]
    for other in range(new):
        its_turn = blocks.turn[placed[other, BLOCK]]
        early, late = (new, other) if turn < its_turn else (other, new)
        if its_turn != turn and blocks_the_way(placed, late, early):
            return False
    return True


@njit(**INLINE)
def blocks_the_way(placed: Wholes, late: int, early: int) -> bool:
    """Whether block `late` is above block `early`, or between it and the door."""
    if not meet(placed, late, early, 1):
        return False
    if placed[late, Z1] >= placed[early, Z2] and meet(placed, late, early, 0):
        return True
    return placed[late, X1] >= placed[early, X2] and meet(placed, late, early, 2)


@njit(**INNER)
def _keeps_levels(blocks: Blocks, hold: Hold) -> bool:
    """Whether the proposed block keeps the rules `floor_only` and `heavy_below`."""
    new, placed = hold.tally[PLACED], hold.placed
    if placed[new, Z1] > 0 and blocks.traits[placed[new, BLOCK], GROUNDED]:
        return False
    for other in range(new):
        heavier = (
            blocks.traits[placed[new, BLOCK], HEFT] - blocks.traits[placed[other, BLOCK], HEFT]
        )
        upper, lower = (new, other) if heavier > 0 else (other, new)
        if heavier != 0 and _rests_on(placed, upper, lower):
            return False
    return True


@njit(**INNER)
def _pass_load_down(blocks: Blocks, hold: Hold, scratch: Scratch, commit: bool) -> bool:
    """Whether every stack of boxes can bear its share of the proposed block's weight. With
    `commit`, the shares are subtracted from what the stacks can still bear.

    A block may not be placed directly under another, as that would shift loads already passed down.
    So blocks rest only on earlier blocks, and one pass from last to first is enough.
    """
    new, placed, bearable = hold.tally[PLACED], hold.placed, True
    for other in range(new):
        if _rests_on(placed, other, new):
            return False
    scratch.pressed[new] = 1
    for upper in range(new, -1, -1):
        if not scratch.pressed[upper]:
            continue
        block, begin = placed[upper, BLOCK], placed[upper, COLUMN]
        end = begin + blocks.grid[block, 0] * blocks.grid[block, 1]
        for column in range(begin, end):
            scratch.contact[column] = 0.0
            if upper == new:
                scratch.extra[column] = blocks.presses[block]
            else:
                bearable = bearable and scratch.extra[column] <= hold.spare[column]
                if commit:
                    hold.spare[column] -= scratch.extra[column]
        if bearable and placed[upper, Z1] > 0:
            for sharing in (False, True):
                for lower in range(upper):
                    if _rests_on(placed, upper, lower):
                        scratch.pressed[lower] = 1
                        _columns_meet(blocks, placed, scratch, upper, lower, sharing)
        scratch.pressed[upper] = 0
        for column in range(begin, end):
            scratch.extra[column] = 0.0
    return bearable


@njit(**INLINE)
def _rests_on(placed: Wholes, upper: int, lower: int) -> bool:
    if placed[upper, Z1] != placed[lower, Z2]:
        return False
    return meet(placed, upper, lower, 0) and meet(placed, upper, lower, 1)


@njit(**INNER)
def _columns_meet(
    blocks: Blocks, placed: Wholes, scratch: Scratch, upper: int, lower: int, sharing: bool
) -> None:
    """Add up the area on which each stack of block `upper` touches block `lower`. With `sharing`,
    instead pass each upper stack's added load down, in proportion to contact area, rounded up."""
    one, other = placed[upper, BLOCK], placed[lower, BLOCK]
    x, x_end = max(placed[upper, X1], placed[lower, X1]), min(placed[upper, X2], placed[lower, X2])
    y_end = min(placed[upper, Y2], placed[lower, Y2])
    while x < x_end:
        row, x_one = _cell(blocks, placed, upper, 0, x)
        lower_row, x_other = _cell(blocks, placed, lower, 0, x)
        y = max(placed[upper, Y1], placed[lower, Y1])
        while y < y_end:
            place, y_one = _cell(blocks, placed, upper, 1, y)
            lower_place, y_other = _cell(blocks, placed, lower, 1, y)
            column = placed[upper, COLUMN] + row * blocks.grid[one, 1] + place
            area = float(min(x_one, x_other) - x) * float(min(y_one, y_other) - y)
            if sharing:
                below = placed[lower, COLUMN] + lower_row * blocks.grid[other, 1] + lower_place
                share = area / scratch.contact[column]
                scratch.extra[below] += np.ceil(scratch.extra[column] * share)
            else:
                scratch.contact[column] += area
            y = min(y_one, y_other)
        x = min(x_one, x_other)


@njit(**INLINE)
def _cell(blocks: Blocks, placed: Wholes, at: int, axis: int, point: int) -> tuple[int, int]:
    """Find which of a block's boxes contains `point` on an axis. Returns its index and far end."""
    block = placed[at, BLOCK]
    edge = blocks.size[block, axis] // blocks.grid[block, axis]
    index = (point - placed[at, axis]) // edge
    return index, placed[at, axis] + (index + 1) * edge
