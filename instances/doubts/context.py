"""The table round an unused column: what it has and lacks, and the amounts that were read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from instances.contents import number_in
from instances.doubts import vocabulary as words
from instances.doubts.spare import Spare
from instances.errors import listed
from instances.extracts import Extract, inline
from instances.fields import REQUIRED, Field
from instances.naming import likely
from instances.numbers import Exact
from instances.schema import Table

COMPARED = 500
"""So many rows, spread over the table, show how two amounts are related."""


class Doubt(NamedTuple):
    why: str
    line: str | None = None
    """The line of a recipe that would use the column."""
    ours: str | None = None
    """Or the column of ours that it may be."""


@dataclass(frozen=True)
class Context:
    spares: Sequence[Spare]
    part: Extract
    table: Table
    values: Mapping[str, Sequence[Any]]

    @cached_property
    def fields(self) -> list[Field]:
        return [field for field in self.table.columns if not field.derived]

    @cached_property
    def absent(self) -> list[Field]:
        """Optional columns that the table lacks. A `value` is optional only where it has no use."""
        return [f for f in self.fields if f.name not in self.part.own and f.name != "value"]

    def lacking(self, *kinds: str) -> list[str]:
        return [field.name for field in self.absent if field.kind in kinds]

    @cached_property
    def slips(self) -> dict[str | None, str]:
        """By the name of an unused column, the absent one that it is spelled like."""
        names = [spare.column.name for spare in self.spares[:500] if spare.column.name]
        return {likely(field.name, names): field.name for field in reversed(self.absent)}

    @cached_property
    def amount(self) -> str | None:
        """The column whose units the plan is about."""
        return next((name for name in self.table.adds if name in self.part.own), None)

    @property
    def holds_stock(self) -> bool:
        return any(field.stock for field in self.fields) and "week" not in self.part.own

    @property
    def is_by_place(self) -> bool:
        """A table that is by site or store already tells its places apart."""
        return any(name in self.part.own for name in ("site", "store", "from"))

    @cached_property
    def has_address(self) -> bool:
        return any(spare.has(words.TOWN) for spare in self.spares[:200])

    def title_of(self, name: str) -> str:
        return self.part.own[name].title

    @cached_property
    def _sample(self) -> range:
        count = len(self.part.numbers)
        return range(0, count, max(1, count // COMPARED))

    @cached_property
    def amounts(self) -> list[Exact]:
        """Of some rows, as they were read."""
        return [self.values[str(self.amount)][at] or 0 for at in self._sample]

    def numbers_of(self, spare: Spare) -> list[Exact]:
        """In the same rows."""
        return [number_in(spare.column.texts[at]) or 0 for at in self._sample]

    @cached_property
    def other_numbers(self) -> list[list[Exact]]:
        return [self.numbers_of(spare) for spare in self.spares[:50] if spare.numeric]

    @cached_property
    def added(self) -> list[tuple[int, int]]:
        """Pairs of rows whose amounts are added up."""
        if not self.table.adds:
            return []
        names = [f.name for f in self.fields if f.kind == "text" and f.default is REQUIRED]
        keys = enumerate(zip(*(self.values[name] for name in self.table.key or names)))
        first: dict[tuple[Any, ...], int] = {}
        return [(first[key], at) for at, key in keys if first.setdefault(key, at) != at]

    def step(self, operation: str, operand: str) -> str | None:
        """The line of a recipe that changes the amount by another column."""
        return self.amount and f"{operation} = {inline({self.amount: operand})}"

    def unit_doubt(self, spare: Spare) -> Doubt:
        why = f"though it looks like a unit of measure ({listed(spare.values, 4)})"
        return Doubt(why, self.step("times", "FACTOR"))
