"""The rows of a `stow` instance and of its plan."""

from collections.abc import Sequence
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


class Truck(NamedTuple):
    """A kind of truck."""

    name: str
    edges: Edges
    count: int | None  # type: ignore[assignment]  # it hides the method tuple.count
    """The trucks available. None if unlimited."""
    cost: Exact
    weight: Exact | None
    """The payload: the maximum weight that the truck carries. None if there is no limit."""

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
