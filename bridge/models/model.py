"""`Model`: everything that `bridge` knows about a model, as one record."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bridge.methods.method import Method, Parameters
from bridge.methods.search import Search
from bridge.models.examples import Example, Generator
from instances.errors import InputError, unknown
from instances.extracts import Extracts
from instances.fields import Field
from instances.numbers import Exact
from instances.public import Format
from instances.rules import Bars, Flow, Section
from instances.schema import Rows, Table
from milp.formulation import Formulation


@dataclass(frozen=True, kw_only=True)
class Model:
    name: str
    tables: Sequence[Table]
    plan: Table
    build: Callable[[Mapping[str, Rows], Parameters], Any]
    """The instance, from its tables and settings."""
    formulate: Callable[[Any], Formulation]
    methods: Mapping[str, Method]
    settings: Sequence[Field] = ()
    size: Callable[[Any], float] = lambda instance: math.inf
    """About how many variables the formulation has."""
    measure: Callable[[Any], str] = lambda instance: "objective"
    """What a planner calls the objective."""
    describe: Callable[[Any, Any], Sequence[Section]] = lambda instance, plan: ()
    pictures: Callable[[Any, Any], Sequence[Bars | Flow]] = lambda instance, plan: ()
    figures: Callable[[Any, Any], Mapping[str, Any]] = lambda instance, plan: {}
    """More fields for a plan's JSON result."""
    bound: Callable[[Any, float], Exact | None] = lambda instance, seconds: None
    """A quick bound from a relaxation. It may raise Infeasible."""
    export_note: Callable[[Any], str | None] = lambda instance: None
    """A warning, if the formulation is not the whole story."""
    greedy: Callable[[Any], Any] | None = None
    memetic: Callable[..., Any] | None = None
    """The toolbox of `ga`, if it has `repair` and `gene_names`."""
    fallback: Callable[[Search], Any] | None = None
    """The plan to give when none is valid."""
    rename: Callable[[Extracts], Extracts] = lambda book: book
    """Names the columns that only another table can explain."""
    fit_tables: Callable[[Extracts, Parameters], Sequence[Table]] | None = None
    """The tables, where their columns depend on the input."""
    with_capacity: Callable[[Extracts, object], Extracts] | None = None
    formats: Sequence[Format] = ()
    examples: Mapping[str, Example] = dataclasses.field(default_factory=dict)
    generator: Generator | None = None
    template: Callable[[], Mapping[str, Any]] | None = None
    """A few rows for each table, and settings."""
    warm_ups: Sequence[Callable[[], Mapping[str, Any]]] = ()
    """Small instances that together use all the model's kernels, for `evobound compile`."""
    other_columns: str = ""
    """The template's note on a column that the tables do not name."""

    def method(self, name: str) -> Method:
        if name not in self.methods:
            raise InputError(unknown("method", name, self.methods))
        return self.methods[name]
