"""A model as a user might write it: a small integer program with any signs, in floats."""

import itertools
from dataclasses import dataclass
from fractions import Fraction

import pulp

from instances import Verdict, Violation
from instances.core.numbers import common_step
from milp import Formulation, weighted_sum


def dot(factors, values):
    return sum(factor * value for factor, value in zip(factors, values))


@dataclass(frozen=True)
class Own:
    maximise: bool
    step: Fraction | None
    costs: list
    constant: Fraction
    ranges: list
    rows: list
    """Each is (factors, least, most), where None is no limit."""

    def check(self, x):
        kept = all(value in span for value, span in zip(x, self.ranges)) and all(
            (least is None or dot(row, x) >= least) and (most is None or dot(row, x) <= most)
            for row, least, most in self.rows
        )
        return Verdict(dot(self.costs, x) + self.constant, [] if kept else [Violation("row", "")])


def formulate(own):
    problem = pulp.LpProblem("own", pulp.LpMaximize if own.maximise else pulp.LpMinimize)
    x = [
        problem.add_variable(f"x{n}", r[0], r[-1], pulp.LpInteger) for n, r in enumerate(own.ranges)
    ]
    problem += weighted_sum(zip(x, own.costs)) + float(own.constant)
    for row, least, most in own.rows:
        if least is not None:
            problem += weighted_sum(zip(x, row)) >= float(least)
        if most is not None:
            problem += weighted_sum(zip(x, row)) <= float(most)
    return Formulation(
        problem, lambda value_of: [value_of(each) for each in x], lambda plan: zip(x, plan)
    )


def own(draw):
    starts = [draw.choice([0, 0, 0, -2, draw.amount(0, 2, 10**9)]) for _ in range(5)]
    ranges = [range(start, start + draw.randint(2, 4)) for start in starts]
    unit, rows = draw.choice([1, 1, Fraction(1, 10**6), Fraction(1, 3)]), []
    for _ in range(draw.randint(1, 3)):
        row = [draw.amount(1, 4) * draw.choice([1, 1, -1]) * unit for _ in ranges]
        limit = dot(row, [draw.choice(span) for span in ranges]) + draw.randint(-1, 1) * unit
        rows.append(
            (row, *draw.choice([(None, limit), (None, limit), (limit, None), (limit, limit)]))
        )
    costs, constant = [draw.cost() * draw.choice([1, -1]) for _ in ranges], draw.cost()
    step = draw.choice([common_step([*costs, constant])] * 3 + [None])
    instance = Own(draw.random() < 0.5, step, costs, constant, ranges, rows)
    verdicts = map(instance.check, itertools.product(*ranges))
    values = [verdict.objective for verdict in verdicts if verdict.valid]
    return instance, (max if instance.maximise else min)(values, default=None)
