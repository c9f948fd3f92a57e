"""Widgets and text formatting that the lab's two tabs share."""

import base64
import json
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any
from uuid import uuid4

import pandas as pd
import streamlit as st
from plotly.graph_objects import Figure

from bridge.lab.tasks import TaskOutcome

REFRESH = 0.4
"""Seconds between redraws of a run in progress."""
STARTING = "Starting. On a model's first run, the GA waits up to 30 s for its kernels to compile."


def literal(text: object) -> str:
    """Escape a text, so that Streamlit does not read names from the user's files as Markdown."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", str(text))


def bound(key: str, value: object, write: Callable[[Any], object]) -> dict[str, Any]:
    """The arguments that make a widget show `value`, and pass the user's change to `write`."""
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    return {"key": key, "on_change": lambda: write(st.session_state[key])}


def download(label: str, name: str, content: Callable[[], bytes]) -> None:
    """A button that downloads what is on screen. Streamlit's own gives the file as it was before
    the click, and so misses what was just typed, which the page only sends on that click."""
    if st.button(label, key=f"download {label}"):
        st.session_state["download"] = name, content()


def send_download() -> None:
    """Have the browser save the file of a `download` button. Call this last, in a fixed place."""
    if "download" not in st.session_state:
        return
    name, content = st.session_state.pop("download")
    name, data = (json.dumps(base64.b64encode(x).decode()) for x in (name.encode(), content))
    script = f"""{{ // {uuid4()}
        const bytes = text => Uint8Array.from(atob(text), letter => letter.charCodeAt(0));
        const link = document.createElement("a");
        link.href = URL.createObjectURL(new Blob([bytes({data})]));
        link.download = new TextDecoder().decode(bytes({name}));
        link.click();
    }}"""
    st.html(f"<script>{script}</script>", unsafe_allow_javascript=True)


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
