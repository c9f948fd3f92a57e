"""The Race tab: runs a GA with the user's settings against the MILP, and charts both live."""

from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import pandas as pd
import streamlit as st

import bridge
from bridge.lab import own_model, primers, race_charts, race_tasks
from bridge.lab.inputs import Input, same
from bridge.lab.jobs import Job
from bridge.lab.race_tasks import Edited, OwnFiles, Raced, Source, Survey
from bridge.lab.standings import Run, Standings, told_apart
from bridge.lab.tasks import TaskOutcome
from bridge.lab.widgets import REFRESH, literal, show_chart, show_messages

OWN = "the tables in Plan"
GAS = {"ga": "ours (ga)", "ga-paper": "the paper's (ga-paper)"}
DEFAULTS = {
    "crossover_rate": 1.0,
    "mutation_rate": 1.0,
    "selection": "tournament",
    "repair": True,
    "local_search": True,
}
"""The parameters of `ga` that the tab offers, besides the population."""
PAPERS_RATES = {
    "load": {"mutation": "The chance that a bit flips."},
    "replenish": {
        "crossover": "The share of a generation that is bred.",
        "elite": "The share that survives.",
        "immigrants": "The share that is drawn afresh.",
    },
    "allocate": {"elite": "The share that survives.", "mutation": "A gene's chance to change."},
    "distribute": {
        "cr": "Children by crossover, as a share.",
        "mr": "Children by mutation, as a share.",
    },
}
"""By model, the parameters of `ga-paper` that the tab offers, with their help."""


@dataclass
class Entrant:
    """A method that was started on an instance."""

    name: str
    options: dict[str, Any]
    job: Job[Raced]

    def run(self) -> Run:
        """What it has done so far."""
        outcome, states = self.job.outcome, list(self.job.progress)
        run = Run(self.name, self.options["method"], states, running=outcome is None)
        if outcome is None or (raced := outcome.value) is None:
            return run
        states = raced.states if raced.refusal else [*states, *raced.states]
        states = sorted(states, key=lambda now: now.seconds)
        return run._replace(states=states, stopped=raced.stopped, refusal=raced.refusal)


@dataclass
class Races:
    """The races so far on one instance, each of a GA and the MILP."""

    name: str
    source: Source
    pairs: list[tuple[Entrant, Entrant]] = field(default_factory=list)

    @cached_property
    def survey(self) -> Job[Survey]:
        if isinstance(self.source, str):
            return _survey_of_example(self.source)
        return Job(race_tasks.survey, self.source)

    @cached_property
    def primer(self) -> primers.Primer:
        return primers.Primer(self.source)

    @property
    def running(self) -> list[Job[Raced]]:
        return [each.job for pair in self.pairs for each in pair if each.job.outcome is None]

    def start(self, ga: dict[str, Any], common: dict[str, Any]) -> None:
        self.stop()
        title = f"Race on {self.name}"
        ga_entrant, milp = (
            Entrant(name, options, Job(race_tasks.race, self.source, options, title=title))
            for name, options in (
                (f"run {len(self.pairs) + 1}", common | ga | {"bound": False}),
                ("MILP", common | {"method": "milp"}),
            )
        )
        self.pairs.append((ga_entrant, milp))

    def stop(self) -> None:
        for job in self.running:
            job.stop()

    def clear(self) -> None:
        self.stop()
        self.pairs = []


@cache
def _survey_of_example(name: str) -> Job[Survey]:
    return Job(race_tasks.survey, name)


def show(given: Input) -> None:
    controls, charts = st.columns([1, 3], gap="large")
    with controls:
        if (races := _chosen(given)) is None:
            return
        with st.spinner("Reading the instance"):
            outcome = races.survey.wait()
        if (survey := outcome.value) is None:
            show_messages(outcome)
            return
        if survey.has_sales:
            st.caption("The race is on the week after the last sale.")
        _controls(races, survey)
    with charts:
        (_show_live if races.running else _show_races)(races, survey.maximise)
    races.primer.show()


def _chosen(given: Input) -> Races | None:
    """Let the user pick an instance. Returns its races, unless its files are yet to be uploaded."""
    examples = {each["name"]: each["about"] for each in bridge.examples()}
    models = {f"your model {name}": name for name in own_model.MODELS}
    sources: dict[str, Source] = {name: name for name in examples}
    if given.opened.tables:
        sources[OWN] = Edited(given.opened.model, given.tables)
    names = [*models, *sources]
    name = st.selectbox("Instance", names, 0 if models else names.index("fleet"), key="race")
    if name not in models:
        st.caption(examples.get(name, "As they are edited there, without any pins."))
        return _races_on(name, sources[name])
    uploaded = st.file_uploader("Its input", accept_multiple_files=True)
    if files := tuple((file.name, file.getvalue()) for file in uploaded):
        return _races_on(name, OwnFiles(models[name], files))
    earlier: Races | None = st.session_state.get("races", {}).get(name)
    if earlier and isinstance(earlier.source, OwnFiles):  # an uploader forgets once out of sight
        st.caption(literal(f"From {', '.join(file for file, _ in earlier.source.files)}."))
    return earlier


def _races_on(name: str, source: Source) -> Races:
    """The races so far on the named instance. They keep their data until the chart is cleared."""
    by_instance: dict[str, Races] = st.session_state.setdefault("races", {})
    races = by_instance.setdefault(name, Races(name, source))
    if _same(source, races.source):
        return races
    if races.pairs:
        st.warning(
            "The data have changed. Races are on the earlier data until you clear the chart."
        )
    else:
        by_instance[name] = Races(name, source)
    return by_instance[name]


def _same(source: Source, other: Source) -> bool:
    if isinstance(source, Edited) and isinstance(other, Edited):
        return source.model == other.model and same(source.tables, other.tables)
    return source == other


def _controls(races: Races, survey: Survey) -> None:
    method, parameters = "ga", {}
    if survey.has_paper:
        about = "Ours starts from good plans. The paper's has more evolution to watch."
        method = st.radio("Which GA", GAS, format_func=GAS.__getitem__, help=about)
    first, second = st.columns(2)
    common = {
        "time_limit": first.number_input("Seconds to race", 1, 600, 5),
        "seed": second.number_input("Seed", 0, 2**31, key="race seed"),
    }
    if survey.model not in own_model.MODELS:  # the toolbox of a user's model has no parameters
        parameters["population"] = st.number_input(
            "Population", 2, 10_000, None, placeholder="default"
        )
        parameters |= _our_parameters() if method == "ga" else _papers_parameters(survey.model)
    changed = {
        key: value for key, value in parameters.items() if value not in (None, DEFAULTS.get(key))
    }
    buttons = st.container(horizontal=True)
    if buttons.button("Race", type="primary"):
        races.start({"method": method, "parameters": changed}, common)
    buttons.button("Clear the chart", disabled=not races.pairs, on_click=races.clear)


def _our_parameters() -> dict[str, Any]:
    crossed = "The chance that a child has two parents. Otherwise it starts as a copy of one."
    mutated, picked = "The chance that a child is mutated.", "How the parents are picked."
    return {
        "crossover_rate": st.slider("Crossover rate", 0.0, 1.0, 1.0, 0.05, help=crossed),
        "mutation_rate": st.slider("Mutation rate", 0.0, 1.0, 1.0, 0.05, help=mutated),
        "selection": st.selectbox("Selection", ("tournament", "roulette", "random"), help=picked),
        "repair": st.toggle("Repair", True, help="Off, a child that breaks a rule is lost."),
        "local_search": st.toggle("Local search", True, help="On, it improves every child."),
    }


def _papers_parameters(model: str) -> dict[str, Any]:
    return {
        name: st.number_input(
            name, 0.0, 1.0, None, 0.01, "%g", help=about, placeholder="the paper's"
        )
        for name, about in PAPERS_RATES.get(model, {}).items()
    }


@st.fragment(run_every=2 * REFRESH)  # three charts take the browser a while
def _show_live(races: Races, maximise: bool) -> None:
    if not races.running:
        st.rerun()
    _show_races(races, maximise)


def _show_races(races: Races, maximise: bool) -> None:
    if not races.pairs:
        st.info("Choose the GA's settings and press Race. Each run stays on the chart.")
        return
    ga_runs, milp_runs = ([each.run() for each in side] for side in zip(*races.pairs))
    standings, ga, milp = Standings([*ga_runs, *milp_runs], maximise), ga_runs[-1], milp_runs[-1]
    outcomes = [each.job.outcome for each in races.pairs[-1] if each.job.outcome]
    if ga.running or milp.running:
        st.info(f"**Racing.** {standings.direction.capitalize()}.")
    elif all(outcome.value for outcome in outcomes):
        headline, reason = standings.verdict(ga, milp)
        st.info(f"**{headline}** {literal(reason)}")
    _show_remarks(outcomes, milp, standings)
    if not any(run.states for run in (*ga_runs, milp)):
        return
    show_chart(race_charts.whole_race(ga_runs, milp, standings), "whole race")
    left, right = st.columns([3, 2])
    with left:
        show_chart(race_charts.close_up(ga_runs, standings), "close-up")
        st.caption("The GA's runs, close up. Where the mean leaps away, the GA has started afresh.")
    with right:
        show_chart(race_charts.diversity(ga_runs), "diversity")
        st.caption("The population's diversity. At 0 it has converged.")
    entrants = [*(ga for ga, _ in races.pairs), races.pairs[-1][1]]
    rows = [_row(each, run, standings) for each, run in zip(entrants, [*ga_runs, milp])]
    st.table(pd.DataFrame(rows).set_index("run"))


def _show_remarks(outcomes: list[TaskOutcome[Raced]], milp: Run, standings: Standings) -> None:
    """The latest race's errors, warnings and notes. What both sides say is shown once."""
    errors = dict.fromkeys(line for each in outcomes for line in each.errors)
    warnings = dict.fromkeys(line for each in outcomes for line in each.warnings)
    show_messages(TaskOutcome(None, [*errors], [*warnings, *standings.warnings]))
    notes = [note for each in outcomes if each.value for note in each.value.notes]
    if milp.refusal:
        instead = "" if milp.bound is None else " The model's own bound is drawn in its place."
        notes.append(f"The MILP does not run: {milp.refusal}.{instead}")
    if notes:
        st.caption(literal(" ".join(dict.fromkeys(notes))))


def _row(entrant: Entrant, run: Run, standings: Standings) -> dict[str, str]:
    words = {True: "on", False: "off"}
    settings = [
        f"{key.replace('_', ' ')} {words[value] if isinstance(value, bool) else value}"
        for key, value in entrant.options.get("parameters", {}).items()
    ]
    generations = [now.generation for now in run.states if now.generation is not None]
    return {
        "run": run.name,
        "settings": ", ".join([run.method, *settings, f"seed {entrant.options['seed']}"]),
        "generations": f"{max(generations):,}" if generations else "",
        "best": told_apart(run.best)[0],
        "found after": "" if run.best is None else f"{run.found_at:.3f} s",
        "gap to best bound": "" if run.best is None else standings.gap(run),
        "plan": "not run" if run.refusal else standings.status(run),
    }
