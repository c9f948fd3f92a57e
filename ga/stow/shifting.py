"""Simulated annealing that rearranges a load's stacks, until its axles and balance are in order.

A *stack* is a set of blocks that are above or below each other. It moves as one piece, so whatever
rests on what stays as it is. Only overlaps and the order of the stops have to be checked again.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ga.jit import ALLOCATING, INLINE, INNER, njit
from ga.stow.axles import TOTAL, excess
from ga.stow.blocks import X1, X2, Y1, Y2
from ga.stow.placing import blocks_the_way, meet
from ga.stow.state import BLOCK
from instances.core.arrays import Reals, Wholes

TWIN, TURN = BLOCK + 1, BLOCK + 2
"""Columns of `Floor.rows`: the same block turned on the floor, or -1; and its stop's rank."""
IN_PLACE, AS_A_WHOLE, FREELY = range(3)
"""How freely stacks move: they only change places, or the whole load may also slide, or each may
go anywhere. The first two leave a load as compact as it was."""
COOLING = 300.0
"""The temperature falls by this factor in one run."""
MODULUS, MULTIPLIER = 2**31 - 1, 48_271
"""Park and Miller's generator. It is the kernel's own, so that equal seeds give equal loads."""


class Floor(NamedTuple):
    rows: Wholes
    """For each stack, a row for the cuboid around it, and then a row for each of its blocks."""
    first: Wholes
    """CSR offsets of the stacks into `rows`."""
    mass: Reals
    """The weight of each row. It is 0 for the cuboids."""
    pinned: NDArray[np.bool_]
    moved: NDArray[np.bool_]
    """Working memory: the stacks in the move that is being tried."""
    room: Wholes
    axles: Reals
    random: Wholes
    """The generator's state."""


@njit(cache=True, nogil=True)
def anneal(floor: Floor, tries: int, heat: float, freedom: int) -> float:
    """Try this many moves, from the temperature `heat` down. Leaves the best arrangement that was
    found in `floor.rows`, and returns its excess weight."""
    rows, before, best = floor.rows, floor.rows.copy(), floor.rows.copy()
    moments = _moments(floor)
    trial, cooling = moments.copy(), COOLING ** (-1 / max(1, tries))
    least = current = excess(moments, floor.axles)
    for _ in range(tries):
        if least == 0:
            break
        _propose(floor, freedom)
        heat, new, accepted = heat * cooling, current, _is_inside(floor)
        if accepted:
            _moments_after(floor, before, moments, trial)
            new = excess(trial, floor.axles)
            accepted = new <= current - heat * math.log(_share(floor)) and _is_clear(floor)
        _copy_moved(floor, rows if accepted else before, before if accepted else rows)
        if accepted:
            moments, trial, current = trial, moments, new
            if new < least:
                least, best = new, rows.copy()
    for row in range(len(rows)):
        _copy_row(best, rows, row)
    return excess(_moments(floor), floor.axles)


@njit(**INLINE)
def _share(floor: Floor) -> float:
    """A random number between 0 and 1, and equal to neither."""
    floor.random[0] = floor.random[0] * MULTIPLIER % MODULUS
    return floor.random[0] / MODULUS


@njit(**INLINE)
def _below(floor: Floor, count: int) -> int:
    return int(_share(floor) * count)


@njit(**INNER)
def _propose(floor: Floor, freedom: int) -> None:
    """Make one random move, which may break rules, and mark the stacks that it moves."""
    one, other = _below(floor, len(floor.moved)), _below(floor, len(floor.moved))
    how, axis = _share(floor), _below(floor, 2)
    if how < 0.45 and one != other:
        _swap(floor, one, other)
    elif how < 0.65 or freedom == IN_PLACE:
        _reflect_region(floor, one, other, _below(floor, 3 if freedom == FREELY else 2))
    elif how < 0.75 or freedom == AS_A_WHOLE:
        for stack in range(len(floor.moved)):
            floor.moved[stack] = not floor.pinned[stack]
        _slide(floor, axis, _share(floor) < 0.5)
    elif how < 0.9 or one == other:
        onwards = _share(floor) < 0.5
        _mark_ahead(floor, one, axis, onwards)
        _slide(floor, axis, onwards if _share(floor) < 0.7 else not onwards)
    else:
        _put_beside(floor, one, other, axis)


@njit(**INNER)
def _swap(floor: Floor, one: int, other: int) -> None:
    """Exchange two stacks, aligned at a random corner. If one lies lengthwise and the other
    crosswise, both most often turn."""
    rows, a, b = floor.rows, floor.first[one], floor.first[other]
    long_a = rows[a, X2] - rows[a, X1] > rows[a, Y2] - rows[a, Y1]
    long_b = rows[b, X2] - rows[b, X1] > rows[b, Y2] - rows[b, Y1]
    x, y = 3 * _below(floor, 2), 1 + 3 * _below(floor, 2)
    a_x, a_y, b_x, b_y = rows[a, x], rows[a, y], rows[b, x], rows[b, y]
    turning = long_a != long_b and _share(floor) < 0.8
    for stack, to_x, to_y in ((one, b_x, b_y), (other, a_x, a_y)):
        if turning:
            _turn(floor, stack, 0, 0)
        _shift(floor, stack, 0, to_x - rows[floor.first[stack], x])
        _shift(floor, stack, 1, to_y - rows[floor.first[stack], y])


@njit(**INNER)
def _reflect_region(floor: Floor, one: int, other: int, axis: int) -> None:
    """Mirror the least rectangle that holds two stacks and cuts none: along x, along y, or for axis
    2 in its diagonal. So neighbours change places, and walls or the whole load are reversed."""
    rows, a, b = floor.rows, floor.first[one], floor.first[other]
    x1, y1 = min(rows[a, X1], rows[b, X1]), min(rows[a, Y1], rows[b, Y1])
    x2, y2 = max(rows[a, X2], rows[b, X2]), max(rows[a, Y2], rows[b, Y2])
    grown = True
    while grown:
        grown = False
        for stack in range(len(floor.moved)):
            at = floor.first[stack]
            along = rows[at, X1] < x2 and x1 < rows[at, X2]
            if along and rows[at, Y1] < y2 and y1 < rows[at, Y2] and not floor.moved[stack]:
                floor.moved[stack] = grown = True
                x1, y1 = min(x1, rows[at, X1]), min(y1, rows[at, Y1])
                x2, y2 = max(x2, rows[at, X2]), max(y2, rows[at, Y2])
    ends = y1 + y2 if axis else x1 + x2
    for stack in range(len(floor.moved)):
        if floor.moved[stack] and axis == 2:
            _turn(floor, stack, x1, y1)
        elif floor.moved[stack]:
            for row in range(floor.first[stack], floor.first[stack + 1]):
                low, high = rows[row, axis], rows[row, axis + 3]
                rows[row, axis], rows[row, axis + 3] = ends - high, ends - low


@njit(**INNER)
def _mark_ahead(floor: Floor, one: int, axis: int, onwards: bool) -> None:
    """Mark a stack and, at random, no others, or those ahead of it in its lane, or all ahead."""
    rows, a, which = floor.rows, floor.first[one], _below(floor, 3)
    for stack in range(len(floor.moved) if which else 0):
        at = floor.first[stack]
        if onwards:
            ahead = rows[at, axis] >= rows[a, axis]
        else:
            ahead = rows[at, axis + 3] <= rows[a, axis + 3]
        floor.moved[stack] = ahead and (which == 2 or meet(rows, at, a, 1 - axis))
    floor.moved[one] = True


@njit(**INNER)
def _slide(floor: Floor, axis: int, onwards: bool) -> None:
    """Slide the marked stacks, either until they touch something or for a part of that way."""
    rows, free = floor.rows, floor.room[axis]
    for stack in range(len(floor.moved)):
        if floor.moved[stack]:
            at = floor.first[stack]
            free = min(free, floor.room[axis] - rows[at, axis + 3] if onwards else rows[at, axis])
            for other in range(len(floor.moved)):
                its = floor.first[other]
                if not floor.moved[other] and meet(rows, at, its, 1 - axis):
                    near, far = (at, its) if onwards else (its, at)
                    gap = rows[far, axis] - rows[near, axis + 3]
                    free = min(free, gap) if gap >= 0 else free
    if _share(floor) < 0.6:
        free = min(free, 1 + int(free * _share(floor) ** 3))
    for stack in range(len(floor.moved)):
        if floor.moved[stack]:
            _shift(floor, stack, axis, free if onwards else -free)


@njit(**INNER)
def _put_beside(floor: Floor, one: int, other: int, axis: int) -> None:
    """Put a stack against one side of another, in line with one of that side's ends."""
    if _share(floor) < 0.3:
        _turn(floor, one, 0, 0)
    rows, a, b = floor.rows, floor.first[one], floor.first[other]
    side, end = 3 * _below(floor, 2), 1 - axis + 3 * _below(floor, 2)
    _shift(floor, one, axis, rows[b, axis + side] - rows[a, axis + 3 - side])
    _shift(floor, one, 1 - axis, rows[b, end] - rows[a, end])


@njit(**INNER)
def _shift(floor: Floor, stack: int, axis: int, by: int) -> None:
    floor.moved[stack] = True
    for row in range(floor.first[stack], floor.first[stack + 1]):
        floor.rows[row, axis] += by
        floor.rows[row, axis + 3] += by


@njit(**INNER)
def _turn(floor: Floor, stack: int, x: int, y: int) -> None:
    """Mirror a stack in the diagonal through (x, y), which exchanges its length and width."""
    rows = floor.rows
    for row in range(floor.first[stack], floor.first[stack + 1]):
        rows[row, X1], rows[row, Y1] = rows[row, Y1] - y + x, rows[row, X1] - x + y
        rows[row, X2], rows[row, Y2] = rows[row, Y2] - y + x, rows[row, X2] - x + y
        rows[row, BLOCK], rows[row, TWIN] = rows[row, TWIN], rows[row, BLOCK]


@njit(**INNER)
def _is_inside(floor: Floor) -> bool:
    """Whether the moved stacks may move, are inside the truck, and lie in ways that they may."""
    rows = floor.rows
    for stack in range(len(floor.moved)):
        if floor.moved[stack]:
            at = floor.first[stack]
            if floor.pinned[stack] or min(rows[at, X1], rows[at, Y1]) < 0:
                return False
            if rows[at, X2] > floor.room[0] or rows[at, Y2] > floor.room[1]:
                return False
            for row in range(at + 1, floor.first[stack + 1]):
                if rows[row, BLOCK] < 0:
                    return False
    return True


@njit(**INNER)
def _is_clear(floor: Floor) -> bool:
    """Whether the moved stacks are above or below no other, and keep the order of the stops."""
    rows, first = floor.rows, floor.first
    for stack in range(len(floor.moved)):
        for other in range(len(floor.moved) if floor.moved[stack] else 0):
            if (floor.moved[other] and other > stack) or not meet(
                rows, first[stack], first[other], 1
            ):
                continue
            for a in range(first[stack] + 1, first[stack + 1]):
                for b in range(first[other] + 1, first[other + 1]):
                    if stack != other and meet(rows, a, b, 0) and meet(rows, a, b, 1):
                        return False
                    early, late = (a, b) if rows[a, TURN] < rows[b, TURN] else (b, a)
                    if rows[a, TURN] != rows[b, TURN] and blocks_the_way(rows, late, early):
                        return False
    return True


@njit(**ALLOCATING)
def _moments(floor: Floor) -> Reals:
    rows, turns = floor.rows, 0
    for row in range(len(rows)):
        turns = max(turns, rows[row, TURN] + 1)
    moments = np.zeros((turns + 1, 3))
    for row in range(len(rows)):
        moments[rows[row, TURN], TOTAL] += floor.mass[row]
        for axis in range(2):
            centre = (rows[row, axis] + rows[row, axis + 3]) / 2
            moments[rows[row, TURN], axis] += floor.mass[row] * centre
    return moments


@njit(**INNER)
def _moments_after(floor: Floor, before: Wholes, moments: Reals, after: Reals) -> None:
    rows = floor.rows
    for turn in range(len(moments)):
        _copy_row(moments, after, turn)
    for stack in range(len(floor.moved)):
        for row in range(floor.first[stack], floor.first[stack + 1] if floor.moved[stack] else 0):
            for axis in range(2):
                by = (
                    rows[row, axis]
                    - before[row, axis]
                    + rows[row, axis + 3]
                    - before[row, axis + 3]
                )
                after[rows[row, TURN], axis] += floor.mass[row] * by / 2


@njit(**INNER)
def _copy_moved(floor: Floor, source: Wholes, target: Wholes) -> None:
    """Copy the rows of the marked stacks, and clear the marks."""
    for stack in range(len(floor.moved)):
        if floor.moved[stack]:
            floor.moved[stack] = False
            for row in range(floor.first[stack], floor.first[stack + 1]):
                _copy_row(source, target, row)


@njit(**INLINE)
def _copy_row(source: NDArray[np.generic], target: NDArray[np.generic], row: int) -> None:
    for column in range(source.shape[1]):
        target[row, column] = source[row, column]
