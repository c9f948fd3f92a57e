"""A result as a notebook shows it: its finding, its notes and its tables."""

from collections.abc import Sequence

from bridge.output.page import render, table_of
from instances.rules import Section


def as_html(finding: str, notes: Sequence[str], sections: Sequence[Section]) -> str:
    tables = [table_of(section, section.shown) for section in sections if section.rows]
    return render("notebook.html", finding=finding, notes=notes, parts=tables)
