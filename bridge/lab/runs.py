"""The tasks that the Plan tab offers for an input, their options, and the latest one's answer."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
import streamlit as st

from bridge.lab import answers
from bridge.lab.answers import Answer, Figures, File
from bridge.lab.inputs import Input, same
from bridge.lab.jobs import Job
from bridge.lab.opening import PINS, PLAN, SCENARIOS
from bridge.lab.standings import gap_text
from bridge.lab.widgets import literal, show_messages
from bridge.lab.work import UPLOADED


class Task(NamedTuple):
    title: str
    button: str
    about: str
    options: tuple[str, ...]
    """The names of the arguments that its function is given."""
    seconds: tuple[str, float] = ("Seconds", 10.0)


_SEARCH = ("method", "time_limit", "seed")
TASKS = {
    "dispatch": Task(
        "Allocate, and load trucks",
        "Solve",
        "Allocates the stock, and loads what ships today on each warehouse's cheapest trucks.",
        ("time_limit", "seed"),
    ),
    "solve": Task(
        "A new plan",
        "Solve",
        "Finds a plan, and proves how good it is.",
        (*_SEARCH, "start", "pin"),
    ),
    "season": Task(
        "The whole season",
        "Solve",
        "Plans each past week in turn, and updates the stock with its actual sales.",
        (*_SEARCH, "start"),
        ("Seconds for each week", 1.0),
    ),
    "check": Task(
        "Check a plan",
        "Check",
        "Says whether a plan keeps every rule, what it is worth, and how far it is from the bound.",
        ("plan", "time_limit"),
        ("Seconds for the bound", 1.0),
    ),
    "replan": Task(
        "Replan",
        "Replan",
        "Plans for the tables as they are now, and moves as little of an old plan as it can.",
        ("old", *_SEARCH, "move_cost", "pin"),
    ),
    "diff": Task(
        "Compare two plans", "Compare", "Shows what a new plan changes of an old.", ("old", "new")
    ),
    "scenarios": Task(
        "Scenarios",
        "Solve the scenarios",
        "Solves the tables, and each change in the table scenarios, and proves how they differ.",
        (*_SEARCH, "changes"),
        ("Seconds for each", 10.0),
    ),
    "worth": Task(
        "What would help",
        "Find out",
        "Ranks what one more truck, more stock or a dropped limit is worth.",
        _SEARCH,
        ("Seconds in all", 18.0),
    ),
}
"""By the name of the command, which is also that of its function."""
METHODS = {
    "auto": "The GA and the MILP together. It ends as soon as it has a proof. The usual choice.",
    "ga": "The genetic algorithm alone, with repair and local search.",
    "milp": "The integer program alone. It proves small instances, and may stall on large ones.",
    "exact": "The knapsack algorithm, for one truck with one size.",
    "greedy": "The planner's rule of thumb, at once. A baseline.",
    "ga-paper": "The genetic algorithm as it was published, weaknesses included.",
    "random": "Random search. A baseline.",
}
PLANS = {"plan": "Plan", "old": "Old plan", "new": "New plan", "start": "Start from"}
RUNS_KEPT = 6
_EMBEDDED = """<style>
html { background: white } body { margin: 0; max-width: none }
body > :is(h1, .note, dl) { display: none }
</style>"""
"""Fits the report into the page, which already has its headline, notes and figures."""


@dataclass(frozen=True)
class Run:
    number: int
    command: str
    given: Input
    job: Job[Answer]


def offer(given: Input, about: str) -> None:
    """Show the tasks that apply, the chosen one's options, and the button that starts it. If
    `about`, an example's description, names a command, then that is the first task."""
    titles = _titles(given)
    commands = sorted(titles, key=lambda command: f"evobound {command}" not in about)
    key = f"task among {commands}"
    command = st.radio("Task", commands, format_func=titles.__getitem__, horizontal=True, key=key)
    task = TASKS[command]
    st.caption(task.about)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        options = {name: _option(name, task, given) for name in task.options}
        lacking = _lacking(options)
        blocked = bool(lacking or given.inspection.errors)
        start = st.button(task.button, type="primary", width=200, disabled=blocked)
    said = [lacking or ("Mend the errors in the tables first." if blocked else "")]
    if options.get("method") in METHODS:
        said.append(f"**{options['method']}**: {METHODS[str(options['method'])]}")
    if _table_or_file(given, PINS) is not None:
        said.append(
            "The pins hold." if "pin" in options else ":orange[This task ignores the pins.]"
        )
    st.caption("  \n".join(filter(None, said)))
    if start and not blocked:
        earlier: list[Run] = st.session_state.get("runs", [])
        for run in earlier[-1:]:
            run.job.stop()
        chosen = {name: value for name, value in options.items() if value is not None}
        arguments = command, given.tables, given.opened.model, chosen
        job = Job(answers.answer, *arguments, title=f"{titles[command]}: {given.source}")
        run = Run(earlier[-1].number + 1 if earlier else 1, command, given, job)
        st.session_state["runs"] = [*earlier, run][-RUNS_KEPT:]


def _titles(given: Input) -> dict[str, str]:
    titles = {command: task.title for command, task in TASKS.items()}
    if "sales" in given.tables:
        titles["solve"] = "What to send now"
    else:
        del titles["season"]
    if given.opened.model == "allocate" and "trucks" in given.tables:
        titles["solve"] = "Allocate only"
    else:
        del titles["dispatch"]
    if "limits" not in given.meanings:  # pins and moves are limits
        return {command: titles[command] for command in ("solve", "check", "scenarios")}
    return titles


def _option(name: str, task: Task, given: Input) -> object:
    """Show an option's widget, if it has one, and return its value. None is the default."""
    if name == "method":
        methods = [each for each in given.inspection.methods if each not in METHODS]
        methods[:0] = [each for each in METHODS if each in given.inspection.methods]
        lines = "\n".join(f"- **{each}**: {METHODS[each]}" for each in methods if each in METHODS)
        return st.selectbox("Method", methods or ["auto"], key="method", help=lines, width=160)
    if name == "time_limit":
        label, seconds = task.seconds
        line = "The most time to search. A proof ends the search sooner."
        return st.number_input(label, 0.1, 3600.0, seconds, 1.0, "%g", help=line, width=180)
    if name == "seed":
        line = "It governs the search's randomness. Another seed may find another plan."
        return st.number_input("Seed", 0, 2**31, key="plan seed", help=line, width=160)
    if name == "move_cost":
        line = "The price of each unit moved. If empty, the objective comes first."
        return st.number_input("Cost of a move", 0.0, None, None, 1.0, "%g", help=line, width=160)
    if name in PLANS:
        return _choose_plan(name, task, given)
    return _table_or_file(given, PINS if name == "pin" else SCENARIOS)


def _lacking(options: Mapping[str, object]) -> str:
    if any(options.get(name, "") is None for name in ("plan", "old", "new")):
        return "Upload a plan, or make one first."
    if options.get("changes", "") is None:
        return "Fill in the table scenarios, or upload one."
    return ""


def _choose_plan(option: str, task: Task, given: Input) -> File | None:
    """Offer the uploaded plans and those of the latest runs on this input, the newest first."""
    uploaded = {name: File(name, content) for name, content in reversed(given.files(PLAN).items())}
    made = {
        f"the plan of run {run.number}": outcome.value.downloads["the plan"]
        for run in reversed(st.session_state.get("runs", []))
        if run.given.source == given.source and run.command not in ("check", "diff")
        if (outcome := run.job.outcome) and outcome.value and "the plan" in outcome.value.downloads
    }
    plans = uploaded | made
    names, newest = list(plans), next(iter(made | uploaded), None)
    if "new" in task.options:  # the newest plan is the first choice as new, and the last as old
        names.sort(key=lambda name: (name == newest) == (option == "old"))
    # A start stays as it was chosen. The others go back to their first choice with each new plan.
    index, key = (None, "start") if option == "start" else (0, None)
    chosen = st.selectbox(PLANS[option], names, index, key=key, placeholder="no plan", width=240)
    return plans.get(chosen or "")


def _table_or_file(given: Input, role: str) -> File | pd.DataFrame | None:
    """The pins or the scenarios: the last file that has this role, or else the table."""
    files = [File(*each) for each in given.files(role).items()]
    return files[-1] if files else given.filled(role)


def show_latest(given: Input) -> None:
    runs: list[Run] = st.session_state.get("runs", [])
    if not runs or (outcome := runs[-1].job.outcome) is None:
        return
    run, answer = runs[-1], outcome.value
    st.subheader(f"Run {run.number}. {literal(run.job.title)}", anchor=False)
    with st.container():
        if stale := _staleness(run, given):
            st.warning(stale)
        show_messages(outcome)
        if answer is None:
            return
        lines = "  \n".join(map(literal, [answer.finding, *answer.notes]))
        if answer.stopped:
            st.warning(f"**{_stop_of(run)}**  \n{lines}")
        else:
            (st.info if stale else st.success if answer.valid else st.error)(lines)
        if answer.figures:
            _show_figures(answer.figures)
    with st.container(horizontal=True):
        files = {**answer.downloads, "the report": File(answers.REPORT, answer.report)}
        for what, (name, content) in files.items():
            st.download_button(f"Download {what}", content, name, on_click="ignore")
    report, rows = st.tabs(["Pictures and summary", "The plan's rows"])
    # The browser keeps the frame, and so the 3D view, while its text and place stay the same.
    report.iframe(answer.report.decode().replace("</head>", f"{_EMBEDDED}</head>", 1))
    with rows:
        titles = list(answer.tables)
        title = st.selectbox("Which", titles) if len(titles) > 1 else titles[0]
        st.dataframe(answer.tables[title], hide_index=True, placeholder="")


def _staleness(run: Run, given: Input) -> str:
    before = run.given
    if before.source != given.source:
        name = UPLOADED if before.source == UPLOADED else f"the example '{before.source}'"
        return f"What follows is for {name}, and not for the data above."
    changed = before.opened.model != given.opened.model or not same(before.tables, given.tables)
    for option, role in (("pin", PINS), ("changes", SCENARIOS)):
        if option in TASKS[run.command].options:
            changed |= not _equal(_table_or_file(before, role), _table_or_file(given, role))
    return "The tables have changed. What follows is for the earlier ones." if changed else ""


def _equal(one: object, other: object) -> bool:
    if isinstance(one, pd.DataFrame) and isinstance(other, pd.DataFrame):
        return one.equals(other)
    return type(one) is type(other) and one == other


def _stop_of(run: Run) -> str:
    if run.command == "season":
        return "This is only a part of the season."
    if run.command == "dispatch":
        return "Stopped before the end. Some warehouses may have no loads yet."
    return "Stopped before the end. This is the best that was found until then."


def _show_figures(figures: Figures) -> None:
    shown = {
        "Objective": (_exact(figures.objective), "The plan's cost, value or shortfall."),
        "Bound": (_exact(figures.bound), "It is proved that no valid plan is better than this."),
        "Gap": (gap_text(figures.gap), "The most by which the plan can miss the best, rounded up."),
        "Time": (f"{figures.seconds:.2f} s", "From the tables being read to the checked plan."),
    }
    with st.container(horizontal=True, gap="large"):
        for name, (figure, line) in shown.items():
            st.metric(name, figure, help=line, width="content")


def _exact(value: float | None) -> str:
    return "none" if value is None else f"{value:,}" if isinstance(value, int) else f"{value:,.12g}"
