"""The rows of a `stow` instance and of its plan."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, TypeVar

from instances.core.numbers import Exact, written
from instances.load.plans import grouped_by_truck

EDGES = ("length", "width", "height")
Edges = tuple[Exact, Exact, Exact]
Number = TypeVar("Number", int, Exact)


class Item(NamedTuple):
    """A kind of box."""

    name: str
    edges: Edges
    quantity: int | None
    """The boxes on offer. None if unlimited."""
    value: Exact
    weight: Exact
    upright: tuple[bool, ...]
    """Whether each of the three edges may stand vertical."""
    stackable: bool
    max_load: Exact | None
    stop: int | None
    turn: bool = True
    """If false, the box stands as it is given, with its length along the truck's."""
    floor_only: bool = False
    together: str | None = None
    """The name of its group, whose items must ride on one truck."""
    item_class: str | None = None
    must_go: bool = False

    def ways(self, edges: Sequence[Number]) -> list[tuple[Number, Number, Number]]:
        """The orientations that the box may have, for its `edges` in any unit."""
        return orientations(edges, self.upright) if self.turn else [(edges[0], edges[1], edges[2])]


class Axles(NamedTuple):
    """Where a truck's two axles are, along x, and the most weight of cargo that each may bear."""

    front_at: Exact
    rear_at: Exact
    front_max: Exact
    rear_max: Exact

    def rear_share(self, x: Exact) -> Fraction:
        """The rear axle's share of a weight at `x`. It is negative before the front axle, and over
        1 behind the rear one. The front axle takes the rest."""
        return Fraction(x - self.front_at, self.rear_at - self.front_at)


class Truck(NamedTuple):
    """A kind of truck."""

    name: str
    edges: Edges
    count: int | None  # type: ignore[assignment]  # it hides the method tuple.count
    """The trucks available. None if unlimited."""
    cost: Exact
    weight: Exact | None
    """The payload: the maximum weight that the truck carries. None if there is no limit."""
    axles: Axles | None = None
    max_off_centre: Exact | None = None
    """The most that the cargo's centre of gravity may be from the centre line."""

    @property
    def balanced(self) -> bool:
        """Whether it matters where the weight is."""
        return self.axles is not None or self.max_off_centre is not None

    @property
    def payload(self) -> Exact | None:
        """The most weight that it carries: its `weight`, or what the two axles bear if less."""
        axles = self.axles and self.axles.front_max + self.axles.rear_max
        return min((most for most in (self.weight, axles) if most is not None), default=None)

    def label(self, number: int) -> str:
        return self.name if self.count == number == 1 else f"{self.name} {number}"


class Placement(NamedTuple):
    """One placed box. It is an `item`, on the `number`th truck (from 1) of the kind `truck`."""

    truck: int
    number: int
    item: int
    corner: Edges
    """The x, y and z of its lowest corner."""
    edges: Edges
    """Its extent along x, y and z, in the orientation in which it is placed."""


Plan = Sequence[Placement]
by_truck = grouped_by_truck


def orientations(
    edges: Sequence[Number], upright: Sequence[bool]
) -> list[tuple[Number, Number, Number]]:
    """The distinct orientations that a box may have, each as its edges along x, y and z."""
    ways = []
    for up in (2, 1, 0):
        if upright[up]:
            first, second = (edges[at] for at in range(3) if at != up)
            ways += [(first, second, edges[up]), (second, first, edges[up])]
    return list(dict.fromkeys(ways))


def fits(edges: Sequence[Exact], room: Sequence[Exact]) -> bool:
    return edges[0] <= room[0] and edges[1] <= room[1] and edges[2] <= room[2]


def volume(edges: Sequence[Number]) -> Number:
    return edges[0] * edges[1] * edges[2]


def measures(edges: Sequence[Exact]) -> str:
    """The edges as text, such as `120 x 80 x 95.5`."""
    return " x ".join(map(written, edges))
