"""`solve`: from an instance to a checked plan with its bound."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from numbers import Integral, Real
from typing import Any

from bridge.input.pins import with_pins
from bridge.input.plans import read_old_plan
from bridge.input.weeks import one_week
from bridge.methods.evolution import WORKERS
from bridge.methods.method import Method, run_method
from bridge.methods.search import (
    DEFAULT_SECONDS,
    Infeasible,
    Parameters,
    Progress,
    Search,
    SolveOptions,
)
from bridge.models.model import Model
from bridge.models.registry import model_for
from bridge.output.result import Result
from bridge.solving.functions import Function, name_of, with_function
from ga.clock import stopwatch
from ga.compiling import announce, on_compile
from instances.core.errors import InputError, warn
from instances.core.fields import parse_options
from instances.core.rules import Instance
from instances.formats.account import Entry
from instances.limits.rules import Limited
from instances.runtime.collector import collector_paused, collector_spared
from milp.solvers.through_pulp import find_solver


class Interrupted(KeyboardInterrupt):
    """Raised on Ctrl-C during a solve of any kind. `result` holds the result so far."""

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result


def solve(
    instance: Instance,
    method: str | Function = "auto",
    *,
    time_limit: float | None = None,
    seed: int = 0,
    generations: int | None = None,
    evaluations: int | None = None,
    workers: int | None = None,
    parameters: Mapping[str, object] | None = None,
    start: object = None,
    pin: object = None,
    solver: str = "highs",
    bound: bool = True,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Run a method, and return its best plan, checked by the model's rules, with a bound.

    An input with `sales` is planned for the week after its last actual sale.

    :param instance: What `read` returns.
    :param method: A method's name, or your own function of the instance. That is given those of
        `seed`, `time_limit`, `generations` and `evaluations` that it declares. It returns a DEAP
        toolbox or a plan, or yields plans.
    :param time_limit: In seconds. The default is 10, or none if generations or evaluations are
        counted.
    :param seed: Governs all randomness.
    :param generations: Stop a GA after so many generations.
    :param evaluations: Stop a GA after so many individuals.
    :param workers: The number of islands, each a population on its own core.
    :param parameters: The method's parameters, such as `{"population": 50}`.
    :param start: A plan to begin from: a file, a DataFrame, a list of rows or a result. It is given
        back unless a better plan is found.
    :param pin: Rows that the plan must have.
    :param solver: The MILP solver, such as `highs`, `cbc`, `scip`, `gurobi` or `cplex`.
    :param bound: Whether to compute a quick bound for a heuristic's plan.
    :param progress: Called often with the state of the search.
    :raises InputError: If an argument is bad, or the method does not apply to the instance.
    :raises Interrupted: On Ctrl-C, with the result so far.
    """
    limits = time_limit, seed, generations, evaluations
    job = Job.of(instance, method, limits, workers, parameters, start, pin, solver, bound, progress)
    return job.run()


@dataclass(frozen=True)
class Job:
    """A solve whose arguments have been read and checked."""

    model: Model
    instance: Instance
    options: SolveOptions
    entries: Sequence[Entry]
    """The records of how the start and the pins were read."""
    notes: Sequence[str]

    @classmethod
    def of(
        cls,
        instance: Instance,
        method: str | Function,
        limits: tuple[float | None, int, int | None, int | None],
        workers: int | None,
        parameters: Parameters | None,
        start: object,
        pin: object,
        solver: str,
        bound: bool,
        progress: Callable[[Progress], None] | None,
    ) -> "Job":
        """`limits` are the time limit, the seed, the generations and the evaluations."""
        model_of(instance)
        instance = one_week(instance, start, pin)
        first, entries, notes = None, list[Entry](), list[str]()
        if start is not None:
            first, entry, notes = read_old_plan(instance, start)
            entries.append(entry)
        if pin is not None:
            instance, entry = with_pins(instance, pin)
            entries.append(entry)
        model = model_of(instance)
        if not isinstance(method, str):
            function, method = method, name_of(method)
            model, parameters = with_function(model, method, function, parameters or {})
        parameters = with_workers(model.method(method), parameters, workers)
        options = options_for(
            model, method, *limits[:3], parameters, solver, bound, evaluations=limits[3]
        )
        options = dataclasses.replace(options, start=first, progress=progress)
        return cls(model, instance, options, entries, notes)

    def run(self) -> Result:
        result = run_solve(self.model, self.instance, self.options)
        for warning in result._own_warnings:
            warn(warning)
        result = dataclasses.replace(result, notes=(*result.notes, *self.notes))
        return reduce(Result._with_entry, self.entries, result)


def options_for(
    model: Model,
    method: str,
    time_limit: float | None,
    seed: int,
    generations: int | None,
    parameters: Parameters | None,
    solver: str,
    bound: bool = True,
    default_seconds: float = DEFAULT_SECONDS,
    evaluations: int | None = None,
) -> SolveOptions:
    """Validate the arguments of `solve`, and return options that can be reused for any instance."""
    chosen, parameters = model.method(method), dict(parameters or {})
    require_valid_limits(time_limit, seed, generations, evaluations)
    parsed = parse_options(chosen.parameters, parameters)
    if "generations" not in parsed:  # the method is no GA
        generations = evaluations = None
    elif generations is None:
        generations = parsed["generations"]
        if generations is None and evaluations is None and chosen.generations:
            generations = chosen.generations(parsed)
    if time_limit is None:
        time_limit = default_seconds if generations is None and evaluations is None else math.inf
    return SolveOptions(
        stopwatch(),
        float(time_limit),
        None if generations is None else int(generations),
        int(seed),
        find_solver(solver),
        default_seconds=default_seconds,
        method=method,
        parameters=parameters,
        bound=bound,
        evaluations=None if evaluations is None else int(evaluations),
    )


def run_solve(model: Model, instance: Instance, options: SolveOptions) -> Result:
    """Solve one instance. The time limit is counted from this call."""
    search: Search = Search(model, instance, dataclasses.replace(options, clock=stopwatch()))
    if refusal := model.method(options.method).refusal(instance):
        raise InputError(f"the method '{options.method}' {refusal}")
    search.workload.require_time(options.time_limit)
    try:
        with on_compile(announce), collector_spared():
            return _run_to_result(search, model)
    except (KeyboardInterrupt, SystemError) as error:
        if not is_interrupt(error):
            raise
        search.stopped_by = "interrupt"
        raise Interrupted(Result.of(search, options.method)) from None


def with_workers(method: Method, parameters: Parameters | None, workers: int | None) -> Parameters:
    """Add `workers` to the parameters. Only a method with islands accepts more than one worker."""
    if WORKERS in method.parameters and workers is not None:
        return {**(parameters or {}), WORKERS.name: workers}
    if workers not in (None, 1):
        raise InputError("only the methods ga and auto have islands, so only they take --workers")
    return parameters or {}


def model_of(instance: Instance) -> Model:
    if not isinstance(getattr(instance, "model", None), str):
        raise TypeError(f"expected an instance from read(), not {type(instance).__name__}")
    return model_for(instance)


def _run_to_result(search: Search, model: Model) -> Result:
    options = search.options
    start, method = options.start, options.method
    if start is not None and not search.offer(start):
        broken = search.instance.check(start).violations[0].message
        search.warnings.append(f"the start plan is not valid, so it is only a hint: {broken}")
    at_start = search.objective
    if reason := model.refutation(search.instance):
        search.stopped_by = "proof"
        return Result.of(search, method, infeasible=reason)
    try:
        if isinstance(search.instance, Limited) and search.instance.limits.refutation:
            raise Infeasible(search.instance.limits.refutation)
        exists = run_method(search, model.method(method), options.parameters, options.bound)
    except Infeasible as proof:
        search.stopped_by, search.notes = "proof", []
        fallback = model.fallback(search) if model.fallback else None
        with collector_paused():
            return Result.of(search, method, infeasible=str(proof), fallback=fallback)
    if at_start is not None and search.objective == at_start:
        search.plan = start
    if search.plan is None and exists:
        search.notes.append("A valid plan does exist; try the method auto.")
    with collector_paused():
        return Result.of(search, method)


def require_valid_limits(
    time_limit: object, seed: object, generations: object, evaluations: object = None
) -> None:
    for name, count, least in (("generations", generations, 0), ("evaluations", evaluations, 1)):
        if count is not None and (not isinstance(count, Integral) or int(count) < least):
            raise InputError(f"{name} must be a whole number, {least} or more, not {count}")
    if time_limit is not None and not (isinstance(time_limit, Real) and float(time_limit) > 0):
        raise InputError(f"the time limit must be a number of seconds above 0, not {time_limit}")
    if not isinstance(seed, Integral):
        raise InputError(f"the seed must be a whole number, not {seed}")


def is_interrupt(error: BaseException | None) -> bool:
    """Whether the error is Ctrl-C, which Numba may have wrapped in SystemErrors."""
    while isinstance(error, SystemError):
        error = error.__cause__
    return isinstance(error, KeyboardInterrupt)
