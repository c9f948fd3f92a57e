"""The tab Plan: choose or upload tables, edit them, solve, and take the plan away."""

import hashlib
import io
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

import bridge
from bridge.lab import tasks
from bridge.lab.jobs import Job
from bridge.lab.tasks import Ending, Planned
from bridge.lab.widgets import REFRESH, STARTING, amount, literal, show_chart, show_messages

Tables = dict[str, pd.DataFrame]

METHODS = ("auto", "ga", "ga-paper", "milp", "exact", "greedy", "random")
WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def show() -> Tables | None:
    """Returns the tables as edited, if there are any."""
    st.subheader("1. Data", anchor=False)
    source = st.radio("Start from", ("An example", "My files"), horizontal=True)
    name, found = _example() if source == "An example" else _upload()
    if found is None:
        return None
    st.subheader("2. Tables", anchor=False)
    tables = _edited(name, found)
    st.subheader("3. Solve", anchor=False)
    _controls(tables)
    job: Job | None = st.session_state.get("planning")
    if job and job.ending is None:
        _under_way(job)
    elif job and job.ending:
        _outcome(job.ending, stale=not same(tables, st.session_state["solved"]))
    return tables


@st.cache_data(show_spinner="Reading the example")
def _example_tables(name: str) -> Tables:
    return bridge.tables(name)


def _example() -> tuple[str, Tables]:
    about = {each["name"]: each["about"] for each in bridge.examples()}
    name = st.selectbox("Example", list(about), format_func=lambda name: f"{name}: {about[name]}")
    return name, _example_tables(name)


def _upload() -> tuple[str, Tables | None]:
    label = "A workbook with a sheet for each table, or a CSV file for each table"
    files = [(f.name, f.getvalue()) for f in st.file_uploader(label, accept_multiple_files=True)]
    with st.expander("Reading options"):
        first, second, third, fourth = st.columns(4)
        reading: dict[str, Any] = {
            "decimal": first.selectbox("Decimal mark (--decimal)", (".", ","), index=None),
            "date_order": second.selectbox("Dates (--date-order)", ("dmy", "mdy"), index=None),
            "capacity": third.text_input("Capacity (--capacity)", placeholder="weight=1200")
            or None,
        }
        renames = fourth.text_input("Columns (--column)", placeholder="OrderID=order; Qty=quantity")
    pairs = (each.rpartition("=")[::2] for each in renames.split(";") if each.strip())
    reading["columns"] = dict(pairs)
    if not files:
        st.caption("To see which tables a model needs, download an example's.")
        return "", None
    name = hashlib.sha256(repr((files, reading)).encode()).hexdigest()
    if st.session_state.get("uploaded", (None,))[0] != name:
        st.session_state["uploaded"] = name, Job(tasks.open_files, files, reading)
    with st.spinner("Reading"):
        ending: Ending = st.session_state["uploaded"][1].wait()
    show_messages(ending)
    return name, ending.value


def _edited(source: str, found: Tables) -> Tables:
    """Edits are kept for each source, so that a look at another loses none."""
    kept: dict[str, Tables] = st.session_state.setdefault("edits", {})
    if f"{source} settings" not in st.session_state:  # its editors are new
        st.session_state["unedited"] = kept.get(source, found)
    tables = {}
    for tab, (name, frame) in zip(st.tabs(list(found)), st.session_state["unedited"].items()):
        tables[name] = tab.data_editor(
            frame.set_axis(pd.RangeIndex(1, len(frame) + 1)),  # as errors count the rows
            hide_index=False,
            key=f"{source} {name}",
            num_rows="dynamic",
            height=min(320, 73 + 35 * len(frame)),
            placeholder="",
        )
    kept[source] = tables
    st.download_button(
        "Download these tables",
        partial(_workbook, tables),
        "tables.xlsx",
        WORKBOOK,
        on_click="ignore",
    )
    return tables


def _workbook(tables: Tables) -> bytes:
    content, as_text = io.BytesIO(), {"strings_to_formulas": False, "strings_to_urls": False}
    version = pd.DataFrame({"key": ["format"], "value": ["1"]})
    with pd.ExcelWriter(content, "xlsxwriter", engine_kwargs={"options": as_text}) as writer:
        for name, frame in (
            tables | {"settings": pd.concat([tables["settings"], version])}
        ).items():
            frame.to_excel(writer, sheet_name=name, index=False)
    return content.getvalue()


def same(tables: Tables, others: Tables) -> bool:
    return tables.keys() == others.keys() and all(
        tables[n].reset_index(drop=True).equals(others[n].reset_index(drop=True)) for n in tables
    )


def _controls(tables: Tables) -> None:
    weekly = tasks.is_season(tables)
    first, second, third, fourth = st.columns(4, vertical_alignment="bottom")
    options = {
        "method": first.selectbox("Method", METHODS),
        "time_limit": second.number_input(
            "Seconds for each week" if weekly else "Seconds",
            0.1,
            3600.0,
            1.0 if weekly else 10.0,
            1.0,
        ),
        "seed": third.number_input("Seed", 0, 2**31, key="plan seed"),
    }
    if fourth.button("Solve", type="primary", width="stretch"):
        if earlier := st.session_state.get("planning"):
            earlier.stop()
        st.session_state.update(planning=Job(tasks.plan, tables, options), solved=tables)


@st.fragment(run_every=REFRESH)
def _under_way(job: Job) -> None:
    if job.ending:
        st.rerun()
    if job.news:
        now = job.news[-1]
        state = now.stage or f"best {amount(now.objective)}, bound {amount(now.bound)}"
        st.progress(now.done, f"{now.seconds:.1f} s: {state}")
    else:
        st.progress(0.0, STARTING)
    st.button("Stop, and keep the best plan so far", on_click=job.stop)


def _outcome(ending: Ending, stale: bool) -> None:
    if stale:
        st.info("The tables have changed since this was solved.")
    show_messages(ending)
    planned: Planned | None = ending.value
    if planned is None:
        return
    result = planned.result
    valid = result.status in ("optimal", "feasible")
    (st.success if valid else st.error)("  \n".join(map(literal, [result.finding, *result.notes])))
    figures = {
        "Objective": amount(result.objective),
        "Bound": amount(result.bound),
        "Gap": "not known" if result.gap is None else f"{result.gap:.3%}",
        "Time": f"{result.seconds:.2f} s",
    }
    for column, (name, figure) in zip(st.columns(len(figures)), figures.items()):
        column.metric(name, figure)
    downloads = st.container(horizontal=True)
    if result.objective is not None:
        downloads.download_button(
            "Download the plan", planned.workbook, "plan.xlsx", WORKBOOK, on_click="ignore"
        )
    downloads.download_button(
        "Download the report", planned.report, "report.html", "text/html", on_click="ignore"
    )
    pictures, summary, rows = st.tabs(["Pictures", "Summary", "The plan"])
    with pictures:
        for title, figure in result.charts().items():
            st.markdown(f"**{title}**")
            st.caption(literal(figure.layout.meta or ""))
            show_chart(figure, title)
    with summary:
        for title, frame in result.summary.items():
            st.markdown(f"**{literal(title)}**")
            st.dataframe(frame.astype("string"), hide_index=True, placeholder="")
    rows.dataframe(result.plan, hide_index=True, placeholder="")
