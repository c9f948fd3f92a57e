"""The charts and the report of one plan."""

from collections.abc import Sequence
from pathlib import Path

from bridge.models.registry import model_for
from bridge.output.charts import bars_chart, flow_chart, layout, line, stacks_chart
from bridge.output.holds import holds_chart
from bridge.output.maps import map_chart
from bridge.output.outcome import Outcome
from bridge.output.page import Chart, write_page
from bridge.output.wording import account_section, broken_rules, gap_text, headline
from instances.core.errors import counted
from instances.core.rules import Bars, Flow, Map, Picture, Section, Stacks
from instances.limits.moves import changes_sections

_ELSEWHERE = "In Python, the result's `summary` has every table in full."


def result_charts(result: Outcome) -> list[Chart]:
    model, plan = model_for(result._instance), result._plan
    pictures = () if plan is None else model.pictures(result._instance, plan)
    return [*map(_drawn, pictures), _convergence(result, model.measure(result._instance))]


def write_result_report(result: Outcome, path: Path) -> None:
    facts = {
        "status": result.status,
        "gap": gap_text(result.gap),
        "bound by": result.bound_by,
        "method": result.method,
        "time": f"{result.seconds:.2f} s",
        "stopped by": result.stopped_by,
        "seed": str(result.seed),
    }
    changes = changes_sections(result._figures)
    *pictures, convergence = result_charts(result)
    parts: list[Chart | Section] = [broken_rules(result), *changes, *pictures]
    parts += _with_plan(result, result._sections())[len(changes) :]
    if len({value for _, value in (*result._trace, *result._bound_trace)}) > 1:
        parts.append(convergence)
    parts.append(account_section(result._account))
    title, notes = f"evobound: {result.model}", [*result.notes, *result.warnings]
    known = [(name, value) for name, value in facts.items() if value]
    write_page(path, title, headline(result), parts, notes=notes, facts=known, elsewhere=_ELSEWHERE)


def _with_plan(result: Outcome, sections: Sequence[Section]) -> list[Section]:
    """The sections and, unless one of them restates it, the plan."""
    if any(each.sheet == "plan" for each in sections):
        return list(sections)
    columns = result._page.columns
    rows = [[row.get(name) for name in columns] for row in result._page.rows]
    title = f"The plan: {counted(len(rows), 'row')}"
    return [*sections, Section(title, columns, rows, sheet="plan")]


def _drawn(picture: Picture) -> Chart:
    if isinstance(picture, Bars):
        return bars_chart(picture)
    if isinstance(picture, Stacks):
        return stacks_chart(picture)
    if isinstance(picture, Map):
        return map_chart(picture)
    return flow_chart(picture) if isinstance(picture, Flow) else holds_chart(picture)


def _convergence(result: Outcome, measure: str) -> Chart:
    data = []
    traces = {"best plan": result._trace, "proven bound": result._bound_trace}
    for series, (name, rows) in enumerate(traces.items()):
        if rows:
            x, y = zip(*rows, (result.seconds, rows[-1][1]))
            data.append(line(name, x, y, series) | {"mode": "lines+markers", "marker": {"size": 4}})
    caption = "The best valid plan and the bound over time. The optimum lies between them."
    frame = layout("seconds", measure, 280, xaxis={"rangemode": "tozero"})
    return Chart("Convergence", caption, data, frame)
