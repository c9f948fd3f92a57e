"""Pins and an old plan as limits, and what a new plan changes of an old one."""

import dataclasses
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from instances.core.errors import counted
from instances.core.numbers import Exact, common_step
from instances.core.rules import Record, Section
from instances.limits.records import Attribute, Condition, Limit, Limits

Units = Counter[tuple[Any, ...]]
"""A plan's units, by the cells of its name columns."""


def units_of(rows: Iterable[Record], names: Sequence[str], units: str | None) -> Units:
    """`units` is the column of units, or None if each row is one."""
    found = Units()
    for row in rows:
        found[tuple(map(row.get, names))] += row[units] if units else 1
    return found


def holding(limits: Limits, limit: Limit, units: Units) -> Limits:
    """Add a pin or a move limit, which has only its name, `per`, penalty and role so far. A pin
    requires exactly the `units`, and a move limit pays for each unit less."""
    column = f"held.{len(limits.each)}"
    limit = limit._replace(
        where=(Condition(column, "!=", (None,)),),
        at_least=column,
        at_most=column if limit.role == "pin" else None,
        even_if_empty=True,
    )
    soft = [step for step in (limits.step, limit.penalty) if step]
    return dataclasses.replace(
        limits,
        each=(*limits.each, limit),
        attributes={**limits.attributes, column: Attribute(limit.per, dict(units))},
        held=(*limits.held, *(dict(zip(limit.per, key)) for key in units)),
        step=common_step(soft) if soft else 0,
        breach_step=common_step([limits.breach_step, 1]),
        monotone=limits.monotone and not any(units.values()),
    )


def with_move_cost(limits: Limits, names: Sequence[str], old: Units, cost: Exact) -> Limits:
    return holding(limits, Limit("moves", per=tuple(names), penalty=cost, role="move"), +old)


def held_rows(limits: Limits, role: str) -> Iterable[tuple[dict[str, Any], int]]:
    """The names and units of each pin, or of each row of the old plan."""
    for limit in (each for each in limits.each if each.role == role):
        for key, units in limits.attributes[str(limit.at_least)].values.items():
            yield dict(zip(limit.per, key)), units


def highest_numbers(limits: Limits, role: str) -> Counter[str]:
    """By kind of truck: the highest number in `held_rows`."""
    highest = Counter[str]()
    for names, _ in held_rows(limits, role):
        if "number" in names:
            highest[names["truck"]] = max(highest[names["truck"]], names["number"], 1)
    return highest


def changes(names: Sequence[str], old: Units, new: Units) -> dict[str, Any]:
    """The result's fields `moved` and `changes`. The rows that lose units come first."""
    keys = [key for key in {**old, **new} if old[key] != new[key]]
    keys.sort(key=lambda key: new[key] > old[key])
    shown = [at for at in range(len(names)) if any(key[at] is not None for key in keys)]
    rows = [
        {names[at]: key[at] for at in shown} | {"before": old[key], "after": new[key]}
        for key in keys
    ]
    return {"moved": (old - new).total(), "changes": rows}


def changes_sections(fields: Mapping[str, Any]) -> list[Section]:
    """A result's changes as a table, or no table if it has none."""
    if not (rows := fields.get("changes")):
        return []
    title = f"Changes: {counted(len(rows), 'row')}"
    return [Section(title, list(rows[0]), [list(row.values()) for row in rows], sheet="changes")]
