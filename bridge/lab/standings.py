"""Judges a race: the best bound of all its runs, each run's gap, and who won."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context
from typing import NamedTuple

from bridge import Progress

TOLERANCE = 1e-6
"""A plan that beats a bound by less than this share may be down to a solver's tolerances."""


class Run(NamedTuple):
    """One method's run, as far as it has come."""

    name: str
    method: str
    states: Sequence[Progress]
    running: bool = False
    stopped: bool = False
    refusal: str | None = None
    """Why the MILP does not take the instance. The run then has only the model's own bound."""

    @property
    def best(self) -> float | None:
        return self.states[-1].objective if self.states else None

    @property
    def bound(self) -> float | None:
        return self.states[-1].bound if self.states else None

    @property
    def found_at(self) -> float:
        """The seconds after which it first had its best objective."""
        return next(now.seconds for now in self.states if now.objective == self.best)


class Standings:
    """All runs on one instance. A bound from any of them holds for every other."""

    def __init__(self, runs: Sequence[Run], maximise: bool) -> None:
        self.maximise = maximise
        pick = max if maximise else min
        self._best = pick((run.best for run in runs if run.best is not None), default=None)
        bounds = [run.bound for run in runs if run.bound is not None]
        beaten = [bound for bound in bounds if self.disproves(bound)]
        standing = (bound for bound in bounds if bound not in beaten)
        self.bound = (min if maximise else max)(standing, default=None)
        self.warnings = [
            f"the bound {bound:,} is disproved by a checked plan, and was dropped"
            for bound in dict.fromkeys(beaten)
            if not math.isclose(bound, self._best or 0, rel_tol=TOLERANCE)
        ]

    @property
    def direction(self) -> str:
        return f"{'higher' if self.maximise else 'lower'} is better"

    def disproves(self, bound: float) -> bool:
        return self._beats(self._best, bound)

    def is_optimal(self, run: Run) -> bool:
        return run.best is not None and run.best == self.bound

    def gap(self, run: Run) -> str:
        if run.best is None or self.bound is None:
            return gap_text(None)
        return gap_text(abs(run.best - self.bound) / (max(abs(run.best), abs(self.bound)) or 1))

    def status(self, run: Run) -> str:
        plan = "optimal" if self.is_optimal(run) else "no plan" if run.best is None else "valid"
        return f"{plan}, running" if run.running else f"{plan}, stopped" if run.stopped else plan

    def verdict(self, ga: Run, milp: Run) -> tuple[str, str]:
        """Who won a finished race, and why. The better plan wins, and of equals the earlier."""
        if ga.best is None and milp.best is None:
            return "No winner.", "Neither has a valid plan."
        on_time = ga.best == milp.best
        ga_wins = ga.found_at <= milp.found_at if on_time else self._beats(ga.best, milp.best)
        winner, loser = (ga, milp) if ga_wins else (milp, ga)
        name, other = ("GA", "MILP") if ga_wins else ("MILP", "GA")
        headline = f"The {name} wins{' on time' * on_time}."
        if ga.stopped or milp.stopped:
            headline = f"Stopped, with the {name} ahead{' on time' * on_time}."
        own, others = told_apart(winner.best, loser.best)
        if on_time:
            times = f"after {winner.found_at:.3f} s, and the {other} after {loser.found_at:.3f} s"
            reason = f"Both reach {own}: the {name} {times}."
        elif loser.best is None:
            lacks = "does not take this instance" if loser.refusal else "has no valid plan"
            reason = f"It has {own}, and the {other} {lacks}."
        else:
            reason = f"It has {own}, against {others} for the {other}."
        return headline, f"{reason} {self.direction.capitalize()}. {self._proof(winner, on_time)}"

    def _proof(self, winner: Run, both: bool) -> str:
        if self.is_optimal(winner):
            plans = "Both plans meet" if both else "Its plan meets"
            return f"{plans} the bound, and so {'are' if both else 'is'} optimal."
        if self.bound is None:
            return "No bound is known."
        bound = told_apart(self.bound, winner.best)[0]
        return f"The best bound is {bound}, so the gap is {self.gap(winner)}."

    def _beats(self, one: float | None, other: float | None) -> bool:
        if one is None or other is None:
            return one is not None
        return one > other if self.maximise else one < other


def gap_text(gap: float | None) -> str:
    """A gap as a result's headline has it: rounded up to three digits, so that it stays true."""
    if not gap:
        return "not known" if gap is None else "0%"
    rounded = Context(3, ROUND_CEILING).create_decimal(f"{100 * max(gap, 1e-6):.12g}")
    return f"{float(rounded):.3g}%"


def told_apart(*values: float | None) -> list[str]:
    """The values to two decimals, or to as many more as it takes for different ones to differ."""
    numbers = {value for value in values if value is not None}
    for decimals in range(2 if min(map(abs, numbers), default=0) >= 10 else 4, 18):
        shown = {n: f"{n:,}" if isinstance(n, int) else f"{n:,.{decimals}f}" for n in numbers}
        shown = {n: s.removesuffix(f".{'0' * decimals}") for n, s in shown.items()}
        if len(set(shown.values())) == len(numbers):
            break
    return ["none" if value is None else shown[value] for value in values]
