"""Truck loading plans, and functions that group and total its rows."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar


class Placement(NamedTuple):
    """`quantity` units of an item on one truck.

    `truck` and `item` index the instance's `trucks` and `items`. `number` tells the trucks of one
    kind apart, and counts from 1.
    """

    truck: int
    number: int
    item: int
    quantity: int


Plan = Sequence[Placement]
Row = TypeVar("Row", bound=tuple[int, int, *tuple[object, ...]])


def grouped_by_truck(rows: Iterable[Row]) -> dict[tuple[int, int], list[Row]]:
    """Group the rows of a plan by their first two fields: the truck's kind and its number."""
    trucks = defaultdict(list)
    for row in rows:
        trucks[row[:2]].append(row)
    return dict(sorted(trucks.items()))


def by_truck(plan: Plan) -> dict[tuple[int, int], list[Placement]]:
    """Group a plan's non-empty rows by truck. The keys are (kind of truck, number)."""
    return grouped_by_truck(row for row in sorted(plan) if row.quantity)


def units_loaded(plan: Plan) -> Counter[int]:
    loaded: Counter[int] = Counter()
    for row in plan:
        loaded[row.item] += row.quantity
    return loaded


def renumbered(plan: Iterable[Placement]) -> Plan:
    """Renumber the plan's trucks, so that those in use of each kind count from 1 without gaps."""
    last: Counter[int] = Counter()
    rows, before = [], None
    for row in sorted(row for row in plan if row.quantity):
        truck, number = row.truck, row.number
        if (truck, number) != before:
            last[truck], before = last[truck] + 1, (truck, number)
        rows.append(Placement(truck, last[truck], row.item, row.quantity))
    return rows
