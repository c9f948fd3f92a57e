"""What every solver gets: a minimum with no constant, as arrays, and the terms of one run.

That form leaves no doubt about the sign of a solver's bound, or what the bound includes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from instances.arrays import Reals

Ending = Literal["optimal", "infeasible", "time", "failed"]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Matrix:
    cost: Reals
    lower: Reals
    upper: Reals
    integer: Flags
    flows: Flags
    """These five are by variable."""
    starts: Any
    """By row, its first entry in `columns` and `coefficients`; and one more for the end."""
    columns: Any
    coefficients: Reals
    row_lower: Reals
    row_upper: Reals

    @property
    def bounded(self) -> bool:
        return bool(np.isfinite(self.lower).all() and np.isfinite(self.upper).all())

    @property
    def tolerance(self) -> float:
        """For a solver's rows and whole numbers. A variable that is this far from whole must not
        free a whole unit of any row."""
        return float(np.clip(0.1 / np.abs(self.coefficients).max(initial=1), 1e-9, 1e-6))


@dataclass(frozen=True)
class Task:
    """One run of a solver on a matrix."""

    deadline: float
    """On the clock of `time.monotonic`."""
    start: Reals | None
    seed: int
    threads: int
    """0 leaves it to the solver."""
    found: Callable[[Reals], None]
    proved: Callable[[float], None]
    """A solver calls these two with each better solution and bound, as early as it can."""
    suggestion: Callable[[], Reals | None]
    """A solution found elsewhere meanwhile, if there is a new one."""
    proving: bool = False
