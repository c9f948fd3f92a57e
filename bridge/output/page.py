"""Writes an HTML report (a headline, tables and charts) as one file that opens offline."""

from collections.abc import Sequence
from itertools import compress
from pathlib import Path
from typing import Any

from bridge.output.crew import CrewSheet
from bridge.output.tidying import Chart as Chart
from bridge.output.tidying import tidied
from bridge.output.wording import cells_of, is_numeric
from instances.core.errors import Fault, InputError
from instances.core.rules import Section
from instances.formats.writing import write_text

MOST_ROWS = 5_000
"""The most rows of one table that a report holds."""
FOLDED_ROWS = 15
"""A table of over twice as many rows is folded to so many, and can be searched."""


def require_report_file(path: Path, has_crew_sheet: bool = False) -> None:
    if path.suffix.lower() in (".html", ".htm") or (has_crew_sheet and is_svg(path)):
        return
    other = ", or in .svg for the crew's sheet" if has_crew_sheet else ""
    raise InputError(Fault(f"a report's file must end in .html{other}", str(path)))


def is_svg(path: Path) -> bool:
    return path.suffix.lower() == ".svg"


def write_page(
    path: Path,
    title: str,
    finding: str,
    parts: Sequence[Chart | Section | CrewSheet],
    *,
    notes: Sequence[str] = (),
    facts: Sequence[tuple[str, str]] = (),
    footer: str = "",
    elsewhere: str = "The files beside this report have all the data.",
) -> None:
    """`elsewhere` says where to find the rest of a table that is too long, and has no sheet."""
    from plotly.offline import get_plotlyjs

    require_report_file(path)
    shown: list[dict[str, object]] = []
    for part in parts:
        if isinstance(part, Chart):
            shown += [{"chart": chart} for chart in tidied([part])]
        elif isinstance(part, CrewSheet):
            balance = part.balance and _folded(part.balance, elsewhere)
            boxes = _folded(part.boxes) | {"title_on_each_page": True}
            shown.append({"sheet": part, "balance": balance, "boxes": boxes})
        elif part.rows:
            shown.append(_folded(part, elsewhere))
    texts = {"title": title, "finding": finding, "notes": notes, "facts": facts, "footer": footer}
    write_text(path, render("page.html", **texts, parts=shown, plotly=get_plotlyjs()))


def _folded(section: Section, elsewhere: str = "") -> dict[str, object]:
    folded = FOLDED_ROWS if len(section.rows) > 2 * FOLDED_ROWS else None
    return table_of(section, MOST_ROWS, elsewhere) | {"folded": folded}


def render(template: str, **values: object) -> str:
    import jinja2

    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    templates = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    return templates.get_template(template).render(values)


def table_of(section: Section, most_rows: int, elsewhere: str = "") -> dict[str, Any]:
    """A table's first rows for the template, without the columns that are empty in them."""
    rows = section.rows[:most_rows]
    every = list(zip(*rows))
    filled = [any(cell not in (None, "") for cell in column) for column in every]
    columns = list(compress(every, filled))
    cells, rest = list(map(cells_of, columns)), ""
    if len(rows) < len(section.rows):
        if section.sheet:
            elsewhere = (
                f"The rest is in the sheet '{section.sheet}' of the workbook, "
                "which --out plan.xlsx or save() writes."
            )
        rest = f"These are the first {len(rows):,} of {len(section.rows):,} rows. {elsewhere}"
    return {
        "title": section.title,
        "columns": list(compress(section.columns, filled)),
        "kinds": list(map(_kind, columns, cells)),
        "rows": list(zip(*cells)),
        "rest": rest.strip(),
    }


def _kind(column: Sequence[object], cells: Sequence[str]) -> str:
    """The column's CSS class. A `code` is never broken across lines, and `prose` needs room."""
    longest = max(map(len, cells))
    if is_numeric(column):
        return "number"
    return "code" if longest <= 16 else "text" if longest <= 32 else "prose"
