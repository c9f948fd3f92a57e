"""What the planner sees of the limits: how near each is, and what its penalty costs."""

import math
from collections.abc import Sequence
from typing import Any

from instances.core.rules import Record, Section
from instances.limits.rules import Standing, label, plain_name


def figures(standings: Sequence[Standing]) -> dict[str, Any]:
    """The result's fields. A limit's `amount` and `group` come nearest to it, or break it most."""
    entries = []
    for each in (each for each in standings if each.limit.role != "move"):
        nearest = each.order[:1].tolist()
        amount, least, most = each.numbers(nearest[0]) if nearest else (0, None, None)
        names = each.names(nearest[0]) if nearest else {}
        entries.append(
            {
                "name": each.limit.name,
                "kept": not each.breach,
                "amount": amount,
                "group": {column: plain_name(cell) for column, cell in names.items()},
                "at_least": least,
                "at_most": most,
                "penalty": each.limit.penalty * each.breach,
            }
        )
    return {"limits": entries, "penalty": sum(n.limit.penalty * n.breach for n in standings)}


def over_weeks(weeks: Sequence[tuple[Record, Record]]) -> dict[str, Any]:
    """The same fields for a season, from each week's label and fields."""

    def slack(entry: Record) -> float:
        sides = ((1, entry["at_most"]), (-1, entry["at_least"]))
        slacks = (sign * (side - entry["amount"]) for sign, side in sides if side is not None)
        return min(slacks, default=math.inf)

    entries = []
    for own in zip(*(fields["limits"] for _, fields in weeks)):
        week, nearest = min(
            zip((label for label, _ in weeks), own), key=lambda pair: slack(pair[1])
        )
        penalty = sum(entry["penalty"] for entry in own)
        entries.append(nearest | {"group": {**week, **nearest["group"]}, "penalty": penalty})
    return {"limits": entries, "penalty": sum(each["penalty"] for each in entries)}


def sections(fields: Record) -> list[Section]:
    return [section(fields)] if fields["limits"] else []


def section(fields: Record) -> Section:
    """The result's fields as a table."""
    rows = [
        [
            entry["name"],
            "yes" if entry["kept"] else "no",
            label(entry["group"]) or "-",
            *(
                "-" if entry[key] is None else entry[key]
                for key in ("amount", "at_least", "at_most")
            ),
            entry["penalty"],
        ]
        for entry in fields["limits"]
    ]
    columns = ["limit", "kept", "nearest group", "amount", "at least", "at most", "penalty"]
    return Section("Limits", columns, rows, sheet="limits")
