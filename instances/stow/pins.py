"""Pinned boxes: the rules that they break by themselves, and the boxes that hold them up."""

import dataclasses
from collections.abc import Iterator
from itertools import islice, product
from typing import Any

from instances.core.arrays import once_each
from instances.core.errors import InputError
from instances.core.rules import Violation
from instances.formats.account import account_of, attach, warnings_of
from instances.limits.groups import Groups
from instances.limits.rules import Limited, base_of
from instances.stow.arrays import arrays_of
from instances.stow.axles import axle_violations
from instances.stow.geometry import Layout, X, Y, Z
from instances.stow.limits import LEDGER
from instances.stow.records import Placement, Plan, by_truck
from instances.stow.rules import Stow
from instances.stow.tables import MOST_STEPS

UNFINISHED = ("left", "must_go", "together", "front_axle", "rear_axle", "off_centre")
"""The rules that a part of a valid plan may break, although all its boxes stand firm."""
MENDABLE = (*UNFINISHED, "support", "max_load")
"""The rules that further boxes may mend. One that holds up a box also takes some of its weight."""
MOST_NAMED = 3
MOST_TRIES = 300
"""The most stacks that are checked, in all, as support for pins."""


def changed(instance: Any, **fields: Any) -> Any:
    """The instance with other pins or another old plan. It keeps its limits and its account."""
    new: Any = dataclasses.replace(base_of(instance), **fields)
    if any(max(room) > MOST_STEPS for room in arrays_of(new).room):
        raise InputError("a truck's edge is over 10^18 times a corner's last digit; round corners")
    if isinstance(instance, Limited):
        new = LEDGER.limited(new, instance.limits)
    attach(new, account_of(instance), warnings_of(instance))
    return new


def refutation(instance: Any) -> str | None:
    """The rules or limits that the pins break, whatever else is loaded."""
    stow: Stow = base_of(instance)
    if not stow.pins:
        return None
    broken = [each for each in stow.violations(stow.pins) if each.rule not in MENDABLE]
    if not broken:
        # Boxes that are fully supported pass their weight down in shares that cannot change.
        broken = [each for each in stow.violations(_solid(stow.pins)) if each.rule == "max_load"]
    broken = broken or list(_too_heavy_for_the_axles(stow))
    if not broken and isinstance(instance, Limited):
        possible = LEDGER.frame(stow, instance.limits)
        for standing in instance.standings(stow.pins):
            if (Groups.of(standing.limit, possible).weight >= 0).all():
                broken += standing.violations()
    named = (f"The pins break the rule '{each.rule}': {each.message}." for each in broken)
    return " ".join(islice(named, MOST_NAMED)) or None


def _too_heavy_for_the_axles(stow: Stow) -> Iterator[Violation]:
    """The axles that the pins overload, on trucks where no counterweight could mend that."""
    for (kind, _), boxes in by_truck(stow.pins).items():
        truck, hopeless = stow.trucks[kind], arrays_of(stow).overloading
        too_heavy = truck.payload is not None and stow.weight_of(boxes) > truck.payload
        if too_heavy or any((kind, box.item) in hopeless for box in boxes):
            broken = axle_violations(truck, stow.items, boxes)
            yield from (each for each in broken if each.rule != "off_centre")


def _solid(boxes: Plan) -> Plan:
    """The boxes that stand on the floor, or with all of their base on other such boxes."""
    layout, solid = Layout(boxes), set[int]()
    for at in sorted(range(len(boxes)), key=layout.low[Z].__getitem__):
        area = sum(area for lower, area in layout.contacts[at] if lower in solid)
        if layout.low[Z][at] == 0 or area == layout.base(at):
            solid.add(at)
    return [boxes[at] for at in sorted(solid)]


@once_each
def fixed_boxes(stow: Stow) -> Plan:
    """The pins, and boxes that hold up those which float, as far as any are found. These are the
    boxes that were under them in the old plan, or else a stack of one item under each."""
    if not stow.pins or not _broken(stow, stow.pins):
        return stow.pins
    if not _broken(stow, with_old := _with_old_support(stow)):
        return with_old
    boxes, tries = list(stow.pins), MOST_TRIES
    floating = _floating(stow, boxes)
    for pin in sorted(floating, key=lambda pin: pin.corner[Z]):
        for stack in islice(_stacks_under(stow, pin, boxes), tries if pin in floating else 0):
            more, tries = [*boxes, *stack], tries - 1
            sound = all(each.rule == "support" for each in _broken(stow, more))
            if sound and (still := _floating(stow, more)) <= floating - {pin}:
                boxes, floating = more, still
                break
    return boxes


def why_unsupported(stow: Stow) -> str | None:
    """A note on the first pin for which no support was found."""
    if not (broken := _broken(stow, fixed_boxes(stow))):
        return None
    return (
        f"No boxes were found to hold up a pin, though some may exist: {broken[0].message}. "
        "Pin the boxes under it too."
    )


def _broken(stow: Stow, boxes: Plan) -> list[Violation]:
    return [each for each in stow.violations(boxes) if each.rule not in UNFINISHED]


def _floating(stow: Stow, boxes: Plan) -> set[Placement]:
    layout = Layout(boxes)
    return {
        box
        for at, (box, below) in enumerate(zip(boxes, layout.contacts))
        if box.corner[Z] and sum(area for _, area in below) < stow.support * layout.base(at)
    }


def _with_old_support(stow: Stow) -> Plan:
    trucks = by_truck(stow.pins)
    boxes = [*dict.fromkeys([*stow.pins, *(box for box in stow.old if box[:2] in trucks)])]
    layout, needed = Layout(boxes), set(range(len(stow.pins)))
    for at in sorted(range(len(boxes)), key=layout.low[Z].__getitem__, reverse=True):
        if at in needed:
            needed.update(lower for lower, _ in layout.contacts[at])
    return [boxes[at] for at in sorted(needed)]


def _stacks_under(stow: Stow, pin: Placement, boxes: Plan) -> Iterator[Plan]:
    """Grids of one item that reach a pin's base from the floor or from the top of one of `boxes`.
    Each covers the base, and is aligned with one of its corners."""
    room, limit = stow.trucks[pin.truck].edges, arrays_of(stow).limit
    tops = {box.corner[Z] + box.edges[Z] for box in boxes if box[:2] == pin[:2]}
    levels = sorted((z for z in {0, *tops} if z < pin.corner[Z]), reverse=True)
    for level, (item, ways) in product(levels, enumerate(stow.ways)):
        for way in ways if stow.items[item].stackable else ():
            layers, gap = divmod(pin.corner[Z] - level, way[Z])
            counts = [-(-pin.edges[axis] // way[axis]) for axis in (X, Y)]
            if gap or layers * counts[X] * counts[Y] > limit[item]:
                continue
            starts = []
            for axis, count in enumerate(counts):
                near, length = pin.corner[axis], count * way[axis]
                either = near, near + pin.edges[axis] - length
                starts.append(sorted({max(0, min(n, room[axis] - length)) for n in either}))
            for x, y in product(*starts):
                grid = product(range(counts[X]), range(counts[Y]), range(layers))
                corners = ((x + i * way[X], y + j * way[Y], level + k * way[Z]) for i, j, k in grid)
                yield [Placement(pin.truck, pin.number, item, corner, way) for corner in corners]
