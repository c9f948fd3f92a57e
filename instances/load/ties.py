"""The rules on which items go, and on which truck: quantities, groups, conflicts and must-go.

`load` and `stow` share them.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

from instances.core.errors import listed
from instances.core.numbers import Exact
from instances.core.rules import Violation
from instances.load.plans import Plan, units_loaded


class Ties:
    """The base of an instance whose items have `quantity`, `together`, `item_class`, `must_go`."""

    items: Sequence[Any]
    trucks: Sequence[Any]
    goal: str
    conflicts: Sequence[tuple[str, str]]

    @property
    def maximise(self) -> bool:
        return self.goal == "value"

    @property
    def penalty(self) -> Exact | None:
        """The cost of leaving one required unit behind, or None if that is not allowed."""
        return None

    @cached_property
    def groups(self) -> dict[str, list[int]]:
        """Maps each group's name to the indices of its items, omitting items of quantity 0."""
        groups = defaultdict(list)
        for position, item in enumerate(self.items):
            if item.together is not None and item.quantity:
                groups[item.together].append(position)
        return dict(groups)

    @cached_property
    def required(self) -> dict[int, int]:
        """Maps the index of each item that must be loaded to its quantity."""
        return {
            position: item.quantity
            for position, item in enumerate(self.items)
            if (item.must_go or self.goal == "trucks") and item.quantity
        }

    @cached_property
    def rivals(self) -> dict[str, set[str]]:
        """Maps each item or class named in a conflict to those it may not share a truck with."""
        rivals = defaultdict(set)
        for first, second in self.conflicts:
            rivals[first].add(second)
            rivals[second].add(first)
        return dict(rivals)

    def sides(self, items: Iterable[int]) -> dict[str, int]:
        """Find the names and classes of `items` that have conflicts. Maps each to one item."""
        return {
            name: position
            for position in (items if self.conflicts else ())
            for name in (self.items[position].name, self.items[position].item_class)
            if name is not None and name in self.rivals
        }

    def clashes(self, items: Iterable[int]) -> Iterator[tuple[str, str, str]]:
        """Yield each conflict among `items`: its two names, and a phrase for error messages."""
        sides = self.sides(items)
        for first in sorted(sides):
            for second in sorted(self.rivals[first] & sides.keys()):
                if first <= second:
                    one, other = (_on_side(self.items[sides[s]], s) for s in (first, second))
                    yield first, second, f"{one} and {other}"

    def conflict_violations(
        self, kind: int, number: int, items: Iterable[int]
    ) -> Iterator[Violation]:
        """The conflicts among the `items` on one truck."""
        for first, second, both in self.clashes(items):
            name = self.trucks[kind].name
            message = f"truck '{name}' number {number} carries {both}, which may not ride together"
            where = {"truck": name, "number": number, "first": first, "second": second}
            yield Violation("conflict", message, 1, where)

    def item_violations(self, plan: Plan) -> Iterator[Violation]:
        """The groups that are split, and the items of which too many or too few are loaded."""
        loaded = units_loaded(plan)
        yield from self._group_violations(plan, loaded)
        for position in sorted(loaded.keys() | self.required.keys()):
            if (item := self.items[position]).quantity is None:
                continue
            if (extra := loaded.get(position, 0) - item.quantity) > 0:
                message = f"item '{item.name}': {loaded[position]:,} loaded of {item.quantity:,}"
                yield Violation("quantity", message, extra, {"item": item.name})
            elif extra < 0 and position in self.required and self.penalty is None:
                message = f"item '{item.name}': {-extra:,} of {item.quantity:,} left behind"
                rule, why = ("must_go", ", and it must go") if self.maximise else ("left", "")
                yield Violation(rule, message + why, -extra, {"item": item.name})

    def _group_violations(self, plan: Plan, loaded: Counter[int]) -> Iterator[Violation]:
        places = defaultdict(set)
        for row in plan if self.groups else ():
            if row.quantity:
                places[self.items[row.item].together].add((row.truck, row.number))
        for group, members in self.groups.items():
            if len(trucks := sorted(places[group])) > 1:
                names = listed((f"'{self.trucks[kind].name}' {n}" for kind, n in trucks), 4)
                message = f"group '{group}' must ride on one truck, and is on {names}"
                yield Violation("together", message, len(trucks) - 1, {"group": group})
            left = sum(max(0, (self.items[at].quantity or 0) - loaded[at]) for at in members)
            if trucks and left:
                message = f"group '{group}' goes whole or stays whole, and leaves {left:,} behind"
                yield Violation("together", message, left, {"group": group})


def _on_side(item: Any, side: str) -> str:
    return f"'{side}'" if item.name == side else f"'{item.name}' ({side})"
