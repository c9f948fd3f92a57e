"""The rows of a `stow` instance and of its plan."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from instances.numbers import Exact, written

EDGES = ("length", "width", "height")
Edges = tuple[Exact, Exact, Exact]
Number = TypeVar("Number", int, Exact)


class Item(NamedTuple):
    """A kind of box."""

    name: str
    edges: Edges
    quantity: int | None
    """None if unlimited."""
    value: Exact
    weight: Exact
    upright: tuple[bool, ...]
    """By edge: whether it may stand vertical."""
    stackable: bool
    max_load: Exact | None
    stop: int | None


class Truck(NamedTuple):
    """A kind of truck."""

    name: str
    edges: Edges
    count: int | None  # type: ignore[assignment]  # hides tuple.count, which nobody misses
    """None if unlimited."""
    cost: Exact
    weight: Exact | None
    """The most that it carries."""

    def label(self, number: int) -> str:
        return self.name if self.count == number == 1 else f"{self.name} {number}"


class Placement(NamedTuple):
    """One box on a truck. `truck` and `item` index the instance's, and `number` counts from 1."""

    truck: int
    number: int
    item: int
    corner: Edges
    """The x, y and z of its lowest corner."""
    edges: Edges
    """Along x, y and z, as it lies."""


Plan = Sequence[Placement]


def by_truck(plan: Plan) -> dict[tuple[int, int], list[Placement]]:
    """The boxes of each truck, by its kind and number."""
    trucks = defaultdict(list)
    for box in plan:
        trucks[box.truck, box.number].append(box)
    return dict(sorted(trucks.items()))


def orientations(
    edges: Sequence[Number], upright: Sequence[bool]
) -> list[tuple[Number, Number, Number]]:
    """The different ways in which a box may lie, each as its edges along x, y and z."""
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
    """Such as `120 x 80 x 95.5`."""
    return " x ".join(map(written, edges))
