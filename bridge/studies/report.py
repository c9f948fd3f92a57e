"""The report of `compare`."""

from operator import attrgetter
from pathlib import Path

import numpy as np

from bridge.output.charts import (
    SYMBOLS,
    Layout,
    Trace,
    band,
    colour,
    horizontal_line,
    label,
    layout,
    line,
)
from bridge.output.page import Chart, write_page
from bridge.studies.comparison import GAPS, WORST_GAP, Comparison, percent
from bridge.studies.statistics import ALL
from instances.core.arrays import Reals
from instances.core.rules import Record, Section

MOST_INSTANCES = 6
"""Above this number of instances, the convergence and gap-by-seed charts pool all instances."""
MOST_MARKS = 5_000
GAP_FLOOR = 1e-4
"""The performance profile rounds smaller gaps up to this value, to avoid dividing by zero."""
_SHARE_AXIS = {"tickformat": ".0%", "range": [-0.04, 1.04]}
_GAP_AXIS = {"tickformat": ".3~%", "rangemode": "tozero"}


def write_comparison_report(comparison: Comparison, path: Path) -> None:
    names = list(comparison._references)
    scopes = names if len(names) <= MOST_INSTANCES else [ALL]
    gaps, *tests = comparison._sections()
    values_of = attrgetter("bound", "optimum", "best_known")
    known = [
        [name, *("-" if value is None else f"{value:,.10g}" for value in values_of(each))]
        for name, each in comparison._references.items()
    ]
    columns = ["instance", "proven bound", "optimum", "best known"]
    parts: list[Chart | Section] = [
        gaps,
        *(_convergence(comparison, scope) for scope in scopes),
        _by_seed(comparison, scopes),
        _time_to_target(comparison),
        *([_profile(comparison)] if len(names) > 1 else []),
        *tests,
        Section("Reference values", columns, known, len(known)),
    ]
    machines = {
        ", ".join(f"{key} {value}" for key, value in run["environment"].items())
        for run in comparison._runs
        if "environment" in run
    }
    footer = (
        "A run with no valid plan counts as a gap of 100%. Intervals are of the mean, by "
        "bootstrap. An A12 above 0.5, or a rank-biserial above 0, favours the first method. "
        f"Run on: {'; '.join(sorted(machines))}."
    )
    facts = [
        ("gap to", GAPS[comparison.gap]),
        ("instances", f"{len(names):,}"),
        ("target", f"within {percent(comparison.target)} of the best known"),
        ("conditions", comparison._conditions),
    ]
    title, finding, notes = "evobound: comparison", comparison.finding, comparison.notes
    write_page(path, title, finding, parts, notes=notes, facts=facts, footer=footer)


def _times(runs: list[Record]) -> Reals:
    seconds = [second for run in runs for second, _ in run["trace"]] or [1e-3]
    end = max([*seconds, *(run["seconds"] or 0 for run in runs)])
    return np.geomspace(max(1e-4, min(seconds)), max(end * 1.2, 2e-4), 120)


def _time_axis(times: Reals) -> Layout:
    return {"type": "log", "dtick": 1 if times[-1] > 300 * times[0] else "D2", "tickformat": "~g"}


def _convergence(comparison: Comparison, scope: str) -> Chart:
    by_method = {method: comparison._runs_of[scope, method] for method in comparison._methods}
    times, data = _times([run for runs in by_method.values() for run in runs]), []
    references = comparison._references
    kind = "bound" if all(r.bound is not None for r in references.values()) else comparison.gap
    for series, (method, runs) in enumerate(by_method.items()):
        curves = np.full((len(runs), len(times)), WORST_GAP)
        for curve, run in zip(curves, runs):
            for second, best in run["trace"]:
                curve[times >= second] = references[run["instance"]].gap(best, kind) or 0
        low, middle, high = np.quantile(curves, (0.25, 0.5, 0.75), axis=0)
        shown, banded = np.quantile(curves, (0.5, 0.75), axis=0, method="higher") < WORST_GAP
        data += band(method, times[banded].tolist(), low[banded], high[banded], series, "hv")
        data.append(line(method, times[shown].tolist(), middle[shown].tolist(), series))
    zero = horizontal_line(GAPS[kind], times.tolist(), 0)
    caption = "The median over seeds, and the middle half, from when most runs have a valid plan."
    frame = layout("seconds", f"gap to {GAPS[kind]}", xaxis=_time_axis(times), yaxis=_GAP_AXIS)
    return Chart(f"Convergence: {scope}", caption, [*data, zero], frame)


def _by_seed(comparison: Comparison, scopes: list[str]) -> Chart:
    data, invalid = list[Trace](), 0
    for series, method in enumerate(comparison._methods):
        pairs = [(scope, run) for scope in scopes for run in comparison._runs_of[scope, method]]
        invalid += sum(not run["valid"] for _, run in pairs)
        pairs = [pair for pair in pairs if pair[1]["valid"]][:MOST_MARKS]
        symbol = SYMBOLS[series % len(SYMBOLS)]
        data.append(
            {
                "type": "box",
                "name": label(method),
                "x": [label(scope) for scope, _ in pairs],
                "y": [run["shown_gap"] for _, run in pairs],
                "text": [f"seed {run['seed']}" for _, run in pairs],
                "marker": {"color": colour(series), "symbol": symbol, "size": 5},
                "line": {"width": 1},
                "boxpoints": "all",
                "pointpos": 0,
                "jitter": 0.6,
            }
        )
    frame = layout(
        "", f"gap to {GAPS[comparison.gap]}", xaxis={"type": "category"}, yaxis=_GAP_AXIS
    )
    caption = "Each mark is one run."
    if invalid:
        caption += f" Off the chart, with no valid plan: {invalid:,}."
    return Chart("Gap by seed", caption, data, frame | {"boxmode": "group"})


def _time_to_target(comparison: Comparison) -> Chart:
    times, data = _times(list(comparison._runs)), []
    for series, method in enumerate(comparison._methods):
        taken = np.array(
            [run["seconds_to_target"] for run in comparison._runs_of[ALL, method]], dtype=float
        )
        data.append(
            line(method, times.tolist(), (taken <= times[:, None]).mean(axis=1).tolist(), series)
        )
    caption = f"The share of runs within {percent(comparison.target)} of the best known value."
    frame = layout("seconds", "of runs", xaxis=_time_axis(times), yaxis=_SHARE_AXIS)
    return Chart("Time to target", caption, data, frame)


def _profile(comparison: Comparison) -> Chart:
    """Dolan and Moré's performance profile, computed from each method's mean gap per instance."""
    rows = [row["mean"] for row in comparison._summary_rows if row["instance"] != ALL]
    means = np.maximum(np.reshape(rows, (-1, len(comparison._methods))), GAP_FLOOR)
    ratios = means / means.min(axis=1, keepdims=True)
    factors = np.unique([*ratios.ravel(), 1.5 * ratios.max()])
    ratios[means >= WORST_GAP] = np.inf  # a method with no plan is never within any factor
    data = [
        line(
            method, factors.tolist(), (ratios[:, at] <= factors[:, None]).mean(axis=1).tolist(), at
        )
        for at, method in enumerate(comparison._methods)
    ]
    caption = (
        "The share of instances on which a method's mean gap is within a factor of the best "
        f"method's. A gap counts as at least {GAP_FLOOR:.2%}."
    )
    frame = layout("factor", "of instances", xaxis=_time_axis(factors), yaxis=_SHARE_AXIS)
    return Chart("Performance profile", caption, data, frame)
