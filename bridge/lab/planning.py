"""The Plan tab: take the data, edit the tables, run a task, and show its answer."""

from dataclasses import replace

import streamlit as st

import bridge
from bridge.lab import editors, runs, uploads
from bridge.lab.inputs import Input, input_of
from bridge.lab.widgets import bound
from bridge.lab.work import UPLOADED, History, Work


def show() -> Input:
    """Draw the tab. Returns its input, as edited."""
    about = {each["name"]: each["about"].replace("`", "") for each in bridge.examples()}
    history: History = st.session_state.setdefault("history", History(Work(next(iter(about)))))
    # Each part has its container, so that one which comes or goes does not redraw those below it.
    top, files, reading, tables, task, answer = (st.container() for _ in range(6))
    with top:
        _heading("1. Data", history if history.now.uploads.files else None)
        left, right = st.columns(2, gap="large")
        with right:
            uploads.take(history)
    with right, st.spinner("Reading"):
        given = input_of(history.now)
    with left:
        own = given.source == UPLOADED
        st.selectbox(
            "Example",
            list(about),
            format_func=lambda name: f"{name}: {about[name]}",
            disabled=own,
            **bound(
                "example", given.work.example, lambda n: history.do(replace(history.now, example=n))
            ),
        )
        if own:
            st.button(
                "Remove all files, and go back to the examples",
                on_click=lambda: history.do(history.now.without_files()),
            )
        else:
            st.caption("To see which tables a model needs, download an example's.")
    with files:
        uploads.show_list(history, given)
    if own:
        with reading:
            uploads.show_reading(history, given)
    if given.opened.tables:
        with tables:
            _heading("2. Tables", history)
            editors.show(history, given)
        with task:
            st.subheader("3. Plan", anchor=False)
            runs.offer(given, about.get(given.source, ""))
    with answer:
        runs.show_latest(given)
    return given


def _heading(text: str, history: History | None) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader(text, anchor=False)
        if history is None:
            return
        for label, step, steps in (
            ("Undo", history.undo, history.earlier),
            ("Redo", history.redo, history.undone),
        ):
            icon = f":material/{label.lower()}:"
            st.button(label, f"{label} {text}", on_click=step, icon=icon, disabled=not steps)
