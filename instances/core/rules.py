"""The protocols that every model's instance implements, and the result of checking a plan."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from typing_extensions import TypeVar

from instances.core.numbers import Exact
from instances.core.schema import Rows

Record = Mapping[str, Any]
PlanT = TypeVar("PlanT", default=Any)
"""The type of a model's plans. Code that works for every model leaves it unspecified."""


@dataclass(frozen=True)
class Violation:
    """A broken rule, with a message for the planner, and by how much and where it is broken."""

    rule: str
    message: str
    amount: Exact | None = None
    where: Mapping[str, str | int] = dataclasses.field(default_factory=dict)


@dataclass(frozen=True)
class Verdict:
    """A plan's exact objective, and every rule that it breaks."""

    objective: Exact
    violations: Sequence[Violation] = ()

    @property
    def valid(self) -> bool:
        return not self.violations


class Section(NamedTuple):
    """A table in a plan's summary. Ints and Fractions are shown with all their digits."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    shown: int = 30
    """The maximum number of rows shown in a terminal."""
    sheet: str = ""
    """The sheet of the plan's workbook that has all its rows. `plan` if it restates the plan."""


class Bars(NamedTuple):
    """A bar chart of a plan. Each series has one value per label; `across` is the axis title.

    The series are stacked. If `shares` is true, they are drawn side by side on a scale up to 100%.
    """

    title: str
    caption: str
    across: str
    labels: Sequence[str]
    series: Mapping[str, Sequence[Exact | float]]
    shares: bool = False


class Stack(NamedTuple):
    """A bar of `Stacks`. Its parts are (name, share of the bar's full length, a line of detail)."""

    label: str
    parts: Sequence[tuple[str, float, str]]


class Stacks(NamedTuple):
    """Bars that are cut into named parts, such as trucks into what they carry."""

    title: str
    caption: str
    across: str
    bars: Sequence[Stack]


class Flow(NamedTuple):
    """A flow diagram of a plan: nodes as (name, level), and links as (from, to, units)."""

    title: str
    caption: str
    nodes: Sequence[tuple[str, int]]
    links: Sequence[tuple[int, int, int]]


class Place(NamedTuple):
    """A point of a `Map`: a customer if it has demand, a site that may send, or both."""

    name: str
    latitude: float
    longitude: float
    level: int
    demand: int
    unmet: int
    open: bool | None = None
    """None if it is no site that may send."""
    sent: int = 0


class Map(NamedTuple):
    """A map of a plan. Links are (from, to, units), between the keys of `places`."""

    title: str
    caption: str
    places: Mapping[int, Place]
    links: Sequence[tuple[int, int, int]]


class Stowed(NamedTuple):
    """A box in a `Hold`: its lowest corner, and its edge lengths along x, y and z."""

    item: str
    stop: int | None
    corner: Sequence[Exact]
    edges: Sequence[Exact]
    weight: Exact = 0
    vertical: str = "height"
    """Which of the item's own edges stands vertical."""


class Hold(NamedTuple):
    """The inside of one truck, with its boxes in the order of loading."""

    name: str
    edges: Sequence[Exact]
    boxes: Sequence[Stowed]
    axles_at: Sequence[Exact] = ()
    """The x of the front axle and of the rear one, if they are known."""
    balance: Section | None = None
    """The axle loads and the balance on each leg of the route, if they have limits."""


class Holds(NamedTuple):
    """A plan in three dimensions, from which a view and the crew's sheet are drawn."""

    title: str
    trucks: Sequence[Hold]


Picture = Bars | Flow | Holds | Map | Stacks


class Problem(Protocol[PlanT]):  # type: ignore[misc]  # PlanT is invariant, as `Instance` needs
    """The objective and the rules, which is all that a search needs. Plans must be picklable."""

    @property
    def maximise(self) -> bool:
        """Whether a higher objective is better."""

    @property
    def step(self) -> Exact | None:
        """A divisor of every plan's objective, used to round bounds. None if unknown."""

    def check(self, plan: PlanT) -> Verdict:
        """Compute the plan's objective, and list the rules that it breaks."""


class Instance(Problem[PlanT], Protocol[PlanT]):
    """A problem that was read from a model's tables, and whose plans convert to and from rows."""

    @property
    def model(self) -> str:
        """The name of the model."""

    def plan_names(self) -> Mapping[str, Sequence[str]]:
        """For each name column of the plan's table, such as `truck`, the names allowed in it."""

    def plan_rows(self, plan: PlanT) -> Sequence[Record]:
        """The plan as the rows of its table."""

    def read_plan(self, rows: Rows) -> PlanT:
        """Build a plan from the rows of its table, without checking that it is valid."""


Kind = TypeVar("Kind")


def recast(instance: Any, kind: type[Kind], **changes: object) -> Kind:
    """Copy a dataclass instance into its subclass `kind`, with the given fields changed."""
    return kind(
        **{each.name: getattr(instance, each.name) for each in dataclasses.fields(instance)}
        | changes
    )
