"""The reports' charts. Series differ in dash or symbol as well as in colour."""

import html
import textwrap
from collections.abc import Mapping, Sequence

from bridge.output.page import Chart
from instances.core.arrays import Reals
from instances.core.rules import Bars, Flow, Stack, Stacks
from instances.formats.sheet_names import shortened

PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
"""Okabe and Ito's colour-blind safe palette."""
DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
SYMBOLS = ("circle", "x", "diamond", "square", "triangle-up")
MOST_BARS = 130
MOST_STACKS, MOST_PARTS = 30, 60
MOST_LINKS = 400
MOST_POINTS = 1_000

Trace = dict[str, object]
Layout = dict[str, object]


def label(text: object) -> str:
    """Escape a text for Plotly, which would read a name such as <b> as a tag."""
    return html.escape(str(text), quote=False)


def wrapped_label(text: str) -> str:
    """A name beside a chart, in two short lines at most, so that a phone has room for the chart."""
    first, *rest = textwrap.wrap(text, 22) or [""]
    return "<br>".join(map(label, filter(None, (first, shortened(" ".join(rest), 22)))))


def colour(series: int, opacity: float = 1.0) -> str:
    red, green, blue = bytes.fromhex(PALETTE[series % len(PALETTE)][1:])
    return f"rgba({red},{green},{blue},{opacity})"


def layout(x: str, y: str, height: int = 330, **axes: Mapping[str, object]) -> Layout:
    """A Plotly layout with axis titles `x` and `y`. `axes` may add to `xaxis` and `yaxis`."""
    plain = {"gridcolor": "#eee", "zeroline": False, "automargin": True, "exponentformat": "none"}
    plain["separatethousands"] = True
    return {
        "height": height,
        "margin": {"l": 70, "r": 20, "t": 30, "b": 45},
        "font": {"family": "system-ui, sans-serif", "size": 12},
        "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom"},
        "showlegend": True,
        "xaxis": {**plain, "title": {"text": label(x)}, **axes.get("xaxis", {})},
        "yaxis": {**plain, "title": {"text": label(y), "standoff": 10}, **axes.get("yaxis", {})},
    }


def line(
    name: str, x: Sequence[object], y: Sequence[object], series: int, shape: str = "hv"
) -> Trace:
    """A line trace, thinned to about MOST_POINTS points. `series` picks its colour and dash."""
    kept = [*range(0, len(x) - 1, len(x) // MOST_POINTS + 1), len(x) - 1] if len(x) else []
    style = {"color": colour(series), "dash": DASHES[series % len(DASHES)], "shape": shape}
    points = {"x": [x[at] for at in kept], "y": [y[at] for at in kept]}
    return {
        "name": label(name),
        "mode": "lines",
        "line": style,
        "legendgroup": label(name),
        **points,
    }


def band(
    name: str, x: Sequence[object], low: Reals, high: Reals, series: int, shape: str
) -> list[Trace]:
    """Traces that shade the area between the curves `low` and `high`."""
    edge = {"line": {"width": 0, "shape": shape}, "showlegend": False, "hoverinfo": "skip"}
    fill = {"fill": "tonexty", "fillcolor": colour(series, 0.18)}
    lower, upper = (line(name, x, y.tolist(), series) | edge for y in (low, high))
    return [lower, upper | fill]


def horizontal_line(
    name: str, x: Sequence[object], y: float | None, series: int | None = None
) -> Trace:
    style = {"color": "#555" if series is None else colour(series), "width": 1}
    return line(name, [x[0], x[-1]], [y, y], 0) | {"line": style}


def marks(
    name: str, x: Sequence[float], y: Sequence[float], series: int, **marker: object
) -> Trace:
    style = {"color": colour(series), "symbol": SYMBOLS[series % len(SYMBOLS)], "size": 8, **marker}
    return {"name": label(name), "mode": "markers", "marker": style, "x": list(x), "y": list(y)}


def bars_chart(bars: Bars) -> Chart:
    count, caption = len(bars.labels), bars.caption
    kept = list(range(count))
    if not bars.across:  # the labels are kinds, not places on an axis
        kept = [at for at in kept if any(values[at] for values in bars.series.values())]
    elif count > MOST_BARS:
        kept = [round(at * (count - 1) / (MOST_BARS - 1)) for at in range(MOST_BARS)]
        caption += (
            f" Of {count:,}, an even sample of {MOST_BARS} is shown, with the first and last."
        )
    names = [label(bars.labels[at]) for at in kept]
    data: list[Trace] = [
        {
            "type": "bar",
            "name": label(name),
            "x": names,
            "y": [float(values[at]) for at in kept],
            "marker": {"color": colour(series)},
        }
        for series, (name, values) in enumerate(bars.series.items())
        if kept
    ]
    shares = {"tickformat": ".0%"} if bars.shares else {}
    axis = {"type": "category", "showgrid": False}
    upright_labels = 5 * min(30, max(map(len, names))) if len(names) > 8 else 0
    height = (290 if bars.shares else 250) + upright_labels
    frame = layout(bars.across, "", height, xaxis=axis, yaxis=shares)
    frame |= {"barmode": "group" if bars.shares else "stack", "showlegend": len(data) > 1}
    full = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": 1, "y1": 1}
    frame["shapes"] = [full | {"line": {"dash": "dot", "width": 1}}] if bars.shares else []
    return Chart(bars.title, caption.strip(), data, frame)


def stacks_chart(stacks: Stacks) -> Chart:
    """Level bars on a scale up to 100%. Neighbouring parts differ in shade."""
    bars, caption = stacks.bars[:MOST_STACKS], stacks.caption
    if len(bars) < len(stacks.bars):
        caption += f" Of {len(stacks.bars):,} bars, the first {MOST_STACKS} are shown."
    parts = [(row, *part) for row, bar in enumerate(bars) for part in _largest_parts(bar)]
    rows, names, shares, details = zip(*parts) if parts else ((), (), (), ())
    fills = [colour(0, 0.25 if (at - rows.index(row)) % 2 else 0.5) for at, row in enumerate(rows)]
    trace: Trace = {
        "type": "bar",
        "orientation": "h",
        "x": shares,
        "y": rows,
        "text": [label(shortened(name, 24)) for name in names],
        "textposition": "inside",
        "insidetextanchor": "middle",
        "textfont": {"size": 11, "color": "#1b1b1b"},
        "hovertext": [f"{label(name)}<br>{label(more)}" for name, more in zip(names, details)],
        "hoverinfo": "text",
        "marker": {"color": fills, "line": {"color": "white", "width": 1}},
    }
    ticks = [wrapped_label(bar.label) for bar in bars]
    y = {"tickvals": list(range(len(bars))), "ticktext": ticks, "ticklabelstandoff": 4}
    y_range = {"range": [len(bars) - 0.5, -0.5], "showgrid": False}
    x = {"tickformat": ".0%", "rangemode": "tozero"}
    height = 75 + len(bars) * max(30, min(130, 320 // max(len(bars), 1)))
    full = {"type": "line", "yref": "paper", "x0": 1, "x1": 1, "y0": 0, "y1": 1}
    frame = layout(stacks.across, "", height, xaxis=x, yaxis=y | y_range) | {
        "margin": {"l": 10, "r": 20, "t": 30, "b": 45},
        "barmode": "stack",
        "showlegend": False,
        "hovermode": "closest",
        "uniformtext": {"mode": "hide", "minsize": 9},
        "shapes": [full | {"line": {"dash": "dot", "width": 1}}],
    }
    return Chart(stacks.title, caption, [trace], frame)


def _largest_parts(bar: Stack) -> list[tuple[str, float, str]]:
    """A bar's parts from the largest. Those beyond MOST_PARTS are joined."""
    parts = sorted(bar.parts, key=lambda part: -part[1])
    if len(rest := parts[MOST_PARTS - 1 :]) > 1:
        parts[MOST_PARTS - 1 :] = [(f"{len(rest):,} more", sum(n for _, n, _ in rest), "")]
    return parts


def flow_chart(flow: Flow) -> Chart:
    links, caption = sorted(flow.links, key=lambda link: -link[2])[:MOST_LINKS], flow.caption
    if len(links) < len(flow.links):
        caption += f" Of {len(flow.links):,} lanes in use, the {MOST_LINKS} busiest are shown."
    sources, targets, units = zip(*links) if links else ((), (), ())
    groups = [group for _, group in flow.nodes]
    nodes = {"label": [label(name) for name, _ in flow.nodes], "color": list(map(colour, groups))}
    sankey: Trace = {
        "type": "sankey",
        "valueformat": ",d",
        "node": nodes | {"align": "right", "pad": 6, "thickness": 12, "line": {"width": 0}},
        "link": {"source": sources, "target": targets, "value": units}
        | {"color": [colour(groups[source], 0.3) for source in sources]},
    }
    height = min(1100, max(300, 19 * len({*targets} - {*sources})))
    frame = layout("", "", height) | {"margin": {"l": 5, "r": 5, "t": 15, "b": 15}}
    return Chart(flow.title, caption, [sankey] if links else [], frame)
