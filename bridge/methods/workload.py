"""The work that no search can cut short, and the refusal of a time limit that is too short."""

import math
from typing import NamedTuple

from instances.core.errors import InputError

SHARE_OVER, SECONDS_OVER = 0.1, 1.0
"""A solve ends within its time limit, plus this share of it, plus these seconds."""
NEVER_REFUSED = 3.0
"""An instance that can be planned in this time is never refused, even under a shorter limit, as a
plan that is a second or two late is better than none."""


class Workload(NamedTuple):
    """An estimate for a small input that expands to large arrays, or to a long plan."""

    seconds: float = 0.0
    """To make, check and tabulate one plan."""
    cause: str = ""
    """Such as `2,000,000 pairs of a line and a lot`."""
    tabulating: float = 0.0
    """Further seconds to tabulate a plan. They grow with the input alone, and refuse nothing."""

    @classmethod
    def of(cls, *parts: tuple[float, str, float]) -> "Workload":
        """Each part is a count, the name of what it counts, and the number handled a second."""
        count, what, _ = max(parts, key=lambda part: part[0] / part[2])
        return cls(sum(n / rate for n, _, rate in parts), f"{math.ceil(count):,} {what}")

    def require_time(self, limit: float) -> None:
        needed = (self.seconds - SECONDS_OVER) / (1 + SHARE_OVER)
        if needed > max(limit, NEVER_REFUSED):
            raise InputError(
                f"with {self.cause}, even a first plan would overrun the time limit of {limit:g} s;"
                f" give --time-limit {math.ceil(needed):,} or more, or split the instance"
            )
