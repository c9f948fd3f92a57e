"""The drop-and-add repair of a chromosome, whose genes say which orders to fill.

The repair scores a chromosome as if packs could be split. A product's remaining stock then goes, by
descending weight, to the lines that may ship in part. Its lines of equal weight merge into one
*tier*. This takes a few operations per line, whereas exact decoding would solve a knapsack.
"""

from typing import NamedTuple

import numpy as np

from ga.allocate.fill import Flags
from ga.allocate.prices import reduced_profits
from ga.jit import njit
from instances.allocate.arrays import Arrays
from instances.core.arrays import Reals, Wholes, totals


class RepairArrays(NamedTuple):
    first: Wholes
    """Each order's CSR offset into `product`, `units` and `tier`, which have one entry per line."""
    product: Wholes
    units: Wholes
    tier: Wholes
    """The line's tier (its group by product and weight). Ship-complete lines share a dummy tier."""
    worth: Reals
    """The gain from filling each order: its weighted units plus its weighted late days."""
    best_first: Wholes
    """The orders, sorted by descending ratio of profit to cost, both at the dual prices."""
    first_tier: Wholes
    """The index of each product's first tier. Its tiers are sorted by descending weight."""
    tier_weight: Reals
    tier_units: Wholes
    """The total demand of each tier (lines of one product and weight) when no order is filled."""
    available: Wholes


def repair_arrays_of(arrays: Arrays, late_weight: float, price: Reals) -> RepairArrays:
    lines, ties, products = arrays.lines, arrays.ties, len(arrays.available)
    count, tie = len(ties.order), lines.tie[ties.line]
    bonus = ties.uncontested_gain + late_weight * ties.late
    worth = bonus + np.bincount(tie, (lines.weight * lines.most)[ties.line], count)
    cost = np.bincount(tie, (price[lines.product] * lines.most)[ties.line], count)
    profit = reduced_profits(arrays, bonus, price)
    divisible = np.flatnonzero(lines.divisible)
    starts_product = np.diff(lines.product[divisible], prepend=-1) != 0
    starts_tier = starts_product | (np.diff(lines.weight[divisible], prepend=-1) != 0)
    tier = np.full(len(lines.most), np.count_nonzero(starts_tier))
    tier[divisible] = np.cumsum(starts_tier) - 1
    return RepairArrays(
        first=ties.first,
        product=lines.product[ties.line],
        units=lines.most[ties.line],
        tier=tier[ties.line],
        worth=worth,
        best_first=np.argsort(-profit / (cost + 1e-12), kind="stable"),
        first_tier=np.searchsorted(lines.product[divisible][starts_tier], np.arange(products + 1)),
        tier_weight=lines.weight[divisible][starts_tier],
        tier_units=totals(lines.most, tier, int(starts_tier.sum()) + 1),
        available=arrays.available,
    )


class StockState(NamedTuple):
    room: Wholes
    """By product: the stock left after the filled orders. Negative if it is overdrawn."""
    tier_units: Wholes
    """The total demand of each tier (lines of one product and weight), excluding filled orders."""
    value: Reals
    """By product: the weighted units gained by giving the leftover stock to the remaining lines."""


@njit(cache=True)
def stock_state_of(filled: Flags, arrays: RepairArrays) -> StockState:
    """Compute the stock left after the filled orders ship. Also sets nonzero genes to 1."""
    products = len(arrays.available)
    state = StockState(arrays.available.copy(), arrays.tier_units.copy(), np.zeros(products))
    for tie in range(len(filled)):
        filled[tie] = filled[tie] != 0
        for row in range(arrays.first[tie], arrays.first[tie + 1]):
            state.room[arrays.product[row]] -= filled[tie] * arrays.units[row]
            state.tier_units[arrays.tier[row]] -= filled[tie] * arrays.units[row]
    for product in range(products):
        state.value[product] = _worth_of_room(arrays, state, product)
    return state


@njit(cache=True, _nrt=False)
def _worth_of_room(arrays: RepairArrays, state: StockState, product: int) -> float:
    room, value = max(0, state.room[product]), 0.0
    for tier in range(arrays.first_tier[product], arrays.first_tier[product + 1]):
        taken = min(room, state.tier_units[tier])
        value, room = value + taken * arrays.tier_weight[tier], room - taken
    return value


@njit(cache=True, _nrt=False)
def flip(filled: Flags, arrays: RepairArrays, state: StockState, tie: int) -> float:
    """Toggle whether an order is filled, updating `filled` and `state`. Returns the gain."""
    sign = 1 - 2 * filled[tie]
    filled[tie] += sign
    gain = sign * arrays.worth[tie]
    for row in range(arrays.first[tie], arrays.first[tie + 1]):
        product = arrays.product[row]
        state.room[product] -= sign * arrays.units[row]
        state.tier_units[arrays.tier[row]] -= sign * arrays.units[row]
        value = _worth_of_room(arrays, state, product)
        gain, state.value[product] = gain + value - state.value[product], value
    return gain


@njit(cache=True, _nrt=False)
def overdraws(arrays: RepairArrays, state: StockState, tie: int) -> bool:
    over = False
    for row in range(arrays.first[tie], arrays.first[tie + 1]):
        over |= state.room[arrays.product[row]] < 0
    return over


@njit(cache=True)
def drop_and_add(filled: Flags, arrays: RepairArrays, add: bool) -> None:
    """Repair `filled` in place. Drop filled orders, worst first, until no product is overdrawn.
    Then, if `add`, fill each unfilled order, best first, if it fits and does not lower the gain."""
    state = stock_state_of(filled, arrays)
    for tie in arrays.best_first[::-1]:
        if filled[tie] and overdraws(arrays, state, tie):
            flip(filled, arrays, state, tie)
    if not add:
        return
    for tie in arrays.best_first:
        if not filled[tie]:
            gain = flip(filled, arrays, state, tie)
            if gain < 0 or overdraws(arrays, state, tie):
                flip(filled, arrays, state, tie)
