"""The facts about a table that are needed to judge its unused columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from instances.core.errors import listed
from instances.core.fields import REQUIRED, Field
from instances.core.numbers import Exact
from instances.core.schema import Table
from instances.reading.contents import number_in
from instances.reading.doubts import vocabulary as words
from instances.reading.doubts.unused import UnusedColumn
from instances.reading.extracts import Extract, inline
from instances.reading.naming import likely

COMPARED = 500
"""About this many rows, spread evenly over the table, are sampled to compare two columns."""


class Doubt(NamedTuple):
    """Why an unused column could change the plan. In the warning, `why` follows "is ignored,"."""

    why: str
    line: str | None = None
    """The line of a recipe that would use the column."""
    ours: str | None = None
    """The schema column that the unused column may be. The warning then suggests that mapping."""


@dataclass(frozen=True)
class Context:
    """One source of a table: its unused columns, its schema, and its parsed values by field."""

    unused_columns: Sequence[UnusedColumn]
    part: Extract
    table: Table
    values: Mapping[str, Sequence[Any]]

    @cached_property
    def fields(self) -> list[Field]:
        return [field for field in self.table.columns if not field.derived]

    @cached_property
    def absent(self) -> list[Field]:
        """The optional fields that this source has no column for. `value` is excluded, because it
        is optional only where the model would not use it."""
        return [f for f in self.fields if f.name not in self.part.own and f.name != "value"]

    def lacking(self, *kinds: str) -> list[str]:
        return [field.name for field in self.absent if field.kind in kinds]

    @cached_property
    def typos(self) -> dict[str | None, str]:
        """Maps an unused column's name to the absent field that it may be a typo of."""
        names = [unused.column.name for unused in self.unused_columns[:500] if unused.column.name]
        return {likely(field.name, names): field.name for field in reversed(self.absent)}

    @cached_property
    def amount(self) -> str | None:
        """The name of the table's quantity column: the first of `table.adds` that was read."""
        return next((name for name in self.table.adds if name in self.part.own), None)

    @property
    def holds_stock(self) -> bool:
        return any(field.stock for field in self.fields) and "week" not in self.part.own

    @property
    def is_by_place(self) -> bool:
        """Whether the table already tells locations apart, by a site or store column."""
        return any(name in self.part.own for name in ("site", "store", "from"))

    @cached_property
    def has_address(self) -> bool:
        return any(unused.title_has(words.TOWN) for unused in self.unused_columns[:200])

    def title_of(self, name: str) -> str:
        return self.part.own[name].title

    @cached_property
    def _sample(self) -> range:
        count = len(self.part.numbers)
        return range(0, count, max(1, count // COMPARED))

    @cached_property
    def amounts(self) -> list[Exact]:
        """The parsed quantity in each sampled row."""
        return [self.values[str(self.amount)][at] or 0 for at in self._sample]

    def numbers_of(self, unused: UnusedColumn) -> list[Exact]:
        """An unused column's numbers in the same sampled rows as `amounts`."""
        return [number_in(unused.column.texts[at]) or 0 for at in self._sample]

    @cached_property
    def other_numbers(self) -> list[list[Exact]]:
        return [self.numbers_of(unused) for unused in self.unused_columns[:50] if unused.numeric]

    @cached_property
    def summed_rows(self) -> list[tuple[int, int]]:
        """Pairs (first row, later row) with the same key, whose quantities are therefore summed."""
        if not self.table.adds:
            return []
        names = [f.name for f in self.fields if f.kind == "text" and f.default is REQUIRED]
        keys = enumerate(zip(*(self.values[name] for name in self.table.key or names)))
        first: dict[tuple[object, ...], int] = {}
        return [(first[key], at) for at, key in keys if first.setdefault(key, at) != at]

    def step(self, operation: str, operand: str) -> str | None:
        return self.amount and f"{operation} = {inline({self.amount: operand})}"

    def unit_doubt(self, unused: UnusedColumn) -> Doubt:
        why = f"though it looks like a unit of measure ({listed(unused.values, 4)})"
        return Doubt(why, self.step("times", "FACTOR"))
