"""A plan of `load`, and ways to look at one."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple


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


def by_truck(plan: Plan) -> dict[tuple[int, int], list[Placement]]:
    """The rows of each truck that carries anything, by kind and number."""
    trucks = defaultdict(list)
    for row in sorted(plan):
        if row.quantity:
            trucks[row.truck, row.number].append(row)
    return trucks


def units_loaded(plan: Plan) -> Counter[int]:
    """How many units of each item are on board."""
    loaded: Counter[int] = Counter()
    for row in plan:
        loaded[row.item] += row.quantity
    return loaded


def renumbered(plan: Iterable[Placement]) -> Plan:
    """The same loads, with the trucks in use of each kind numbered from 1 without gaps."""
    last: Counter[int] = Counter()
    rows, before = [], None
    for row in sorted(row for row in plan if row.quantity):
        truck, number = row.truck, row.number
        if (truck, number) != before:
            last[truck], before = last[truck] + 1, (truck, number)
        rows.append(Placement(truck, last[truck], row.item, row.quantity))
    return rows
