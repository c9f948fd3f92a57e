"""Makes a `Mip` from any source's arrays, and refuses what the model cannot take."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from instances.core.arrays import Reals
from instances.core.errors import Fault, InputError
from instances.core.fields import NOTHING, as_text
from instances.core.matrix import INFINITE, Matrix
from instances.formats.files import require_within
from instances.program.rules import LARGEST, Mip, denoised

MOST_VARIABLES = MOST_CONSTRAINTS = 500_000
MOST_NONZEROS = 3_000_000
SMALLEST = 1e-15


def require_size(source: str, variables: int, constraints: int, nonzeros: int) -> None:
    require_within(source, variables, MOST_VARIABLES, "variables")
    require_within(source, constraints, MOST_CONSTRAINTS, "constraints")
    require_within(source, nonzeros, MOST_NONZEROS, "nonzero coefficients")


def accepted(given: Mip, source: str) -> Mip:
    """The program with its names and numbers cleaned, or an InputError that names `source`.

    A bound of 10^20 or more is infinite, as solvers have it. An integer variable's bounds are
    rounded inwards.
    """
    matrix = given.matrix
    require_size(source, len(given.variables), len(given.constraints), len(matrix.columns))
    variables = _names(given.variables, "variable", source)
    constraints = _names(given.constraints, "constraint", source)

    def cleaned(numbers: Reals, what: Callable[[int], str], open_end: float = 0.0) -> Reals:
        infinite = numbers * open_end >= INFINITE if open_end else np.zeros(len(numbers), bool)
        size = np.abs(numbers)
        usable = infinite | (size == 0) | ((size >= SMALLEST) & (size < LARGEST))
        if not usable.all():
            at = int(usable.argmin())
            cause = f"{what(at)} is {numbers[at]:g}; a number must be 0, or from 1e-15 to 1e15"
            raise InputError(Fault(f"{cause} in size", source))
        return np.where(infinite, np.copysign(np.inf, open_end), denoised(numbers))

    def coefficient(at: int) -> str:
        row, column = constraints[matrix.entry_rows[at]], variables[matrix.columns[at]]
        return f"the coefficient of '{column}' in '{row}'"

    lower = cleaned(matrix.lower, lambda at: f"the lower bound of '{variables[at]}'", -1)
    upper = cleaned(matrix.upper, lambda at: f"the upper bound of '{variables[at]}'", 1)
    least = cleaned(matrix.row_lower, lambda at: f"the minimum of '{constraints[at]}'", -1)
    most = cleaned(matrix.row_upper, lambda at: f"the maximum of '{constraints[at]}'", 1)
    clean = Matrix.of(
        cleaned(matrix.cost, lambda at: f"the objective's coefficient of '{variables[at]}'"),
        np.where(matrix.integer, [np.ceil(lower), np.floor(upper)], [lower, upper]),
        matrix.integer,
        np.array([least, most]),
        (
            matrix.entry_rows,
            matrix.columns.astype(np.int64),
            cleaned(matrix.coefficients, coefficient),
        ),
    )
    (constant,) = cleaned(np.array([given.constant]), lambda _: "the objective's constant").tolist()
    return dataclasses.replace(
        given, variables=variables, constraints=constraints, matrix=clean, constant=constant
    )


def _names(given: Sequence[str], kind: str, source: str) -> tuple[str, ...]:
    """The names as a plan's file will give them back. They must then still differ."""
    names = tuple(map(as_text, given))
    if len(distinct := set(names)) < len(names):
        twice = Counter(names).most_common(1)[0][0]
        raise InputError(Fault(f"has two {kind}s named '{twice}'", source))
    if blank := distinct & NOTHING:
        cause = f"has a {kind} named '{min(blank)}', which a table would read as an empty cell"
        raise InputError(Fault(cause, source))
    return names
