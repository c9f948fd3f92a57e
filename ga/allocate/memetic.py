"""The memetic GA for `allocate`. Each gene says whether to fill one ship-complete or late order.

Order books with lots, minimums or commitments use the encoding in `ga.allocate.lots` instead.
"""

import dataclasses
import math
from fractions import Fraction

import numpy as np
from deap import base

from ga.allocate.fill import Flags, fill, gains
from ga.allocate.lots.operators import CUTOFFS, LotOperators
from ga.allocate.lots.prices import relax
from ga.allocate.prices import prices_of
from ga.allocate.repair import drop_and_add, repair_arrays_of
from ga.allocate.shares import (
    Decomposition,
    initial_solution,
    reoptimise_neighbourhood,
    split_gains,
)
from ga.clock import paced, poll, stopwatch
from ga.individual import Chromosome, Individual, Lower, genes_of
from ga.jit import njit
from ga.memetic import memetic_parameters, memetic_toolbox_of
from ga.rng import below, next_seed, rng_for, seeded, uniform
from instances.allocate.arrays import UNTIED, Arrays, arrays_of, expand_plan, presolved
from instances.allocate.network import pooled
from instances.allocate.rules import EPSILON, OrderBook
from instances.core.arrays import Reals, Wholes, once_each
from instances.core.fields import parse_options
from instances.core.numbers import Exact

PARAMETERS = memetic_parameters(mutations=2, cycle=100)
NEIGHBOURHOOD = 1500
"""The maximum number of orders that one local search reoptimises."""
POOLED_ROUNDS = 200


def memetic_toolbox(
    book: OrderBook, seconds: float = math.inf, /, **parameters: object
) -> base.Toolbox:
    """The memetic GA's toolbox. `seconds` is the time allowed for duals and an initial solution."""
    chosen = parse_options(PARAMETERS, parameters)
    if book.is_plain:
        plain = _plain_operators(book, seconds, chosen["mutations"])
        return memetic_toolbox_of(plain, book, chosen, PARAMETERS, 8)
    operators = _lot_operators(book, seconds, chosen["mutations"])
    return memetic_toolbox_of(operators, book, chosen, PARAMETERS, 4)


def _lot_operators(book: OrderBook, seconds: float, mutations: int) -> LotOperators:
    clock, guide = stopwatch(), guide_for(book)
    operators = LotOperators(book, guide, relax(guide, 0.3 * seconds).choices, mutations)
    # Double the set-up time: on large books, a better initial solution helps more than generations.
    end = 2 * seconds - clock()
    if plain := pooled(guide):
        operators.try_filling(_orders_to_fill(plain, 0.45 * (end - clock())))
    operators.fill(0.3 * (end - clock()))
    operators.cool(end - clock())
    return operators


def _plain_operators(book: OrderBook, seconds: float, mutations: int) -> "_MemeticOperators":
    clock, guide = stopwatch(), guide_for(book)
    decomposition = split_gains(guide, 0.6 * seconds)
    initial = initial_solution(arrays_of(guide), decomposition, seconds - clock())
    return _MemeticOperators(book, decomposition, initial, mutations)


def _orders_to_fill(book: OrderBook, seconds: float) -> Wholes:
    """Solve a book without lots heuristically (initial solution, then local search), and return the
    orders that the plan fills."""
    clock, operators = stopwatch(), _plain_operators(book, 0.5 * seconds, 0)
    with seeded(0) as begin:
        begin(0)
        one = operators.repair(operators.individual())
        for _ in paced(min(POOLED_ROUNDS, 1 + len(one) // 2), seconds - clock()):
            operators.improve(one)
    return np.flatnonzero(book.full(operators.decode(one)))


def quick_plan(book: OrderBook, seconds: float = math.inf) -> Wholes:
    """A greedy plan: fill the orders that are most profitable at the LP's dual prices, while they
    fit. The time limit `seconds` applies only to books with lots, minimums or commitments."""
    if not book.is_plain:
        operators = LotOperators(book, book, relax(book, seconds).choices, 0)
        operators.fill(seconds, passes=len(CUTOFFS))
        return operators.decode(operators.individual())
    encoding = OrderEncoding(book, prices_of(book))
    return encoding.decode(encoding.repair(Individual(np.zeros_like(encoding.blank))))


def discounted(book: OrderBook, ratio: Exact) -> OrderBook:
    """Dinkelbach's subproblem: minimise the shortfall, with the late weight divided by 1 + ratio.

    A plan beats `ratio` if and only if its shortfall in this book is below a fixed threshold.
    """
    return dataclasses.replace(
        book, objective="shortfall", late_weight=Fraction(book.late_weight) / (1 + ratio)
    )


def guide_for(book: OrderBook) -> OrderBook:
    """The instance whose shortfall the search minimises. This is usually `book` itself. For the
    objective `ratio`, it is Dinkelbach's subproblem at an estimate of the optimal ratio."""
    return book if book.objective == "shortfall" else _guide_for_ratio(book)


@once_each
def _guide_for_ratio(book: OrderBook) -> OrderBook:
    ratio: Exact = 0
    for _ in range(2):
        plan = quick_plan(discounted(book, ratio))
        ratio = Fraction(book.check(plan).objective).limit_denominator(1000)
    return discounted(book, ratio)


class OrderEncoding:
    """An encoding whose 0/1 genes say which orders to fill. Decoding allocates the other stock."""

    fitness: type = Lower

    def __init__(self, book: OrderBook, price: Reals, late_weight: float | None = None) -> None:
        base_plan = presolved(book).base
        self.book, self.arrays = book, arrays_of(book)
        weight = self.arrays.late_weight if late_weight is None else late_weight
        self.repair_arrays = repair_arrays_of(self.arrays, weight, price)
        self.blank = np.zeros(len(self.arrays.ties.order), np.int8)
        self._gains: dict[bytes, tuple[bool, float, float]] = {}
        """A cache of `gains` for the last two chromosomes, as a child is scored repeatedly."""
        short, self._late_days = book.aims(base_plan)
        self._short, self._shipped = float(short), float(book.weighted(base_plan))

    def genes(self, individual: Chromosome) -> Flags:
        return genes_of(individual, self.blank)

    def aims(self, individual: Chromosome) -> tuple[float, float] | None:
        """The weighted units short and the late days left, or None if a product is overdrawn."""
        if (key := self.genes(individual).tobytes()) not in self._gains:
            last = list(self._gains.items())[-1:]
            self._gains = dict(last) | {key: gains(self.genes(individual), self.arrays)}
        covered, shipped, days = self._gains[key]
        return (self._short - shipped, self._late_days - days) if covered else None

    def objective(self, individual: Chromosome) -> float | None:
        if (aims := self.aims(individual)) is None:
            return None
        short, late_days = aims
        shortfall = round(short + self.arrays.late_weight * late_days, 9)
        if self.book.objective == "shortfall":
            return shortfall
        return shortfall / (round(self._shipped + self._short - short, 9) + float(EPSILON))

    def repair(self, individual: Chromosome) -> Chromosome:
        drop_and_add(self.genes(individual), self.repair_arrays, True)
        return individual

    def encode(self, plan: Wholes) -> Individual:
        return Individual(
            self.book.full(plan)[self.arrays.ties.order].astype(np.int8), self.fitness
        )

    def decode(self, individual: Chromosome) -> Wholes:
        _, units = fill(self.genes(individual), self.arrays)
        return expand_plan(self.book, units)


class _MemeticOperators(OrderEncoding):
    """The GA's operators, guided by the dual solution of the Lagrangian decomposition."""

    def __init__(
        self, book: OrderBook, decomposition: Decomposition, initial: Flags, mutations: int
    ) -> None:
        guide = arrays_of(guide_for(book))
        super().__init__(book, decomposition.dual.price, guide.late_weight)
        self._guide, self._decomposition = guide, decomposition
        self._initial, self._mutations = initial, mutations

    def gene_names(self) -> list[str]:
        return [self.book.orders[order].name for order in self.arrays.ties.order.tolist()]

    def individual(self) -> Individual:
        return Individual(
            draw_near(self._initial, self._decomposition.dual.consensus, next_seed()), Lower
        )

    def mate(self, first: Chromosome, second: Chromosome) -> tuple[Chromosome, Chromosome]:
        swap_clusters(self.genes(first), self.genes(second), self.arrays, next_seed())
        return first, second

    def mutate(self, individual: Chromosome) -> tuple[Chromosome]:
        flip_some(self.genes(individual), self._mutations, next_seed())
        return (individual,)

    def improve(self, individual: Chromosome) -> Chromosome:
        """Reoptimise a neighbourhood, and keep the repaired result unless it is worse."""
        if poll():
            return individual
        trial, decomposition = Individual(self.genes(individual)), self._decomposition
        reoptimise_neighbourhood(
            trial.genes,
            self._guide,
            decomposition.dual.copy(),
            decomposition.scale,
            NEIGHBOURHOOD,
            next_seed(),
        )
        before, after = self.objective(individual), self.objective(self.repair(trial))
        if before is None or (after is not None and after <= before):
            self.genes(individual)[:] = trial.genes
        return individual

    def evaluate(self, individual: Chromosome) -> tuple[float | None]:
        """An individual that is not valid is repaired first, as DEAP's loops never repair."""
        objective = self.objective(individual)
        return (self.objective(self.repair(individual)) if objective is None else objective,)


@njit(cache=True)
def draw_near(initial: Flags, consensus: Reals, seed: int) -> Flags:
    """Copy the initial solution and, half the time, redraw up to 59 random genes. A redrawn gene is
    1 with probability `consensus`: how often the Lagrangian knapsacks filled its order's lines."""
    rng, filled = rng_for(seed), initial.copy()
    for _ in range(below(rng, 60) if len(filled) and uniform(rng) < 0.5 else 0):
        tie = below(rng, len(filled))
        filled[tie] = uniform(rng) < consensus[tie]
    return filled


@njit(cache=True)
def flip_some(filled: Flags, most: int, seed: int) -> None:
    rng = rng_for(seed)
    for _ in range(below(rng, most + 1) if len(filled) else 0):
        tie = below(rng, len(filled))
        filled[tie] = filled[tie] == 0


@njit(cache=True)
def swap_clusters(first: Flags, second: Flags, arrays: Arrays, seed: int) -> None:
    """Partition crossover, in place.

    The orders on which the parents differ form clusters, connected by shared products. Each cluster
    is swapped with probability 0.5. So a child takes all the genes that touch a product from one
    parent, and valid parents have valid children.
    """
    rng, lines, ties = rng_for(seed), arrays.lines, arrays.ties
    seen, stack = np.zeros(len(first), np.bool_), np.empty(len(first), np.int64)
    for root in range(len(first)):
        if first[root] == second[root] or seen[root]:
            continue
        swap, size, stack[0], seen[root] = uniform(rng) < 0.5, 1, root, True
        while size:
            size -= 1
            tie = stack[size]
            if swap:
                first[tie], second[tie] = second[tie], first[tie]
            for k in range(ties.first[tie], ties.first[tie + 1]):
                product = lines.product[ties.line[k]]
                for other in lines.tie[lines.first[product] : lines.first[product + 1]]:
                    if other != UNTIED and first[other] != second[other] and not seen[other]:
                        stack[size], size, seen[other] = other, size + 1, True
