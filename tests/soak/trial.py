"""One seed's instance, put to the solver, the model's own bound and the public methods."""

import random
import warnings
from collections import Counter

from bridge import InputError, read, solve
from bridge.methods.search import Infeasible
from bridge.models.registry import model_for, model_named
from ga.clock import polling, stopwatch
from ga.rng import seeded
from instances.allocate import rules as allocate
from instances.distribute import rules as distribute
from instances.load import rules as load
from instances.replenish import sharing
from instances.stow import rules as stow
from instances.stow.pins import changed
from milp.load.patterns import method as patterns
from milp.modelling.task import Task, deadline_in
from milp.running.adapter import Milp
from milp.running.process import SolverProcess
from milp.solvers.through_pulp import find_solver
from milp.stow import benders
from tests.exact import events_of
from tests.soak import limits, locations, own, programs, replanning, rows, scenarios
from tests.soak.extremes import EXTREMES, UNKNOWN, Attained
from tests.soak.mixes import MIXES, Mix
from tests.soak.numbers import Draw
from tests.soak.plans import RANDOM_PLAN, at_the_limits

MODELS = (*EXTREMES, "own", "program")
KINDS = ("extreme", "mixed", "mixed", "extreme", "mixed", "mixed", "middling", "limited", "limited")
"""Each model's instances take these turns. Half of `distribute`'s extreme ones are instead of
the kind "location", and a quarter of the limited ones are "replanned", except for `stow`.
Another quarter are "scenarios"."""
EXACT = {
    "load": (patterns.worthwhile, patterns.Patterns),
    "stow": (benders.worthwhile, benders.Cores),
}
"""For a model with an exact method of its own: whether it applies, and the method."""
FAULTS = ("false claim", "invalid plan", "plan cut off", "crash", "overrun")
SECONDS = 0.5
"""For each run."""
OVERRUN = 1.1 * SECONDS + 1
PUBLIC = ("auto", "milp", "ga")
"""One of these runs on one turn in `EVERY`, as each starts a process. For a location, one
always does."""
EVERY = 10
RANDOM_PLANS = 4


def _with_fair_shares(week):
    units = sharing.within_store_limits(week, sharing.fair_shares(week).units)
    return sharing.with_needs(week, units, week.columns.max_ship)


SOFTER = {
    "load": load.Shortage.of,
    "stow": stow.Shortage.of,
    "allocate": allocate.Shortage.of,
    "distribute": distribute.Shortage.of,
    "replenish": _with_fair_shares,
}
"""The problems behind the fallback plans."""


class Trial:
    """`found` has a (kind, sentence) for each fault, and `counts` what came of the runs.

    For speed the solver runs in this process, unless it is to be `apart`, as the methods have it.
    """

    def __init__(self, seed, solver="highs", timed=True, apart=False, model=None, kind=None):
        self.seed, self.solver, self.timed, self.apart = seed, solver, timed, apart
        self.name = model or MODELS[seed % len(MODELS)]
        self._turn = seed if model else seed // len(MODELS)
        self.kind, self._pair = kind, self._turn
        if kind is None:
            rounds, at = divmod(self._turn, len(KINDS))
            self.kind = KINDS[at]
            self._pair = rounds * KINDS.count(self.kind) + KINDS[:at].count(self.kind)
            if (self.name, self.kind) == ("distribute", "extreme") and self._pair % 2:
                self.kind = "location"
            if self.kind == "limited" and self.name != "stow" and self._pair % 4 == 3:
                self.kind = "replanned"
            if self.kind == "limited" and self.name in MIXES and self._pair % 4 == 1:
                self.kind = "scenarios"
        self.found, self.counts, self._bounds, self._plans = [], Counter(), [], []

    def run(self):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if self.name == "own":
                self.instance, self.optimum = own.own(Draw(self.seed))
                self._attempt("the solver", self._solver, own.formulate)
                self._judge()
            elif self.name == "program":
                self._program(model_named(self.name))
            elif self.kind == "limited":
                self._limited()
            elif self.kind == "replanned":
                self._attempt("replan", self._replanned)
            elif self.kind == "scenarios":
                self._attempt("scenarios", self._scenarios)
            else:
                self._built_in(model_named(self.name))
        return self

    def _program(self, model):
        self.tables, self.optimum = programs.program(Draw(self.seed), self.kind)
        self.instance = read(self.tables)
        turn, rest = divmod(self._turn, EVERY)
        if not rest:
            self._attempt(method := PUBLIC[turn % len(PUBLIC)], self._public, method)
        self._attempt("the model's bound", self._bound, model)
        self._attempt("the GA", self._evolve, model)
        self._attempt("the solver", self._solver, model.formulate)
        if self._plans:
            self._attempt("the solver again", self._solver, model.formulate, self._plans[0][1])
        self._judge(programs.TOLERANCE if self.instance.continuous_objective else 0)

    def _limited(self):
        rng = random.Random(self.seed)
        self.tables, plans = limits.limited(rng, self.name)
        self.instance = read(self.tables, model=self.name)
        model, ledger = model_for(self.instance), model_named(self.name).ledger
        valid = [(plan, objective) for plan, objective, breach in plans if not breach]
        self.optimum = (max if self.instance.maximise else min)((n for _, n in valid), default=None)
        base, rules = self.instance.base, self.instance.limits
        if self.name == "stow" and base.balanced:
            self.optimum = UNKNOWN if self.optimum is None else Attained(self.optimum)
        relaxed = ledger.tightened(base, rules, ledger.frame(base, rules))
        if not all(relaxed.check(plan).valid for plan, _ in valid):
            self.found.append(("plan cut off", "by what a limit was turned into"))
        for plan, objective, breach in rng.sample(plans, min(len(plans), 30)):
            verdict = self.instance.check(plan)
            if (verdict.objective, sum(v.amount for v in verdict.violations)) != (
                objective,
                breach,
            ):
                self.found.append(("invalid plan", f"the check has {verdict} for {plan}"))
        self._attempt("the model's bound", self._bound, model)
        self._attempt("the solver", self._solver, model.formulate)
        if valid:
            self._attempt("the solver again", self._solver, model.formulate, rng.choice(valid)[0])
        turn, rest = divmod(self._turn, 3)
        if not rest:
            self._attempt(method := PUBLIC[turn % len(PUBLIC)], self._public, method)
        self._judge()

    def _replanned(self, _):
        method, options = PUBLIC[self._pair // 4 % 3], {"seed": self.seed, "solver": self.solver}
        options |= {"generations": 2} if method == "ga" else {"time_limit": 20}
        for kind, sentence in replanning.faults(
            random.Random(self.seed), self.name, method, **options
        ):
            self.counts[kind] += kind not in FAULTS
            self.found += [(kind, f"{method}: {sentence}")] * (kind in FAULTS)

    def _scenarios(self, _):
        """Every other study has weak runs, whose bounds are not tight."""
        method = ("greedy", "auto")[self._pair // 4 % 2]
        options = {"method": method, "time_limit": SECONDS, "solver": self.solver}
        for kind, sentence in scenarios.faults(self.seed, self.name, **options):
            self.found += [(kind, f"{method}: {sentence}")] * (kind in FAULTS)

    def _built_in(self, model):
        if self.kind == "extreme":
            self.tables, self.optimum = EXTREMES[self.name](Draw(self.seed))
        elif self.kind == "location":
            self.tables, self.optimum = locations.location(Draw(self.seed))
        else:
            mix = Mix(self.seed, self.name, self._pair, self.kind == "middling")
            self.tables, brute_force = MIXES[self.name](mix)
            self.optimum = UNKNOWN if mix.middling else brute_force()
        self.instance = read(self.tables)
        turn, rest = (self._pair, 0) if self.kind == "location" else divmod(self._turn, EVERY)
        if not rest:
            self._attempt(method := PUBLIC[turn % len(PUBLIC)], self._public, method)
        self._parts(model)
        if self.name == "stow" and self.kind == "mixed":
            self._around_known_plans(model)
        if any(bound is None for _, bound in self._bounds) and self.instance.step:
            self.instance, self.optimum = SOFTER[self.name](self.instance), UNKNOWN
            self._bounds, self._plans = [], []
            self._parts(model)

    def _around_known_plans(self, model):
        """Tightens `stow`'s axles to a random plan, and pins boxes of a valid one. No proof may
        then deny those plans."""
        rng, known = random.Random(self.seed), (self.instance, self.optimum, self._bounds)
        plans = [plan for _, plan in self._plans if plan and self.instance.check(plan).valid]
        if self.instance.balanced and self._begin_with(*at_the_limits(self.instance, rng)):
            self._attempt("the model's bound, at the limits", self._bound, model)
            self._attempt("the other side, at the limits", self._admits, model, [self._plans[0][1]])
            self._judge()
        if plans and self._turn % 3 == 1:
            plan = rng.choice(plans)
            pins = tuple(rng.sample(list(plan), rng.randint(1, len(plan))))
            self._begin_with(changed(known[0], pins=pins), plan)
            self._bounds += [("the pins' refutation", None)] * bool(model.refutation(self.instance))
            self._attempt("the model's bound, with pins", self._bound, model)
            self._attempt("the solver, with pins", self._solver, model.formulate)
            self._attempt("the GA, with pins", self._evolve, model)
            self._judge()
        self.instance, self.optimum, self._bounds = known

    def _begin_with(self, instance, plan):
        """Turns to another instance, with one plan for it. Returns whether that plan is valid."""
        self.instance, self.optimum = instance, UNKNOWN
        self._bounds, self._plans = [], [("the known plan", plan)]
        return instance.check(plan).valid

    def _parts(self, model):
        """Runs each source of plans and bounds. No bound may beat any of the plans."""
        self._attempt("the model's bound", self._bound, model)
        if self.instance.step:  # the formulation of a ratio is only a step towards it
            self._attempt("the solver", self._solver, model.formulate)
        self._attempt("the GA", self._evolve, model)
        if self._plans and self.instance.step:
            self._attempt("the solver again", self._solver, model.formulate, self._plans[-1][1])
        if self.name in EXACT and EXACT[self.name][0](self.instance):
            self._attempt("the model's exact method", self._run, EXACT[self.name][1](self.instance))
        if self.kind != "extreme" and self.instance.step:
            self._attempt("the other side", self._other_side, model)
        self._judge()

    def _other_side(self, who, model):
        rng = random.Random(self.seed)
        drawn = [RANDOM_PLAN[self.name](self.instance, rng) for _ in range(RANDOM_PLANS)]
        valid = [plan for plan in drawn if self.instance.check(plan).valid]
        self.counts["valid random plans"] += len(valid)
        self._plans += [("chance", plan) for plan in valid]
        self._admits(who, model, valid)

    def _admits(self, _, model, plans):
        self.found += [("plan cut off", why) for why in rows.faults(model, self.instance, plans)]

    def _attempt(self, who, work, *arguments):
        clock = stopwatch()
        try:
            work(who, *arguments)
        except InputError:
            self.counts["refused"] += 1
        except Exception as error:
            self.found.append(("crash", f"{who}: {type(error).__name__}: {error}"))
        # A solver in this process cannot be killed at its deadline, as its own process is.
        if self.timed and clock() > OVERRUN and work in (self._bound, self._evolve, self._public):
            self.found.append(("overrun", f"{who} took {clock():.1f} s"))

    def _bound(self, who, model):
        try:
            if (bound := model.bound(self.instance, 0.02)) is not None:
                self._bounds.append((who, bound))
        except Infeasible:
            self._bounds.append((who, None))

    def _evolve(self, who, model):
        clock = stopwatch()
        with polling(lambda: SECONDS - clock()), seeded(self.seed) as begin:
            toolbox = model.memetic(self.instance, population=2)
            begin(0)
            child = toolbox.mutate(toolbox.mate(*toolbox.population(n=2))[0])[0]
            plan = toolbox.decode(toolbox.improve(toolbox.repair(child)))
        if self.instance.check(plan).valid:
            self._plans.append((who, plan))

    def _solver(self, who, formulate, start=None):
        self._run(who, Milp(formulate, self.instance), start)

    def _run(self, who, method, start=None):
        """A run with a start has another seed too, as a solver errs on some seeds only."""
        terms, seed = {"start": start, "threads": 1}, self.seed + (start is not None)
        if self.apart:
            with SolverProcess(method, self.solver, seed) as process:
                process.begin(SECONDS + 1, Task(**terms))
                events = [
                    each for _ in iter(lambda: process.busy, False) for each in process.events(1)
                ]
        else:
            method.prepare()
            terms |= {"solver": find_solver(self.solver), "seed": seed}
            events = events_of(method, deadline=deadline_in(SECONDS), **terms)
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

    def _judge(self, tolerance=0):
        sign, best = (-1 if self.instance.maximise else 1), self.optimum
        may_be_beaten = best == UNKNOWN or isinstance(best, Attained)
        best = best.objective if isinstance(best, Attained) else best
        slack = tolerance and best is not None and tolerance * max(1, abs(best))
        for who, plan in self._plans:
            verdict = self.instance.check(plan)
            if may_be_beaten and verdict.valid:
                if best == UNKNOWN or sign * verdict.objective < sign * best:
                    best = verdict.objective
            elif (
                not verdict.valid or best is None or sign * verdict.objective < sign * best - slack
            ):
                self.found.append(
                    ("invalid plan", f"{who}: {verdict.objective}; the optimum is {best}")
                )
        for who, bound in self._bounds if best not in (None, UNKNOWN) else ():
            if bound is None or sign * bound > sign * best + slack:
                claim = "infeasible" if bound is None else f"the bound {bound}"
                self.found.append(("false claim", f"{who}: {claim}, but a plan has {best}"))
