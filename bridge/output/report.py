"""The charts and the report of one plan."""

from collections.abc import Sequence
from pathlib import Path

from bridge.models.registry import model_for
from bridge.output.charts import bars_chart, flow_chart, layout, line, stacks_chart
from bridge.output.crew import CrewSheet, crew_sheets
from bridge.output.crew_pages import as_svg
from bridge.output.holds import MOST_BOXES, MOST_TRUCKS, holds_chart
from bridge.output.maps import map_chart
from bridge.output.outcome import Outcome
from bridge.output.page import Chart, is_svg, require_report_file, write_page
from bridge.output.wording import account_section, broken_rules, gap_text, headline
from instances.core.errors import counted
from instances.core.rules import Bars, Flow, Holds, Map, Picture, Section, Stacks
from instances.formats.writing import write_text
from instances.limits.moves import changes_sections

_ELSEWHERE = "In Python, the result's `summary` has every table in full."
MOST_TRUCKS_IN_SVG, MOST_BOXES_IN_SVG = 200, 10_000


def result_charts(result: Outcome) -> list[Chart]:
    return [*map(_drawn, _pictures(result)), _convergence(result)]


def write_result_report(result: Outcome, path: Path) -> None:
    require_report_file(path, model_for(result._instance).has_crew_sheet)
    pictures = _pictures(result)
    if is_svg(path):
        sheets = _crew_sheets(result, pictures, MOST_TRUCKS_IN_SVG, MOST_BOXES_IN_SVG)
        write_text(path, as_svg(sheets, headline(result)))
        return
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
    parts: list[Chart | Section | CrewSheet] = [broken_rules(result), *changes]
    parts += [_drawn(picture, in_report=True) for picture in pictures]
    parts += _with_plan(result, result._sections())[len(changes) :]
    if len({value for _, value in (*result._trace, *result._bound_trace)}) > 1:
        parts.append(_convergence(result))
    parts.append(account_section(result._account))
    parts += _crew_sheets(result, pictures, MOST_TRUCKS, MOST_BOXES)
    title, notes = f"evobound: {result.model}", [*result.notes, *result.warnings]
    known = [(name, value) for name, value in facts.items() if value]
    write_page(path, title, headline(result), parts, notes=notes, facts=known, elsewhere=_ELSEWHERE)


def _pictures(result: Outcome) -> Sequence[Picture]:
    model, plan = model_for(result._instance), result._plan
    return () if plan is None else model.pictures(result._instance, plan)


def _crew_sheets(
    result: Outcome, pictures: Sequence[Picture], most_trucks: int, most_boxes: int
) -> list[CrewSheet]:
    """A sheet leaves the report for the dock, so each one says if the plan is not valid."""
    trucks = [truck for each in pictures if isinstance(each, Holds) for truck in each.trucks]
    notes = []
    if result.violations:
        count, first = len(result.violations), result.violations[0].message
        notes.append(f"THE PLAN IS NOT VALID. Broken rules: {count:,}. The first: {first}")
    return crew_sheets(trucks, notes, most_trucks, most_boxes)


def _with_plan(result: Outcome, sections: Sequence[Section]) -> list[Section]:
    """The sections and, unless one of them restates it, the plan."""
    if any(each.sheet == "plan" for each in sections):
        return list(sections)
    columns = result._page.columns
    rows = [[row.get(name) for name in columns] for row in result._page.rows]
    title = f"The plan: {counted(len(rows), 'row')}"
    return [*sections, Section(title, columns, rows, sheet="plan")]


def _drawn(picture: Picture, in_report: bool = False) -> Chart:
    if isinstance(picture, Bars):
        return bars_chart(picture)
    if isinstance(picture, Stacks):
        return stacks_chart(picture)
    if isinstance(picture, Map):
        return map_chart(picture)
    return flow_chart(picture) if isinstance(picture, Flow) else holds_chart(picture, in_report)


def _convergence(result: Outcome) -> Chart:
    data, measure = [], model_for(result._instance).measure(result._instance)
    traces = {"best plan": result._trace, "proven bound": result._bound_trace}
    for series, (name, rows) in enumerate(traces.items()):
        if rows:
            x, y = zip(*rows, (result.seconds, rows[-1][1]))
            data.append(line(name, x, y, series) | {"mode": "lines+markers", "marker": {"size": 4}})
    caption = "The best valid plan and the bound over time. The optimum lies between them."
    frame = layout("seconds", measure, 280, xaxis={"rangemode": "tozero"})
    return Chart("Convergence", caption, data, frame)
