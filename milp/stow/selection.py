"""The Benders master problem: assign boxes to trucks, ignoring their positions."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import pulp

from instances.core.numbers import Exact
from instances.core.rules import Verdict
from instances.stow.arrays import arrays_of
from instances.stow.rules import Stow
from milp.modelling.formulation import Formulation, ValueOf, Variable, weighted_sum
from milp.stow.scales import small_scales
from milp.stow.ties import add_ties

Boxes = tuple[int, ...]
"""A set of boxes, as the item index of each box."""
Loads = Sequence[tuple[int, Boxes]]
"""For each truck that is used: its kind, and its boxes."""


@dataclass
class Selection:
    """The Benders master problem. It has the interface of an instance, so solvers can run on it."""

    stow: Stow
    kinds: Sequence[int]
    """The kind of each truck on offer."""
    cores: set[tuple[int, Boxes]] = field(default_factory=set)
    """The cuts so far: pairs of (kind of truck, boxes that do not fit in it together)."""

    @property
    def maximise(self) -> bool:
        return self.stow.maximise

    @property
    def step(self) -> Exact:
        return self.stow.step

    def check(self, loads: Loads) -> Verdict:
        if self.maximise:
            return Verdict(sum(self.stow.items[item].value for _, own in loads for item in own))
        return Verdict(sum(self.stow.trucks[kind].cost for kind, _ in loads))

    def formulate(self) -> Formulation:
        """Build the MILP. The binary on[s][i][n] is 1 if truck s has over n boxes of item i."""
        stow, arrays, kinds = self.stow, arrays_of(self.stow), self.kinds
        problem = pulp.LpProblem("selection", pulp.LpMaximize if stow.maximise else pulp.LpMinimize)

        def binary(name: str) -> Variable:
            return problem.add_variable(name, 0, 1, pulp.LpInteger)

        used = [binary(f"used_{s}") for s in range(len(kinds))]
        on = [
            [
                [binary(f"on_{s}_{i}_{n}") for n in range(limit * int(arrays.taken[kind, i]))]
                for i, limit in enumerate(arrays.limit)
            ]
            for s, kind in enumerate(kinds)
        ]
        boxes = [[(x, i) for i, own in enumerate(truck) for x in own] for truck in on]
        values = ((x, float(stow.items[i].value)) for truck in boxes for x, i in truck)
        costs = ((y, float(stow.trucks[kind].cost)) for y, kind in zip(used, kinds))
        problem.setObjective(weighted_sum(values if stow.maximise else costs))
        for i, limit in enumerate(arrays.limit):
            if own := [x for truck in on for x in truck[i]]:
                loaded = pulp.lpSum(own)
                problem += loaded == limit if i in stow.required else loaded <= limit
        for s, kind in enumerate(kinds):
            for own in on[s]:
                for before, x in zip([used[s], *own], own):
                    problem += x <= before
            for sizes, capacity in small_scales(stow, kind):
                terms = [(x, sizes[i]) for x, i in boxes[s]]
                problem += weighted_sum([*terms, (used[s], -capacity)]) <= 0
            add_ties(problem, stow, s, dict(enumerate(on[s])))
            for core in (Counter(core) for its_kind, core in self.cores if its_kind == kind):
                terms = [(on[s][i][n - 1], 1) for i, n in core.items()]
                problem += weighted_sum([*terms, (used[s], 1 - len(core))]) <= 0
            if s and kind == kinds[s - 1]:
                problem += used[s] <= used[s - 1]

        def decode(value_of: ValueOf) -> Loads:
            loads = (tuple(i for x, i in truck if value_of(x)) for truck in boxes)
            return [(kind, own) for kind, own in zip(kinds, loads) if own]

        return Formulation(problem, decode)


def trucks_on_offer(stow: Stow, cost: Exact | None) -> list[int]:
    """List each available truck's kind, omitting trucks that no plan within `cost` could use."""
    kinds = []
    for kind, (truck, count) in enumerate(zip(stow.trucks, arrays_of(stow).count)):
        if cost is not None and truck.cost and not stow.maximise:
            count = min(count, cost // truck.cost)
        kinds += [kind] * count
    return kinds
