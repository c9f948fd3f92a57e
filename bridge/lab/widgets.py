"""What both of the lab's tabs show."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import streamlit as st

from bridge.lab.tasks import Ending

WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
REFRESH = 0.4
"""Seconds between two drawings of a run under way."""
STARTING = "Starting. On a model's first run, the GA waits up to 30 s for its kernels to compile."


def literal(text: object) -> str:
    """Streamlit reads Markdown, and a name in the user's file must stay as it is."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", str(text))


def show_messages(ending: Ending) -> None:
    """Errors and warnings, in the command line's words."""
    for kind, lines, show in (
        ("error", ending.errors, st.error),
        ("warning", ending.warnings, st.warning),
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


def show_chart(figure: Any, key: str) -> None:
    st.plotly_chart(figure, key=key, config={"displaylogo": False})


def amount(value: float | None) -> str:
    if value is None:
        return "none"
    return f"{value:,.2f}".removesuffix(".00") if abs(value) >= 10 else f"{value:.4g}"
