"""What every solver gets: a minimisation with no constant, as arrays, and one run's options.

That form leaves no doubt about the sign of a solver's bound, or what the bound includes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.arrays import Reals, Wholes

Ending = Literal["optimal", "infeasible", "time", "failed"]
Flags = NDArray[np.bool_]


class LinkRows(NamedTuple):
    """`Formulation`'s links: x[column] <= free + slope * (the sum of the group's switches)."""

    column: Wholes
    group: Wholes
    free: Reals
    slope: Reals
    switches: Sequence[Wholes]
    """By group: the columns of its switches. The four fields above are by link."""


@dataclass(frozen=True)
class Matrix:
    """Minimise cost @ x, subject to row_lower <= A @ x <= row_upper and lower <= x <= upper."""

    cost: Reals
    lower: Reals
    upper: Reals
    integer: Flags
    flows: Flags
    """The five arrays above are indexed by variable. For `flows`, see `Formulation.flows`."""
    starts: Any
    """A in CSR form: row i is `starts[i]:starts[i + 1]` of `columns` and `coefficients`."""
    columns: Any
    coefficients: Reals
    row_lower: Reals
    row_upper: Reals
    links: LinkRows | None = None

    @property
    def bounded(self) -> bool:
        return bool(np.isfinite(self.lower).all() and np.isfinite(self.upper).all())

    @property
    def tolerance(self) -> float:
        """The feasibility and integrality tolerance for a solver. It shrinks as coefficients grow,
        so that a nearly integral variable cannot gain a whole unit of slack in any row."""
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
    on_solution: Callable[[Reals], None]
    on_bound: Callable[[float], None]
    """These two callbacks get each better solution and bound, as early as the solver can tell."""
    suggestion: Callable[[], Reals | None]
    """Returns a solution found elsewhere since the last call, or None."""
    proving: bool = False
    """Whether the solver should spend its time on the bound rather than on finding solutions."""
