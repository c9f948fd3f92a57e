"""Programs that fall apart, programs that are nearly linear, and neighbourhoods of a plan."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bridge import generate, read, solve
from bridge.models.registry import model_named
from instances.core.matrix import Matrix
from milp.modelling.program import Program
from milp.modelling.task import Task
from milp.running.adapter import _run_solver
from milp.running.neighbourhoods import Neighbourhoods
from milp.solvers import pieces
from tests.milp.test_adapter import run_here

NAMES = ("order", "client", "product", "site", "from", "to")


def matrix_of(cost, limits, rows, flows=False):
    """`rows` has (coefficient by column, least, most)."""
    return Matrix(
        np.array(cost, float),
        *np.array(limits, float).T.copy(),
        np.ones(len(cost), bool),
        np.full(len(cost), flows),
        np.cumsum([0, *(len(terms) for terms, _, _ in rows)], dtype=np.int32),
        np.array([column for terms, _, _ in rows for column in terms], np.int32),
        np.array([weight for terms, _, _ in rows for weight in terms.values()], float),
        np.array([least for _, least, _ in rows], float),
        np.array([most for _, _, most in rows], float),
    )


def keeps(matrix, x):
    used = matrix.activity(np.array(x, float))
    rows = ((matrix.row_lower <= used) & (used <= matrix.row_upper)).all()
    return rows and ((matrix.lower <= x) & (x <= matrix.upper)).all()


def optimum_of(matrix):
    ranges = (range(int(low), int(high) + 1) for low, high in zip(matrix.lower, matrix.upper))
    costs = (matrix.cost @ x for x in itertools.product(*ranges) if keeps(matrix, x))
    return min(costs, default=None)


def assert_solved(matrix, run, start=None):
    found, bounds, optimum = [], [], optimum_of(matrix)
    ending, bound = run(Task(math.inf, start, 0, 1, found.append, bounds.append, lambda: None))
    assert ending == ("infeasible" if optimum is None else "optimal")
    if optimum is not None:
        assert all(keeps(matrix, x.round()) for x in found)
        assert min(matrix.cost @ x.round() for x in found) == optimum == pytest.approx(bound)
        assert max(bounds, default=bound) <= optimum + 1e-6


@st.composite
def matrices(draw, flows=False):
    """Six columns, some of them fixed, in a few short rows; and perhaps a seventh, their total."""
    small = st.integers(-3, 3)
    limits = [(low, low + draw(st.integers(0, 2))) for low in draw(st.tuples(*[small] * 6))]
    rows = []
    for _ in range(draw(st.integers(1, 5 if flows else 3))):
        terms = draw(st.dictionaries(st.integers(0, 5), small.filter(bool), min_size=1, max_size=3))
        middle = sum(weight * sum(limits[column]) for column, weight in terms.items()) // 2
        rows.append(
            (terms, middle - draw(st.sampled_from([0, 1, math.inf])), middle + draw(small) % 2)
        )
    if not flows and draw(st.booleans()):
        sign, side = draw(st.sampled_from([1, -1])), draw(small)
        ends = [sign * (side - limits[0][end] - limits[5][end]) for end in (0, 1)]
        limits.append((min(ends), max(ends) - draw(st.booleans()) * (ends[0] != ends[1])))
        rows.append(({0: 1, 5: 1, 6: sign}, side, side))
    return matrix_of([draw(st.integers(-9, 9)) for _ in limits], limits, rows, flows)


@settings(max_examples=2 * settings().max_examples)
@given(matrices(), st.booleans())
def test_the_pieces_optima_add_up_to_the_wholes(matrix, with_start):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pieces, "FEWEST_COLUMNS", 1)
        parts = pieces.split(matrix)

    def run(task):
        return pieces.PieceByPiece(parts, task, _run_solver).run()

    if parts:
        assert_solved(matrix, run, matrix.upper if with_start else None)


@settings(max_examples=2 * settings().max_examples)
@given(matrices(flows=True))
def test_a_program_of_flows_alone_has_its_whole_optimum(matrix):
    assert_solved(matrix, lambda task: _run_solver(matrix, task))


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("allocate", {"orders": 40, "cover": 0.6}),
        ("allocate", {"orders": 12, "warehouses": 2, "terms": 0.3}),
        ("distribute", {"levels": 2, "retailers": 12, "depots": 4, "products": 1}),
    ],
)
def test_instances_side_by_side_are_solved_apart(model, options):
    parts = [generate(model, seed=seed, options=options) for seed in range(3)]
    joined = {"settings": parts[0]["settings"]}
    for name in set(parts[0]) - {"settings"}:
        joined[name] = [
            {key: f"{n}-{cell}" if key in NAMES else cell for key, cell in row.items()}
            for n, part in enumerate(parts)
            for row in part[name]
        ]
    whole, *each = (
        Program(model_named(model).formulate(i), i) for i in map(read, [joined, *parts])
    )
    assert len(pieces.split(whole.matrix).pieces) > 1
    _, bounds, ending = run_here(whole, "highs")
    assert (ending, bounds[-1]) == ("optimal", sum(run_here(p, "highs")[1][-1] for p in each))


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("load", {"kind": "sizes", "items": 14}),
        ("replenish", {"stores": 3, "products": 3}),
        ("allocate", {"orders": 12, "warehouses": 2, "terms": 0.3}),
        ("distribute", {"levels": 3, "retailers": 4, "products": 2}),
    ],
)
def test_neighbourhoods_lead_from_the_greedy_plan_to_the_optimum_by_valid_plans(model, options):
    instance = read(generate(model, options=options))
    program = Program(model_named(model).formulate(instance), instance)
    search, plan = Neighbourhoods(program, 0, lambda: False), solve(instance, "greedy")._plan
    costs = [program.sign * instance.check(plan).objective]
    for _ in range(4):
        if (better := search.step(plan, 60)) is not None:
            plan, verdict = better, instance.check(better)
            assert verdict.valid
            costs.append(program.sign * verdict.objective)
    assert costs == sorted(set(costs), reverse=True)
    assert costs[0] > costs[-1] == program.sign * run_here(program, "highs")[1][-1]
