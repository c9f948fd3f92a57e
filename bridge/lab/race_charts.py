"""The Race tab's charts: objective value and population diversity over time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from plotly.graph_objects import Figure

from bridge import Progress

Run = Sequence[Progress]

GA_COLOURS = ("#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#999999")
MILP_COLOUR = "#D55E00"
"""All these colours are from Okabe and Ito's palette."""
MOST_POINTS = 1_500
"""Lines with more points are downsampled, to limit the data sent to the browser at each redraw."""


class Line(NamedTuple):
    name: str
    x: list[float]
    y: list[float]
    style: dict[str, object]


def objectives(ga_runs: Sequence[Run], milp: Run) -> Figure:
    """The chart of each GA run's best objective, with the MILP's incumbent and bound. The latest GA
    run is drawn thicker, and also shows its population's mean."""
    traces = [
        _line(f"run {number}, best", run, "objective", _style(number, len(ga_runs)))
        for number, run in enumerate(ga_runs, 1)
    ]
    mean = _style(len(ga_runs), 0) | {"dash": "dot"}
    traces.append(_line(f"run {len(ga_runs)}, mean", ga_runs[-1], "mean", mean))
    end = _end(*ga_runs, milp)
    for name, column, dash in (("plan", "objective", "solid"), ("bound", "bound", "dash")):
        traces.append(
            _line(f"MILP's {name}", milp, column, {"color": MILP_COLOUR, "dash": dash}, end)
        )
    return _figure(traces, "objective", end, 380, range=_y_range(traces), exponentformat="none")


def diversity(ga_runs: Sequence[Run], milp: Run) -> Figure:
    traces = [
        _line(f"run {number}", run, "diversity", _style(number, len(ga_runs)))
        for number, run in enumerate(ga_runs, 1)
    ]
    title, end = "diversity: genes that differ", _end(*ga_runs, milp)
    figure = _figure(traces, title, end, 210, tickformat=".0%", rangemode="tozero")
    return figure.update_layout(showlegend=False)


def _end(*runs: Run) -> float:
    return max((now.seconds for run in runs for now in run), default=0)


def _style(number: int, latest: int) -> dict[str, object]:
    colour = GA_COLOURS[(number - 1) % len(GA_COLOURS)]
    return {"color": colour, "width": 3 if number == latest else 1.5}


def _line(name: str, run: Run, column: str, style: dict[str, object], until: float = 0) -> Line:
    """Plot the progress field `column` against time, as a step line. If the run ended before time
    `until`, its last value is extended to that time."""
    points = [(now.seconds, value) for now in run if (value := getattr(now, column)) is not None]
    points = points[: -1 : len(points) // MOST_POINTS + 1] + points[-1:]
    points += [(max(until, x), y) for x, y in points[-1:]]
    return Line(name, [x for x, _ in points], [y for _, y in points], style)


def _y_range(traces: Sequence[Line]) -> list[float] | None:
    """A range for the y axis that leaves out very poor early plans and bounds, which would flatten
    the rest. The last two traces must be the MILP's."""
    seen = [y for trace in traces[:-2] for y in trace.y[len(trace.y) // 10 :]]
    if not seen:
        return None
    kept = np.quantile(seen, (0.03, 0.97)).tolist()
    kept += [y for trace in traces[:-2] for y in trace.y[-1:]]
    middle = float(np.median(seen))
    for values in (trace.y for trace in traces[-2:]):
        kept += [y for y in values[len(values) // 3 :] if abs(y - middle) <= 0.4 * abs(middle)]
    margin = 0.12 * (max(kept) - min(kept)) or 0.01 * abs(kept[0]) or 1
    return [min(kept) - margin, max(kept) + margin]


def _figure(traces: Sequence[Line], y: str, end: float, height: int, **axis: object) -> Figure:
    layout = {
        "height": height,
        "margin": {"l": 80, "r": 10, "t": 30, "b": 40},
        "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom"},
        "xaxis": {"title": {"text": "seconds"}, "range": [0, 1.01 * end or 1]},
        "yaxis": {"title": {"text": y}, "automargin": False} | axis,
    }
    data = [
        {"name": name, "mode": "lines", "x": x, "y": y, "line": {"shape": "hv", **style}}
        for name, x, y, style in traces
    ]
    return Figure(data, layout)
