"""The islands of one solve. They form a ring, which the calling process's population feeds.

That population takes no migrants, so it evolves just as it would alone, and islands only add to it.
"""

from collections.abc import Sequence
from typing import Any, Self

import cloudpickle

from bridge.search import Search
from ga.islands import IslandConfig, IslandReport, emigrants, is_epoch, live
from ga.run import OutOfTime, Run
from milp.child import Child, ChildEnded

MIGRATIONS = 10
"""Within a time limit."""
LONGEST_INTERVAL = 10.0
LEAST_SECONDS = 1.0


class Islands:
    """Each island has a process, which can start while the toolbox is still being made."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._islands: list[Child] = []
        self._config: IslandConfig | None = None
        self._leaving: dict[Child, Sequence[Any]] = {}
        self._interval = min(LONGEST_INTERVAL, search.time_left() / MIGRATIONS)
        self._due = self._interval
        self._founded = 0
        self._packed = b""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for island in self._islands:
            island.close()

    def add(self, count: int) -> None:
        for _ in range(count):
            self._islands.append(Child(live))
        self._send_charters()

    def populate(self, toolbox: Any, start: Sequence[Any]) -> None:
        self._config = IslandConfig(
            toolbox, start, self._search.options.generations, self._interval
        )
        self._send_charters()

    def _send_charters(self) -> None:
        """A large toolbox is slow to pack, so that is done once, and only with time to use it."""
        search = self._search
        if self._config is None or self._founded == len(self._islands):
            return
        if search.options.generations is None and search.time_left() < LEAST_SECONDS:
            while len(self._islands) > self._founded:
                self._islands.pop().close()
        for island in self._islands[self._founded :]:
            self._founded += 1
            self._packed = self._packed or cloudpickle.dumps(self._config)
            island.send((self._packed, search.options.seed + self._founded * 2**40))

    def collect(self, run: Run) -> None:
        """At any moment of a timed run: take the islands' best, and hold their emigrants."""
        if self._search.options.generations is None:
            for island in self._islands:
                while self._letter(island, run, 0.0):
                    pass

    def migrate(self, run: Run) -> None:
        """Between two generations: pass the emigrants on, if it is time."""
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
        while island.alive and not self._letter(island, run, 0.05):
            if self._search.time_left() <= 0:
                raise OutOfTime

    def _letter(self, island: Child, run: Run, wait: float) -> bool:
        """Take in an island's next letter. Returns whether there was one."""
        try:
            letter: IslandReport | None = island.receive(wait) if island.alive else None
        except ChildEnded as crash:
            self._search.warnings.append(f"an island was lost, and the others went on: {crash}")
            return False
        if letter:
            run.evaluations += letter.evaluations
            if letter.best is not None:
                run.remember(letter.best)
            if letter.emigrants:
                self._leaving[island] = letter.emigrants
        return letter is not None
