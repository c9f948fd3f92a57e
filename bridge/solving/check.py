"""`check`: reports whether a plan is valid, its objective, and its gap to a bound."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from bridge.input.plans import PlanFile, is_of_a_season, read_plan
from bridge.input.weeks import one_week
from bridge.methods.search import Search, SolveOptions
from bridge.output.result import Result
from bridge.solving.season import check_season
from bridge.solving.solve import model_of, solve
from ga.clock import stopwatch
from instances.core.rules import Instance
from instances.reading.hints import Hints
from instances.replenish.season import Season


def check(
    instance: Instance,
    plan: object,
    *,
    time_limit: float = 1.0,
    bound: bool = True,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    strict: bool = False,
) -> Result:
    """Apply the model's rules to a plan: a file, a DataFrame, a list of rows or a result.

    The bound for a valid plan is the best that the method `auto` proves within the time limit.
    `decimal`, `columns`, `encoding` and `strict` are as for `read`.
    """
    model_of(instance)
    if decimal or columns or encoding or strict:
        plan = PlanFile(plan, Hints.of(decimal, None, columns, encoding, strict))
    if isinstance(instance, Season) and is_of_a_season(plan, instance):
        return check_season(instance, plan, time_limit * bound)
    instance = one_week(instance)
    given, entry = read_plan(instance, plan)
    return check_plan(instance, given, time_limit, bound)._with_entry(entry)


def check_plan(instance: Instance, given: Any, time_limit: float, bound: bool) -> Result:
    search: Search = Search(model_of(instance), instance, SolveOptions(stopwatch()))
    search.stopped_by = "done"
    if not search.offer(given):
        return Result.of(search, "check", infeasible="", fallback=given)
    if not bound:
        return Result.of(search, "check")
    best = solve(instance, time_limit=time_limit, start=instance.plan_rows(given))
    search.add_bound(best._exact_bound, "auto", best.bound_by)
    return dataclasses.replace(Result.of(search, "check"), warnings=best.warnings)
