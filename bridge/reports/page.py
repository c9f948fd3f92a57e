"""A report's frame: its finding, then tables and charts, in one file that needs no network."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from bridge.wording import cells_of, is_numeric
from instances.errors import Fault, InputError
from instances.rules import Section
from instances.writing import write_text

MOST_ROWS = 300


class Chart(NamedTuple):
    """`data` and `layout` are Plotly's."""

    title: str
    caption: str
    data: Sequence[dict[str, Any]]
    layout: dict[str, Any]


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
    import jinja2
    from plotly.offline import get_plotlyjs

    require_report_file(path)
    source = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    shown = [
        {"chart": part} if isinstance(part, Chart) else _table(part)
        for part in parts
        if (part.data if isinstance(part, Chart) else part.rows)
    ]
    page = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
    texts = {"title": title, "finding": finding, "notes": notes, "facts": facts, "footer": footer}
    write_text(path, page.render(**texts, parts=shown, plotly=get_plotlyjs()))


def _table(section: Section) -> dict[str, Any]:
    rows = section.rows[: max(min(MOST_ROWS, 3 * section.shown), section.shown)]
    columns = list(zip(*rows))
    return {
        "title": section.title,
        "columns": section.columns,
        "numeric": list(map(is_numeric, columns)),
        "rows": list(zip(*map(cells_of, columns))),
        "more": len(section.rows) - len(rows),
    }
