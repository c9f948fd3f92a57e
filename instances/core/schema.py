"""A table's schema, and the parsed rows of a table."""

import dataclasses
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from instances.core.errors import Fault, InputError, nearest, unknown, warn
from instances.core.fields import Field
from instances.core.fingerprints import UNPRINTED


@dataclass(frozen=True)
class Table:
    """A table's schema.

    Rows with the same `key` are merged: the columns in `adds` are summed, and the others must
    agree. None means unlimited, so a sum that includes None is None. The exception is a column
    listed in `partial`, where None means "not given" and is skipped.
    """

    name: str
    columns: Sequence[Field]
    _: dataclasses.KW_ONLY
    key: Sequence[str] = ()
    adds: Sequence[str] = ()
    partial: Sequence[str] = ()
    optional: bool = False
    refers: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """Foreign keys: maps a column to the table whose first column lists its allowed values."""

    def with_columns(self, *columns: Field) -> "Table":
        """This table with these columns added. Each replaces any column of the same name."""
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
    """Finds the file location of a (row position, column). Set only for a recipe's tables."""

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
        """A fault for each row whose value in `column` is not among `names`."""
        known, causes = {*names, None}, dict[str, str]()
        places = [at for at, name in enumerate(self[column]) if name not in known]
        for name in dict.fromkeys(self[column][at] for at in places):
            # Searching for a close match is slow, so only the first unknown names get a suggestion.
            causes[name] = unknown(
                column, name, names if len(causes) * len(known) < 200_000 else ()
            )
        return [self.fault(at, column, causes[self[column][at]]) for at in places]

    def warn_of_slips(self, column: str, names: Collection[str]) -> None:
        """Warn of each value in `column` that looks like a typo of an unused name in `names`.

        Use this where the column may legitimately hold other names, so a typo raises no error.
        """
        given, lacking = dict.fromkeys(self[column]), defaultdict(list)
        for name in sorted(set(names) - set(given)):
            lacking[_digits(name)].append(name)
        for name in [name for name in given if name not in names][:1000]:
            alike = lacking[_digits(name)][:200]
            same = [each for each in alike if each.lstrip("0") == name.lstrip("0")]
            intended = same[0] if same else nearest(name, alike, 0.85)
            if intended and intended.casefold() != name.casefold():  # case has its own warning
                cause = f"'{name}' is in no other table; did you mean '{intended}'?"
                warn(self.fault(self[column].index(name), column, cause))

    def indices(self, column: str, names: Sequence[str]) -> list[int]:
        """The index in `names` of each value in the column. An unknown name is an input error."""
        index = {name: position for position, name in enumerate(names)}
        if faults := self.strangers(column, names):
            raise InputError(*faults)
        return [index[name] for name in self[column]]


def other_row(rows: Rows, other: int, position: int, column: str) -> str:
    """Describe row `other` as `row 7`, adding its file if row `position` is from another file."""
    there, here = rows.fault(other, column, ""), rows.fault(position, column, "")
    return f"row {there.row}" + ("" if there.source == here.source else f" of {there.source}")


def _among(
    locate: Callable[[int, str], Fault], positions: Sequence[int], position: int, column: str
) -> Fault:
    return locate(positions[position], column)


def _digits(name: str) -> str:
    """A name's digits. Names with different digits are never taken for typos of each other."""
    return re.sub(r"\D", "", name).lstrip("0")
