"""Our memetic GA for `load`: every child is repaired, then improved by local search."""

from deap import base

from ga.load.fleet import ManyTrucks
from ga.load.one_truck import OneTruck
from ga.schemes import keep_best_apart, keep_best_distinct
from ga.selection import tournament
from ga.toolbox import toolbox_of
from instances.fields import Field, parse_options
from instances.load.rules import Load

GENES_IN_A_POPULATION = 500_000
"""The default population shrinks to hold about this many, so that large loads still evolve."""

PARAMETERS = (
    Field("population", "whole", "individuals", default=None, low=1, high=10_000),
    Field("mutations", "whole", "genes changed, or most trucks emptied", default=None, high=10_000),
    Field("tournament", "whole", "rivals for each parent's place", default=2, low=1, high=10_000),
    Field("cycle", "whole", "generations before a restart", default=100, low=1),
    Field("local_search", "yes/no", "whether children are improved after repair", default=True),
)


def memetic_toolbox(load: Load, **parameters: object) -> base.Toolbox:
    """Chu and Beasley's (1998) GA for one truck, and a grouping GA for several."""
    chosen = parse_options(PARAMETERS, parameters)
    # Trucks of a kind can swap their numbers, so a distance between genes means nothing there.
    kind, scheme, population, mutations = (
        (OneTruck, keep_best_apart, 200, 1)
        if load.one_truck
        else (ManyTrucks, keep_best_distinct, 40, 3)
    )
    operators = kind(load, mutations if chosen["mutations"] is None else chosen["mutations"])
    if chosen["population"] is None:
        affordable = max(4, GENES_IN_A_POPULATION // max(1, len(operators.blank)))
        chosen["population"] = min(population, affordable)
    toolbox = toolbox_of(operators, load, chosen)
    toolbox.register("select", tournament, size=chosen["tournament"])
    toolbox.register("breed", scheme, cycle=chosen["cycle"])
    if not chosen["local_search"]:
        toolbox.unregister("improve")
    return toolbox
