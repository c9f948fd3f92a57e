"""The stages of the fallback plan's lexicographic objective, as MILPs. They are needed when the
stores' delivery limits couple the products, so that `sharing` cannot solve each product alone."""

from collections.abc import Iterator

import numpy as np

from instances.replenish.records import Shipments
from instances.replenish.sharing import Aim
from milp.modelling.formulation import Formulation, Variable, weighted_sum, whole_variables
from milp.replenish.formulation import formulation_of


def formulate_aim(aim: Aim) -> Formulation:
    """Build the MILP for one stage of the fallback plan. Extra variables count each shipment up to
    its need (`served`) and up to its fair share (`fair`). The objective is the cost, or the total
    shortfall: from the fair shares if the aim has them, and otherwise from the needs."""
    base, variables = formulation_of(aim.limits)
    problem, zeros = base.problem, np.zeros_like(aim.need)
    targets = {"served": aim.need} | ({"fair": aim.fair.low} if aim.fair else {})
    parts = {name: whole_variables(problem, name, zeros, most) for name, most in targets.items()}
    for name, part in parts.items():
        for at, (counted, x) in enumerate(zip(part, variables.x)):
            problem += weighted_sum([(counted, 1), (x, -1)]) <= 0, f"{name}_within_{at}"
    problem += weighted_sum((part, 1) for part in parts["served"]) >= aim.served, "served"
    if aim.what != "cost":
        name = "fair" if aim.fair else "served"
        missed = weighted_sum((part, -1) for part in parts[name]) + int(targets[name].sum())
        problem.setObjective(missed)

    def encode(plan: Shipments) -> Iterator[tuple[Variable, float]]:
        assert base.encode
        yield from base.encode(plan)
        for name, part in parts.items():
            yield from zip(part, np.minimum(plan.units, targets[name]).tolist())

    return Formulation(problem, base.decode, encode)
