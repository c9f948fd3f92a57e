"""`SeasonResult`: the result of `season`, with its charts and its report."""

import itertools
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bridge.output.charts import Trace, layout, line
from bridge.output.page import Chart, write_page
from bridge.output.result import Result, flatten_figures
from bridge.output.wording import account_section, caveat
from instances.account import doubts_in
from instances.errors import EvoboundWarning
from instances.replenish.calendar import week_name
from instances.replenish.season import Season
from instances.replenish.summary import describe_season
from instances.rules import Record, Section
from instances.writing import Page

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SeasonResult(Result):
    """The result of a season. `objective` is the total cost, and `plan` has a column `week`.

    There is no bound, because optimising each week in turn does not optimise the season. The status
    is `infeasible` if any week's is.
    """

    weeks: Sequence[Result]
    """Each week's result, with `week` and `lost_sales` among its figures."""
    _season: Season
    _under_greedy: Callable[[], "SeasonResult"]
    """Plans the same season with `greedy`, which the report shows as current practice."""

    @cached_property
    def by_week(self) -> "pd.DataFrame":
        return Page.of(self._week_rows()).frame()

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"weeks": [week.to_dict() for week in self.weeks]}

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write an HTML report. Unless the run was interrupted, it also plans the season with
        `greedy`, for comparison."""
        practice = self
        if self.method != "greedy" and self.stopped_by != "interrupt":
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", EvoboundWarning)
                practice = self._under_greedy()
        write_season_report(self, practice, Path(path))

    def _charts(self) -> list[Chart]:
        return season_charts([self])

    def _week_rows(self) -> list[Record]:
        names = ("method", "status", "objective", "bound", "gap")
        return [
            dict.fromkeys(self._season.calendar.label(self._season.weeks[0]))
            | {name: getattr(week, name) for name in names}
            | flatten_figures(week.figures)
            for week in self.weeks
        ]

    def _pages(self) -> dict[str, Page]:
        return super()._pages() | {"weeks": Page.of(self._week_rows())}

    def _sections(self) -> Sequence[Section]:
        return describe_season(
            [{"status": w.status, **w._figures} for w in self.weeks], self._figures
        )


def season_charts(seasons: Sequence[SeasonResult]) -> list[Chart]:
    def lines(column: str, summed: bool = False) -> list[Trace]:
        data = []
        for series, each in enumerate(seasons):
            rows = each._week_rows()
            values = [row[column] for row in rows]
            values = list(itertools.accumulate(values)) if summed else values
            weeks = [week_name(row) if "year" in row else row["week"] for row in rows]
            data.append(line(each.method, weeks, values, series, "linear"))
        return data

    def frame(y: str, **axis: object) -> dict[str, Any]:
        return layout("week", y, 290, yaxis={"rangemode": "tozero"} | axis)

    costs = [week.objective or 0 for each in seasons for week in each.weeks] or [0]
    log_scale = 0 < 30 * min(costs) < max(costs)
    axis = {"type": "log", "dtick": "D2", "tickformat": ",~r"} if log_scale else {}
    weekly = ["Greedy stands for current practice."] * (seasons[-1].method == "greedy")
    weekly += ["The scale is logarithmic."] * log_scale
    summed = "The best plan for each week does not make the best season."
    fill = frame("of capacity", tickformat=".0%")
    return [
        Chart("Weekly cost", " ".join(weekly), lines("objective"), frame("cost", **axis)),
        Chart("Cumulative cost", summed, lines("objective", summed=True), frame("cost")),
        Chart("Warehouse fill", "Above 100%, rent is paid.", lines("warehouse_fill"), fill),
    ]


def write_season_report(result: SeasonResult, practice: SeasonResult, path: Path) -> None:
    """`practice` is the same season under `greedy`."""
    seasons = list({each.method: each for each in (result, practice)}.values())
    ours, theirs = result.objective or 0, practice.objective or 0
    finding = f"Over {len(result.weeks):,} weeks, {result.method} costs {ours:,.2f}."
    if len(seasons) > 1 and theirs:
        side = f"{abs(ours / theirs - 1):.1%} {'less' if ours < theirs else 'more'} than"
        finding += f" That is {'the same as' if ours == theirs else side} greedy, at {theirs:,.2f}."
    parts: list[Chart | Section] = [*season_charts(seasons), *result._sections()]
    parts.append(account_section(result._account))
    finding += caveat(result._account, "This")
    notes = [*result.notes, *doubts_in(result._account)]
    facts = [(f"lost sales, {s.method}", f"{s.figures['lost_sales']:,.0f}") for s in seasons]
    write_page(path, "evobound: season", finding, parts, notes=notes, facts=facts)
