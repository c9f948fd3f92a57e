"""`Method`, one way to solve a model, and `run_method`, which adds the bound and polishing."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from bridge.methods.feasibility import FeasibilityCheck
from bridge.methods.search import OVERTIME, RELAXATION, Parameters, Search
from ga.clock import polling
from ga.compiling import without_waiting
from instances.core.fields import Field
from instances.core.rules import PlanT, Problem

UNPROVED_FALLBACK = "The fallback plan is the best found in the time, and is not proved best."


@dataclass(frozen=True)
class Method:
    """A way to solve a model. `run` does the solving, and passes plans and bounds to a `Search`."""

    run: Callable[[Search, Parameters], None]
    parameters: Sequence[Field] = ()
    _: dataclasses.KW_ONLY
    quick_bound: bool = True
    """Whether to compute the model's relaxation bound before the run."""
    heuristic: bool = True
    """Whether the method cannot prove infeasibility, and so needs a `FeasibilityCheck`."""
    generations: Callable[[Parameters], int] | None = None
    """Gives the number of generations that a published GA's paper prescribes for the parameters."""
    polish: Callable[[Any, Any], Any] | None = None
    """Tidies the final plan, for example by sharing stock fairly. Its plan is kept if no worse."""
    tie_break: Callable[[Any, Any], Any] | None = None
    """Seeks a plan that is equally good and preferred. Unlike `polish`, it keeps to limits."""
    refusal: Callable[[Any], str | None] = lambda instance: None
    """Returns the reason why the method does not apply to an instance, or None if it does."""
    grid: Mapping[str, Sequence[object]] = dataclasses.field(default_factory=dict)
    """The parameter values that `tune` tries by default."""


def run_method(search: Search, method: Method, parameters: Parameters, bound: bool = True) -> bool:
    """Run a method, or raise Infeasible. Returns whether a valid plan is known to exist."""
    if method.quick_bound and (bound or not method.heuristic):
        search.add_bound(search.model.bound(search.instance, search.quick_seconds()), RELAXATION)
    exists = False
    if method.heuristic:
        with FeasibilityCheck(search) as feasibility, polling(search.time_left):
            method.run(search, parameters)
            feasibility.await_answer()
        exists = feasibility.exists
    else:
        method.run(search, parameters)
    break_tie(search, method)
    if method.polish and search.plan is not None and search.overtime_left() > 0:
        # Compile the polishing step only after a GA run, where it adds little to the compile time.
        evolved = any("generation" in row for row in search.history)
        polish = method.polish if evolved else partial(without_waiting, method.polish)
        with polling(search.overtime_left):
            search.offer(polish(search.instance, search.plan), even_if_equal=True)
    return exists


def break_tie(search: Search, method: Method) -> None:
    """Run the method's tie-break. It leaves half of the overtime to the polish."""
    if method.tie_break and search.plan is not None and search.overtime_left() > 0:
        with polling(lambda: search.overtime_left() - OVERTIME / 2):
            if (plan := method.tie_break(search.instance, search.plan)) is not search.plan:
                search.offer(plan, even_if_equal=True)


def solve_fallback(search: Search[PlanT], auto: Method, shortage: Problem[PlanT]) -> PlanT | None:
    """Find the least bad plan for an infeasible instance, by running `auto` on `shortage`. That is
    the same problem with unmet requirements penalised instead of forbidden."""
    subsearch = search.subsearch(shortage)
    run_method(subsearch, auto, {})
    if not subsearch.proved:
        search.notes.append(UNPROVED_FALLBACK)
    return subsearch.plan
