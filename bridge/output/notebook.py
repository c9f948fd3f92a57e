"""Renders a result as HTML for a notebook: its headline, notes and tables."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from bridge.output.page import render, table_of
from instances.core.rules import Section


def as_html(finding: str, notes: Sequence[str], sections: Sequence[Section]) -> str:
    tables = [table_of(section, section.shown) for section in sections if section.rows]
    return render("notebook.html", finding=finding, notes=notes, parts=tables)


class Study(Protocol):
    """The common interface of the results of `compare`, `tune` and `reproduce`."""

    @property
    def finding(self) -> str: ...

    @property
    def notes(self) -> Sequence[str]: ...

    def to_dict(self) -> Mapping[str, object]: ...

    def _sections(self) -> Sequence[Section]: ...

    def __repr__(self) -> str:
        return self.finding

    def _repr_html_(self) -> str:
        return as_html(self.finding, self.notes, self._sections())
