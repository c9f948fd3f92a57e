"""A solver in a process of its own, because only killing one surely keeps a deadline."""

import math
import time
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from instances.errors import InputError
from instances.numbers import Exact
from instances.rules import Problem
from milp import adapter
from milp.adapter import Request, SolverEvent, deadline_in
from milp.child import Child, ChildEnded, Parent
from milp.formulation import Formulate
from milp.program import Program
from milp.solvers import HIGHS, find_solver

GRACE = 0.8
"""Seconds past its deadline that a solver gets to hand in its answer."""
HIGHS_GRACE = 0.1
"""HiGHS hands in each plan and bound as it finds them."""

Prove = Callable[[Any, Request, Callable[[SolverEvent], None], Callable[[], Any]], None]
"""A model's own exact method. It takes the instance, and otherwise what `adapter.run` takes."""


class SolverProcess:
    """Builds the formulation at once, in the background, and then solves it on request.

    With `prove`, a request that is `proving` goes to that instead.

    Leaving the `with` block ends the process and its children, and removes their files.
    """

    def __init__(
        self,
        formulate: Formulate,
        instance: Problem,
        solver: str = HIGHS,
        seed: int = 0,
        prove: Prove | None = None,
    ) -> None:
        self._solver, self._seed = find_solver(solver), seed
        self._deadline = math.inf
        self.busy = False
        self.built_at = math.inf
        """When the child had started and built the formulation, by `time.monotonic`."""
        self._child = Child(_solve_on_request)
        try:
            self._child.send((formulate, instance, prove))
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def alive(self) -> bool:
        return self._child.alive

    def begin(self, seconds: float, **request: Any) -> None:
        """Start a run, with the fields of a `Request`. The seconds include any building left."""
        self._deadline, self.busy = deadline_in(seconds), True
        self._child.send(Request(self._deadline, solver=self._solver, seed=self._seed, **request))

    def suggest(self, plan: Any, plans_wanted: bool = False) -> None:
        """Offer a running solver a plan found elsewhere, and set `Request.plans_wanted`."""
        self._child.post((plan, plans_wanted))

    def events(self, wait: float = 0.0) -> Iterator[SolverEvent]:
        """What the run has to tell, waiting up to `wait` seconds for the first of it."""
        while self.busy:
            left = self._deadline + (HIGHS_GRACE if self._solver == HIGHS else GRACE)
            left -= time.monotonic()
            try:
                event: SolverEvent | float | None = self._child.receive(min(wait, left))
            except ChildEnded as crash:
                event = SolverEvent(ending="failed", message=str(crash))
            if isinstance(event, float):
                self.built_at, wait = event, 0.0
                continue
            if event is None:
                if left <= wait:
                    self.close()
                    yield SolverEvent(ending="time")
                return
            if event.ending in ("failed", "refused"):
                self.close()
            self.busy, wait = event.ending is None, 0.0
            yield event

    def close(self) -> None:
        self.busy = False
        self._child.close()


class _Suggestions:
    """The child's end of `SolverProcess.suggest`."""

    def __init__(self, parent: Parent) -> None:
        self._parent = parent
        self._plan: Any = None
        self._plans_wanted = False

    def new_plan(self) -> Any:
        self._read()
        plan, self._plan = self._plan, None
        return plan

    def plans_wanted(self) -> bool:
        self._read()
        return self._plans_wanted

    def _read(self) -> None:
        if notice := self._parent.notice():
            self._plan, self._plans_wanted = notice


def _solve_on_request(parent: Parent) -> None:
    told = _Suggestions(parent)
    try:
        formulate, instance, prove = parent.receive()
        program = None if prove else Program(formulate(instance), instance)
        parent.send(time.monotonic())
        while True:
            request = replace(parent.receive(), plans_wanted=told.plans_wanted)
            if request.proving and prove:
                prove(instance, request, parent.send, told.new_plan)
            else:
                program = program or Program(formulate(instance), instance)
                adapter.run(program, request, parent.send, told.new_plan)
    except InputError as error:
        parent.send(SolverEvent(ending="refused", message=str(error)))
    except Exception as error:
        last = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{Path(last.filename).name}, line {last.lineno}"
        parent.send(
            SolverEvent(ending="failed", message=f"{type(error).__name__}: {error} ({place})")
        )


@dataclass(frozen=True)
class Outcome:
    """A status as in a result, the best checked plan with its objective, and a true bound."""

    status: str
    plan: Any
    objective: Exact | None
    bound: Exact | None


def solve(
    formulate: Formulate,
    instance: Problem,
    *,
    time_limit: float = math.inf,
    solver: str = HIGHS,
    start: Any = None,
    threads: int = 0,
    seed: int = 0,
) -> Outcome:
    """Build `formulate(instance)` and solve it, both within the time limit."""
    plans = [start] if start is not None and instance.check(start).valid else []
    bound, ending = None, None
    with SolverProcess(formulate, instance, solver, seed) as process:
        process.begin(time_limit, start=plans[0] if plans else None, threads=threads)
        while process.busy:
            for event in process.events(wait=1.0):
                if event.ending in ("failed", "refused"):
                    raise (InputError if event.ending == "refused" else RuntimeError)(event.message)
                plans += [] if event.plan is None else [event.plan]
                bound, ending = bound if event.bound is None else event.bound, event.ending
    if not plans:
        infeasible = ending == "infeasible"
        return Outcome("infeasible" if infeasible else "unknown", None, None, bound)
    sign = 1 if instance.maximise else -1
    plan = max(plans, key=lambda plan: sign * instance.check(plan).objective)
    objective = instance.check(plan).objective
    if bound is not None and sign * objective > sign * bound:
        bound = None
    return Outcome("optimal" if bound == objective else "feasible", plan, objective, bound)
