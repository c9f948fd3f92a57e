"""The reports of `solve`, `season` and `front`."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bridge.model import model_named
from bridge.reports.charts import Trace, layout, line, marks, picture
from bridge.reports.page import Chart, write_page
from bridge.wording import (
    account_section,
    broken_rules,
    caveat,
    front_finding,
    front_sections,
    headline,
)
from instances.account import account_of, doubts_in
from instances.replenish.calendar import week_name
from instances.rules import Section

if TYPE_CHECKING:
    from bridge.fronts import Front
    from bridge.result import Result
    from bridge.seasons import SeasonResult


def result_charts(result: "Result") -> list[Chart]:
    model, plan = model_named(result.model), result._plan
    pictures = () if plan is None else model.pictures(result._instance, plan)
    return [*map(picture, pictures), _convergence(result, model.measure(result._instance))]


def write_result_report(result: "Result", path: Path) -> None:
    facts = {
        "status": result.status,
        "gap": "not known" if result.gap is None else f"{result.gap:.3%}",
        "method": result.method,
        "time": f"{result.seconds:.2f} s",
        "stopped by": result.stopped_by or "-",
        "seed": str(result.seed),
    }
    parts: list[Chart | Section] = [broken_rules(result), *result._charts(), *result._sections()]
    parts.append(account_section(result._account))
    notes = [*result.notes, *result.warnings]
    write_page(
        path,
        f"evobound: {result.model}",
        headline(result),
        parts,
        notes=notes,
        facts=list(facts.items()),
    )


def _convergence(result: "Result", measure: str) -> Chart:
    data = []
    traces = {"best plan": result._trace, "proven bound": result._bound_trace}
    for series, (name, rows) in enumerate(traces.items()):
        if rows:
            x, y = zip(*rows, (result.seconds, rows[-1][1]))
            data.append(line(name, x, y, series) | {"mode": "lines+markers", "marker": {"size": 4}})
    caption = "The best valid plan and the bound over time. The optimum lies between them."
    frame = layout("seconds", measure, 280, xaxis={"rangemode": "tozero"})
    return Chart("Convergence", caption, data, frame)


def season_charts(seasons: Sequence["SeasonResult"]) -> list[Chart]:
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
    steep = 0 < 30 * min(costs) < max(costs)
    axis = {"type": "log", "dtick": "D2", "tickformat": ",~r"} if steep else {}
    weekly = ["Greedy stands for current practice."] * (seasons[-1].method == "greedy")
    weekly += ["The scale is logarithmic."] * steep
    summed = "The best plan for each week does not make the best season."
    fill = frame("of capacity", tickformat=".0%")
    return [
        Chart("Weekly cost", " ".join(weekly), lines("objective"), frame("cost", **axis)),
        Chart("Cumulative cost", summed, lines("objective", summed=True), frame("cost")),
        Chart("Warehouse fill", "Above 100%, rent is paid.", lines("warehouse_fill"), fill),
    ]


def write_season_report(result: "SeasonResult", practice: "SeasonResult", path: Path) -> None:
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


def write_front_report(front: "Front", path: Path) -> None:
    data = []
    for series, (name, points) in enumerate((("MILP", front._exact), ("NSGA-II", front._evolved))):
        first = 1 + series * len(front._exact)
        trace = marks(name, [p.late_days for p in points], [float(p.short) for p in points], series)
        trace["marker"] |= {"size": 6} if series else {"size": 12, "symbol": "circle-open"}
        data.append(trace | {"text": [f"point {first + at}" for at in range(len(points))]})
    caption = "Each point is a plan. Lower and further left is better."
    chart = Chart(
        "Both fronts", caption, data, layout("late days left", "weighted units short", 420)
    )
    facts = [("time", f"{front.seconds:.1f} s"), ("seed", str(front.seed))]
    account = account_of(front._book)
    parts: list[Chart | Section] = [chart, *front_sections(front), account_section(account)]
    write_page(
        path, "evobound: front", front_finding(front), parts, notes=doubts_in(account), facts=facts
    )
