"""Axle loads and balance, at departure and after each stop, in exact arithmetic."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from instances.core.numbers import Exact, written
from instances.core.rules import Violation
from instances.stow.geometry import X, Y
from instances.stow.records import Item, Plan, Truck, fits, volume


class Leg(NamedTuple):
    """The cargo of one truck on one leg of its route."""

    after: int | None
    """The stop that was last unloaded. None at departure."""
    weight: Exact
    front_axle: Exact | None
    rear_axle: Exact | None
    """The cargo's load on each axle. None if the truck has no axles given."""
    off_centre: Exact
    """The y of the centre of gravity, less half the truck's width. 0 if nothing has a weight."""

    @property
    def when(self) -> str:
        return "at departure" if self.after is None else f"after stop {self.after}"


def legs(truck: Truck, items: Sequence[Item], boxes: Plan) -> list[Leg]:
    """The legs on which a truck carries any of `boxes`, from departure on."""
    by_stop = defaultdict[int | None, list[Exact]](lambda: [0, 0, 0])
    for box in boxes:
        item = items[box.item]
        sums = by_stop[item.stop]
        sums[2] += item.weight
        for axis in (X, Y):  # twice the moment, which keeps whole numbers whole
            sums[axis] += item.weight * (2 * box.corner[axis] + box.edges[axis])
    stops = sorted(by_stop, key=lambda stop: math.inf if stop is None else stop)
    aboard: list[Exact] = [0, 0, 0]
    found = []
    for stop, after in reversed(list(zip(stops, [None, *stops]))):
        along, across, weight = aboard = [a + b for a, b in zip(aboard, by_stop[stop])]
        front = rear = None
        if truck.axles:
            rear = weight * truck.axles.rear_share(Fraction(along, 2 * weight or 1))
            front = weight - rear
        off_centre = Fraction(across - weight * truck.edges[Y], 2 * weight or 1)
        found.append(Leg(after, weight, front, rear, off_centre))
    return found[::-1]


def against_limits(truck: Truck, leg: Leg) -> list[tuple[str, Exact, Exact]]:
    """Each axle's name, load and limit. It is empty if the truck has no axles given."""
    if truck.axles is None or leg.front_axle is None or leg.rear_axle is None:
        return []
    front_max, rear_max = truck.axles.front_max, truck.axles.rear_max
    return [("front", leg.front_axle, front_max), ("rear", leg.rear_axle, rear_max)]


def axle_violations(truck: Truck, items: Sequence[Item], boxes: Plan) -> Iterator[Violation]:
    """The legs on which one truck's boxes overload an axle, or lie too far to one side."""
    for leg in legs(truck, items, boxes) if truck.balanced else ():
        where: dict[str, str | int] = {"truck": truck.name, "number": boxes[0].number}
        where |= {} if leg.after is None else {"after_stop": leg.after}
        label = f"truck '{truck.name}' number {boxes[0].number}, {leg.when}"
        for axle, load, most in against_limits(truck, leg):
            if load > most:
                cause = f"has {_above(load)} on its {axle} axle, which bears {written(most)}"
                yield Violation(f"{axle}_axle", f"{label}, {cause}", load - most, where)
        off, allowed = max(leg.off_centre, -leg.off_centre), truck.max_off_centre
        if allowed is not None and off > allowed:
            cause = f"is loaded {_above(off)} off centre, and may be {written(allowed)}"
            yield Violation("off_centre", f"{label}, {cause}", off - allowed, where)


def overloading(
    trucks: Sequence[Truck], items: Sequence[Item], helped: bool
) -> dict[tuple[int, int], str]:
    """The pairs of a kind of truck and an item that has room in it but overloads an axle wherever
    it stands, each with the reason. If `helped`, that holds even with the best counterweights."""
    found, heaviest_first = {}, sorted(range(len(items)), key=lambda at: -items[at].weight)
    for kind, truck in enumerate(trucks):
        if not (axles := truck.axles):
            continue
        # A box's centre can always be at half the length, which clears most boxes at once.
        middle = axles.rear_share(Fraction(truck.edges[X], 2))
        shares = ((axles.front_max, 1 - middle), (axles.rear_max, middle))
        safe = min(most / share for most, share in shares if share > 0)
        relief: tuple[Exact, Exact] | None = None if helped else (0, 0)
        for at in heaviest_first:
            if (weight := items[at].weight) <= safe:
                break
            if not (rear := rear_loads(truck, items[at])):
                continue
            least = weight - rear[1], rear[0]
            for side, most in enumerate((axles.front_max, axles.rear_max)):
                if least[side] > most:
                    relief = relief or _relief(truck, items)
                    if least[side] - relief[side] > most:
                        found[kind, at] = (
                            f"wherever it stands on '{truck.name}', it puts at least "
                            f"{_above(least[side])} on the {('front', 'rear')[side]} axle, "
                            f"which bears {written(most)}"
                        )
    return found


def rear_loads(truck: Truck, item: Item) -> tuple[Exact, Exact] | None:
    """The least and the most that one box can put on the rear axle. None if it has no room."""
    lengths = [way[X] for way in item.ways(item.edges) if fits(way, truck.edges)]
    if not (lengths and truck.axles and item.quantity != 0):
        return None
    half = Fraction(min(lengths), 2)
    first, last = (item.weight * truck.axles.rear_share(x) for x in (half, truck.edges[X] - half))
    return first, last


def _relief(truck: Truck, items: Sequence[Item]) -> tuple[Exact, Exact]:
    """The most that boxes beyond the other axle could take off the front axle, and off the rear."""
    front: Exact = 0
    rear: Exact = 0
    for item in items:
        least, most = rear_loads(truck, item) or (0, 0)
        count = item.quantity or volume(truck.edges) // volume(item.edges)
        front += count * max(0, most - item.weight)
        rear += count * max(0, -least)
    return front, rear


def _above(amount: Exact) -> str:
    """A positive amount to about six digits, rounded up so that it stays above its limit."""
    whole = len(str(amount.numerator)) - len(str(amount.denominator))
    unit = Fraction(10) ** min(0, whole - 5)
    return written(math.ceil(amount / unit) * unit)
