"""What a table's columns are, and the rows that have been read by them."""

import dataclasses
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from instances.errors import Fault, InputError, nearest, unknown, warn
from instances.fields import Field
from instances.fingerprints import UNPRINTED


@dataclass(frozen=True)
class Table:
    """A table's columns.

    Rows that repeat the `key` are merged: the columns in `adds` are summed, and the others must
    agree. In a sum, None stands for "without limit", but in the columns of `partial` for "not in
    this row".
    """

    name: str
    columns: Sequence[Field]
    _: dataclasses.KW_ONLY
    key: Sequence[str] = ()
    adds: Sequence[str] = ()
    partial: Sequence[str] = ()
    optional: bool = False
    refers: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """For a column of names, the table whose first column must list them."""

    def with_columns(self, *columns: Field) -> "Table":
        """This table with more columns, or with others in place of their namesakes."""
        merged = {column.name: column for column in (*self.columns, *columns)}
        return dataclasses.replace(self, columns=tuple(merged.values()))


@dataclass(frozen=True)
class Rows:
    """A table's values. Iterating gives each row as a dict; indexing by name gives a column."""

    source: str
    columns: Mapping[str, Sequence[Any]]
    numbers: Sequence[int]
    _locate: Callable[[int, str], Fault] | None = dataclasses.field(
        default=None, compare=False, repr=False, metadata=UNPRINTED
    )
    """The file, row and column of a cell, where a recipe has gathered them from several places."""

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, column: str) -> Sequence[Any]:
        return self.columns[column]

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self.columns, row)) for row in zip(*self.columns.values()))

    def only(self, positions: Sequence[int]) -> "Rows":
        columns = {name: [values[at] for at in positions] for name, values in self.columns.items()}
        locate = self._locate and partial(_among, self._locate, positions)
        return Rows(self.source, columns, [self.numbers[at] for at in positions], locate)

    def fault(self, position: int, column: str, cause: str) -> Fault:
        """A fault in the row at `position`, to raise in an InputError."""
        if self._locate:
            return dataclasses.replace(self._locate(position, column), cause=cause)
        return Fault(cause, self.source, self.numbers[position], column)

    def strangers(self, column: str, names: Collection[str]) -> list[Fault]:
        """A fault for each name of a column that is not among `names`."""
        known, causes = {*names, None}, dict[str, str]()
        places = [at for at, name in enumerate(self[column]) if name not in known]
        for name in dict.fromkeys(self[column][at] for at in places):
            # Looking for a near name is slow, and after a few the user has seen the pattern.
            causes[name] = unknown(
                column, name, names if len(causes) * len(known) < 200_000 else ()
            )
        return [self.fault(at, column, causes[self[column][at]]) for at in places]

    def warn_of_slips(self, column: str, names: Collection[str]) -> None:
        """For a table that may list more than `names`, where a slip would go unseen."""
        given, lacking = dict.fromkeys(self[column]), defaultdict(list)
        for name in sorted(set(names) - set(given)):
            lacking[_digits(name)].append(name)
        for name in [name for name in given if name not in names][:1000]:
            alike = lacking[_digits(name)][:200]
            same = [each for each in alike if each.lstrip("0") == name.lstrip("0")]
            if slip := same[0] if same else nearest(name, alike, 0.85):
                cause = f"'{name}' is in no other table; did you mean '{slip}'?"
                warn(self.fault(self[column].index(name), column, cause))

    def indices(self, column: str, names: Sequence[str]) -> list[int]:
        """Where each name of a column stands in `names`. An unknown name is an input error."""
        index = {name: position for position, name in enumerate(names)}
        if faults := self.strangers(column, names):
            raise InputError(*faults)
        return [index[name] for name in self[column]]


def other_row(rows: Rows, other: int, position: int, column: str) -> str:
    """How a fault at `position` refers to the row at `other`: with its file, if that differs."""
    there, here = rows.fault(other, column, ""), rows.fault(position, column, "")
    return f"row {there.row}" + f" of {there.source}" * (there.source != here.source)


def _among(
    locate: Callable[[int, str], Fault], positions: Sequence[int], position: int, column: str
) -> Fault:
    return locate(positions[position], column)


def _digits(name: str) -> str:
    """Codes that differ in their number are different things, however alike they look."""
    return re.sub(r"\D", "", name).lstrip("0")
