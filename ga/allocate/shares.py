"""Products as knapsacks of their own, made to agree on which orders to fill.

A tied order's gain is split into a share for each of its lines, which that line earns by being full
whatever the others do. With any split, the knapsacks' total bounds every plan (Lagrangian
decomposition, Guignard and Kim 1987), and with the best it is as strong as all the cuts on single
stock rows together. Share moves from an order's full lines to its others until they agree. Pushing
each order further the way it leans then ends in one choice, as in progressive hedging.
"""

import copy
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ga.allocate.fill import Flags
from ga.allocate.knapsacks import MOST_CELLS, best_of_product, critical_rate
from ga.allocate.prices import prices_of
from ga.clock import paced, poll, stopwatch
from ga.jit import njit
from ga.rng import below, rng_for, uniform
from instances.allocate.arrays import UNTIED, Arrays, layout_of
from instances.allocate.rules import OrderBook
from instances.arrays import Reals, Wholes, once_complete, rounding_of

SETTLING_ROUNDS = 400
HEDGING_ROUNDS = 1500
SETTLED = 0.02


class Talks(NamedTuple):
    share: Reals
    offered: Reals
    """The share with the push on its order."""
    full: Reals
    direction: Reals
    """These four are by line."""
    lean: Reals
    """By tied order: how often its lines have been full of late."""
    price: Reals
    reach: Reals
    value: Reals
    stale: NDArray[np.bool_]
    """These four are by product."""

    def copy(self) -> "Talks":
        return copy.deepcopy(self)


class Split(NamedTuple):
    talks: Talks
    scale: float
    """What a tied line is typically worth."""
    gain: float
    """No plan gains more than this over the layout's base."""


@once_complete
def split_gains(book: OrderBook, seconds: float) -> tuple[Split, bool]:
    """The best split found in the time."""
    clock, arrays = stopwatch(), layout_of(book).arrays
    lines, bonus = arrays.lines, arrays.ties.plenty + arrays.late_weight * arrays.ties.late
    price, tied = prices_of(book).copy(), lines.tie != UNTIED
    worth = (lines.most * price[lines.product])[tied]
    scale = float(worth.mean()) if worth.any() else 1.0
    share, nothing = first_shares(arrays, bonus, price), np.zeros_like(price)
    by_line = (share, share.copy(), np.zeros_like(share), np.zeros_like(share))
    talks = Talks(*by_line, np.full(len(bonus), 0.5), price, nothing, nothing.copy(), price >= 0)
    everyone, least, complete = np.arange(len(bonus)), math.inf, True
    for turn in range(SETTLING_ROUNDS):
        solve_stale(arrays, talks)
        # Rounding may leave an order's shares a hair under its gain, which is then added.
        unshared = np.maximum(bonus - np.bincount(lines.tie[tied], share[tied], len(bonus)), 0)
        total = talks.value.sum() + unshared.sum()
        size = total + np.abs(share).sum() + talks.price @ arrays.available
        least = min(least, total + rounding_of(size, len(share)))
        if not talk(arrays, talks, everyone, scale * 0.2 * 0.988**turn, 0.0):
            break
        if poll() or clock() > seconds:
            complete = False
            break
    return Split(talks, scale, least), complete


def first_choice(arrays: Arrays, split: Split, seconds: float) -> Flags:
    """Hedge all the tied orders at once, faster if time is short."""
    talks, everyone = split.talks.copy(), np.arange(len(split.talks.lean))
    for done in paced(HEDGING_ROUNDS, seconds):
        solve_stale(arrays, talks)
        if not _hedge_once(arrays, talks, everyone, split.scale, 0.6 * done):
            break
    return (talks.lean > 0.5).astype(np.int8)


@njit(cache=True)
def solve_stale(arrays: Arrays, talks: Talks) -> None:
    """Solve again each product whose shares have moved, from its last price and reach."""
    lines, price, reach = arrays.lines, talks.price, talks.reach
    table, core = np.empty(MOST_CELLS), np.empty(len(lines.most), np.int64)
    for p in range(len(price)):
        if talks.stale[p]:
            price[p] = critical_rate(lines, p, arrays.available[p], talks.offered, price[p])
            talks.value[p], loss = best_of_product(
                lines,
                p,
                arrays.available[p],
                talks.offered,
                price[p],
                reach[p],
                table,
                core,
                talks.full,
            )
            reach[p], talks.stale[p] = 1.2 * loss + 1e-12 * abs(talks.value[p]), False


@njit(cache=True)
def talk(arrays: Arrays, talks: Talks, free: Wholes, stride: float, push: float) -> bool:
    """One round for the `free` orders. Returns whether any has lines that disagree."""
    ties, disagree = arrays.ties, False
    for tie in free:
        first, end, mean = ties.first[tie], ties.first[tie + 1], 0.0
        for k in range(first, end):
            mean += talks.full[ties.line[k]]
        mean /= end - first
        disagree |= 0 < mean < 1
        talks.lean[tie] += 0.1 * (mean - talks.lean[tie])
        if (mean == 0 or mean == 1) and abs(mean - talks.lean[tie]) < SETTLED:
            continue
        for k in range(first, end):
            at = ties.line[k]
            talks.direction[at] = 0.5 * (talks.direction[at] + talks.full[at] - mean)
            talks.share[at] -= stride * talks.direction[at]
            offered = talks.share[at] + push * (2 * talks.lean[tie] - 1)
            talks.stale[arrays.lines.product[at]] |= offered != talks.offered[at]
            talks.offered[at] = offered
    return disagree


@njit(cache=True)
def _hedge_once(arrays: Arrays, talks: Talks, free: Wholes, scale: float, push: float) -> bool:
    if talk(arrays, talks, free, scale * (0.01 + 0.2 * push), scale * push):
        return True
    for tie in free:
        talks.lean[tie] = talks.full[arrays.ties.line[arrays.ties.first[tie]]]
    return False


@njit(cache=True)
def rechoose(
    filled: Flags, arrays: Arrays, talks: Talks, scale: float, most: int, seed: int
) -> None:
    """Hedge anew among up to `most` neighbouring orders, with the others held as they are."""
    rng, lines, ties = rng_for(seed), arrays.lines, arrays.ties
    free, is_free = np.empty(len(filled), np.int64), np.zeros(len(filled), np.bool_)
    wanted, count, done = min(len(filled), int(most * (0.2 + 0.8 * uniform(rng)))), 0, 0
    for product in range(len(talks.stale)):
        talks.stale[product] = False
    for _ in range(20 * wanted):
        if count >= wanted:
            break
        if done == count:  # start from an order in doubt, if a few draws find one
            tie = below(rng, len(filled))
            for _ in range(30):
                tie = (
                    tie if abs(filled[tie] - talks.lean[tie]) > SETTLED else below(rng, len(filled))
                )
            free[count], count, is_free[tie] = tie, count + (not is_free[tie]), True
            continue
        for k in range(ties.first[free[done]], ties.first[free[done] + 1]):
            product = lines.product[ties.line[k]]
            for at in range(lines.first[product], lines.first[product + 1]):
                tie = lines.tie[at]
                if tie != UNTIED and not is_free[tie] and count < wanted:
                    near = abs(filled[tie] - talks.lean[tie]) > SETTLED
                    if near or uniform(rng) < 0.05:
                        free[count], count, is_free[tie] = tie, count + 1, True
        done += 1
    trust = 0.5 * uniform(rng)
    for tie in range(len(filled)):
        talks.lean[tie] += trust * (filled[tie] - talks.lean[tie])
        for k in range(ties.first[tie], ties.first[tie + 1]):
            at = ties.line[k]
            held = 0.0 if is_free[tie] else 1e5 * scale * (2 * filled[tie] - 1)
            talks.offered[at] = talks.share[at] + held
            talks.stale[lines.product[at]] |= is_free[tie]
    rounds = 30 + below(rng, 120)
    for turn in range(rounds):
        solve_stale(arrays, talks)
        if not _hedge_once(arrays, talks, free[:count], scale, 0.05 + 0.6 * turn / rounds):
            break
    for tie in free[:count]:
        filled[tie] = talks.lean[tie] > 0.5


@njit(cache=True)
def first_shares(arrays: Arrays, bonus: Reals, price: Reals) -> Reals:
    """Shares that give the bound of these prices. Each line's first makes up what filling it costs,
    and the order's surplus or deficit is then spread over its lines."""
    lines, ties = arrays.lines, arrays.ties
    share = np.zeros(len(lines.most))
    for tie in range(len(bonus)):
        own, surplus, costs = ties.line[ties.first[tie] : ties.first[tie + 1]], bonus[tie], 0.0
        for at in own:
            share[at] = (price[lines.product[at]] - lines.weight[at]) * lines.most[at]
            share[at] = max(share[at], 0.0) if lines.divisible[at] else share[at]
            surplus, costs = surplus - share[at], costs + share[at]
        for at in own:
            by_cost = surplus < 0 and lines.divisible[at]
            share[at] += surplus * (share[at] / costs if by_cost else 1 / len(own))
    return share
