"""The user's edits of a table, kept apart from it so that they outlive a new reading of the files.

An edit finds its row by the row's first cells, such as an item's name, and not by its position.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

Cells = Mapping[str, str | None]
"""Texts by column name. An empty cell is None."""


class Edit(NamedTuple):
    """Changes a row. Without `key` it adds one, and without `cells` it deletes one."""

    key: Cells | None
    cells: Cells | None
    twin: int = 0
    twins: int = 1
    """The row is number `twin`, from 0, of the `twins` with this key. Only equal rows share one."""

    def __str__(self) -> str:
        row = ", ".join(filter(None, (self.key or {}).values()))
        cells = ", ".join(f"{name} = {text or '(empty)'}" for name, text in self._given().items())
        if self.key is None:
            return f"new row: {cells or '(empty)'}"
        return f"{row}: {'deleted' if self.cells is None else cells}"

    def _given(self) -> Cells:
        cells = self.cells or {}
        return {name: text for name, text in cells.items() if text or self.key is not None}


def applied(frame: pd.DataFrame, edits: Sequence[Edit]) -> tuple[pd.DataFrame, list[Edit]]:
    """The table after the edits, with its rows numbered from 1 as in error messages. Also returns
    the edits that were left out, as their row or column is gone or is ambiguous."""
    edited, misfits = frame.reset_index(drop=True), []
    for edit in edits:
        if not {*(edit.key or ()), *(edit.cells or ())} <= set(edited.columns):
            misfits.append(edit)
        elif edit.key is None:
            row = pd.DataFrame([edit.cells], columns=edited.columns, dtype="string")
            edited = pd.concat([edited, row], ignore_index=True)
        elif len(rows := _rows_with(edited, edit.key)) != edit.twins:
            misfits.append(edit)
        elif edit.cells is None:
            edited = edited.drop(index=rows[edit.twin])
        else:
            for column, text in edit.cells.items():
                edited.loc[rows[edit.twin], column] = text
    edited = edited.set_axis(pd.RangeIndex(1, len(edited) + 1))
    edited.attrs = frame.attrs  # keeps the record of which columns were read
    return edited, misfits


def edits_in(frame: pd.DataFrame, changes: Mapping[str, Any]) -> list[Edit]:
    """The edits that Streamlit's grid reports for `frame`, which it gives by position."""

    def texts(cells: Mapping[str, object]) -> Cells:
        return {n: None if c in (None, "") else str(c) for n, c in cells.items() if n in frame}

    by_position: dict[int, Cells | None] = {
        int(at): texts(cells) for at, cells in changes["edited_rows"].items()
    }
    by_position |= dict.fromkeys(changes["deleted_rows"])
    columns, edits = _key_columns(frame), []
    now = frame.reset_index(drop=True)
    for at, cells in by_position.items():
        row: Any = now.loc[at]
        key = {name: None if pd.isna(row[name]) else row[name] for name in columns}
        twins = _rows_with(now, key)
        edits.append(Edit(key, cells, twins.index(at), len(twins)))
        # An edit may make twins, or part them, so the next is looked up in the edited table.
        if cells is None:
            now = now.drop(index=at)
        for column, text in (cells or {}).items():
            now.loc[at, column] = text
    return edits + [Edit(None, texts(cells)) for cells in changes["added_rows"]]


def _key_columns(frame: pd.DataFrame) -> list[str]:
    """The fewest leading columns that tell the rows apart, or else all."""
    columns = list(frame.columns)
    starts = (columns[:count] for count in range(1, len(columns)))
    return next((start for start in starts if not frame.duplicated(start).any()), columns)


def _rows_with(frame: pd.DataFrame, key: Cells) -> list[int]:
    for column, text in key.items():
        frame = frame[frame[column].fillna("") == (text or "")]
    return list(frame.index)
