"""The GA's operators for a book with lots. The module `genes` describes the chromosome."""

import random
from collections.abc import Iterable

import numpy as np

from ga.allocate.lots.anneal import Heat, anneal
from ga.allocate.lots.filling import fill_in_turn, profit_rates
from ga.allocate.lots.flow import Flow, empty_flow
from ga.allocate.lots.genes import BY_WEIGHT, LAST, Genes, load_all, mutate_genes
from ga.allocate.lots.prices import Choices
from ga.clock import paced, poll, stopwatch
from ga.individual import Chromosome, Individual, Lower, genes_of
from ga.rng import next_seed
from instances.allocate.network import Network, draws_of, flow_of, network_of, warehouses_used
from instances.allocate.rules import OrderBook
from instances.core.arrays import Wholes

HOT, WARM, COLD = 0.3, 0.1, 0.008
SLACK = 0.2
"""The annealing temperatures, as fractions of the median line's weighted units."""
STAGES = 1000
SWEEPS = 4
"""About how many moves each line takes part in, in each stage of the first annealing."""
MOST_WORK = 100_000
"""The maximum number of lines visited per call of `anneal`. It keeps a call to milliseconds."""
REGION = 12
"""The maximum number of products in a *region*, the part of the book that local search anneals."""
REGIONS = 6
PASSES = 3000
"""The maximum number of greedy passes. A small book gets ten per ship-complete or late order."""
LONG_ORDER = 10
"""If orders average fewer lines than this, the greedy passes get proportionally less time, because
annealing works better on short orders."""
CUTOFFS = (-10, -0.3, -0.1, -0.02)
"""The first greedy passes fill only orders whose log(gain / cost) exceeds these cutoffs, one per
pass. This leaves more stock for the lines that can ship in part."""


class LotOperators:
    """The GA's operators for a book with lots. The annealing minimises the shortfall of `guide`."""

    fitness: type = Lower

    def __init__(self, book: OrderBook, guide: OrderBook, choices: Choices, mutations: int) -> None:
        self.book, self.net, self._mutations = book, network_of(guide), mutations
        self._choices = choices
        net, self._orders = self.net, len(book.orders)
        self.blank = np.concatenate([net.every_bit, 0 * net.every_bit, 0 * net.most])
        self._flow, self._gains = empty_flow(net), np.zeros(len(book.stock))
        self._loaded: Wholes | None = None
        """The valid genes that `_flow` and `_gains` were computed for, if any."""
        worth = net.weight * net.most
        self.worth = float(np.median(worth[worth > 0])) if worth.any() else 1.0
        self._start = Individual(
            np.concatenate([choices.mask, choices.full, 0 * net.most]), self.fitness
        )
        self._tied = net.can_be_full & (net.complete | (net.late > 0))
        if net.penalty:
            promised = net.order[(net.committed > 0) & net.complete[net.order]]
            self._start.genes[promised] = net.every_bit[promised]
            self._start.genes[self._orders + promised] = 1
        self._start_gain = self._gain(self._start)

    def _views(self, individual: Chromosome) -> tuple[Flow, Genes]:
        """Split the chromosome into the array views that the kernels take. Genes are first clipped
        to their ranges, as a user's operator may have set invalid values."""
        allowed, filled, rank = np.split(
            genes_of(individual, self.blank), [self._orders, 2 * self._orders]
        )
        allowed &= self.net.every_bit
        allowed += self.net.every_bit * (allowed == 0)
        filled[:] = (filled != 0) & self._tied
        np.clip(rank, BY_WEIGHT, LAST, out=rank)
        return self._flow._replace(allowed=allowed), Genes(filled, rank)

    def _load(self, individual: Chromosome, repair: bool) -> bool:
        """Decode the individual into `_flow` and `_gains`. Returns whether it is valid."""
        views, genes = self._views(individual), genes_of(individual, self.blank)
        if self._loaded is None or not np.array_equal(genes, self._loaded):
            valid = load_all(self.net, *views, self._gains, repair)
            self._loaded = genes.copy() if valid else None
        return self._loaded is not None

    def _heat(self, first: float, last: float) -> Heat:
        slack = np.inf if self.net.penalty else SLACK  # duals ignore broken commitments
        return Heat(self.worth * first, self.worth * last, self.worth * slack)

    def _gain(self, individual: Chromosome) -> float:
        net, (flow, genes) = self.net, self._views(individual)
        if not self._load(individual, repair=True):
            return -np.inf
        splits = int(np.bitwise_count(flow.allowed).sum()) - self._orders
        late = net.late_weight * net.late @ genes.filled
        return float(self._gains.sum() + late - net.split_cost * splits)

    def try_filling(self, orders: Wholes) -> float:
        """A greedy pass: fill each of these orders that still fits. The result becomes the initial
        solution if it is better. Returns its gain."""
        trial = Individual(self._start.genes, self.fitness)
        trial.genes[: self._orders] = self._choices.mask
        self._loaded = None
        fill_in_turn(self.net, *self._views(trial), orders[self._tied[orders]])
        if (gain := self._gain(trial)) > self._start_gain:
            self._start, self._start_gain = trial, gain
        return gain

    def fill(self, seconds: float, passes: int = PASSES) -> None:
        """Improve the initial solution by greedy passes that fill orders by descending gain / cost.
        After the first few, each pass perturbs the ranking of the best pass so far."""
        tied, rng = np.flatnonzero(self._tied), np.random.default_rng(0)
        if self.net.penalty or not len(tied) or poll():
            return
        rates = np.log(profit_rates(self.net, self._choices)[tied] + 1e-9)
        best, best_keys = -np.inf, rates
        seconds *= min(1.0, len(self.net.most) / self._orders / LONG_ORDER)
        for number, _ in enumerate(paced(min(passes, 10 * len(tied)), seconds)):
            if number < len(CUTOFFS):
                keys = rates - CUTOFFS[number]
            else:
                shaken = rng.random(len(tied)) < rng.choice((0.02, 0.2))
                keys = best_keys + shaken * rng.normal(0, rng.choice((0.1, 0.3)), len(tied))
            ranking = np.argsort(-keys, kind="stable")[: np.count_nonzero(keys > 0)]
            if (gain := self.try_filling(tied[ranking])) >= best:
                best, best_keys = gain, keys

    def cool(self, seconds: float) -> None:
        """Anneal the whole book once. Every new individual starts from the result."""
        if seconds <= 0 or not self._load(self._start, repair=True):
            return
        self._loaded = None
        lines, views = np.arange(len(self.net.most)), self._views(self._start)
        work = min(MOST_WORK, SWEEPS * int((np.diff(self.net.product_first) ** 2).sum()))
        clock, before, gain = stopwatch(), self._start.genes.copy(), 0.0
        promised = self.net.penalty * self.net.committed
        scales = [np.median(promised[promised > 0]) / self.worth, 1] if promised.any() else [1]
        for stage in range(STAGES):
            progress = max(stage / STAGES, clock() / max(seconds, 1e-9))
            if progress >= 1 or poll():
                break
            # If commitments are soft, cool twice: at the penalties' scale, then at the weights'.
            cycle, share = divmod(progress * len(scales), 1)
            now = scales[int(cycle)] * HOT * (COLD / HOT) ** share
            heat = self._heat(now, now)
            gain += anneal(self.net, *views, self._gains, self._choices, lines, work, heat, stage)
        if gain < 0:
            self._start.genes[:] = before

    def gene_names(self) -> list[str]:
        book, names = self.book, [order.name for order in self.book.orders]
        ranks = (f"{names[n.order]} {book.stock[n.product].product} turn" for n in book.lines)
        return [*(f"{n} warehouses" for n in names), *(f"{n} filled" for n in names), *ranks]

    def individual(self) -> Chromosome:
        one = Individual(self._start.genes, self.fitness)
        return self.mutate(one)[0] if next_seed() % 2 else one

    def mutate(self, individual: Chromosome) -> tuple[Chromosome]:
        mutate_genes(self.net, *self._views(individual), self._mutations, next_seed())
        return (individual,)

    def mate(self, first: Chromosome, second: Chromosome) -> tuple[Chromosome, Chromosome]:
        """Crossover: swap the genes of the lines of some related products, and of their orders."""
        lines = self._region(random.Random(next_seed()), 4 * REGION)
        orders = np.unique(self.net.order[lines])
        places = np.concatenate([orders, self._orders + orders, 2 * self._orders + lines])
        ours, theirs = genes_of(first, self.blank), genes_of(second, self.blank)
        ours[places], theirs[places] = theirs[places], ours[places]
        return first, second

    def _region(self, rng: random.Random, most: int) -> Wholes:
        """The order lines of up to `most` products, each sharing an order with an earlier one."""
        net = self.net
        if not len(net.most):
            return net.most
        products = [int(rng.choice(net.product))]
        for _ in range(2 * rng.randint(1, most)):
            order = net.order[rng.choice(_lines_of(net, [rng.choice(products)]))]
            product = int(net.product[rng.randrange(*net.order_first[order : order + 2])])
            if product not in products and len(products) < most:
                products.append(product)
        return _lines_of(net, products)

    def repair(self, individual: Chromosome) -> Chromosome:
        self._load(individual, repair=True)
        return individual

    def improve(self, individual: Chromosome) -> Chromosome:
        regions = min(REGIONS, 1 + len(self._gains) // REGION)
        return self.anneal_regions(individual, self.net, regions, effort=3)

    def anneal_regions(
        self, individual: Chromosome, net: Network, regions: int, effort: int
    ) -> Chromosome:
        """Anneal a few groups of related products in turn, undoing any run that loses gain."""
        if poll() or not self._load(individual, repair=True):
            return individual
        self._loaded = None
        rng, views = random.Random(next_seed()), self._views(individual)
        genes = genes_of(individual, self.blank)
        for _ in range(regions):
            lines, before = self._region(rng, REGION), (genes.copy(), self._gains.copy())
            rivals = np.diff(self.net.product_first)[self.net.product[lines]]
            heat = self._heat(WARM * rng.uniform(0.3, 2), COLD)
            work = min(MOST_WORK, effort * SWEEPS * int(rivals.sum()))
            if anneal(net, *views, self._gains, self._choices, lines, work, heat, next_seed()) < 0:
                genes[:], self._gains[:] = before
            if poll():
                break
        return individual

    def decode(self, individual: Chromosome) -> Wholes:
        self._load(individual, repair=False)
        return self._loaded_plan()

    def _loaded_plan(self) -> Wholes:
        return self.book.plan_of(draws_of(self.net, self._flow.units))

    def objective(self, individual: Chromosome) -> float | None:
        if not self._load(individual, repair=False):
            return None
        return float(self.book.check(self._loaded_plan()).objective)

    def evaluate(self, individual: Chromosome) -> tuple[float, ...]:
        """An individual that is not valid is repaired first, as DEAP's loops never repair."""
        objective = self.objective(self.repair(individual))
        return (np.inf if objective is None else objective,)

    def encode(self, plan: Wholes) -> Individual:
        net, shipped = self.net, self.book.shipped(plan)
        used = warehouses_used(net, flow_of(net, self.book.draws(plan)))
        allowed = np.where(used, used, 1) if net.split_cost else net.every_bit
        filled = self.book.full(shipped) & self._tied
        return Individual(np.concatenate([allowed, filled, LAST * (shipped == 0)]), self.fitness)


def _lines_of(net: Network, products: Iterable[int]) -> Wholes:
    first = net.product_first
    return np.concatenate([net.product_lines[first[p] : first[p + 1]] for p in products])
