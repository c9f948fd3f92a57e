"""Widgets that preview uploaded files, let the user correct them, and show what was read."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import streamlit as st

from bridge.lab import picking, tasks
from bridge.lab.jobs import Job
from bridge.lab.tasks import Files, Opened, ReadOptions, TaskOutcome
from bridge.lab.widgets import literal, show_account, show_messages

MOST_TEXT = 200_000
"""The size in bytes of the largest file that can be edited as plain text."""


def read(uploaded: Files) -> dict[str, pd.DataFrame] | None:
    """Show the uploads, and read them with the user's choices and corrections so far. Returns the
    tables, or None if they cannot be read yet."""
    mends: dict[str, bytes] = st.session_state.setdefault("mends", {})
    files = [(name, mends.get(_digest(name, content), content)) for name, content in uploaded]
    originals = {Path(name).name: _digest(name, content) for name, content in uploaded}
    if st.session_state.get("names") != (names := sorted(originals)):
        st.session_state["names"], st.session_state["recipe"] = names, None
    reading = _options()
    task_arguments = files, reading, st.session_state["recipe"]
    if st.session_state.get("upload", (None,))[0] != task_arguments:
        st.session_state["upload"] = task_arguments, Job(tasks.open_files, *task_arguments)
    with st.spinner("Reading"):
        outcome: TaskOutcome[Opened] = st.session_state["upload"][1].wait()
    opened = outcome.value
    with st.container():
        show_messages(opened.messages if opened else outcome)
    if opened is None:
        return None

    def mend(name: str, content: bytes) -> None:
        mends[originals[name]] = content

    found = opened.inspection
    shown, columns, recipe = st.tabs(["Your files", "Pick tables and columns", "Recipe"])
    with shown:
        _show_files(found["files"], task_arguments, mend)
        for name, content in files:
            _offer_text(name, content, found, mend)
            if originals[Path(name).name] in mends:
                label = f"Download the mended {literal(name)}"
                st.download_button(label, content, _mended_name(name, content), on_click="ignore")
    with columns:
        picking.pick(found)
    with recipe:
        picking.edit(found)
    with st.container():
        st.markdown(f"**What was read.** {literal(opened.finding)}")
        show_account(found["read"])
        if found["recipe"]:
            st.download_button(
                "Download the recipe", found["recipe"], "recipe.toml", on_click="ignore"
            )
    return opened.tables


def _options() -> ReadOptions:
    def reset_recipe() -> None:
        st.session_state["recipe"] = None

    first, second, third, fourth, fifth = st.columns(5)
    models = ("load", "replenish", "allocate", "distribute", "stow", "program")
    return {
        "model": first.selectbox("Model (--model)", models, index=None, on_change=reset_recipe),
        "decimal": second.selectbox("Decimal mark (--decimal)", (".", ","), index=None),
        "date_order": third.selectbox("Dates (--date-order)", ("dmy", "mdy"), index=None),
        "encoding": fourth.text_input("Encoding (--encoding)", placeholder="cp1250") or None,
        "capacity": fifth.text_input("For items alone (--capacity)", placeholder="weight=1200")
        or None,
    }


def _show_files(
    files: Sequence[Mapping[str, Any]],
    task_arguments: tuple[Files, ReadOptions, str | None],
    mend: Callable[[str, bytes], None],
) -> None:
    st.caption("The first rows, and any with an error. Change a cell to mend a copy of the file.")
    for file in files:
        role = f": looks like {file['table']}" if file["table"] else ""
        st.markdown(f"**{literal(picking.label(file))}**{literal(role)}")
        rows = file["rows"]
        width = max(map(len, rows.values()), default=0)
        cells = [row + [""] * (width - len(row)) for row in rows.values()]
        frame = pd.DataFrame(cells, list(rows), [f"#{n + 1}" for n in range(width)], dtype="string")
        key = _digest(picking.label(file), frame.to_csv().encode())
        edited = st.data_editor(frame, key=key, hide_index=False, placeholder="").fillna("")
        changes = {
            (number, at + 1): new
            for number, before, after in zip(rows, cells, edited.to_numpy().tolist())
            for at, (old, new) in enumerate(zip(before, after))
            if new != old
        }
        if changes and st.session_state.get("last mend") != (key, changes):
            st.session_state["last mend"] = key, changes
            done = Job(tasks.mend, *task_arguments, file["file"], file["sheet"], changes).wait()
            show_messages(done)
            if done.value:
                mend(file["file"], done.value)
                st.session_state["redraw"] = True


def _offer_text(
    name: str, content: bytes, found: picking.InspectionDict, mend: Callable[[str, bytes], None]
) -> None:
    """Show a text box for correcting a file that cannot even be split into cells."""
    known = any(file["file"] == name for file in found["files"])
    faulty = any(name in error for error in found["errors"])
    if (
        known
        or not faulty
        or name.endswith(".toml")
        or len(content) > MOST_TEXT
        or b"\0" in content
    ):
        return
    text = content.decode("utf-8-sig", errors="replace").replace("\r\n", "\n")
    if (new := st.text_area(literal(name), text, 200, key=_digest(name, content))) != text:
        mend(name, new.encode())
        st.session_state["redraw"] = True


def _mended_name(name: str, content: bytes) -> str:
    return str(Path(name).with_suffix(".xlsx")) if content.startswith(b"PK") else name


def _digest(name: str, content: bytes) -> str:
    return hashlib.sha256(name.encode(errors="replace") + content).hexdigest()
