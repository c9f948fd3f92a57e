"""`season`: plan week after week, each from the stock left by the week before."""

import dataclasses
from collections.abc import Callable, Mapping
from functools import partial

from bridge.input.plans import plan_rows
from bridge.input.weeks import with_limits
from bridge.methods.search import Progress, Search, SolveOptions
from bridge.models.registry import model_for, model_named
from bridge.output.result import Result
from bridge.output.season import SeasonResult, season_result
from bridge.solving.ahead import with_outlook
from bridge.solving.solve import Interrupted, options_for, run_solve, with_workers
from ga.clock import stopwatch
from instances.core.errors import InputError, warn
from instances.core.rules import Instance
from instances.formats.account import Entry
from instances.replenish.records import Shipments
from instances.replenish.season import Season
from instances.replenish.shelves import Service, service_figures
from milp.replenish.hindsight import season_bound

SECONDS_A_WEEK = 1.0
BOUND_SECONDS = 10.0
"""The time limit for computing the bound on a whole season's cost."""


def season(
    instance: Instance | Season,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    seed: int = 0,
    generations: int | None = None,
    evaluations: int | None = None,
    workers: int | None = None,
    parameters: Mapping[str, object] | None = None,
    start: object = None,
    solver: str = "highs",
    bound: bool = True,
    progress: Callable[[Progress], None] | None = None,
) -> SeasonResult:
    """Plan each week as `solve` would, and update the stock with the actual sales.

    The time limit is per week. It defaults to 1 s times the number of weeks in the look-ahead. An
    infeasible week gets its least bad plan. If the method finds no plan for a feasible week, `auto`
    plans that week. `bound=False` also skips the bound on the whole season's cost.
    """
    if not isinstance(instance, Season):
        raise InputError("a season needs the tables of replenish, and a table 'sales'")
    if not isinstance(method, str):
        raise InputError("a season takes a method by its name, and no function")
    if {"checkpoint", "resume"} & set(parameters or ()):
        raise InputError("a checkpoint is of one run of a GA, and a season has one for each week")
    model, clock = model_for(with_limits(instance, instance.opening)), stopwatch()
    parameters = with_workers(model.method(method), parameters, workers)
    limits = time_limit, seed, generations
    options = options_for(
        model, method, *limits, parameters, solver, bound, SECONDS_A_WEEK, evaluations
    )
    week_seconds = SECONDS_A_WEEK * instance.look_ahead if time_limit is None else time_limit
    if time_limit is not None and instance.look_ahead > 1:
        options = dataclasses.replace(options, time_limit=time_limit / 2)
    auto = options_for(model, "auto", None, seed, None, None, solver, True, SECONDS_A_WEEK)
    starts, entry = ({}, None) if start is None else _read_plans(instance, start)

    def decide(number: int, week: Instance) -> Result:
        def on_progress(now: Progress) -> None:
            done = (instance.weeks.index(number) + now.done) / len(instance.weeks)
            this, last = map(instance.calendar.name, (number, instance.weeks[-1]))
            stage = f"week {this} of {last}"
            if progress:
                progress(dataclasses.replace(now, done=done, seconds=clock(), stage=stage))

        on_progress(Progress(0.0, 0.0, None, None))
        own = dataclasses.replace(options, start=starts.get(number), progress=on_progress)
        result = run_solve(model, week, own)
        if result._plan is None:
            result = _solve_with_auto(result, week, dataclasses.replace(auto, progress=on_progress))
        if outlook := instance.outlook(number):
            result = with_outlook(result, week, outlook, week_seconds)
        return result

    result = _simulate(instance, decide, method, int(seed), clock, BOUND_SECONDS * bound)
    return result._with_entry(entry)


def check_season(instance: Season, plan: object, bound_seconds: float) -> SeasonResult:
    """Simulate a season with the given shipments, and check each week's plan against the rules."""
    (plans, entry), model = (
        _read_plans(instance, plan),
        model_for(with_limits(instance, instance.opening)),
    )

    def check_week(number: int, week: Instance) -> Result:
        search = Search(model, week, SolveOptions(stopwatch()))
        search.stopped_by = "done"
        if search.offer(plans[number]):
            return Result.of(search, "check")
        return Result.of(search, "check", infeasible="", fallback=plans[number])

    result = _simulate(instance, check_week, "check", 0, stopwatch(), bound_seconds)
    return result._with_entry(entry)


def _solve_with_auto(failed: Result, week: Instance, auto: SolveOptions) -> Result:
    """Solve a week with `auto` after another method failed. As a last resort, soften the rules."""
    model = model_for(week)
    result = run_solve(model, week, auto)
    note = f"{failed.method} found no valid plan, so this is the plan of auto."
    if result._plan is None:
        search = Search(model, week, dataclasses.replace(auto, clock=stopwatch()))
        assert model.fallback
        result = Result.of(search, "auto", infeasible="", fallback=model.fallback(search))
        result = dataclasses.replace(result, status="unknown" if result.violations else "feasible")
        note = "No valid plan was found in time, so this is the fallback plan."
    return dataclasses.replace(result, notes=(*result.notes, note))


def _read_plans(instance: Season, source: object) -> tuple[dict[int, Shipments], Entry]:
    """Read a season's plan. Returns the shipments by week number, and a record of what was read."""
    calendar = instance.calendar
    table = calendar.table(model_named(instance.model).plan)
    rows, entry = plan_rows(instance.opening, source, table)
    positions: dict[int, list[int]] = {number: [] for number in instance.weeks}
    for at, number in enumerate(calendar.numbered(rows)["week"]):
        if number not in positions:
            cause = f"{rows['week'][at]} is outside the season, {calendar.span(instance.weeks)}"
            raise InputError(rows.fault(at, "week", cause))
        positions[number].append(at)
    plans = {n: instance.opening.read_plan(rows.only(places)) for n, places in positions.items()}
    return plans, entry


def _simulate(
    instance: Season,
    decide: Callable[[int, Instance], Result],
    method: str,
    seed: int,
    clock: Callable[[], float],
    bound_seconds: float,
) -> SeasonResult:
    """Go through the weeks, carrying the stock forward. `decide` gives each week's result."""
    closing, weeks, bound = instance.start, list[tuple[Result, Service]](), None
    practice = partial(season, dataclasses.replace(instance, look_ahead=1), "greedy", bound=False)

    def so_far(stopped_by: str) -> SeasonResult:
        return season_result(
            instance,
            [week for week, _ in weeks],
            [service for _, service in weeks],
            method,
            bound,
            practice,
            seed=seed,
            seconds=clock(),
            stopped_by=stopped_by,
        )

    try:
        for number in instance.weeks:
            week = instance.week(number, closing.stock)
            result = decide(number, with_limits(instance, week))
            closing = instance.after(number, closing, week, result._plan)
            service, unmet = closing.service(), closing.unmet
            lost, owed = (0, unmet) if week.settings.backorders else (unmet, 0)
            figures = {**instance.calendar.label(number), **result._figures}
            figures |= {"lost_sales": lost, "owed": owed}
            figures["boxes_early"] = figures.pop("boxes_early", 0)
            figures |= service_figures([service])
            figures["in_transit"] = sum(units for *_, units in closing.in_transit)
            weeks.append((dataclasses.replace(result, _figures=figures), service))
        if bound_seconds and not any(week.violations for week, _ in weeks):
            bound = season_bound(instance, bound_seconds)
    except KeyboardInterrupt:
        raise Interrupted(so_far("interrupt")) from None
    whole = so_far("done")
    for warning in whole._own_warnings:
        warn(warning)
    return whole
