"""`Comparison`: the result of `compare`, as sentences, tables and charts."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median
from typing import TYPE_CHECKING, Any

from bridge.output.notebook import Study, plotly_figures
from bridge.output.wording import caveat
from bridge.studies.charts import charts_of
from bridge.studies.measures import GAPS, Measures, is_checked, percent
from bridge.studies.statistics import (
    ALL,
    SHIFT,
    instances_needed,
    sample_needed,
    seeds_needed,
    verdict,
)
from instances.core.errors import listed
from instances.core.rules import Section
from instances.formats.account import example_notes
from instances.formats.sheets import FORMAT
from instances.formats.writing import Page

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

UNEQUAL = 1.1
"""Two methods' evaluations count as unequal above this ratio."""


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Measures, Study):
    """The result of `compare`. `runs`, `summary` and `tests` are DataFrames."""

    @property
    def reused(self) -> int:
        """The number of runs that were loaded from the output folder instead of being run again."""
        return self._reused or 0

    @cached_property
    def runs(self) -> "pd.DataFrame":
        """A row for each run, as in `runs.csv`."""
        return Page.of(self._run_rows).frame()

    @cached_property
    def summary(self) -> "pd.DataFrame":
        """Each method's gaps and effort, on each instance and on `all`, as in `summary.csv`."""
        return Page.of(self._summary_rows).frame()

    @cached_property
    def tests(self) -> "pd.DataFrame":
        """A row for each statistical test, as in `tests.csv`."""
        return Page.of(self._tests.rows).frame()

    def charts(self) -> dict[str, "Figure"]:
        """The report's charts as Plotly figures, by their titles. `layout.meta` is the caption."""
        return plotly_figures(charts_of(self))

    @property
    def notes(self) -> list[str]:
        """Sentences that qualify the finding."""
        proved = sum(each.optimum is not None for each in self._references.values())
        partly = f"The optimum is proved on {proved} of the instances; 'optimal' counts only those."
        return [
            *self._notes,
            *([partly] if 0 < proved < len(self._references) else []),
            *self._unequal_budgets(),
            *self._tests.notes,
            *reuse_note([self]),
            *self._example_notes,
        ]

    @property
    def _example_notes(self) -> list[str]:
        return example_notes(entry for account in self._accounts.values() for entry in account)

    def _unequal_budgets(self) -> Iterator[str]:
        """Notes on a count of generations or evaluations that gave the methods unequal work."""
        budget = self._budget
        for name in self._references if budget != "time" else ():
            used = {
                method: median(counts)
                for method in self._methods
                if (
                    counts := [
                        run["evaluations_used"]
                        for run in self._runs_of[name, method]
                        if run["evaluations_used"] and run["stopped_by"] != "proof"
                    ]
                )
            }
            if used and max(used.values()) > UNEQUAL * min(used.values()):
                most, least = (pick(used, key=used.__getitem__) for pick in (max, min))
                advice = " To give all the same, use --evaluations." * (budget == "generations")
                yield (
                    f"The same limit on {budget} is not the same work: on {name}, {most} made "
                    f"{used[most]:,.0f} evaluations, and {least} {used[least]:,.0f}.{advice}"
                )
                break
        runs = (run for run in self._runs if is_checked(run) and "error" not in run)
        uncounted = [run["method"] for run in runs if run.get(f"{budget}_used") is None]
        if budget != "time" and uncounted:
            yield f"No {budget} were counted for {listed(dict.fromkeys(uncounted))}."

    @cached_property
    def finding(self) -> str:
        """The result in a few sentences."""
        entries = [entry for account in self._accounts.values() for entry in account]
        return self._ranking + self._planless + caveat(entries)

    @property
    def _ranking(self) -> str:
        if not self._any_valid:
            return "No run found a valid plan."
        scope = self._scope
        rows = sorted(
            (r for r in self._summary_rows if r["instance"] == scope), key=lambda r: r["mean"]
        )
        where = f"Over {len(self._references)} instances" if scope == ALL else f"On {scope}"
        (best, gap), *others = ((row["method"], percent(row["mean"])) for row in rows)
        first = f"{where}, {best} has a mean gap of {gap} to {GAPS[self.gap]}"
        if not others:
            return f"{first}."
        runner_up, behind = others[0]
        if rows[1]["mean"] == rows[0]["mean"]:
            return f"{first}. So has {runner_up}."
        tested = self._verdict(best, runner_up)
        return f"{first}, the lowest. Next is {runner_up} with {behind}; {tested}."

    def _verdict(self, one: str, other: str) -> str:
        """A clause that says whether two methods differ significantly, over all instances."""
        scope, pairs = self._scope, math.comb(len(self._methods), 2)
        needed = (
            f"{instances_needed(pairs)} instances"
            if scope == ALL
            else f"{seeds_needed(pairs)} seeds"
        )
        for test in self._tests.rows:
            if test["instance"] == scope and {test["first"], test["second"]} == {one, other}:
                if not test["needs"]:
                    evidence = f"{test['test']}, p = {test['p_holm']:.2g}"
                    return f"the difference is {verdict(test)} ({evidence})"
                needed = sample_needed(test)
        return f"the sample is too small to test that difference, which takes at least {needed}"

    @property
    def _scope(self) -> str:
        return ALL if len(self._references) > 1 else next(iter(self._references))

    @property
    def _planless(self) -> str:
        """Sentences naming the methods that found no valid plan on an instance where others did."""
        solved = {(row["method"], row["instance"]) for row in self._run_rows if row["valid"]}
        solvable = [n for n in self._references if any((m, n) in solved for m in self._methods)]
        by_place = defaultdict(list)
        for method in self._methods:
            if lacking := [name for name in solvable if (method, name) not in solved]:
                by_place["" if lacking == solvable else f" on {listed(lacking)}"].append(method)
        return "".join(
            f" {listed(methods)} never had a valid plan{place}, which counts as a gap of 100%."
            for place, methods in by_place.items()
        )

    @property
    def _any_valid(self) -> bool:
        return any(row["valid"] for row in self._run_rows)

    @property
    def _conditions(self) -> str:
        """The seeds, limits and solver, which a reader needs to repeat the study."""
        run, ours = self._runs[0], list(filter(is_checked, self._runs))
        limits = [f"{run['time_limit']:g} s"] if run["time_limit"] else []
        limits += [
            f"{run[k]:,} {k}" for k in ("generations", "evaluations") if run.get(k) is not None
        ]
        return (
            f"Seeds: {len({run['seed'] for run in ours})}. "
            f"Limit for a run: {' or '.join(limits) or 'the default'}. "
            f"Solver: {listed(dict.fromkeys(run['solver'] for run in ours))}. "
            f"Time for each bound: {self._bound_time:g} s."
        )

    def to_dict(self) -> dict[str, Any]:
        """The result as a dictionary, in the form that the `--json` option prints."""
        read = {name: [e.to_dict() for e in account] for name, account in self._accounts.items()}
        references = [
            {"instance": name, **each._asdict(), "read": read.get(name, [])}
            for name, each in self._references.items()
        ]
        return {
            "format": FORMAT,
            "finding": self.finding,
            "gap_to": self.gap,
            "target": self.target,
            "bound_time": self._bound_time,
            "reused": self.reused,
            "notes": self.notes,
            "instances": references,
            "summary": self._summary_rows,
            "tests": self._tests.rows,
            "runs": [run | row for run, row in zip(self._runs, self._run_rows)],
        }

    def _sections(self) -> list[Section]:
        """The tables of gaps, effort and tests, for the terminal, Markdown, LaTeX and HTML."""
        gaps = [
            [
                row["instance"],
                row["method"],
                _share(row["valid"]),
                *(percent(row[name]) for name in ("best", "median", "mean", "deviation")),
                "-" if row["low"] is None else f"{percent(row['low'])} to {percent(row['high'])}",
                _share(row["hit_optimum"]),
                _seconds(row["seconds_to_target"]),
            ]
            for row in self._summary_rows
        ]
        columns = ["instance", "method", "valid", "best", "median", "mean", "s.d.", "95% interval"]
        sections = [
            Section(f"Gap to {GAPS[self.gap]}", [*columns, "optimal", "to target"], gaps, len(gaps))
        ]
        effort = [
            [
                row["instance"],
                row["method"],
                *(_seconds(row[k]) for k in ("sgm_seconds", "sgm_cpu_seconds", "primal_integral")),
                "-" if row["evaluations_used"] is None else f"{row['evaluations_used']:,.0f}",
            ]
            for row in self._summary_rows
        ]
        columns = ["instance", "method", "clock", "CPU", "primal integral", "evaluations"]
        title = f"Effort: geometric means of times, shifted by {SHIFT:g} s"
        sections.append(Section(title, columns, effort, len(self._methods)))
        tests = [
            [
                row["instance"],
                "all methods"
                if row["first"] is None
                else f"{row['first']} against {row['second']}",
                row["test"],
                f"{row['p_holm']:.2g}",
                f"{row['effect_kind']} {row['effect']:.2f}",
                verdict(row),
            ]
            for row in self._tests.rows
        ]
        columns = ["instance", "methods", "test", "p (Holm)", "effect", "verdict"]
        if tests:
            sections.append(Section("Tests between methods", columns, tests))
        return sections


def reuse_note(studies: Sequence[Comparison]) -> list[str]:
    """A note on how many stored runs were reused. Empty if every output folder was new."""
    if all(study._reused is None for study in studies):
        return []
    reused = sum(study.reused for study in studies)
    runs = sum(is_checked(run) for study in studies for run in study._runs)
    note = f"{reused:,} of {runs:,} runs were reused from the folder."
    if reused < runs:
        note += " The others are new, or their data, code, limits or evobound's version changed."
    return [note]


def _seconds(seconds: float | None) -> str:
    return "-" if seconds is None else f"{seconds:.3f} s"


def _share(share: float | None) -> str:
    return "-" if share is None else f"{share:.0%}"
