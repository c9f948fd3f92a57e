"""A model as one record, and the registry in which everything else looks it up."""

import dataclasses
import importlib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from instances.errors import InputError, unknown
from instances.extracts import Extracts
from instances.fields import Field
from instances.numbers import Exact
from instances.public import Format
from instances.rules import Bars, Flow, Section
from instances.schema import Rows, Table
from instances.sheets import Book
from milp.formulation import Formulation

if TYPE_CHECKING:
    from bridge.search import Search

Options = Mapping[str, Any]

UNPROVED_FALLBACK = "The fallback plan is the best found in the time, and is not proved best."


class Infeasible(Exception):  # noqa: N818
    """A proof that no plan keeps every rule. The message tells a planner why."""


@dataclass(frozen=True)
class Method:
    """A way to solve a model. `run` hands its plans and bounds to the search."""

    run: Callable[["Search", Options], None]
    parameters: Sequence[Field] = ()
    _: dataclasses.KW_ONLY
    quick_bound: bool = True
    """Whether the model's quick bound comes first."""
    heuristic: bool = True
    """Whether it cannot tell that no valid plan exists, so that the MILP must be asked."""
    generations: Callable[[Options], int] | None = None
    """A paper's own count, given the parameters."""
    polish: Callable[[Any, Any], Any] | None = None
    """Turns the best plan into one that a planner would prefer. It is kept if it is no worse."""
    refusal: Callable[[Any], str | None] = lambda instance: None
    """Why the method does not apply to an instance, if it does not."""
    grid: Mapping[str, Sequence[object]] = dataclasses.field(default_factory=dict)
    """The values of its parameters that `tune` tries, unless it is given others."""


class Example(NamedTuple):
    about: str
    book: Callable[[], Book]


class Generator(NamedTuple):
    """`make(seed, options)` gives a list of rows for each table, and a mapping of settings."""

    options: Sequence[Field]
    make: Callable[[int, Options], dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class Model:
    name: str
    tables: Sequence[Table]
    plan: Table
    build: Callable[[Mapping[str, Rows], Options], Any]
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
    fallback: Callable[["Search"], Any] | None = None
    """The plan to give when none is valid."""
    rename: Callable[[Extracts], Extracts] = lambda book: book
    """Names the columns that only another table can explain."""
    fit_tables: Callable[[Extracts, Options], Sequence[Table]] | None = None
    """The tables, where their columns depend on the input."""
    with_capacity: Callable[[Extracts, object], Extracts] | None = None
    formats: Sequence[Format] = ()
    examples: Mapping[str, Example] = dataclasses.field(default_factory=dict)
    generator: Generator | None = None
    template: Callable[[], Mapping[str, Any]] | None = None
    """A few rows for each table, and settings."""
    other_columns: str = ""
    """The template's note on a column that the tables do not name."""

    def method(self, name: str) -> Method:
        if name not in self.methods:
            raise InputError(unknown("method", name, self.methods))
        return self.methods[name]


BUILT_IN = ("load", "replenish", "allocate", "distribute")
OWN_MODELS: dict[str, Model] = {}
"""Those that the user has registered."""


def model_named(name: str) -> Model:
    if name in BUILT_IN:
        built_in: Model = importlib.import_module(f"bridge.models.{name}").MODEL
        return built_in
    if name not in OWN_MODELS:
        raise InputError(unknown("model", name, [*BUILT_IN, *OWN_MODELS]))
    return OWN_MODELS[name]


def all_models() -> list[Model]:
    return [model_named(name) for name in (*BUILT_IN, *OWN_MODELS)]
