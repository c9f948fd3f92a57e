"""Uses the MILP to decide whether an instance is feasible when a heuristic finds no valid plan."""

from contextlib import suppress
from typing import Self

from bridge.methods.search import Search, SolverInfeasible
from ga.clock import polling
from ga.compiling import without_waiting
from instances.core.errors import InputError
from milp.running.process import SolverProcess


class FeasibilityCheck:
    """Runs the MILP in the background for as long as the heuristic has no valid plan.

    A plan from the MILP only proves feasibility. It is not put in the heuristic's result.
    """

    def __init__(self, search: Search) -> None:
        self._search = search
        self._solver: SolverProcess | None = None
        self.exists = False

    def __enter__(self) -> Self:
        self._outer_on_report = self._search.on_report
        self._search.on_report = lambda stage: self.poll()
        return self

    def __exit__(self, *_: object) -> None:
        self._search.on_report = self._outer_on_report
        if self._solver:
            self._solver.close()

    def poll(self, wait: float = 0.0) -> None:
        """Start the MILP if no valid plan is known, and read its events. May raise Infeasible."""
        search = self._search
        self.exists = self.exists or search.plan is not None
        if not self.exists and self._solver is None and not self._greedy_is_valid():
            self._solver = search.solver_process()
            self._solver.begin(search.time_left())
        for event in self._solver.events(wait) if self._solver and not self.exists else ():
            self.exists = self.exists or event.plan is not None
            if event.ending == "infeasible":
                raise SolverInfeasible
        if self.exists and self._solver:
            self._solver.close()

    def await_answer(self) -> None:
        """After the heuristic ends, wait until the solver decides feasibility or time runs out."""
        self.poll()
        if self._solver:
            self._search.limit_time()
        while self._solver and self._solver.busy and self._search.time_left() > -0.3:
            self.poll(wait=0.1)
            self._search.report()

    def _greedy_is_valid(self) -> bool:
        greedy, instance = self._search.model.greedy, self._search.instance
        # Replace the GA's poll handler, which would call this check again.
        with suppress(InputError), polling(self._search.time_left):
            self.exists = (
                greedy is not None and instance.check(without_waiting(greedy, instance)).valid
            )
        return self.exists
