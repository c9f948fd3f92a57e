"""Whether any valid plan exists, which a heuristic that finds none cannot tell."""

from contextlib import suppress
from typing import Self

from bridge.model import Infeasible
from bridge.search import Search
from instances.errors import InputError
from milp.process import SolverProcess


class FeasibilityCheck:
    """Asks the MILP, in the background, for as long as the heuristic has no valid plan.

    A plan that turns up is only a witness. The result stays the heuristic's own.
    """

    def __init__(self, search: Search) -> None:
        self._search = search
        self._solver: SolverProcess | None = None
        self.exists = False

    def __enter__(self) -> Self:
        self._outer_watch, self._search.watch = self._search.watch, self.look
        return self

    def __exit__(self, *_: object) -> None:
        self._search.watch = self._outer_watch
        if self._solver:
            self._solver.close()

    def look(self, wait: float = 0.0) -> None:
        """Raises Infeasible once that is proved."""
        search = self._search
        self.exists = self.exists or search.plan is not None
        if not self.exists and self._solver is None and not self._greedy_is_valid():
            self._solver = search.solver_process()
            self._solver.begin(search.time_left())
        for event in self._solver.events(wait) if self._solver and not self.exists else ():
            self.exists = self.exists or event.plan is not None
            if event.ending == "infeasible":
                raise Infeasible("The solver proved that no plan keeps every rule.")
        if self.exists and self._solver:
            self._solver.close()

    def settle(self) -> None:
        """The heuristic is done: wait for the answer, while there is time."""
        self.look()
        if self._solver:
            self._search.limit_time()
        while self._solver and self._solver.busy and self._search.time_left() > -0.3:
            self.look(wait=0.1)
            self._search.report()

    def _greedy_is_valid(self) -> bool:
        greedy, instance = self._search.model.greedy, self._search.instance
        with suppress(InputError):
            self.exists = greedy is not None and instance.check(greedy(instance)).valid
        return self.exists
