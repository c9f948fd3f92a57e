"""The drop-and-add repair of a chromosome, which says which tied orders to fill.

The repair scores a chromosome as if packs could be split. A product's remaining stock then goes to
its divisible lines by descending weight, and lines of equal weight merge into one *tier*. That
takes a few operations per line, whereas exact decoding would solve a knapsack.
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
    """CSR offsets by tied order into `product`, `units` and `tier`, which have a row per line."""
    product: Wholes
    units: Wholes
    tier: Wholes
    """The line's tier while its order is unfilled. Ship-complete lines share a dummy last tier."""
    worth: Reals
    """The gain from filling each tied order: its weighted units plus its weighted late days."""
    best_first: Wholes
    """The tied orders, sorted by descending reduced profit per unit of cost at the dual prices."""
    first_tier: Wholes
    """CSR offsets by product into the tiers, which are sorted by descending weight."""
    tier_weight: Reals
    tier_units: Wholes
    """The units that each tier's lines can take when no tied order is filled."""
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
    """The units that each tier's lines can take, excluding the lines of filled orders."""
    value: Reals
    """By product: the weighted units that `room` yields when given to the tiers."""


@njit(cache=True)
def stock_state_of(filled: Flags, arrays: RepairArrays) -> StockState:
    """The stock after the filled orders. Also sets every nonzero gene of `filled` to 1."""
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
    """Whether any product of this tied order is overdrawn."""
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
