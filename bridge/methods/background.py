"""The MILP as `auto` runs it: in a child process, on one core, told of each better plan."""

import math
from collections.abc import Iterator
from typing import Any

from bridge.methods.search import Search
from milp.adapter import SolverEvent
from milp.formulation import MOST_VARIABLES
from milp.process import Prove, SolverProcess

BUILT_IN_A_SECOND = 50_000
"""The most variables of a formulation that PuLP can build in a second."""


class BackgroundMilp:
    def __init__(self, search: Search, prove: Prove | None = None) -> None:
        self._search, self._prove = search, prove
        self._process: SolverProcess | None = None
        self._plan: Any = None
        self._plans_wanted = False
        """These two are what the solver was last told."""
        self.started = False
        self.standing_in = False
        """Whether the MILP was last started in place of the model's own exact method."""
        self.answered = False
        """Whether the solver has given a plan, a bound or an ending other than `time`."""
        self.ending: str | None = None
        """How its last run ended."""

    @property
    def has_process(self) -> bool:
        return self._process is not None

    @property
    def busy(self) -> bool:
        return self._process is not None and self._process.busy

    def start(self, seconds: float, proving: bool) -> None:
        """Solve from the incumbent, unless the formulation could not be built in the time."""
        search = self._search
        self.started, self.ending = True, None
        if search.size > min(MOST_VARIABLES, BUILT_IN_A_SECOND * max(1, seconds)):
            if self._prove:
                proving = True
            elif math.isfinite(search.size):  # a user's model is of unknown size
                return
        self.standing_in = bool(self._prove) and not proving
        if not (self._process and self._process.alive):
            self._process = search.solver_process(self._prove)
        self._process.begin(seconds, start=search.plan, threads=1, proving=proving)
        self._plan = search.plan

    def advise(self, plans_wanted: bool) -> None:
        """Pass on the incumbent, and whether the solver's own heuristics should be on."""
        news = self._search.plan is not self._plan or plans_wanted != self._plans_wanted
        if self._process and self.busy and news:
            self._plan, self._plans_wanted = self._search.plan, plans_wanted
            self._process.suggest(self._plan, plans_wanted)

    def events(self) -> Iterator[SolverEvent]:
        for event in self._process.events() if self._process else ():
            self.answered |= event.ending != "time"
            self.ending = event.ending
            yield event

    def close(self) -> None:
        if self._process:
            self._process.close()
