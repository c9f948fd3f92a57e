"""The order of work: the bound, dives, MILPs over patterns, and last the MILP over trucks."""

import dataclasses
import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count
from typing import Any

import numpy as np

from instances.load.arrays import arrays_of
from instances.load.plans import Plan
from instances.load.rules import Load
from milp import adapter
from milp.adapter import Request, SolverEvent
from milp.formulation import Formulation
from milp.load import formulation as assignment
from milp.load.cover import cheapest_cover, covering_rows
from milp.load.patterns.demand import Pattern, demand_of
from milp.load.patterns.diving import Diver
from milp.load.patterns.formulation import formulate
from milp.load.patterns.master import Master, Prices
from milp.program import Program

MOST_ITEMS = 50_000
MOST_ROWS = 1_500
MOST_UNITS = 10**12
FEW_ROWS = 100
"""Up to here the linear program takes a few tenths of a second."""
MOST_PIECES = 40
"""On an average truck. With more, of many rows, pooling the trucks loses next to nothing."""
LISTED_IN_A_SECOND = 20_000
"""Entries in a list of patterns, for each second that its MILP gets."""
SMALL_ASSIGNMENT = 3_000
"""Up to so many variables, the MILP over trucks gets the last part of the time."""
LONGEST = 600.0
"""The seconds that are shared out at a time, if there is no limit."""


def worthwhile(load: Load) -> bool:
    if load.penalty or load.fleet_size < 2 or len(load.items) > MOST_ITEMS:
        return False
    arrays = arrays_of(load)
    if not arrays.rounded.exact or any(n > most for n, most in zip(arrays.needed, arrays.limit)):
        return False
    demand = demand_of(load)
    if not 0 < len(demand.units) <= MOST_ROWS or sum(arrays.count) < 2:
        return False
    if (units := np.array(demand.units, float)).sum() > MOST_UNITS:
        return False
    truckloads = (units @ demand.size / np.maximum(demand.capacity.max(axis=0), 1)).max()
    return len(units) <= FEW_ROWS or bool(units.sum() <= MOST_PIECES * truckloads)


def head_start(load: Load) -> float:
    """The seconds that patterns should get before a GA starts. With many pieces of few rows, a
    plan takes a while to write down, and the GA is slow."""
    units = demand_of(load).units
    return 0.5 + sum(units) / 50_000 if len(units) <= FEW_ROWS else 0.0


class _Closed(Exception):  # noqa: N818
    """The best plan has reached the bound, or there is none."""


def prove(
    load: Load,
    request: Request,
    emit: Callable[[SolverEvent], None],
    suggested: Callable[[], Any] = lambda: None,
) -> None:
    """Like `adapter.run`, for an instance on which patterns are `worthwhile`."""
    run = _Run(load, request, emit, suggested)
    with suppress(_Closed):
        run.work()
    emit(run.ending)


class _Run:
    """Costs are those of `Demand`."""

    def __init__(
        self,
        load: Load,
        request: Request,
        emit: Callable[[SolverEvent], None],
        suggested: Callable[[], Any],
    ) -> None:
        self._load, self._request, self._emit, self._suggested = load, request, emit, suggested
        self._demand = demand = demand_of(load)
        self._master = Master(demand)
        self._plan: Plan | None = None
        self._dearest = sum(n * c for n, c in zip(demand.count, demand.cost)) + sum(
            n * (loss or 0) for n, loss in zip(demand.units, demand.loss)
        )
        self._cost, self._bound = self._dearest + 1, 0
        """Of the best plan; while there is none, more than any plan's."""
        self._cuts = [] if load.maximise else covering_rows(arrays_of(load))
        self._prices: Prices | None = None
        """Those with the best Lagrangian bound."""
        self._fleet: Sequence[int] | None = None
        """Trucks that cost as much as the bound, and that the linear program can load."""
        self.ending = SolverEvent(ending="time")

    def work(self) -> None:
        self._take(self._request.start, news=False)
        self._relax(self._until(0.7))
        if not self._demand.maximise and len(self._demand.count) > 1:
            self._find_fleet(self._until(0.4))
        divers = [Diver(self._master, self._request.seed + n) for n in range(2)]
        self._dive(divers, self._until(0.6), dives=2)
        small = assignment.size(self._load) <= SMALL_ASSIGNMENT
        while time.monotonic() < self._request.deadline:
            self._dive(divers, self._until(0.25, least=0.2), dives=30)
            self._solve_over_patterns(self._until(0.4, least=1.0))
            if small:
                self._solve_over_trucks()
                return

    def _until(self, share: float, least: float = 0.0) -> float:
        now, deadline = time.monotonic(), self._request.deadline
        return min(deadline, now + max(least, share * min(LONGEST, deadline - now)))

    # Plans and bounds.

    def _take(self, plan: Plan | None, news: bool = True) -> None:
        if plan is None or not (verdict := self._load.check(plan)).valid:
            return
        if (cost := self._demand.cost_of(verdict.objective)) < self._cost:
            self._plan, self._cost = plan, cost
            if news:
                self._emit(SolverEvent(plan=plan))

    def _raise_bound(self, bound: int) -> None:
        if bound > self._bound:
            self._bound, self._fleet = bound, None
            if bound <= self._dearest:
                self._emit(SolverEvent(bound=self._demand.objective(bound)))

    def _look_up(self) -> None:
        """Take the latest plan from elsewhere, and end the run if nothing is left to prove."""
        self._take(self._suggested(), news=False)
        if self._bound >= self._cost:
            bound = self._demand.objective(self._bound)
            infeasible = SolverEvent(ending="infeasible")
            self.ending = infeasible if self._plan is None else SolverEvent(None, bound, "optimal")
            raise _Closed

    # The linear program.

    def _relax(self, deadline: float) -> None:
        demand, master = self._demand, self._master
        self._reset(demand.count)
        for prices in master.generate(deadline, thorough=True):
            if self._prices is None or prices.bound(demand) > self._prices.bound(demand):
                self._prices = prices
                self._raise_bound(math.ceil(prices.bound(demand)))
            self._look_up()
        if self._prices and not demand.maximise:
            self._cut(self._prices)

    def _reset(self, fleet: Sequence[int]) -> None:
        """Undo a dive, and give the linear program the best plan's trucks."""
        self._master.add(self._demand.loading(self._plan or ()))
        self._master.restrict(np.array(self._demand.units, np.int64), fleet)

    def _cut(self, prices: Prices) -> None:
        """Round the bound up to the cost of a fleet that satisfies these prices' row as well."""
        self._cuts += [prices.row] * (prices.total > 0)
        demand, seconds = self._demand, self._until(0.1) - time.monotonic()
        cover = cheapest_cover(self._cuts, demand.cost, demand.count, seconds)
        self._raise_bound(cover.bound if cover else self._dearest + 1)
        self._fleet = cover.counts if cover and cover.bound == self._bound else None
        self._look_up()

    def _find_fleet(self, deadline: float) -> None:
        """Benders' decomposition: if the cheapest fleet cannot be loaded even with fractions of
        patterns, the prices that show it rule out that fleet, and others like it."""
        while (fleet := self._fleet) is not None:
            self._reset(fleet)
            for prices in self._master.generate(deadline, thorough=True):
                held = sum(n * worth for n, worth in zip(fleet, prices.upper))
                if held < prices.total * (1 - 1e-9):
                    self._cut(prices)
                    break
            else:
                return

    def _dive(self, divers: Sequence[Diver], deadline: float, dives: int) -> None:
        """In turn for the bound on its own fleet, and for any plan better than the best."""
        demand, master = self._demand, self._master
        for turn in count():
            self._look_up()
            if turn >= dives or time.monotonic() >= deadline:
                return
            if len(master.patterns) > 2 * (keep := 500 + 5 * len(demand.units)):
                self._resolve(deadline)
                master.prune(keep)
            if self._fleet is not None and (turn % 2 == 0 or self._cost == self._bound + 1):
                loading = divers[0].dive(self._fleet, self._bound, deadline)
            else:
                loading = divers[1].dive(demand.count, self._cost - 1, deadline)
            self._take(None if loading is None else demand.plan(loading))

    def _resolve(self, deadline: float) -> None:
        self._reset(self._demand.count)
        next(self._master.generate(deadline), None)

    # The integer programs.

    def _solve_over_patterns(self, deadline: float) -> None:
        """Over all patterns of any plan up to some cost, if they are few. Otherwise over the most
        promising ones, which gives plans and no bound."""
        length = int(LISTED_IN_A_SECOND * max(0.2, deadline - time.monotonic()))
        target = self._cost - 1
        while (patterns := self._all_patterns(target, length)) is None and target > self._bound:
            target = self._bound + (target - self._bound) // 2 * (time.monotonic() < deadline)
        if patterns is None:
            self._resolve(deadline)
            patterns, target = self._master.promising(4 * len(self._demand.units) + 200), -1
        patterns = list(dict.fromkeys([*patterns, *self._demand.loading(self._plan or ())]))
        self._run(formulate(self._load, patterns), deadline, target + 1)

    def _all_patterns(self, target: int, length: int) -> list[Pattern] | None:
        """The full patterns that a plan of at most this cost can be made of; None if too many.

        A plan costs at least the Lagrangian bound plus the reduced costs of its patterns, and
        filling a pattern up does not raise its reduced cost.
        """
        demand, prices, pricer = self._demand, self._prices, self._master.pricer
        if prices is None:
            return None
        slack = (target - prices.bound(demand)) * prices.per_step
        pricer.set_prices(prices.by_row, np.array(demand.units, np.int64), free_rows_too=True)
        patterns = list[Pattern]()
        for kind, rent in enumerate(prices.rents(demand)):
            if demand.count[kind]:
                least = math.ceil(demand.cost[kind] * prices.per_step + rent - slack)
                priced = pricer.every(kind, min(max(0, least), 2**62) - 1, 200 * length, length)
                length -= sum(2 + 2 * len(pattern.pieces) for _, pattern in priced.patterns)
                if not priced.complete or length <= 0:
                    return None
                patterns += [pattern for _, pattern in priced.patterns]
        return patterns

    def _solve_over_trucks(self) -> None:
        ending = self._run(assignment.formulate(self._load), self._request.deadline, self._cost)
        self.ending = ending if ending.ending != "optimal" else self.ending

    def _run(self, formulation: Formulation, deadline: float, ceiling: int) -> SolverEvent:
        """Solve a MILP that allows every plan below the cost `ceiling`. Returns its last event."""
        events = [SolverEvent(ending="time")]

        def on_event(event: SolverEvent) -> None:
            self._take(event.plan)
            if event.bound is not None:
                self._raise_bound(min(ceiling, self._demand.cost_of(event.bound)))
            if event.ending == "infeasible" and self._plan is None:
                self._raise_bound(ceiling)
            events[:] = [SolverEvent(ending=event.ending, message=event.message)]

        def suggested() -> Plan | None:
            self._take(plan := self._suggested(), news=False)
            return plan

        request = dataclasses.replace(
            self._request, deadline=deadline, start=self._plan, proving=False
        )
        if time.monotonic() < deadline:
            adapter.run(Program(formulation, self._load), request, on_event, suggested)
        self._look_up()
        return events[0]
