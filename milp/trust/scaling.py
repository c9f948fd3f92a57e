"""Scales an exact program into a matrix within a solver's `Limits`, relaxing what does not fit.

Each variable is shifted so that its lower bound is 0. A variable with too large a range becomes
continuous, in a larger unit. A row with too large numbers is scaled down, rounded so that it only
gets weaker, and given half a unit of extra slack. Every feasible solution then satisfies that row
with room to spare, so no solver tolerance can cut it off.
"""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from instances.core.arrays import Reals
from instances.core.matrix import Matrix
from instances.core.numbers import Exact, common_step
from milp.trust.limits import MARGIN, Limits, Scaled
from milp.trust.presolve import ExactOrInf, ExactProgram, Row, Terms

HEADROOM = 10
"""Relaxed rows, variables and costs are scaled to at most the solver's limits divided by this."""
COST_TOLERANCE = Fraction(1, 10**6)
"""The error that a solver's tolerance allows in one objective coefficient."""


def scaled(program: ExactProgram, step: Exact | None, limits: Limits, relax: bool = True) -> Scaled:
    """Convert the program to a solver's matrix. If `relax` is false, rows and variables beyond the
    limits are not relaxed, so the matrix can be used to find plans but not to prove bounds."""
    columns = _Columns(program, limits if relax else None)
    rows, exact_rows = dict[tuple[tuple[int, Exact], ...], list[ExactOrInf]](), columns.unit == 1
    for row in map(columns.transform, program.rows):
        fitted = _fit_exactly(row, columns, limits) if relax else _within_floats(row)
        # A scaled variable takes values that floats cannot hold, so its rows need slack too.
        if fitted is None or any(columns.scale[k] > 1 for k in row.terms):
            fitted, exact_rows = _relax_row(row, columns, limits), False
        if fitted is not None:
            _add_row(rows, fitted)
    objective = columns.transform(Row(program.costs, -program.constant))
    costs = objective.terms
    unit, whole, exact_costs, margin = _unit_of_cost(costs, columns, step, limits)
    matrix = Matrix(
        _floats(costs.get(k, 0) / Fraction(unit) for k in range(len(columns.kept))),
        _floats(columns.lower),
        _floats(columns.upper),
        np.array(columns.integer, dtype=bool),
        np.array(
            [program.flows[j] and whole for j, whole in zip(columns.kept, columns.integer)],
            dtype=bool,
        ),
        np.cumsum([0, *map(len, rows)], dtype=np.int32),
        np.array([k for terms in rows for k, _ in terms], np.int32),
        _floats(a for terms in rows for _, a in terms),
        _floats(low for low, _ in rows.values()),
        _floats(high for _, high in rows.values()),
    )
    return Scaled(
        matrix,
        unit,
        -objective.rhs,
        integral_objective=whole,
        margin=margin,
        exact_rows=exact_rows,
        exact_costs=exact_costs,
        to_program=columns.to_program,
        from_program=lambda solution: np.clip(
            columns.from_program(solution), matrix.lower, matrix.upper
        ),
    )


class _Columns:
    """The substitution x = origin + scale * y, from the program's variables x to the solver's y.

    Fixed variables are dropped. The solver's column k is the program's variable `kept[k]`, and
    the other public lists are indexed by k.
    """

    def __init__(self, program: ExactProgram, limits: Limits | None) -> None:
        self._origin = [0 if low == -math.inf else low for low in program.lower]
        self.kept = [j for j in range(len(program.lower)) if program.span(j)]
        self._position = {j: k for k, j in enumerate(self.kept)}
        bounds = [
            (program.lower[j] - self._origin[j], program.upper[j] - self._origin[j])
            for j in self.kept
        ]
        magnitude = [
            max((abs(end) for end in pair if abs(end) != math.inf), default=0) for pair in bounds
        ]
        widest, self.unit = max(magnitude, default=0), 1
        if limits and widest > limits.amount:
            self.unit = _power_of_ten(widest * HEADROOM / limits.amount)
        # Flow variables appear in the same rows, so they all get the same scale.
        self.scale = [
            self.unit if program.flows[j] or size > max(self.unit, 10**4) else 1
            for j, size in zip(self.kept, magnitude)
        ]
        self.lower, self.upper = (
            [pair[end] / Fraction(s) for pair, s in zip(bounds, self.scale)] for end in (0, 1)
        )
        self.magnitude = [
            Fraction(size, s) if s > 1 else size for size, s in zip(magnitude, self.scale)
        ]
        """The largest absolute value among each column's finite bounds, after scaling."""
        self.continuous = [not program.integer[j] for j in self.kept]
        """Whether the variable is continuous in the program, and not merely through scaling."""
        self.integer = [program.integer[j] and s == 1 for j, s in zip(self.kept, self.scale)]
        self._origins, self._scales = _floats(self._origin), _floats(self.scale)
        self._program_bounds = _floats(program.lower), _floats(program.upper)

    def transform(self, row: Row) -> Row:
        """A row of the program, rewritten in the matrix's variables."""
        rhs = row.rhs - sum(a * self._origin[j] for j, a in row.terms.items())
        placed = ((self._position[j], a) for j, a in row.terms.items() if j in self._position)
        return Row({k: a * self.scale[k] for k, a in placed}, rhs)

    def to_program(self, solution: Reals) -> Reals:
        values = self._origins.copy()
        values[self.kept] += solution * self._scales
        return np.clip(values, *self._program_bounds)

    def from_program(self, values: Reals) -> Reals:
        return (values - self._origins)[self.kept] / self._scales


def _fit_exactly(row: Row, columns: _Columns, limits: Limits) -> Row | None:
    """An equivalent row within the solver's limits, or None if there is none."""
    if not row.terms:
        return row
    # A row with a continuous variable may keep fractional coefficients. Its left-hand side varies
    # continuously, so there is no whole unit for a solver's tolerance to hide.
    if any(columns.continuous[k] for k in row.terms):
        well_scaled = min(map(abs, row.terms.values())) >= limits.smallest
        if well_scaled and _ratio_to_limits(row, columns, limits) <= 1:
            return row
    if all(columns.integer[k] for k in row.terms):
        divisor = common_step(row.terms.values())
    else:
        divisor = common_step([*row.terms.values(), row.rhs])
    if divisor != 1 or not isinstance(row.rhs, int):
        row = Row({k: a // divisor for k, a in row.terms.items()}, row.rhs // divisor)
    return row if _ratio_to_limits(row, columns, limits) <= 1 else None


def _ratio_to_limits(row: Row, columns: _Columns, limits: Limits) -> ExactOrInf:
    """The largest ratio of one of the row's numbers to its limit. At most 1 means that it fits."""
    amount: ExactOrInf = max(
        [abs(Fraction(row.rhs)), *(abs(a) * columns.magnitude[k] for k, a in row.terms.items())]
    )
    coefficient = max(map(abs, row.terms.values()))
    return max(amount / limits.amount, coefficient / limits.coefficient)


def _relax_row(row: Row, columns: _Columns, limits: Limits) -> Row | None:
    """Weaken the row to fit the limits, so that every solution of `row` has slack in it.

    Returns None if the weakened row would constrain nothing.
    """
    divisor = _power_of_ten(_ratio_to_limits(row, columns, limits) * HEADROOM)
    terms, rhs = Terms(), Fraction(row.rhs) / divisor
    for k, a in row.terms.items():
        exact = Fraction(a) / divisor
        if abs(exact) < limits.smallest:
            rhs -= exact * (columns.lower[k] if exact > 0 else columns.upper[k])
        else:
            terms[k] = math.floor(exact) if abs(exact) >= 1000 and columns.lower[k] == 0 else exact
    return None if rhs == math.inf else Row(terms, math.ceil(rhs + Fraction(1, 2)))


def _within_floats(row: Row) -> Row:
    """Scale the row down to coefficients of about 10**11 at most, without relaxing it."""
    divisor = max(1, max(map(abs, row.terms.values()), default=0) // 10**11)
    return Row(
        {k: Fraction(a) / divisor for k, a in row.terms.items()}, Fraction(row.rhs) / divisor
    )


def _add_row(rows: dict[tuple[tuple[int, Exact], ...], list[ExactOrInf]], row: Row) -> None:
    """Add a row to `rows`, which maps terms to [lower, upper]. Opposite rows merge into one ranged
    row, so that the solver recognises an equation."""
    terms = tuple(sorted(row.terms.items()))
    if terms and terms[0][1] < 0:
        bounds = rows.setdefault(tuple((k, -a) for k, a in terms), [-math.inf, math.inf])
        bounds[0] = max(bounds[0], -row.rhs)
    elif terms or row.rhs < 0:
        bounds = rows.setdefault(terms, [-math.inf, math.inf])
        bounds[1] = min(bounds[1], row.rhs)


def _unit_of_cost(
    costs: Terms, columns: _Columns, step: Exact | None, limits: Limits
) -> tuple[Exact, bool, bool, Exact]:
    """Choose the unit in which the matrix counts costs.

    Returns (unit, integral_objective, exact_costs, margin), as the fields of `Scaled` describe.
    """
    sizes = [abs(cost) for cost in costs.values()]
    largest, divisor = max(sizes, default=0), common_step(sizes)
    whole = all(columns.integer[k] for k in costs)
    if whole and largest <= limits.cost * divisor:
        return divisor, True, True, MARGIN
    if step and largest <= limits.cost * step:
        return step, False, True, MARGIN
    if not step and any(columns.continuous[k] for k in costs):
        # A continuous objective has no smallest increment. Choose a unit no larger than the
        # smallest cost, and treat differences below a millionth of that unit as zero.
        unit = min(Fraction(largest) / 10**4, *sizes)
        if largest <= limits.cost * unit:
            return unit, False, True, COST_TOLERANCE
    unit = Fraction(largest * HEADROOM) / limits.cost
    return unit, False, False, MARGIN + COST_TOLERANCE * sum(columns.magnitude)


def _power_of_ten(least: ExactOrInf) -> ExactOrInf:
    power = math.ceil(math.log10(least))
    return 10**power if power >= 0 else Fraction(1, 10**-power)


def _floats(numbers: Iterable[ExactOrInf]) -> Reals:
    return np.array([float(number) for number in numbers], dtype=np.float64)
