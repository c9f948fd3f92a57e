"""The Race tab's teaching section: an instance's MILP, and how the GA breeds one child on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from html import escape
from typing import TypeVar

import streamlit as st

from bridge.lab import offspring, race_tasks
from bridge.lab.formulas import Family
from bridge.lab.jobs import Job
from bridge.lab.offspring import COLOURS, Offspring, Step
from bridge.lab.race_tasks import Bred, Formulated, Source
from bridge.lab.standings import told_apart
from bridge.lab.widgets import literal, show_messages

T = TypeVar("T")

PARTS = {
    "truckload": "The GA passes on whole truckloads, whatever the number of their truck.",
    "box": "The GA passes on boxes in their places. Each truck is drawn from the side, and below "
    "that from above, with its door on the right.",
}
GENES = {
    "load": "A gene is the units of an item on the truck. For a lot, it is its truck, or -1.",
    "replenish": "A gene is the units of a product that go to a store.",
    "allocate": "A gene is 1 if its order is to be filled. With lots, other genes give the "
    "warehouses of an order, and each line's turn at the stock.",
    "distribute": "A gene is the units of a product on a lane. In a location problem, it says "
    "whether a site is open, or which site serves a customer.",
    "program": "A gene is a variable's value, or which variable of a choose-one constraint is 1.",
}
STYLE = """<style>
.bred { border-collapse: collapse; font-size: 0.875rem; }
.bred th, .bred td { border: 1px solid #8884; padding: 0.15rem 0.6rem; text-align: center; }
.bred th:first-child { font-weight: normal; text-align: left; }
.origin { color: black; padding: 0.1rem 0.5rem; white-space: nowrap; }
</style>"""


@dataclass
class Primer:
    """The section's state for one instance."""

    source: Source
    formulating: Job[Formulated] | None = None
    breeding: Job[Bred] | None = None
    children: int = 0

    def show(self) -> None:
        st.subheader("What the MILP solves", anchor=False)
        if isinstance(self.source, str):
            self.formulating = _formulation_of_example(self.source)
            with st.spinner("Building the MILP"):
                self.formulating.wait()
        if formulated := _value_of(self.formulating):
            _show_formulation(formulated)
        elif not isinstance(self.source, str) and _is_idle(self.formulating):
            st.button("Show the formulation", on_click=self._formulate)  # it may take long
        st.subheader("How the GA breeds", anchor=False)
        st.button("Breed a child", on_click=self._breed)
        if bred := _value_of(self.breeding):
            _show_child(bred)

    def _formulate(self) -> None:
        self.formulating = Job(race_tasks.formulate, self.source, title="The formulation")

    def _breed(self) -> None:
        if _is_idle(self.breeding):
            self.breeding = Job(race_tasks.breed, self.source, self.children, title="A child")
            self.children += 1


@cache
def _formulation_of_example(name: str) -> Job[Formulated]:
    return Job(race_tasks.formulate, name)


def _is_idle(job: Job[T] | None) -> bool:
    return job is None or job.outcome is not None


def _value_of(job: Job[T] | None) -> T | None:
    """Show a job's messages and return its value, if it has ended."""
    if job is None or job.outcome is None:
        return None
    show_messages(job.outcome)
    return job.outcome.value


def _show_formulation(formulated: Formulated) -> None:
    formulas = formulated.formulas
    size = f"It has {formulas.variable_count:,} variables and {formulas.row_count:,} rows."
    st.caption(literal(" ".join([*formulated.notes, size])))
    st.markdown(" ".join(formulas.variables))
    st.latex(formulas.objective)
    _show_rows(formulas.rows)
    if formulas.cuts:
        with st.expander("Rows that only tighten it, or break its symmetry"):
            _show_rows(formulas.cuts)


def _show_rows(families: Sequence[Family]) -> None:
    rows = [f"| {each.meaning} | {each.row} | {each.rows:,} |" for each in families]
    st.markdown("\n".join(["| for | it must hold that | rows |", "|---|---|--:|", *rows]))


def _show_child(bred: Bred) -> None:
    child = bred.child
    st.markdown(" ".join([*bred.notes, PARTS.get(child.kind) or GENES.get(bred.model, "")]))
    origins = {origin for step in child.steps for origin in step.origins.values()}
    legend = [_coloured("span", origin, origin) for origin in COLOURS if origin in origins]
    st.html(f"{STYLE}<p>{' '.join(legend)}</p>")
    sentences = [f"{said} {_verdict(step)}" for said, step in zip(child.sentences(), child.steps)]
    if not bred.pictures:
        st.markdown("\n".join(f"1. {sentence}" for sentence in sentences))
        _show_table(child)
        return
    for first, last in ((0, 2), (2, 5)):  # the parents in one row, and the child in the next
        cells = st.container(horizontal=True, gap="medium")
        for sentence, picture in zip(sentences[first:last], bred.pictures[first:last]):
            cell = cells.container(width=max(340, picture.width))
            cell.image(picture.svg, width=picture.width)
            cell.markdown(sentence)
    if any(len(step.trucks()) > offspring.MOST_TRUCKS for step in child.steps):
        st.caption(f"Only the first {offspring.MOST_TRUCKS} trucks of a plan are drawn.")


def _verdict(step: Step) -> str:
    if not step.valid:
        return "The plan breaks a rule."
    return f"The plan is valid, with the objective {told_apart(step.objective)[0]}."


def _show_table(child: Offspring) -> None:
    rows, total = child.cells()
    lines = ["".join(f"<th>{name}</th>" for name in (child.kind, *(s.name for s in child.steps)))]
    for name, cells in rows:
        drawn = (_coloured("td", *cell) if cell else "<td></td>" for cell in cells)
        lines.append(f"<th>{escape(name)}</th>{''.join(drawn)}")
    st.html(f"<table class='bred'>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>")
    if len(rows) < total:
        st.caption(f"{len(rows)} of {total:,} {child.kind}s, picked to show each step's work.")


def _coloured(tag: str, text: str, origin: str) -> str:
    looks = f"class='origin' title='{origin}' style='background: {COLOURS[origin]}'"
    return f"<{tag} {looks}>{escape(text)}</{tag}>"
