"""Widgets that take the user's files, preview and mend them, and show how they were read."""

import hashlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import streamlit as st

import bridge
from bridge.lab import opening, own_model, picking, recipes
from bridge.lab.inputs import Input
from bridge.lab.jobs import Job
from bridge.lab.opening import PINS, ROLES, SCENARIOS, Preview
from bridge.lab.tasks import TaskOutcome
from bridge.lab.widgets import bound, download, literal, show_account, show_messages
from bridge.lab.work import UPLOADED, History

MOST_TEXT = 200_000
"""The size in bytes of the largest file that can be edited as plain text."""


def take(history: History) -> None:
    """Show the uploader. It hands its files on to the work, and an empty one takes its place."""
    key = f"upload {st.session_state.setdefault('uploads', 0)}"

    def add() -> None:
        history.do(history.now.with_files([(f.name, f.getvalue()) for f in st.session_state[key]]))
        st.session_state["uploads"] += 1

    label = "Or upload your own files: workbooks and CSV, with any recipe, plans or pins"
    st.file_uploader(label, accept_multiple_files=True, key=key, on_change=add)


def show_list(history: History, given: Input) -> None:
    """A line for each file, with its role and a way to remove it."""
    uploads = given.work.uploads

    def set_role(name: str, role: str) -> None:
        history.do(history.now.with_uploads(roles={**history.now.uploads.roles, name: role}))

    def remove(name: str) -> None:
        read = [e["table"] for e in given.opened.read if e["source"].split(", sheet")[0] == name]
        history.do(history.now.without_file(name, read))

    for name, role in given.opened.roles.items():
        with st.container(horizontal=True, vertical_alignment="center"):
            its_role = bound(f"role of {name}", role, partial(set_role, name))
            label = f"What {literal(name)} is"
            st.selectbox(label, ROLES, label_visibility="collapsed", width=120, **its_role)
            st.text(name + (" (mended)" if name in uploads.mends else ""))
            remover = partial(remove, name)
            st.button(
                "Remove",
                f"remove {name}",
                on_click=remover,
                type="tertiary",
                icon=":material/close:",
            )
    if uploads.recipe is not None and given.source != UPLOADED:
        st.caption("The recipe waits for its files.")


def show_reading(history: History, given: Input) -> None:
    opened = given.opened
    _show_options(history)
    with st.container():
        show_messages(TaskOutcome(None, [*opened.errors], [*opened.warnings]))
        picking.ask(history, opened)
    files, columns, recipe = st.tabs(["Your files", "Pick tables, columns and rows", "Recipe"])
    with files:
        _show_files(history, given)
    with columns:
        picking.pick(history, opened)
    with recipe:
        _show_recipe(history, given)
    with st.container():
        st.markdown(f"**What was read.** {literal(opened.finding)}")
        show_account(opened.read)
    if given.recipe:
        with st.container(horizontal=True, vertical_alignment="center"):
            download("Download the recipe", recipes.RECIPE, given.recipe.encode)
            st.caption(_about_the_recipe(given))


def _about_the_recipe(given: Input) -> str:
    edited = given.work.edits_of(UPLOADED).keys() - {*given.in_recipe, PINS, SCENARIOS}
    if lacking := [*given.work.uploads.mends, *sorted(edited)]:
        names = literal(", ".join(lacking))
        return (
            f":orange[It reads the files, and so lacks your edits of {names}.] Download those too."
        )
    return "Upload it with next week's files, or give it to the command line."


def _show_options(history: History) -> None:
    def choose(name: str, value: str | None) -> None:
        uploads = history.now.uploads
        options = {key: each for key, each in {**uploads.options, name: value}.items() if each}
        recipe = uploads.recipe and recipes.changed(uploads.recipe, lambda r: r.pop(name, None))
        history.do(history.now.with_uploads(options=options, recipe=recipe))

    def of(name: str) -> dict[str, Any]:
        value = history.now.uploads.options.get(name)
        return bound(name, value, partial(choose, name)) | {"placeholder": "found from the files"}

    first, second, third, fourth = st.columns(4)
    models = dict.fromkeys([*(each["model"] for each in bridge.examples()), *own_model.MODELS])
    first.selectbox("Model (--model)", list(models), None, **of("model"))
    second.selectbox("Decimal mark (--decimal)", (".", ","), None, **of("decimal"))
    third.selectbox("Dates (--date-order)", ("dmy", "mdy"), None, **of("date_order"))
    fourth.text_input("Encoding (--encoding)", None, help="Such as cp1250.", **of("encoding"))


def _show_recipe(history: History, given: Input) -> None:
    def write(text: str) -> None:
        # The text holds the options and some edits, and so takes their place.
        work = history.now.without_edits(UPLOADED, given.in_recipe)
        history.do(work.with_uploads(recipe=text if text.strip() else None, options={}))

    st.caption("Matrices, units and the rest are written here. Click outside the box to apply.")
    text = bound("recipe", given.recipe, write)
    st.text_area("Recipe", height=360, label_visibility="collapsed", **text)
    st.button(
        "Draft the recipe afresh",
        disabled=given.work.uploads.recipe is None,
        on_click=lambda: history.do(history.now.with_uploads(recipe=None)),
    )


def _show_files(history: History, given: Input) -> None:
    def mend(name: str, content: bytes) -> None:
        history.do(history.now.with_uploads(mends={**history.now.uploads.mends, name: content}))

    st.caption("The first rows, and any with an error. Change a cell to mend a copy of the file.")
    show_messages(st.session_state.pop("mending", TaskOutcome(None, [], [])))
    for file in given.opened.files:
        _show_file(history, file, mend)
    for name, content in given.files(opening.INPUT).items():
        known = any(file["file"] == name for file in given.opened.files)
        faulty = any(name in error for error in given.opened.errors)
        if faulty and not known and len(content) <= MOST_TEXT and b"\0" not in content:
            _offer_text(name, content, mend)
        if name in given.work.uploads.mends:
            saved = str(Path(name).with_suffix(".xlsx")) if content.startswith(b"PK") else name
            download(f"Download the mended {literal(name)}", saved, partial(bytes, content))


def _show_file(history: History, file: Preview, mend: Callable[[str, bytes], None]) -> None:
    role = f": looks like {file['table']}" if file["table"] else ""
    st.markdown(f"**{literal(picking.label(file))}**{literal(role)}")
    rows = file["rows"]
    width = max(map(len, rows.values()), default=0)
    cells = [row + [""] * (width - len(row)) for row in rows.values()]
    frame = pd.DataFrame(cells, list(rows), [f"#{n + 1}" for n in range(width)], dtype="string")
    # Each mend makes a new grid, so that no grid reports a change twice.
    identity = repr((picking.label(file), rows, st.session_state.get("mends", 0)))
    key = hashlib.sha256(identity.encode()).hexdigest()

    def record() -> None:
        changes = {
            (list(rows)[int(at)], int(column[1:])): text or ""
            for at, own in st.session_state[key]["edited_rows"].items()
            for column, text in own.items()
        }
        done = Job(opening.mend, history.now.uploads, file["file"], file["sheet"], changes).wait()
        if done.value:
            mend(file["file"], done.value)
        st.session_state.update(mending=done, mends=st.session_state.get("mends", 0) + 1)

    st.data_editor(frame, key=key, on_change=record, hide_index=False, placeholder="")


def _offer_text(name: str, content: bytes, mend: Callable[[str, bytes], None]) -> None:
    """Show a text box for correcting a file that cannot even be split into cells."""
    text = content.decode("utf-8-sig", errors="replace").replace("\r\n", "\n")
    box = bound(f"text of {name}", text, lambda new: mend(name, new.encode()))
    st.text_area(literal(name), height=200, **box)
