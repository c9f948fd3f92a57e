"""The GA of "Multi objective GA for optimizing stock usage", as published, and random search."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np
from deap import base

from ga.allocate import paper_kernels as kernels
from ga.individual import Batch, Chromosome, Individual, Lower, genes_of
from ga.rng import next_seed
from ga.run import Run, returned
from ga.schemes import register_shortcut
from ga.selection import spin
from ga.toolbox import as_random_search, require_no_refusal, toolbox_of, unknown_rule
from instances.allocate.rules import OrderBook, rule_beyond_the_paper
from instances.core.arrays import Reals, Wholes
from instances.core.errors import InputError
from instances.core.fields import Field, parse_options

GENERATIONS = 500
MOST_GENES = 50_000_000
"""The limit on population size times lines."""
SHORTCUT_GENES = 5_000_000
"""Above this many genes in a population, children are bred one by one instead of in one kernel, so
that the time limit is checked within a generation."""

RANDOM_PARAMETERS = (Field("population", "whole", "individuals", default=100, low=1, high=100_000),)
PARAMETERS = (
    Field("population", "whole", "individuals", default=4196, low=1, high=100_000),
    Field("elite", "number", "the share that survives", default=Fraction("0.2"), high=1),
    Field(
        "crossover",
        "number",
        "an order's chance to come from the first",
        default=Fraction("0.5"),
        high=1,
    ),
    Field("mutation", "number", "a gene's chance to change", default=Fraction("0.005"), high=1),
    Field(
        "spread",
        "number",
        "the most that it changes by, as a share",
        default=Fraction("0.1"),
        high=1,
    ),
    Field("beta", "number", "the pressure of selection", default=8, high=700),
)
GRID = {"elite": (0.1, 0.2, 0.4), "mutation": (0.001, 0.005, 0.025)}
"""The parameter values that `tune` tries."""


def generations(_: object) -> int:
    return GENERATIONS


def refusal(book: OrderBook) -> str | None:
    return unknown_rule(rule_beyond_the_paper(book))


def paper_toolbox(book: OrderBook, **parameters: object) -> base.Toolbox:
    """The paper's GA. It has one gene per order line, and its fitness is the ratio objective."""
    require_no_refusal(refusal(book))
    chosen = parse_options(PARAMETERS, parameters)
    genes = len(book.lines) * chosen["population"]
    if genes > MOST_GENES:
        raise InputError(
            f"a population of {chosen['population']:,} has {genes:,} genes here, above the limit "
            f"of {MOST_GENES:,}; --set population={max(1, MOST_GENES // len(book.lines))} or fewer"
        )
    operators = _PaperOperators(book, chosen)
    toolbox = toolbox_of(operators, book, chosen, PARAMETERS)
    toolbox.register("select", _select_exponential, beta=float(chosen["beta"]))
    if genes > SHORTCUT_GENES:
        toolbox.register("breed", operators.one_by_one)
    else:
        register_shortcut(toolbox, operators.one_by_one, operators.whole_generation)
    return toolbox


def random_toolbox(book: OrderBook, **parameters: object) -> base.Toolbox:
    """Random search: every generation is drawn and repaired like the paper's initial population."""
    return as_random_search(paper_toolbox(book, **parse_options(RANDOM_PARAMETERS, parameters)))


def _selection_weights(ratios: Reals, beta: float) -> Reals:
    """The paper's equation 11: a parent is drawn in proportion to exp(-beta * f / max f)."""
    return np.exp(-beta * ratios / (ratios.max() or 1.0))


def _select_exponential(individuals: Sequence[Chromosome], k: int, beta: float) -> list[Chromosome]:
    ratios = np.array([one.fitness.values[0] for one in individuals])
    return [
        individuals[at] for at in spin(_selection_weights(ratios, beta), k, next_seed()).tolist()
    ]


class _PaperOperators:
    """The paper's operators. A gene is the units shipped on one line."""

    def __init__(self, book: OrderBook, chosen: Mapping[str, Fraction]) -> None:
        lines = book.columns
        self._book = kernels.Book(
            first=np.searchsorted(lines.order, np.arange(len(book.orders) + 1)),
            product=lines.product,
            quantity=lines.quantity,
            pack=lines.pack,
            highest=np.minimum(lines.quantity, book.available[lines.product]),
            weight=np.array(book.weights, dtype=np.float64)[lines.level],
            lateness=np.asarray(book.late * float(book.late_weight), dtype=np.float64),
            ship_complete=book.ship_complete,
            available=book.available,
        )
        self._crossover = float(chosen["crossover"])
        self._mutation = float(chosen["mutation"]), float(chosen["spread"])
        self._elite, self._beta = chosen["elite"], float(chosen["beta"])
        self._by_ratio = book.objective == "ratio"
        self.blank = np.zeros(len(lines.order), np.int64)

    def individual(self) -> Individual:
        return Individual(kernels.draw(self._book, next_seed()), Lower)

    def mate(self, first: Chromosome, second: Chromosome) -> tuple[Chromosome, Chromosome]:
        pair = genes_of(first, self.blank), genes_of(second, self.blank)
        kernels.swap_orders(*pair, self._book.first, self._crossover, next_seed())
        return first, second

    def mutate(self, individual: Chromosome) -> tuple[Chromosome]:
        kernels.mutate(genes_of(individual, self.blank), self._book, *self._mutation, next_seed())
        return (individual,)

    def repair(self, individual: Chromosome) -> Chromosome:
        genes = genes_of(individual, self.blank)
        kernels.repair(genes, self._book, np.empty_like(self._book.available))
        return individual

    def _score(self, individual: Chromosome) -> tuple[bool, float, float]:
        genes = genes_of(individual, self.blank)
        return kernels.score(genes, self._book, np.empty_like(self._book.available))

    def objective(self, individual: Chromosome) -> float | None:
        valid, shortfall, ratio = self._score(individual)
        return (ratio if self._by_ratio else shortfall) if valid else None

    def evaluate(self, individual: Chromosome) -> tuple[float]:
        """The paper's ratio objective. Repairs invalid individuals, as DEAP's loops do not."""
        valid, _, ratio = self._score(individual)
        if not valid:
            _, _, ratio = self._score(self.repair(individual))
        return (ratio,)

    def encode(self, plan: Wholes) -> Individual:
        return Individual(plan.astype(np.int64), Lower)

    def decode(self, individual: Chromosome) -> Wholes:
        return genes_of(individual, self.blank).copy()

    def one_by_one(self, run: Run) -> list[Chromosome]:
        """One generation: the elite survive, and each selected pair of parents has one child."""
        toolbox, size = run.toolbox, len(run.population)
        ranked = sorted(run.population, key=lambda one: one.fitness.wvalues, reverse=True)
        following = ranked[: math.ceil(self._elite * size)]
        parents = toolbox.select(run.population, 2 * (size - len(following)))
        for pair in zip(map(toolbox.clone, parents[::2]), map(toolbox.clone, parents[1::2])):
            child = (toolbox.mate(*pair) or pair)[0]
            following.append(run.assess(returned(toolbox.mutate(child), child)))
        return following

    def whole_generation(self, run: Run) -> Batch:
        """One generation as in `one_by_one`, but with all children bred in one kernel call."""
        old = Batch.of(run.population)
        elites = np.argsort(old.scores, kind="stable")[: math.ceil(self._elite * len(old))]
        parents = spin(
            _selection_weights(old.scores, self._beta), 2 * (len(old) - len(elites)), next_seed()
        )
        genes, (shortfalls, ratios) = kernels.breed_all(
            old.genes, parents, self._book, self._crossover, *self._mutation, next_seed()
        )
        new = Batch(
            np.concatenate([old.genes[elites], genes]),
            np.concatenate([old.scores[elites], ratios]),
            np.concatenate([old.objectives[elites], ratios if self._by_ratio else shortfalls]),
            Lower,
        )
        return run.count_batch(new, len(genes))
