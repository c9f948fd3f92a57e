"""Individuals and their fitness. Unlike `deap.creator`'s classes, they need no global state."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self, TypeVar

import numpy as np
from deap import base
from numpy.typing import NDArray

from instances.core.arrays import Reals

if TYPE_CHECKING:
    _Array = array[int]
else:
    _Array = array

Gene = TypeVar("Gene", bound=np.generic)

_TYPECODES = {1: "b", 4: "i", 8: "q"}
_DTYPES = {code: np.dtype(f"i{size}") for size, code in _TYPECODES.items()}


class Fitness(base.Fitness):  # type: ignore[misc]
    """A single-objective fitness to maximise."""

    weights: ClassVar[tuple[float, ...]] = (1.0,)

    def __init__(self, values: tuple[float, ...] = ()) -> None:
        # Skip DEAP's __init__: its checks of the weights take longer than copying an individual.
        if values:
            self.values = values


class Lower(Fitness):
    """A single-objective fitness to minimise."""

    weights: ClassVar[tuple[float, ...]] = (-1.0,)


class Chromosome(Protocol):
    """The argument of a GA operator: an `Individual`, or a user's list of genes with a fitness."""

    fitness: base.Fitness
    objective: float | None
    """The instance's objective, or None if the plan is not valid. The engine sets it."""

    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[float]: ...
    def __getitem__(self, where: int, /) -> float: ...
    def __setitem__(self, where: slice, genes: Iterable[int], /) -> None: ...


class Individual(_Array):
    """Whole-number genes and a DEAP fitness.

    It behaves as a list does, so DEAP's stock operators work: a slice is a copy, and `==` gives a
    single bool. `genes` is a NumPy view of the same memory.
    """

    fitness: base.Fitness
    objective: float | None

    def __new__(cls, genes: Iterable[int], fitness: type = Fitness) -> Self:
        if isinstance(genes, np.ndarray) and genes.dtype in _DTYPES.values():
            self = super().__new__(cls, _TYPECODES[genes.itemsize], genes.tobytes())
        else:
            self = super().__new__(cls, genes.typecode if isinstance(genes, array) else "q", genes)
        self.fitness = fitness()
        self.objective = None
        return self

    @property
    def genes(self) -> NDArray[np.signedinteger]:
        return np.frombuffer(self, _DTYPES[self.typecode])

    def __setitem__(self, where: Any, what: Any) -> None:
        super().__setitem__(where, array(self.typecode, what) if isinstance(where, slice) else what)

    def __copy__(self) -> Self:
        clone = array.__new__(type(self), self.typecode, self)
        clone.fitness = type(self.fitness)()
        clone.fitness.wvalues = self.fitness.wvalues
        clone.objective = self.objective
        return clone

    def __deepcopy__(self, memo: object) -> Self:
        return self.__copy__()

    def __reduce_ex__(self, protocol: object) -> tuple[object, ...]:
        return type(self), (self.genes.copy(), type(self.fitness)), vars(self)


def genes_of(individual: Chromosome, like: NDArray[Gene]) -> NDArray[Gene]:
    """Return a NumPy view of the genes, with the dtype of `like`. Raises unless its length equals
    that of `like`, because kernels do no bounds checking."""
    if not isinstance(individual, (array, np.ndarray, bytearray)):
        raise TypeError("an operator must give back an Individual, changed in place")
    genes: NDArray[Gene] = np.frombuffer(individual, like.dtype)
    if len(genes) != len(like):
        raise ValueError(f"an individual needs {len(like)} genes of type {like.dtype}")
    return genes


class Batch(Sequence[Individual]):
    """A population stored as arrays, for kernels that breed a whole generation. `Individual`
    objects are created only on access, since creating one is slower than breeding it."""

    def __init__(
        self, genes: NDArray[np.integer], scores: Reals, objectives: Reals, fitness: type[Fitness]
    ) -> None:
        self.genes, self.scores, self.fitness = genes, scores, fitness
        self.objectives = objectives
        """Each individual's objective, or NaN if its plan is not valid."""

    @classmethod
    def of(cls, population: Sequence[Chromosome]) -> "Batch":
        if isinstance(population, Batch):
            return population
        return cls(
            np.array([np.asarray(one) for one in population]),
            np.array([one.fitness.values[0] for one in population], dtype=np.float64),
            np.array([one.objective for one in population], dtype=np.float64),
            type(population[0].fitness),
        )

    def __len__(self) -> int:
        return len(self.scores)

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice):
            return [self[each] for each in range(len(self))[at]]
        one = Individual(self.genes[at], self.fitness)
        one.fitness.values = (float(self.scores[at]),)
        one.objective = None if np.isnan(self.objectives[at]) else float(self.objectives[at])
        return one
