"""The grids in which the user edits the tables, and the list of the edits so far."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from uuid import uuid4

import pandas as pd
import streamlit as st

from bridge.lab.edits import Edit, edits_in
from bridge.lab.inputs import Input, workbook_of
from bridge.lab.opening import PINS, SCENARIOS
from bridge.lab.tasks import TaskOutcome
from bridge.lab.widgets import download, literal, show_messages
from bridge.lab.work import History

ABOUT = {
    "limits": "Your own rules. To allow four pieces on a truck, say, fill in a `name`, `per` ="
    " `truck, number` and `at_most` = `4`.",
    PINS: "Rows that the plan must have, with exactly these units. 0 forbids a row.",
    SCENARIOS: "Changes to try with the task Scenarios. The tables themselves stay as they are.",
}
MOST_LISTED = 30


@dataclass
class _Grid:
    """A grid reports all its changes since it was made. It is kept for as long as it shows the
    right table, as a new one would lose the user's place."""

    key: str
    unedited: pd.DataFrame
    first: pd.DataFrame
    """The table when the grid was made, which was after the edits `before`."""
    before: tuple[Edit, ...]
    shows: tuple[Edit, ...] | None
    """The edits that it shows now. None once a deleted row has left a gap in its numbering."""


def show(history: History, given: Input) -> None:
    for tab, name in zip(st.tabs(list(given.shown)), given.shown):
        with tab:
            _show_table(history, given, name)
    with st.container(horizontal=True, vertical_alignment="center"):
        download("Download these tables", "tables.xlsx", given.workbook)
        st.caption(
            "Write numbers as 1200.5, and dates as 2026-04-03. Point at a column's title for its"
            " meaning. The last line adds a row."
        )
    with st.container():
        _list_edits(history, given)
    with st.container():
        show_messages(TaskOutcome(None, [*given.inspection.errors], []))


def _show_table(history: History, given: Input, name: str) -> None:
    meanings = given.meanings.get(name, {})
    if name in ABOUT:
        st.caption(ABOUT[name])
    grid = _grid_for(given, name)

    def record() -> None:
        changes = st.session_state[grid.key]
        edits = (*grid.before, *edits_in(grid.first, changes))
        grid.shows = None if changes["deleted_rows"] else edits
        history.do(history.now.with_edits(given.source, name, edits))

    st.data_editor(
        grid.first,
        key=grid.key,
        on_change=record,
        num_rows="dynamic",
        hide_index=False,
        height=min(320, 73 + 35 * len(given.shown[name])),
        placeholder="",
        column_config={
            column: st.column_config.TextColumn(help=literal(meanings[column]))
            for column in grid.first.columns
            if column in meanings
        },
    )
    if name == "settings":
        st.caption(
            "  \n".join(f"**{literal(k)}**: {literal(line)}" for k, line in meanings.items())
        )
    elif name in (PINS, SCENARIOS) and (frame := given.filled(name)) is not None:
        download(f"Download the {name}", f"{name}.xlsx", partial(workbook_of, {name: frame}))


def _grid_for(given: Input, name: str) -> _Grid:
    grids: dict[tuple[str, str], _Grid] = st.session_state.setdefault("grids", {})
    edits, unedited = tuple(given.work.edits_of(given.source).get(name, ())), given.unedited[name]
    grid = grids.get((given.source, name))
    current = grid and grid.key in st.session_state and grid.shows == edits
    if not (grid and current and (grid.unedited is unedited or grid.unedited.equals(unedited))):
        grid = _Grid(f"grid {uuid4()}", unedited, given.shown[name], edits, edits)
        grids[given.source, name] = grid
    return grid


def _list_edits(history: History, given: Input) -> None:
    edits = given.work.edits_of(given.source)
    if not edits:
        return
    misfits = {name: given.misfits(name) for name in edits}
    if any(misfits.values()):
        lead = "These edits are not applied, as their row, column or table is no longer there:"
        st.warning(f"{lead}  \n{_lines(misfits)}")
    count = sum(map(len, edits.values()))
    with st.expander(f"Your edits: {count:,}, in {literal(', '.join(edits))}", key="edits"):
        st.markdown(_lines(edits))
        st.button(
            "Discard the edits",
            on_click=lambda: history.do(history.now.without_edits(given.source)),
        )


def _lines(edits: dict[str, Sequence[Edit]]) -> str:
    lines = [literal(f"{name}, {edit}") for name, own in edits.items() for edit in own]
    more = [f"and {len(lines) - MOST_LISTED:,} more"] if len(lines) > MOST_LISTED else []
    return "  \n".join([*lines[:MOST_LISTED], *more])
