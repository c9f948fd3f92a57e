"""How `auto` runs while Numba compiles its kernels: the MILP works alone until the GA is ready.

The solve's clock is paused during compilation. If all kernels are cached, this module only starts
the exact method that the model chose.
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
"""The minimum time limit for the MILP while kernels compile."""


class FirstRun(Generic[PlanT]):
    def __init__(
        self, search: Search[PlanT], evolution: Evolution[PlanT], background: Background[PlanT]
    ) -> None:
        self._search, self._evolution, self._background = search, evolution, background
        self._missed = False
        self._uncounted_before = thread_clock().left_out
        self.first_plans: list[MakePlan[PlanT]] = []
        """The construction heuristics that have been run. Some may have run uncompiled."""

    def note_miss(self) -> None:
        """Record that a kernel was missing from Numba's cache, and so must be compiled."""
        self._missed = True

    @property
    def compiling(self) -> bool:
        return self._missed and not self._evolution.joined

    def left_uncompiled(self) -> Sequence[MakePlan[PlanT]]:
        """The construction heuristics to run again, so that their kernels get compiled too."""
        return self.first_plans if self._missed else ()

    def steer(self) -> None:
        """Start or replace the exact method that runs in the background.

        While kernels compile, the MILP runs with its primal heuristics on, as the GA cannot yet
        find plans. The model's own exact method needs kernels, so it takes over once the GA runs.
        """
        search, background = self._search, self._background
        method, seconds = background.chosen, search.time_left()
        if self.compiling:
            seconds = max(seconds, COLD_SECONDS)
            method = search.milp() if background.can_build(seconds) else method
        # Restart a method that timed out because its clock, unlike ours, ran during compilation.
        ran_out_early = self._missed and background.ending == "time" and seconds > 1
        replaced = not self.compiling and type(method) is not type(background.method)
        if method and (background.method is None or replaced or ran_out_early):
            background.start(method, seconds)

    def charge_the_solvers_time(self) -> None:
        """If the solver proved optimality while kernels were still compiling, add the paused time
        back to the clock, since the solver was working during it."""
        if self.compiling:
            clock = thread_clock()
            uncounted = clock.left_out - self._uncounted_before
            clock.advance(min(uncounted, max(0, self._search.time_left())))
