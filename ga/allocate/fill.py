"""Decodes a chromosome: ships the orders that it fills, then allocates the remaining stock."""

import numpy as np
from numpy.typing import NDArray

from ga.jit import njit
from instances.allocate.arrays import UNTIED, Arrays, Lines
from instances.core.arrays import Wholes

Flags = NDArray[np.int8]
"""One entry per ship-complete or late order that competes for stock: 1 to fill it, else 0."""

MOST_NET_CHANGE = 200
"""How far the DP's total may move from the greedy total, in multiples of the pack sizes' gcd. An
optimum is within the largest pack squared, so the DP is exact for packs up to 14 times the gcd."""


@njit(cache=True)
def fill(filled: Flags, arrays: Arrays) -> tuple[bool, Wholes]:
    """Return whether the stock covers the filled orders, and the units to ship on each line."""
    lines, units = arrays.lines, np.zeros(len(arrays.lines.most), np.int64)
    free, covered = np.empty(len(units), np.int64), True
    for product in range(len(arrays.available)):
        room, count = arrays.available[product], 0
        for at in range(lines.first[product], lines.first[product + 1]):
            if lines.tie[at] != UNTIED and filled[lines.tie[at]]:
                units[at], room = lines.most[at], room - lines.most[at]
            elif lines.divisible[at]:
                free[count], count = at, count + 1
        covered &= room >= 0
        if room > 0 and count:
            _fill_product(lines, free[:count], room, units)
    return covered, units


@njit(cache=True)
def _fill_product(lines: Lines, free: Wholes, room: int, units: Wholes) -> None:
    """Allocate `room` units to the lines listed in `free`, highest weight first. Overwrites `free`.

    If whole packs leave a gap to the LP bound, a DP then exchanges packs. The critical weight is
    that of the first line not filled. The DP covers the lines where one pack's reduced cost is
    below the gap, and the lines that got units although their weight is below the critical weight.
    """
    critical_weight, gap, step, largest = -1.0, 0.0, 0, 0
    for at in free:
        pack = lines.pack[at]
        units[at] = lines.most[at] if lines.most[at] <= room else room // pack * pack
        room -= units[at]
        if critical_weight >= 0:
            gap += (critical_weight - lines.weight[at]) * units[at]
        elif units[at] < lines.most[at]:
            critical_weight = lines.weight[at]
    gap += critical_weight * room
    if gap <= 0:
        return
    count = 0
    for at in free:
        filler = units[at] > 0 and lines.weight[at] < critical_weight
        if filler or abs(lines.weight[at] - critical_weight) * lines.pack[at] < gap:
            free[count], count = at, count + 1
            step, largest = np.gcd(step, lines.pack[at]), max(largest, lines.pack[at])
    if largest > step:
        _exchange_packs(
            lines, free[:count], room // step, step, min(largest // step, MOST_NET_CHANGE), units
        )


@njit(cache=True)
def _exchange_packs(
    lines: Lines, free: Wholes, room: int, step: int, largest: int, units: Wholes
) -> None:
    """Improve `units` in place by adding and removing packs on the lines listed in `free`.

    The DP takes one line at a time. Its state is the net change in units, offset by `radius`. That
    change, the unused stock `room` and the `largest` pack are counted in multiples of `step`.
    """
    radius = min(largest * largest, MOST_NET_CHANGE)
    gain = np.empty((len(free) + 1, 2 * radius + 1))
    for net in range(2 * radius + 1):
        gain[0, net] = 0.0 if net == radius else -np.inf
    packs = np.zeros((len(free), 2 * radius + 1), np.int64)
    for k, at in enumerate(free):
        size, worth = lines.pack[at] // step, lines.pack[at] * lines.weight[at]
        old, new, chosen = gain[k], gain[k + 1], packs[k]
        for net in range(2 * radius + 1):
            new[net] = old[net]
        fewer = min(units[at] // lines.pack[at], largest, radius // size)
        more = min((lines.most[at] - units[at]) // lines.pack[at], largest, radius // size)
        for change in range(-fewer, more + 1):
            shift = change * size
            for net in range(max(0, shift), 2 * radius + 1 + min(0, shift)):
                if old[net - shift] + change * worth > new[net] + 1e-12 * worth:
                    new[net], chosen[net] = old[net - shift] + change * worth, change
    best = radius
    for net in range(radius + min(room, radius) + 1):
        best = net if gain[-1, net] > gain[-1, best] else best
    for k in range(len(free) - 1, -1, -1):
        units[free[k]] += packs[k, best] * lines.pack[free[k]]
        best -= packs[k, best] * (lines.pack[free[k]] // step)


@njit(cache=True)
def gains(filled: Flags, arrays: Arrays) -> tuple[bool, float, float]:
    """Score a chromosome against presolve's baseline plan. Returns whether the stock covers the
    filled orders, the extra weighted units shipped, and the late days saved."""
    covered, units = fill(filled, arrays)
    lines, ties, shipped, days = arrays.lines, arrays.ties, 0.0, 0.0
    for at in range(len(units)):
        shipped += units[at] * lines.weight[at]
    for tie in range(len(filled)):
        full = True
        for k in range(ties.first[tie], ties.first[tie + 1]):
            full &= units[ties.line[k]] == lines.most[ties.line[k]]
        shipped, days = shipped + full * ties.uncontested_gain[tie], days + full * ties.late[tie]
    return covered, shipped, days
