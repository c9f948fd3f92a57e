"""A program's chromosome: a gene for each group, and one for each other integer variable.

A group's gene is the position of its chosen member. Continuous variables have no gene.
"""

import numpy as np

from ga.jit import njit
from ga.program.structure import NO_GROUP, Structure, structure_of
from ga.rng import below, next_seed, rng_for
from instances.core.arrays import Reals, Wholes
from instances.core.matrix import Flags, Indices
from instances.program.rules import Mip


class Genome:
    """Converts between genes and the values of all variables. The groups' genes come first."""

    def __init__(self, mip: Mip) -> None:
        self.structure = structure = structure_of(mip)
        self._mip, grouped = mip, np.flatnonzero(structure.group != NO_GROUP)
        self.members = grouped[np.argsort(structure.group[grouped], kind="stable")]
        self.rows, self.first, self.sizes = np.unique(
            structure.group[self.members], return_index=True, return_counts=True
        )
        """Group g is the row `rows[g]`, and has the `sizes[g]` members from `first[g]` on."""
        self.singles = np.flatnonzero(structure.integer & (structure.group == NO_GROUP))
        self.nearest_zero = np.clip(0.0, structure.lower, structure.upper)
        self.lowest = np.append(0 * self.sizes, structure.lower[self.singles]).astype(np.int64)
        self.highest = np.append(self.sizes - 1, structure.upper[self.singles]).astype(np.int64)

    def names(self) -> list[str]:
        groups = [self._mip.constraints[row] for row in self.rows.tolist()]
        return [*groups, *(self._mip.variables[column] for column in self.singles.tolist())]

    def genes(self, x: Reals) -> Wholes:
        """Round any values to genes. Each group takes its largest member."""
        values, count = x[self.members], len(self.rows)
        largest = np.maximum.reduceat(values, self.first) if count else values
        places = np.flatnonzero(values == np.repeat(largest, self.sizes))
        chosen = places[np.searchsorted(places, self.first)] - self.first
        genes = np.append(chosen, x[self.singles].round())
        return np.clip(genes, self.lowest, self.highest).astype(np.int64)

    def values(self, genes: Wholes) -> Reals:
        """The integer variables' values. Continuous ones are as near to 0 as their bounds allow."""
        x, count = self.nearest_zero.copy(), len(self.rows)
        genes = np.clip(genes, self.lowest, self.highest)
        x[self.members[self.first + genes[:count]]] = 1
        x[self.singles] = genes[count:]
        return x

    def columns(self, genes: Wholes) -> Wholes:
        """The column that each gene sets: a group's chosen member, or the gene's own variable."""
        chosen = np.clip(genes[: len(self.rows)], 0, self.sizes - 1)
        return np.append(self.members[self.first + chosen], self.singles)

    def region(self, among: Flags, size: int) -> Flags:
        """Choose `size` of the columns in `among` that lie close together in the matrix."""
        matrix = self._mip.matrix
        return _region(self.structure, matrix.starts, matrix.columns, among, size, next_seed())


@njit(cache=True)
def _region(
    mip: Structure, first: Indices, column: Indices, among: Flags, size: int, seed: int
) -> Flags:
    """Spread from a random column through shared rows. `first` and `column` list the rows."""
    rng, pool = rng_for(seed), np.flatnonzero(among).astype(np.int32)
    taken, seen = np.zeros(len(among), np.bool_), np.zeros(len(first), np.bool_)
    rows, waiting, count = np.empty(len(first), np.int64), 0, 0
    while count < min(size, len(pool)):
        if waiting:
            # Of two waiting rows take the shorter, as it ties its columns more closely.
            at, other = below(rng, waiting), below(rng, waiting)
            if first[rows[other] + 1] - first[rows[other]] < first[rows[at] + 1] - first[rows[at]]:
                at = other
            row, waiting = rows[at], waiting - 1
            rows[at], found = rows[waiting], column[first[row] : first[row + 1]]
        else:
            at = below(rng, len(pool))
            found = pool[at : at + 1]
        begin = below(rng, len(found))
        for step in range(len(found)):
            each = found[(begin + step) % len(found)]
            if count < size and among[each] and not taken[each]:
                taken[each], count = True, count + 1
                # The extra first turn is for the column's group.
                for entry in range(mip.start[each] - 1, mip.start[each + 1]):
                    row = mip.row[entry] if entry >= mip.start[each] else mip.group[each]
                    if row != NO_GROUP and not seen[row]:
                        seen[row], rows[waiting], waiting = True, row, waiting + 1
    return taken
