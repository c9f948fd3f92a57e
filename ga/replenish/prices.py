"""Prices on the warehouse's rows, which alone tie the stores together (Dantzig and Wolfe).

Groups of stores answer the prices with their best deliveries. A small LP mixes the answers so far
to suit the warehouse, and its duals are the next prices.
"""

import math
from typing import Any, NamedTuple

import highspy
import numpy as np

from ga.clock import poll, stopwatch
from ga.jit import njit
from ga.linear import small_lp
from ga.replenish.counting import BOXES, GAINED, UNITS, boxes, site_cost
from ga.replenish.subproblem import Q, Z, solve_store, workspace_for
from instances.arrays import Reals, Wholes, once_complete
from instances.replenish.arrays import Arrays, Prices, arrays_of
from instances.replenish.rules import Week

GROUPS = 24
MOST_ITERATIONS = 80
MOST_WORK = 1_500_000
"""Needs times rounds: a large week gets fewer rounds."""


class MasterSolution(NamedTuple):
    prices: Prices
    reward: Reals
    """The prices as `respond` takes them."""
    columns: Wholes
    """A row of units for each round that the mix uses."""
    weights: Reals
    """By group, then answer: its share in the mix."""
    group: Wholes
    """Each need's group."""


@once_complete
def price(week: Week, seconds: float) -> tuple[MasterSolution, bool]:
    """The best prices found in the time."""
    clock, arrays = stopwatch(), arrays_of(week)
    stores, products = len(arrays.sites.first) - 1, len(arrays.goods.box)
    group = np.arange(stores) % GROUPS
    master = _Master(arrays, min(stores, GROUPS))
    units, columns = arrays.pairs.least.copy(), []
    trial = Prices.of(0.0, np.zeros((4, products)), stores)
    best, best_bound, complete = trial, -math.inf, True
    for _ in range(min(MOST_ITERATIONS, max(12, MOST_WORK // max(1, len(units))))):
        reward = _reward(trial)
        cost, taken, duals = solve_subproblems(units, arrays, reward, group, master.groups)
        columns.append(units.copy())
        bound = cost.sum() - (taken * reward).sum() + master.warehouse_term(trial)
        if bound > best_bound:
            best, best_bound = trial._replace(store=duals), bound
        master.add(cost, taken)
        lp_prices = master.solve(best_bound)
        if lp_prices is None:
            break
        if poll() or clock() > seconds:
            complete = False
            break
        # The LP's duals leap about, so go only half way from the best so far, while that works.
        weight = 0.5 if len(columns) % 3 else 0.0
        if len(columns) == 1 and lp_prices.space > 0:
            space = min(lp_prices.space, 1.001 * arrays.sites.rent[-1])
            trial = trial._replace(space=space, cleared=space / arrays.goods.box)
        else:
            space = weight * best.space + (1 - weight) * lp_prices.space
            smoothed = weight * best.by_product + (1 - weight) * lp_prices.by_product
            trial = Prices.of(space, smoothed, stores)
    weights = master.weights()
    used = np.flatnonzero(weights.sum(axis=0) > 1e-9)
    kept = np.array([columns[at] for at in used])
    return MasterSolution(
        best, _reward(best), kept, weights[:, used].copy(), group[arrays.pairs.store]
    ), complete


def _reward(prices: Prices) -> Reals:
    return np.column_stack([prices.cleared - prices.scarce, prices.sent, prices.gained])


class _Master:
    """Rows: four for each product, and the warehouse's room; then one for each group.

    Answers enter as differences from the first, which keeps the LP's numbers small.
    """

    def __init__(self, arrays: Arrays, groups: int) -> None:
        self._arrays, self.groups = arrays, groups
        goods, sites = arrays.goods, arrays.sites
        count = self._products = len(goods.box)
        self._rhs = [goods.stock, -goods.stock, goods.left_and_sent, goods.left_and_gained]
        self._lp: Any = small_lp()
        self._costs: list[float] = []
        self._first: tuple[Reals, Reals] | None = None
        self._values = np.zeros(0)
        rows = 4 * count + 1 + groups
        self._lp.addRows(rows, np.ones(rows), np.ones(rows), 0, [], [], [])
        for p in range(count):
            own = [p, 2 * count + p, 3 * count + p, 4 * count]
            self._add_column(
                0, goods.fewest_left[p], goods.most_left[p], own, [goods.box[p], 1, 1, -1]
            )
        self._add_column(sites.rent[-1], 0, sites.overflow[-1], [4 * count], [1])
        # Boxes above the hard capacity start cheap, and grow dearer while the mix needs any.
        self._over_column, self._full_over_cost = count + 1, sites.rent[-1] + arrays.penalty
        start = min(self._full_over_cost, 4 * (sites.rent.max() + arrays.box_cost) + 1)
        self._add_column(start, 0, highspy.kHighsInf, [4 * count], [1])

    def _add_column(self, cost: float, low: float, high: float, rows: Any, entries: Any) -> None:
        self._costs.append(cost)
        self._lp.addCol(0.0, low, high, len(rows), np.int32(rows), np.float64(entries))

    def add(self, cost: Reals, taken: Reals) -> None:
        """Add each group's answer."""
        count = self._products
        units, sent, gained = taken.transpose(2, 0, 1)
        entries = np.hstack([units, -units, sent, gained])
        if self._first is None:
            self._first = cost, entries
            lower = np.concatenate(self._rhs) - entries.sum(axis=0)
            for row, least in enumerate([*lower, -self._arrays.sites.room[-1]]):
                self._lp.changeRowBounds(row, float(least), highspy.kHighsInf)
        for group, (more, change) in enumerate(
            zip(cost - self._first[0], entries - self._first[1])
        ):
            rows = [*range(4 * count), 4 * count + 1 + group]
            self._add_column(more, 0, highspy.kHighsInf, rows, np.append(change, 1))

    def solve(self, bound: float) -> Prices | None:
        """The LP's prices. None if its best mix costs no more than the bound, or it fails."""
        assert self._first
        while True:  # each turn makes the spill 1,000 times dearer, up to its true cost
            costs = np.array(self._costs)
            scale = max(1.0, np.abs(costs).max() / 1e6)
            self._lp.changeColsCost(
                len(costs), np.arange(len(costs), dtype=np.int32), costs / scale
            )
            self._lp.run()
            if self._lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return None
            solution = self._lp.getSolution()
            self._values = np.array(solution.col_value)
            total = self._values @ costs + self._first[0].sum()
            if total - bound > 1e-9 * abs(total):
                break
            if (
                self._values[self._over_column] < 1e-6
                or costs[self._over_column] == self._full_over_cost
            ):
                return None
            self._costs[self._over_column] = min(
                self._full_over_cost, 1000 * costs[self._over_column]
            )
        duals, count = np.maximum(solution.row_dual, 0) * scale, self._products
        stores = len(self._arrays.sites.first) - 1
        return Prices.of(duals[4 * count], duals[: 4 * count].reshape(4, count), stores)

    def warehouse_term(self, prices: Prices) -> float:
        """What the warehouse adds to the stores' answers, to make a bound at these prices."""
        goods, sites = self._arrays.goods, self._arrays.sites
        per_box = prices.space - prices.cleared * goods.box - prices.sent - prices.gained
        left = np.minimum(per_box * goods.fewest_left, per_box * goods.most_left).sum()
        room = (
            prices.space * sites.room[-1]
            + max(0, prices.space - sites.rent[-1]) * sites.overflow[-1]
        )
        return float(
            sum(dual @ row for dual, row in zip(prices.by_product, self._rhs)) + left - room
        )

    def weights(self) -> Reals:
        """By group, then round."""
        mix = self._values[self._over_column + 1 :]
        return mix.reshape(-1, self.groups).T if mix.any() else np.ones((max(1, self.groups), 1))


@njit(cache=True)
def solve_subproblems(
    units: Wholes, arrays: Arrays, reward: Reals, group: Wholes, groups: int
) -> tuple[Reals, Reals, Reals]:
    """Each group's cost, what it takes of each product as `reward` counts it, and the duals."""
    workspace, pairs, sites = workspace_for(arrays), arrays.pairs, arrays.sites
    cost, taken = np.zeros(groups), np.zeros((groups, len(reward), 3))
    duals, delivery = np.zeros((len(group), 3)), np.zeros(3, np.int64)
    for store in range(len(group)):
        solve_store(units, arrays, store, reward, arrays.goods.stock, workspace)
        delivery[BOXES] = delivery[GAINED] = delivery[UNITS] = 0
        for at in range(sites.first[store], sites.first[store + 1]):
            z, q = (
                workspace.state[at - sites.first[store], Z],
                workspace.state[at - sites.first[store], Q],
            )
            if workspace.dual[2] > 0:  # trimmed to max_units
                z, q = (
                    boxes(units[at], pairs.box[at]),
                    boxes(units[at] - pairs.gap[at], pairs.box[at]),
                )
            taken[group[store], pairs.product[at], 0] += units[at]
            taken[group[store], pairs.product[at], 1] += z
            taken[group[store], pairs.product[at], 2] += q
            delivery[BOXES] += z
            delivery[GAINED] += q
        cost[group[store]] += delivery[BOXES] * arrays.box_cost
        cost[group[store]] += site_cost(sites, store, delivery[GAINED], arrays.penalty)
        for kind in range(3):
            duals[store, kind] = workspace.dual[kind]
    return cost, taken, duals
