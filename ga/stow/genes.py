"""The chromosome's layout: the random keys, followed by one row for each placed block."""

from collections.abc import Sequence

import numpy as np

from ga.individual import Chromosome, Fitness, Individual, Lower, genes_of
from ga.stow.decoder import Decoder
from ga.stow.filler import Load
from instances.core.arrays import Wholes
from instances.stow.arrays import arrays_of
from instances.stow.records import Plan, by_truck

ROW = ("truck", "kind", "block", "x", "y", "z", "new")
"""The genes that describe one placed block. `new` is 1 if the decoder placed the block, and 0 if
the block came from a parent. An unused row is all -1."""
TRUCK, KIND, BLOCK, NEW = map(ROW.index, ("truck", "kind", "block", "new"))


class Genes:
    def __init__(self, decoder: Decoder) -> None:
        self._decoder, self._stow = decoder, decoder.stow
        self._rows_at = len(decoder.keys.neutral)
        rows = np.full(arrays_of(self._stow).units * len(ROW), -1)
        self.blank: Wholes = np.append(decoder.keys.neutral, rows)

    def new(self) -> Individual:
        return Individual(self.blank, Fitness if self._stow.maximise else Lower)

    def names(self) -> list[str]:
        rows = range(1, (len(self.blank) - self._rows_at) // len(ROW) + 1)
        return [*self._decoder.keys.names(), *(f"{name} {row}" for row in rows for name in ROW)]

    def keys(self, individual: Chromosome) -> Wholes:
        return genes_of(individual, self.blank)[: self._rows_at]

    def _rows(self, individual: Chromosome) -> Wholes:
        return genes_of(individual, self.blank)[self._rows_at :].reshape(-1, len(ROW))

    def loads(self, individual: Chromosome) -> list[Load]:
        """The truckloads that the genes describe. They may be infeasible."""
        rows = self._rows(individual)
        rows = rows[rows[:, BLOCK] >= 0]
        begins = np.flatnonzero(np.diff(rows[:, TRUCK], prepend=rows[:1, TRUCK] - 1))
        ends, moves = [*begins[1:].tolist(), len(rows)], rows[:, BLOCK:NEW].copy()
        kinds, kept = rows[begins, KIND].tolist(), np.add.reduceat(rows[:, NEW] == 0, begins)
        spans = zip(kinds, begins.tolist(), ends, kept.tolist())
        return [Load(kind, moves[begin:end], count) for kind, begin, end, count in spans]

    def write(self, individual: Chromosome, loads: Sequence[Load]) -> None:
        rows = self._rows(individual)
        rows[:] = -1
        if loads:
            counts = [len(load.moves) for load in loads]
            each = [(at, load.kind, load.kept) for at, load in enumerate(loads)]
            trucks = np.repeat(each, counts, axis=0)
            place = np.arange(len(trucks)) - np.repeat(np.cumsum(counts) - counts, counts)
            moves = np.concatenate([load.moves for load in loads])
            filled = np.column_stack([trucks[:, :2], moves, place >= trucks[:, 2]])[: len(rows)]
            rows[: len(filled)] = filled

    def decode(self, individual: Chromosome) -> Plan:
        kinds, blocks = len(self._decoder.trucks), len(self._decoder.shapes)
        loads = [load for load in self.loads(individual) if 0 <= load.kind < kinds]
        return self._decoder.plan([Load(k, moves[moves[:, 0] < blocks]) for k, moves, _ in loads])

    def encode(self, plan: Plan) -> Individual:
        """Encode a plan. Each box becomes a one-box block, with its corner rounded down."""
        decoder, individual = self._decoder, self.new()
        loads = [
            Load(decoder.pinned.get(truck, truck[0]), decoder.moves_of(boxes))
            for truck, boxes in by_truck(plan).items()
        ]
        self.write(individual, decoder.feasible(loads)[0])
        return individual
