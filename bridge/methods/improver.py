"""The search of neighbourhoods as `auto` runs it: in the GA's thread, built when first needed."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from bridge.methods.background import BUILT_IN_A_SECOND
from bridge.methods.search import Search
from instances.errors import InputError
from milp.neighbourhoods import Neighbourhoods
from milp.program import Program
from milp.solvers import HIGHS

BUILDING_SHARE = 0.15
"""The most of the time left that building the formulation may take, as nothing can interrupt it."""
MOST_VARIABLES = 100_000


class Improver:
    def __init__(self, search: Search, stopped: Callable[[], bool]) -> None:
        self._search, self._stopped = search, stopped
        self._neighbourhoods: Neighbourhoods | None = None
        self._failed = search.options.solver != HIGHS

    @property
    def usable(self) -> bool:
        if self._failed or self._neighbourhoods:
            return not self._failed
        search = self._search
        affordable = BUILT_IN_A_SECOND * BUILDING_SHARE * search.time_left()
        return search.size <= min(MOST_VARIABLES, affordable)

    def step(self, seconds: float) -> Any:
        """A plan that may be better than the incumbent, or None. The first call only builds."""
        search = self._search
        if self._neighbourhoods:
            with suppress(RuntimeError):  # if HiGHS fails, the MILP's process will report it
                return self._neighbourhoods.step(search.plan, seconds)
        else:
            with suppress(InputError):
                program = Program(search.formulate(search.instance), search.instance)
                self._neighbourhoods = Neighbourhoods(program, search.options.seed, self._stopped)
            if self._neighbourhoods and self._neighbourhoods.usable:
                return None
        self._failed = True
        return None
