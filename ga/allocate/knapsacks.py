"""The subproblem of the Lagrangian decomposition: one product's stock as an exact knapsack.

A line earns its weight for each unit shipped, and also its multiplier if it ships in full.
"""

import numpy as np

from ga.jit import njit
from instances.allocate.arrays import Lines
from instances.core.arrays import Reals, Wholes

MOST_CELLS = 400_000
"""The maximum size of one product's DP table. A larger knapsack returns its LP bound instead."""
MOST_CORE_EXPANSIONS = 60
"""The maximum number of core expansions. After that, a knapsack returns its LP bound instead."""


@njit(cache=True)
def solve_product(
    lines: Lines,
    product: int,
    available: int,
    multiplier: Reals,
    price: float,
    core_threshold: float,
    table: Reals,
    core: Wholes,
    full: Reals,
) -> tuple[float, float]:
    """Solve one product's knapsack by dynamic programming on an expanding core.

    The core is the lines whose second-best quantity has a reduced cost of at most `core_threshold`
    at `price`. The others are fixed at their best quantity. If that overdraws the stock, or the gap
    to the LP bound exceeds the threshold, the threshold is raised and the core is solved again.

    Returns the optimum and that gap, or the LP bound and 0 if a size or expansion limit is hit.
    Sets `full` to 1 for lines that earn their multiplier, else 0. `table` and `core` are scratch.
    """
    bound = 0.0
    for _ in range(MOST_CORE_EXPANSIONS):
        bound, fixed, room, count, core_units, step = price * available, 0.0, available, 0, 0, 0
        for at in range(lines.first[product], lines.first[product + 1]):
            margin, most, divisible = lines.weight[at] - price, lines.most[at], lines.divisible[at]
            bonus = max(multiplier[at], 0.0) if divisible else multiplier[at]
            surplus, reduced_cost = margin * most + bonus, abs(margin * most + bonus)
            if divisible and most > lines.pack[at]:
                partial = margin * (most - lines.pack[at] if margin > 0 else lines.pack[at])
                reduced_cost = min(reduced_cost, max(surplus, 0.0) - partial)
            bound += max(surplus, 0.0)
            full[at] = surplus > 0 and (bonus > 0 or not divisible)
            if reduced_cost <= core_threshold:
                core[count], count, core_units = at, count + 1, core_units + most
                step = np.gcd(step, lines.pack[at] if divisible else most)
            elif surplus > 0:
                fixed, room = fixed + lines.weight[at] * most + bonus, room - most
        if room < 0:
            core_threshold = 2 * core_threshold + 1e-3 * bound
            continue
        step = max(step, 1)
        width = min(room, core_units) // step + 1
        if width > MOST_CELLS // (count + 3):
            return bound, 0.0
        best = fixed + _fill_table(lines, core, count, multiplier, step, width, table, full)
        if bound - best <= core_threshold:
            return best, bound - best
        core_threshold = (bound - best) * (1 + 1e-9)
    return bound, 0.0


@njit(cache=True, fastmath=True)
def _fill_table(
    lines: Lines,
    core: Wholes,
    count: int,
    multiplier: Reals,
    step: int,
    width: int,
    table: Reals,
    full: Reals,
) -> float:
    """Solve the knapsack on the first `count` lines of `core` by DP, and return its optimum.

    Sets `full` to 1 for lines that earn their multiplier. Row k of the flat `table` holds the best
    gain of the first k lines for `width` capacities, `step` units apart. If a line may ship in
    part, its packs are added in batches of 1, 2, 4, ... (binary splitting).
    """
    for room in range(width):
        table[room] = 0.0
    spare = table[(count + 1) * width : (count + 2) * width]
    for k in range(count):
        at = core[k]
        old, new = table[k * width : (k + 1) * width], table[(k + 1) * width : (k + 2) * width]
        _copy(old, new)
        pack, packs, batch = lines.pack[at], lines.most[at] // lines.pack[at], 1
        while lines.divisible[at] and packs:
            batch = min(batch, packs)
            _copy(new, spare)
            _add_item(spare, new, batch * pack // step, batch * pack * lines.weight[at])
            packs, batch = packs - batch, 2 * batch
        _add_item(
            old, new, lines.most[at] // step, lines.most[at] * lines.weight[at] + multiplier[at]
        )
    room = width - 1
    for k in range(count - 1, -1, -1):
        at = core[k]
        old, size = table[k * width : (k + 1) * width], lines.most[at] // step
        best, taken, full[at] = old[room], 0, 0.0
        stride = max(1, lines.pack[at] // step)
        for units in range(stride, min(size, room) + 1 if lines.divisible[at] else 0, stride):
            if old[room - units] + units * step * lines.weight[at] > best:
                best, taken = old[room - units] + units * step * lines.weight[at], units
        if (
            size <= room
            and old[room - size] + lines.most[at] * lines.weight[at] + multiplier[at] > best
        ):
            taken, full[at] = size, 1.0
        room -= taken
    return table[(count + 1) * width - 1]


@njit(cache=True)
def _copy(source: Reals, target: Reals) -> None:
    for room in range(len(source)):
        target[room] = source[room]


@njit(cache=True, fastmath=True)
def _add_item(source: Reals, target: Reals, size: int, gain: float) -> None:
    """The 0/1 knapsack recurrence: target[c] = max(target[c], source[c - size] + gain)."""
    shifted = target[min(size, len(target)) :]
    for room in range(len(shifted)):
        shifted[room] = max(shifted[room], source[room] + gain)


@njit(cache=True)
def critical_ratio(
    lines: Lines, product: int, available: int, multiplier: Reals, guess: float
) -> float:
    """The LP's dual price of a product: the gain per unit of the line at which the stock runs out,
    or 0 if it does not. The search steps through neighbouring ratios, starting at `guess`."""
    first, end, price = lines.first[product], lines.first[product + 1], guess
    for _ in range(end - first + 1):
        above = at_least = 0
        higher, lower = np.inf, 0.0
        for at in range(first, end):
            bonus = max(multiplier[at], 0.0) if lines.divisible[at] else multiplier[at]
            ratio = lines.weight[at] + bonus / lines.most[at]
            above += lines.most[at] * (ratio > price)
            at_least += lines.most[at] * (ratio >= price)
            higher = min(higher, ratio) if ratio > price else higher
            lower = max(lower, ratio) if ratio < price else lower
        if above <= available and (at_least >= available or price == 0):
            break
        price = higher if above > available else lower
    return price
