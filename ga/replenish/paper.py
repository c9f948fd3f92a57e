"""The GA of Cretú, Fontes and Homayouni (2019), as published, and random search as a baseline."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np
from deap import base

from ga.individual import Chromosome, Fitness, Individual
from ga.replenish import paper_kernels as kernels
from ga.replenish.genes import UnitsSent
from ga.replenish.repair import make_valid
from ga.rng import next_seed
from ga.run import Run
from ga.schemes import children_of
from ga.selection import at_random
from ga.toolbox import as_random_search, require_no_refusal, toolbox_of, unknown_rule
from instances.core.errors import InputError
from instances.core.fields import Field, parse_options
from instances.replenish.rules import Week, rule_beyond_the_paper

SETTINGS = {
    2: (200, 30, Fraction("0.20"), Fraction("0.01")),
    4: (200, 40, Fraction("0.15"), Fraction("0.10")),
    8: (200, 60, Fraction("0.20"), Fraction("0.01")),
    10: (800, 30, Fraction("0.15"), Fraction("0.10")),
}
"""Table 2 of the paper: generations, population, and the shares of elites and immigrants."""
FINALISTS = 5
OWN_REPAIR = "The paper's repair left rules broken, so evobound's own repair finished this plan."

_POPULATION = Field("population", "whole", "individuals", default=None, low=1, high=100_000)
RANDOM_PARAMETERS = (_POPULATION,)
PARAMETERS = (
    Field("setting", "choice", "of Table 2", default=2, words={str(n): n for n in SETTINGS}),
    _POPULATION,
    *(
        Field(name, "number", "its share of a generation", default=None, high=1)
        for name in ("crossover", "elite", "immigrants")
    ),
)
GRID = {"setting": tuple(SETTINGS)}
"""The parameter values that `tune` tries."""


def generations(parameters: Mapping[str, Any]) -> int:
    return SETTINGS[parameters["setting"]][0]


def refusal(week: Week) -> str | None:
    return unknown_rule(rule_beyond_the_paper(week))


def paper_toolbox(week: Week, **parameters: object) -> base.Toolbox:
    """The paper's GA: its fitness awards points for each rule obeyed. It uses elitism, two-point
    crossover and random immigrants, and repairs the best individuals at the end."""
    require_no_refusal(refusal(week))
    chosen = _with_defaults(parse_options(PARAMETERS, parameters))
    operators = _PaperOperators(week)
    toolbox = toolbox_of(operators, week, chosen, PARAMETERS)
    toolbox.register("rank", rank, bonus=50 * (len(week.stores) + 1))
    toolbox.register("select", _from_the_better_half, toolbox)
    toolbox.register("breed", _breed, elite=chosen["elite"], immigrants=chosen["immigrants"])
    toolbox.register("finish", operators.repair_the_best)
    return toolbox


def random_toolbox(week: Week, **parameters: object) -> base.Toolbox:
    """Random search. Each individual is drawn like the paper's initial population, and repaired
    like its finalists."""
    toolbox = paper_toolbox(week, **parse_options(RANDOM_PARAMETERS, parameters))
    toolbox.register("repair", _PaperOperators(week).repair_fully)
    toolbox.unregister("finish")
    return as_random_search(toolbox)


def _with_defaults(chosen: dict[str, Any]) -> dict[str, Any]:
    """Fill in the population and the shares from the chosen setting of Table 2.

    Crossover gets the share that elites and immigrants leave. If `crossover` is given, the
    immigrants' share adjusts to it, or the elites' if `immigrants` is given too.
    """
    _, population, elite, immigrants = SETTINGS[chosen["setting"]]
    crossover = chosen["crossover"]
    elite = elite if chosen["elite"] is None else chosen["elite"]
    if chosen["immigrants"] is not None:
        immigrants = chosen["immigrants"]
        if crossover is not None and chosen["elite"] is None:
            elite = 1 - crossover - immigrants
    elif crossover is not None:
        immigrants = 1 - crossover - elite
    rest = 1 - elite - immigrants
    if min(elite, immigrants, rest) < 0 or crossover not in (None, rest):
        raise InputError("crossover, elite and immigrants are shares that must add up to 1")
    population = chosen["population"] or population
    return {"population": population, "elite": elite, "immigrants": immigrants}


class PointsAndCost(Fitness):
    weights: ClassVar[tuple[float, ...]] = (1.0, -1.0)


def rank(individuals: Sequence[Chromosome], bonus: float) -> list[Chromosome]:
    """Sort by points, highest first. A cost below the population's mean earns `bonus` points."""
    scores = [one.fitness.wvalues for one in individuals]
    mean = math.fsum(score[-1] for score in scores) / len(scores)
    points = [score[0] + bonus * (score[-1] > mean + 1e-12 * abs(mean)) for score in scores]
    return [individuals[at] for at in sorted(range(len(points)), key=lambda at: -points[at])]


def _from_the_better_half(
    toolbox: base.Toolbox, individuals: Sequence[Chromosome], k: int
) -> list[Chromosome]:
    return at_random(toolbox.rank(individuals)[: math.ceil(len(individuals) / 2)], k)


def _breed(run: Run, elite: Fraction, immigrants: Fraction) -> list[Chromosome]:
    size = len(run.population)
    elites = run.toolbox.rank(run.population)[: math.ceil(elite * size)]
    fresh = run.toolbox.population(n=min(math.ceil(immigrants * size), size - len(elites)))
    return [*elites, *children_of(run, size - len(elites) - len(fresh)), *map(run.assess, fresh)]


class _PaperOperators(UnitsSent):
    """The paper's operators. The genes are its store-by-product matrix, row by row. Pairs that are
    not in the table of needs have no gene, and always earn their full fitness points."""

    fitness = PointsAndCost

    def __init__(self, week: Week) -> None:
        super().__init__(week)
        stock = self.arrays.goods.stock[self.arrays.pairs.product].tolist()
        rows = [
            (
                need.min_ship,
                max(need.min_ship, most if need.max_ship is None else need.max_ship),
                week_limit,
                math.ceil(need.demand - need.stock),
                -((10 * need.stock - 9 * need.demand) // 10),
            )
            for need, most, week_limit in zip(week.needs, stock, week.columns.max_ship.tolist())
        ]
        self._limits = kernels.Limits(*np.array(rows, np.int64).reshape(-1, 5).T.copy())
        absent = len(week.stores) * len(week.products) - len(week.needs)
        self._points_of_absent = absent * (kernels.COVERED + kernels.WITHIN_LIMITS)

    def individual(self) -> Individual:
        return Individual(kernels.draw(self._limits, next_seed()), self.fitness)

    def mate(self, first: Chromosome, second: Chromosome) -> tuple[Chromosome, Chromosome]:
        kernels.swap_between_two_points(self.genes(first), self.genes(second), next_seed())
        return first, second

    def mutate(self, individual: Chromosome) -> tuple[Chromosome]:
        """Does nothing: the paper uses random immigrants in place of mutation."""
        return (individual,)

    def evaluate(self, individual: Chromosome) -> tuple[float, float]:
        points, cost = kernels.points_and_cost(self.genes(individual), self.arrays, self._limits)
        return points + self._points_of_absent, cost

    def repair_fully(self, individual: Chromosome) -> Chromosome:
        self._repair(individual)
        return individual

    def _repair(self, individual: Chromosome) -> bool:
        """Apply the paper's repair, then ours if needed. Returns whether the paper's was enough."""
        kernels.repair(self.genes(individual), self.arrays, self._limits)
        enough = self.objective(individual) is not None
        if not enough:
            make_valid(self.genes(individual), self.arrays, next_seed())
        return enough

    def repair_the_best(self, run: Run) -> None:
        toolbox = run.toolbox
        best = toolbox.rank(run.population) if run.population else toolbox.population(n=FINALISTS)
        for finalist in map(toolbox.clone, best[:FINALISTS]):
            before, enough = run.best, self._repair(finalist)
            run.assess(finalist)
            if run.best is not before:
                run.notes = [] if enough else [OWN_REPAIR]
