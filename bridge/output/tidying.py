"""`Chart`, and what is done to every chart before it is shown: series and charts with nothing to
show are dropped, and an axis that starts at 0 gets room for a line that lies there."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

PADDING = 0.05
"""The room at each end of an axis, as a share of the range of its values."""


class Chart(NamedTuple):
    """A chart for a report. `data` and `layout` are those of a Plotly figure."""

    title: str
    caption: str
    data: Sequence[dict[str, object]]
    layout: dict[str, object]
    printed: str = ""
    """An SVG picture that takes the place of a 3D view on paper, where WebGL leaves a blank."""


def tidied(charts: Iterable[Chart]) -> list[Chart]:
    kept = (each._replace(data=list(filter(_is_drawn, each.data))) for each in charts)
    return [_padded(chart) for chart in kept if not _is_empty(chart)]


def _values(trace: Mapping[str, Any]) -> list[float] | None:
    """The heights of a trace's bars or points. None if it is not drawn on two axes."""
    if trace.get("type", "scatter") not in ("scatter", "bar", "box"):
        return None
    return [n for n in trace["x" if trace.get("orientation") == "h" else "y"] if n is not None]


def _is_drawn(trace: Mapping[str, Any]) -> bool:
    """Bars of 0 are dropped. A line at 0 stays, since a gap of 0 beside larger ones is a result."""
    values = _values(trace)
    return values is None or (any(values) if trace.get("type") == "bar" else bool(values))


def _is_empty(chart: Chart) -> bool:
    """Whether nothing is left but lines at 0. A mark says something wherever it is."""
    return not any(
        (values := _values(trace)) is None or any(values) or trace.get("mode") == "markers"
        for trace in chart.data
    )


def _padded(chart: Chart) -> Chart:
    """Plotly ends an axis with the range mode `tozero` exactly at 0, which hides a line there."""
    layout: Mapping[str, Any] = chart.layout
    axis = layout.get("yaxis", {})
    if axis.get("rangemode") != "tozero" or axis.get("type") == "log" or "range" in axis:
        return chart
    values = [0, *(n for trace in chart.data for n in _values(trace) or ())]
    room = PADDING * (max(values) - min(values) or 1)
    axis = axis | {"range": [min(values) - room, max(values) + room], "rangemode": "normal"}
    return chart._replace(layout=chart.layout | {"yaxis": axis})
