"""Polishing that never worsens a plan: ship leftover stock, and break ties as a planner would."""

import numpy as np
from numpy.typing import NDArray

from ga.allocate.lots.ties import break_ties
from ga.allocate.twins import earliest_twins_first
from ga.jit import njit
from instances.allocate.arrays import UNTIED, Arrays, Lines, arrays_of, expand_plan
from instances.allocate.rules import OrderBook
from instances.core.arrays import Reals, Wholes, totals

MOST_NET_CHANGE = 2_000
"""How far the DP's total may move from the rounded total, in multiples of the pack sizes' gcd."""
MOST_CELLS = 5_000_000


def shared_fairly(book: OrderBook, plan: Wholes) -> Wholes:
    """Break a plan's ties without worsening it. Among lines of one product and weight, earlier due
    dates are served first, and lines due on one date share in proportion to their quantities.

    The sharing skips ship-complete orders, and full orders that would incur a lateness cost.
    """
    if not book.is_plain:
        return break_ties(book, plan)
    arrays, given, plan = arrays_of(book), plan, np.zeros_like(plan)
    plan[earliest_twins_first(book, given)] = given
    lines, units = arrays.lines, plan[arrays.lines.book_line]
    ship_the_rest(
        units, arrays.available - totals(units, lines.product, len(arrays.available)), arrays
    )
    pinned = book.full(expand_plan(book, units)) & (book.late > 0) & (book.late_weight > 0)
    free = np.flatnonzero(lines.divisible & ~pinned[book.columns.order[lines.book_line]])
    level, due = book.columns.level[lines.book_line], book.line_due[lines.book_line]
    free = free[np.lexsort((lines.book_line[free], due[free], level[free], lines.product[free]))]
    new = (np.diff(lines.product[free], prepend=-1) != 0) | (np.diff(level[free], prepend=-1) != 0)
    earlier_first(units, lines, due, free, np.append(np.flatnonzero(new), len(free)))
    first = np.append(np.flatnonzero(new | (np.diff(due[free], prepend=-1) != 0)), len(free))
    share_all(units, lines, book.columns.quantity[lines.book_line], free, first)
    return expand_plan(book, units)


@njit(cache=True)
def ship_the_rest(units: Wholes, left: Wholes, arrays: Arrays) -> None:
    """Ship each product's leftover stock, `left`. It goes to lines that may ship in part, and to
    unshipped ship-complete orders that fit. Updates `units` and `left` in place."""
    lines, ties = arrays.lines, arrays.ties
    for at in range(len(units)):
        product, tie = lines.product[at], lines.tie[at]
        if lines.divisible[at]:
            more = min(lines.most[at] - units[at], left[product] // lines.pack[at] * lines.pack[at])
            units[at], left[product] = units[at] + more, left[product] - more
        elif tie != UNTIED and units[at] == 0:
            own, fits = ties.line[ties.first[tie] : ties.first[tie + 1]], True
            for line in own:
                fits &= lines.most[line] <= left[lines.product[line]]
            if fits:
                for line in own:
                    units[line] = lines.most[line]
                    left[lines.product[line]] -= lines.most[line]


@njit(cache=True)
def earlier_first(units: Wholes, lines: Lines, due: Wholes, free: Wholes, first: Wholes) -> None:
    """Within each group of lines, move whole packs from the latest-due lines to the earliest-due.
    Group g is `free[first[g]:first[g + 1]]`, and is sorted by due date."""
    for group in range(len(first) - 1):
        last = first[group + 1] - 1
        for taker in free[first[group] : first[group + 1]]:
            while last > first[group] and units[free[last]] == 0:
                last -= 1
            for at in range(last, first[group], -1):
                giver = free[at]
                if due[giver] <= due[taker] or units[taker] == lines.most[taker]:
                    break
                pack = lines.pack[taker]
                times = lines.pack[giver] // np.gcd(pack, lines.pack[giver])
                packs = min(lines.most[taker] - units[taker], units[giver]) // pack // times * times
                units[taker] += packs * pack
                units[giver] -= packs * pack


@njit(cache=True)
def share_all(units: Wholes, lines: Lines, quantity: Wholes, free: Wholes, first: Wholes) -> None:
    """Within each group of lines, share the units in proportion to the quantities ordered."""
    for group in range(len(first) - 1):
        own, total, most = free[first[group] : first[group + 1]], 0, 0
        for at in own:
            total, most = total + units[at], most + lines.most[at]
        if len(own) > 1 and 0 < total < most:
            _share(units, lines, quantity, own, total)


@njit(cache=True)
def _share(units: Wholes, lines: Lines, quantity: Wholes, own: Wholes, total: int) -> None:
    """Divide `total` among the lines `own` in whole packs, in proportion to their quantities.

    The fractional shares are rounded to packs. A DP on the net change then restores the total with
    the least squared error. If it finds no way within its limits, `units` stays as it is.
    """
    share, rounded = _capped_shares(lines, quantity, own, total), np.empty(len(own), np.int64)
    carry, step, largest = 0.0, 0, 0
    for k, at in enumerate(own):  # round each share to packs, carrying the error to the next
        pack = lines.pack[at]
        low = int(share[k] / pack + 1e-9) * pack
        rounded[k] = min(lines.most[at], low + pack if share[k] + carry - low > pack / 2 else low)
        carry, total = carry + share[k] - rounded[k], total - rounded[k]
        step, largest = np.gcd(step, pack), max(largest, pack)
    largest //= step
    needed = abs(total) // step
    radius = min(MOST_NET_CHANGE, needed + 2 * largest * largest + 8, MOST_CELLS // len(own))
    if needed > radius:
        return
    error, packs = _least_errors(lines, own, share, rounded, step, min(largest, 12), radius)
    net = radius + total // step
    if error[net] < np.inf:
        for k in range(len(own) - 1, -1, -1):
            units[own[k]] = rounded[k] + packs[k, net] * lines.pack[own[k]]
            net -= packs[k, net] * (lines.pack[own[k]] // step)


@njit(cache=True)
def _capped_shares(lines: Lines, quantity: Wholes, own: Wholes, total: int) -> Reals:
    """Fractional shares of `total` in proportion to the lines' quantities. A share is capped at its
    line's `most`, and the other lines share the excess."""
    share, capped, again = np.zeros(len(own)), np.zeros(len(own), np.bool_), True
    while again:
        rest, ordered, again = float(total), 0.0, False
        for k, at in enumerate(own):
            if capped[k]:
                rest -= lines.most[at]
            else:
                ordered += quantity[at]
        for k, at in enumerate(own):
            share[k] = lines.most[at] if capped[k] else rest * quantity[at] / ordered
            if share[k] > lines.most[at]:
                capped[k] = again = True
    return share


@njit(cache=True)
def _least_errors(
    lines: Lines, own: Wholes, share: Reals, rounded: Wholes, step: int, most: int, radius: int
) -> tuple[Reals, NDArray[np.int8]]:
    """Adjust the `rounded` shares by up to `most` packs each, to get closest to `share`. The DP's
    state is the net change in multiples of `step`, offset by `radius`. Returns the least squared
    error of each final state, and the packs that each line adds in each state."""
    width = 2 * radius + 1
    error, packs = np.empty((len(own) + 1, width)), np.zeros((len(own), width), np.int8)
    for net in range(width):
        error[0, net] = 0.0 if net == radius else np.inf
    for k, at in enumerate(own):
        pack, old, new = lines.pack[at], error[k], error[k + 1]
        for net in range(width):
            new[net] = np.inf
        fewer = min(most, rounded[k] // pack)
        more = min(most, (lines.most[at] - rounded[k]) // pack)
        for change in range(-fewer, more + 1):
            squared, shift = (rounded[k] + change * pack - share[k]) ** 2, change * (pack // step)
            for net in range(max(0, shift), width + min(0, shift)):
                if old[net - shift] + squared < new[net]:
                    new[net], packs[k, net] = old[net - shift] + squared, change
    return error[-1], packs
