"""Small programs as tables, with their optima by brute force in fractions."""

import itertools
from fractions import Fraction

TOLERANCE = Fraction(1, 10**7)
"""How far a result may be from the exact optimum, if a continuous variable has a cost."""


def program(draw, kind):
    """`extreme` has wide numbers, `mixed` has choose-one rows, and `middling` has continuous
    variables too. No row has two of those, so the best value of each is an end of its range."""
    wide, count = kind == "extreme", 5 if kind == "extreme" else 7
    starts = [draw.choice([0, 0, -2, draw.randint(0, 10**9)]) if wide else 0 for _ in range(count)]
    ranges = [range(at, at + draw.choice([1, 2, 2, 2, 3, 4][: 6 if wide else 5])) for at in starts]
    unit = draw.choice([1, 1, Fraction(1, 10), Fraction(1, 10**6), Fraction(1, 4)])

    def number():
        size = draw.randint(1, 10 ** draw.choice([1, 1, 3, 5, 9 - 4 * any(starts)])) if wide else 0
        return (size or draw.randint(0, 9)) * draw.choice([1, 1, -1])

    rows, point = [], [draw.choice(span) for span in ranges]
    for first in () if wide else draw.sample(range(5), draw.randint(0, 2)):
        rows.append(([int(first <= j < first + 3) for j in range(count)], 1, 1))
    for _ in range(draw.randint(0, 3)):
        row = [number() * unit * (draw.random() < 0.8) for _ in ranges]
        side = _dot(row, point) + draw.randint(-1, 1) * unit
        sides = [(None, side), (side, None), (side, side), (side - 3 * unit, side)]
        rows.append((row, *draw.choice(sides)))
    costs = [number() * draw.choice([1, 1, Fraction(1, 100), 0]) for _ in ranges]
    constant, sign = number(), draw.choice([1, -1])
    # (cost, upper bound, rows), where a row is: factors . x + weight * y <= side, and y >= 0.
    reals = [
        (
            draw.randint(0, 9) * (sign if upper is None else draw.choice([1, -1])),
            upper,
            [
                ([number() for _ in ranges], draw.choice([1, -1, 3, -7]), draw.randint(-5, 20))
                for _ in range(draw.randint(0, 2))
            ],
        )
        for upper in (draw.choice([None, 4, 50]) for _ in range(2 * (kind == "middling")))
    ]

    def objective(x):
        totals = (_dot(row, x) for row, _, _ in rows)
        if any(
            (least is not None and total < least) or (most is not None and total > most)
            for total, (_, least, most) in zip(totals, rows)
        ):
            return None
        parts = [_best_real(x, sign, *real) for real in reals]
        return None if None in parts else _dot(costs, x) + constant + sum(parts)

    values = [value for x in itertools.product(*ranges) if (value := objective(x)) is not None]
    optimum = min(values, key=lambda value: sign * value, default=None)
    return _tables(ranges, costs, rows, reals, constant, sign), optimum


def _dot(factors, values):
    return sum(factor * value for factor, value in zip(factors, values))


def _best_real(x, sign, cost, upper, rows):
    limits = [(weight, Fraction(side - _dot(factors, x), weight)) for factors, weight, side in rows]
    low = max([0, *(limit for weight, limit in limits if weight < 0)])
    high = min([10**9 if upper is None else upper, *(at for weight, at in limits if weight > 0)])
    return None if low > high else cost * (low if sign * cost >= 0 else high)


def _tables(ranges, costs, rows, reals, constant, sign):
    variables = [
        {"variable": f"x{j}", "kind": "integer", "objective": cost, "lower": r[0], "upper": r[-1]}
        for j, (r, cost) in enumerate(zip(ranges, costs))
    ]
    named = [({f"x{j}": a for j, a in enumerate(row)}, *sides) for row, *sides in rows]
    for k, (cost, upper, own) in enumerate(reals):
        variables.append({"variable": f"y{k}", "objective": cost, "upper": upper})
        named += [
            ({f"x{j}": a for j, a in enumerate(factors)} | {f"y{k}": weight}, None, side)
            for factors, weight, side in own
        ]
    return {
        "variables": variables,
        "constraints": [
            {"constraint": f"c{i}", "at_least": least, "at_most": most}
            for i, (_, least, most) in enumerate(named)
        ],
        "terms": [
            {"constraint": f"c{i}", "variable": name, "coefficient": a}
            for i, (terms, _, _) in enumerate(named)
            for name, a in terms.items()
        ],
        "settings": {"sense": "min" if sign > 0 else "max", "constant": constant},
    }
