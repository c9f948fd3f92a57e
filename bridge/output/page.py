"""Writes an HTML report (a headline, tables and charts) as one file that opens offline."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from bridge.output.wording import cells_of, is_numeric
from instances.core.errors import Fault, InputError
from instances.core.rules import Section
from instances.formats.writing import write_text

MOST_ROWS = 300


class Chart(NamedTuple):
    """A chart for a report. `data` and `layout` are those of a Plotly figure."""

    title: str
    caption: str
    data: Sequence[dict[str, object]]
    layout: dict[str, object]


def require_report_file(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(Fault("a report's file must end in .html", str(path)))


def write_page(
    path: Path,
    title: str,
    finding: str,
    parts: Sequence[Chart | Section],
    *,
    notes: Sequence[str] = (),
    facts: Sequence[tuple[str, str]] = (),
    footer: str = "",
) -> None:
    from plotly.offline import get_plotlyjs

    require_report_file(path)
    shown = [
        {"chart": part}
        if isinstance(part, Chart)
        else table_of(part, max(min(MOST_ROWS, 3 * part.shown), part.shown))
        for part in parts
        if (part.data if isinstance(part, Chart) else part.rows)
    ]
    texts = {"title": title, "finding": finding, "notes": notes, "facts": facts, "footer": footer}
    write_text(path, render("page.html", **texts, parts=shown, plotly=get_plotlyjs()))


def render(template: str, **values: object) -> str:
    import jinja2

    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    templates = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    return templates.get_template(template).render(values)


def table_of(section: Section, most_rows: int) -> dict[str, object]:
    rows = section.rows[:most_rows]
    columns = list(zip(*rows))
    return {
        "title": section.title,
        "columns": section.columns,
        "numeric": list(map(is_numeric, columns)),
        "rows": list(zip(*map(cells_of, columns))),
        "more": len(section.rows) - len(rows),
    }
