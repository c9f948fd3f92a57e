"""Axle loads and balance as linear rows, on every leg of a truck's route.

A box's moment on a truck is its weight times an *arm*: twice the coordinate of its centre if it is
on that truck, and otherwise 0. A box's arms add up to twice its centre, which makes the rows exact.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import pulp

from instances.core.numbers import Exact, common_step
from instances.stow.geometry import X, Y
from instances.stow.records import Truck
from instances.stow.rules import Stow
from milp.modelling.formulation import Variable, weighted_sum

LARGEST = 10**13
"""A row with larger numbers is scaled down and rounded outwards, as floats would not hold them."""


class Limit(NamedTuple):
    """The row: sum of weight * `sign` * (centre - `pivot`) <= `moment`, along one axis."""

    name: str
    axis: int
    sign: int
    pivot: Exact
    moment: Exact


class Aboard(NamedTuple):
    """A box that may be on the truck."""

    item: int
    on: Variable
    arm: Variable


def limits_of(truck: Truck) -> list[Limit]:
    """By the lever rule, an axle's load times the wheelbase is the moment about the other axle."""
    limits = []
    if axles := truck.axles:
        wheelbase = axles.rear_at - axles.front_at
        limits.append(Limit("front_axle", X, -1, axles.rear_at, axles.front_max * wheelbase))
        limits.append(Limit("rear_axle", X, 1, axles.front_at, axles.rear_max * wheelbase))
    if (off := truck.max_off_centre) is not None:
        middle = Fraction(truck.edges[Y], 2)
        limits += [Limit("off_centre", Y, sign, middle + sign * off, 0) for sign in (-1, 1)]
    return limits


def add_limit(
    problem: pulp.LpProblem,
    stow: Stow,
    label: str,
    limit: Limit,
    boxes: Sequence[Aboard],
    unit: Exact,
) -> None:
    """Add the limit at departure and after each stop. `unit` is the length of one grid step."""
    for turn in sorted({stow.turns[box.item] for box in boxes}):
        terms: list[tuple[Variable, Exact]] = []
        for item, on, arm in (box for box in boxes if stow.turns[box.item] >= turn):
            weight = limit.sign * stow.items[item].weight
            terms += [(arm, weight * Fraction(unit, 2)), (on, -weight * limit.pivot)]
        sizes = [limit.moment, *(max(size, -size) for _, size in terms)]
        step = Fraction(common_step(sizes))
        step *= max(sizes) // (step * LARGEST) + 1
        # No variable is negative, so a smaller coefficient only relaxes the row.
        row, name = [(each, size // step) for each, size in terms], f"{limit.name}_{label}_{turn}"
        if any(size > 0 for _, size in row):
            problem += weighted_sum(row) <= math.ceil(limit.moment / step), name
