"""Turns a solver's corners, which are floats, into decimals that keep the axles and balance.

A solver's solution tends to lie exactly at a limit, which rounding then breaks. So a small LP first
moves the boxes as far inside the limits as their arrangement allows.
"""

import operator
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from itertools import permutations

import highspy
import numpy as np

from instances.core.numbers import Exact
from instances.runtime.highs_threads import run_serially
from instances.stow.arrays import arrays_of
from instances.stow.axles import axle_violations
from instances.stow.geometry import Layout, X, Y
from instances.stow.records import Plan
from instances.stow.rules import Stow
from milp.stow.axles import limits_of

PARTS = (1_000, 1_000_000)
"""A move is rounded to the first of these fractions of a length step that keeps the limits. The
corners are whole multiples of either, so boxes that are flush stay so."""

Row = tuple[dict[int, float], float]
"""Coefficients by column, and the most that their sum may be. A box's column is its move in length
steps, and the last column is the margin by which the centre of gravity clears every limit."""


def settled(stow: Stow, boxes: Plan) -> Plan:
    """One truck's boxes, moved so that the axles and balance hold. If no such move is found, the
    result still breaks them."""
    truck, step = stow.trucks[boxes[0].truck], arrays_of(stow).lengths.step

    def holds(plan: Plan, axis: int) -> bool:
        broken = axle_violations(truck, stow.items, plan)
        return not any((each.rule == "off_centre") == (axis == Y) for each in broken)

    for axis in (X, Y):
        if not holds(boxes, axis) and (moves := _best_moves(stow, boxes, axis)):
            rounded = ([step * Fraction(round(n * parts), parts) for n in moves] for parts in PARTS)
            plans = (_moved(boxes, axis, lengths) for lengths in rounded)
            boxes = next((plan for plan in plans if holds(plan, axis)), boxes)
    return boxes


def _moved(boxes: Plan, axis: int, lengths: Sequence[Exact]) -> Plan:
    moved = []
    for box, length in zip(boxes, lengths):
        x, y, z = box.corner
        moved.append(box._replace(corner=(x + length, y, z) if axis == X else (x, y + length, z)))
    return moved


def _best_moves(stow: Stow, boxes: Plan, axis: int) -> list[float] | None:
    """Each box's move along an axis, in length steps, for a margin of up to one step."""
    step, wall = arrays_of(stow).lengths.step, stow.trucks[boxes[0].truck].edges[axis]
    solver = highspy.Highs()
    solver.silent()
    for box in boxes:
        room = -box.corner[axis], wall - box.corner[axis] - box.edges[axis]
        solver.addVar(*(0 if box in stow.pins else float(each / step) for each in room))
    solver.addVar(-1, 1)
    solver.changeColCost(len(boxes), -1)
    for terms, most in (*_arrangement(boxes, axis, step), *_margins(stow, boxes, axis, step)):
        columns, factors = np.array(list(terms), np.int32), np.array(list(terms.values()))
        solver.addRow(-highspy.kHighsInf, most, len(terms), columns, factors)
    # The caller may be a callback of HiGHS, whose thread pool another run must leave alone.
    with ThreadPoolExecutor(1) as thread:
        thread.submit(run_serially, solver).result()
    solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return list(solver.getSolution().col_value[:-1]) if solved else None


def _arrangement(boxes: Plan, axis: int, step: Exact) -> Iterator[Row]:
    """Boxes that are apart along the axis stay apart, and a stack moves as one."""
    for (a, first), (b, second) in permutations(enumerate(boxes), 2):
        if (gap := second.corner[axis] - first.corner[axis] - first.edges[axis]) >= 0:
            yield {a: 1.0, b: -1.0}, float(gap / step)
    for upper, below in enumerate(Layout(boxes).contacts):
        for lower, _ in below:
            yield from (({upper: sign, lower: -sign}, 0) for sign in (1.0, -1.0))


def _margins(stow: Stow, boxes: Plan, axis: int, step: Exact) -> Iterator[Row]:
    """On each leg, the centre of gravity is within each limit by at least the margin."""
    limits = [each for each in limits_of(stow.trucks[boxes[0].truck]) if each.axis == axis]
    for turn in sorted({stow.turns[box.item] for box in boxes}):
        aboard = {at: box for at, box in enumerate(boxes) if stow.turns[box.item] >= turn}
        if not (weight := stow.weight_of(list(aboard.values()))):
            continue
        shares = {at: Fraction(stow.items[box.item].weight, weight) for at, box in aboard.items()}
        centres = (box.corner[axis] + Fraction(box.edges[axis], 2) for box in aboard.values())
        centre = sum(map(operator.mul, shares.values(), centres))
        for limit in limits:
            spare = Fraction(limit.moment, weight) - limit.sign * (centre - limit.pivot)
            terms = {at: float(limit.sign * share) for at, share in shares.items()}
            yield terms | {len(boxes): 1.0}, float(spare / step)
