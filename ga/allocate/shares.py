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
from ga.allocate.knapsacks import MOST_CELLS, critical_ratio, solve_product
from ga.allocate.prices import prices_of
from ga.clock import paced, poll, stopwatch
from ga.jit import njit
from ga.rng import below, rng_for, uniform
from instances.allocate.arrays import UNTIED, Arrays, layout_of
from instances.allocate.rules import OrderBook
from instances.arrays import Reals, Wholes, once_complete, rounding_of

SUBGRADIENT_ITERATIONS = 400
HEDGING_ITERATIONS = 1500
CONSENSUS_TOLERANCE = 0.02


class DualState(NamedTuple):
    multiplier: Reals
    biased: Reals
    """The share with the push on its order."""
    full: Reals
    direction: Reals
    """These four are by line."""
    consensus: Reals
    """By tied order: how often its lines have been full of late."""
    price: Reals
    core_threshold: Reals
    value: Reals
    stale: NDArray[np.bool_]
    """These four are by product."""

    def copy(self) -> "DualState":
        return copy.deepcopy(self)


class Decomposition(NamedTuple):
    dual: DualState
    scale: float
    """What a tied line is typically worth."""
    gain: float
    """No plan gains more than this over the layout's base."""


@once_complete
def split_gains(book: OrderBook, seconds: float) -> tuple[Decomposition, bool]:
    """The best split found in the time."""
    clock, arrays = stopwatch(), layout_of(book).arrays
    lines, bonus = (
        arrays.lines,
        arrays.ties.uncontested_gain + arrays.late_weight * arrays.ties.late,
    )
    price, tied = prices_of(book).copy(), lines.tie != UNTIED
    worth = (lines.most * price[lines.product])[tied]
    scale = float(worth.mean()) if worth.any() else 1.0
    multiplier, nothing = initial_multipliers(arrays, bonus, price), np.zeros_like(price)
    by_line = (multiplier, multiplier.copy(), np.zeros_like(multiplier), np.zeros_like(multiplier))
    dual = DualState(*by_line, np.full(len(bonus), 0.5), price, nothing, nothing.copy(), price >= 0)
    all_orders, best_bound, complete = np.arange(len(bonus)), math.inf, True
    for iteration in range(SUBGRADIENT_ITERATIONS):
        solve_stale(arrays, dual)
        # Rounding may leave an order's shares a hair under its gain, which is then added.
        remainder = np.maximum(
            bonus - np.bincount(lines.tie[tied], multiplier[tied], len(bonus)), 0
        )
        total = dual.value.sum() + remainder.sum()
        magnitude = total + np.abs(multiplier).sum() + dual.price @ arrays.available
        best_bound = min(best_bound, total + rounding_of(magnitude, len(multiplier)))
        if not subgradient_step(arrays, dual, all_orders, scale * 0.2 * 0.988**iteration, 0.0):
            break
        if poll() or clock() > seconds:
            complete = False
            break
    return Decomposition(dual, scale, best_bound), complete


def initial_solution(arrays: Arrays, decomposition: Decomposition, seconds: float) -> Flags:
    """Hedge all the tied orders at once, faster if time is short."""
    dual, all_orders = decomposition.dual.copy(), np.arange(len(decomposition.dual.consensus))
    for progress in paced(HEDGING_ITERATIONS, seconds):
        solve_stale(arrays, dual)
        if not _hedging_step(arrays, dual, all_orders, decomposition.scale, 0.6 * progress):
            break
    return (dual.consensus > 0.5).astype(np.int8)


@njit(cache=True)
def solve_stale(arrays: Arrays, dual: DualState) -> None:
    """Solve again each product whose shares have moved, from its last price and reach."""
    lines, price, core_threshold = arrays.lines, dual.price, dual.core_threshold
    table, core = np.empty(MOST_CELLS), np.empty(len(lines.most), np.int64)
    for p in range(len(price)):
        if dual.stale[p]:
            price[p] = critical_ratio(lines, p, arrays.available[p], dual.biased, price[p])
            dual.value[p], gap = solve_product(
                lines,
                p,
                arrays.available[p],
                dual.biased,
                price[p],
                core_threshold[p],
                table,
                core,
                dual.full,
            )
            core_threshold[p], dual.stale[p] = 1.2 * gap + 1e-12 * abs(dual.value[p]), False


@njit(cache=True)
def subgradient_step(
    arrays: Arrays, dual: DualState, free: Wholes, step_size: float, bias: float
) -> bool:
    """One round for the `free` orders. Returns whether any has lines that disagree."""
    ties, disagree = arrays.ties, False
    for tie in free:
        first, end, mean = ties.first[tie], ties.first[tie + 1], 0.0
        for k in range(first, end):
            mean += dual.full[ties.line[k]]
        mean /= end - first
        disagree |= 0 < mean < 1
        dual.consensus[tie] += 0.1 * (mean - dual.consensus[tie])
        if (mean == 0 or mean == 1) and abs(mean - dual.consensus[tie]) < CONSENSUS_TOLERANCE:
            continue
        for k in range(first, end):
            at = ties.line[k]
            dual.direction[at] = 0.5 * (dual.direction[at] + dual.full[at] - mean)
            dual.multiplier[at] -= step_size * dual.direction[at]
            biased = dual.multiplier[at] + bias * (2 * dual.consensus[tie] - 1)
            dual.stale[arrays.lines.product[at]] |= biased != dual.biased[at]
            dual.biased[at] = biased
    return disagree


@njit(cache=True)
def _hedging_step(arrays: Arrays, dual: DualState, free: Wholes, scale: float, bias: float) -> bool:
    if subgradient_step(arrays, dual, free, scale * (0.01 + 0.2 * bias), scale * bias):
        return True
    for tie in free:
        dual.consensus[tie] = dual.full[arrays.ties.line[arrays.ties.first[tie]]]
    return False


@njit(cache=True)
def reoptimise_neighbourhood(
    filled: Flags, arrays: Arrays, dual: DualState, scale: float, max_orders: int, seed: int
) -> None:
    """Hedge anew among up to `most` neighbouring orders, with the others held as they are."""
    rng, lines, ties = rng_for(seed), arrays.lines, arrays.ties
    free, is_free = np.empty(len(filled), np.int64), np.zeros(len(filled), np.bool_)
    wanted, count, expanded = min(len(filled), int(max_orders * (0.2 + 0.8 * uniform(rng)))), 0, 0
    for product in range(len(dual.stale)):
        dual.stale[product] = False
    for _ in range(20 * wanted):
        if count >= wanted:
            break
        if expanded == count:  # start from an order in doubt, if a few draws find one
            tie = below(rng, len(filled))
            for _ in range(30):
                tie = (
                    tie
                    if abs(filled[tie] - dual.consensus[tie]) > CONSENSUS_TOLERANCE
                    else below(rng, len(filled))
                )
            free[count], count, is_free[tie] = tie, count + (not is_free[tie]), True
            continue
        for k in range(ties.first[free[expanded]], ties.first[free[expanded] + 1]):
            product = lines.product[ties.line[k]]
            for at in range(lines.first[product], lines.first[product + 1]):
                tie = lines.tie[at]
                if tie != UNTIED and not is_free[tie] and count < wanted:
                    in_doubt = abs(filled[tie] - dual.consensus[tie]) > CONSENSUS_TOLERANCE
                    if in_doubt or uniform(rng) < 0.05:
                        free[count], count, is_free[tie] = tie, count + 1, True
        expanded += 1
    pull = 0.5 * uniform(rng)
    for tie in range(len(filled)):
        dual.consensus[tie] += pull * (filled[tie] - dual.consensus[tie])
        for k in range(ties.first[tie], ties.first[tie + 1]):
            at = ties.line[k]
            big_m = 0.0 if is_free[tie] else 1e5 * scale * (2 * filled[tie] - 1)
            dual.biased[at] = dual.multiplier[at] + big_m
            dual.stale[lines.product[at]] |= is_free[tie]
    iterations = 30 + below(rng, 120)
    for iteration in range(iterations):
        solve_stale(arrays, dual)
        if not _hedging_step(
            arrays, dual, free[:count], scale, 0.05 + 0.6 * iteration / iterations
        ):
            break
    for tie in free[:count]:
        filled[tie] = dual.consensus[tie] > 0.5


@njit(cache=True)
def initial_multipliers(arrays: Arrays, bonus: Reals, price: Reals) -> Reals:
    """Shares that give the bound of these prices. Each line's first makes up what filling it costs,
    and the order's surplus or deficit is then spread over its lines."""
    lines, ties = arrays.lines, arrays.ties
    multiplier = np.zeros(len(lines.most))
    for tie in range(len(bonus)):
        own, surplus, costs = ties.line[ties.first[tie] : ties.first[tie + 1]], bonus[tie], 0.0
        for at in own:
            multiplier[at] = (price[lines.product[at]] - lines.weight[at]) * lines.most[at]
            multiplier[at] = max(multiplier[at], 0.0) if lines.divisible[at] else multiplier[at]
            surplus, costs = surplus - multiplier[at], costs + multiplier[at]
        for at in own:
            by_cost = surplus < 0 and lines.divisible[at]
            multiplier[at] += surplus * (multiplier[at] / costs if by_cost else 1 / len(own))
    return multiplier
