"""`auto` with kernels that are not yet compiled: the MILP works alone until the GA can join.

The solve's clock stands still while the compiler runs. With all kernels cached, this only starts
the model's exact method once it is chosen.
"""

from collections.abc import Callable, Sequence
from typing import Any, Generic

from bridge.methods.background import Background
from bridge.methods.evolution import Evolution
from bridge.methods.search import Search
from ga.clock import thread_clock
from instances.core.rules import PlanT

MakePlan = Callable[[Any], PlanT]

COLD_SECONDS = 10.0
"""The least time that the MILP gets while kernels compile."""


class FirstRun(Generic[PlanT]):
    def __init__(
        self, search: Search[PlanT], evolution: Evolution[PlanT], background: Background[PlanT]
    ) -> None:
        self._search, self._evolution, self._background = search, evolution, background
        self._missed = False
        self._uncounted_before = thread_clock().left_out
        self.first_plans: list[MakePlan[PlanT]] = []
        """The functions that may have run their kernels as plain Python."""

    def note_miss(self) -> None:
        """A kernel was needed that is not in the cache."""
        self._missed = True

    @property
    def compiling(self) -> bool:
        return self._missed and not self._evolution.joined

    def left_uncompiled(self) -> Sequence[MakePlan[PlanT]]:
        """The first plans to make again, so that the next run finds their kernels cached too."""
        return self.first_plans if self._missed else ()

    def steer(self) -> None:
        """Start or replace the method in the background.

        While kernels compile, that is the MILP with its heuristics on, as it must find the plans
        too. A model's own exact method has kernels, so it takes over when the GA joins.
        """
        search, background = self._search, self._background
        method, seconds = background.chosen, search.time_left()
        if self.compiling:
            seconds = max(seconds, COLD_SECONDS)
            method = search.milp() if background.can_build(seconds) else method
        # The method's deadline is on the wall clock, which runs on while kernels compile.
        ran_out_early = self._missed and background.ending == "time" and seconds > 1
        replaced = not self.compiling and type(method) is not type(background.method)
        if method and (background.method is None or replaced or ran_out_early):
            background.start(method, seconds)

    def charge_the_solvers_time(self) -> None:
        """After a proof that did not wait for the compiler, the time beside the compiler was the
        solver's, and counts."""
        if self.compiling:
            clock = thread_clock()
            uncounted = clock.left_out - self._uncounted_before
            clock.advance(min(uncounted, max(0, self._search.time_left())))
