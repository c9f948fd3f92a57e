"""The instance, the plan, the rules and the objective of `load`."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from operator import attrgetter
from typing import Any, ClassVar, Literal, NamedTuple

from instances.numbers import Exact, Steps, common_step, written
from instances.rules import Record, Verdict, Violation, recast
from instances.schema import Rows


class Item(NamedTuple):
    name: str
    value: Exact
    quantity: int | None
    """None if unlimited."""
    sizes: tuple[Exact, ...]


_PLAIN_ITEM_FIELDS = [name for name in Item._fields if name not in ("value", "sizes")]
"""Those that hold no fractions, and so pickle quickly as they are."""


class Truck(NamedTuple):
    """A kind of truck, of which there are `count`."""

    name: str
    count: int  # type: ignore[assignment]  # hides tuple.count, which nobody misses
    cost: Exact
    capacity: tuple[Exact, ...]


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


@dataclass(frozen=True, repr=False)
class Load:
    """Items to put on trucks: the most value (goal `value`), or all at least cost (`trucks`)."""

    sizes: tuple[str, ...]
    items: tuple[Item, ...]
    trucks: tuple[Truck, ...]
    goal: Literal["value", "trucks"] = "value"

    model: ClassVar[str] = "load"

    def __repr__(self) -> str:
        fleet = sum(truck.count for truck in self.trucks)
        return f"<load: items={len(self.items)}, trucks={fleet}, {self.sizes}, goal={self.goal}>"

    @property
    def maximise(self) -> bool:
        return self.goal == "value"

    @cached_property
    def values(self) -> Steps:
        return Steps.of([item.value for item in self.items])

    @cached_property
    def amounts(self) -> list[Steps]:
        """The items' sizes in whole steps: one `Steps` for each size, indexed by item."""
        return [Steps.of([item.sizes[d] for item in self.items]) for d in range(len(self.sizes))]

    @cached_property
    def capacities(self) -> list[list[int]]:
        """Indexed by [size][kind of truck]: the capacity in that size's steps, rounded down."""
        return [
            [truck.capacity[d] // amounts.step for truck in self.trucks]
            for d, amounts in enumerate(self.amounts)
        ]

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle by column, which sends a large instance to a solver's process 10 times as fast."""
        columns = {name: list(map(attrgetter(name), self.items)) for name in _PLAIN_ITEM_FIELDS}
        others = {field.name: getattr(self, field.name) for field in fields(self)}
        del others["items"]
        return _from_columns, (type(self), columns, self.values, self.amounts, others)

    @cached_property
    def step(self) -> Exact:
        """Every plan's objective is a whole multiple of this."""
        if self.goal == "value":
            return self.values.step
        return common_step(truck.cost for truck in self.trucks)

    @property
    def one_truck(self) -> bool:
        """Whether this is a knapsack problem: the most value on a single truck."""
        return self.goal == "value" and sum(truck.count for truck in self.trucks) == 1

    @property
    def lone_truck(self) -> int:
        """Where there is only one truck: the index of its kind in `trucks`."""
        return next(kind for kind, truck in enumerate(self.trucks) if truck.count)

    @property
    def penalty(self) -> Exact | None:
        """What a unit left behind costs; None unless this is a `Shortage`."""
        return None

    def check(self, plan: Plan) -> Verdict:
        return Verdict(self.objective(plan), tuple(self.violations(plan)))

    def objective(self, plan: Plan) -> Exact:
        if self.goal == "value":
            return self.values.number(_total(self.values, plan))
        in_use = {(row.truck, row.number) for row in plan if row.quantity}
        used = Counter(truck for truck, _ in in_use)
        return sum(self.trucks[truck].cost * count for truck, count in used.items())

    def violations(self, plan: Plan) -> Iterator[Violation]:
        for row in plan:
            if row.quantity < 0:
                name = self.items[row.item].name
                message = f"item '{name}' has a negative quantity"
                yield Violation("negative", message, -row.quantity, {"item": name})
        for (kind, number), rows in by_truck(plan).items():
            yield from self._truck_violations(kind, number, rows)
        loaded = units_loaded(plan)
        for position in sorted(loaded) if self.goal == "value" else range(len(self.items)):
            if (item := self.items[position]).quantity is None:
                continue
            if (extra := loaded.get(position, 0) - item.quantity) > 0:
                message = f"item '{item.name}': {loaded[position]:,} loaded of {item.quantity:,}"
                yield Violation("quantity", message, extra, {"item": item.name})
            elif extra < 0 and self.goal == "trucks" and self.penalty is None:
                message = f"item '{item.name}': {-extra:,} of {item.quantity:,} left behind"
                yield Violation("left", message, -extra, {"item": item.name})

    def _truck_violations(self, kind: int, number: int, rows: Plan) -> Iterator[Violation]:
        truck = self.trucks[kind]
        where: dict[str, str | int] = {"truck": truck.name, "number": number}
        label = f"truck '{truck.name}' number {number}"
        if not 1 <= number <= truck.count:
            yield Violation(
                "count", f"{label} does not exist: its count is {truck.count}", 1, where
            )
        for d, size in enumerate(self.sizes):
            if _total(self.amounts[d], rows) > self.capacities[d][kind]:
                used, capacity = self.space_used(rows)[d], truck.capacity[d]
                message = f"{label} has {size} {written(used)}, and holds {written(capacity)}"
                yield Violation("capacity", message, used - capacity, where | {"size": size})

    def space_used(self, rows: Plan) -> list[Exact]:
        """By size: the total over these rows, in the user's units."""
        return [amounts.number(_total(amounts, rows)) for amounts in self.amounts]

    def plan_rows(self, plan: Plan) -> list[Record]:
        return [
            {
                "truck": self.trucks[row.truck].name,
                "number": row.number,
                "item": self.items[row.item].name,
                "quantity": row.quantity,
            }
            for row in sorted(plan)
            if row.quantity
        ]

    def plan_names(self) -> dict[str, list[str]]:
        return {"truck": [t.name for t in self.trucks], "item": [i.name for i in self.items]}

    def read_plan(self, rows: Rows) -> Plan:
        trucks, items = (rows.indices(*each) for each in self.plan_names().items())
        return list(map(Placement, trucks, rows["number"], items, rows["quantity"]))


@dataclass(frozen=True, repr=False)
class Shortage(Load):
    """The problem behind the fallback plan: load as many units as possible, at least cost.

    Units may stay behind here, each at a penalty above the cost of the whole fleet.
    """

    @classmethod
    def of(cls, load: Load) -> "Shortage":
        shortage = recast(load, cls, goal="trucks")
        vars(shortage).update(values=load.values, amounts=load.amounts)
        return shortage

    @cached_property
    def penalty(self) -> Exact:
        units = sum(item.quantity or 0 for item in self.items)
        return sum(truck.cost * min(truck.count, units) for truck in self.trucks) + self.step

    def objective(self, plan: Plan) -> Exact:
        left = sum(item.quantity or 0 for item in self.items) - sum(row.quantity for row in plan)
        return super().objective(plan) + self.penalty * left


def _total(column: Steps, rows: Plan) -> int:
    counts = column.counts
    return sum([counts[row.item] * row.quantity for row in rows])


def _from_columns(kind: type[Load], columns: Any, values: Steps, amounts: Any, others: Any) -> Load:
    columns["value"] = map(values.number, values.counts)
    columns["sizes"] = zip(*(map(column.number, column.counts) for column in amounts))
    items = map(Item, *(columns[name] for name in Item._fields))
    return kind(items=tuple(items), **others)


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
