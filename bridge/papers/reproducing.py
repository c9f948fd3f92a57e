"""`reproduce`: test a paper's claims against our runs of its algorithm and our proven bounds."""

import dataclasses
import importlib.util
import os
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bridge.methods.search import Progress, usable_cores
from bridge.models.registry import BUILT_IN
from bridge.output.figures import write_figures
from bridge.output.notebook import Study
from bridge.output.page import Chart, write_page
from bridge.papers.experiments import Findings, TrialRunner
from bridge.studies.jobs import environment
from bridge.studies.statistics import FEWEST_SEEDS
from bridge.studies.store import Store
from instances.core.errors import InputError, unknown
from instances.core.rules import Section
from instances.formats.sheets import FORMAT
from instances.formats.writing import Page, make_folder, write_csv, write_json
from milp.running.pool import ChildPool

if TYPE_CHECKING:
    import pandas as pd

RECORD = "reproduction.json"
FILES = (RECORD, "claims.csv", "runs.csv", "report.html", "figures")


@dataclass(frozen=True, repr=False, eq=False)
class Reproduction(Study):
    """The result of `reproduce`. `claims` and `runs` are DataFrames."""

    model: str
    full: bool
    seconds: float
    _findings: Findings
    reused: int = 0
    """The number of runs that were loaded from the output folder instead of being run again."""

    @property
    def finding(self) -> str:
        """The result in a sentence or two."""
        count = Counter(claim.holds for claim in self._findings.claims)
        return (
            f"Claims of the {self.model} paper that hold here: {count[True]}. "
            f"That do not: {count[False]}. Inconclusive: {count[None]}."
        )

    @property
    def notes(self) -> Sequence[str]:
        """Sentences that qualify the finding."""
        return self._findings.notes

    @property
    def claims(self) -> "pd.DataFrame":
        """A row for each of the paper's claims, as in `claims.csv`."""
        return Page.of(self._claim_rows()).frame()

    @property
    def runs(self) -> "pd.DataFrame":
        """A row for each run, as in `runs.csv`."""
        return Page.of(self._findings.runs).frame()

    def to_dict(self) -> dict[str, Any]:
        """The result as a dictionary, in the form that the `--json` option prints."""
        return {
            "format": FORMAT,
            **{name: getattr(self, name) for name in ("model", "full", "seconds", "finding")},
            "reused": self.reused,
            "notes": list(self.notes),
            "environment": environment(),
            "claims": self._claim_rows(),
            "runs": list(self._findings.runs),
        }

    def _claim_rows(self) -> list[dict[str, object]]:
        return [claim._asdict() for claim in self._findings.claims]

    def _sections(self) -> list[Section]:
        columns = ["the paper claims", "its algorithm here", "optimum or bound", "verdict"]
        rows = [[c.paper, c.here, c.best, c.verdict] for c in self._findings.claims]
        return [Section("Claims", columns, rows)]


def reproduce(
    model: str,
    *,
    out: str | os.PathLike[str],
    full: bool = False,
    seeds: int | None = None,
    cores: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Reproduction:
    """Rerun the experiments of a model's paper, and write a report and tables to the folder `out`.

    `full` uses the paper's own sizes. `seeds` is the number of runs of each setting. Runs
    already in the folder are reused.
    """
    if model not in BUILT_IN:
        raise InputError(unknown("model", model, BUILT_IN))
    if not importlib.util.find_spec(f"bridge.papers.{model}"):
        raise InputError(f"the model '{model}' has no paper to reproduce; try compare")
    if (seeds is not None and seeds < FEWEST_SEEDS) or (cores is not None and cores < 1):
        raise InputError(f"the seeds must be {FEWEST_SEEDS} or more, and the cores 1 or more")
    folder, began = Path(out), time.perf_counter()
    foreign = [name for name in FILES if (folder / name).exists()]
    if foreign and RECORD not in foreign:
        raise InputError(f"{out}: has {', '.join(foreign)} of its own; choose another folder")
    make_folder(folder)
    paper = importlib.import_module(f"bridge.papers.{model}")
    sizes = paper.FULL if full else paper.DEFAULT
    sizes = sizes if seeds is None else dataclasses.replace(sizes, seeds=seeds)
    with ChildPool(cores or usable_cores()) as pool:
        runner = TrialRunner(pool, Store(folder / "trials"), progress)
        findings: Findings = paper.run(sizes, runner)
    if reused := runner.store.reused(runner.keys) or 0:
        note = f"{reused:,} of {len(runner.keys):,} runs were reused from the folder."
        findings = findings._replace(notes=[*findings.notes, note])
    found = Reproduction(model, full, time.perf_counter() - began, findings, reused)
    write_json(folder / RECORD, found.to_dict())
    write_csv(folder / "claims.csv", Page.of(found._claim_rows()))
    write_csv(folder / "runs.csv", Page.of(findings.runs))
    machine = ", ".join(f"{key} {value}" for key, value in environment().items())
    write_page(
        folder / "report.html",
        f"evobound: the {model} paper",
        found.finding,
        [*found._sections(), *findings.parts],
        notes=found.notes,
        facts=[("paper", findings.citation), ("runs", f"{len(findings.runs):,}")],
        footer=f"A claim about chance is inconclusive unless a two-sided test at 5% finds a "
        f"difference. This took {found.seconds:,.0f} s on: {machine}.",
    )
    write_figures([each for each in findings.parts if isinstance(each, Chart)], folder / "figures")
    return found
