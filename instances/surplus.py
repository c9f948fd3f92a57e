"""Rows with too many cells, as when an address holds a comma and has no quotes round it."""

from collections.abc import Sequence
from functools import cached_property

from instances.contents import SAMPLE, Kind, different, is_blank, kind_of, kind_of_all
from instances.errors import Fault, counted
from instances.extracts import Stray
from instances.fields import Field
from instances.sheets import Sheet

MOST_SURPLUS = 10
MOST_COLUMNS = 300


class Realigner:
    """Finds how far each long row is surely in step with the header.

    Some cell of the row was split at a separator. Columns of numbers and dates rule out most
    places for that, and the cells before the earliest place left are sound.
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
        """The row's sound cells, and strays for the rest."""
        self._long.append(number)
        cause = f"has {len(row)} cells under a header of {len(self._fields)}"
        hint = "; put quotes round a cell that holds a comma" * (self._sheet.separator == ",")
        stray = Stray(Fault(cause + hint, self._sheet.source, number))
        sound = self._earliest_split(row)
        return (*row[:sound], *[stray] * (self._width - sound))

    def remarks(self) -> list[Fault]:
        if not self._long:
            return []
        more = f", as {counted(len(self._long) - 1, 'more row')} do" * (len(self._long) > 1)
        cause = f"has too many cells{more}; the surplus comes after every column that is read"
        return [Fault(cause, self._sheet.source, self._long[0])]

    @cached_property
    def _kinds(self) -> list[Kind]:
        sound = [row for row in self._rows[: 10 * SAMPLE] if len(row) == self._width]
        kinds = [kind_of_all(different(cells)) for cells in zip(*sound)] or ["empty"] * self._width
        for at, field in enumerate(self._fields):
            if field:
                kinds[at] = (
                    "number" if field.numeric else "date" if field.kind == "date" else "text"
                )
        return kinds

    def _earliest_split(self, row: Sequence[object]) -> int:
        surplus = len(row) - self._width
        if surplus > MOST_SURPLUS or self._width > MOST_COLUMNS:
            return 0
        # For each shift so far, the earliest column in which the first split can have been.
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

    def _fits(self, kind: Kind, pieces: Sequence[object]) -> bool:
        if kind in ("text", "empty") or (len(pieces) == 1 and is_blank(pieces[0])):
            return True
        text = (self._sheet.separator or "").join(str(piece or "") for piece in pieces)[:200]
        if kind == "date":
            return kind_of(text) != "text" or kind_of(text.replace(",", ", ")) == "date"
        return kind_of(text) != "text"
