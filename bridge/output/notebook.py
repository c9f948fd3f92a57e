"""Renders a result for a notebook: its headline, notes, tables and charts."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Protocol

from bridge.output.page import Chart, render, table_of
from bridge.output.tidying import tidied
from instances.core.rules import Section

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


def as_html(finding: str, notes: Sequence[str], sections: Sequence[Section]) -> str:
    tables = [table_of(section, section.shown) for section in sections if section.rows]
    return render("notebook.html", finding=finding, notes=notes, parts=tables)


def plotly_figures(charts: Sequence[Chart]) -> dict[str, "Figure"]:
    from plotly.graph_objects import Figure

    # Plotly's "Share chart" button uploads the data. Remove it wherever a figure is shown.
    private = {"modebar": {"remove": ["sendChartToCloud"]}}
    return {
        chart.title: Figure(list(chart.data), chart.layout | private | {"meta": chart.caption})
        for chart in tidied(charts)
    }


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
