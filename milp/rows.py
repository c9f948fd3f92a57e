"""Rows whose whole numbers are too long for a solver, written out digit by digit.

A solver's tolerances hide a difference of 1 in a row of hundreds of millions. Its presolve then
draws false conclusions, and calls a poor plan optimal. Short rows with carries are exact.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pulp

from milp.formulation import Variable, weighted_sum

LONGEST = 10**7
BASE = 10**5

Carries = Callable[[Callable[[Variable], int]], Iterator[tuple[Variable, int]]]
"""The values of a row's carries, given a function for those of its own variables."""


def add_at_most(
    problem: Any,
    name: str,
    terms: Sequence[tuple[Variable, int]],
    limit: int,
    switch: Variable = None,
) -> Carries:
    """Add: the sum of the terms <= limit, or <= limit * switch for a binary `switch`.

    The variables are whole and bounded, and no number is negative.
    """
    digits: list[tuple[list[tuple[Variable, int]], int, Variable]] = []
    carried: list[tuple[Variable, int]] = []
    while True:
        last = max([limit, *(size for _, size in terms)]) <= (BASE if digits else LONGEST)
        row = [(variable, size if last else size % BASE) for variable, size in terms] + carried
        room, label = limit if last else limit % BASE, f"{name}_{len(digits)}" if digits else name
        carry = None
        if not last:
            most = sum(size * int(variable.upBound) for variable, size in row) // BASE + 1
            carry = problem.add_variable(f"carry_{label}", 0, most, pulp.LpInteger)
            digits.append((row, room, carry))
        left = (
            row + ([] if last else [(carry, -BASE)]) + ([] if switch is None else [(switch, -room)])
        )
        if any(size for _, size in left):
            problem += weighted_sum(left) <= (room if switch is None else 0), label
        if last:
            break
        terms, limit = [(variable, size // BASE) for variable, size in terms], limit // BASE
        carried = [(carry, 1)]

    def carries(value_of: Callable[[Variable], int]) -> Iterator[tuple[Variable, int]]:
        before = 0
        for row, room, carry in digits:
            own = row[: len(terms)]
            total = before + sum(size * value_of(variable) for variable, size in own)
            before = max(0, -((room - total) // BASE))
            yield carry, before

    return carries
