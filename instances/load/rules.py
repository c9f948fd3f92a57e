"""The instance, the rules and the objective of `load`."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from operator import attrgetter
from typing import Any, ClassVar, Literal, NamedTuple

from instances.core.numbers import Exact, Steps, common_step, written
from instances.core.rules import Record, Verdict, Violation, recast
from instances.core.schema import Rows
from instances.load.plans import Placement, Plan, by_truck
from instances.load.ties import Ties

UNLIMITED = 10**30
"""The `count` that stands for an unlimited supply of a kind of truck."""


class Item(NamedTuple):
    name: str
    value: Exact
    quantity: int | None
    """The units on offer. None if unlimited."""
    sizes: tuple[Exact, ...]
    together: str | None = None
    """The name of its group, whose items must ride on one truck."""
    item_class: str | None = None
    must_go: bool = False


_PLAIN_ITEM_FIELDS = [name for name in Item._fields if name not in ("value", "sizes")]
"""The fields of `Item` that hold no fractions, and so pickle quickly as they are."""


class Truck(NamedTuple):
    """A kind of truck, of which there are `count`."""

    name: str
    count: int  # type: ignore[assignment]  # it hides the method tuple.count
    cost: Exact
    capacity: tuple[Exact, ...]


@dataclass(frozen=True, repr=False)
class Load(Ties):
    """A loading problem: maximise the value loaded, or load everything at least cost of trucks."""

    sizes: tuple[str, ...]
    items: tuple[Item, ...]
    trucks: tuple[Truck, ...]
    goal: Literal["value", "trucks"] = "value"
    conflicts: tuple[tuple[str, str], ...] = ()
    """Pairs that may not share a truck. Each *side* of a pair names an item or a class."""

    model: ClassVar[str] = "load"

    def __repr__(self) -> str:
        fleet = self.fleet_size if self.fleet_size < UNLIMITED else "unlimited"
        return f"<load: items={len(self.items)}, trucks={fleet}, {self.sizes}, goal={self.goal}>"

    @cached_property
    def values(self) -> Steps:
        return Steps.of([item.value for item in self.items])

    @cached_property
    def amounts(self) -> list[Steps]:
        """For each dimension, such as weight, the items' sizes as multiples of a common step."""
        return [Steps.of([item.sizes[d] for item in self.items]) for d in range(len(self.sizes))]

    @cached_property
    def capacities(self) -> list[list[int]]:
        """Capacities in the units of `amounts`, rounded down. Indexed by [dimension][kind]."""
        return [
            [truck.capacity[d] // amounts.step for truck in self.trucks]
            for d, amounts in enumerate(self.amounts)
        ]

    def __reduce__(self) -> tuple[object, ...]:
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
    def fleet_size(self) -> int:
        return sum(truck.count for truck in self.trucks)

    @property
    def one_truck(self) -> bool:
        """Whether the goal is the most value on a single truck."""
        return self.goal == "value" and self.fleet_size == 1

    @property
    def lone_truck(self) -> int:
        """The index in `trucks` of the only truck, for an instance that has just one."""
        return next(kind for kind, truck in enumerate(self.trucks) if truck.count)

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
            yield from self.conflict_violations(kind, number, (row.item for row in rows))
        yield from self.item_violations(plan)

    def _truck_violations(self, kind: int, number: int, rows: Plan) -> Iterator[Violation]:
        truck = self.trucks[kind]
        where: dict[str, str | int] = {"truck": truck.name, "number": number}
        label = f"truck '{truck.name}' number {number}"
        if not 1 <= number <= truck.count:
            message = f"{label} does not exist: its count is {truck.count}"
            yield Violation("count", message, 1, where)
        for d, size in enumerate(self.sizes):
            if _total(self.amounts[d], rows) > self.capacities[d][kind]:
                used, capacity = self.space_used(rows)[d], truck.capacity[d]
                message = f"{label} has {size} {written(used)}, and holds {written(capacity)}"
                yield Violation("capacity", message, used - capacity, where | {"size": size})

    def space_used(self, rows: Plan) -> list[Exact]:
        """The total in each dimension (weight, volume, ...) of these rows, in the user's units."""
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
    """A relaxation for infeasible instances: load as many of the required units as possible.

    Required units may stay behind. The penalty for each exceeds the cost or value of any plan.
    """

    @classmethod
    def of(cls, load: Load) -> "Shortage":
        shortage = recast(load, cls)
        vars(shortage).update(values=load.values, amounts=load.amounts)
        return shortage

    @cached_property
    def penalty(self) -> Exact:
        if self.maximise:
            return sum(item.value * self._most_of(item) for item in self.items) + self.step
        units = sum(self.required.values())
        return sum(truck.cost * min(truck.count, units) for truck in self.trucks) + self.step

    def _most_of(self, item: Item) -> int:
        if item.quantity is not None:
            return item.quantity
        return sum(
            truck.count * min((c // s for c, s in zip(truck.capacity, item.sizes) if s), default=0)
            for truck in self.trucks
        )

    def objective(self, plan: Plan) -> Exact:
        aboard = sum(row.quantity for row in plan if row.item in self.required)
        penalties = self.penalty * (sum(self.required.values()) - aboard)
        return super().objective(plan) + (-penalties if self.maximise else penalties)


@dataclass(frozen=True, repr=False)
class Unreduced(Load):
    """A load whose MILP is to take a planner's limits. It keeps worthless items, and has `slots`
    trucks of each kind, as two loads may no longer merge."""

    slots: tuple[int, ...] = ()
    complete: bool = True
    """Whether `slots` are enough for any plan."""
    numbered: bool = False
    """Whether the limits tell the trucks of one kind apart."""


def rule_beyond_the_paper(load: Load) -> str | None:
    """The name of a rule that this instance uses and a plain knapsack lacks, or None."""
    rules = {
        "groups (`together`)": load.groups,
        "`conflicts`": load.conflicts,
        "`must_go`": load.maximise and load.required,
    }
    return next((rule for rule, used in rules.items() if used), None)


def _total(column: Steps, rows: Plan) -> int:
    counts = column.counts
    return sum([counts[row.item] * row.quantity for row in rows])


def _from_columns(
    kind: type[Load], columns: dict[str, Any], values: Steps, amounts: list[Steps], others: Any
) -> Load:
    columns["value"] = map(values.number, values.counts)
    columns["sizes"] = zip(*(map(column.number, column.counts) for column in amounts))
    items = map(Item, *(columns[name] for name in Item._fields))
    return kind(items=tuple(items), **others)
