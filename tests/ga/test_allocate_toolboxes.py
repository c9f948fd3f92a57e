import math
import random
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge import read, solve
from ga import Generations, evolve
from ga.allocate import memetic_toolbox, paper_toolbox
from ga.allocate.fair import shared_fairly
from tests import books
from tests.books import book

any_tables = st.sampled_from(["shortfall", "ratio"]).flatmap(books.tables)


@given(any_tables)
def test_the_memetic_ga_finds_the_optimum_of_a_tiny_book(tables):
    instance = read(tables)
    toolbox = memetic_toolbox(instance)
    best = evolve(toolbox, Generations(10)).best
    verdict = instance.check(toolbox.decode(best))
    assert (verdict.valid, verdict.objective) == (True, books.best(tables))
    assert best.objective == pytest.approx(float(verdict.objective))


@given(
    st.lists(st.tuples(st.integers(1, 9), st.integers(1, 6), st.integers(1, 4)), max_size=7),
    st.integers(0, 99),
)
def test_a_product_is_filled_as_well_as_by_bellmans_table(claims, stock):
    tables = book(
        [(f"o{n}", "x", pack * packs) for n, (pack, packs, _) in enumerate(claims)], {"x": stock}
    )
    tables["clients"] = [{"client": f"o{n}", "priority": c[2]} for n, c in enumerate(claims)]
    tables["packs"] = [
        {"client": f"o{n}", "product": "x", "pack": c[0]} for n, c in enumerate(claims)
    ]
    table = [0] * (stock + 1)
    for pack, packs, weight in claims:
        for _ in range(packs):
            table[pack:] = [max(a, b + pack * weight) for a, b in zip(table[pack:], table)]
    toolbox = memetic_toolbox(read(tables))
    assert toolbox.objective(toolbox.individual()) == sum(map(math.prod, claims)) - table[-1]


@given(any_tables, st.lists(st.integers(-1, 7), min_size=5, max_size=5))
def test_the_papers_repair_makes_any_genes_valid_and_sharing_never_harms(tables, genes):
    instance = read(tables)
    toolbox = paper_toolbox(instance)
    one = toolbox.encode(np.array(genes[: len(instance.lines)]))
    assert (toolbox.objective(one) is not None) == instance.check(toolbox.decode(one)).valid
    plan = toolbox.decode(toolbox.repair(one))
    verdict, shared = instance.check(plan), instance.check(shared_fairly(instance, plan))
    assert (verdict.valid, shared.valid, shared.objective <= verdict.objective) == (True,) * 3
    assert toolbox.objective(one) == pytest.approx(float(verdict.objective))


def test_the_papers_operators():
    lines = [(order, product, 1000) for order in "abc" for product in "xy"]
    toolbox = paper_toolbox(read(book(lines, {"x": 1050, "y": 9000})), mutation=1)
    random.seed(0)

    def one(*genes):
        return toolbox.encode(np.array(genes))

    children = {tuple(toolbox.mate(one(*[0] * 6), one(*[1] * 6))[0]) for _ in range(200)}
    assert children == {(a, a, b, b, c, c) for a in (0, 1) for b in (0, 1) for c in (0, 1)}
    mutants = np.array([toolbox.mutate(one(500, 1000, 0, 0, 0, 0))[0] for _ in range(2000)])
    assert (mutants.min(axis=0)[:3].tolist(), mutants.max(axis=0)[:3].tolist()) == (
        [450, 900, 0],
        [549, 1000, 0],
    )
    assert list(toolbox.repair(one(1000, 7, 1000, 7, 100, 7))) == [500, 7, 500, 7, 50, 7]
    good, bad = one(*[0] * 6), one(*[1] * 6)
    good.fitness.values, bad.fitness.values = (3.0,), (4.0,)
    drawn = Counter(each[0] for each in toolbox.select([good, bad], 20_000))
    assert drawn[1] / drawn[0] == pytest.approx(math.exp(-8 / 4), rel=0.1)


def test_the_papers_population_and_elite():
    history = solve(read("paper-orders"), "ga-paper", generations=1).history
    assert list(history["evaluations"][:2]) == [4196, 2 * 4196 - 840]


def test_greedy_serves_by_priority_then_due_date_then_name():
    lines = [
        ("a", "x", 4),
        ("b", "x", 4, {"due": "2026-09-01"}),
        ("c", "x", 4, {"due": "2026-09-01"}),
        ("d", "x", 4, {"due": "2026-01-01"}),
        ("e", "x", 4),
        ("f", "x", 11, {"ship_complete": "yes"}),
    ]
    clients = [{"client": "e", "priority": 2}, {"client": "f", "priority": 3}]
    result = solve(read(book(lines, {"x": 10}) | {"clients": clients}), "greedy")
    assert list(result.plan["shipped"]) == [0, 2, 0, 4, 4, 0]
