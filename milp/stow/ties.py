"""The rows for groups and conflicts, in any MILP with a binary for each box and truck."""

from collections.abc import Mapping, Sequence

import pulp

from instances.stow.rules import Stow
from milp.load.formulation import add_conflicts
from milp.modelling.formulation import Variable, weighted_sum


def add_ties(
    problem: pulp.LpProblem, stow: Stow, slot: int, boxes: Mapping[int, Sequence[Variable]]
) -> None:
    """One truck takes all of a group or none, and at most one side of a conflict. `boxes` has, by
    item, a binary for each box that the truck could take."""
    for at, members in enumerate(stow.groups.values()):
        own = [(boxes.get(item, ()), stow.items[item].quantity) for item in members]
        complete = all(len(on) == quantity for on, quantity in own)
        whole = problem.add_variable(f"group_{slot}_{at}", 0, int(complete), pulp.LpInteger)
        for rank, on in enumerate(on for each, _ in own for on in each):
            problem += weighted_sum([(on, 1), (whole, -1)]) == 0, f"together_{slot}_{at}_{rank}"
    units = [(on, item) for item, own in boxes.items() for on in own]
    sides = ((at, on, stow.sides([item])) for at, (on, item) in enumerate(units))
    add_conflicts(problem, stow.conflicts, slot, sides, [], "class")
