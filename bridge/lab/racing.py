"""The tab Race: a GA with the user's settings, against the MILP, as they run."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import streamlit as st

import bridge
from bridge import Progress
from bridge.lab import primers, race_charts, tasks
from bridge.lab.inputs import Tables, same
from bridge.lab.jobs import Job
from bridge.lab.widgets import REFRESH, STARTING, amount, literal, show_chart, show_messages

OWN = "the tables in Plan"


@dataclass
class Course:
    """The races on one instance."""

    tables: Tables | None
    gas: list[tuple[dict[str, Any], Job]] = field(default_factory=list)
    """Each with its settings."""
    milps: list[Job] = field(default_factory=list)

    @property
    def running(self) -> list[Job]:
        jobs = [*(job for _, job in self.gas), *self.milps]
        return [job for job in jobs if job.ending is None]

    def stop(self) -> None:
        for job in self.running:
            job.stop()

    def clear(self) -> None:
        self.stop()
        self.gas, self.milps = [], []


def show(tables: Tables | None) -> None:
    examples = {each["name"]: each for each in bridge.examples() if each["name"] != "season"}
    own = [OWN] * (tables is not None and not tasks.is_season(tables))
    controls, track = st.columns([1, 3], gap="large")
    with controls:
        name = st.selectbox(
            "Instance", [*examples, *own], list(examples).index("fleet"), key="race"
        )
        st.caption(examples[name]["about"] if name in examples else "As they are edited there.")
        course = _course(name, tables if name == OWN else None)
        settings, seconds = _settings(), st.slider("Seconds to race", 1, 60, 5)
        buttons = st.container(horizontal=True)
        if buttons.button("Race", type="primary"):
            _start(course, course.tables or name, settings, seconds)
        buttons.button("Clear the chart", disabled=not course.gas, on_click=course.clear)
    with track:
        (_live if course.running else _track)(course)
    if name in examples:
        primers.show(name, examples[name]["model"])


def _course(name: str, tables: Tables | None) -> Course:
    """Runs on tables that have since been edited are of another instance."""
    courses: dict[str, Course] = st.session_state.setdefault("courses", {})
    if name in courses and not same(tables or {}, courses[name].tables or {}):
        courses.pop(name).stop()
    return courses.setdefault(name, Course(tables))


def _settings() -> dict[str, Any]:
    first, second = st.columns(2)
    return {
        "population": first.number_input("Population", 2, 2000, None, placeholder="default"),
        "seed": second.number_input("Seed", 0, 2**31, key="race seed"),
        "crossover_rate": st.slider("Crossover rate", 0.0, 1.0, 1.0, 0.05),
        "mutation_rate": st.slider("Mutation rate", 0.0, 1.0, 1.0, 0.05),
        "selection": st.selectbox("Selection", ("tournament", "roulette", "random")),
        "repair": st.toggle("Repair", True, help="Off, a child that breaks a rule is lost."),
        "local_search": st.toggle("Local search", True),
    }


def _start(course: Course, source: Any, settings: dict[str, Any], seconds: int) -> None:
    course.stop()
    parameters = {key: value for key, value in settings.items() if key != "seed"}
    terms = {"time_limit": seconds, "seed": settings["seed"]}
    ga = {"method": "ga", "parameters": parameters, "bound": False}
    course.gas.append((settings, Job(tasks.race, source, terms | ga)))
    course.milps.append(Job(tasks.race, source, terms | {"method": "milp"}))


@st.fragment(run_every=REFRESH)
def _live(course: Course) -> None:
    if not course.running:
        st.rerun()
    _track(course)


def _states(job: Job) -> list[Progress]:
    return [*job.progress, *([job.ending.value[1]] if job.ending and job.ending.value else [])]


def _track(course: Course) -> None:
    if not course.gas:
        st.info("Choose the GA's settings and press Race. Each run stays on the chart.")
        return
    latest = course.gas[-1][1]
    if course.running:
        bar = st.container(horizontal=True, vertical_alignment="bottom")
        seen = latest.progress
        bar.progress(*((seen[-1].done, "Racing") if seen else (0.0, STARTING)))
        bar.button("Stop", on_click=course.stop)
    for name, job in (("GA", latest), ("MILP", course.milps[-1])):
        if job.ending and job.ending.value:
            st.markdown(
                f"**{name}.** {literal(job.ending.value[0].removesuffix(' No bound is known.'))}"
            )
        if job.ending and not (name == "MILP" and latest.ending == job.ending):
            show_messages(job.ending)
    runs, milp = [_states(job) for _, job in course.gas], _states(course.milps[-1])
    show_chart(race_charts.objectives(runs, milp), "objectives")
    show_chart(race_charts.diversity(runs), "diversity")
    st.caption("Where the mean leaps away, the GA had converged, and has started afresh.")
    bounds = [
        now.bound for job in course.milps for now in _states(job)[-1:] if now.bound is not None
    ]
    rows = [
        _row(number, settings, states, bounds)
        for number, ((settings, _), states) in enumerate(zip(course.gas, runs), 1)
    ]
    st.table(pd.DataFrame(rows).set_index("run"))


def _row(
    number: int, settings: dict[str, Any], states: list[Progress], bounds: list[float]
) -> dict[str, str]:
    best, gap = states[-1].objective if states else None, "not known"
    if best is not None and bounds:
        gap = f"{min(abs(best - each) / (max(abs(best), abs(each)) or 1) for each in bounds):.3%}"
    words = {None: "default", True: "on", False: "off"}
    shown = {
        key.removesuffix("_rate").replace("_", " "): (
            words[value] if value is None or isinstance(value, bool) else str(value)
        )
        for key, value in settings.items()
    }
    generations = max((now.generation or 0 for now in states), default=0)
    results = {"generations": f"{generations:,}", "best": amount(best), "gap to best bound": gap}
    return {"run": str(number)} | shown | results
