"""The instance, the rules and the objective of `stow`."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import ClassVar, Literal

from instances.core.numbers import Exact, Steps, common_step, written
from instances.core.rules import Record, Verdict, Violation, recast
from instances.core.schema import Rows
from instances.load.plans import Placement as Carried
from instances.load.ties import Ties
from instances.stow.axles import axle_violations
from instances.stow.geometry import Layout, X, Z
from instances.stow.records import (
    EDGES,
    Edges,
    Item,
    Placement,
    Plan,
    Truck,
    by_truck,
    measures,
    volume,
)

COLUMNS = ("truck", "number", "item", *"xyz", *EDGES)
MOST_OVERLAPS = 1_000
"""Support and loads are not checked if a plan has more pairs of overlapping boxes than this."""


@dataclass(frozen=True, repr=False)
class Stow(Ties):
    """An instance: load the most value (goal `value`), or all boxes at least cost (`trucks`)."""

    items: tuple[Item, ...]
    trucks: tuple[Truck, ...]
    goal: Literal["value", "trucks"] = "value"
    support: Exact = 1
    """The share of a box's base that must rest on others, unless it is on the floor."""
    pins: tuple[Placement, ...] = ()
    """The boxes that every plan must have."""
    old: tuple[Placement, ...] = ()
    move_cost: Exact = 0
    """The penalty for each box of the `old` plan that a plan does not have in the same place."""
    conflicts: tuple[tuple[str, str], ...] = ()
    """Pairs of items or classes that may not share a truck."""
    heavy_below: bool = False
    """Whether no box may rest on a lighter one."""

    model: ClassVar[str] = "stow"

    def __repr__(self) -> str:
        counts = f"items={len(self.items)}, trucks={len(self.trucks)}"
        return f"<stow: {counts}, goal={self.goal}, support={written(self.support)}>"

    @cached_property
    def balanced(self) -> bool:
        """Whether a limit on axle loads or balance can matter."""
        return any(truck.balanced for truck in self.trucks) and any(self.weights.counts)

    @cached_property
    def floor_only_or_tied(self) -> bool:
        """Whether boxes of the same size and stop can differ in where, or with what, they go."""
        floor_only = any(item.floor_only for item in self.items)
        return floor_only or self.heavy_below or bool(self.groups or self.conflicts)

    @cached_property
    def units(self) -> int:
        """The number of boxes on offer, not counting items of unlimited quantity."""
        return sum(item.quantity or 0 for item in self.items)

    @cached_property
    def values(self) -> Steps:
        return Steps.of([item.value for item in self.items])

    @cached_property
    def weights(self) -> Steps:
        return Steps.of([item.weight for item in self.items])

    @cached_property
    def step(self) -> Exact:
        """Every plan's objective is a whole multiple of this."""
        return self.values.step if self.maximise else common_step(t.cost for t in self.trucks)

    @cached_property
    def turns(self) -> list[int]:
        """Each item's rank in the unloading order, from 0. Items without a stop come last."""
        stops = sorted({item.stop for item in self.items if item.stop is not None})
        place = {stop: at for at, stop in enumerate([*stops, None])}
        return [place[item.stop] for item in self.items]

    @cached_property
    def ways(self) -> list[list[Edges]]:
        """Each item's allowed orientations, as its edge lengths along x, y and z."""
        return [item.ways(item.edges) for item in self.items]

    @cached_property
    def pinned_numbers(self) -> list[list[int]]:
        """For each kind of truck, the numbers of the trucks that have pins, in rising order."""
        trucks = by_truck(self.pins)
        return [[n for kind, n in trucks if kind == own] for own in range(len(self.trucks))]

    def may_rest_on(self, upper: int, lower: int) -> bool:
        """Whether a box of the item `upper` may touch the top of one of the item `lower`."""
        above, below = self.items[upper], self.items[lower]
        return below.stackable and not (self.heavy_below and above.weight > below.weight)

    def number_of(self, kind: int, rank: int) -> int:
        """The number of the `rank`th truck (from 1) that a method uses of a kind. The trucks with
        pins come first, and then the others from the lowest number."""
        pinned = self.pinned_numbers[kind]
        if rank <= len(pinned):
            return pinned[rank - 1]
        number = rank - len(pinned)
        for taken in pinned:
            number += taken <= number
        return number

    def check(self, plan: Plan) -> Verdict:
        penalty = self.move_cost and self.move_cost * self.moved(plan)
        objective = self.objective(plan) + (-penalty if self.maximise else penalty)
        return Verdict(objective, (*self.violations(plan), *self._missing_pins(plan)))

    def moved(self, plan: Plan) -> int:
        return len(self.old) - len(set(self.old).intersection(plan))

    def _missing_pins(self, plan: Plan) -> Iterator[Violation]:
        missing = set(self.pins).difference(plan) if self.pins else ()
        for kind, number, item, corner, _ in sorted(missing):
            truck, name = self.trucks[kind].name, self.items[item].name
            at = ", ".join(map(written, corner))
            where: dict[str, str | int] = {"truck": truck, "number": number, "item": name, "at": at}
            message = f"truck '{truck}' number {number}: '{name}' is not as pinned at ({at})"
            yield Violation("pin", message, 1, where)

    def objective(self, plan: Plan) -> Exact:
        if self.maximise:
            return self.values.number(sum(self.values.counts[box.item] for box in plan))
        used = Counter(kind for kind, _ in {(box.truck, box.number) for box in plan})
        return sum(self.trucks[kind].cost * count for kind, count in used.items())

    def weight_of(self, boxes: Plan) -> Exact:
        return self.weights.number(sum(self.weights.counts[box.item] for box in boxes))

    def violations(self, plan: Plan) -> Iterator[Violation]:
        yield from _TruckRules(self, plan).violations()
        counts = Counter(box[:3] for box in plan)
        yield from self.item_violations([Carried(*row, count) for row, count in counts.items()])

    def in_loading_order(self, plan: Plan) -> dict[tuple[int, int], list[Placement]]:
        """Group the plan's boxes by truck, in an order in which they can be loaded."""
        if len((layout := Layout(plan)).overlaps()) <= MOST_OVERLAPS:
            plan = [plan[at] for at in layout.loading_order([self.turns[box.item] for box in plan])]
        return by_truck(plan)

    def plan_rows(self, plan: Plan) -> list[Record]:
        trucks, items = self.plan_names().values()
        return [
            dict(zip(COLUMNS, (trucks[kind], number, items[box.item], *box.corner, *box.edges)))
            for (kind, number), boxes in self.in_loading_order(plan).items()
            for box in boxes
        ]

    def plan_names(self) -> dict[str, list[str]]:
        return {"truck": [t.name for t in self.trucks], "item": [i.name for i in self.items]}

    def read_plan(self, rows: Rows) -> Plan:
        trucks, items = (rows.indices(*each) for each in self.plan_names().items())
        corners, edges = (zip(*(rows[name] for name in names)) for names in ("xyz", EDGES))
        return list(map(Placement, trucks, rows["number"], items, corners, edges))


@dataclass(frozen=True, repr=False)
class Shortage(Stow):
    """The problem behind the fallback plan: load as many of the required boxes as possible.

    They may stay behind here, each at a penalty above the cost or value of any plan.
    """

    @classmethod
    def of(cls, stow: Stow) -> "Shortage":
        return recast(stow, cls, move_cost=0)

    @cached_property
    def penalty(self) -> Exact:
        if self.maximise:
            room = sum(volume(truck.edges) * (truck.count or 0) for truck in self.trucks)
            most = (
                room // volume(i.edges) if i.quantity is None else i.quantity for i in self.items
            )
            return sum(item.value * count for item, count in zip(self.items, most)) + self.step
        counts = (self.units if t.count is None else min(t.count, self.units) for t in self.trucks)
        return sum(truck.cost * count for truck, count in zip(self.trucks, counts)) + self.step

    def objective(self, plan: Plan) -> Exact:
        aboard = sum(box.item in self.required for box in plan)
        penalties = self.penalty * (sum(self.required.values()) - aboard)
        return super().objective(plan) + (-penalties if self.maximise else penalties)


class _TruckRules:
    """Checks the rules that apply inside a truck, for all trucks at once, as there may be many."""

    def __init__(self, stow: Stow, plan: Plan) -> None:
        self._stow, self._trucks = stow, by_truck(plan)
        self._boxes = [box for boxes in self._trucks.values() for box in boxes]
        self._layout = Layout(self._boxes)
        self._items = [stow.items[box.item] for box in self._boxes]

    def violations(self) -> list[Violation]:
        overlaps = self._layout.overlaps()
        found = [*self._whole_trucks(), *self._each_box()]
        for box, other in overlaps:
            found.append(self._broken("overlap", box, f"overlaps {self._name(other)}", other=other))
        found += self._stops()
        if len(overlaps) <= MOST_OVERLAPS:
            found += [*self._support(), *self._bearing()]
        kinds = {truck.name: kind for kind, truck in enumerate(self._stow.trucks)}
        return sorted(found, key=lambda v: (kinds[str(v.where["truck"])], v.where["number"]))

    def _whole_trucks(self) -> Iterator[Violation]:
        for (kind, number), boxes in self._trucks.items():
            truck = self._stow.trucks[kind]
            if number < 1 or (truck.count is not None and number > truck.count):
                label, where = self._truck_of(boxes[0])
                why = "numbers begin at 1" if truck.count is None else f"its count is {truck.count}"
                yield Violation("count", f"{label} does not exist: {why}", 1, where)
            if truck.weight is not None and (weight := self._stow.weight_of(boxes)) > truck.weight:
                label, where = self._truck_of(boxes[0])
                cause = f"has weight {written(weight)}, and carries {written(truck.weight)}"
                yield Violation("weight", f"{label} {cause}", weight - truck.weight, where)
            yield from self._stow.conflict_violations(kind, number, (box.item for box in boxes))
            yield from axle_violations(truck, self._stow.items, boxes)

    def _each_box(self) -> Iterator[Violation]:
        for at, (box, item) in enumerate(zip(self._boxes, self._items)):
            if item.floor_only and box.corner[Z] > 0:
                yield self._broken("floor_only", at, "is not on the floor", box.corner[Z])
            if box.edges in self._stow.ways[box.item]:
                continue
            lies = f"lies as {measures(box.edges)}"
            if sorted(box.edges) != sorted(item.edges):
                yield self._broken("edges", at, f"{lies}, but measures {measures(item.edges)}")
            elif not item.turn:
                yield self._broken("turn", at, f"{lies}, but must lie as {measures(item.edges)}")
            else:
                up = " or ".join(edge for edge, may in zip(EDGES, item.upright) if may)
                yield self._broken("upright", at, f"{lies}, but only its {up} may stand vertical")
        layout = self._layout
        for axis, (edge, lows, highs) in enumerate(zip(EDGES, layout.low, layout.high)):
            rooms = [truck.edges[axis] for truck in self._stow.trucks]
            walls = [room * layout.scale // 1 for room in rooms]
            for at, (box, low, high) in enumerate(zip(self._boxes, lows, highs)):
                if low < 0 or high > walls[box.truck]:
                    room = rooms[box.truck]
                    out = max(Fraction(-low, layout.scale), Fraction(high, layout.scale) - room)
                    cause = f"sticks out of the truck's {edge} by {written(out)}"
                    yield self._broken("outside", at, cause, out)

    def _stops(self) -> Iterator[Violation]:
        turns = [self._stow.turns[box.item] for box in self._boxes]
        sides = ((Z, "above it"), (X, "between it and the door"))
        for axis, side in sides if len(set(turns)) > 1 else ():
            for box, other in self._layout.in_the_way(axis, turns):
                first, later = self._items[box].stop, self._items[other].stop
                cause = f"is for stop {first}, but {self._name(other)}, for "
                cause += f"{'no stop' if later is None else f'stop {later}'}, is {side}"
                yield self._broken("stop", box, cause, other=other)

    def _support(self) -> Iterator[Violation]:
        layout, support = self._layout, self._stow.support
        needed, whole = support.as_integer_ratio()
        for at, below in enumerate(layout.contacts) if support else ():
            if layout.low[Z][at] <= 0:
                continue
            area, base = sum([area for _, area in below]), layout.base(at)
            if area * whole < needed * base:
                cause = (
                    f"has {1000 * area // base / 10:g}% of its base supported, "
                    f"and needs {written(100 * support)}%"
                )
                yield self._broken("support", at, cause, support - Fraction(area, base))

    def _bearing(self) -> Iterator[Violation]:
        layout, items = self._layout, self._items
        if not all(item.stackable for item in items):
            for at, below in enumerate(layout.contacts):
                for lower in (lower for lower, _ in below if not items[lower].stackable):
                    cause = f"rests on {self._name(lower)}, which is not stackable"
                    yield self._broken("stackable", at, cause, other=lower)
        for at, below in enumerate(layout.contacts) if self._stow.heavy_below else ():
            for lower, _ in below:
                if (extra := items[at].weight - items[lower].weight) > 0:
                    cause = f"rests on {self._name(lower)}, which is lighter by {written(extra)}"
                    yield self._broken("heavy_below", at, cause, extra, other=lower)
        limits = [item.max_load for item in items]
        if any(limit is not None for limit in limits):
            for at, load in layout.overloads([item.weight for item in items], limits).items():
                limit = limits[at] or 0
                cause = f"bears {written(load)}, and its max_load is {written(limit)}"
                yield self._broken("max_load", at, cause, load - limit)

    def _truck_of(self, box: Placement) -> tuple[str, dict[str, str | int]]:
        name = self._stow.trucks[box.truck].name
        return f"truck '{name}' number {box.number}", {"truck": name, "number": box.number}

    def _corner(self, box: int) -> str:
        return ", ".join(map(written, self._boxes[box].corner))

    def _name(self, box: int) -> str:
        return f"'{self._items[box].name}' at ({self._corner(box)})"

    def _broken(
        self, rule: str, box: int, cause: str, amount: Exact | None = None, other: int | None = None
    ) -> Violation:
        label, where = self._truck_of(self._boxes[box])
        where |= {"item": self._items[box].name, "at": self._corner(box)}
        if other is not None:
            where |= {"other": self._items[other].name, "other_at": self._corner(other)}
        return Violation(rule, f"{label}: {self._name(box)} {cause}", amount, where)
