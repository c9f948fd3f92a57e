"""Small MILPs that search between the fittest individuals. They give plans, and never bounds."""

from collections.abc import Iterator
from contextlib import ExitStack

from bridge.search import Search
from ga import Run
from milp.adapter import News
from milp.process import SolverProcess

ELITE = 8
IDLE_GENERATIONS = 2
"""How long the GA must have gained nothing."""
SHARE = 0.2
"""Of the time gone, the most that the GA spends waiting for these."""
LEAST_SECONDS = 0.4


class Recombiner:
    def __init__(self, search: Search, processes: ExitStack) -> None:
        self._search, self._processes = search, processes
        self._solver: SolverProcess | None = None
        self._spent, self._last = 0.0, 0

    def news(self, run: Run) -> Iterator[News]:
        """If it is time to, solve the MILP in which each variable stays within what the best
        plans give it. Empty news comes while it runs."""
        search, began = self._search, self._search.terms.clock()
        seconds = min(search.time_left(), SHARE * began - self._spent)
        if search.plan is None or seconds < LEAST_SECONDS / 2:
            return
        if self._solver is None:
            self._solver = self._processes.enter_context(search.solver_process())
        idle = run.generation - max(run.improved_at, self._last)
        if seconds < LEAST_SECONDS or idle < IDLE_GENERATIONS or not self._solver.alive:
            return
        fittest = sorted(run.population, key=lambda one: one.fitness.wvalues, reverse=True)
        plans = [search.plan, *map(run.toolbox.decode, fittest[:ELITE])]
        self._solver.begin(seconds, start=search.plan, around=plans, threads=1)
        while self._solver.busy:
            yield from self._solver.news(0.02)
            yield News()
        self._spent += search.terms.clock() - began
        self._last = run.generation
