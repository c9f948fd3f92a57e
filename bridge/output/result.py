"""`Result`, which `solve` and `check` return, and its export to files."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from bridge.methods.search import Search
from bridge.models.registry import model_for
from bridge.output.merging import plan_like
from bridge.output.notebook import as_html, plotly_figures
from bridge.output.outcome import Outcome, Status, plain_data
from bridge.output.page import Chart
from bridge.output.report import result_charts, write_result_report
from bridge.output.wording import account_section, broken_rules, headline
from instances.core.errors import Fault, InputError, listed
from instances.core.fields import as_text
from instances.core.rules import Record, Section, Violation
from instances.formats.account import Account, Entry, TableRead, account_of, doubts_in, warnings_of
from instances.formats.parquet import PARQUET, require_pyarrow
from instances.formats.sheets import FORMAT
from instances.formats.writing import Page, write_csv, write_json, write_parquet, write_workbook
from milp.modelling.formulation import LpProblem

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

PLAN_FILES = (".csv", ".xlsx", ".json", PARQUET)
MOST_LISTS = 200
_HEADLINE = (
    *("model", "method", "status", "objective", "bound", "gap"),
    *("seconds", "seed", "stopped_by", "bound_by"),
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result(Outcome):
    """A checked plan with its objective, bound and gap. A value that is not known is None."""

    @classmethod
    def of(
        cls,
        search: Search,
        method: str,
        *,
        infeasible: str | None = None,
        fallback: object = None,
    ) -> "Result":
        """Build the result of a finished search.

        For an infeasible instance, pass the reason (which may be empty) as `infeasible`. The result
        then has the status `infeasible`, and its plan is `fallback`.
        """
        instance, model = search.instance, search.model
        violations: Sequence[Violation] = ()
        plan, objective, bound = search.plan, search.objective, search.bound
        status: Status = "optimal" if search.proved else "unknown" if plan is None else "feasible"
        if infeasible is not None:
            status, plan, bound = "infeasible", fallback, None
            if plan is not None:
                verdict = instance.check(plan)
                objective, violations = verdict.objective, tuple(verdict.violations)
        obstacles = search.obstacles if status in ("feasible", "unknown") else ()
        on_plan = () if plan is None else model.plan_notes(instance)
        search.record()
        rows = [] if plan is None else model.rows(instance, plan)
        columns = [column.name for column in model.plan.columns]
        return cls(
            model=model.name,
            method=method,
            status=status,
            seconds=search.options.clock(),
            seed=search.options.seed,
            stopped_by=search.stopped_by,
            violations=violations,
            notes=tuple(filter(None, (infeasible, *search.notes, *obstacles, *on_plan))),
            warnings=(*warnings_of(instance), *search.warnings),
            bound_by=None if bound is None else search.bound_by,
            invalid_plans=search.invalid_plans,
            _evaluations=search.evaluations,
            _account=account_of(instance),
            _exact_objective=objective,
            _exact_bound=bound,
            _instance=instance,
            _plan=plan,
            _page=Page(model.plan_columns(instance) if model.plan_columns else columns, rows),
            _history=search.history,
            _trace=search.trace,
            _bound_trace=() if bound is None else search.bound_trace,
            _figures={} if plan is None else model.figures(instance, plan),
        )

    @property
    def read(self) -> list[TableRead]:
        """A record of each input table. It gives the `source`, the numbers of `rows` read and
        `dropped`, and the columns `used`, `unused` and `doubtful` (unused, but could matter)."""
        return [entry.to_dict() for entry in self._account]

    @property
    def figures(self) -> dict[str, Any]:
        """Model-specific statistics of the plan, such as a breakdown of its cost."""
        return plain_data(self._figures)

    @cached_property
    def plan(self) -> "pd.DataFrame":
        """The plan's table. For an infeasible instance, it is the fallback plan."""
        return Page(self._page.columns, plain_data(self._page.rows)).frame()

    def plan_like(self, frame: "pd.DataFrame") -> "pd.DataFrame":
        """The plan, with its names and dates in the types that `frame` has, so that `merge` works.

        A column of `frame` counts if it has our name, a synonym, or the title that was read."""
        return plan_like(self.plan, frame, model_for(self._instance).plan, self._account)

    @property
    def finding(self) -> str:
        """The status, the objective and the bound, in a sentence or two."""
        return headline(self)

    @cached_property
    def summary(self) -> dict[str, "pd.DataFrame"]:
        """The summary tables that the command line prints, as full DataFrames keyed by title."""
        import pandas as pd

        return {
            each.title: pd.DataFrame(plain_data(each.rows), columns=list(each.columns) or None)
            for each in self._shown()
            if each.rows
        }

    def charts(self) -> dict[str, "Figure"]:
        """The report's charts as Plotly figures, by their titles. `layout.meta` is the caption."""
        return plotly_figures(self._charts())

    @cached_property
    def history(self) -> "pd.DataFrame":
        """The search's progress, with the columns `seconds`, `best` and `bound`.

        It has a row for each new incumbent or bound. A method that evolves gives a row for each
        generation, and adds `generation`, `evaluations`, the logbook's columns and `diversity`: the
        share of genes in which two individuals differ, estimated from five pairs.
        """
        import pandas as pd

        columns = Page.of(self._history).columns or ["seconds", "best", "bound"]
        return pd.DataFrame(list(self._history), columns=list(columns), dtype=float).astype(
            {name: "Int64" for name in ("generation", "evaluations") if name in columns}
        )

    def to_dict(self) -> dict[str, Any]:
        """The result as a dictionary, in the form that the `--json` option prints."""
        return self._headline() | {
            **self.figures,
            "invalid_plans": self.invalid_plans,
            "violations": [plain_data(dataclasses.asdict(each)) for each in self.violations],
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "read": self.read,
            "plan": self._plan_rows(),
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan as .csv, .xlsx, .json or .parquet. `check` and `start` read them all."""
        file = Path(path)
        require_plan_file(file)
        if file.suffix.lower() == ".csv":
            write_csv(file, self._page)
        elif file.suffix.lower() == ".json":
            write_json(file, self.to_dict())
        elif file.suffix.lower() == PARQUET:
            write_parquet(file, Page(self._page.columns, self._plan_rows()).frame())
        else:
            write_workbook(file, self._pages())

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write an HTML report that opens offline. For `stow`, a path that ends in .svg gets the
        crew's sheet alone, as A4 pages one below the other."""
        write_result_report(self, Path(path))

    def assign(self, problem: LpProblem) -> None:
        """Write a program's plan into the variables of its PuLP problem, as solving it would."""
        if self.model != "program" or self._plan is None:
            raise InputError("only the result of a program that has a plan can be assigned")
        values = {row["variable"]: row["value"] for row in self._page.rows}
        variables = [each for each in problem.variables() if each.name != "__dummy"]
        if lacking := [each.name for each in variables if as_text(each.name) not in values]:
            raise InputError(f"the plan has no value for {listed(lacking, 5)}")
        for variable in variables:
            variable.varValue = float(values[as_text(variable.name)])

    @property
    def _own_warnings(self) -> list[str]:
        """The warnings raised while solving, without those already issued on reading the input."""
        issued = {*doubts_in(self._account), *warnings_of(self._instance_as_read)}
        return [warning for warning in self.warnings if warning not in issued]

    @property
    def _instance_as_read(self) -> object:
        return self._instance

    def _with_entry(self, entry: Entry | None) -> Self:
        """Copy the result, adding the record of how a plan file was read, and its warnings."""
        if entry is None:
            return self
        warnings = (*self.warnings, *doubts_in([entry]))
        return dataclasses.replace(self, _account=(*self._account, entry), warnings=warnings)

    def _plan_rows(self) -> list[Record]:
        return plain_data(self._page.rows)

    def _pages(self) -> dict[str, Page]:
        pages = {
            "plan": self._page,
            "summary": Page.of_pairs(self._headline() | flatten_figures(self.figures)),
        }
        for each in self._sections():
            if each.rows and each.sheet and each.sheet not in pages:
                own = [dict(zip(each.columns, row)) for row in each.rows]
                pages[each.sheet] = Page(each.columns, own)
        if self.violations:
            rows = [dataclasses.asdict(each) for each in self.violations]
            pages["violations"] = Page(["rule", "message", "amount"], rows)
        model = model_for(self._instance)
        lists = () if self._plan is None else model.lists(self._instance, self._plan)
        return pages | list_pages(lists) | account_pages(self._account)

    def _shown(self) -> list[Section]:
        broken = [broken_rules(self)] if self.violations else []
        return [*broken, *self._sections()]

    def _charts(self) -> list[Chart]:
        return result_charts(self)

    def _repr_html_(self) -> str:
        sections = [*self._shown(), account_section(self._account)]
        return as_html(self.finding, [*self.notes, *self.warnings], sections)

    def _headline(self) -> dict[str, object]:
        return {"format": FORMAT} | {name: getattr(self, name) for name in _HEADLINE}

    def __repr__(self) -> str:
        names = _HEADLINE[:6]
        return f"Result({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"


def account_pages(account: Account) -> dict[str, Page]:
    return {"read": Page.of([entry.to_row() for entry in account])} if account else {}


def list_pages(lists: Sequence[Section]) -> dict[str, Page]:
    """Make a workbook sheet for each list, such as a truck's loading list. More than MOST_LISTS
    lists share one sheet. Sheet names may be shortened, so each row must name its list in full."""
    rows = [[dict(zip(each.columns, row)) for row in each.rows] for each in lists]
    if len(lists) > MOST_LISTS:
        joined = [{"list": each.title} | row for each, own in zip(lists, rows) for row in own]
        return {"lists": Page.of(joined)}
    numbered = enumerate(zip(lists, rows), 1)
    return {f"{number}. {each.title}": Page(each.columns, own) for number, (each, own) in numbered}


def flatten_figures(figures: Mapping[str, object]) -> dict[str, object]:
    """Flatten a plan's statistics into one table row: merge nested mappings, and drop lists."""
    row: dict[str, object] = {}
    for name, figure in figures.items():
        if isinstance(figure, Mapping):
            row |= figure
        elif not isinstance(figure, list):
            row[name] = figure
    return row


def require_plan_file(path: Path) -> None:
    if path.suffix.lower() not in PLAN_FILES:
        raise InputError(Fault(f"a plan's file must end in {', '.join(PLAN_FILES)}", str(path)))
    if path.suffix.lower() == PARQUET:
        require_pyarrow(path)
