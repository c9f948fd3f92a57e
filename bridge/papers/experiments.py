"""What the reproductions share: claims, the running of trials, and their statistics."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bridge.methods.search import Progress
from bridge.output.charts import colour, label, line
from bridge.output.page import Chart
from bridge.output.result import Result
from bridge.solving.solve import solve
from bridge.studies.statistics import ALPHA
from instances.errors import recording_warnings
from instances.rules import Record, Section
from milp.pool import first_done

Trial = tuple[Any, ...]
"""A function, and its arguments."""


class Claim(NamedTuple):
    """A paper's claim, and how it fares in the reproduction."""

    paper: str
    """What the paper claims."""
    here: str
    """What the paper's algorithm does here."""
    best: str
    """A sentence that gives the optimum or the bound."""
    holds: bool | None
    """None if the runs are too few, or too alike, to tell."""

    @property
    def verdict(self) -> str:
        return {True: "holds", False: "does not hold", None: "inconclusive"}[self.holds]


class Findings(NamedTuple):
    citation: str
    notes: Sequence[str]
    """What data and sizes were used."""
    claims: Sequence[Claim]
    parts: Sequence[Chart | Section]
    runs: Sequence[Record]
    """A row for each run."""


@dataclass(frozen=True)
class TrialRunner:
    """Runs trials on a pool of processes, and reports the progress."""

    pool: Any
    progress: Callable[[Progress], None] | None

    def run(self, groups: Mapping[Any, Sequence[Trial]]) -> dict[Any, list[Any]]:
        """Run all trials, starting them in the order given. Returns their results by group, in that
        same order."""
        futures = {
            name: [self.pool.submit(_without_warnings, *trial) for trial in trials]
            for name, trials in groups.items()
        }
        every, began = [f for group in futures.values() for f in group], time.perf_counter()
        pending = set(every)
        while pending:
            for future in first_done(pending):
                future.result()
                pending.remove(future)
            if self.progress:
                done = len(every) - len(pending)
                stage, seconds = f"{done:,} of {len(every):,} runs", time.perf_counter() - began
                self.progress(Progress(done / len(every), seconds, None, None, stage))
        return {name: [future.result() for future in group] for name, group in futures.items()}


def _without_warnings(function: Callable[..., Any], *arguments: Any) -> Any:
    with recording_warnings(withheld=True):
        return function(*arguments)


def best_by_generation(
    instance: Any, method: str, seed: int, generations: int, parameters: Mapping[str, object]
) -> Any:
    """The best checked objective after each generation. NaN while there is no valid plan."""
    result = solve(
        instance, method, seed=seed, generations=generations, parameters=parameters, bound=False
    )
    return np.array([row["best"] for row in result._history if "generation" in row], dtype=float)


def best_known(instance: Any) -> Result:
    """Solve with `auto` on one island, so that the other trials keep their cores."""
    return solve(instance, workers=1)


def reference(result: Result) -> str:
    """A sentence that gives the optimum, or the range that `auto` proved for it."""
    if result.status == "optimal":
        return f"The optimum is {number(result.objective)}."
    return f"The optimum is between {number(result.bound)} and {number(result.objective)}."


def number(value: Any) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.4g}"


def if_significant(agrees: Any, p: float) -> bool | None:
    """A claim's verdict: `agrees` if the test is significant, and otherwise None, inconclusive."""
    return bool(agrees) if p < ALPHA else None


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def median_with_band(name: str, x: Sequence[Any], curves: Any, series: int) -> list[dict[str, Any]]:
    """Traces for the median and the interquartile band of `curves`, which has a row per seed."""
    low, middle, high = (
        each.tolist() for each in np.nanquantile(curves, (0.25, 0.5, 0.75), axis=0)
    )
    edge = {"line": {"width": 0}, "showlegend": False, "hoverinfo": "skip"}
    fill = {"fill": "tonexty", "fillcolor": colour(series, 0.18)}
    return [
        line(name, x, low, series, "linear") | edge,
        line(name, x, high, series, "linear") | edge | fill,
        line(name, x, middle, series, "linear"),
    ]


def horizontal_line(
    name: str, x: Sequence[Any], y: Any, series: int | None = None
) -> dict[str, Any]:
    """A thin horizontal line, such as the optimum."""
    style = {"color": "#555" if series is None else colour(series), "width": 1}
    return line(name, [x[0], x[-1]], [y, y], 0) | {"line": style}


def box(name: str, values: Any, series: int) -> dict[str, Any]:
    """A box plot with a point for each seed."""
    style = {"color": colour(series), "size": 4}
    points = {"boxpoints": "all", "pointpos": 0, "jitter": 0.5, "showlegend": False}
    return {
        "type": "box",
        "name": label(name),
        "y": list(map(float, values)),
        "marker": style,
    } | points
