"""`register`: add a user's own model, which then works like the built-in ones."""

import importlib.util
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import cloudpickle

from bridge.methods.auto import Hybrid
from bridge.methods.evolution import WORKERS
from bridge.methods.standard import GREEDY, MILP, evolving, hybrid
from bridge.models.model import Model
from bridge.models.registry import BUILT_IN, OWN_MODELS
from ga.rng import seeded
from instances.errors import Fault, InputError
from instances.fields import Field
from instances.numbers import Exact
from instances.rules import Instance, Section
from instances.schema import Rows, Table
from milp.formulation import Formulation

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


def register(
    name: str,
    *,
    tables: Sequence[Table],
    plan: Table,
    build: Callable[[Mapping[str, Rows], Mapping[str, Any]], Instance],
    formulate: Callable[[Any], Formulation],
    toolbox: Callable[[Any], Any],
    settings: Sequence[Field] = (),
    greedy: Callable[[Any], Any] | None = None,
    bound: Callable[[Any], Exact | None] | None = None,
) -> None:
    """Make a model known to `read`, `solve`, `check`, `compare` and `export`.

    `build` makes an instance from the tables' rows and the settings. `toolbox` makes an instance's
    DEAP toolbox, which must also have `encode` and `decode`. `bound` computes a quick bound to
    report with a heuristic's plan. The model gets the methods `auto`, `ga` and `milp`, and `greedy`
    if that is given.
    """
    if name in BUILT_IN:
        raise ValueError(f"'{name}' is a built-in model")
    columns = [column.name for column in plan.columns]

    def describe(instance: Any, found: Any) -> list[Section]:
        rows = [[row.get(column) for column in columns] for row in instance.plan_rows(found)]
        return [Section("Plan", columns, rows)]

    def checked_build(rows: Mapping[str, Rows], chosen: Mapping[str, Any]) -> Instance:
        instance = build(rows, chosen)
        if getattr(instance, "model", None) != name:
            raise TypeError(f"build must return an instance whose `model` is '{name}'")
        return instance

    def checked_toolbox(instance: Instance) -> Any:
        made = toolbox(instance)
        if lacking := [operator for operator in _REQUIRED_OPERATORS if not hasattr(made, operator)]:
            raise InputError(f"the toolbox of the model '{name}' has no {', '.join(lacking)}")
        with seeded(0):
            maximises = made.population(n=1)[0].fitness.weights[0] > 0
        if maximises != instance.maximise and not hasattr(made, "objective"):
            sign = "positive" if instance.maximise else "negative"
            raise InputError(f"the fitness of the model '{name}' needs a {sign} weight")
        made.maximise = instance.maximise
        return made

    OWN_MODELS[name] = Model(
        name=name,
        tables=tuple(tables),
        plan=plan,
        settings=tuple(settings),
        build=checked_build,
        formulate=formulate,
        greedy=greedy,
        bound=lambda instance, seconds: bound(instance) if bound else None,
        describe=describe,
        methods={
            "auto": hybrid(Hybrid(checked_toolbox, proving=False), ()),
            "ga": evolving(checked_toolbox, (WORKERS,)),
            "milp": MILP,
            **({"greedy": GREEDY} if greedy else {}),
        },
    )


def run_model_file(path: Path) -> str:
    """Run a Python file that registers one model, and give that model's name."""
    spec = importlib.util.spec_from_file_location(f"own_model_{path.stem}", path)
    if not (path.is_file() and spec and spec.loader):
        raise InputError(Fault("no such file", str(path)))
    before = dict(OWN_MODELS)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    cloudpickle.register_pickle_by_value(module)  # a child process could not import it by name
    added = [name for name, model in OWN_MODELS.items() if before.get(name) is not model]
    if len(added) != 1:
        raise InputError(Fault(f"must register one model, not {len(added)}", str(path)))
    return added[0]
