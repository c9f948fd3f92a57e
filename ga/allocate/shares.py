"""Lagrangian decomposition (Guignard and Kim 1987) into one knapsack per product.

Filling a ship-complete or late order (a *tied* order) earns a bonus. The multipliers split this
bonus into one share per line. A line earns its share by shipping in full, whatever the other lines
do. For any split, the sum of the knapsacks' optima bounds the gain of every plan. The best split
gives a bound as strong as the LP with all valid cuts on single stock rows.

Subgradient steps move the bonus from an order's full lines to its other lines, until the knapsacks
agree on whether to fill it. To get a solution, a growing penalty then pushes each order's lines
towards their average decision, as in progressive hedging.
"""

import copy
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ga.allocate.fill import Flags
from ga.allocate.knapsacks import MOST_CELLS, critical_ratio, solve_product
from ga.allocate.prices import prices_of
from ga.clock import paced
from ga.jit import njit
from ga.rng import RngState, below, rng_for, uniform
from instances.allocate.arrays import UNTIED, Arrays, arrays_of
from instances.allocate.rules import OrderBook
from instances.core.arrays import Reals, Wholes, once_complete, rounding_of

SUBGRADIENT_ITERATIONS = 400
LAST_STEP = 0.005
"""The last subgradient step size, relative to the first. The step size decays geometrically."""
MOST_LINES_HEDGED = 1_000_000
"""The limit on lines times iterations in one local search, so many lines mean few iterations."""
HEDGING_ITERATIONS = 1500
CONSENSUS_TOLERANCE = 0.02
"""An order's averaged fill decision counts as 0 or 1 when it is within this distance."""


class DualState(NamedTuple):
    """The state of the subgradient method. Kernels update its arrays in place."""

    multiplier: Reals
    """Each line's Lagrange multiplier: its share of its order's bonus for being full."""
    biased: Reals
    """Each line's multiplier plus a progressive hedging term. The knapsacks use these values."""
    full: Reals
    """By line: 1 if its product's knapsack last chose to fill it, else 0."""
    direction: Reals
    """By line: the subgradient, averaged with the previous direction."""
    consensus: Reals
    """By order: an exponential moving average of the fraction of its lines that are full."""
    price: Reals
    """By product: the dual price of its stock in the knapsack's LP relaxation."""
    core_threshold: Reals
    """By product: lines with a reduced cost up to this form the knapsack's initial core."""
    value: Reals
    """By product: the knapsack's optimum, or an upper bound on it."""
    stale: NDArray[np.bool_]
    """By product: whether its knapsack must be solved again."""

    def copy(self) -> "DualState":
        return copy.deepcopy(self)


class Decomposition(NamedTuple):
    dual: DualState
    scale: float
    """The unit for step sizes: the mean cost of a line's stock at the LP's dual prices."""
    gain: float
    """An upper bound on how much any plan can improve on presolve's baseline plan."""


@once_complete
def split_gains(book: OrderBook, seconds: float) -> tuple[Decomposition, bool]:
    """Minimise the Lagrangian bound by the subgradient method, for at most `seconds`.

    Returns the last dual state and the best bound, as a `Decomposition`. Also returns whether the
    search ran to its end, so that `once_complete` caches only complete results.
    """
    arrays = arrays_of(book)
    lines = arrays.lines
    bonus = arrays.ties.uncontested_gain + arrays.late_weight * arrays.ties.late
    price, tied = prices_of(book).copy(), lines.tie != UNTIED
    worth = (lines.most * price[lines.product])[tied]
    scale = float(worth.mean()) if worth.any() else 1.0
    multiplier = initial_multipliers(arrays, bonus, price)
    dual = DualState(
        multiplier=multiplier,
        biased=multiplier.copy(),
        full=np.zeros_like(multiplier),
        direction=np.zeros_like(multiplier),
        consensus=np.full(len(bonus), 0.5),
        price=price,
        core_threshold=np.zeros_like(price),
        value=np.zeros_like(price),
        stale=price >= 0,  # every product, as no price is negative
    )
    all_orders, best_bound, done = np.arange(len(bonus)), math.inf, 0
    for progress in paced(SUBGRADIENT_ITERATIONS, seconds):
        done += 1
        solve_stale(arrays, dual)
        # Rounding may leave an order's multipliers just short of its bonus. Adding the remainder
        # keeps the bound valid.
        remainder = np.maximum(
            bonus - np.bincount(lines.tie[tied], multiplier[tied], len(bonus)), 0
        )
        total = dual.value.sum() + remainder.sum()
        magnitude = total + np.abs(multiplier).sum() + dual.price @ arrays.available
        best_bound = min(best_bound, total + rounding_of(magnitude, len(multiplier)))
        if not subgradient_step(arrays, dual, all_orders, scale * LAST_STEP**progress, 0.0):
            return Decomposition(dual, scale, best_bound), True
    return Decomposition(dual, scale, best_bound), done == SUBGRADIENT_ITERATIONS


def initial_solution(arrays: Arrays, decomposition: Decomposition, seconds: float) -> Flags:
    """Choose which orders to fill, by progressive hedging on all of them. The hedging penalty grows
    faster if time is short. The result may overdraw stock, so it must be repaired."""
    dual, all_orders = decomposition.dual.copy(), np.arange(len(decomposition.dual.consensus))
    for progress in paced(HEDGING_ITERATIONS, seconds):
        solve_stale(arrays, dual)
        if not _hedging_step(arrays, dual, all_orders, decomposition.scale, 0.6 * progress):
            break
    return (dual.consensus > 0.5).astype(np.int8)


@njit(cache=True)
def solve_stale(arrays: Arrays, dual: DualState) -> None:
    """Re-solve the knapsacks whose profits have changed, warm-starting from their last solve."""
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
    """Take one subgradient step on the multipliers of the orders listed in `free`.

    `bias` is the strength of the hedging term, which pushes an order's lines towards their average
    decision. Returns whether any of these orders has some lines full and others not.
    """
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
    """One progressive hedging step on the orders in `free`. Returns whether any is only partly
    filled. If none is, `dual.consensus` is set to each order's final decision: 1 to fill, or 0."""
    if subgradient_step(arrays, dual, free, scale * (0.1 + 0.4 * bias), scale * bias):
        return True
    for tie in free:
        dual.consensus[tie] = dual.full[arrays.ties.line[arrays.ties.first[tie]]]
    return False


@njit(cache=True)
def reoptimise_neighbourhood(
    filled: Flags, arrays: Arrays, dual: DualState, scale: float, max_orders: int, seed: int
) -> None:
    """Local search: re-decide up to `max_orders` orders by progressive hedging, keeping the other
    orders fixed. Updates `filled` and `dual` in place."""
    rng, lines, ties = rng_for(seed), arrays.lines, arrays.ties
    size = min(len(filled), int(max_orders * 0.1 ** uniform(rng)))
    free, is_free = _neighbourhood(filled, arrays, dual.consensus, size, rng)
    for product in range(len(dual.stale)):
        dual.stale[product] = False
    pull, free_lines = uniform(rng), 1
    for tie in range(len(filled)):
        dual.consensus[tie] += pull * (filled[tie] - dual.consensus[tie])
        for at in ties.line[ties.first[tie] : ties.first[tie + 1]]:
            dual.biased[at] = dual.multiplier[at]
            if is_free[tie]:
                dual.stale[lines.product[at]] = True
                free_lines += 1
            else:  # a big-M term forces the line to be full if and only if its order is filled
                dual.biased[at] += 1e5 * scale * (2 * filled[tie] - 1)
    iterations = min(60 + below(rng, 340), 5 + MOST_LINES_HEDGED // free_lines)
    for iteration in range(iterations):
        solve_stale(arrays, dual)
        if not _hedging_step(arrays, dual, free, scale, 0.05 + 0.3 * iteration / iterations):
            break
    for tie in free:
        filled[tie] = dual.consensus[tie] > 0.5


@njit(cache=True)
def _neighbourhood(
    filled: Flags, arrays: Arrays, consensus: Reals, size: int, rng: RngState
) -> tuple[Wholes, NDArray[np.bool_]]:
    """Choose up to `size` orders by breadth-first search through shared products. It prefers orders
    whose gene disagrees with the Lagrangian solution. Returns them as indices and as a mask."""
    lines, ties, count, expanded = arrays.lines, arrays.ties, 0, 0
    free, is_free = np.empty(len(filled), np.int64), np.zeros(len(filled), np.bool_)
    for _ in range(20 * size):
        if count >= size:
            break
        if expanded == count:  # the queue is empty: pick a new root, with the same preference
            tie = below(rng, len(filled))
            for _ in range(30):
                if abs(filled[tie] - consensus[tie]) <= CONSENSUS_TOLERANCE:
                    tie = below(rng, len(filled))
            if not is_free[tie]:
                free[count], count, is_free[tie] = tie, count + 1, True
            continue
        for k in range(ties.first[free[expanded]], ties.first[free[expanded] + 1]):
            product = lines.product[ties.line[k]]
            for tie in lines.tie[lines.first[product] : lines.first[product + 1]]:
                if tie != UNTIED and not is_free[tie] and count < size:
                    in_doubt = abs(filled[tie] - consensus[tie]) > CONSENSUS_TOLERANCE
                    if in_doubt or uniform(rng) < 0.05:
                        free[count], count, is_free[tie] = tie, count + 1, True
        expanded += 1
    return free[:count], is_free


@njit(cache=True)
def initial_multipliers(arrays: Arrays, bonus: Reals, price: Reals) -> Reals:
    """Initial multipliers, by line, whose bound is no weaker than the LP's at these prices.

    Each line's multiplier first covers the loss, at these prices, from shipping the line in full.
    The rest of the order's bonus, positive or negative, is then spread over its lines.
    """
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
