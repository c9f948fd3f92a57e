"""What the memetic GAs of all models share: their parameters, selection and survival."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from deap import base

from ga.individual import Chromosome
from ga.rng import next_share
from ga.run import Run
from ga.schemes import keep_best_distinct
from ga.selection import at_random, roulette, tournament
from ga.toolbox import HasGenes, toolbox_of
from instances.core.fields import Field
from instances.core.rules import Problem

GENES_IN_A_POPULATION = 500_000
"""The default population is capped at about this many genes in all, so that a large instance still
gets through enough generations."""
PENALTY = 1e15
"""The cost of an infeasible child when repair is off. It is negated when maximising."""


class Operators(HasGenes, Protocol):
    def individual(self) -> Chromosome: ...
    def repair(self, individual: Chromosome) -> Chromosome: ...
    def improve(self, individual: Chromosome) -> Chromosome: ...
    def objective(self, individual: Chromosome) -> float | None: ...
    def evaluate(self, individual: Chromosome) -> object: ...


def memetic_parameters(mutations: int | None, cycle: int) -> tuple[Field, ...]:
    """The parameters of a memetic GA, with the model's defaults for `mutations` and `cycle`."""
    return (
        Field("population", "whole", "individuals", default=None, low=1, high=10_000),
        Field("crossover_rate", "number", "the chance that parents mate", default=1, high=1),
        Field("mutation_rate", "number", "the chance that a child mutates", default=1, high=1),
        Field("mutations", "whole", "changes to a child", default=mutations, high=10_000),
        Field.choice("selection", "tournament", "roulette", "random", note="of parents"),
        Field("tournament", "whole", "rivals for a parent's place", default=2, low=1, high=10_000),
        Field("cycle", "whole", "generations before a restart", default=cycle, low=1),
        Field("repair", "yes/no", "whether broken children are repaired, or lost", default=True),
        Field("local_search", "yes/no", "whether children are improved after repair", default=True),
    )


def memetic_toolbox_of(
    operators: Operators,
    instance: Problem,
    chosen: dict[str, Any],
    fields: Sequence[Field],
    population: int,
    scheme: Callable[[Run, int], Sequence[Chromosome]] = keep_best_distinct,
) -> base.Toolbox:
    """A toolbox of a model's `operators`, set up by the parsed parameters `chosen`.

    `population` is the default size, which is reduced for long chromosomes. `scheme` breeds each
    generation.
    """
    if chosen["population"] is None:
        affordable = max(4, GENES_IN_A_POPULATION // max(1, len(operators.blank)))
        chosen = chosen | {"population": min(population, affordable)}
    toolbox = toolbox_of(operators, instance, chosen, fields)
    if chosen["selection"] == "tournament":
        toolbox.register("select", tournament, size=chosen["tournament"])
    else:
        toolbox.register("select", roulette if chosen["selection"] == "roulette" else at_random)
    toolbox.register("breed", scheme, cycle=chosen["cycle"])
    for name, rate in (("mate", chosen["crossover_rate"]), ("mutate", chosen["mutation_rate"])):
        if rate < 1:
            toolbox.register(name, _with_probability, getattr(operators, name), float(rate))
    if not chosen["repair"]:
        toolbox.unregister("repair")
        toolbox.register("individual", _repaired_individual, operators)
        toolbox.register("improve", _improve_if_valid, operators)
        toolbox.register("evaluate", _penalised_fitness, operators)
    if not chosen["local_search"]:
        toolbox.unregister("improve")
    return toolbox


def _with_probability(operator: Callable[..., object], rate: float, *children: object) -> object:
    return operator(*children) if next_share() < rate else children


def _repaired_individual(operators: Operators) -> Chromosome:
    return operators.repair(operators.individual())


def _improve_if_valid(operators: Operators, individual: Chromosome) -> Chromosome:
    return individual if operators.objective(individual) is None else operators.improve(individual)


def _penalised_fitness(operators: Operators, individual: Chromosome) -> object:
    if operators.objective(individual) is None:
        return tuple(-PENALTY * weight for weight in individual.fitness.weights)
    return operators.evaluate(individual)
