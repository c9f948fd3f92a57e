"""Planning again for `stow`, which counts moves box by box and so cannot state them as limits."""

import dataclasses
import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from bridge.methods.method import Method, break_tie, run_method
from bridge.methods.search import Parameters, Search
from bridge.methods.standard import evolving
from bridge.models.registry import model_for
from bridge.output.result import Result
from bridge.solving.moves import for_moves, steadier
from ga.clock import polling
from ga.compiling import without_waiting
from ga.stow.mending import mended, mending_toolbox, renumbered
from instances.core.numbers import Exact
from instances.core.rules import Instance
from instances.limits.moves import changes, units_of
from instances.limits.rules import base_of
from instances.stow.moves import least_moved
from instances.stow.pins import changed
from instances.stow.records import Plan
from instances.stow.rules import COLUMNS, Stow

FRESH_SHARE, PRICED_FRESH_SHARE = 0.6, 0.4
"""The fresh search's share of the time, without and with a move cost. The moves get the rest."""
OLD_PLAN_SHARE = 0.75
"""The share of the time for the moves in which the GA starts only from the old plan."""


class Restower:
    """Mends the old plan, runs the method afresh for its bound and objective, and then lets a GA
    weigh the objective against the moves."""

    def __init__(self, instance: Instance, old: Plan, cost: Exact | None) -> None:
        self._cost = cost
        # Without a cost, all moves together cost under one step, so they only break ties.
        weight = cost or Fraction(base_of(instance).step, len(old) + 1)
        self.priced = changed(instance, old=tuple(old), move_cost=weight)
        self._stow: Stow = base_of(self.priced)
        # The old plan may show how to hold up a pin.
        self._fresh = changed(instance, old=tuple(old)) if self._stow.pins else instance
        self._least = least_moved(self._stow)

    def matched(self, plan: Plan | None) -> Plan | None:
        return None if plan is None else renumbered(self.priced, plan)

    def with_changes(self, result: Result) -> Result:
        fields: dict[str, Any] = {"moved": None, "changes": []}
        if result._plan is not None:
            plans = (self._stow.plan_rows(plan) for plan in (self._stow.old, result._plan))
            fields = changes(COLUMNS, *(units_of(rows, COLUMNS, None) for rows in plans))
        valid = result.status in ("optimal", "feasible")
        fields["moved_bound"] = self._least if valid else None
        if self._cost and result._plan is not None:
            fields["penalty"] = self._cost * fields["moved"]
        return dataclasses.replace(result, _figures={**result._figures, **fields})

    def running(self, own: Method) -> Callable[[Search, Parameters], None]:
        def run(search: Search, parameters: Parameters) -> None:
            _Run(search, self.priced, self._fresh, self._least).run(own, parameters)

        return run


class _Run:
    """Three searches. `fresh` knows no moves, `best` ranks plans with the cost of their moves, and
    the user's `search` takes each plan of `best`."""

    def __init__(self, search: Search, priced: Instance, plain: Instance, least: int) -> None:
        self._search, self._least, self._stow = search, least, base_of(priced)
        self._evolves = search.options.method in ("auto", "ga")
        options = dataclasses.replace(search.options, progress=lambda _: self._pass_on())
        self._best: Search = Search(model_for(priced), priced, options)
        if self._evolves:
            half = options.evaluations and (options.evaluations + 1) // 2
            share = PRICED_FRESH_SHARE if base_of(search.instance).move_cost else FRESH_SHARE
            limit = share * options.time_limit
            options = dataclasses.replace(options, time_limit=limit, evaluations=half)
        self._fresh: Search = Search(model_for(plain), plain, options)
        self._fresh.warnings = self._best.warnings = search.warnings
        self._fresh.notes, self._fresh.obstacles = search.notes, search.obstacles
        self._fresh_plan = self._best_plan = None
        """The plans that were last passed on."""

    def run(self, own: Method, parameters: Parameters) -> None:
        search, fresh, best = self._search, self._fresh, self._best
        try:
            best.offer(self._stow.old)
            with polling(fresh.time_left):
                best.offer(without_waiting(mended, best.instance))
            fresh.offer(first := best.plan)
            self._pass_on()
            untied = dataclasses.replace(own, tie_break=None)  # it must know the old plan
            run_method(fresh, untied, parameters, search.options.bound)
            self._pass_on()
            search.stopped_by, best.evaluations = fresh.stopped_by, fresh.evaluations
            # A fresh plan would take over the population, so the old plan gets a start without it.
            self._move_less(parameters, None, OLD_PLAN_SHARE if search.timed else 1)
            if search.timed:
                self._move_less(parameters, best.plan, 1)
            break_tie(best, own)
        finally:
            self._pass_on()
        if first is not None and not base_of(search.instance).move_cost:
            self._advise(first)

    def _move_less(self, parameters: Parameters, start: Plan | None, share: float) -> None:
        best, options = self._best, self._best.options
        spent = (best.evaluations or 0) >= (options.evaluations or math.inf)
        if not self._evolves or best.proved or spent or best.time_left() <= 0:
            return
        limit = options.clock() + share * (options.time_limit - options.clock())
        best.options = dataclasses.replace(options, start=start, time_limit=limit)
        evolving(mending_toolbox).run(best, for_moves(parameters))
        best.options, self._search.stopped_by = options, best.stopped_by

    def _pass_on(self) -> None:
        search, fresh, best = self._search, self._fresh, self._best
        if fresh.plan is not None and fresh.plan is not self._fresh_plan:
            best.offer(renumbered(best.instance, fresh.plan))
        if best.plan is not self._best_plan:
            search.offer(best.plan, even_if_equal=True)
        self._fresh_plan, self._best_plan = fresh.plan, best.plan
        if (bound := fresh.bound) is not None:
            for each in (search, best):
                forced = base_of(each.instance).move_cost * self._least
                priced = bound - forced if self._stow.maximise else bound + forced
                each.add_bound(priced, "the fresh search", fresh.bound_by)
        search.evaluations = best.evaluations or fresh.evaluations
        search.record()
        search.report()

    def _advise(self, first: Plan) -> None:
        """Say what the mended old plan would give up, if it moves far less."""
        stow, plan = self._stow, self._search.plan
        objectives = stow.objective(first), stow.objective(plan)
        if len(set(objectives)) > 1:
            self._search.notes += steadier(objectives, stow.moved(first), stow.moved(plan))
