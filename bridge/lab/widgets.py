"""Widgets and text formatting that the lab's two tabs share."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import streamlit as st
from plotly.graph_objects import Figure

from bridge.lab.tasks import TaskOutcome

WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
REFRESH = 0.4
"""Seconds between redraws of a run in progress."""
STARTING = "Starting. On a model's first run, the GA waits up to 30 s for its kernels to compile."


def literal(text: object) -> str:
    """Escape a text, so that Streamlit does not read names from the user's files as Markdown."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", str(text))


def show_messages(outcome: TaskOutcome[object]) -> None:
    """Show a task's errors and warnings, worded as on the command line."""
    for kind, lines, show in (
        ("error", outcome.errors, st.error),
        ("warning", outcome.warnings, st.warning),
    ):
        if lines:
            show("  \n".join(literal(f"{kind}: {line}") for line in lines))


def show_account(account: Sequence[Mapping[str, Any]]) -> None:
    rows = {
        entry["table"]: {
            "file": entry["source"],
            "rows": f"{entry['rows']:,}",
            "dropped": f"{entry['dropped']:,}",
            "used": ", ".join(o if t == o else f"{t} → {o}" for o, t in entry["used"].items()),
            "not used": ", ".join(entry["unused"][:50]),
            "doubtful": ", ".join(entry["doubtful"][:50]),
        }
        for entry in account
    }
    if rows:
        st.table(pd.DataFrame.from_dict(rows, orient="index").map(literal))


def show_chart(figure: Figure, key: str) -> None:
    st.plotly_chart(figure, key=key, config={"displaylogo": False, "showSendToCloud": False})


def amount(value: float | None) -> str:
    if value is None:
        return "none"
    return f"{value:,.2f}".removesuffix(".00") if abs(value) >= 10 else f"{value:.4g}"
