"""The memetic GA for any program. It works on the matrix, and solves LPs but no integer program."""

import math

import numpy as np
from deap import base

from ga.individual import Chromosome, Fitness, Individual, Lower, genes_of
from ga.memetic import PENALTY, memetic_parameters, memetic_toolbox_of
from ga.program.genes import Genome
from ga.program.guide import Guide, first_valid, sweeps
from ga.program.relaxation import Root, dive, root_of
from ga.program.search import Effort
from ga.program.structure import NO_GROUP
from ga.rng import next_seed, next_share
from instances.core.arrays import Reals, Wholes
from instances.core.fields import parse_options
from instances.program.rules import Mip

PARAMETERS = memetic_parameters(mutations=2, cycle=12)
REMEMBERED = 5
"""So many chromosomes' plans are kept, as each operator asks for the one that the last left."""


def memetic_toolbox(mip: Mip, seconds: float = math.inf, /, **parameters: object) -> base.Toolbox:
    """Build the memetic GA's toolbox, spending at most `seconds` on the LP relaxation."""
    chosen = parse_options(PARAMETERS, parameters)
    operators = _Operators(mip, root_of(mip, 0.6 * seconds), chosen["mutations"])
    toolbox = memetic_toolbox_of(operators, mip, chosen, PARAMETERS, population=16)
    genome = operators.genome
    toolbox.gene_range = int(genome.lowest.min(initial=0)), int(genome.highest.max(initial=0))
    return toolbox


def greedy(mip: Mip) -> Reals:
    """Start from each group's cheapest member and other values near 0, and descend to the first
    valid local optimum. The plan may not be valid."""
    genome = Genome(mip)
    cheapness = np.where(genome.structure.group != NO_GROUP, -mip.matrix.cost, 0)
    return first_valid(mip, genome.values(genome.genes(cheapness)))


class _Operators:
    def __init__(self, mip: Mip, root: Root, mutations: int) -> None:
        self._mip, self._relaxed, self._mutations = mip, root.x, mutations
        self.genome, self._guide = Genome(mip), Guide(mip, root)
        self._structure = self.genome.structure
        self.blank = self.genome.genes(self.genome.nearest_zero)
        self._continuous = ~mip.matrix.integer
        share = np.count_nonzero(self._continuous) / max(1, len(root.x))
        self._dive_rate = min(0.5, 2 * share) if self._guide.can_dive else 0.0
        """How often a mutation is a dive. Local search handles continuous variables less well."""
        self._known: dict[bytes, tuple[Reals, float | None]] = {}

    def gene_names(self) -> list[str]:
        return self.genome.names()

    def encode(self, plan: Reals) -> Individual:
        return Individual(self.genome.genes(plan), Fitness if self._mip.maximise else Lower)

    def decode(self, individual: Chromosome) -> Reals:
        return self._solved(individual)[0].copy()

    def objective(self, individual: Chromosome) -> float | None:
        return self._solved(individual)[1]

    def _genes(self, individual: Chromosome) -> Wholes:
        return genes_of(individual, self.blank)

    def _solved(self, individual: Chromosome) -> tuple[Reals, float | None]:
        """The individual's plan, with continuous variables from an LP, and its objective."""
        genes, mip = self._genes(individual), self._mip
        if (key := genes.tobytes()) not in self._known:
            x = self.genome.values(genes)
            if self._continuous.any():
                completed = dive(mip.matrix, x, self._continuous, 0)
                x = x if completed is None else mip.tidied(completed)
            verdict = mip.check(x) if self._excess(x) < 0.01 else None
            if len(self._known) >= REMEMBERED:
                del self._known[next(iter(self._known))]
            self._known[key] = x, float(verdict.objective) if verdict and verdict.valid else None
        return self._known[key]

    def _excess(self, x: Reals) -> float:
        matrix = self._mip.matrix
        activity = matrix.activity(x)
        excess = np.abs(activity - np.clip(activity, matrix.row_lower, matrix.row_upper))
        return float((excess / self._structure.scale).sum())

    def _store(self, x: Reals, individual: Chromosome) -> Reals:
        """Round the values into the individual's genes. Returns the values as rounded."""
        genes = self._genes(individual)
        genes[:] = self.genome.genes(x)
        return np.where(self._continuous, x, self.genome.values(genes))

    def individual(self) -> Individual:
        """Randomised rounding of the relaxation, or of a dive from it."""
        x, guide = self._relaxed, self._guide
        if guide.can_dive and next_share() < max(0.1, 2 * self._dive_rate):
            x = guide.dive(x, guide.core(x))
        draws = np.random.default_rng(next_seed()).uniform(1e-6, 1 - 1e-6, len(x))
        # Dividing by exponential draws makes a member the largest with a chance equal to its value.
        grouped = self._structure.group != NO_GROUP
        return self.encode(np.where(grouped, x / -np.log(draws), np.floor(x + draws)))

    def mate(self, first: Chromosome, second: Chromosome) -> tuple[Chromosome, Chromosome]:
        """Swap the parents' genes in a region that holds about half of their differences."""
        one, other, genome = self._genes(first), self._genes(second), self.genome
        differs = (genome.values(one) != genome.values(other)) | self._continuous
        swap = genome.region(differs, int(differs.sum()) // 2)[genome.columns(one)]
        one[swap], other[swap] = other[swap], one[swap]
        return first, second

    def mutate(self, individual: Chromosome) -> tuple[Chromosome]:
        """Change a few genes. Then hold those and let the others adapt, or dive in a region."""
        guide, x = self._guide, self.decode(individual)
        changed = self._change_a_few(x)
        x, held = self._store(x, individual), np.zeros(len(x), np.bool_)
        held[changed] = True
        if changed and next_share() < self._dive_rate:
            size = 20 + int((0.02 + 0.28 * next_share()) * len(x))
            x = guide.dive(x, self.genome.region(np.ones(len(x), np.bool_), size))
        elif changed:
            guide.search(x, Effort(0, guide.work // 4), held)
        self._store(x, individual)
        return (individual,)

    def _change_a_few(self, x: Reals) -> list[int]:
        """Change columns of the core in place, and return them. Choosing another member, raising a
        variable and lowering one are equally likely, as there may be far fewer of one kind."""
        mip, rng = self._structure, np.random.default_rng(next_seed())
        core, grouped = self._guide.core(x) & mip.integer, mip.group != NO_GROUP
        kinds = [
            (np.flatnonzero(core & allowed), step)
            for allowed, step in (
                (grouped & (x == 0), 2),  # more than the old member's 1, so rounding takes it
                (~grouped & (x < mip.upper), 1),
                (~grouped & (x > mip.lower), -1),
            )
            if (core & allowed).any()
        ]
        changed = []
        for kind in rng.integers(len(kinds), size=self._mutations) if kinds else ():
            columns, step = kinds[kind]
            changed.append(column := int(rng.choice(columns)))
            x[column] += step
        return changed

    def repair(self, individual: Chromosome) -> Chromosome:
        """Search in a core for valid values. If that fails, dive, and then search for longer."""
        guide, genes = self._guide, self._genes(individual)
        genes[:] = np.clip(genes, self.genome.lowest, self.genome.highest)
        x = self.decode(individual)
        if self.objective(individual) is None:
            guide.search(x, Effort(0, guide.work))
            self._store(x, individual)
        if self._dive_rate and self.objective(individual) is None:
            x = self._store(guide.dive(x, guide.core(x), staying=True), individual)
        if self.objective(individual) is None:
            work = max(sweeps(self._structure, 300).most, 2 * guide.work)
            guide.search(x, Effort(0, work), firm=next_share() < 0.5)
            self._store(x, individual)
        return individual

    def improve(self, individual: Chromosome) -> Chromosome:
        if (before := self.objective(individual)) is not None:
            x, genes = self.decode(individual), self._genes(individual).copy()
            self._guide.search(x, Effort(self._guide.work, self._guide.work))
            self._store(x, individual)
            after = self.objective(individual)
            if after is None or self._mip.sign * (after - before) > 0:  # the floats misled it
                self._genes(individual)[:] = genes
        return individual

    def evaluate(self, individual: Chromosome) -> tuple[float]:
        """The objective, or a penalty that grows with the violation if repair fails. An invalid
        individual is repaired first, as DEAP's own loops never call `repair`."""
        if self.objective(individual) is None:
            self.repair(individual)
        x, objective = self._solved(individual)
        if objective is None:
            return (self._mip.sign * PENALTY * (1 + self._excess(x)),)
        return (objective,)
