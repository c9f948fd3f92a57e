"""Stop rules. They hold no state, so one serves many runs. `a | b` is either, `a & b` both."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from ga.run import Run


class Stop(ABC):
    """A rule of your own needs a `name` and `progress`."""

    name: ClassVar[str] = "rule"

    @abstractmethod
    def progress(self, run: Run) -> float:
        """How near the run is to its end, from 0. It stops at 1."""

    def reason(self, run: Run) -> str:
        """The name of the rule that has ended the run."""
        return self.name

    @property
    def deadline(self) -> float:
        """The second at which the run stops whatever else, even within a generation."""
        return math.inf

    def __or__(self, other: "Stop") -> "Stop":
        return _Either(self, other)

    def __and__(self, other: "Stop") -> "Stop":
        return _Both(self, other)


@dataclass(frozen=True)
class TimeLimit(Stop):
    """After so many seconds, compiling aside. A resumed run has them afresh."""

    seconds: float
    name: ClassVar[str] = "time"

    def progress(self, run: Run) -> float:
        return _share(run.seconds, self.seconds)

    @property
    def deadline(self) -> float:
        return self.seconds


@dataclass(frozen=True)
class Generations(Stop):
    """After so many generations in all, those before a checkpoint included."""

    count: int
    name: ClassVar[str] = "generations"

    def progress(self, run: Run) -> float:
        return _share(run.generation, self.count)


@dataclass(frozen=True)
class Stall(Stop):
    """After so many generations without a better valid plan."""

    generations: int
    name: ClassVar[str] = "stall"

    def progress(self, run: Run) -> float:
        return _share(run.generation - run.improved_at, self.generations)


@dataclass(frozen=True)
class Target(Stop):
    """Once a valid plan's objective is this good."""

    objective: float
    name: ClassVar[str] = "target"

    def progress(self, run: Run) -> float:
        return float(run.best is not None and not run.beats(self.objective, run.best.objective))


@dataclass(frozen=True)
class _Either(Stop):
    first: Stop
    second: Stop

    def progress(self, run: Run) -> float:
        return max(self.first.progress(run), self.second.progress(run))

    def reason(self, run: Run) -> str:
        return max(self.first, self.second, key=lambda rule: rule.progress(run)).reason(run)

    @property
    def deadline(self) -> float:
        return min(self.first.deadline, self.second.deadline)


@dataclass(frozen=True)
class _Both(Stop):
    first: Stop
    second: Stop

    def progress(self, run: Run) -> float:
        return min(self.first.progress(run), self.second.progress(run))

    def reason(self, run: Run) -> str:
        return f"{self.first.reason(run)} and {self.second.reason(run)}"

    @property
    def deadline(self) -> float:
        return max(self.first.deadline, self.second.deadline)


def _share(done: float, whole: float) -> float:
    return 1.0 if done >= whole else done / whole
