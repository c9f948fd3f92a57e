"""What a plan of `stow` keeps of an old plan: matching their trucks, and a bound on the moves."""

from collections import Counter, defaultdict
from itertools import product
from typing import Any

from instances.limits.matching import assigned_numbers
from instances.stow.arrays import arrays_of
from instances.stow.geometry import Layout, Z
from instances.stow.records import Placement, Plan, by_truck, fits
from instances.stow.rules import Stow

Truck = tuple[int, int]
"""Its kind and number."""
MOST_PAIRS = 2_000_000
"""Beyond this many pairs of a new and an old box in the same place, matching is approximate."""


def matched(stow: Stow, plan: Plan) -> Plan:
    """The plan with its trucks renumbered, so that most boxes are where they were in the old plan.
    Trucks with pins keep their numbers. A plan on trucks that do not exist is left as it is."""
    pinned = set(by_truck(stow.pins))
    new, old = (_loads(boxes, pinned) for boxes in (plan, stow.old))
    old = {truck: load for truck, load in old.items() if _exists(stow, truck)}
    alone = all(stow.trucks[kind].count == 1 for kind, _ in new)
    if alone or not all(_exists(stow, truck) for truck in new):
        return plan
    numbers = assigned_numbers(list(new), _overlap(new, old), pinned)
    return [
        box
        if (number := numbers.get(box[:2], box.number)) == box.number
        else box._replace(number=number)
        for box in plan
    ]


def _exists(stow: Stow, truck: Truck) -> bool:
    count = stow.trucks[truck[0]].count
    return truck[1] >= 1 and (count is None or truck[1] <= count)


def _loads(plan: Plan, without: set[Truck]) -> dict[Truck, frozenset[Any]]:
    """Each truck's boxes, as *places*: all that a box's row says but the truck's number."""
    return {
        truck: frozenset((box.truck, box.item, box.corner, box.edges) for box in boxes)
        for truck, boxes in by_truck(plan).items()
        if truck not in without
    }


def _overlap(
    new: dict[Truck, frozenset[Any]], old: dict[Truck, frozenset[Any]]
) -> Counter[tuple[Truck, Truck]]:
    """The number of places that a new and an old truck share. Trucks with equal loads are paired
    first, and get no other partner, as some best assignment pairs them."""
    overlap, unpaired = Counter[tuple[Truck, Truck]](), defaultdict(list)
    for truck in reversed(old):
        unpaired[old[truck]].append(truck)
    holders = defaultdict[Any, tuple[list[Truck], list[Truck]]](lambda: ([], []))
    for truck, load in new.items():
        if unpaired[load]:
            overlap[truck, unpaired[load].pop()] = len(load)
            continue
        for place in load:
            holders[place][0].append(truck)
    for load, trucks in unpaired.items():
        for place in load if trucks else ():
            holders[place][1].extend(reversed(trucks))
    every_pair = sum(len(now) * len(before) for now, before in holders.values()) <= MOST_PAIRS
    for now, before in holders.values():
        overlap.update(product(now, before) if every_pair else zip(now, before))
    return Counter(dict(sorted(overlap.items())))  # the order of a set must not decide ties


def can_stay(stow: Stow, box: Placement) -> bool:
    """Whether an old box keeps the rules that concern it alone."""
    ends = [low + edge for low, edge in zip(box.corner, box.edges)]
    inside = min(box.corner) >= 0 and fits(ends, stow.trucks[box.truck].edges)
    inside = inside and not (stow.items[box.item].floor_only and box.corner[Z])
    return inside and _exists(stow, box[:2]) and box.edges in stow.ways[box.item]


def least_moved(stow: Stow) -> int:
    """A bound on the moves of any valid plan: the old boxes that cannot stay, or are too many."""
    staying = Counter(box.item for box in set(stow.old) if can_stay(stow, box))
    return len(stow.old) - sum(min(n, arrays_of(stow).limit[item]) for item, n in staying.items())


def without_surplus(stow: Stow) -> Plan:
    """The old boxes that can stay. Of an item that has too many, those with the fewest boxes on
    them are dropped. The boxes that then lose their support are not."""
    pins = set(stow.pins)
    boxes = [box for box in dict.fromkeys(stow.old) if can_stay(stow, box)]
    layout, above = Layout(boxes), [0.0] * len(boxes)
    for at in sorted(range(len(boxes)), key=layout.low[Z].__getitem__, reverse=True):
        for lower, _ in layout.contacts[at]:
            above[lower] += 1 + above[at]
    left = Counter(dict(enumerate(arrays_of(stow).limit)))
    left.subtract(pin.item for pin in pins)
    kept = []
    for at in sorted(range(len(boxes)), key=above.__getitem__, reverse=True):
        if (box := boxes[at]) not in pins and left[box.item] > 0:
            left[box.item] -= 1
            kept.append(box)
    return [*stow.pins, *kept]
