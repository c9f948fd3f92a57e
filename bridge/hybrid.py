"""The GA and the MILP at work together, each on its own core."""

from contextlib import ExitStack, suppress
from typing import Any

from bridge.methods import MakeToolbox, run_engine
from bridge.model import Options
from bridge.search import Search
from ga import Run
from instances.errors import InputError
from milp.adapter import News
from milp.process import SolverProcess

SILENCE = 2.0
"""Seconds after which a solver that has said nothing is worth a warning."""
ELITE = 8
"""How many of the fittest individuals a small MILP recombines."""
IDLE_GENERATIONS = 20
"""How long the GA must have gained nothing for that."""
RECOMBINING_SHARE = 0.1
"""Of the time gone, the most that the GA spends waiting for those."""


def run_hybrid(search: Search, make_toolbox: MakeToolbox, options: Options) -> None:
    """The whole MILP runs throughout, for the bound. It hears of each better plan from the
    GA, and its own better plans join the population.

    With a generation count the plan must not depend on timing, so the MILP gives only its bound.
    """
    if search.terms.generations is None and search.plan is None and search.model.greedy:
        with suppress(InputError):
            search.offer(search.model.greedy(search.instance))
    if search.proved:
        search.stopped_by = "proof"
        return
    if search.plan is not None and search.time_left() <= 0:
        search.stopped_by = "time"
        return
    with ExitStack() as processes:
        team = _Team(search, processes)
        run_engine(search, make_toolbox, options, team.confer)
        team.conclude()


class _Team:
    def __init__(self, search: Search, processes: ExitStack) -> None:
        self._search, self._processes = search, processes
        self._whole = processes.enter_context(search.solver_process())
        self._small: SolverProcess | None = None
        self._heard = self._ran_out = False
        self._known: Any = None
        """The best plan that the whole MILP has."""
        self._recombining = 0.0
        self._recombined_at = 0
        self._begin()

    def _begin(self) -> None:
        search, threads = self._search, max(1, self._search.terms.cores - 1)
        self._whole.begin(search.time_left(), start=search.plan, threads=threads)
        self._known, self._ran_out = search.plan, False

    def confer(self, run: Run) -> bool:
        """Between two generations: swap news. Returns whether there is a proof."""
        search = self._search
        if self._ran_out and self._whole.alive and search.time_left() > 1:
            self._begin()  # its time ran on while the GA's kernels were compiled
        elif search.plan is not self._known and self._whole.busy:
            self._whole.suggest(search.plan)
        self._known = search.plan
        self._listen(self._whole, run, 0.0)
        if not search.proved and self._time_to_recombine(run):
            self._recombine(run)
        return search.proved

    def conclude(self) -> None:
        """Take the MILP's last word, and say so if it never had one."""
        search = self._search
        if search.stopped_by != "time" or search.terms.generations is not None:
            return
        for news in self._whole.news():
            self._heard |= news.ending != "time"
            search.hear(news)
        if not self._heard and search.terms.clock() > SILENCE:
            search.warnings.append("the solver gave no answer in time, so this is the GA's plan")

    def _listen(self, solver: SolverProcess, run: Run, wait: float) -> None:
        search = self._search
        for news in solver.news(wait):
            self._heard |= solver is self._whole and news.ending != "time"
            self._ran_out |= solver is self._whole and news.ending == "time"
            if search.terms.generations is not None:
                news = News(None, news.bound, news.ending, news.message)
            if search.hear(news):
                newcomer = run.assess(run.toolbox.encode(search.plan))
                run.population = [*run.population[:-1], newcomer]

    def _time_to_recombine(self, run: Run) -> bool:
        search = self._search
        if search.terms.generations is not None or search.plan is None or not self._whole.alive:
            return False
        idle = run.generation - max(run.improved_at, self._recombined_at)
        allowance = RECOMBINING_SHARE * search.terms.clock() - self._recombining
        if allowance > 0.1 and self._small is None:
            self._small = self._processes.enter_context(search.solver_process())
        return (
            allowance > 0.2
            and idle >= IDLE_GENERATIONS
            and self._small is not None
            and self._small.alive
        )

    def _recombine(self, run: Run) -> None:
        """Solve the MILP in which each variable stays within what the best plans give it."""
        search, small = self._search, self._small
        assert small
        began = search.terms.clock()
        fittest = sorted(run.population, key=lambda one: one.fitness.wvalues, reverse=True)
        plans = [search.plan, *map(run.toolbox.decode, fittest[:ELITE])]
        seconds = min(search.time_left(), RECOMBINING_SHARE * began - self._recombining)
        small.begin(seconds, start=search.plan, around=plans, threads=1)
        while small.busy and not search.proved:
            self._listen(small, run, 0.02)
            self._listen(self._whole, run, 0.0)
        self._recombining += search.terms.clock() - began
        self._recombined_at = run.generation
