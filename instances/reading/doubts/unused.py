"""A column that was not read, with tests on its title and its values."""

from dataclasses import dataclass
from functools import cached_property

from instances.core.fields import YES_OR_NO, Field
from instances.reading.contents import Kind, different, kind_of_all, number_in
from instances.reading.doubts import vocabulary as words
from instances.reading.extracts import Column, inline


@dataclass(frozen=True)
class UnusedColumn:
    column: Column

    @property
    def title(self) -> str:
        return self.column.title

    @cached_property
    def values(self) -> list[str]:
        return different(self.column.texts)

    @cached_property
    def kind(self) -> Kind:
        return kind_of_all(self.values)

    @property
    def numeric(self) -> bool:
        return self.kind in ("whole", "number")

    @property
    def is_flag(self) -> bool:
        """Whether every value is a yes or a no. A numeric column needs two distinct values."""
        meanings = all(value.casefold() in YES_OR_NO for value in self.values)
        return meanings and (not self.numeric or len(self.values) == 2)

    @property
    def holds_dates(self) -> bool:
        """Whether the column holds dates. Eight-digit numbers under an ID title do not count."""
        return self.kind == "date" and not (
            self.values[0].isdigit() and self.title_has(words.IDENTIFIER)
        )

    @cached_property
    def is_label(self) -> bool:
        """Whether the column's numbers are identifiers rather than quantities. The signs are its
        title, leading zeros, very long numbers, or a sequence 1, 2, 3..."""
        values = self.values
        coded = any(v.isdigit() and (len(v) > 9 or (v[0] == "0" and len(v) > 1)) for v in values)
        first = int(values[0] == "1")
        counting = len(values) > 4 and values == [str(first + n) for n in range(len(values))]
        numbering = self.title_has(words.IDENTIFIER) or words.LINE_NUMBER.are_all_of(self.title)
        return coded or counting or (numbering and not self.title.startswith("#"))

    def filter(self) -> str:
        """Suggest a recipe's `keep` or `drop` line that filters the rows by this column."""
        closed = [value for value in self.values if words.CLOSED.are_all_of(value)]
        wanted = [value for value in self.values if words.OPEN.are_all_of(value)]
        if closed and (not wanted or len(wanted) + len(closed) < len(self.values)):
            return f"drop = {inline({self.title: closed[:4]})}"
        first = "" if self.kind == "date" else self.values[0][:40]
        return f"keep = {inline({self.title: wanted[:4] or [first]})}"

    def title_has(self, *vocabularies: words.Words) -> bool:
        return any(each.within(self.title) for each in vocabularies)

    def holds(self, vocabulary: words.Words) -> bool:
        """Whether the column has at most 20 distinct texts, half or more from this vocabulary."""
        if self.kind != "text" or len(self.values) > 20:
            return False
        return 2 * sum(map(vocabulary.are_all_of, self.values)) >= len(self.values)

    def fits(self, field: Field) -> bool:
        """Whether this column's values have the right type for `field`."""
        if field.kind == "date":
            serials = self.numeric and all(
                20_000 < (number_in(v) or 0) < 80_000 for v in self.values
            )
            return self.kind == "date" or (serials and self.title_has(words.COLUMN_KEYWORDS["due"]))
        if field.kind == "yes/no":
            return all(value.casefold() in YES_OR_NO for value in self.values)
        return self.numeric or not field.numeric
