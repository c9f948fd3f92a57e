"""`Scenarios`: the result of `scenarios` and `worth`, as sentences, tables and charts."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from bridge.output.notebook import Study, plotly_figures
from bridge.output.outcome import plain_data
from bridge.output.result import Result
from bridge.output.wording import caveat
from bridge.studies.scenarios.charts import charts_of
from bridge.studies.scenarios.differences import Scenario, is_valid, measure_of, outwards
from instances.core.errors import printable
from instances.core.rules import Section
from instances.formats.account import doubts_in, example_notes
from instances.formats.sheets import FORMAT
from instances.formats.writing import Page

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

IN_THE_FINDING = 3
"""So many scenarios get a sentence in the study's finding. The others are counted."""
JSON_DIGITS = 15
_VERDICTS = {
    "better": "proved better",
    "worse": "proved worse",
    "the same": "proved the same",
    "cannot tell": "where the runs cannot tell",
    "no plan": "with no valid plan",
    "not compared": "not compared",
}


@dataclass(frozen=True, repr=False, eq=False)
class Scenarios(Study):
    """The result of `scenarios` and `worth`. The base comes first."""

    _each: Sequence[Scenario]
    _ranked: bool
    _reused: int | None

    @cached_property
    def table(self) -> "pd.DataFrame":
        """A row for each scenario, with the fields that it has in the JSON."""
        return self._page().frame()

    @property
    def results(self) -> dict[str, Result]:
        """Each scenario's checked plan and bound, by its name."""
        return {each.name: each.result for each in self._each}

    @property
    def reused(self) -> int:
        """The number of runs that were loaded from the output folder instead of being run again."""
        return self._reused or 0

    def charts(self) -> dict[str, "Figure"]:
        """The report's charts as Plotly figures, by their titles. `layout.meta` is the caption."""
        return plotly_figures(charts_of(self._each))

    @property
    def finding(self) -> str:
        """What each scenario changes, in words."""
        base, *others = self._each
        doubt = caveat(base.result._account, "This")
        if len(others) > 1 and all(each.verdict == "the same" for each in others):
            same = f"makes a difference to the {measure_of(base.result)}"
            return f"None of the {len(others):,} scenarios {same}." + doubt
        told = 1 if len(others) > IN_THE_FINDING and self._ranked else IN_THE_FINDING
        if len(others) > told and not self._ranked:
            others.sort(key=lambda each: each.verdict == "the same")
        sentences = [] if is_valid(base.result) and others else [base.finding]
        sentences += [each.finding for each in others[:told]]
        if rest := Counter(each.verdict for each in others[told:]):
            counts = ", ".join(f"{rest[n]} {words}" for n, words in _VERDICTS.items() if rest[n])
            sentences.append(f"The rest: {counts}.")
        if not others:
            sentences.append("No truck, stock, site or limit was found that could be relieved.")
        return " ".join(sentences) + doubt

    @property
    def notes(self) -> list[str]:
        """Sentences that qualify the finding."""
        base, notes = self._each[0].result, list[str]()
        example = example_notes(base._account)
        for each in self._each:
            result = each.result
            # A scenario that drops a limit leaves that limit's columns unused, as was asked.
            known = () if result is base else (*base.warnings, *doubts_in(result._account))
            causes = [note for note in result.notes if note not in example]
            said = [*(() if is_valid(result) else causes[:1]), *result.warnings]
            notes += [printable(f"{each.name}: {line}") for line in said if line not in known]
        if any(each.verdict == "cannot tell" for each in self._each):
            notes.append("A range is as wide as two runs' gaps. A longer time limit may narrow it.")
        if self._reused is not None:
            notes.append(
                f"{self._reused:,} of {len(self._each):,} runs were reused from the folder."
            )
        return [*notes, *example]

    def to_dict(self) -> dict[str, Any]:
        """The result as a dictionary, in the form that the `--json` option prints."""
        rows = [
            {**row, "changes": plain_data(each.changes)}
            for row, each in zip(self._page().rows, self._each)
        ]
        return {
            "format": FORMAT,
            "model": self._each[0].result.model,
            "finding": self.finding,
            "notes": self.notes,
            "reused": self.reused,
            "scenarios": rows,
        }

    def _page(self) -> Page:
        rows = []
        for at, each in enumerate(self._each):
            result, (low, high) = each.result, outwards(each.proved, JSON_DIGITS)
            # With the number, no two names share a file, and none is one that Windows reserves.
            file = "-".join(["plans/" + str(at), *re.findall(r"\w+", each.name[:40])]) + ".csv"
            row = {
                "name": each.name,
                "status": result.status,
                "objective": result.objective if is_valid(result) else None,
                "bound": result.bound,
                "moved": each.moved,
                "difference": each.difference,
                "difference_low": low,
                "difference_high": high,
                "finding": each.finding,
                "plan_file": file if is_valid(result) else None,
            }
            rows.append(plain_data(row))
        return Page.of(rows)

    def _sections(self) -> list[Section]:
        rows = []
        for each in self._each:
            result, valid = each.result, is_valid(each.result)
            bound = outwards((result._exact_bound,) * 2)[result._instance.maximise]
            cells = [result._exact_objective if valid else None, bound, each.moved, each.difference]
            cells += outwards(each.proved)
            rows.append([each.name, result.status, *("-" if n is None else n for n in cells)])
        alike = all(each.alike for each in self._each)
        measure = measure_of(self._each[0].result) if alike else "objective"
        columns = ["scenario", "status", measure, "bound", "moved", "difference"]
        title = "Scenarios, the best first" if self._ranked else "Scenarios"
        sections = [Section(title, [*columns, "proved from", "proved to"], rows, len(rows))]
        if len(findings := [[each.finding] for each in self._each[1:]]) > IN_THE_FINDING:
            sections.append(Section("Findings", [], findings, len(findings)))
        return sections
