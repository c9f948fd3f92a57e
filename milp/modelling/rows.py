"""Constraints whose integers are too large for a solver, split into one row per digit.

A solver's tolerances hide a difference of 1 in a row of hundreds of millions. Its presolve then
draws false conclusions, and calls a poor plan optimal. Rows of base-`BASE` digits, linked by
integer carry variables as in long addition, are exact.
"""

from collections.abc import Callable, Iterator, Sequence

import pulp

from milp.modelling.formulation import Variable, weighted_sum

LARGEST_UNSPLIT = 10**7
"""A row is split into digits only if one of its numbers exceeds this."""
BASE = 10**5

Carries = Callable[[Callable[[Variable], int]], Iterator[tuple[Variable, int]]]
"""Computes a row's (carry variable, value) pairs from its variables' values, for a warm start."""


def add_at_most(
    problem: pulp.LpProblem,
    name: str,
    terms: Sequence[tuple[Variable, int]],
    limit: int,
    switch: Variable = None,
) -> Carries:
    """Add: the sum of the terms <= limit, or <= limit * switch for a binary `switch`.

    The variables must be integer and bounded, and no number may be negative.
    """
    # The row of each digit but the highest, lowest first, as (terms, right-hand side, carry).
    digits: list[tuple[list[tuple[Variable, int]], int, Variable]] = []
    carried: list[tuple[Variable, int]] = []
    while True:
        last = max([limit, *(size for _, size in terms)]) <= (BASE if digits else LARGEST_UNSPLIT)
        row = [(variable, size if last else size % BASE) for variable, size in terms] + carried
        rhs, label = limit if last else limit % BASE, f"{name}_{len(digits)}" if digits else name
        carry = None
        if not last:
            max_carry = sum(size * int(variable.upBound) for variable, size in row) // BASE + 1
            carry = problem.add_variable(f"carry_{label}", 0, max_carry, pulp.LpInteger)
            digits.append((row, rhs, carry))
        lhs = (
            row + ([] if last else [(carry, -BASE)]) + ([] if switch is None else [(switch, -rhs)])
        )
        if any(size for _, size in lhs):
            problem += weighted_sum(lhs) <= (rhs if switch is None else 0), label
        if last:
            break
        terms, limit = [(variable, size // BASE) for variable, size in terms], limit // BASE
        carried = [(carry, 1)]

    def carries(value_of: Callable[[Variable], int]) -> Iterator[tuple[Variable, int]]:
        carry_value = 0
        for row, rhs, carry in digits:
            own = row[: len(terms)]
            total = carry_value + sum(size * value_of(variable) for variable, size in own)
            carry_value = max(0, -((rhs - total) // BASE))
            yield carry, carry_value

    return carries
