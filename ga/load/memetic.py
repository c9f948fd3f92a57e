"""Our memetic GA for `load`: every child is repaired, then improved by local search."""

from deap import base

from ga.load.fleet import ManyTrucks
from ga.load.one_truck import OneTruck
from ga.memetic import memetic_parameters, memetic_toolbox_of
from ga.schemes import keep_best_apart
from instances.core.fields import parse_options
from instances.load.rules import Load, rule_beyond_the_paper

PARAMETERS = memetic_parameters(mutations=None, cycle=100)


def memetic_toolbox(load: Load, **parameters: object) -> base.Toolbox:
    """Chu and Beasley's (1998) GA for a plain knapsack, or a grouping GA for any other instance."""
    knapsack = load.one_truck and not rule_beyond_the_paper(load)
    chosen = parse_options(PARAMETERS, parameters)
    if chosen["mutations"] is None:
        chosen["mutations"] = 1 if knapsack else 3
    if knapsack:
        operators = OneTruck(load, chosen["mutations"])
        return memetic_toolbox_of(operators, load, chosen, PARAMETERS, 200, keep_best_apart)
    # Trucks of one kind are interchangeable, so very different chromosomes can encode the same
    # plan. Selection by distance between chromosomes (`keep_best_apart`) is therefore not used.
    return memetic_toolbox_of(ManyTrucks(load, chosen["mutations"]), load, chosen, PARAMETERS, 40)
