"""Dantzig-Wolfe column generation, to find dual prices for the warehouse's constraints.

Only those constraints link the stores. At given prices, each store's subproblem gives its best
delivery, and the deliveries of a group of stores form one column. A small master LP finds the
cheapest convex combination of each group's columns, and its duals give the next prices.
"""

import math
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike

from ga.clock import poll, stopwatch
from ga.jit import njit
from ga.linear import small_lp
from ga.replenish.counting import site_cost
from ga.replenish.subproblem import PER_BOX, PER_GAINED, PER_UNIT, Q, Z, solve_store, workspace_for
from instances.core.arrays import Reals, Wholes, once_complete
from instances.replenish.arrays import Arrays, Prices, arrays_of
from instances.replenish.rules import Week
from instances.runtime.highs_threads import run_serially

GROUPS = 24
MOST_ITERATIONS = 80
MOST_WORK = 1_500_000
"""A limit on store-product pairs * iterations. Even the largest instance gets 12 iterations."""
LEAST_SECONDS = 0.1
"""The least time allowed for one solve of the master LP."""
FEW_PRODUCTS = 16
PATIENCE = 10
"""Column generation stops after this many iterations without a better bound if max_units binds (a
duality gap remains), or with over FEW_PRODUCTS products. With that many, the master LP has too few
columns to give good duals, so a line search on the price of space also runs first."""


class MasterSolution(NamedTuple):
    """The prices with the best Lagrangian bound, and the master LP's last primal solution."""

    prices: Prices
    reward: Reals
    """The prices as each product's reward per unit sent, per box sent and per extra box stored."""
    columns: Wholes
    """Units sent, by [iteration, store-product pair]. Only iterations that the LP uses are kept."""
    weights: Reals
    """The weights of each group's convex combination, indexed by [group, row of `columns`]."""
    group: Wholes
    """For each store-product pair, the group that its store belongs to."""
    late_prices: list[Prices]
    """The last few prices tried after the best ones. They may give a higher bound in
    `milp.replenish.bounds`, which, unlike the subproblems here, never counts empty boxes."""


@once_complete
def price(week: Week, seconds: float) -> tuple[MasterSolution, bool]:
    """Run column generation for up to `seconds`. Returns the solution, and whether the search
    finished without being cut short; `once_complete` strips off that flag."""
    clock, arrays = stopwatch(), arrays_of(week)
    stores, products = len(arrays.sites.first) - 1, len(arrays.goods.box)
    group = np.arange(stores) % GROUPS
    master = _Master(arrays, min(stores, GROUPS))
    units, columns, tried = arrays.pairs.least.copy(), [], []
    trial = Prices.of(0.0, np.zeros((4, products)), stores)
    best, best_bound, complete = trial, -math.inf, True
    line, gained_at = _SpaceSearch(arrays) if products > FEW_PRODUCTS else None, 0
    for _ in range(min(MOST_ITERATIONS, max(12, MOST_WORK // max(1, len(units))))):
        reward = _reward(trial)
        cost, taken, duals, shortfall = solve_subproblems(
            units, arrays, reward, group, master.groups
        )
        columns.append(units.copy())
        bound = cost.sum() - shortfall - (taken * reward).sum() + master.warehouse_term(trial)
        tried.append(trial._replace(store=duals))
        if bound > best_bound:
            best, best_bound, gained_at = tried[-1], bound, len(columns)
        master.add(cost, taken)
        space = line.next_price(trial.space, bound, taken) if line else None
        if space is not None and not (poll() or clock() > seconds):
            trial = trial._replace(space=space, cleared=space / arrays.goods.box)
            continue
        line = None
        lp_prices = master.solve(best_bound, max(LEAST_SECONDS, seconds - clock()))
        may_not_meet = products > FEW_PRODUCTS or shortfall > 0
        if lp_prices is None or (may_not_meet and len(columns) > gained_at + PATIENCE):
            complete = not master.timed_out
            break
        if poll() or clock() > seconds:
            complete = False
            break
        # Dual smoothing: the LP's duals oscillate, so move only half way to them from the best
        # prices so far. Every third iteration takes them unsmoothed.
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
    late = tried[gained_at:][-PATIENCE:]
    return MasterSolution(
        best, _reward(best), kept, weights[:, used].copy(), group[arrays.pairs.store], late
    ), complete


def _reward(prices: Prices) -> Reals:
    """Each product's rewards at these prices: per unit sent, box sent and extra box stored."""
    return np.column_stack([prices.cleared - prices.scarce, prices.sent, prices.gained])


class _SpaceSearch:
    """A line search on the price of warehouse space, with each unit sent earning price / box size.
    The bound is concave in that price, so the next trial is where two tangents intersect."""

    def __init__(self, arrays: Arrays) -> None:
        self._arrays, self._trials = arrays, 0
        self._tangents: dict[bool, tuple[float, float]] = {}
        """The latest rising (True) and falling (False) tangent, as (slope, intercept)."""

    def next_price(self, space: float, bound: float, taken: Reals) -> float | None:
        """The next price to try, or None if the current price `space` is (nearly) the best."""
        goods, sites = self._arrays.goods, self._arrays.sites
        left = ((goods.stock - taken[:, :, PER_UNIT].sum(axis=0)) / goods.box).sum()
        slope = left - sites.room[-1] - sites.overflow[-1] * (space > sites.rent[-1])
        self._tangents[slope > 0], self._trials = (slope, bound - slope * space), self._trials + 1
        if True not in self._tangents or self._trials >= PATIENCE:
            return None
        if False not in self._tangents:
            return float(2 * space or sites.rent[-1] or 1)
        (rise, low), (fall, high) = self._tangents[True], self._tangents[False]
        meeting = float((high - low) / (rise - fall))
        return None if math.isclose(meeting, space, rel_tol=1e-6) else max(0.0, meeting)


class _Master:
    """The restricted master LP.

    Rows: four blocks with a row for each product, in the order of `Prices.by_product`; the
    warehouse's capacity; and a convexity row for each group.

    Columns: each product's boxes left in the warehouse; the warehouse's rented excess; its boxes
    above the hard capacity; and then one for each iteration and group. These last are stored as
    differences from the first iteration's, which keeps the LP's coefficients small.
    """

    def __init__(self, arrays: Arrays, groups: int) -> None:
        self._arrays, self.groups = arrays, groups
        goods, sites = arrays.goods, arrays.sites
        count = self._products = len(goods.box)
        self._rhs = [goods.stock, -goods.stock, goods.left_and_sent, goods.left_and_gained]
        self._lp = small_lp()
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
        # Boxes above the hard capacity start at a low cost, which `solve` raises if they are used.
        self._over_column, self._full_over_cost = count + 1, sites.rent[-1] + arrays.penalty
        start = min(self._full_over_cost, 4 * (sites.rent.max() + arrays.box_cost) + 1)
        self._add_column(start, 0, highspy.kHighsInf, [4 * count], [1])

    def _add_column(
        self, cost: float, low: float, high: float, rows: ArrayLike, entries: ArrayLike
    ) -> None:
        self._costs.append(cost)
        indices = np.asarray(rows, np.int32)
        self._lp.addCol(0.0, low, high, len(indices), indices, np.asarray(entries, np.float64))

    def add(self, cost: Reals, taken: Reals) -> None:
        count = self._products
        units, sent, gained = taken.transpose(2, 0, 1)
        entries = np.hstack([units, -units, sent, gained])
        if self._first is None:
            self._first = cost, entries
            lower = np.concatenate(self._rhs) - entries.sum(axis=0)
            for row, least in enumerate([*lower.tolist(), -self._arrays.sites.room[-1]]):
                self._lp.changeRowBounds(row, float(least), highspy.kHighsInf)
        first_cost, first_entries = self._first
        for group, (more, change) in enumerate(zip(cost - first_cost, entries - first_entries)):
            rows = np.append(np.arange(4 * count), 4 * count + 1 + group)
            self._add_column(more, 0, highspy.kHighsInf, rows, np.append(change, 1))

    @property
    def timed_out(self) -> bool:
        return bool(self._lp.getModelStatus() == highspy.HighsModelStatus.kTimeLimit)

    def solve(self, bound: float, seconds: float) -> Prices | None:
        """Solve the LP and return its duals. None if it fails or meets the Lagrangian `bound`."""
        assert self._first
        self._lp.setOptionValue("time_limit", self._lp.getRunTime() + seconds)
        # While the LP meets the bound only by using boxes above the hard capacity, multiply their
        # cost by 1,000, up to the full cost, and solve again.
        while True:
            costs = np.array(self._costs)
            scale = max(1.0, np.abs(costs).max() / 1e6)
            self._lp.changeColsCost(
                len(costs), np.arange(len(costs), dtype=np.int32), costs / scale
            )
            run_serially(self._lp)
            if self._lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return None
            solution = self._lp.getSolution()
            self._values = np.array(solution.col_value)
            total = self._values @ costs + self._first[0].sum()
            if total - bound > 1e-9 * abs(total):
                break
            over = self._over_column
            if self._values[over] < 1e-6 or costs[over] == self._full_over_cost:
                return None
            self._costs[over] = min(self._full_over_cost, 1000 * costs[over])
        duals, count = np.maximum(solution.row_dual, 0) * scale, self._products
        stores = len(self._arrays.sites.first) - 1
        return Prices.of(duals[4 * count], duals[: 4 * count].reshape(4, count), stores)

    def warehouse_term(self, prices: Prices) -> float:
        """The warehouse's term of the Lagrangian bound. The stores' subproblems give the rest."""
        goods, sites = self._arrays.goods, self._arrays.sites
        per_box = prices.space - prices.cleared * goods.box - prices.sent - prices.gained
        left = np.minimum(per_box * goods.fewest_left, per_box * goods.most_left).sum()
        above_rent = max(0, prices.space - sites.rent[-1])
        room = prices.space * sites.room[-1] + above_rent * sites.overflow[-1]
        rows = sum(dual @ rhs for dual, rhs in zip(prices.by_product, self._rhs))
        return float(rows + left - room)

    def weights(self) -> Reals:
        """The columns' weights in the last LP solution, indexed by [group, iteration]. Without a
        solution, the first iteration has all the weight."""
        mix = self._values[self._over_column + 1 :]
        return mix.reshape(-1, self.groups).T if mix.any() else np.ones((max(1, self.groups), 1))


@njit(cache=True)
def solve_subproblems(
    units: Wholes, arrays: Arrays, reward: Reals, group: Wholes, groups: int
) -> tuple[Reals, Reals, Reals, float]:
    """Set `units` to every store's best delivery at `reward`. `group` gives each store's group.

    Returns four results: the cost by group; the units sent, boxes sent and extra boxes stored, by
    group and product; each store's duals; and an upper bound on the deliveries' total
    suboptimality, which is 0 unless max_units binds.
    """
    workspace, pairs, sites = workspace_for(arrays), arrays.pairs, arrays.sites
    cost, taken = np.zeros(groups), np.zeros((groups, len(reward), 3))
    duals, shortfall = np.zeros((len(group), 3)), 0.0
    for store in range(len(group)):
        shortfall += solve_store(units, arrays, store, reward, arrays.goods.stock, workspace)
        sent = gained = 0
        for at in range(sites.first[store], sites.first[store + 1]):
            row = at - sites.first[store]
            z, q = workspace.state[row, Z], workspace.state[row, Q]
            taken[group[store], pairs.product[at], PER_UNIT] += units[at]
            taken[group[store], pairs.product[at], PER_BOX] += z
            taken[group[store], pairs.product[at], PER_GAINED] += q
            sent, gained = sent + z, gained + q
        cost[group[store]] += sent * arrays.box_cost
        cost[group[store]] += site_cost(sites, store, gained, arrays.penalty)
        for kind in range(3):
            duals[store, kind] = workspace.dual[kind]
    return cost, taken, duals, shortfall
