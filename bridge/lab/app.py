"""The script that Streamlit runs for each browser tab."""

import streamlit as st

from bridge.lab import jobs, planning, racing, widgets

st.set_page_config(page_title="evobound lab", layout="wide")
st.html("<style>.stMainBlockContainer { padding-top: 2.5rem; max-width: 1300px; }</style>")
st.title("evobound lab", anchor=False)
plan, race = st.tabs(["Plan", "Race"])
with plan:
    given = planning.show()
with race:
    racing.show(given)
jobs.show_running()
widgets.send_download()
