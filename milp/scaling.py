"""An exact program as a matrix within a solver's limits. What does not fit is relaxed.

Each variable counts from its lower limit. One with too wide a span becomes continuous, in a larger
unit. A row that is too wide is rounded outwards and widened by half a unit, so that every true
solution lies well inside it, where no tolerance can cut it off.
"""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from instances.arrays import Reals
from instances.numbers import Exact, common_step
from milp.matrix import Matrix
from milp.presolve import ExactProgram, Limit, Row, Terms
from milp.trust import MARGIN, Limits, Scaled

SMALLEST = Fraction(1, 10**4)
"""Of a coefficient that is not whole."""
HEADROOM = 10
"""What is relaxed stays this many times below the limits."""
COST_TOLERANCE = Fraction(1, 10**6)
"""What a solver may overlook in the cost of one unit of a variable."""


def scaled(program: ExactProgram, step: Exact | None, limits: Limits, relax: bool = True) -> Scaled:
    """Without `relax` the rows stay wide, and the matrix serves only to find plans."""
    columns = _Columns(program, limits if relax else None)
    rows, exact_rows = dict[tuple[tuple[int, Exact], ...], list[Limit]](), columns.unit == 1
    for row in map(columns.row, program.rows):
        fitted = _fitted(row, columns, limits) if relax else _within_floats(row)
        if fitted is None:
            fitted, exact_rows = _relaxed(row, columns, limits), False
        if fitted is not None:
            _add(rows, fitted)
    costs, offset = columns.row(Row(program.costs, -program.constant))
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
        -offset,
        whole=whole,
        margin=margin,
        exact_rows=exact_rows,
        exact_costs=exact_costs,
        to_program=columns.to_program,
        from_program=lambda solution: np.clip(
            columns.from_program(solution), matrix.lower, matrix.upper
        ),
    )


class _Columns:
    """The variables that are not fixed. The program's is `origin` + `scale` * the matrix's."""

    def __init__(self, program: ExactProgram, limits: Limits | None) -> None:
        self._origin = [0 if low == -math.inf else low for low in program.lower]
        self.kept = [j for j in range(len(program.lower)) if program.span(j)]
        self._position = {j: k for k, j in enumerate(self.kept)}
        ends = [
            (program.lower[j] - self._origin[j], program.upper[j] - self._origin[j])
            for j in self.kept
        ]
        reach = [
            max((abs(end) for end in pair if abs(end) != math.inf), default=0) for pair in ends
        ]
        widest, self.unit = max(reach, default=0), 1
        if limits and widest > limits.amount:
            self.unit = _power_of_ten(widest * HEADROOM / limits.amount)
        # Flows share their rows, so they share their unit.
        self.scale = [
            self.unit if program.flows[j] or far > max(self.unit, 10**4) else 1
            for j, far in zip(self.kept, reach)
        ]
        self.lower, self.upper = (
            [pair[end] / Fraction(s) for pair, s in zip(ends, self.scale)] for end in (0, 1)
        )
        self.reach = [Fraction(far, s) if s > 1 else far for far, s in zip(reach, self.scale)]
        """By variable, its largest finite limit."""
        self.continuous = [not program.integer[j] for j in self.kept]
        """In the program itself."""
        self.integer = [program.integer[j] and s == 1 for j, s in zip(self.kept, self.scale)]
        self._origins, self._scales = _floats(self._origin), _floats(self.scale)
        self._ends = _floats(program.lower), _floats(program.upper)

    def row(self, row: Row) -> Row:
        limit = row.limit - sum(a * self._origin[j] for j, a in row.terms.items())
        placed = ((self._position[j], a) for j, a in row.terms.items() if j in self._position)
        return Row({k: a * self.scale[k] for k, a in placed}, limit)

    def to_program(self, solution: Reals) -> Reals:
        values = self._origins.copy()
        values[self.kept] += solution * self._scales
        return np.clip(values, *self._ends)

    def from_program(self, values: Reals) -> Reals:
        return (values - self._origins)[self.kept] / self._scales


def _fitted(row: Row, columns: _Columns, limits: Limits) -> Row | None:
    """The same row in narrow numbers, if there is one."""
    if not row.terms:
        return row
    # A row with a continuous variable has no unit to hide, and need not be whole.
    if any(columns.continuous[k] for k in row.terms):
        sound = min(map(abs, row.terms.values())) >= SMALLEST
        if sound and _excess(row, columns, limits) <= 1:
            return row
    if all(columns.integer[k] for k in row.terms):
        divisor = common_step(row.terms.values())
    else:
        divisor = common_step([*row.terms.values(), row.limit])
    if divisor != 1 or not isinstance(row.limit, int):
        row = Row({k: a // divisor for k, a in row.terms.items()}, row.limit // divisor)
    return row if _excess(row, columns, limits) <= 1 else None


def _excess(row: Row, columns: _Columns, limits: Limits) -> Limit:
    """How many times the row's numbers are above the limits."""
    amount: Limit = max(
        [abs(Fraction(row.limit)), *(abs(a) * columns.reach[k] for k, a in row.terms.items())]
    )
    coefficient = max(map(abs, row.terms.values()))
    return max(amount / limits.amount, coefficient / limits.coefficient)


def _relaxed(row: Row, columns: _Columns, limits: Limits) -> Row | None:
    """A narrow row that every solution of this one keeps with room to spare, or None."""
    divisor = _power_of_ten(_excess(row, columns, limits) * HEADROOM)
    terms, limit = Terms(), Fraction(row.limit) / divisor
    for k, a in row.terms.items():
        exact = Fraction(a) / divisor
        if abs(exact) < SMALLEST:
            limit -= exact * (columns.lower[k] if exact > 0 else columns.upper[k])
        else:
            terms[k] = math.floor(exact) if abs(exact) >= 1000 and columns.lower[k] == 0 else exact
    return None if limit == math.inf else Row(terms, math.ceil(limit + Fraction(1, 2)))


def _within_floats(row: Row) -> Row:
    divisor = max(1, max(map(abs, row.terms.values()), default=0) // 10**11)
    return Row(
        {k: Fraction(a) / divisor for k, a in row.terms.items()}, Fraction(row.limit) / divisor
    )


def _add(rows: dict[tuple[tuple[int, Exact], ...], list[Limit]], row: Row) -> None:
    """Two opposite rows become one with two limits, so that a solver sees an equation."""
    terms = tuple(sorted(row.terms.items()))
    if terms and terms[0][1] < 0:
        ends = rows.setdefault(tuple((k, -a) for k, a in terms), [-math.inf, math.inf])
        ends[0] = max(ends[0], -row.limit)
    elif terms or row.limit < 0:
        ends = rows.setdefault(terms, [-math.inf, math.inf])
        ends[1] = min(ends[1], row.limit)


def _unit_of_cost(
    costs: Terms, columns: _Columns, step: Exact | None, limits: Limits
) -> tuple[Exact, bool, bool, Exact]:
    """The unit; whether every solution costs a whole number of them; whether a solver can tell
    the best from the next; and the margin of its optimum."""
    sizes = [abs(cost) for cost in costs.values()]
    largest, divisor = max(sizes, default=0), common_step(sizes)
    whole = all(columns.integer[k] for k in costs)
    if whole and largest <= limits.cost * divisor:
        return divisor, True, True, MARGIN
    if step and largest <= limits.cost * step:
        return step, False, True, MARGIN
    if not step and any(columns.continuous[k] for k in costs):
        # A continuous objective has no steps, so a millionth of its least cost counts as nothing.
        unit = min(Fraction(largest) / 10**4, *sizes)
        if largest <= limits.cost * unit:
            return unit, False, True, COST_TOLERANCE
    unit = Fraction(largest * HEADROOM) / limits.cost
    return unit, False, False, MARGIN + COST_TOLERANCE * sum(columns.reach)


def _power_of_ten(least: Limit) -> Limit:
    power = math.ceil(math.log10(least))
    return 10**power if power >= 0 else Fraction(1, 10**-power)


def _floats(numbers: Iterable[Limit]) -> Reals:
    return np.array([float(number) for number in numbers], dtype=np.float64)
