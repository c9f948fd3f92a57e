"""What the memetic GAs of all models share: their parameters, selection and survival."""

from typing import Any

from deap import base

from ga.schemes import keep_best_distinct
from ga.selection import tournament
from ga.toolbox import toolbox_of
from instances.fields import Field

GENES_IN_A_POPULATION = 500_000
"""The default population shrinks to hold about this many, so that large instances still evolve."""


def memetic_parameters(mutations: int | None, cycle: int) -> tuple[Field, ...]:
    return (
        Field("population", "whole", "individuals", default=None, low=1, high=10_000),
        Field("mutations", "whole", "changes to a child", default=mutations, high=10_000),
        Field("tournament", "whole", "rivals for a parent's place", default=2, low=1, high=10_000),
        Field("cycle", "whole", "generations before a restart", default=cycle, low=1),
        Field("local_search", "yes/no", "whether children are improved after repair", default=True),
    )


def memetic_toolbox_of(
    operators: Any,
    instance: Any,
    chosen: dict[str, Any],
    population: int,
    scheme: Any = keep_best_distinct,
) -> base.Toolbox:
    """`population` is the default for an instance of ordinary size."""
    if chosen["population"] is None:
        affordable = max(4, GENES_IN_A_POPULATION // max(1, len(operators.blank)))
        chosen = chosen | {"population": min(population, affordable)}
    toolbox = toolbox_of(operators, instance, chosen)
    toolbox.register("select", tournament, size=chosen["tournament"])
    toolbox.register("breed", scheme, cycle=chosen["cycle"])
    if not chosen["local_search"]:
        toolbox.unregister("improve")
    return toolbox
