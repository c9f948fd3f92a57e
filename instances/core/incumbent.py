"""The best valid plan so far. Every search keeps its plans in one of these."""

import operator
from typing import Generic

from instances.core.numbers import Exact
from instances.core.rules import PlanT, Problem


class Incumbent(Generic[PlanT]):
    """The best valid plan and its objective. Both are None until a valid plan is offered."""

    def __init__(self, instance: Problem[PlanT]) -> None:
        self._instance = instance
        self.plan: PlanT | None = None
        self.objective: Exact | None = None

    def beats(self, objective: Exact | float, other: Exact | float) -> bool:
        return objective > other if self._instance.maximise else objective < other

    def attains(self, bound: Exact | None) -> bool:
        """Whether the best plan is as good as `bound`. An instance with continuous variables has a
        method `reaches`, which allows for its tolerance."""
        if self.objective is None or bound is None:
            return False
        return bool(getattr(self._instance, "reaches", operator.eq)(self.objective, bound))

    def improved_by(self, objective: Exact) -> bool:
        return self.objective is None or self.beats(objective, self.objective)

    def offer(self, plan: PlanT | None, *, even_if_equal: bool = False) -> bool:
        """Check a plan, and keep it if it is valid and better. Returns whether it was kept."""
        if plan is None or not (verdict := self._instance.check(plan)).valid:
            return False
        equal = verdict.objective == self.objective
        if kept := self.improved_by(verdict.objective) or (equal and even_if_equal):
            self.plan, self.objective = plan, verdict.objective
        return kept
