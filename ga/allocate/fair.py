"""Polishing that never worsens a plan: ship leftover stock, and break ties as a planner would."""

from typing import Any

import numpy as np

from ga.allocate.lots.ties import break_ties
from ga.allocate.twins import earliest_twins_first
from ga.jit import njit
from instances.allocate.arrays import UNTIED, Arrays, Lines, expand_plan, layout_of
from instances.allocate.lots.rules import LotBook
from instances.allocate.rules import OrderBook
from instances.arrays import Wholes, totals

MOST_NET_CHANGE = 2_000
"""The largest net change from the rounded shares that the DP considers, in multiples of the packs'
gcd."""


def shared_fairly(book: OrderBook, plan: Any) -> Any:
    """A plan that is at least as good. Among lines of one product and weight, the earlier due date
    comes first, and those of one date are filled in proportion.

    Left out of the sharing are ship-complete orders, and full orders that would otherwise pay for
    being late.
    """
    if isinstance(book, LotBook):
        return break_ties(book, plan)
    arrays, given, plan = layout_of(book).arrays, plan, np.zeros_like(plan)
    plan[earliest_twins_first(book, given)] = given
    lines, units = arrays.lines, plan[arrays.lines.book_line]
    ship_the_rest(
        units, arrays.available - totals(units, lines.product, len(arrays.available)), arrays
    )
    pinned = book.full(expand_plan(book, units)) & (book.late > 0) & (book.late_weight > 0)
    free = np.flatnonzero(lines.divisible & ~pinned[book.columns.order[lines.book_line]])
    level = book.columns.level[lines.book_line[free]]
    due = book.line_due[lines.book_line]
    free = free[np.lexsort((lines.book_line[free], due[free], level, lines.product[free]))]
    level = book.columns.level[lines.book_line[free]]
    new = (np.diff(lines.product[free], prepend=-1) != 0) | (np.diff(level, prepend=-1) != 0)
    earlier_first(units, lines, due, free, np.append(np.flatnonzero(new), len(free)))
    first = np.append(np.flatnonzero(new | (np.diff(due[free], prepend=-1) != 0)), len(free))
    share_all(units, lines, book.columns.quantity[lines.book_line], free, first)
    return expand_plan(book, units)


@njit(cache=True)
def ship_the_rest(units: Wholes, left: Wholes, arrays: Arrays) -> None:
    """Give the stock that is `left`, by product, to the divisible lines, and to unshipped
    ship-complete orders that fit. Updates `units` and `left` in place."""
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
            for line in own[: len(own) * fits]:
                units[line] = lines.most[line]
                left[lines.product[line]] -= lines.most[line]


@njit(cache=True)
def earlier_first(units: Wholes, lines: Lines, due: Wholes, free: Wholes, first: Wholes) -> None:
    """Within each group of lines, move units from the latest to the earliest, in amounts that are
    whole packs of both. `first` holds CSR offsets into `free`, which is sorted by due date."""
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
                units[taker], units[giver] = (
                    units[taker] + packs * pack,
                    units[giver] - packs * pack,
                )


@njit(cache=True)
def share_all(units: Wholes, lines: Lines, quantity: Wholes, free: Wholes, first: Wholes) -> None:
    """Redistribute `units` within each group of lines. `first` holds CSR offsets into `free`."""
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
    share, capped = np.zeros(len(own)), np.zeros(len(own), np.bool_)
    for _ in range(len(own)):  # cap each share at its line's most, and redistribute the excess
        rest, ordered, again = float(total), 0.0, False
        for k, at in enumerate(own):
            rest, ordered = (
                rest - capped[k] * lines.most[at],
                ordered + (not capped[k]) * quantity[at],
            )
        for k, at in enumerate(own):
            share[k] = lines.most[at] if capped[k] else rest * quantity[at] / ordered
            if share[k] > lines.most[at]:
                capped[k] = again = True
        if not again:
            break
    rounded, carry, step, largest = np.empty(len(own), np.int64), 0.0, 0, 0
    for k, at in enumerate(own):  # round each share to packs, carrying the error to the next
        pack = lines.pack[at]
        low = int(share[k] / pack + 1e-9) * pack
        rounded[k] = min(lines.most[at], low + pack * (share[k] + carry - low > pack / 2))
        carry, total = carry + share[k] - rounded[k], total - rounded[k]
        step, largest = np.gcd(step, pack), max(largest, pack)
    largest //= step
    radius = min(
        MOST_NET_CHANGE, abs(total) // step + 2 * largest * largest + 8, 5_000_000 // len(own)
    )
    if abs(total) // step > radius:
        return
    cost, packs = (
        np.empty((len(own) + 1, 2 * radius + 1)),
        np.zeros((len(own), 2 * radius + 1), np.int8),
    )
    for net in range(2 * radius + 1):
        cost[0, net] = 0.0 if net == radius else np.inf
    for k, at in enumerate(own):
        pack, size, most_change = lines.pack[at], lines.pack[at] // step, min(largest, 12)
        for net in range(2 * radius + 1):
            cost[k + 1, net] = np.inf
        for change in range(
            max(-most_change, -rounded[k] // pack),
            min(most_change, (lines.most[at] - rounded[k]) // pack) + 1,
        ):
            squared_error = (rounded[k] + change * pack - share[k]) ** 2
            for net in range(max(0, change * size), 2 * radius + 1 + min(0, change * size)):
                if cost[k, net - change * size] + squared_error < cost[k + 1, net]:
                    cost[k + 1, net], packs[k, net] = (
                        cost[k, net - change * size] + squared_error,
                        change,
                    )
    net = radius + total // step
    for k in range(len(own) - 1 if cost[-1, net] < np.inf else -1, -1, -1):
        units[own[k]] = rounded[k] + packs[k, net] * lines.pack[own[k]]
        net -= packs[k, net] * (lines.pack[own[k]] // step)
