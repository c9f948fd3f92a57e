"""The repair of a choice of which tied orders to fill.

It judges a choice as if packs could be split: a product's rest then goes to its weightiest lines,
and lines of equal weight form one *tier*. That costs a few steps per line, where the true fill
would cost a knapsack.
"""

from typing import NamedTuple

import numpy as np

from ga.allocate.fill import Flags
from ga.allocate.prices import surpluses
from ga.jit import njit
from instances.allocate.arrays import Arrays
from instances.arrays import Reals, Wholes, totals


class Choices(NamedTuple):
    first: Wholes
    """Each tied order's first row in the three arrays below."""
    product: Wholes
    units: Wholes
    tier: Wholes
    """The tier that the line is in while its order is open; the last one for none."""
    worth: Reals
    """By tied order: what filling it gains."""
    best_first: Wholes
    first_tier: Wholes
    tier_weight: Reals
    tier_units: Wholes
    """With every tied order open."""
    available: Wholes


def choices_of(arrays: Arrays, late_weight: float, price: Reals) -> Choices:
    lines, ties, products = arrays.lines, arrays.ties, len(arrays.available)
    count, tie = len(ties.order), lines.tie[ties.line]
    bonus = ties.plenty + late_weight * ties.late
    worth = bonus + np.bincount(tie, (lines.weight * lines.most)[ties.line], count)
    cost = np.bincount(tie, (price[lines.product] * lines.most)[ties.line], count)
    surplus = surpluses(arrays, bonus, price)
    loose = np.flatnonzero(lines.divisible)
    new = np.ones(len(loose), dtype=bool)
    new[1:] = (np.diff(lines.product[loose]) != 0) | (np.diff(lines.weight[loose]) != 0)
    tier = np.full(len(lines.most), np.count_nonzero(new))
    tier[loose] = np.cumsum(new) - 1
    return Choices(
        ties.first,
        lines.product[ties.line],
        lines.most[ties.line],
        tier[ties.line],
        worth,
        np.argsort(-surplus / (cost + 1e-12), kind="stable"),
        np.searchsorted(lines.product[loose][new], np.arange(products + 1)),
        lines.weight[loose][new],
        totals(lines.most, tier, int(new.sum()) + 1),
        arrays.available,
    )


class Shelves(NamedTuple):
    room: Wholes
    """By product: the stock less that of the filled orders."""
    tier_units: Wholes
    value: Reals
    """By product: what its room is worth to the open lines."""


@njit(cache=True)
def shelves_of(filled: Flags, choices: Choices) -> Shelves:
    products = len(choices.available)
    shelves = Shelves(choices.available.copy(), choices.tier_units.copy(), np.zeros(products))
    for tie in range(len(filled)):
        filled[tie] = filled[tie] != 0
        for row in range(choices.first[tie], choices.first[tie + 1]):
            shelves.room[choices.product[row]] -= filled[tie] * choices.units[row]
            shelves.tier_units[choices.tier[row]] -= filled[tie] * choices.units[row]
    for product in range(products):
        shelves.value[product] = _worth_of_room(choices, shelves, product)
    return shelves


@njit(cache=True, _nrt=False)
def _worth_of_room(choices: Choices, shelves: Shelves, product: int) -> float:
    room, value = max(0, shelves.room[product]), 0.0
    for tier in range(choices.first_tier[product], choices.first_tier[product + 1]):
        taken = min(room, shelves.tier_units[tier])
        value, room = value + taken * choices.tier_weight[tier], room - taken
    return value


@njit(cache=True, _nrt=False)
def flip(filled: Flags, choices: Choices, shelves: Shelves, tie: int) -> float:
    """Fill an open order or open a filled one. Returns the gain."""
    sign = 1 - 2 * filled[tie]
    filled[tie] += sign
    gain = sign * choices.worth[tie]
    for row in range(choices.first[tie], choices.first[tie + 1]):
        product = choices.product[row]
        shelves.room[product] -= sign * choices.units[row]
        shelves.tier_units[choices.tier[row]] -= sign * choices.units[row]
        value = _worth_of_room(choices, shelves, product)
        gain, shelves.value[product] = gain + value - shelves.value[product], value
    return gain


@njit(cache=True, _nrt=False)
def overdraws(choices: Choices, shelves: Shelves, tie: int) -> bool:
    over = False
    for row in range(choices.first[tie], choices.first[tie + 1]):
        over |= shelves.room[choices.product[row]] < 0
    return over


@njit(cache=True)
def drop_and_add(filled: Flags, choices: Choices, add: bool) -> None:
    """Open the worst orders until the stock covers the rest, then fill the best that pay."""
    shelves = shelves_of(filled, choices)
    for tie in choices.best_first[::-1]:
        if filled[tie] and overdraws(choices, shelves, tie):
            flip(filled, choices, shelves, tie)
    for tie in choices.best_first[: len(filled) * add]:
        if not filled[tie] and (
            flip(filled, choices, shelves, tie) < 0 or overdraws(choices, shelves, tie)
        ):
            flip(filled, choices, shelves, tie)
