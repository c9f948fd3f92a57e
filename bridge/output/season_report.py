"""A season's charts, and its HTML report."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bridge.output.charts import Layout, Trace, bars_chart, layout, line
from bridge.output.outcome import Outcome
from bridge.output.page import Chart, write_page
from bridge.output.result import Result, flatten_figures
from bridge.output.wording import account_section, caveat, gap_text
from instances.core.errors import counted
from instances.core.rules import Bars, Record, Section
from instances.formats.account import warnings_of
from instances.limits import summary
from instances.limits.rules import base_of
from instances.replenish.calendar import week_name
from instances.replenish.reasons import reasons_section, shipment_reasons
from instances.replenish.season import Season
from instances.replenish.summary import describe_season, rate_text


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SeasonOutcome(Outcome):
    weeks: Sequence[Result]
    """Each week's result. Its `figures` include `week`, `lost_sales`, `owed` and `fill_rate`."""
    _season: Season

    def _week_rows(self) -> list[Record]:
        names = ("method", "status", "objective", "bound", "gap")
        return [
            dict.fromkeys(self._season.calendar.label(self._season.weeks[0]))
            | {name: getattr(week, name) for name in names}
            | flatten_figures(week.figures)
            for week in self.weeks
        ]

    def _sections(self) -> Sequence[Section]:
        weeks = [{"status": week.status, **week._figures} for week in self.weeks]
        limits = [summary.section(self._figures)] if self._figures.get("limits") else []
        return [*limits, *describe_season(self._season, weeks, self._figures)]

    def _reasons(self) -> Section:
        calendar = self._season.calendar
        rows = [
            calendar.label(number) | row
            for number, week in zip(self._season.weeks, self.weeks)
            for row in shipment_reasons(base_of(week._instance), week._plan)
        ]
        return reasons_section(rows)


def season_charts(seasons: Sequence[SeasonOutcome]) -> list[Chart]:
    def lines(column: str, summed: bool = False) -> list[Trace]:
        data = []
        for series, each in enumerate(seasons):
            values = [row[column] for row in each._week_rows()]
            values = list(itertools.accumulate(values)) if summed else values
            if any(values):
                data.append(line(each.method, _week_labels(each), values, series, "linear"))
        return data

    def frame(y: str, **axis: object) -> Layout:
        return layout("week", y, 290, yaxis={"rangemode": "tozero"} | axis)

    costs = [week.objective or 0 for each in seasons for week in each.weeks] or [0]
    log_scale = 0 < 30 * min(costs) < max(costs)
    axis = {"type": "log", "dtick": "D2", "tickformat": ",~r"} if log_scale else {}
    weekly = ["Greedy stands for current practice."] if seasons[-1].method == "greedy" else []
    if log_scale:
        weekly.append("The scale is logarithmic.")
    summed = "The best plan for each week does not make the best season."
    fill = frame("of capacity", tickformat=".0%")
    ours, cumulative = seasons[0], lines("objective", summed=True)
    if ours.bound:
        ends = _week_labels(ours)[:1] + _week_labels(ours)[-1:]
        cumulative.append(line("the season's bound", ends, [ours.bound] * 2, 2))
        summed += " Even with hindsight, no season ends below the bound."
    held, labels = lines("stock_held"), _week_labels(ours)
    if any(in_transit := [row["in_transit"] for row in ours._week_rows()]):
        held.append(line(f"in transit, {ours.method}", labels, in_transit, 2, "linear"))
    charts = [
        Chart("Weekly cost", " ".join(weekly), lines("objective"), frame("cost", **axis)),
        Chart("Cumulative cost", summed, cumulative, frame("cost")),
        *([_early_chart(ours)] if ours._figures["boxes_early"] else []),
        Chart("Warehouse fill", "Above 100%, rent is paid.", lines("warehouse_fill"), fill),
        Chart("Stock held", "On the stores' shelves at the end of the week.", held, frame("units")),
        *_fill_rate_chart(ours),
    ]
    return [chart for chart in charts if chart.data]


def _fill_rate_chart(result: SeasonOutcome) -> list[Chart]:
    """Drawn as the share not served, as rates near 100% cannot be told apart. Empty if all is."""
    stores = sorted(result._figures["by_store"], key=lambda row: row["fill_rate"])
    if not (unserved := [1 - row["fill_rate"] for row in stores if row["fill_rate"] < 1]):
        return []
    caption = "The share of sales that found the shelf empty: 100% less the fill rate."
    if rest := len(stores) - len(unserved):
        caption += f" Left out: {counted(rest, 'store')} with a fill rate of 100%."
    names = [row["store"] for row in stores[: len(unserved)]]
    chart = bars_chart(
        Bars("Unserved sales by store", caption, "store", names, {"share": unserved})
    )
    axis = layout("", "of sales", yaxis={"tickformat": ".2~%"})["yaxis"]
    return [chart._replace(layout=chart.layout | {"yaxis": axis})]


def _week_labels(result: SeasonOutcome) -> list[str | int]:
    return [week_name(row) if "year" in row else row["week"] for row in result._week_rows()]


def _early_chart(result: SeasonOutcome) -> Chart:
    rows = result._week_rows()
    caption = "Boxes that the plan for the week alone would not have sent to that store."
    boxes = {"boxes": [row["boxes_early"] for row in rows]}
    return bars_chart(Bars("Stock sent early", caption, "week", list(map(week_name, rows)), boxes))


def write_season_report(result: SeasonOutcome, practice: SeasonOutcome, path: Path) -> None:
    """Write the report. `practice` is the same season planned by `greedy`, as a baseline."""
    seasons = list({each.method: each for each in (result, practice)}.values())
    ours, theirs = result.objective or 0, practice.objective or 0
    finding = f"Over {counted(len(result.weeks), 'week')}, {result.method} costs {ours:,.2f}."
    if left := result._figures["weeks_left"]:
        finding = f"Stopped with {counted(left, 'week')} left. {finding}"
    if len(seasons) > 1 and theirs:
        side = f"{abs(ours / theirs - 1):.1%} {'less' if ours < theirs else 'more'} than"
        finding += f" That is {'the same as' if ours == theirs else side} greedy, at {theirs:,.2f}."
    if result.bound is not None:
        finding += f" No season is below {result.bound:,.2f}, so the gap is {gap_text(result.gap)}."
    parts: list[Chart | Section] = [*season_charts(seasons), *result._sections()]
    parts += [result._reasons(), account_section(result._account)]
    finding += caveat(result._account, "This")
    notes = [*result.notes, *warnings_of(result._season), *result._season.caveats]
    owing = result._season.opening.settings.backorders
    unmet, key = ("owed at the end", "owed") if owing else ("lost sales", "lost_sales")
    facts = [(f"{unmet}, {s.method}", f"{float(s._figures[key]):,.0f}") for s in seasons]
    if result.weeks:
        figures = result._figures
        facts.append(("fill rate", rate_text(figures["fill_rate"])))
        facts.append(("weeks with no stock-out", rate_text(figures["in_stock"])))
        facts.append(("mean stock held", f"{figures['stock_held']:,.0f}"))
    facts.append(("weeks planned together", str(result._season.look_ahead)))
    write_page(path, "evobound: season", finding, parts, notes=notes, facts=facts)
