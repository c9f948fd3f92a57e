"""One seed's instance, put to the solver, the model's own bound and the public methods."""

import time
import warnings
from collections import Counter

from bridge import InputError, read, solve
from bridge.methods.search import Infeasible
from bridge.models.registry import model_named
from ga.clock import stopwatch
from ga.rng import seeded
from milp import adapter
from milp.load.patterns import proving as patterns
from milp.process import SolverProcess
from milp.program import Program
from milp.solvers import find_solver
from milp.stow import proving as cores
from tests.soak import own
from tests.soak.cases import CASES, UNKNOWN, Attained
from tests.soak.numbers import Draw

MODELS = (*CASES, "own")
PROVERS = {"load": patterns, "stow": cores}
FAULTS = ("false claim", "invalid plan", "crash", "overrun")
SECONDS = 0.5
"""For each run."""
OVERRUN = 1.1 * SECONDS + 1
PUBLIC = ("auto", "milp", "ga")
"""One of these runs on one seed in `EVERY`, as each starts a process."""
EVERY = 4


class Trial:
    """`found` has a (kind, sentence) for each fault, and `counts` what came of the runs.

    For speed the solver runs in this process, unless it is to be `apart`, as the methods have it.
    """

    def __init__(self, seed, solver="highs", timed=True, apart=False, model=None):
        self.seed, self.solver, self.timed, self.apart = seed, solver, timed, apart
        self.name = model or MODELS[seed % len(MODELS)]
        self.found, self.counts, self._bounds, self._plans = [], Counter(), [], []

    def run(self):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if self.name == "own":
                self.instance, self.optimum = own.own(Draw(self.seed))
                self._attempt("the solver", self._solver, own.formulate)
            else:
                self._built_in()
        self._judge()
        return self

    def _built_in(self):
        tables, self.optimum = CASES[self.name](Draw(self.seed))
        self.instance, model = read(tables), model_named(self.name)
        self._attempt("the model's bound", self._bound, model)
        if self.instance.step:  # the formulation of a ratio is only a step towards it
            self._attempt("the solver", self._solver, model.formulate)
        self._attempt("the GA", self._evolve, model)
        if self._plans and self.instance.step:
            self._attempt(
                "the solver, with a start", self._solver, model.formulate, self._plans[-1][1]
            )
        if self.name in PROVERS and PROVERS[self.name].worthwhile(self.instance):
            self._attempt("the model's exact method", self._prover)
        turn, rest = divmod(self.seed // len(MODELS), EVERY)
        if not rest:
            self._attempt(method := PUBLIC[turn % len(PUBLIC)], self._public, method)

    def _attempt(self, who, work, *arguments):
        clock = stopwatch()
        try:
            work(who, *arguments)
        except InputError:
            self.counts["refused"] += 1
        except Exception as error:
            self.found.append(("crash", f"{who}: {type(error).__name__}: {error}"))
        # A solver in this process cannot be killed at its deadline, as its own process is.
        if self.timed and clock() > OVERRUN and work not in (self._solver, self._prover):
            self.found.append(("overrun", f"{who} took {clock():.1f} s"))

    def _bound(self, who, model):
        try:
            self._bounds.append((who, model.bound(self.instance, 0.02)))
        except Infeasible:
            self._bounds.append((who, None))

    def _evolve(self, who, model):
        toolbox = model.memetic(self.instance, population=2)
        with seeded(self.seed) as begin:
            begin(0)
            child = toolbox.mutate(toolbox.mate(*toolbox.population(n=2))[0])[0]
            plan = toolbox.decode(toolbox.improve(toolbox.repair(child)))
        if self.instance.check(plan).valid:
            self._plans.append((who, plan))

    def _solver(self, who, formulate, start=None):
        terms = {"start": start, "threads": 1}
        if self.apart:
            with SolverProcess(formulate, self.instance, self.solver, self.seed) as process:
                process.begin(SECONDS + 1, **terms)
                events = [
                    each for _ in iter(lambda: process.busy, False) for each in process.events(1)
                ]
        else:
            events, program = [], Program(formulate(self.instance), self.instance)
            terms |= {"solver": find_solver(self.solver), "seed": self.seed}
            adapter.run(
                program, adapter.Request(time.monotonic() + SECONDS, **terms), events.append
            )
        self._take(who, events)

    def _prover(self, who):
        events, terms = [], {"solver": find_solver(self.solver), "seed": self.seed, "threads": 1}
        request = adapter.Request(time.monotonic() + SECONDS, scouting=False, **terms)
        PROVERS[self.name].prove(self.instance, request, events.append)
        self._take(who, events)

    def _take(self, who, events):
        if events[-1].ending == "failed":
            raise RuntimeError(events[-1].message)
        self._plans += [(who, each.plan) for each in events if each.plan is not None]
        self._bounds += [(who, each.bound) for each in events if each.bound is not None]
        self._bounds += [(who, None)] * (events[-1].ending == "infeasible")
        self.counts[
            "proved" if events[-1].ending in ("optimal", "infeasible") else "not proved"
        ] += 1

    def _public(self, who, method):
        result = solve(
            self.instance, method, time_limit=SECONDS, seed=self.seed, solver=self.solver
        )
        if result.status == "infeasible":
            self._bounds.append((who, None))
        elif result.status != "unknown":
            self._plans.append((who, result._plan))
        if result.status == "optimal":
            self._bounds.append((who, result._exact_objective))
        if result.bound is not None:
            self._bounds.append((who, result._exact_bound))
        for warning in result.warnings:
            kind = (
                "false claim"
                if "disproves" in warning
                else "crash"
                if "failed" in warning
                else None
            )
            self.found += [(kind, f"{who}: {warning}")] * bool(kind)

    def _judge(self):
        sign, best = (-1 if self.instance.maximise else 1), self.optimum
        may_be_beaten = best == UNKNOWN or isinstance(best, Attained)
        best = best.objective if isinstance(best, Attained) else best
        for who, plan in self._plans:
            verdict = self.instance.check(plan)
            if may_be_beaten and verdict.valid:
                if best == UNKNOWN or sign * verdict.objective < sign * best:
                    best = verdict.objective
            elif not verdict.valid or best is None or sign * verdict.objective < sign * best:
                self.found.append(
                    ("invalid plan", f"{who}: {verdict.objective}; the optimum is {best}")
                )
        for who, bound in self._bounds if best not in (None, UNKNOWN) else ():
            if bound is None or sign * bound > sign * best:
                claim = "infeasible" if bound is None else f"the bound {bound}"
                self.found.append(("false claim", f"{who}: {claim}, but a plan has {best}"))
