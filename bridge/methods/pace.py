"""Which steps of `auto` there is time for, judging by how long its first plans took."""

from bridge.methods.search import OVERTIME, Search
from bridge.methods.workload import SECONDS_OVER

FIRST_PLAN_SECONDS = 0.4
"""The least time that a first plan gets, however short the limit."""


class Pace:
    def __init__(self, search: Search) -> None:
        self._search, self._seconds = search, 0.0

    def note_first_plan(self, seconds: float) -> None:
        self._seconds = max(self._seconds, seconds)

    @property
    def slow(self) -> bool:
        return self._seconds > FIRST_PLAN_SECONDS

    def allows_step(self, seconds: float = 0.0) -> bool:
        """Whether a step of at least these seconds would end in time, or is needed for a plan."""
        search = self._search
        if search.plan is None or search.options.generations is not None:
            return True
        return search.time_left() + OVERTIME > max(seconds, self._seconds)

    def allows_bound(self) -> bool:
        """Only where first plans are slow is the bound ever left out."""
        in_time = self._search.overtime_left() + SECONDS_OVER / 2 > self._seconds / 4
        return self._search.plan is None or not self.slow or in_time

    def allows_ga(self, first_individual: float) -> bool:
        """With no plan yet it may start late, unless that would be much too late."""
        if self._search.time_left() > 0:
            return self.allows_step(first_individual)
        return self._search.plan is None and self._seconds < 2 * FIRST_PLAN_SECONDS
