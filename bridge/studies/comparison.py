"""`Comparison`: the result of `compare`, with gaps, summary statistics and significance tests."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from bridge.output.notebook import Study
from bridge.output.wording import caveat
from bridge.studies.jobs import Run, has_valid_plan
from bridge.studies.statistics import (
    ALL,
    Tests,
    instances_needed,
    sample_needed,
    seeds_needed,
    summarise,
    tests_between,
    verdict,
)
from instances.core.errors import listed
from instances.core.rules import Record, Section
from instances.formats.account import Account
from instances.formats.sheets import FORMAT
from instances.formats.writing import Page

if TYPE_CHECKING:
    import pandas as pd

GAPS = {"bound": "the proven bound", "optimum": "the optimum", "best-known": "the best known value"}
WORST_GAP = 1.0


class Reference(NamedTuple):
    """The values that an instance's gaps are measured against. `best_known` is the value that the
    user gave, or else the best found."""

    maximise: bool
    bound: float | None
    optimum: float | None
    best_known: float | None

    def gap(self, objective: float | None, kind: str) -> float | None:
        """The relative gap from `objective` to the reference value named `kind`, negative if the
        objective is better. None if the reference is unknown, else WORST_GAP if there is no
        plan."""
        value = {"bound": self.bound, "optimum": self.optimum, "best-known": self.best_known}[kind]
        if value is None or objective is None:
            return None if value is None else WORST_GAP
        behind = value - objective if self.maximise else objective - value
        return behind / (max(abs(objective), abs(value)) or 1)


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Study):
    """The result of `compare`. `runs`, `summary` and `tests` are DataFrames."""

    gap: str
    """What `summary` and `tests` measure gaps against: `bound`, `optimum` or `best-known`."""
    target: float
    """A run reaches the target when its gap to the best known value is at most this."""
    _methods: Sequence[str]
    _references: Mapping[str, Reference]
    _runs: Sequence[Run]
    _notes: Sequence[str]
    _bound_time: float
    _accounts: Mapping[str, Account] = field(default_factory=dict)
    _reused: int | None = None
    """The number of stored runs that were reused, or None if the folder had none."""

    @property
    def reused(self) -> int:
        """The number of runs that were loaded from the output folder instead of being run again."""
        return self._reused or 0

    @cached_property
    def runs(self) -> "pd.DataFrame":
        return Page.of(self._run_rows).frame()

    @cached_property
    def summary(self) -> "pd.DataFrame":
        return Page.of(self._summary_rows).frame()

    @cached_property
    def tests(self) -> "pd.DataFrame":
        return Page.of(self._tests.rows).frame()

    @property
    def notes(self) -> list[str]:
        proved = sum(each.optimum is not None for each in self._references.values())
        partly = f"The optimum is proved on {proved} of the instances; 'optimal' counts only those."
        return [
            *self._notes,
            *([partly] if 0 < proved < len(self._references) else []),
            *self._tests.notes,
            *reuse_note([self]),
        ]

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
        run, seeds = self._runs[0], len({run["seed"] for run in self._runs})
        limits = [f"{run['time_limit']:g} s"] if run["time_limit"] else []
        limits += [] if run["generations"] is None else [f"{run['generations']:,} generations"]
        return (
            f"Seeds: {seeds}. Limit for a run: {' or '.join(limits) or 'the default'}. "
            f"Solver: {run['solver']}. Time for each bound: {self._bound_time:g} s."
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

    @cached_property
    def _run_rows(self) -> list[dict[str, Any]]:
        rows = []
        for run in self._runs:
            reference, valid = self._references[run["instance"]], has_valid_plan(run)
            objective = run["objective"] if valid else None
            gaps = ((s, reference.gap(best, "best-known")) for s, best in run["trace"])
            reached = (s for s, gap in gaps if gap is not None and gap <= self.target + 1e-12)
            names = ("instance", "method", "seed", "status", "objective", "seconds", "stopped_by")
            limits = ("time_limit", "generations")
            rows.append(
                {name: run[name] for name in (*names, *limits)}
                | {f"gap_to_{k.replace('-', '_')}": reference.gap(objective, k) for k in GAPS}
                | {
                    "valid": valid,
                    "hit": None if reference.optimum is None else objective == reference.optimum,
                    "seconds_to_target": next(reached, None),
                    "error": run.get("error"),
                }
            )
        return rows

    @cached_property
    def _runs_of(self) -> dict[tuple[str, str], list[Record]]:
        """The runs grouped by (instance, method). The key (ALL, method) pools all instances."""
        column, groups = f"gap_to_{self.gap.replace('-', '_')}", defaultdict(list)
        for row, run in zip(self._run_rows, self._runs):
            gap = WORST_GAP if row[column] is None else row[column]
            shown: Record = row | {"shown_gap": gap, "trace": run["trace"]}
            for scope in (ALL, row["instance"]):
                groups[scope, row["method"]].append(shown)
        return groups

    @cached_property
    def _summary_rows(self) -> list[dict[str, Any]]:
        scopes = [ALL, *self._references] if len(self._references) > 1 else list(self._references)
        return [
            {"instance": scope, "method": method, "gap_to": self.gap}
            | summarise(self._runs_of[scope, method])
            for scope in scopes
            for method in self._methods
        ]

    @cached_property
    def _tests(self) -> Tests:
        gaps = {
            name: {m: [run["shown_gap"] for run in self._runs_of[name, m]] for m in self._methods}
            for name in self._references
        }
        return tests_between(gaps, self._methods)

    def _sections(self) -> list[Section]:
        """The formatted tables of gaps and tests, for the terminal, Markdown, LaTeX and HTML."""
        gaps = [
            [
                row["instance"],
                row["method"],
                _share(row["valid"]),
                *(percent(row[name]) for name in ("best", "median", "mean", "deviation")),
                "-" if row["low"] is None else f"{percent(row['low'])} to {percent(row['high'])}",
                _share(row["hit_optimum"]),
                "-" if row["seconds_to_target"] is None else f"{row['seconds_to_target']:.3f} s",
            ]
            for row in self._summary_rows
        ]
        columns = ["instance", "method", "valid", "best", "median", "mean", "s.d.", "95% interval"]
        sections = [
            Section(f"Gap to {GAPS[self.gap]}", [*columns, "optimal", "to target"], gaps, len(gaps))
        ]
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
    reused, runs = sum(s.reused for s in studies), sum(len(s._runs) for s in studies)
    note = f"{reused:,} of {runs:,} runs were reused from the folder."
    if reused < runs:
        note += " The others are new, or their data, code, limits or evobound's version changed."
    return [note]


def percent(share: float | None) -> str:
    if share is None:
        return "-"
    return f"{share:.2%}" if abs(share) >= 1e-3 or abs(share) < 1e-12 else f"{100 * share:.2g}%"


def _share(share: float | None) -> str:
    return "-" if share is None else f"{share:.0%}"
