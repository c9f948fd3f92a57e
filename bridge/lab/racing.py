"""The Race tab: runs a GA with the user's settings against the MILP, and charts both live."""

from dataclasses import dataclass, field

import pandas as pd
import streamlit as st

import bridge
from bridge import Progress
from bridge.lab import primers, race_charts, tasks
from bridge.lab.inputs import same
from bridge.lab.jobs import Job
from bridge.lab.tasks import Raced, Tables
from bridge.lab.widgets import REFRESH, STARTING, amount, literal, show_chart, show_messages

OWN = "the tables in Plan"


@dataclass
class Races:
    """The GA and MILP runs made so far on one instance."""

    tables: Tables | None
    ga_runs: list[tuple[dict[str, object], Job[Raced]]] = field(default_factory=list)
    """Each GA run's settings and job."""
    milp_runs: list[Job[Raced]] = field(default_factory=list)

    @property
    def running(self) -> list[Job[Raced]]:
        jobs = [*(job for _, job in self.ga_runs), *self.milp_runs]
        return [job for job in jobs if job.outcome is None]

    def stop(self) -> None:
        for job in self.running:
            job.stop()

    def clear(self) -> None:
        self.stop()
        self.ga_runs, self.milp_runs = [], []


def show(tables: Tables | None) -> None:
    examples = {each["name"]: each for each in bridge.examples() if each["name"] != "season"}
    own = [OWN] if tables is not None and not tasks.is_season(tables) else []
    controls, charts = st.columns([1, 3], gap="large")
    with controls:
        name = st.selectbox(
            "Instance", [*examples, *own], list(examples).index("fleet"), key="race"
        )
        st.caption(examples[name]["about"] if name in examples else "As they are edited there.")
        races = _races_on(name, tables if name == OWN else None)
        settings, seconds = _settings(), st.number_input("Seconds to race", 1, 600, 5)
        buttons = st.container(horizontal=True)
        if buttons.button("Race", type="primary"):
            _start(races, races.tables or name, settings, seconds)
        buttons.button("Clear the chart", disabled=not races.ga_runs, on_click=races.clear)
    with charts:
        (_show_live if races.running else _show_races)(races)
    if name in examples:
        primers.show(name, examples[name]["model"])


def _races_on(name: str, tables: Tables | None) -> Races:
    """The runs so far on the named instance. They are discarded if its tables were edited."""
    by_instance: dict[str, Races] = st.session_state.setdefault("races", {})
    if name in by_instance and not same(tables or {}, by_instance[name].tables or {}):
        by_instance.pop(name).stop()
    return by_instance.setdefault(name, Races(tables))


def _settings() -> dict[str, object]:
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


def _start(races: Races, source: str | Tables, settings: dict[str, object], seconds: int) -> None:
    races.stop()
    parameters = {key: value for key, value in settings.items() if key != "seed"}
    common = {"time_limit": seconds, "seed": settings["seed"]}
    ga = {"method": "ga", "parameters": parameters, "bound": False}
    races.ga_runs.append((settings, Job(tasks.race, source, common | ga)))
    races.milp_runs.append(Job(tasks.race, source, common | {"method": "milp"}))


@st.fragment(run_every=REFRESH)
def _show_live(races: Races) -> None:
    if not races.running:
        st.rerun()
    _show_races(races)


def _states(job: Job[Raced]) -> list[Progress]:
    return [*job.progress, *([job.outcome.value.last] if job.outcome and job.outcome.value else [])]


def _show_races(races: Races) -> None:
    if not races.ga_runs:
        st.info("Choose the GA's settings and press Race. Each run stays on the chart.")
        return
    latest = races.ga_runs[-1][1]
    if races.running:
        bar = st.container(horizontal=True, vertical_alignment="bottom")
        seen = latest.progress
        bar.progress(*((seen[-1].done, "Racing") if seen else (0.0, STARTING)))
        bar.button("Stop", on_click=races.stop)
    for name, job in (("GA", latest), ("MILP", races.milp_runs[-1])):
        if job.outcome and job.outcome.value:
            finding = job.outcome.value.finding.removesuffix(" No bound is known.")
            st.markdown(f"**{name}.** {literal(finding)}")
        if job.outcome and not (name == "MILP" and latest.outcome == job.outcome):
            show_messages(job.outcome)
    runs, milp = [_states(job) for _, job in races.ga_runs], _states(races.milp_runs[-1])
    show_chart(race_charts.objectives(runs, milp), "objectives")
    show_chart(race_charts.diversity(runs, milp), "diversity")
    st.caption("Where the mean leaps away, the GA had converged, and has started afresh.")
    bounds = [
        now.bound for job in races.milp_runs for now in _states(job)[-1:] if now.bound is not None
    ]
    rows = [
        _row(number, settings, states, bounds)
        for number, ((settings, _), states) in enumerate(zip(races.ga_runs, runs), 1)
    ]
    st.table(pd.DataFrame(rows).set_index("run"))


def _row(
    number: int, settings: dict[str, object], states: list[Progress], bounds: list[float]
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
