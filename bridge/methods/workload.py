"""Estimates the minimum time that an instance needs, and refuses a time limit that is too short."""

import math
from typing import NamedTuple

from instances.core.errors import InputError

SHARE_OVER, SECONDS_OVER = 0.1, 1.0
"""A solve may overrun its time limit by up to SHARE_OVER times the limit, plus SECONDS_OVER."""
NEVER_REFUSED = 3.0
"""An instance that needs at most this many seconds is accepted under any time limit, as a slightly
late plan is better than none."""


class Workload(NamedTuple):
    """The estimated minimum work on an instance. A small input can expand to very large arrays."""

    seconds: float = 0.0
    """The time to make, check and tabulate one plan."""
    cause: str = ""
    """What takes most of that time, such as `2,000,000 pairs of a line and a lot`."""
    tabulating: float = 0.0
    """Extra seconds to build the result's tables. `require_time` ignores them, as they grow only
    with the input's size."""

    @classmethod
    def of(cls, *parts: tuple[float, str, float]) -> "Workload":
        """Sum the times of several tasks, each given as (item count, label, items per second)."""
        count, what, _ = max(parts, key=lambda part: part[0] / part[2])
        return cls(sum(n / rate for n, _, rate in parts), f"{math.ceil(count):,} {what}")

    def require_time(self, limit: float) -> None:
        needed = (self.seconds - SECONDS_OVER) / (1 + SHARE_OVER)
        if needed > max(limit, NEVER_REFUSED):
            raise InputError(
                f"with {self.cause}, even a first plan would overrun the time limit of {limit:g} s;"
                f" give --time-limit {math.ceil(needed):,} or more, or split the instance"
            )
