"""The island model: extra GA populations in child processes, which pass migrants round a ring.

The main population sends migrants into the ring but takes none. So it evolves exactly as it would
alone, and islands can only improve the result.
"""

from collections.abc import Sequence

from deap.base import Toolbox

from bridge.methods.search import Search
from ga.clock import poll
from ga.individual import Chromosome
from ga.islands import IslandConfig, IslandReport, emigrants, is_epoch, run_island
from ga.judging import Judge
from ga.run import OutOfTime, Run
from milp.running.child import Child, ChildEnded, pickled

MIGRATIONS = 10
"""The number of migrations in a run that has a time limit."""
LONGEST_INTERVAL = 10.0
"""The maximum time between two migrations in seconds, however long the time limit."""
LEAST_SECONDS = 1.0
"""No island is given work with less time left than this, as sending the toolbox takes time."""


class Islands:
    """The GA's extra populations. Another thread may call `grow_to`, even before `configure`."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._processes: list[Child] = []
        self._islands: list[Child] = []
        """The processes that have been sent their configuration."""
        self._config: IslandConfig | None = None
        self._pickled = b""
        self._leaving: dict[Child, Sequence[Chromosome]] = {}
        """Each island's emigrants, held until the next migration."""
        self._interval = min(LONGEST_INTERVAL, search.time_left() / MIGRATIONS)
        self._due = self._interval

    def close(self) -> None:
        for process in self._processes:
            process.close()

    def grow_to(self, populations: int) -> None:
        """Start island processes until there are `populations` in all, counting the main one."""
        while 1 + len(self._processes) < populations:
            self._processes.append(Child(run_island))

    def configure(self, toolbox: Toolbox, judge: Judge, start: Sequence[Chromosome]) -> None:
        generations = self._search.options.generations
        self._config = IslandConfig(toolbox, judge, start, generations, self._interval)
        self._send_config()

    def _send_config(self) -> None:
        search = self._search
        for process in self._processes[len(self._islands) :]:
            if search.timed and search.time_left() < LEAST_SECONDS:
                process.close()
                continue
            self._islands.append(process)
            # A large toolbox is slow to pickle, so all islands get the same bytes.
            self._pickled = self._pickled or _without_signature(self._config)
            process.send((self._pickled, search.options.seed + len(self._islands) * 2**40))

    def collect(self, run: Run) -> None:
        """Read the islands' progress reports. In a run with a generation limit, `migrate` does."""
        self._send_config()
        if self._search.timed:
            for island in self._islands:
                while self._receive(island, run, 0.0):
                    pass

    def migrate(self, run: Run) -> None:
        """If a migration is due, send each island its neighbour's emigrants."""
        generations, islands = self._search.options.generations, self._islands
        self.collect(run)
        due = run.seconds >= self._due if generations is None else is_epoch(run, generations)
        if not (islands and due):
            return
        self._due = run.seconds + self._interval
        for island in islands if generations is not None else ():
            self._await(island, run)
        for island, neighbour in zip(islands, [islands[-1], *islands[:-1]]):
            arrivals = emigrants(run) if island is islands[0] else []
            arrivals += self._leaving.pop(neighbour, ()) if neighbour is not island else ()
            (island.post if generations is None else island.send)(arrivals)

    def _await(self, island: Child, run: Run) -> None:
        while island.alive and not self._receive(island, run, 0.05):
            if poll() or self._search.time_left() <= 0:
                raise OutOfTime

    def _receive(self, island: Child, run: Run, wait: float) -> bool:
        """Read an island's next progress report into `run`. Returns whether a report arrived."""
        try:
            report: IslandReport | None = island.receive(wait) if island.alive else None
        except ChildEnded as crash:
            self._search.warnings.append(f"an island was lost, and the others went on: {crash}")
            return False
        if report:
            run.evaluations += report.evaluations
            if report.best is not None:
                run.remember(report.best)
            if report.emigrants:
                self._leaving[island] = report.emigrants
        return report is not None


def _without_signature(config: IslandConfig | None) -> bytes:
    """Leaves out the toolbox's signature: it holds the whole instance, for checkpoints alone."""
    operators = vars(config.toolbox) if config else {}
    aside = {name: operators.pop(name) for name in {"signature"} & set(operators)}
    try:
        return pickled(config)
    finally:
        operators.update(aside)
