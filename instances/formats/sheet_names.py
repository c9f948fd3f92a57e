"""Names that Excel accepts for a workbook's sheets."""

import re
from collections.abc import Iterable
from itertools import count

from instances.core.errors import printable

LONGEST = 31
"""Excel's limit on a sheet name, in UTF-16 code units. An emoji takes two."""


def sheet_names(titles: Iterable[str]) -> list[str]:
    """A valid sheet name close to each title. The names are unique, ignoring case."""
    names, taken = [], {"history"}  # Excel keeps this name for itself
    for title in titles:
        allowed = re.sub(r"[\[\]:*?/\\]|^'|'$", "_", printable(title)) or "sheet"
        endings = (f" ({number})" if number > 1 else "" for number in count(1))
        choices = (shortened(allowed, LONGEST - len(ending)) + ending for ending in endings)
        names.append(next(name for name in choices if name.casefold() not in taken))
        taken.add(names[-1].casefold())
    return names


def shortened(text: str, room: int) -> str:
    """Fit a text in `room` UTF-16 units by cutting its middle, as the ends tell names apart."""
    units = text.encode("utf-16-le", errors="replace")
    if len(units) <= 2 * room:
        return text
    ends = units[: room // 2 * 2], units[len(units) - (room - 1) // 2 * 2 :]
    return "\u2026".join(end.decode("utf-16-le", errors="ignore") for end in ends)
