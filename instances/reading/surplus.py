"""Rows with too many cells, as when an unquoted address contains a comma."""

from collections.abc import Sequence
from functools import cached_property

from instances.core.errors import Fault, counted
from instances.core.fields import Field
from instances.formats.sheets import Sheet
from instances.reading.contents import SAMPLE, Kind, different, is_blank, kind_of, kind_of_all
from instances.reading.extracts import MisalignedCell

MOST_SURPLUS = 10
MOST_COLUMNS = 300


class Realigner:
    """Finds how many leading cells of an overlong row are certainly in their right columns.

    Some cell of the row was split at a separator. Columns of numbers and dates rule out most
    positions for the split, and the cells before the earliest remaining position are aligned.
    """

    def __init__(
        self,
        sheet: Sheet,
        rows: Sequence[Sequence[object]],
        fields: Sequence[Field | None],
        width: int,
    ) -> None:
        self._sheet, self._rows, self._fields, self._width = sheet, rows, fields, width
        self._long: list[int] = []

    def realigned(self, row: Sequence[object], number: int) -> tuple[object, ...]:
        """The row's aligned cells, followed by a `MisalignedCell` for each remaining column."""
        self._long.append(number)
        cause = f"has {len(row)} cells under a header of {len(self._fields)}"
        if self._sheet.separator == ",":
            cause += "; put quotes round a cell that holds a comma"
        misaligned = MisalignedCell(Fault(cause, self._sheet.source, number))
        aligned = self._earliest_split(row)
        return (*row[:aligned], *[misaligned] * (self._width - aligned))

    def remarks(self) -> list[Fault]:
        """A single warning about all overlong rows, for use if no misaligned cell gets read."""
        if not self._long:
            return []
        more = f", like {counted(len(self._long) - 1, 'more row')}" if len(self._long) > 1 else ""
        cause = f"has too many cells{more}; the surplus comes after every column that is read"
        return [Fault(cause, self._sheet.source, self._long[0])]

    @cached_property
    def _kinds(self) -> list[Kind]:
        """Each column's type: from the schema, or else inferred from rows of normal length."""
        regular = [row for row in self._rows[: 10 * SAMPLE] if len(row) == self._width]
        kinds = [kind_of_all(different(row[at] for row in regular)) for at in range(self._width)]
        for at, field in enumerate(self._fields):
            if field:
                kinds[at] = (
                    "number" if field.numeric else "date" if field.kind == "date" else "text"
                )
        return kinds

    def _earliest_split(self, row: Sequence[object]) -> int:
        """The first column that may hold a split cell; 0 if that cannot be worked out."""
        surplus = len(row) - self._width
        if surplus > MOST_SURPLUS or self._width > MOST_COLUMNS:
            return 0
        # Dynamic programme over the columns. The state is the number of extra cells absorbed so
        # far, and `first[state]` is the earliest column that could have been split.
        first = {0: self._width}
        for at, kind in enumerate(self._kinds):
            after: dict[int, int] = {}
            for shift, split in first.items():
                for more in range(surplus - shift + 1):
                    if self._fits(kind, row[at + shift : at + shift + more + 1]):
                        place = min(split, at) if more else split
                        after[shift + more] = min(place, after.get(shift + more, place))
            first = after
        return first.get(surplus, 0)

    def _fits(self, kind: Kind, cells: Sequence[object]) -> bool:
        """Whether these cells, joined again by the separator, could be one value of this kind."""
        if kind in ("text", "empty") or (len(cells) == 1 and is_blank(cells[0])):
            return True
        text = (self._sheet.separator or "").join(str(cell or "") for cell in cells)[:200]
        if kind == "date":
            return kind_of(text) != "text" or kind_of(text.replace(",", ", ")) == "date"
        return kind_of(text) != "text"
