"""The local search and the dives, set up with what the LP relaxation says about a program."""

import dataclasses
import math

import numpy as np

from ga.clock import poll
from ga.program.genes import Genome
from ga.program.relaxation import Root, dive
from ga.program.search import Effort, search
from ga.program.structure import Structure, structure_of
from ga.rng import next_seed, next_share
from instances.core.arrays import Reals
from instances.core.matrix import Flags
from instances.program.rules import Mip

WORK_PER_COLUMN = 5000
LEAST_WORK, MOST_WORK = 20_000, 30_000_000
"""A child's local search visits WORK_PER_COLUMN nonzeros for each column that the relaxation uses,
within these limits."""
CORE_SIZES = 1.5, 6.0
"""A search's core has between these multiples of the columns that the relaxation uses."""
DIVE_WORK = 20_000_000
"""A dive's simplex iterations, times the matrix's rows and columns, stay within this."""


def sweeps(mip: Structure, count: int) -> Effort:
    """The effort to find valid values, given up after `count` visits to every nonzero."""
    return Effort(0, min(MOST_WORK, LEAST_WORK + count * (len(mip.row) + len(mip.cost))))


def typical_weights(mip: Structure) -> Reals:
    """For each row, what a unit of its activity costs, judging by the costs of its columns."""
    cost, rows = np.abs(mip.cost), len(mip.least)
    total = np.bincount(mip.row, np.repeat(cost, np.diff(mip.start)), rows)
    weight = total / np.maximum(np.bincount(mip.row, np.abs(mip.entry), rows), 1e-300)
    known = weight if weight.any() else cost if cost.any() else np.ones(1)
    return np.where(weight > 0, weight, known[known > 0].mean())


def first_valid(mip: Mip, start: Reals) -> Reals:
    """Descend from `start` to the first valid local optimum, with no help from an LP."""
    genome, every = Genome(mip), np.ones(len(start), np.bool_)
    x = np.where(mip.matrix.integer, genome.values(genome.genes(start)), start)
    weight, effort = 4 * typical_weights(genome.structure), sweeps(genome.structure, 100)
    search(genome.structure, x, every, ~every, weight, effort, 0)
    return mip.tidied(x)


class Guide:
    """Each call draws its own core and weights, so that no one setting has to suit all programs."""

    def __init__(self, mip: Mip, root: Root) -> None:
        self._matrix = matrix = mip.matrix
        structure, rows = structure_of(mip), len(matrix.row_lower)
        # Pricing the equations into the costs changes no valid plan's rank, and centres the search.
        equations = np.where(structure.least == structure.most, root.duals, 0)
        self._structure = structure._replace(cost=matrix.reduced_costs(equations))
        self._reduced = np.maximum(0, matrix.reduced_costs(root.duals))
        self._ranked = np.sort(self._reduced)
        self._used = 10 + int(np.count_nonzero(root.x > structure.lower + 0.01))
        self._prices = 1.4 * np.abs(root.duals) * structure.scale
        self._typical = typical_weights(structure)
        self.work = min(max(WORK_PER_COLUMN * self._used, LEAST_WORK), MOST_WORK)
        self._iterations = DIVE_WORK / (1 + rows + len(matrix.cost))
        self.can_dive = root.optimal and rows < self._iterations

    def core(self, x: Reals) -> Flags:
        """The columns that are in use, and some with the smallest reduced costs."""
        least, most = CORE_SIZES
        size = int(self._used * least * (most / least) ** next_share())
        limit = self._ranked[size] if size < len(x) else math.inf
        return (self._reduced <= limit) | (x > self._structure.lower)

    def search(
        self, x: Reals, effort: Effort, held: Flags | None = None, firm: bool = False
    ) -> None:
        """Search from `x`, in place. A `firm` search has all columns, and cares little for cost."""
        core = np.ones(len(x), np.bool_) if firm else self.core(x)
        weight = self._prices + self._typical * (90 if firm else 3) / 30 ** next_share()
        if not poll():
            held = np.zeros(len(x), np.bool_) if held is None else held
            search(self._structure, x, core, held, weight, effort, next_seed())

    def dive(self, x: Reals, free: Flags, staying: bool = False) -> Reals:
        """Dive with slightly random costs. If `staying`, they also pull the integers to `x`."""
        matrix, rng = self._matrix, np.random.default_rng(next_seed())
        cost = matrix.cost * np.exp(rng.normal(0, 10 ** rng.uniform(-3, -0.5), len(x)))
        if staying:
            pull = (np.abs(cost) + np.abs(cost).mean()) * matrix.integer
            cost += np.where(x > matrix.lower, -pull, pull)
        noisy = dataclasses.replace(matrix, cost=cost)
        dived = dive(noisy, x, free | ~matrix.integer, self._iterations)
        return x if dived is None else dived
