"""The GA and the MILP at work together, each on its own core."""

import math
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import KW_ONLY, dataclass
from typing import Any

from bridge.evolution import Evolution, MakeToolbox, Proved
from bridge.model import Options
from bridge.reading import collector_paused
from bridge.search import Search
from ga.clock import polling
from ga.rng import seeded
from instances.errors import InputError
from milp import sprint
from milp.adapter import SolverEvent
from milp.formulation import MOST_VARIABLES
from milp.process import SolverProcess
from milp.solvers import HIGHS

SILENCE = 2.0
"""Seconds after which a solver that has said nothing is worth a warning."""
HAIR = 1e-6
"""A gap that is only the easing of a solver's bound."""
BUILT_IN_A_SECOND = 50_000
"""Variables of a formulation, at the very most."""
MOST_ISLANDS = 4
"""Unless the user asks for more. Each takes about 200 MB."""
ISLAND_SECONDS = 3.0
"""An island takes over a second to start, so with less time left none does."""


@dataclass(frozen=True)
class Hybrid:
    """The whole MILP runs throughout, for the bound. It hears of each better plan from the GA.

    With a generation count the plan must not depend on timing, so the MILP gives only its bound.
    """

    make_toolbox: MakeToolbox
    _: KW_ONLY
    any_plan: Callable[[Any], Any] | None = None
    """Gives a valid plan at once, which the greedy one may not be."""
    opening: Callable[[Any], Any] | None = None
    """Gives a good plan soon, where the GA is slow to start."""
    pricing: float = 0.1
    """The share of the time that the model's bound may take: more where its prices guide the GA."""
    proving: bool = True
    """Whether the GA is good enough for the MILP to leave the plans to it."""

    def __call__(self, search: Search, options: Options) -> None:
        evolution = Evolution(search, self.make_toolbox, options)
        try:
            with ExitStack() as processes:
                _Team(self, search, evolution, processes).work()
        except Proved:
            search.stopped_by = "proof" if search.proved else "solver"
        if evolution.stored and not search.history:
            search.warnings.append(
                "it ended before the GA had a generation to keep in a checkpoint"
            )


class _Team:
    def __init__(
        self, style: Hybrid, search: Search, evolution: Evolution, processes: ExitStack
    ) -> None:
        self._style = style
        self._search, self._evolution, self._processes = search, evolution, processes
        self._timed = search.options.generations is None
        self._milp: SolverProcess | None = None
        self._heard = self._ran_out = False
        self._known: Any = None
        """The best plan that the MILP has."""
        self._islands = 1
        self._patience = math.inf
        """Until when to go on, once the solver has done all that it can."""

    def work(self) -> None:
        search, evolution = self._search, self._evolution
        if self._timed and search.plan is None:
            self._offer(self._style.any_plan)
            self._offer(search.model.greedy)
        self._processes.enter_context(evolution.islands)
        self._add_islands(evolution.workers or 1)
        small = search.model.size(search.instance) <= sprint.MOST_VARIABLES
        # With no plan yet, the bound may know why none exists, which a solver would not say.
        bound_first = small or search.plan is None
        if bound_first:
            self._relax()
        if small:
            self._open()  # it takes milliseconds here, and as a start it halves the time to a proof
        self._start_milp()
        if not small:
            self._open()
        elif search.options.solver == HIGHS:
            self._sprint()
        if not bound_first:
            self._relax()
        if search.plan is not None and search.time_left() <= 0:
            search.stopped_by = "time"
            return
        evolution.run(self._look)
        self._conclude()

    def _offer(self, make_plan: Callable[[Any], Any] | None) -> None:
        if make_plan:
            with (
                suppress(InputError),
                collector_paused(),
                polling(lambda: None, self._search.time_left),
                seeded(self._search.options.seed) as begin,
            ):
                begin(-2)
                self._search.offer(make_plan(self._search.instance))
        self._look()

    def _open(self) -> None:
        if self._timed and self._search.time_left() > 0:
            self._offer(self._style.opening)

    def _relax(self) -> None:
        search = self._search
        with polling(self._look):
            bound = search.model.bound(search.instance, self._style.pricing * search.time_left())
        search.add_bound(bound, "the relaxation")
        self._look()

    def _start_milp(self) -> None:
        search = self._search
        size = search.model.size(search.instance)
        if math.isfinite(size) and size > min(
            MOST_VARIABLES, BUILT_IN_A_SECOND * max(1, search.time_left())
        ):
            self._heard = True  # it could not be built in time, and merely to send it takes long
            return
        self._milp = self._milp or self._processes.enter_context(search.solver_process())
        self._milp.begin(
            search.time_left(), start=search.plan, threads=1, proving=self._style.proving
        )
        self._known, self._ran_out = search.plan, False

    def _sprint(self) -> None:
        """While the MILP's process starts, a small instance may already be solved here.

        The seed is another than the process's, so that a search that drags is not made twice.
        """
        search = self._search
        formulate, seconds = search.model.formulate, search.time_left() / 2
        for event in sprint.sprint(
            formulate, search.instance, seconds, search.plan, search.options.seed + 1
        ):
            self._hear(event)
        self._look()

    def _look(self) -> None:
        """Swap news with the MILP, and keep the cores busy."""
        search, milp = self._search, self._milp
        if milp and self._ran_out and milp.alive and search.time_left() > 1:
            self._start_milp()  # its time ran on while the GA's kernels were compiled
        elif milp and milp.busy and search.plan is not self._known:
            self._suggest(milp)
        for event in milp.events() if milp else ():
            self._heard |= event.ending != "time"
            self._ran_out |= event.ending == "time"
            if event.ending == "eased" and self._timed:
                self._patience = 2 * search.options.clock() + 0.5
            self._hear(event)
        search.report()
        if search.proved or (search.options.clock() > self._patience and self._all_but_proved()):
            raise Proved
        if milp and self._timed and self._evolution.workers is None and not self._evolution.stored:
            worthwhile = search.options.clock() > 0.5 and search.time_left() > ISLAND_SECONDS
            self._add_islands(min(MOST_ISLANDS, search.options.cores - milp.busy) * worthwhile)

    def _all_but_proved(self) -> bool:
        objective, bound = self._search.objective, self._search.bound
        if objective is None or bound is None:
            return False
        return math.isclose(objective, bound, rel_tol=HAIR)

    def _suggest(self, milp: SolverProcess) -> None:
        self._known = self._search.plan
        milp.suggest(self._known)

    def _hear(self, event: SolverEvent) -> None:
        if not self._timed:
            event = SolverEvent(None, event.bound, event.ending, event.message)
        self._search.on_solver_event(event)

    def _add_islands(self, wanted: int) -> None:
        self._evolution.islands.add(wanted - self._islands)
        self._islands = max(wanted, self._islands)

    def _conclude(self) -> None:
        """Take the MILP's last word, and say so if it never had one."""
        search = self._search
        if search.stopped_by == "time" and self._timed:
            self._look()
            if not self._heard and search.options.clock() > SILENCE:
                search.warnings.append(
                    "the solver gave no answer in time, so this is the GA's plan"
                )
