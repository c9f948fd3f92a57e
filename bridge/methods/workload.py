"""Estimates the minimum time that an instance needs, and refuses a time limit that is too short."""

import math
from typing import NamedTuple

from instances.core.errors import InputError

SHARE_OVER, SECONDS_OVER = 0.1, 1.0
"""A solve ends within its time limit, plus this share of it, plus these seconds."""
NEVER_REFUSED = 3.0
"""An instance that can be planned in this time is never refused, even under a shorter limit, as a
plan that is a second or two late is better than none."""


class Workload(NamedTuple):
    """The estimated minimum work on an instance. A small input can expand to very large arrays."""

    seconds: float = 0.0
    """The time to make, check and tabulate one plan."""
    cause: str = ""
    """What takes most of that time, such as `2,000,000 pairs of a line and a lot`."""
    tabulating: float = 0.0
    """Extra seconds to tabulate a plan. They grow only with the input, and cause no refusal."""

    @classmethod
    def of(cls, *parts: tuple[float, str, float]) -> "Workload":
        """Add up the parts' times. A part is (count, what is counted, number handled a second)."""
        count, what, _ = max(parts, key=lambda part: part[0] / part[2])
        return cls(sum(n / rate for n, _, rate in parts), f"{math.ceil(count):,} {what}")

    def require_time(self, limit: float) -> None:
        needed = (self.seconds - SECONDS_OVER) / (1 + SHARE_OVER)
        if needed > max(limit, NEVER_REFUSED):
            raise InputError(
                f"with {self.cause}, even a first plan would overrun the time limit of {limit:g} s;"
                f" give --time-limit {math.ceil(needed):,} or more, or split the instance"
            )
