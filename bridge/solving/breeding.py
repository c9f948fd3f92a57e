"""`breeding`: shows step by step how the memetic GA makes one child."""

from functools import partial
from typing import TYPE_CHECKING, Any

from bridge.solving.solve import model_of
from ga.compiling import announce, on_compile
from ga.rng import seeded
from instances.core.errors import InputError
from instances.core.numbers import plain
from instances.core.rules import Instance
from instances.replenish.season import Season

if TYPE_CHECKING:
    import pandas as pd

STEPS = ("first parent", "second parent", "after crossover", "after mutation", "after repair")
TRIES = 40


def breeding(instance: Instance, *, seed: int = 0) -> "pd.DataFrame":
    """Show how the GA makes one child. The table has a row for each parent, and a row for the child
    after each of crossover, mutation and repair.

    The columns are `valid` and `objective`, by the model's rules, and then the genes. Of several
    children bred, it shows the one that the largest number of these steps changed.
    """
    import pandas as pd

    make_toolbox = model_of(instance).memetic
    if make_toolbox is None or isinstance(instance, Season):
        raise InputError("breeding needs one instance of a built-in model, without limits")
    with on_compile(announce), seeded(seed) as begin:
        toolbox = make_toolbox(instance, local_search=False)
        begin(0)
        shown = max(
            (_one_child(toolbox) for _ in range(TRIES)), key=partial(_teaching_value, toolbox)
        )
    verdicts = [instance.check(toolbox.decode(one)) for one in shown]
    rows = [[v.valid, plain(v.objective), *one] for v, one in zip(verdicts, shown)]
    columns = ["valid", "objective", *toolbox.gene_names()]
    return pd.DataFrame(rows, index=pd.Index(STEPS, name="step"), columns=columns)


def _one_child(toolbox: Any) -> list[Any]:
    first, second = map(toolbox.repair, toolbox.population(n=2))
    crossed = toolbox.mate(toolbox.clone(first), toolbox.clone(second))[0]
    mutated = toolbox.mutate(toolbox.clone(crossed))[0]
    return [first, second, crossed, mutated, toolbox.repair(toolbox.clone(mutated))]


def _teaching_value(toolbox: Any, steps: list[Any]) -> tuple[int, bool, int, int]:
    """Score how well a breeding illustrates the GA. Prefer more steps that change the child, then a
    mutant that needs repair, then more distinct objectives and individuals."""
    first, second, crossed, mutated, repaired = steps
    changes = (crossed not in (first, second), mutated != crossed, repaired != mutated)
    objectives, genes = set(map(toolbox.objective, steps)), {one.tobytes() for one in steps}
    return sum(changes), toolbox.objective(mutated) is None, len(objectives), len(genes)
