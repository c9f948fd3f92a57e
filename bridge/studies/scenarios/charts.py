"""The pictures of scenarios: the proved ranges, and the costs by kind."""

from collections.abc import Sequence

from bridge.models.registry import model_named
from bridge.output.charts import PALETTE, Layout, Trace, colour, label, layout, wrapped_label
from bridge.output.page import Chart
from bridge.studies.scenarios.differences import Scenario, is_valid, measure_of, outwards
from instances.core.errors import printable
from instances.core.numbers import Exact
from instances.core.rules import Section
from instances.limits.rules import base_of

_STYLES = {
    "better": ("proved better", 0, "circle"),
    "worse": ("proved worse", 1, "square"),
    "the same": ("proved the same", 6, "diamond"),
    "cannot tell": ("the runs cannot tell", 7, "circle-open"),
}
"""By verdict: its words in the legend, its colour and its symbol."""


def charts_of(scenarios: Sequence[Scenario]) -> list[Chart]:
    return [_ranges(scenarios), _cost_bars(scenarios)]


def _ranges(scenarios: Sequence[Scenario]) -> Chart:
    shown, measure = scenarios[1:], measure_of(scenarios[0].result)
    known = [float(n) for each in shown for n in (each.difference, *each.proved) if n is not None]
    least, most = min([0.0, *known]), max([0.0, *known])
    margin = 0.06 * (most - least) or 1.0
    edges, data = (least - margin, most + margin), list[Trace]()
    for verdict, (words, series, symbol) in _STYLES.items():
        own = {at: each for at, each in enumerate(shown) if each.verdict == verdict}
        style = {"name": words, "legendgroup": words}
        for at, each in own.items():
            proved = outwards(each.proved)
            ends = [edge if end is None else float(end) for end, edge in zip(proved, edges)]
            dash = "dot" if None in proved else "solid"
            line = {"color": colour(series, 0.55), "width": 7, "dash": dash}
            bar = {"mode": "lines", "line": line, "showlegend": False, "hoverinfo": "x"}
            data.append({**style, **bar, "x": ends, "y": [at, at]})
        if own:
            marker = {"color": colour(series), "symbol": symbol, "size": 11, "line": {"width": 2}}
            points = {"x": [float(each.difference or 0) for each in own.values()], "y": list(own)}
            data.append({**style, "mode": "markers", "marker": marker, "hoverinfo": "x", **points})
    frame = _by_scenario(shown, f"{measure}, less the base's", {"range": edges, "zeroline": True})
    frame["annotations"] = [
        {"x": 0.5, "xref": "paper", "y": at, "text": _why_not(each), "showarrow": False}
        | {"bgcolor": "white"}
        for at, each in enumerate(shown)
        if not each.comparable
    ]
    caption = "The mark is the difference between the plans found. The difference between the two "
    caption += "optima is proved to lie on the bar."
    if any(each.comparable and None in each.proved for each in shown):
        caption += " A dotted bar is open at the chart's edge, as a bound is not known."
    return Chart("Difference from the base", caption, data, frame)


def _why_not(scenario: Scenario) -> str:
    if is_valid(scenario.result):
        return "another objective"
    return "infeasible" if scenario.result.status == "infeasible" else "no valid plan found"


def _by_scenario(shown: Sequence[Scenario], title: str, xaxis: dict[str, object]) -> Layout:
    """A layout with a row for each scenario, from the top."""
    names = [wrapped_label(printable(each.name)) for each in shown]
    rows = {"tickvals": list(range(len(shown))), "ticktext": names, "ticklabelstandoff": 6}
    rows_range = {"range": [len(shown) - 0.5, -0.5], "showgrid": False}
    xaxis = {"zerolinecolor": "#555", **xaxis}
    frame = layout(title, "", 130 + 36 * len(shown), xaxis=xaxis, yaxis=rows | rows_range)
    legend = {"orientation": "h", "y": 1.02, "yanchor": "bottom", "traceorder": "normal"}
    return frame | {"legend": legend, "margin": {"l": 70, "r": 20, "t": 60, "b": 45}}


def _costs(scenarios: Sequence[Scenario]) -> tuple[list[Scenario], dict[str, list[Exact]]]:
    """The scenarios with a plan for the base's objective, and each kind of cost in each."""
    shown = [each for each in scenarios if each.alike and is_valid(each.result)]
    kinds: dict[str, list[Exact]] = {}
    for at, each in enumerate(shown):
        result = each.result
        costs = dict(model_named(result.model).costs(base_of(result._instance), result._plan))
        if costs and (penalty := result._figures.get("penalty")):
            costs["soft limits (penalty)"] = -penalty if result._instance.maximise else penalty
        for kind, cost in costs.items():
            kinds.setdefault(kind, [0] * len(shown))[at] = cost
    return shown, {kind: costs for kind, costs in kinds.items() if any(costs)}


def _title(scenarios: Sequence[Scenario]) -> str:
    return f"{measure_of(scenarios[0].result).capitalize()} by kind"


def _cost_bars(scenarios: Sequence[Scenario]) -> Chart:
    shown, kinds = _costs(scenarios)
    data: list[Trace] = [
        {
            "type": "bar",
            "orientation": "h",
            "name": label(kind),
            "x": list(map(float, costs)),
            "y": list(range(len(shown))),
            "hoverinfo": "x+name",
            "marker": {"color": colour(at), "pattern": {"shape": "/" * (at >= len(PALETTE))}},
        }
        for at, (kind, costs) in enumerate(kinds.items())
    ]
    frame = _by_scenario(shown, measure_of(scenarios[0].result), {}) | {"barmode": "relative"}
    return Chart(_title(scenarios), "Of the best plan found for each scenario.", data, frame)


def costs_section(scenarios: Sequence[Scenario]) -> Section:
    shown, kinds = _costs(scenarios)
    rows = [[each.name, *costs] for each, *costs in zip(shown, *kinds.values()) if costs]
    return Section(f"{_title(scenarios)}, in numbers", ["scenario", *kinds], rows, len(rows))
