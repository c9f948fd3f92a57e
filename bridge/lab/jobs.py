"""`Job`: the page's handle on a task that runs in a child process, and the bar that shows each."""

import threading
import time
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from bridge import Progress
from bridge.lab import tasks
from bridge.lab.own_model import with_own_model
from bridge.lab.tasks import TaskOutcome
from bridge.lab.widgets import REFRESH, STARTING, amount, literal
from milp.running.child import Child, ChildEnded

T = TypeVar("T")
ABANDONED_SECONDS = 15.0
"""A run is stopped once its browser tab has been closed for this many seconds."""


class Job(Generic[T]):
    """Runs a task in a child process and collects its `progress`. `outcome` is set at the end.

    Unless the page waits for it, a job is in `show_running` until it ends. Jobs with one `title`
    share a line there.
    """

    def __init__(self, task: Callable[..., T], *arguments: object, title: str = "Reading") -> None:
        self.title = title
        self.awaited = False
        self.progress: list[Progress] = []
        self.outcome: TaskOutcome[T] | None = None
        context = get_script_run_ctx()
        self._tab, self._seen = context and context.session_id, time.monotonic()
        self._child = Child(tasks.serve)
        self._child.send((with_own_model(task), arguments))
        self._thread = threading.Thread(target=self._receive_messages, daemon=True)
        self._thread.start()
        st.session_state["jobs"] = [*_running(), self]

    def stop(self) -> None:
        """Ask the task to stop, and to return its result so far."""
        self._child.post(tasks.STOP)

    def wait(self) -> TaskOutcome[T]:
        self.awaited = True
        self._thread.join()
        assert self.outcome
        return self.outcome

    def _receive_messages(self) -> None:
        try:
            while not isinstance(message := self._child.receive(1.0), TaskOutcome):
                if message is not None:
                    self.progress.append(message)
                self._stop_if_abandoned()
        except ChildEnded as crash:
            message = TaskOutcome(None, [str(crash)], [])
        self._child.close()
        self.outcome = message

    def _stop_if_abandoned(self) -> None:
        # An awaited job is short, and its outcome may be kept for other browser tabs.
        if self.awaited or not self._tab or runtime.get_instance().is_active_session(self._tab):
            self._seen = time.monotonic()
        elif time.monotonic() > self._seen + ABANDONED_SECONDS:
            self.stop()


def show_running() -> None:
    """Pin the running jobs to the foot of the window, whatever else the page shows."""
    # A job that has just ended may have been drawn as running, so it takes one more redraw.
    jobs = [job for job in st.session_state.get("jobs", ()) if not job.awaited]
    st.session_state["jobs"] = _running()
    if jobs:
        with st.bottom:
            _show_bar(jobs)


def _running() -> list[Job[Any]]:
    return [job for job in st.session_state.get("jobs", ()) if job.outcome is None]


@st.fragment(run_every=REFRESH)
def _show_bar(jobs: list[Job[Any]]) -> None:
    for title in dict.fromkeys(job.title for job in jobs):
        own = [job for job in jobs if job.title == title and job.outcome is None]
        if not own:
            st.rerun()
        done, state = 0.0, STARTING
        if own[0].progress:
            now = own[0].progress[-1]
            best = f"best {amount(now.objective)}, bound {amount(now.bound)}"
            done, state = now.done, f"{now.seconds:.1f} s, {now.stage or best}"
        with st.container(horizontal=True, vertical_alignment="center"):
            st.progress(done, literal(f"{title}. {state}"))
            st.button("Stop, and keep the best", f"stop {title}", on_click=_stop, args=(own,))


def _stop(jobs: list[Job[Any]]) -> None:
    for job in jobs:
        job.stop()
