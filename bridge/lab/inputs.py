"""`Input`: the tables, the recipe and the plans that follow from a `Work`."""

import io
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property

import pandas as pd
import streamlit as st

import bridge
from bridge.lab import opening, recipes
from bridge.lab.edits import Edit, applied
from bridge.lab.jobs import Job
from bridge.lab.opening import INPUT, PINS, SCENARIOS, Opened
from bridge.lab.tasks import Tables
from bridge.lab.work import UPLOADED, Uploads, Work

CHANGES = {
    "scenario": "Its name. Rows with one name apply together.",
    "table": "One of these tables, such as trucks, limits or settings.",
    "where": "Which of its rows, as in: truck = van; cost > 5. If empty: all.",
    "column": "The column to change. For settings, the key.",
    "set": "The new value.",
    "times": "Or a factor.",
    "plus": "Or an amount to add.",
}
"""The columns of the table `scenarios`, and their meanings."""
READINGS_KEPT = 4


@dataclass(frozen=True, eq=False)
class Input:
    work: Work
    opened: Opened
    """What was read from the uploads, or from the example if none of them is input."""

    @property
    def source(self) -> str:
        return UPLOADED if INPUT in self.opened.roles.values() else self.work.example

    def files(self, role: str) -> dict[str, bytes]:
        contents = self.work.uploads.contents
        return {name: contents[name] for name, own in self.opened.roles.items() if own == role}

    @cached_property
    def meanings(self) -> Mapping[str, Mapping[str, str]]:
        known = _meanings(self.opened.model) if self.opened.tables else {}
        return {**known, PINS: known.get("plan", {}), SCENARIOS: CHANGES}

    @cached_property
    def unedited(self) -> Tables:
        """The tables as read, with empty ones for limits, pins and scenarios where they apply."""
        tables = dict(self.opened.tables or {})
        extra = ["limits", PINS] if "limits" in self.meanings else []
        for name in [*extra, SCENARIOS] if tables else []:
            if not self.files(name):
                given = tables.get(name, pd.DataFrame())
                columns = list(dict.fromkeys([*self.meanings[name], *given.columns]))
                tables[name] = given.reindex(columns=columns).astype("string")
        return tables

    @cached_property
    def _applied(self) -> dict[str, tuple[pd.DataFrame, list[Edit]]]:
        edits = self.work.edits_of(self.source)
        return {name: applied(frame, edits.get(name, ())) for name, frame in self.unedited.items()}

    @property
    def shown(self) -> Tables:
        return {name: frame for name, (frame, _) in self._applied.items()}

    def misfits(self, table: str) -> Sequence[Edit]:
        """The edits that do not apply, as their row, column or table is not there."""
        if table in self._applied:
            return self._applied[table][1]
        return self.work.edits_of(self.source)[table]

    def filled(self, table: str) -> pd.DataFrame | None:
        """A table that starts empty, without its empty columns. None if nothing is typed in it."""
        frame = self.shown.get(table, pd.DataFrame()).dropna(axis="columns", how="all")
        return None if frame.empty else frame

    @cached_property
    def tables(self) -> Tables:
        """The instance's tables, as edited."""
        tables = {n: f for n, f in self.shown.items() if n not in ("limits", PINS, SCENARIOS)}
        return tables if (limits := self.filled("limits")) is None else tables | {"limits": limits}

    @cached_property
    def inspection(self) -> bridge.Inspection:
        """The errors in the edited tables, and the methods that apply to them."""
        return bridge.inspect(self.tables, model=self.opened.model)

    @cached_property
    def in_recipe(self) -> list[str]:
        """The edited tables that the recipe can hold: the settings, and those from no file."""
        sections = recipes.parsed(self.opened.recipe) or {}
        return [
            name
            for name in self.work.edits_of(self.source)
            if name in self.unedited and name not in (PINS, SCENARIOS)
            if name == "settings" or name not in sections or [*sections[name]] == ["rows"]
        ]

    @cached_property
    def recipe(self) -> str:
        """The recipe, with the edits that it can hold."""
        recipe = self.opened.recipe
        for name in self.in_recipe:
            if name == "settings":
                before, after = (_settings(each[name]) for each in (self.unedited, self.shown))
                after = dict.fromkeys(before, "") | after
                changes = {key: text for key, text in after.items() if before.get(key) != text}
                recipe = recipes.with_settings(recipe, changes)
            else:
                recipe = recipes.with_rows(recipe, name, _rows(self.shown[name]))
        return recipe

    def workbook(self) -> bytes:
        return instance_workbook(self.tables, self.opened.model)


def input_of(work: Work) -> Input:
    """Derive the input. The latest is kept, as the page is drawn far more often than it changes."""
    latest: Input | None = st.session_state.get("input")
    if latest is None or latest.work != work:
        latest = st.session_state["input"] = _with_columns_for_limits(Input(work, _opened(work)))
    return latest


def _opened(work: Work) -> Opened:
    opened = _read(work.uploads) if work.uploads.files else Opened({})
    if INPUT in opened.roles.values():
        return opened
    model = next(each["model"] for each in bridge.examples() if each["name"] == work.example)
    return Opened(opened.roles, model=model, tables=_example(work.example))


def _read(uploads: Uploads) -> Opened:
    readings: list[tuple[Uploads, Job[Opened]]] = st.session_state.get("readings", [])
    job = next((job for given, job in readings if given == uploads), None)
    if job is None:
        job = Job(opening.open_files, uploads)
        st.session_state["readings"] = [*readings, (uploads, job)][-READINGS_KEPT:]
    outcome = job.wait()
    roles = {name: uploads.roles.get(name, INPUT) for name in uploads.files}
    return outcome.value or Opened(roles, recipe=uploads.recipe or "", errors=(*outcome.errors,))


def _with_columns_for_limits(given: Input) -> Input:
    """A typed limit may name a column of the files that nothing has read so far, such as
    `item.customer`. The files are then read again, with the limits in the recipe."""
    if not (given.opened.recipe and "limits" in given.work.edits_of(given.source)):
        return given
    rows = _rows(given.shown.get("limits", pd.DataFrame()))
    if not any(re.search(r"[a-z]\.[^\W\d]", text) for row in rows for text in row.values()):
        return given
    recipe = recipes.with_rows(given.opened.recipe, "limits", rows)
    wider = _read(replace(given.work.uploads, recipe=recipe))
    if not (wider.tables and given.opened.tables):
        return given
    tables = given.opened.tables | {n: frame for n, frame in wider.tables.items() if n != "limits"}
    return Input(given.work, wider._replace(recipe=given.opened.recipe, tables=tables))


@cache
def _example(name: str) -> Tables:
    return bridge.tables(name)


@cache
def _meanings(model: str) -> Mapping[str, Mapping[str, str]]:
    return bridge.inspect({}, model=model).meanings


def _rows(frame: pd.DataFrame) -> list[dict[str, str]]:
    rows = ({str(n): text for n, text in row.dropna().items()} for _, row in frame.iterrows())
    return [row for row in rows if row]


def _settings(frame: pd.DataFrame) -> dict[str, str]:
    return {row["key"]: row.get("value", "") for row in _rows(frame) if "key" in row}


def same(tables: Tables, others: Tables) -> bool:
    return tables.keys() == others.keys() and all(tables[n].equals(others[n]) for n in tables)


def instance_workbook(tables: Tables, model: str | None = None) -> bytes:
    """The tables, with numbers as numbers. If they have an error, all is text."""
    with suppress(bridge.InputError):
        tables = bridge.tables(tables, model=model, typed=True)
    version = pd.DataFrame({"key": ["format"], "value": [1]})
    return workbook_of(tables | {"settings": pd.concat([tables["settings"], version])})


def workbook_of(tables: Tables) -> bytes:
    content, as_text = io.BytesIO(), {"strings_to_formulas": False, "strings_to_urls": False}
    with pd.ExcelWriter(
        content, "xlsxwriter", datetime_format="yyyy-mm-dd", engine_kwargs={"options": as_text}
    ) as writer:
        for name, frame in tables.items():
            frame.to_excel(writer, sheet_name=name, index=False)
    return content.getvalue()
