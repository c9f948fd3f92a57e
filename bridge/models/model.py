"""`Model`: everything that `bridge` knows about a model, as one record."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bridge.methods.method import Method
from bridge.methods.search import Parameters, Search
from bridge.methods.workload import Workload
from bridge.models.bottlenecks import Bottleneck
from bridge.models.examples import Example, Generator
from instances.core.errors import InputError, unknown
from instances.core.fields import Field
from instances.core.numbers import Exact
from instances.core.rules import Picture, Record, Section
from instances.core.schema import Rows, Table
from instances.formats.public import Format
from instances.limits.ledger import Ledger
from instances.limits.table import LIMITS
from instances.reading.extracts import Extracts
from milp.modelling.formulation import Formulation


@dataclass(frozen=True, kw_only=True)
class Model:
    name: str
    tables: Sequence[Table]
    plan: Table
    """The schema of a plan's table."""
    build: Callable[[Mapping[str, Rows], Parameters], Any]
    """Builds the instance from the parsed tables and settings."""
    formulate: Callable[[Any], Formulation]
    methods: Mapping[str, Method]
    settings: Sequence[Field] = ()
    plan_columns: Callable[[Any], Sequence[str]] | None = None
    """Gives the columns of `plan` that apply to an instance. None means all columns."""
    size: Callable[[Any], float] = lambda instance: math.inf
    """Estimates the number of variables in the formulation."""
    workload: Callable[[Any], Workload] = lambda instance: Workload()
    """Cheaply estimates the time for a first plan, which can be long even for a small input."""
    measure: Callable[[Any], str] = lambda instance: "objective"
    """Gives the objective's name as shown to the user, such as `cost` or `value`."""
    rows: Callable[[Any, Any], Sequence[Record]] = lambda instance, plan: instance.plan_rows(plan)
    """Gives the rows of a result's plan, which may explain more than the rules need."""
    describe: Callable[[Any, Any], Sequence[Section]] = lambda instance, plan: ()
    """Gives the tables of a plan's summary."""
    pictures: Callable[[Any, Any], Sequence[Picture]] = lambda instance, plan: ()
    lists: Callable[[Any, Any], Sequence[Section]] = lambda instance, plan: ()
    """Gives work lists, such as loading lists. Each becomes a sheet of the plan's workbook."""
    has_crew_sheet: bool = False
    """Whether `pictures` gives `Holds`, so that a report can be the crew's sheet alone, as SVG."""
    figures: Callable[[Any, Any], Mapping[str, Any]] = lambda instance, plan: {}
    """Gives the model's extra fields for a plan's JSON result."""
    costs: Callable[[Any, Any], Mapping[str, Exact]] = lambda instance, plan: {}
    """Gives the parts that a plan's objective is the sum of, by their names in words."""
    bottlenecks: Callable[[Any, Any], Sequence[Sequence[Bottleneck]]] = lambda instance, plan: ()
    """Gives what binds in a plan, for `worth`: a list for each kind, the most promising first."""
    plan_notes: Callable[[Any], Sequence[str]] = lambda instance: ()
    """Gives notes for every result that has a plan, such as on the check's tolerance."""
    bound: Callable[[Any, float], Exact | None] = lambda instance, seconds: None
    """Computes a quick bound from a relaxation, in the given seconds. It may raise Infeasible."""
    relaxation: str = "Lagrangian relaxation"
    """The technique of `bound`, as a result names it."""
    export_note: Callable[[Any], str | None] = lambda instance: None
    """Gives a warning for `export`, if the MILP is not exactly the instance's problem."""
    greedy: Callable[[Any], Any] | None = None
    memetic: Callable[..., Any] | None = None
    """Makes the GA's toolbox for `breeding`. Its `gene_names`, if any, head the columns."""
    fallback: Callable[[Search], Any] | None = None
    """Finds the least bad plan for an infeasible instance."""
    telling_columns: Sequence[str] = ()
    """Columns that distinguish this model from another with the same table names. This model is
    chosen if all its tables have these columns."""
    rename: Callable[[Extracts], Extracts] = lambda book: book
    """Renames columns whose meaning follows from another table, such as a truck's `max_weight`."""
    fit_tables: Callable[[Extracts, Parameters], Sequence[Table]] | None = None
    """Gives the schemas of the input's tables, for a model whose columns depend on the input."""
    alarms: Callable[[Mapping[str, Rows], Parameters], Mapping[str, str]] = lambda *_: {}
    """Gives a sentence for the headline on each table that looks wrong as a whole, by its name."""
    with_capacity: Callable[[Extracts, object], Extracts] | None = None
    """Applies the option `capacity` to the input, such as by adding a truck to a table of items."""
    formats: Sequence[Format] = ()
    """The formats of public benchmark files that the model reads."""
    read_whole: Callable[[object], Any] = lambda source: None
    """Gives the instance in a source that holds no tables, such as an MPS file, or else None."""
    reader: Callable[[Path, Parameters], Any] | None = None
    """Builds an instance from a file in a user's own format, and the settings."""
    tables_of: Callable[[Any], Mapping[str, Callable[[], object]]] = lambda instance: {}
    """Gives such an instance's tables, each as a function that makes its rows."""
    ledger: Ledger | None = None
    """What the plan's rows are. A model without one takes no limits."""
    refutation: Callable[[Any], str | None] = lambda instance: None
    """Gives the rule that an instance's pins break by themselves, if they are not limits."""
    explained: Callable[[Any], Any] = lambda instance: instance.base
    """Gives an instance with limits as the model's own, for `rows` and `describe`. The reasons in
    those may then name the limits."""
    limits_refusal: Callable[[Any], str | None] = lambda instance: None
    """Gives the reason why the MILP cannot take an instance's limits, as in `cannot ...`."""
    limited_toolbox: Callable[..., Any] | None = None
    """Makes a GA that keeps limits itself, in place of the general GA on the MILP."""
    examples: Mapping[str, Example] = dataclasses.field(default_factory=dict)
    generator: Generator | None = None
    template: Callable[[], Mapping[str, Any]] | None = None
    """Gives the template workbook's content: a few rows for each table, and settings."""
    warm_ups: Sequence[Callable[[], Mapping[str, Any]]] = ()
    """Small instances that together use all the model's kernels, for `evobound compile`."""
    load_kernels: Callable[[], None] = lambda: None
    """Compiles the kernels that only `auto` uses."""
    other_columns: str = ""
    """The help text in the template workbook for extra columns, which no table's schema lists."""

    @property
    def all_tables(self) -> list[Table]:
        """The model's tables, with `limits` and any table that only limits read."""
        sources = self.ledger.sources(defaultdict(bool)).values() if self.ledger else ()
        more = [*(source.table for source in sources), LIMITS] if self.ledger else []
        own = {table.name for table in self.tables}
        return [*self.tables, *{each.name: each for each in more if each.name not in own}.values()]

    def method(self, name: str) -> Method:
        if name not in self.methods:
            raise InputError(unknown("method", name, self.methods))
        return self.methods[name]
