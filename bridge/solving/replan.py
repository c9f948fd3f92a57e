"""`replan`, which plans again with few moves from an old plan, and `diff`, which compares two."""

import dataclasses
import inspect
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property, reduce
from typing import Any

from bridge.input.pins import ledger_of, limits_of, with_limits
from bridge.input.plans import read_old_plan, read_plan
from bridge.input.weeks import one_week
from bridge.methods.method import Method, run_method
from bridge.methods.search import Parameters, Progress, Search
from bridge.models.general import VARIABLES_IN_A_SECOND
from bridge.models.registry import BUILT_IN, model_for, model_named
from bridge.output.result import Result
from bridge.solving.check import check_plan
from bridge.solving.moves import for_moves, steadier
from bridge.solving.restow import Restower
from bridge.solving.solve import Interrupted, Job, model_of
from ga.clock import polling
from ga.rng import seeded
from instances.core.errors import InputError
from instances.core.fields import Field
from instances.core.numbers import Exact, written
from instances.core.rules import Instance
from instances.limits.matching import matched
from instances.limits.moves import changes, units_of, with_move_cost
from instances.limits.rules import Limited, base_of
from instances.stow.rules import Stow

MOVE_COST = Field("move_cost", "number", default=None)
OBJECTIVE_SHARE = 0.6
"""The share of the time for the objective. The rest, and what that leaves, is for the moves."""
MENDING_SECONDS = 0.1
"""The time that a GA's toolbox gets to set itself up, before it repairs the old plan."""


def replan(
    instance: Instance,
    old: object,
    method: str = "auto",
    *,
    move_cost: float | None = None,
    pin: object = None,
    time_limit: float | None = None,
    seed: int = 0,
    generations: int | None = None,
    evaluations: int | None = None,
    workers: int | None = None,
    parameters: Mapping[str, object] | None = None,
    solver: str = "highs",
    bound: bool = True,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Plan for today's input, and move as few units of the `old` plan as can be.

    The objective comes first, unless `move_cost` prices each moved unit. The result's `figures`
    add `moved`, `moved_bound` and `changes`. The other arguments are those of `solve`.
    """
    try:
        cost = MOVE_COST.parse(move_cost)
    except ValueError as cause:
        raise InputError(f"the cost of a move: {cause}") from None
    limits = time_limit, seed, generations, evaluations
    job = Job.of(instance, method, limits, workers, parameters, old, pin, solver, bound, progress)
    replanner = _replanner(job.instance, job.options.start, cost)
    model = model_for(replanner.priced) if cost else job.model
    own, fallback = model.method(name := job.options.method), model.fallback
    run = Method(replanner.running(own), quick_bound=False, heuristic=False, refusal=own.refusal)
    model = dataclasses.replace(
        model,
        methods={**model.methods, name: run},
        fallback=fallback and (lambda search: replanner.matched(fallback(search))),
    )
    options = dataclasses.replace(job.options, start=None)
    today = replanner.priced if cost else job.instance
    try:
        result = dataclasses.replace(job, model=model, instance=today, options=options).run()
    except Interrupted as interrupt:
        raise Interrupted(replanner.with_changes(interrupt.result)) from None
    return replanner.with_changes(result)


def diff(instance: Instance, old: object, new: object) -> Result:
    """Check the plan `new`, and say what it changes of `old`. The result's `figures` add `moved`,
    `changes`, and the old plan's `old_objective` and `old_valid` for this input."""
    model_of(instance)
    instance = one_week(instance, old, new)
    (before, old_entry, notes), (after, entry) = (
        read_old_plan(instance, old),
        read_plan(instance, new),
    )
    replanner, verdict = _replanner(instance, before, None), instance.check(before)
    result = replanner.with_changes(check_plan(instance, replanner.matched(after), 0, False))
    figures = {name: each for name, each in result._figures.items() if name != "moved_bound"}
    figures |= {"old_objective": verdict.objective, "old_valid": verdict.valid}
    valid = "is valid" if verdict.valid else "is not valid"
    measure = f"{model_for(instance).measure(instance)} {written(verdict.objective, grouped=True)}"
    notes = [f"For this input the old plan {valid}, and has {measure}.", *notes]
    result = dataclasses.replace(result, _figures=figures, notes=(*result.notes, *notes))
    return reduce(Result._with_entry, (old_entry, entry), result)


def _replanner(instance: Instance, old: Any, cost: Exact | None) -> "_Replanner | Restower":
    return (Restower if isinstance(base_of(instance), Stow) else _Replanner)(instance, old, cost)


class _Replanner:
    def __init__(self, instance: Instance, old: Any, cost: Exact | None) -> None:
        self._instance, self._old, self._cost = instance, old, cost
        self._ledger = ledger = ledger_of(instance, "none can move; use --start")
        self._units = units_of(instance.plan_rows(old), ledger.names, ledger.units)
        self._limits = with_move_cost(
            limits_of(instance, ledger), ledger.names, self._units, cost or 1
        )
        self._least: Exact | None = None if cost else 0
        """A bound on the moves of any plan that is as good as the result's."""

    @cached_property
    def priced(self) -> Limited[Any]:
        return with_limits(self._instance, self._ledger, self._limits)

    def matched(self, plan: Any) -> Any:
        base = base_of(self._instance)
        return None if plan is None else matched(Limited(base, self._limits, base), plan)

    def _changes(self, plan: Any) -> dict[str, Any]:
        ledger = self._ledger
        new = units_of(self._instance.plan_rows(plan), ledger.names, ledger.units)
        return changes(ledger.names, self._units, new)

    def with_changes(self, result: Result) -> Result:
        fields = (
            {"moved": None, "changes": []} if result._plan is None else self._changes(result._plan)
        )
        least = self._least if result.status in ("optimal", "feasible") else None
        return dataclasses.replace(
            result, _figures={**result._figures, **fields, "moved_bound": least}
        )

    def running(self, own: Method) -> Callable[[Search, Parameters], None]:
        def run(search: Search, parameters: Parameters) -> None:
            if not search.offer(self._old):
                search.offer(self._mended(search))
            mended = search.plan, search.objective
            while True:
                self._optimise(search, own, parameters)
                if search.plan is None or self._cost:
                    return
                self._move_less(search, parameters)
                if search.stopped_by != "time" or search.time_left() < 2 or not search.timed:
                    break
            self._advise(search, *mended)

        return run

    def _optimise(self, search: Search, own: Method, parameters: Parameters) -> None:
        """Search for the best objective, from the best plan so far or else from the old one."""
        options, before = search.options, search.plan
        start, limit = self._old if before is None else before, options.time_limit
        if search.timed and not self._cost and self._can_move_less(search):
            limit -= (1 - OBJECTIVE_SHARE) * max(0.0, search.time_left())
        search.options = dataclasses.replace(options, start=start, time_limit=limit)
        try:
            run_method(search, own, parameters, options.bound)
        finally:
            search.options = options
            self._offer(search, self.matched(search.plan), before)

    def _can_move_less(self, search: Search) -> bool:
        base, affordable = (
            base_of(self._instance),
            VARIABLES_IN_A_SECOND * search.options.time_limit,
        )
        small = not max(affordable, 1000) < model_named(base.model).size(base) < math.inf
        return bool(search.options.method in ("auto", "ga", "milp") and base.step and small)

    def _offer(self, search: Search, *plans: Any) -> None:
        """Keep each plan that is better, or as good and moves no more."""
        for plan in (plan for plan in plans if plan is not None and plan is not search.plan):
            now = math.inf if search.plan is None else self._changes(search.plan)["moved"]
            search.offer(plan, even_if_equal=self._changes(plan)["moved"] <= now)

    def _mended(self, search: Search) -> Any:
        """The old plan after the repair of the model's GA, which changes little. It may be None."""
        base, make = base_of(self._instance), model_named(self._instance.model).memetic
        if make is None or base.model not in BUILT_IN:
            return None
        seconds = MENDING_SECONDS if search.timed else math.inf
        arguments = [seconds] * ("seconds" in inspect.signature(make).parameters)
        with suppress(InputError), polling(search.time_left), seeded(search.options.seed) as begin:
            begin(-2)
            toolbox = make(base, *arguments, local_search=False)
            return self.matched(toolbox.decode(toolbox.repair(toolbox.encode(self._old))))
        return None

    def _move_less(self, search: Search, parameters: Parameters) -> None:
        """Search for the fewest moves among the plans that are as good as the best."""
        base, name = base_of(self._instance), search.options.method
        if not (self._changes(search.plan)["moved"] and self._can_move_less(search)):
            return
        if search.time_left() <= 0:
            search.stopped_by = "time"
            return
        limits = dataclasses.replace(self._limits, ceiling=search.objective)
        fewest = dataclasses.replace(self._ledger.limited(base, limits), aim="moves")
        options = dataclasses.replace(search.options, start=search.plan, progress=None)
        moves: Search = Search(model := model_for(fewest), fewest, options)
        moves.offer(search.plan)
        moves.on_report = lambda stage: search.report(stage or "fewer moves")
        try:
            with suppress(InputError):  # the MILP is too large
                run_method(moves, model.method(name), for_moves(parameters))
        finally:
            self._offer(search, moves.plan, self.matched(moves.plan))
            self._least = max(self._least or 0, moves.bound or 0)
            search.stopped_by = search.stopped_by if moves.proved else moves.stopped_by

    def _advise(self, search: Search, mended: Any, objective: Exact | None) -> None:
        """Say what the mended old plan would give up, if it moves far less."""
        if objective is not None and search.objective is not None:
            moved, fewer = (self._changes(plan)["moved"] for plan in (search.plan, mended))
            search.notes += steadier((objective, search.objective), fewer, moved)
