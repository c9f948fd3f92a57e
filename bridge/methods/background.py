"""The exact method as `auto` runs it: in a child process, on one core, told of each better plan."""

import math
from collections.abc import Iterator
from typing import Generic

from bridge.methods.search import Search
from instances.core.rules import PlanT
from milp.modelling.formulation import MOST_VARIABLES
from milp.modelling.task import ExactMethod, SolverEvent, Task
from milp.running.adapter import Milp
from milp.running.process import SolverProcess

BUILT_IN_A_SECOND = 50_000
"""The most variables of a formulation that PuLP can build in a second."""


class Background(Generic[PlanT]):
    def __init__(self, search: Search[PlanT]) -> None:
        self._search = search
        self._process: SolverProcess[PlanT] | None = None
        self._suggested: PlanT | None = None
        self.chosen: ExactMethod[PlanT] | None = None
        """The method that the model's stages ask for."""
        self.method: ExactMethod[PlanT] | None = None
        """The method that was last started."""
        self.answered = False
        """Whether it has given a plan, a bound or an ending other than `time`."""
        self.ending: str | None = None
        """How its last run ended."""

    @property
    def busy(self) -> bool:
        return self._process is not None and self._process.busy

    def can_build(self, seconds: float) -> bool:
        """Whether the MILP is known to be small enough to build in the time."""
        return self._search.size <= min(MOST_VARIABLES, BUILT_IN_A_SECOND * max(1, seconds))

    def start(self, method: ExactMethod[PlanT], seconds: float) -> None:
        """Run the method from the incumbent, in place of any that is running. A MILP that is too
        large is left out, but a user's, whose size is unknown, is always tried."""
        if (
            isinstance(method, Milp)
            and self._search.size < math.inf
            and not self.can_build(seconds)
        ):
            return
        self.close()
        self.method, self.ending, self._suggested = method, None, self._search.plan
        self._process = self._search.solver_process(method)
        self._process.begin(seconds, Task(start=self._suggested, threads=1))

    def advise(self) -> None:
        """Pass on the incumbent if it is new, unless time is up, as a long plan is slow to send."""
        plan, in_time = self._search.plan, self.busy and self._search.time_left() > 0
        if self._process and in_time and plan is not None and plan is not self._suggested:
            self._process.suggest(plan)
            self._suggested = plan

    def events(self) -> Iterator[SolverEvent[PlanT]]:
        for event in self._process.events() if self._process else ():
            self.answered |= event.ending != "time"
            self.ending = event.ending
            yield event

    def close(self) -> None:
        if self._process:
            self._process.close()
