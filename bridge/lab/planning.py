"""The Plan tab: solve the tables, and download the plan."""

import streamlit as st

from bridge.lab import inputs, tasks
from bridge.lab.jobs import Job
from bridge.lab.tasks import Planned, Tables, TaskOutcome
from bridge.lab.widgets import (
    REFRESH,
    STARTING,
    WORKBOOK,
    amount,
    literal,
    show_account,
    show_chart,
    show_messages,
)

METHODS = ("auto", "ga", "ga-paper", "milp", "greedy", "random")


def show() -> Tables | None:
    """Draw the tab. Returns the tables as edited, if there are any."""
    st.subheader("1. Data", anchor=False)
    source, found = inputs.chosen()
    if found is None:
        return None
    st.subheader("2. Tables", anchor=False)
    tables = inputs.edited(found)
    st.subheader("3. Solve", anchor=False)
    _controls(source, tables)
    job, its_source, solved = st.session_state.get("planning", (None, None, None))
    if job and job.outcome is None:
        _show_progress(job)
    elif job and its_source == source:
        _show_outcome(job.outcome, stale=not inputs.same(tables, solved))
    return tables


def _controls(source: str, tables: Tables) -> None:
    weekly = tasks.is_season(tables)
    first, second, third, fourth = st.columns(4, vertical_alignment="bottom")
    label, seconds = ("Seconds for each week", 1.0) if weekly else ("Seconds", 10.0)
    options = {
        "method": first.selectbox("Method", METHODS),
        "time_limit": second.number_input(label, 0.1, 3600.0, seconds, 1.0),
        "seed": third.number_input("Seed", 0, 2**31, key="plan seed"),
    }
    if fourth.button("Solve", type="primary", width="stretch"):
        if earlier := st.session_state.get("planning"):
            earlier[0].stop()
        st.session_state["planning"] = Job(tasks.plan, tables, options), source, tables


@st.fragment(run_every=REFRESH)
def _show_progress(job: Job[Planned]) -> None:
    if job.outcome:
        st.rerun()
    if job.progress:
        now = job.progress[-1]
        state = now.stage or f"best {amount(now.objective)}, bound {amount(now.bound)}"
        st.progress(now.done, f"{now.seconds:.1f} s: {state}")
    else:
        st.progress(0.0, STARTING)
    st.button("Stop, and keep the best plan so far", on_click=job.stop)


def _show_outcome(outcome: TaskOutcome[Planned], stale: bool) -> None:
    if stale:
        st.warning("The tables have changed. What follows is for the earlier ones.")
    show_messages(outcome)
    planned = outcome.value
    if planned is None:
        return
    result = planned.result
    valid = result.status in ("optimal", "feasible")
    (st.info if stale else st.success if valid else st.error)(
        "  \n".join(map(literal, [result.finding, *result.notes]))
    )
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
        st.markdown("**What was read**")
        show_account(result.read)
    rows.dataframe(result.plan, hide_index=True, placeholder="")
