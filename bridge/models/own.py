"""`register`: add a user's own model, which then works like the built-in ones."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from bridge.methods.auto import run_auto
from bridge.methods.evolution import WORKERS
from bridge.methods.search import Parameters, Search
from bridge.methods.stages import bounding, first_plans, relaxation
from bridge.methods.standard import GREEDY, MILP, evolving, hybrid
from bridge.models.model import Model
from bridge.models.registry import BUILT_IN, OWN_MODELS
from ga.clock import stopwatch
from ga.rng import seeded
from ga.run import Run
from instances.core.errors import Fault, InputError
from instances.core.fields import Field
from instances.core.numbers import Exact
from instances.core.rules import Instance, Section
from instances.core.schema import Rows, Table
from instances.limits.ledger import Ledger, Source, require_few_rows
from milp.modelling.formulation import Formulation

_REQUIRED_OPERATORS = (
    "population",
    "evaluate",
    "select",
    "mate",
    "mutate",
    "clone",
    "encode",
    "decode",
)
SAMPLE = 20
"""The number of individuals sampled to test whether the fitness equals the objective."""


def register(
    name: str,
    *,
    tables: Sequence[Table] = (),
    plan: Table,
    build: Callable[[Mapping[str, Rows], Mapping[str, Any]], Instance] | None = None,
    reader: Callable[..., Instance] | None = None,
    formulate: Callable[[Any], Formulation],
    toolbox: Callable[[Any], Any],
    settings: Sequence[Field] = (),
    greedy: Callable[[Any], Any] | None = None,
    bound: Callable[[Any], Exact | None] | None = None,
) -> None:
    """Make a model of your own known to `read`, `solve`, `check`, `compare` and `export`.

    It gets the methods `auto`, `ga` and `milp`. It needs `tables` and `build`, or a `reader`.

    :param name: The model's name.
    :param tables: The tables of its input.
    :param plan: The table of its plans.
    :param build: Makes an instance from the tables' rows and the settings.
    :param reader: Makes an instance from the path of a file in your own format, with the settings
        as keyword arguments.
    :param formulate: Makes an instance's MILP.
    :param toolbox: Makes an instance's DEAP toolbox, which must also have `encode` and `decode`.
    :param settings: The settings that an input may have.
    :param greedy: Makes a quick plan for an instance, and adds the method `greedy`.
    :param bound: Computes a quick bound to report with a heuristic's plan.
    """
    if name in BUILT_IN:
        raise ValueError(f"'{name}' is a built-in model")
    if bool(tables) != bool(build) or not (build or reader):
        raise TypeError("register needs tables and build, or a reader")
    columns = [column.name for column in plan.columns]

    def describe(instance: Any, found: Any) -> list[Section]:
        rows = [[row.get(column) for column in columns] for row in instance.plan_rows(found)]
        return [Section("Plan", columns, rows, sheet="plan")]

    def checked(instance: Instance) -> Instance:
        if getattr(instance, "model", None) != name:
            maker = "the reader and build" if reader else "build"
            raise TypeError(f"{maker} must return an instance whose `model` is '{name}'")
        return instance

    def checked_build(rows: Mapping[str, Rows], chosen: Mapping[str, Any]) -> Instance:
        assert build
        return checked(build(rows, chosen))

    def checked_reader(path: Path, chosen: Mapping[str, Any]) -> Instance:
        assert reader
        try:
            return checked(reader(path, **chosen))
        except InputError:
            raise
        except Exception as error:
            cause = f"the reader of '{name}' raised {type(error).__name__}: {error}"
            raise InputError(Fault(cause, str(path))) from error

    def checked_toolbox(instance: Instance) -> Any:
        made = toolbox(instance)
        if lacking := [operator for operator in _REQUIRED_OPERATORS if not hasattr(made, operator)]:
            raise InputError(f"the toolbox of the model '{name}' has no {', '.join(lacking)}")
        if not hasattr(made, "objective") and _weight_is_reversed(made, instance):
            sign = "positive" if instance.maximise else "negative"
            raise InputError(f"the fitness of the model '{name}' needs a {sign} weight")
        return made

    def auto(search: Search, parameters: Parameters) -> None:
        stages = [first_plans(greedy)] if greedy else []
        stages.append(bounding(search.milp(), relaxation()))
        run_auto(search, parameters, stages, checked_toolbox)

    OWN_MODELS[name] = Model(
        name=name,
        tables=tuple(tables),
        plan=plan,
        settings=tuple(settings),
        build=checked_build,
        reader=checked_reader if reader else None,
        formulate=formulate,
        greedy=greedy,
        memetic=lambda instance, **_: checked_toolbox(instance),
        bound=lambda instance, seconds: bound(instance) if bound else None,
        relaxation="the model's own bound",
        describe=describe,
        ledger=_ledger_of(tables, plan, formulate),
        methods={
            "auto": hybrid(auto, ()),
            "ga": evolving(checked_toolbox, (WORKERS,)),
            "milp": MILP,
            **({"greedy": GREEDY} if greedy else {}),
        },
    )


def _ledger_of(
    tables: Sequence[Table], plan: Table, formulate: Callable[[Any], Formulation]
) -> Ledger:
    """A plan's text and key columns are its names, and its first other whole number is its units.
    A table whose key is one of those names is the source of that name's columns."""
    names = [each.name for each in plan.columns if each.kind == "text" or each.name in plan.key]
    units = (each.name for each in plan.columns if each.kind == "whole" and each.name not in names)
    sources = {
        name: Source(table, {name: name})
        for table in tables
        for name in names
        if list(table.key) == [name]
    }

    def possible(instance: Instance, _: bool) -> dict[str, list[object]]:
        if given := formulate(instance).rows:
            rows = [cells for cells, _ in given()]
        else:
            known = instance.plan_names()
            require_few_rows(math.prod(map(len, known.values())))
            rows = [dict(zip(known, cells)) for cells in itertools.product(*known.values())]
        return {name: [row.get(name) for row in rows] for name in names}

    return Ledger(
        names=names, units=next(units, None), sources=lambda _: sources, possible=possible
    )


def _weight_is_reversed(toolbox: Any, instance: Instance) -> bool:
    """Whether the DEAP fitness weight has the wrong sign for the objective. A fitness such as 1 /
    cost needs the opposite sign, so this is true only if a sampled fitness is the objective."""
    with seeded(0) as begin:
        begin(0)
        if (toolbox.population(n=1)[0].fitness.weights[0] > 0) == instance.maximise:
            return False
        run = Run(toolbox, stopwatch())
        return any(
            one.fitness.values[0] == float(instance.check(toolbox.decode(one)).objective) != 0
            for one in map(run.assess, toolbox.population(n=SAMPLE))
        )
