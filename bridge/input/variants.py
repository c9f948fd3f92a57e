"""Applies a scenario's changes to an input's parsed tables, and builds the changed instance."""

import dataclasses
import datetime
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from bridge.input.changes import Change
from bridge.input.reading import Opened, Parsed
from bridge.input.weeks import one_week
from instances.core.errors import Fault, InputError, counted, recording_warnings, unknown, warn
from instances.core.fields import NO_VALUE, Field
from instances.core.numbers import marks_that_fit, written
from instances.core.rules import Instance
from instances.core.schema import Rows, Table
from instances.formats.sheets import table_named
from instances.limits.binding import has_only_numbers
from instances.limits.records import COMPARISONS, Condition
from instances.limits.table import SIDES, CellError, typed
from instances.reading.contents import different, kind_of_all
from instances.reading.extracts import Extract
from instances.reading.tables import merge_repeats, read_table


class Variants:
    """An input, as `base` and with changes. A change's `where` always sees the base's cells."""

    def __init__(self, opened: Opened, settings: Mapping[str, object]) -> None:
        self._opened, self._settings = opened, settings
        self.base = one_week(opened.build(settings))
        with recording_warnings(withheld=True):
            self._parsed = parsed = opened.parsed(settings)
        self._schemas = {table.name: table for table in parsed.schemas}
        self._schemas["settings"] = Table("settings", opened.model.settings)
        values = {name: [value] for name, value in parsed.settings.items()}
        self._rows = parsed.rows | {"settings": Rows("the settings", values, [1])}

    def instance(self, name: str, changes: Sequence[Change]) -> Instance:
        """The changed instance. Its warnings are attached to it, and not issued."""
        opened, settings, by_table = self._opened, dict(self._settings), dict[str, list[Change]]()
        for change in changes:
            by_table.setdefault(self._table_of(change).name, []).append(change)

        def edit(parsed: Parsed) -> Parsed:
            for remark in remarks:
                warn(remark)
            rows = {
                table.name: self._changed(table, parsed.rows[table.name], by_table[table.name])
                for table in parsed.schemas
                if table.name in by_table
            }
            return parsed._replace(rows=parsed.rows | rows)

        # The settings and the limits decide how the other tables are parsed, so they come first.
        with recording_warnings(withheld=True) as remarks:
            if own := by_table.pop("settings", None):
                row = self._changed(self._schemas["settings"], self._rows["settings"], own)
                settings |= {change.column: row[change.column][0] for change in own}
            if own := by_table.pop("limits", None):
                rows = self._changed(self._schemas["limits"], self._rows["limits"], own)
                limits = Extract.of(rows.source, rows.columns, rows.numbers)
                opened = dataclasses.replace(opened, book=opened.book.plus({"limits": limits}))
        try:
            with recording_warnings(withheld=True):
                return one_week(opened.build(settings, edit))
        except InputError as error:
            first, *others = error.faults
            if (first.source, first.row) in {(n.place.source, n.place.row) for n in changes}:
                raise  # it already names a row of the changes
            more = f", and {counted(len(others), 'more fault')}" if others else ""
            cause = f"with '{name}' the input has a fault: {first}{more}"
            raise changes[0].error(None, cause) from None

    def cells(self, change: Change) -> list[Any]:
        """The base's values in the cells that a change names."""
        table = self._table_of(change)
        column = self._rows[table.name][self._field(table, change).name]
        return [column[at] for at in self._positions(table, change)]

    def _table_of(self, change: Change) -> Table:
        book, name = self._opened.book, table_named(change.table)
        tables = {n: each for n, each in self._schemas.items() if n in book or n == "settings"}
        if table := tables.get(change.table) or tables.get(name):
            return table
        if name in (each.name for each in self._opened.model.all_tables):
            raise change.error("table", f"the input has no table '{name}' to change")
        raise change.error("table", unknown("table", change.table, tables))

    def _titles(self, table: Table) -> dict[str, str]:
        """Maps each way to write a column of the table to its name: ours, or its file's title."""
        parts = self._opened.book[table.name].parts if table.name != "settings" else ()
        columns = [column for part in parts for column in part.columns if column.name]
        names = [*(field.name for field in table.columns), *(column.name for column in columns)]
        return {column.key: column.name for column in columns} | dict(zip(names, names))

    def _field(self, table: Table, change: Change) -> Field:
        fields, name = {f.name: f for f in table.columns}, self._titles(table).get(change.column)
        if name in fields:
            return fields[name]
        cause = unknown("setting" if table.name == "settings" else "column", change.column, fields)
        if name:
            cause = f"no rule or limit reads '{name}', so to change it would change nothing"
        raise change.error("column", cause)

    def _changed(self, table: Table, rows: Rows, changes: Sequence[Change]) -> Rows:
        columns, faults = dict(rows.columns), list[Fault]()
        for change in changes:
            field, positions = self._field(table, change), self._positions(table, change)
            columns[field.name] = cells = list(columns[field.name])
            try:
                new = _new_values(field, change, {cells[at] for at in positions})
            except ValueError as cause:
                raise change.error(change.operation, f"for '{field.name}', {cause}") from None
            for at in positions:
                cells[at] = new[cells[at]]
        changed = dataclasses.replace(rows, columns=columns)
        merged = merge_repeats(changed, table, faults) if table.key else changed
        if faults:
            raise InputError(*faults)
        return merged

    def _positions(self, table: Table, change: Change) -> list[int]:
        """The rows for which the change's conditions hold. There is at least one."""
        positions = list(range(len(self._rows[table.name])))
        if table.name == "settings" and change.where:
            raise change.error("where", "a setting has no rows; give its key in 'column'")
        for condition in change.where:
            try:
                field, cells = self._column(table, condition)
                condition = typed(condition, field, self._opened.hints)
            except CellError as error:
                raise change.error(*error.args) from None
            names = dict.fromkeys(cell for cell in cells if isinstance(cell, str))
            for value in condition.values:
                if isinstance(value, str) and value not in names:
                    cause = unknown(field.name, value, list(names)[:5000])
                    raise change.error("where", cause)
            if condition.relation in COMPARISONS:  # a side of a limit may be a column's name
                cells = [None if isinstance(cell, str) else cell for cell in cells]
            kept = [at for at in positions if condition.holds(cells[at])]
            if not kept:
                hint = _what_is_there(field.name, [cells[at] for at in positions])
                hint += " in the rows that pass so far" if len(positions) < len(cells) else ""
                raise change.error("where", f"matches no row of '{table.name}'{hint}")
            positions = kept
        if not positions:
            raise change.error("table", f"'{table.name}' has no rows to change")
        return positions

    def _column(self, table: Table, condition: Condition) -> tuple[Field, Sequence[Any]]:
        """The column that a condition names. It may be one that the model does not know."""
        table = self._schemas[table.name]
        titles, extract = self._titles(table), self._opened.book[table.name]
        if (name := titles.get(condition.column)) is None:
            raise CellError("where", unknown("column", condition.column, titles))
        for field in (field for field in table.columns if field.name == name):
            return field, self._rows[table.name][name]
        columns = [part.own[name] for part in extract.parts if name in part.own]
        field = Field(name, "text", default=None, low=None)
        if all(map(has_only_numbers, columns)):
            field = dataclasses.replace(field, kind="number")
        elif kind_of_all(different(columns[0].texts)) == "date":
            field = dataclasses.replace(field, kind="date")
        try:
            with recording_warnings(withheld=True):
                rows, _ = read_table(extract, table.with_columns(field), self._opened.hints)
        except InputError as error:
            raise CellError("where", f"'{name}' cannot be read: {error.faults[0]}") from None
        return field, rows[name]


def _what_is_there(name: str, cells: Sequence[Any]) -> str:
    """A clause on the values that a condition failed to match."""
    if not (values := sorted({cell for cell in cells if cell is not None}, key=_text_last)):
        return f"; '{name}' is empty"
    first, last = (written(n) if isinstance(n, Fraction) else n for n in (values[0], values[-1]))
    span = f"is {first}" if first == last else f"runs from {first} to {last}"
    return f"; '{name}' {span}"


def _text_last(cell: Any) -> tuple[bool, Any]:
    return isinstance(cell, str), cell


def _new_values(field: Field, change: Change, old: set[Any]) -> dict[Any, Any]:
    """Maps each old value to the new one. Raises ValueError if the column refuses that."""
    if change.operation == "set":
        return dict.fromkeys(old, _set_value(field, change))
    if not (field.numeric or (field.kind, change.operation) == ("date", "plus")):
        raise ValueError("which holds no numbers, use set")
    is_cost = "cost" in field.name.split("_")
    if old == {None} and field.default is None and not is_cost:
        raise ValueError("which is empty in each row that matches, use set")
    if None in old and not is_cost and "unlimited" not in field.words:
        cause = f"leaves the empty cells of '{field.name}' empty"
        warn(dataclasses.replace(change.place, column=change.operation, cause=cause))
    new = {value: _computed(field, change, value) for value in old - {None}}
    free = None in old and is_cost and change.operation == "plus"
    return new | {None: _computed(field, change, 0) if free else None}


def _set_value(field: Field, change: Change) -> Any:
    text = change.operand
    is_word = text[0].isalpha() and not marks_that_fit(text) and text.casefold() not in NO_VALUE
    if change.table == "limits" and field.name in SIDES and is_word:
        return text  # a column's name, which is checked when the limits are read
    if change.parse is None:
        return field.parse(text)
    value = change.parse(dataclasses.replace(field, kind="number") if field.numeric else field)
    return _accepted(field, value) if field.numeric and value is not None else value


def _computed(field: Field, change: Change, value: Any) -> Any:
    if isinstance(value, str):
        raise ValueError(f"a row has the column '{value}' in place of a number; change that column")
    if field.numeric:
        times = change.operation == "times"
        return _accepted(field, value * change.operand if times else value + change.operand)
    if change.operand.denominator != 1:
        raise ValueError("which holds dates, give whole days")
    try:
        return value + datetime.timedelta(int(change.operand))
    except OverflowError:
        raise ValueError("that is beyond the calendar") from None


def _accepted(field: Field, number: Any) -> Any:
    """The number as its column takes it: within its range, and rounded halves up if it is whole."""
    return field.parse(math.floor(number + Fraction(1, 2)) if field.kind == "whole" else number)
