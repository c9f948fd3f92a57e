"""The Race tab's charts: the whole race, a close-up of the GA's runs, and their diversity."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from plotly.graph_objects import Figure

from bridge.lab.standings import Run, Standings

Trace = dict[str, Any]

GA_COLOURS = ("#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#999999")
MILP_COLOUR = "#D55E00"
"""All these colours are from Okabe and Ito's palette."""
MOST_POINTS = 500
"""Lines with more points are downsampled, to limit the data sent to the browser at each redraw."""
EARLY = 0.1
"""The axes leave out this share of each run's time. Its first plans would flatten the rest."""
FAR = 0.4
"""The whole race's axis leaves out earlier values that are further than this share from a GA's."""


def whole_race(ga_runs: Sequence[Run], milp: Run, standings: Standings) -> Figure:
    """Each GA run's best objective, with the MILP's incumbent and the bound."""
    end = _end(*ga_runs, milp)
    traces = [_ga_line(run, ga_runs, "objective") for run in ga_runs]
    style = {"color": MILP_COLOUR}
    if milp.refusal:
        name, until = "the model's own bound", end
    else:
        name, until = "MILP's bound", 0 if milp.stopped else end
        traces.append(_line("MILP's plan", milp, "objective", style, until))
    if milp.bound is None or not standings.disproves(milp.bound):
        traces.append(_line(name, milp, "bound", style | {"dash": "dash"}, until))
    ends = [y for trace in traces for y in trace["y"][-1:]]
    near = [y for t in traces for y in _later(t) if abs(y - ends[0]) <= FAR * abs(ends[0])]
    return _figure(traces, standings.direction, end, 330, **_objective_axis([*ends, *near]))


def close_up(ga_runs: Sequence[Run], standings: Standings) -> Figure:
    """The runs of the latest GA on axes of their own, with the latest population's mean."""
    runs = _like_the_latest(ga_runs)
    traces = [_ga_line(run, ga_runs, "objective") for run in runs]
    seen = [y for trace in traces for y in _later(trace)]
    if len(set(seen)) == 1:  # all ended alike, so only their starts can differ
        seen = [y for trace in traces for y in trace["y"]]
    mean = _ga_line(runs[-1], ga_runs, "mean")
    mean |= {"name": f"{runs[-1].name}, mean", "line": mean["line"] | {"dash": "dot", "width": 1}}
    if len(runs) == 1 and (means := sorted(_later(mean))):
        seen += [means[len(means) // 10], means[-1 - len(means) // 10]]
    return _figure([*traces, mean], standings.direction, _end(*runs), 290, **_objective_axis(seen))


def diversity(ga_runs: Sequence[Run]) -> Figure:
    runs = _like_the_latest(ga_runs)
    traces = [_ga_line(run, ga_runs, "diversity") for run in runs]
    for trace in traces:
        trace["line"]["width"] /= 2  # it changes in every generation
    return _figure(
        traces, "genes that differ", _end(*runs), 290, tickformat=".1~%", rangemode="tozero"
    )


def _like_the_latest(ga_runs: Sequence[Run]) -> list[Run]:
    return [run for run in ga_runs if run.method == ga_runs[-1].method]


def _end(*runs: Run) -> float:
    return max((run.states[-1].seconds for run in runs if run.states), default=0)


def _ga_line(run: Run, runs: Sequence[Run], column: str) -> Trace:
    at = [each.name for each in runs].index(run.name)
    style = {"color": GA_COLOURS[at % len(GA_COLOURS)], "width": 3 if run is runs[-1] else 1.5}
    return _line(run.name, run, column, style)


def _line(name: str, run: Run, column: str, style: dict[str, Any], until: float = 0) -> Trace:
    """The progress field `column` against time, as a step line that is extended to time `until`."""
    seen = [(now.seconds, y) for now in run.states if (y := getattr(now, column)) is not None]
    points = [next(alike) for _, alike in groupby(seen[:-1], key=lambda point: point[1])]
    points = points[:: len(points) // MOST_POINTS + 1] + seen[-1:]
    points += [(until, y) for x, y in points[-1:] if until > x]
    return {
        "name": f"{name} (stopped)" if run.stopped else name,
        "mode": "lines",
        "x": [x for x, _ in points],
        "y": [y for _, y in points],
        "line": {"shape": "hv", **style},
        "marker": {"symbol": "x", "size": 11} if run.stopped else {"size": 6},
    }


def _end_of(line: Trace) -> Trace:
    """A line's marker at its last point: a cross if its run was stopped, and otherwise a dot."""
    end = {"x": line["x"][-1:], "y": line["y"][-1:], "mode": "markers", "showlegend": False}
    return end | {"name": line["name"], "marker": line["marker"] | {"color": line["line"]["color"]}}


def _later(trace: Trace) -> list[float]:
    """The values that a line has after its EARLY part."""
    x, y = trace["x"], trace["y"]
    return [value for value, until in zip(y, [*x[1:], *x[-1:]]) if until >= EARLY * x[-1]]


def _objective_axis(values: Sequence[float]) -> dict[str, Any]:
    axis: dict[str, Any] = {"tickformat": ",.10~r"}
    if values:
        low, high = min(values), max(values)
        # A population's mean can differ from its one objective by a rounding error.
        margin = (0.001 * abs(low) or 1) if math.isclose(low, high) else 0.12 * (high - low)
        axis["range"] = [low - margin, high + margin]
    return axis


def _figure(traces: Sequence[Trace], y: str, end: float, height: int, **axis: object) -> Figure:
    layout = {
        "height": height,
        "margin": {"l": 80, "r": 10, "t": 30, "b": 40},
        "showlegend": True,
        "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom"},
        "xaxis": {"title": {"text": "seconds"}, "range": [0, 1.02 * end or 1]},
        "yaxis": {"title": {"text": y}} | axis,
    }
    return Figure([*traces, *map(_end_of, traces)], layout)
