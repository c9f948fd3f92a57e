"""`season`: plan week after week, each from the stock left by the week before."""

import dataclasses
from collections.abc import Callable, Mapping
from functools import partial

from bridge.input.plans import plan_rows
from bridge.methods.search import Progress, Search, SolveOptions
from bridge.models.registry import model_named
from bridge.output.result import Result
from bridge.output.season import SeasonResult
from bridge.solving.solve import Interrupted, Request, with_workers
from ga.clock import stopwatch
from instances.account import Entry, account_of, doubts_in
from instances.errors import InputError, warn
from instances.numbers import plain
from instances.replenish.calendar import week_name
from instances.replenish.rules import Shipments, Week
from instances.replenish.season import Season
from instances.writing import Page

SECONDS_A_WEEK = 1.0


def season(
    instance: Season,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    seed: int = 0,
    generations: int | None = None,
    workers: int | None = None,
    parameters: Mapping[str, object] | None = None,
    start: object = None,
    solver: str = "highs",
    bound: bool = True,
    progress: Callable[[Progress], None] | None = None,
) -> SeasonResult:
    """Plan each week as `solve` would, and update the stock with the actual sales.

    The time limit is per week, and 1 s by default. An infeasible week gets its fallback plan. If
    the method finds no plan for a week that has one, `auto` plans that week.
    """
    if not isinstance(instance, Season):
        raise InputError("a season needs the tables of replenish, and a table 'sales'")
    if {"checkpoint", "resume"} & set(parameters or ()):
        raise InputError("a checkpoint is of one run of a GA, and a season has one for each week")
    model, clock = model_named(instance.model), stopwatch()
    parameters = with_workers(model.method(method), parameters, workers)
    request = Request.of(
        model, method, time_limit, seed, generations, parameters, solver, bound, SECONDS_A_WEEK
    )
    auto_request = Request.of(model, "auto", None, seed, None, None, solver, True, SECONDS_A_WEEK)
    starts, entry = ({}, None) if start is None else _read_plans(instance, start)

    def decide(number: int, week: Week) -> Result:
        def on_progress(now: Progress) -> None:
            done = (instance.weeks.index(number) + now.done) / len(instance.weeks)
            this, last = map(instance.calendar.name, (number, instance.weeks[-1]))
            stage = f"week {this} of {last}"
            if progress:
                progress(dataclasses.replace(now, done=done, seconds=clock(), stage=stage))

        on_progress(Progress(0.0, 0.0, None, None))
        result = request.run(week, starts.get(number), on_progress)
        if result._plan is None:
            result = _solve_with_auto(result, auto_request, week, on_progress)
        return result

    result = _simulate(instance, decide, method, int(seed), clock)
    for warning in result._own_warnings:
        warn(warning)
    return result._with_entry(entry)


def check_season(instance: Season, plan: object) -> SeasonResult:
    """Simulate a season with the given shipments, and check each week's."""
    (plans, entry), model = _read_plans(instance, plan), model_named(instance.model)

    def check_week(number: int, week: Week) -> Result:
        search = Search(model, week, SolveOptions(stopwatch()))
        search.stopped_by = "done"
        if search.offer(plans[number]):
            return Result.of(search, "check")
        return Result.of(search, "check", infeasible="", fallback=plans[number])

    return _simulate(instance, check_week, "check", 0, stopwatch())._with_entry(entry)


def _solve_with_auto(
    failed: Result, auto: Request, week: Week, on_progress: Callable[[Progress], None]
) -> Result:
    """Solve a week with `auto` after another method found no plan. If `auto` finds none either, use
    the fallback plan."""
    result = auto.run(week, None, on_progress)
    note = f"{failed.method} found no valid plan, so this is the plan of auto."
    if result._plan is None:
        search = Search(auto.model, week, dataclasses.replace(auto.options, clock=stopwatch()))
        assert auto.model.fallback
        result = Result.of(search, "auto", infeasible="", fallback=auto.model.fallback(search))
        result = dataclasses.replace(result, status="unknown" if result.violations else "feasible")
        note = "No valid plan was found in time, so this is the fallback plan."
    return dataclasses.replace(result, notes=(*result.notes, note))


def _read_plans(instance: Season, source: object) -> tuple[dict[int, Shipments], Entry]:
    """Read a season's plan. Returns the shipments by week number, and the account's entry."""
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
    decide: Callable[[int, Week], Result],
    method: str,
    seed: int,
    clock: Callable[[], float],
) -> SeasonResult:
    """Go through the weeks, carrying the stock forward. `decide` gives each week's result."""
    stock, weeks = instance.opening, list[Result]()
    try:
        for number in instance.weeks:
            week = instance.week(number, stock)
            result = decide(number, week)
            stock, lost = instance.after(number, week, result._plan)
            figures = {**instance.calendar.label(number), **result._figures, "lost_sales": lost}
            weeks.append(dataclasses.replace(result, _figures=figures))
    except KeyboardInterrupt:
        raise Interrupted(
            _season_result(instance, weeks, method, seed, clock(), "interrupt")
        ) from None
    return _season_result(instance, weeks, method, seed, clock(), "done")


def _season_result(
    instance: Season, weeks: list[Result], method: str, seed: int, seconds: float, stopped_by: str
) -> SeasonResult:
    """Combine the weeks' results into the season's."""
    calendar, account = instance.calendar, account_of(instance)
    labelled = [(calendar.label(number), week) for number, week in zip(instance.weeks, weeks)]
    numbered = [(week_name(label), week) for label, week in labelled]
    statuses = {week.status for week in weeks}
    kinds = weeks[0]._figures["costs"] if weeks else ()
    rows = [label | dict(row) for label, week in labelled for row in week._page.rows]
    groups = {
        "Rules are broken in" if method == "check" else "The fallback plan was used in": [
            number for number, week in numbered if week.violations
        ],
        f"{method} found no valid plan, and auto stood in, in": [
            number for number, week in numbered if week.method != method
        ],
    }
    return SeasonResult(
        model=instance.model,
        method=method,
        status="infeasible"
        if "infeasible" in statuses
        else "unknown"
        if "unknown" in statuses
        else "feasible",
        seconds=seconds,
        seed=seed,
        stopped_by=stopped_by,
        violations=tuple(
            dataclasses.replace(
                v, message=f"week {week_name(label)}: {v.message}", where={**label, **v.where}
            )
            for label, week in labelled
            for v in week.violations
        ),
        notes=tuple(
            f"{what} week{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}."
            for what, numbers in groups.items()
            if numbers
        ),
        warnings=(
            *doubts_in(account),
            *(f"week {n}: {each}" for n, week in numbered for each in week.warnings),
        ),
        _account=account,
        weeks=tuple(weeks),
        _season=instance,
        _under_greedy=partial(season, instance, "greedy", bound=False),
        _exact_objective=sum(week._exact_objective or 0 for week in weeks),
        _exact_bound=None,
        _instance=instance.opening,
        _plan=[week._plan for week in weeks] or None,
        _page=Page(
            [
                *calendar.label(instance.weeks[0]),
                *(c.name for c in model_named(instance.model).plan.columns),
            ],
            rows,
        ),
        _history=[
            {"week": n, "seconds": week.seconds, "best": week.objective, "bound": week.bound}
            for n, week in zip(instance.weeks, weeks)
        ],
        _figures={
            "costs": {kind: sum(week._figures["costs"][kind] for week in weeks) for kind in kinds},
            "lost_sales": sum(week._figures["lost_sales"] for week in weeks),
            "filled_weeks": plain(instance.filled),
        },
    )
