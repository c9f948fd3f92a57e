"""`SeasonResult`: the weekly replenishment results, combined into one for the whole season."""

import dataclasses
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bridge.models.registry import model_named
from bridge.output.outcome import combined_status
from bridge.output.page import Chart
from bridge.output.result import Result, list_pages
from bridge.output.season_report import SeasonOutcome, season_charts, write_season_report
from instances.core.errors import recording_warnings
from instances.core.numbers import Exact, plain
from instances.formats.account import account_of, warnings_of
from instances.formats.writing import Page
from instances.limits import summary
from instances.replenish.calendar import week_name
from instances.replenish.season import Season
from instances.replenish.shelves import Service, service_by_store, service_figures
from instances.replenish.summary import with_forecast_noted

if TYPE_CHECKING:
    import pandas as pd

NO_TIME_AHEAD = "There was no time to look ahead, so this is the plan for the week alone."


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SeasonResult(Result, SeasonOutcome):
    """A season's result. `objective` is the total cost, and `plan` has a column `week`.

    `bound` is a lower bound on the cost, even with hindsight. It is None if a week had no valid
    plan and used a fallback. The status is `infeasible` if any week's is, and never `optimal`.
    If it was stopped, `figures["weeks_left"]` counts the weeks that have no plan.
    """

    _under_greedy: Callable[[], "SeasonResult"]
    """A function that plans the same season with `greedy`, as the baseline for the report."""

    @cached_property
    def by_week(self) -> "pd.DataFrame":
        return Page.of(self._week_rows()).frame()

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"weeks": [week.to_dict() for week in self.weeks]}

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write an HTML report. Unless the run was interrupted, it also plans the season with
        `greedy`, for comparison."""
        practice = self
        if self.method != "greedy" and self.stopped_by != "interrupt":
            with recording_warnings(withheld=True):
                practice = self._under_greedy()
        write_season_report(self, practice, Path(path))

    @property
    def _instance_as_read(self) -> Season:
        return self._season

    def _charts(self) -> list[Chart]:
        return season_charts([self])

    def _pages(self) -> dict[str, Page]:
        # A week's work lists take one plan, so they are left out here, and joined by week.
        pages = Result._pages(dataclasses.replace(self, _plan=None))
        pages |= {
            "weeks": Page.of(self._week_rows()),
            "by store": Page.of(self.figures["by_store"]),
        }
        return pages | list_pages([self._reasons()])


def season_result(
    instance: Season,
    weeks: Sequence[Result],
    service: Sequence[Service],
    method: str,
    bound: Exact | None,
    under_greedy: Callable[[], SeasonResult],
    *,
    seed: int,
    seconds: float,
    stopped_by: str,
) -> SeasonResult:
    """Combine the weeks' results into the season's."""
    calendar, account = instance.calendar, account_of(instance)
    account = with_forecast_noted(account, instance.smoothed)
    labelled = [(calendar.label(number), week) for number, week in zip(instance.weeks, weeks)]
    numbered = [(week_name(label), week) for label, week in labelled]
    kinds = weeks[0]._figures["costs"] if weeks else ()
    rows = [label | dict(row) for label, week in labelled for row in week._page.rows]
    columns = [column.name for column in model_named(instance.model).plan.columns]
    groups = {
        "Rules are broken in" if method == "check" else "The fallback plan was used in": [
            number for number, week in numbered if week.violations
        ],
        f"{method} found no valid plan, and auto stood in, in": [
            number for number, week in numbered if week.method != method
        ],
        "Stock went out early, for the weeks ahead, in": [
            number for number, week in numbered if week._figures["boxes_early"]
        ],
        "The time limit was too short to look ahead in": [
            number for number, week in numbered if NO_TIME_AHEAD in week.notes
        ],
    }
    notes = [
        f"{what} week{'s' if len(numbers) > 1 else ''} {', '.join(map(str, numbers))}."
        for what, numbers in groups.items()
        if numbers
    ]
    if left := instance.weeks[len(weeks) :]:
        notes.insert(
            0, f"The season was stopped, and has no plan from week {calendar.name(left[0])} on."
        )
    cost = sum(week._exact_objective or 0 for week in weeks)
    disproved = bound is not None and cost < bound
    return SeasonResult(
        model=instance.model,
        method=method,
        status=combined_status(weeks),
        seconds=seconds,
        seed=seed,
        stopped_by=stopped_by,
        bound_by=None if bound is None or disproved else "a relaxation of the whole season",
        violations=tuple(
            dataclasses.replace(
                v, message=f"week {week_name(label)}: {v.message}", where={**label, **v.where}
            )
            for label, week in labelled
            for v in week.violations
        ),
        notes=(*notes, *instance.planner.notes),
        warnings=(
            *warnings_of(instance),
            *instance.caveats,
            *(f"week {n}: {each}" for n, week in numbered for each in week.warnings),
            *(["the season's plan disproves its bound, which was dropped"] if disproved else []),
        ),
        _account=account,
        weeks=tuple(weeks),
        _season=instance,
        _under_greedy=under_greedy,
        _exact_objective=cost,
        _exact_bound=None if disproved else bound,
        _instance=instance.opening,
        _plan=[week._plan for week in weeks] or None,
        _page=Page([*calendar.label(instance.weeks[0]), *columns], rows),
        _history=[
            {"week": n, "seconds": week.seconds, "best": week.objective, "bound": week.bound}
            for n, week in zip(instance.weeks, weeks)
        ],
        _figures={
            "costs": {kind: sum(week._figures["costs"][kind] for week in weeks) for kind in kinds},
            "lost_sales": sum(week._figures["lost_sales"] for week in weeks),
            "owed": weeks[-1]._figures["owed"] if weeks else 0,
            "boxes_early": sum(week._figures["boxes_early"] for week in weeks),
            "filled_weeks": plain(instance.filled),
            "weeks_left": len(left),
            **service_figures(service),
            "by_store": service_by_store(service, instance.opening.stores),
            **(
                summary.over_weeks([(label, w._figures) for label, w in labelled])
                if instance.limits
                else {}
            ),
        },
    )
