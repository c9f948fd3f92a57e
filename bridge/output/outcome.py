"""`Outcome`: the data from which a result's summaries, tables and reports are built."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

from bridge.models.registry import model_for
from instances.core.numbers import Exact, plain
from instances.core.rules import Instance, Record, Section, Violation
from instances.formats.account import Account, example_notes
from instances.formats.writing import Page
from instances.limits.moves import changes_sections

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Outcome:
    """The data fields of a result. The subclass `Result` adds methods to show and save them."""

    model: str
    method: str
    status: Status
    """`optimal`, `feasible`, `infeasible` or `unknown`."""
    seconds: float
    seed: int
    stopped_by: str | None
    """Why the search ended, such as `proof`, `time` or `generations`."""
    violations: Sequence[Violation]
    """The rules that the plan breaks."""
    notes: Sequence[str]
    """Sentences that explain the status."""
    warnings: Sequence[str]
    bound_by: str | None = None
    """The technique that proved the bound."""
    invalid_plans: int = 0
    """How many plans of a user's function broke a rule, and were left out."""
    _evaluations: int | None = None
    _exact_objective: Exact | None
    _exact_bound: Exact | None
    _instance: Instance
    _plan: Any
    _page: Page
    _history: Sequence[Record]
    _figures: Mapping[str, Any]
    _trace: Sequence[tuple[float, float]] = ()
    """The time in seconds and the objective value of each new incumbent."""
    _bound_trace: Sequence[tuple[float, float]] = ()
    """The time in seconds and the new bound, for each improvement of the bound."""
    _account: Account = ()

    def __post_init__(self) -> None:
        """Put the note on a bundled example last, also when a copy is made with more notes."""
        last = example_notes(self._account)
        object.__setattr__(self, "notes", (*(n for n in self.notes if n not in last), *last))

    @property
    def objective(self) -> float | None:
        """The plan's cost or value, by the model's own formula."""
        return plain_data(self._exact_objective)

    @property
    def bound(self) -> float | None:
        """A proven bound on the optimum: no valid plan has a better objective."""
        return plain_data(self._exact_bound)

    @property
    def gap(self) -> float | None:
        """`|objective - bound| / max(|objective|, |bound|)`, and 0 when both are 0."""
        objective, bound = self._exact_objective, self._exact_bound
        if objective is None or bound is None:
            return None
        one, other = Fraction(objective), Fraction(bound)
        return float(abs(one - other) / (max(abs(one), abs(other)) or 1))

    def _sections(self) -> Sequence[Section]:
        if self._plan is None:
            return ()
        own = model_for(self._instance).describe(self._instance, self._plan)
        return [*changes_sections(self._figures), *own]


def combined_status(parts: Iterable[Outcome]) -> Status:
    """`feasible` if every part has a valid plan, and otherwise the worst status of a part."""
    statuses = {part.status for part in parts}
    if "infeasible" in statuses:
        return "infeasible"
    return "unknown" if "unknown" in statuses else "feasible"


def plain_data(value: Any) -> Any:
    """Convert every Fraction in a nested value to an int or a float, for JSON and DataFrames."""
    if isinstance(value, Fraction):
        return plain(value)
    if isinstance(value, Mapping):
        return {key: plain_data(part) for key, part in value.items()}
    return [plain_data(part) for part in value] if isinstance(value, list | tuple) else value
