"""Turns limits on counts into forbidden rows, by keeping what a given plan uses most."""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence

from instances.core.rules import Record
from instances.limits.groups import Frame, Groups
from instances.limits.records import Attribute, Condition, Limit, Limits


def rounded(limits: Limits, plan: Sequence[Record], possible: Frame) -> Limits | None:
    """Add a limit that allows, in each group whose hard count the plan exceeds, only the
    combinations with the most units. The result loses plans, so it gives no bound. None if the plan
    exceeds no such count.

    Only the broken limit with the fewest groups is rounded, as that often mends the finer ones.
    """
    frame, broken = Frame.of(plan, limits), []
    for limit in limits.each:
        if limit.counted and not limit.penalty and "number" not in (*limit.per, *limit.counted):
            groups = Groups.of(limit, frame)
            if allowed := _most_used(
                limit, groups, frame, [row[limits.units or ""] for row in plan]
            ):
                broken.append((len(groups.least), limit, allowed))
    if not broken:
        return None
    _, limit, allowed = min(broken, key=lambda each: each[0])
    keys, closed = tuple(possible.row(0)), {}
    for row in Groups.of(limit, possible).rows.tolist():
        group, combination = (_cells(possible, own, row) for own in (limit.per, limit.counted))
        if group in allowed and combination not in allowed[group]:
            closed[tuple(possible.row(row).values())] = True
    name = f"closed {len(limits.each)}"
    return dataclasses.replace(
        limits,
        each=(*limits.each, Limit(name, (Condition(name, "=", (True,)),), at_most=0)),
        attributes={**limits.attributes, name: Attribute(keys, closed)},
    )


def _cells(frame: Frame, columns: Sequence[str], row: int) -> tuple[object, ...]:
    return tuple(frame.cell(column, row) for column in columns)


def _most_used(
    limit: Limit, groups: Groups, frame: Frame, units: Sequence[int]
) -> dict[object, list[object]]:
    """For each group with too many combinations, as many of them as it may have."""
    used: dict[int, dict[object, int]] = defaultdict(lambda: defaultdict(int))
    for row, group in zip(groups.rows.tolist(), groups.group.tolist()):
        if row < len(units) and units[row]:
            used[group][_cells(frame, limit.counted, row)] += units[row]
    return {
        _cells(frame, limit.per, groups.first[group]): sorted(own, key=lambda n: -own[n])[
            : max(0, int(most))
        ]
        for group, own in used.items()
        if len(own) > (most := groups.most[group] * groups.step)
    }
