"""`Front`: the Pareto fronts of an allocation problem, with their summary and HTML report."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from bridge.methods.search import Search, SolveOptions
from bridge.models.registry import model_named
from bridge.output.charts import layout, marks
from bridge.output.notebook import as_html
from bridge.output.page import Chart, write_page
from bridge.output.result import Result, account_pages, require_plan_file
from bridge.output.wording import account_section, caveat, cells_of
from instances.allocate.rules import OrderBook
from instances.core.arrays import Wholes
from instances.core.errors import InputError, counted
from instances.core.numbers import Exact, plain
from instances.core.rules import Record, Section
from instances.formats.account import account_of, example_notes, warnings_of
from instances.formats.parquet import PARQUET
from instances.formats.sheets import FORMAT
from instances.formats.writing import Page, write_csv, write_json, write_parquet, write_workbook

if TYPE_CHECKING:
    import pandas as pd


class Point(NamedTuple):
    """A plan and its two objective values: weighted units not delivered, and total days late."""

    short: Exact
    late_days: int
    plan: Wholes


@dataclass(frozen=True, repr=False, eq=False)
class Front:
    """The Pareto fronts found by the MILP and by NSGA-II.

    Points are numbered from 1, starting with the MILP's front. The reference point for hypervolumes
    is the plan that ships nothing.
    """

    complete: bool
    """Whether the MILP is proved to have found every point of the exact Pareto front."""
    seconds: float
    seed: int
    _book: OrderBook
    _exact: Sequence[Point]
    _evolved: Sequence[Point]

    @cached_property
    def points(self) -> "pd.DataFrame":
        """A row for each point of the two fronts."""
        return Page.of(self._rows()).frame()

    @property
    def finding(self) -> str:
        """The result in a sentence or two."""
        ratio, points = self.hypervolume["ratio"], self._exact
        if ratio is None or not points:
            return "The MILP found no point in time."
        known = (
            "the exact front's" if self.complete else "that of the MILP's front, which is cut short"
        )
        least, most = cells_of([points[0].short, points[-1].short])
        trade = (
            f"Cutting the late days from {points[0].late_days:,} to {points[-1].late_days:,} "
            f"raises the weighted units short from {least} to {most}."
            if len(points) > 1
            else "The MILP's front is one plan."
        )
        finding = f"{trade} NSGA-II's hypervolume is {ratio:.2%} of {known}."
        return finding + caveat(account_of(self._book))

    @property
    def _notes(self) -> list[str]:
        return example_notes(account_of(self._book))

    def _repr_html_(self) -> str:
        return as_html(self.finding, self._notes, self._sections())

    @cached_property
    def hypervolume(self) -> dict[str, float | None]:
        """The hypervolumes of the `exact` (MILP) and `nsga2` fronts. `ratio` is nsga2 / exact."""
        exact, evolved = (
            _hypervolume(each, self._reference) for each in (self._exact, self._evolved)
        )
        ratio = float(Fraction(evolved) / exact) if exact else None if evolved else 1.0
        return {"exact": plain(exact), "nsga2": plain(evolved), "ratio": ratio}

    def plan(self, point: int) -> Result:
        """The plan of the given point (numbered from 1), as a `Result` to save or check."""
        points = [*self._exact, *self._evolved]
        if not 1 <= point <= len(points):
            raise InputError(f"there is no point {point}; the front has 1 to {len(points)}")
        search = Search(
            model_named(self._book.model),
            self._book,
            SolveOptions(lambda: self.seconds, seed=self.seed),
        )
        search.offer(points[point - 1].plan)
        search.stopped_by = "done"
        return Result.of(search, "front")

    def to_dict(self) -> dict[str, Any]:
        """The result as a dictionary, in the form that the `--json` option prints."""
        short, late_days = self._reference
        return {
            "format": FORMAT,
            "model": self._book.model,
            "today": self._book.today.isoformat(),
            "complete": self.complete,
            "seconds": self.seconds,
            "seed": self.seed,
            "reference": {"short": plain(short), "late_days": late_days},
            "hypervolume": self.hypervolume,
            "notes": self._notes,
            "read": [entry.to_dict() for entry in account_of(self._book)],
            "points": self._rows(),
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table of points as .csv, .xlsx, .json or .parquet."""
        file, page = Path(path), Page.of(self._rows())
        require_plan_file(file)
        if file.suffix.lower() == ".csv":
            write_csv(file, page)
        elif file.suffix.lower() == ".json":
            write_json(file, self.to_dict())
        elif file.suffix.lower() == PARQUET:
            write_parquet(file, page.frame())
        else:
            summary = {"format": FORMAT, "complete": self.complete} | self.hypervolume
            pages = {"points": page, "summary": Page.of_pairs(summary)}
            write_workbook(file, pages | account_pages(account_of(self._book)))

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write an HTML report that opens offline."""
        data = []
        for series, (name, points, first) in enumerate(self._fronts()):
            x, y = [p.late_days for p in points], [float(p.short) for p in points]
            marker = {"size": 12, "symbol": "circle-open"} if name == "MILP" else {"size": 6}
            texts = [f"point {first + at}" for at in range(len(points))]
            data.append(marks(name, x, y, series, **marker) | {"text": texts})
        caption = "Each point is a plan. Lower and further left is better. "
        caption += "For a point's plan, add --point N --out FILE to the command."
        frame = layout("late days left", "weighted units short", 420)
        parts: list[Chart | Section] = [Chart("Both fronts", caption, data, frame)]
        parts += [*self._sections(), account_section(account_of(self._book))]
        facts = [("time", f"{self.seconds:.1f} s"), ("seed", str(self.seed))]
        notes = [*self._notes, *warnings_of(self._book)]
        write_page(Path(path), "evobound: front", self.finding, parts, notes=notes, facts=facts)

    def _fronts(self) -> list[tuple[str, Sequence[Point], int]]:
        return [("MILP", self._exact, 1), ("NSGA-II", self._evolved, 1 + len(self._exact))]

    def _sections(self) -> list[Section]:
        sections, columns = [], ["point", "weighted units short", "late days"]
        for name, points, first in self._fronts():
            rows = [[str(n), p.short, p.late_days] for n, p in enumerate(points, first)]
            title = f"{name}: {counted(len(rows), 'point')}"
            sections.append(Section(title, columns, rows, len(rows)))
        return sections

    @property
    def _reference(self) -> tuple[Exact, int]:
        short, late_days = self._book.aims(0 * self._book.columns.quantity)
        # Take the maximum, since with a cost for split orders a plan can be worse than no shipment.
        return max([short, *(point.short for point in (*self._exact, *self._evolved))]), late_days

    def _rows(self) -> list[Record]:
        labelled = [*(("exact", p) for p in self._exact), *(("nsga2", p) for p in self._evolved)]
        return [
            {"point": number, "method": method, "short": plain(p.short), "late_days": p.late_days}
            for number, (method, p) in enumerate(labelled, 1)
        ]


def _hypervolume(points: Sequence[Point], reference: tuple[Exact, int]) -> Exact:
    """The hypervolume of a front that is sorted by units short, ascending."""
    above = [reference[1], *(point.late_days for point in points)]
    return sum((reference[0] - p.short) * (days - p.late_days) for p, days in zip(points, above))
