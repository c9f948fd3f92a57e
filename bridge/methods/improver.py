"""When the GA stalls, runs a large neighbourhood search for as long as that improves the plan."""

from collections.abc import Callable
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
    """Runs in the GA's thread. A neighbourhood's search ends early once `stopped()` is true."""

    def __init__(self, search: Search[PlanT], emit: Emit[PlanT], stopped: Callable[[], bool]):
        self._search, self._emit, self._stopped = search, emit, stopped
        self._period: float = min(
            LONGEST_PERIOD, max(SHORTEST_PERIOD, search.options.time_limit / 10)
        )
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
            while self._improves_within_a_period():
                pass
        self._watch_from_now()

    def _has_stalled(self) -> bool:
        before, now, bound = self._objective, self._search.objective, self._search.bound
        if before is None or now is None:
            return False
        return abs(float(now - before)) <= STALLED * abs(float(now - (bound or 0)))

    def _improves_within_a_period(self) -> bool:
        search, seconds = self._search, self._period / NEIGHBOURHOODS
        before, end = search.objective, search.options.clock() + self._period
        # HiGHS may overrun its time limit, so leave the end of the run to the GA.
        while search.options.clock() < end and search.time_left() > 3 * seconds:
            if self._neighbourhoods is None:
                break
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
