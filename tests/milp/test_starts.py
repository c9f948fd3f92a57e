"""However wrong a formulation's `encode` is, the solver proves nothing false."""

import math
import random

import numpy as np
import pulp
import pytest

from instances import Verdict, Violation
from milp import Formulation
from milp.modelling.program import Program
from milp.modelling.task import Task
from milp.solvers.highs import run_once
from tests import exact


class Knapsacks:
    """Independent knapsacks of 45 items with two sizes. A plan has a bit for each item."""

    maximise, step = True, 1

    def __init__(self, count=1, scale=1):
        chance = random.Random(count)
        self.value = [chance.randint(20, 99) * scale + 1 for _ in range(45 * count)]
        self.rows = [
            {at: chance.randint(20, 99) for at in range(first, first + 45)}
            for first in range(0, 45 * count, 45)
            for _ in range(2)
        ]

    def check(self, plan):
        over = any(sum(size * plan[at] for at, size in row.items()) > 500 for row in self.rows)
        return Verdict(int(np.dot(self.value, plan)), [Violation("size", "too much")] * over)

    def program(self, gene=None, flows=False):
        problem = pulp.LpProblem("knapsacks", pulp.LpMaximize)
        x = [problem.add_variable(f"x{at:03}", 0, 1, "Integer") for at in range(len(self.value))]
        problem += pulp.lpDot(self.value, x)
        for row in self.rows:
            problem += pulp.lpSum(size * x[at] for at, size in row.items()) <= 500
        formulation = Formulation(
            problem,
            lambda value: list(map(value, x)),
            gene and (lambda plan: zip(x, map(gene, plan))),
            x[::2] if flows else (),
        )
        return Program(formulation, self)


def events_of(program, start=None, suggested=None):
    return exact.events_of(program, start=start, suggestion=lambda: suggested)


WRONG = {
    "fractional": lambda bit: 0.9 * bit,
    "nearly 0": lambda bit: bit or 0.1,
    "out of range": lambda bit: 7 * bit - 2.5,
    "no number": lambda bit: math.nan if bit else 0,
    "infinite": lambda bit: math.inf if bit else 0,
    "breaks the rows": lambda bit: 1,
}


@pytest.mark.parametrize(
    ("instance", "flows"),
    [
        (Knapsacks(), False),
        (Knapsacks(), True),
        (Knapsacks(2), False),
        (Knapsacks(1, 10**8), False),
    ],
    ids=["plain", "flows", "pieces", "wide"],
)
def test_a_wrong_start_or_suggestion_changes_no_proof(instance, flows):
    truth = events_of(instance.program(flows=flows))
    best = instance.check([event.plan for event in truth if event.plan][-1]).objective
    poor = (np.argsort(np.argsort(instance.value, kind="stable")) < 2).astype(int).tolist()
    for name, gene in WRONG.items():
        events = events_of(instance.program(gene, flows), poor, poor)
        assert min(event.bound for event in events if event.bound is not None) >= best, name
        assert events[-1].ending == truth[-1].ending, name


def test_a_start_that_scaling_made_fractional_gives_no_restricted_bound():
    matrix, bounds = Knapsacks().program().matrix, []
    start = np.full(45, 0.1)
    start[np.argsort(-matrix.cost, kind="stable")[:2]] = 1
    task = Task(math.inf, start, 0, 0, lambda _: None, bounds.append, lambda: None)
    ending, optimum = run_once(matrix, task, matrix.integer)
    assert ending == "optimal"
    assert max(bounds) <= optimum + 1e-6


@pytest.mark.parametrize("when", ["start", "suggested"])
def test_an_encode_that_raises_ends_the_run(when):
    with pytest.raises(ZeroDivisionError):
        events_of(Knapsacks().program(lambda bit: 1 / bit), **{when: [0] * 45})
