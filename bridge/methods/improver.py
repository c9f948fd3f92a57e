"""Shares the GA's core with a large neighbourhood search.

A model's own GA keeps the core until it stalls. The general GA of `program` knows less about its
problem, and takes turns with the neighbourhoods from the start.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property
from typing import Generic

from bridge.methods.background import BUILT_IN_A_SECOND
from bridge.methods.events import Emit, PlanFound
from bridge.methods.search import Search
from instances.core.errors import InputError
from instances.core.numbers import Exact
from instances.core.rules import PlanT
from milp.modelling.task import HIGHS
from milp.running.neighbourhoods import Neighbourhoods

GENERATIONS = 8
STALLED = 0.03
"""The GA has stalled if it closes at most this share of the gap in two periods (and at least
GENERATIONS generations). A *period* is a tenth of the time limit, within the limits below."""
SHORTEST_PERIOD, LONGEST_PERIOD = 1.0, 10.0
NEIGHBOURHOODS = 4
"""Each neighbourhood's MILP has a time limit of one period divided by this number."""
BUILDING_SHARE = 0.15
"""Building the MILP cannot be interrupted, so it may take at most this share of the time left."""
MOST_VARIABLES = 100_000


class Improver(Generic[PlanT]):
    """Runs in the GA's thread. A neighbourhood's search ends early once `stopped()` is true.
    `elite` gives the GA's best plans, for the neighbourhoods' pool."""

    def __init__(
        self,
        search: Search[PlanT],
        emit: Emit[PlanT],
        stopped: Callable[[], bool],
        elite: Callable[[], Iterable[PlanT]] = tuple,
    ) -> None:
        self._search, self._emit, self._stopped, self._elite = search, emit, stopped, elite
        self._period: float = min(
            LONGEST_PERIOD, max(SHORTEST_PERIOD, search.options.time_limit / 10)
        )
        self._share = 0.5
        """The GA's share of the time, when the two take turns."""
        self._watch_from_now()

    def _watch_from_now(self) -> None:
        self._since: float = self._search.options.clock()
        self._objective: Exact | None = self._search.objective
        self._generations = 0

    def after_generation(self) -> None:
        search = self._search
        self._generations += 1
        if (
            self._generations < GENERATIONS
            or search.options.clock() < self._since + 2 * self._period
        ):
            return
        if self._has_stalled():
            while self._improves_within(self._period):
                pass
        self._watch_from_now()

    def _has_stalled(self) -> bool:
        before, now, bound = self._objective, self._search.objective, self._search.bound
        if before is None or now is None:
            return False
        return abs(float(now - before)) <= STALLED * abs(float(now - (bound or 0)))

    def take_turns(self) -> None:
        """Call after each child. A period is split in favour of the side that gained alone."""
        search = self._search
        if search.options.clock() >= self._since + self._share * self._period:
            # A GA with no valid plan cannot be the cause of a gain, which was then the solver's.
            ga_gained = search.objective != self._objective and bool(list(self._elite()))
            gained = self._improves_within((1 - self._share) * self._period)
            self._share = min(0.8, max(0.2, self._share + 0.15 * (ga_gained - gained)))
            self._watch_from_now()

    def _improves_within(self, duration: float) -> bool:
        search, seconds = self._search, self._period / NEIGHBOURHOODS
        if search.time_left() < 3 * seconds or self._neighbourhoods is None:
            return False
        for each in self._elite():
            self._neighbourhoods.remember(each)
        before, end = search.objective, search.options.clock() + duration
        # HiGHS may overrun its time limit, so leave the end of the run to the GA.
        while search.options.clock() < end and search.time_left() > 3 * seconds:
            plan = None
            with suppress(RuntimeError):  # if HiGHS fails, the MILP's process will report it
                plan = self._neighbourhoods.step(search.plan, seconds)
            self._emit(PlanFound(plan))
        return search.objective != before

    @cached_property
    def _neighbourhoods(self) -> Neighbourhoods[PlanT] | None:
        search = self._search
        affordable = BUILT_IN_A_SECOND * BUILDING_SHARE * search.time_left()
        if search.options.solver == HIGHS and search.size <= min(MOST_VARIABLES, affordable):
            with suppress(InputError):
                built = Neighbourhoods(search.milp().program, search.options.seed, self._stopped)
                return built if built.usable else None
        return None
