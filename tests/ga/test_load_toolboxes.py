import random
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge import read, solve
from ga import Generations, Individual, evolve
from ga.load import greedy, memetic_toolbox, paper_toolbox
from ga.load.lots import _split
from ga.selection import roulette, tournament
from instances.load import Placement
from instances.load.plans import renumbered
from instances.load.rules import Shortage
from tests import loads
from tests.loads import generated, knapsack, packing

any_tables = loads.tables("value", one_truck=True) | loads.tables("value") | loads.tables("trucks")


@given(any_tables)
def test_the_memetic_ga_finds_the_optimum_of_a_tiny_instance(tables):
    instance, optimum = read(tables), loads.best(tables)
    toolbox = memetic_toolbox(instance, population=20)
    run = evolve(toolbox, Generations(10))
    if optimum is None:
        assert run.best is None
    else:
        verdict = instance.check(toolbox.decode(run.best))
        assert (verdict.valid, verdict.objective) == (True, optimum)


@given(any_tables, st.randoms())
def test_kernels_judge_any_genes_as_the_rules_do_and_repair_them(tables, rng):
    instance = read(tables)
    instance = instance if instance.maximise else Shortage.of(instance)
    toolbox = memetic_toolbox(instance)
    individual = toolbox.individual()
    individual[:] = [rng.randint(-2, 4) for _ in individual]
    for step in (toolbox.repair, toolbox.improve):
        step(individual)
        verdict = instance.check(toolbox.decode(individual))
        assert verdict.valid
        assert toolbox.objective(individual) == pytest.approx(float(verdict.objective))


@given(loads.tables("value", one_truck=True), st.integers(0, 99))
def test_the_papers_score_is_the_value_or_one(tables, seed):
    instance = read(tables)
    toolbox = paper_toolbox(instance)
    random.seed(seed)
    individual = toolbox.individual()
    verdict = instance.check(toolbox.decode(individual))
    assert len(individual) == sum(item["quantity"] for item in tables["items"])
    assert toolbox.evaluate(individual)[0] == pytest.approx(
        float(verdict.objective) if verdict.valid else 1
    )


@pytest.mark.parametrize("kind", ["sizes", "fleet", "pack"])
def test_every_child_is_valid_and_survives_encoding(kind):
    instance = generated(kind, items=12, quantity=60)
    toolbox = memetic_toolbox(instance, population=6)

    def all_valid(run):
        for individual in run.population:
            plan = toolbox.decode(individual)
            assert instance.check(plan).valid
            assert toolbox.decode(toolbox.encode(plan)) == plan

    evolve(toolbox, Generations(3), callback=all_valid)


@given(st.lists(st.integers(0, 300), min_size=1, max_size=5))
def test_lots_can_make_any_division_of_a_quantity(shares):
    lots = sorted(Counter(_split(sum(shares), len(shares))).elements(), reverse=True)
    assert sum(lots) == sum(shares)
    for lot in lots:
        shares[next(at for at, left in enumerate(shares) if left >= lot)] -= lot
    assert not any(shares)


def test_a_billion_units_need_few_genes():
    instance = packing([3, 5], [(10**9, 20, 1)], [10**9, 10**9])
    assert len(memetic_toolbox(instance).individual()) < 2000
    assert solve(instance, "ga", generations=10).objective <= 9


def test_local_search_leaves_no_exchange_that_pays():
    instance = generated("sizes", items=25)
    toolbox = memetic_toolbox(instance)
    random.seed(0)
    plan = toolbox.decode(toolbox.improve(toolbox.repair(toolbox.individual())))
    value, aboard = instance.check(plan).objective, {row.item for row in plan}
    others = set(range(25)) - aboard
    for swapped in (aboard - {out} | {a, b} for out in aboard for a in others for b in others):
        verdict = instance.check([Placement(0, 1, item, 1) for item in swapped])
        assert not verdict.valid or verdict.objective <= value


def test_the_paper_gives_an_unlimited_item_as_many_bits_as_would_fit():
    instance = knapsack([1, 1], [3, 4], 10, ["unlimited", 5])
    assert len(paper_toolbox(instance).individual()) == 3 + 5


def test_bits_flip_at_the_stated_rate():
    toolbox = paper_toolbox(knapsack([1], [1], 1, [100_000]), mutation=0.02)
    random.seed(0)
    (mutant,) = toolbox.mutate(Individual(np.zeros(100_000, np.int8)))
    assert sum(mutant) == pytest.approx(2000, abs=4 * 44)


def scored(*scores):
    individuals = [Individual([at]) for at in range(len(scores))]
    for individual, score in zip(individuals, scores):
        individual.fitness.values = (score,)
    return individuals


@pytest.mark.parametrize(
    ("select", "scores", "shares"),
    [
        (roulette, (1, 0, 3), (0.25, 0, 0.75)),
        (roulette, (0, 0, 0), (1 / 3, 1 / 3, 1 / 3)),
        (roulette, (-4, -1, -3), (0, 0.75, 0.25)),
        (tournament, (1, 0, 3), (3 / 9, 1 / 9, 5 / 9)),
    ],
)
def test_selection_draws_in_the_right_shares(select, scores, shares):
    random.seed(0)
    drawn = Counter(one[0] for one in select(scored(*scores), 10_000))
    assert [drawn[at] / 10_000 for at in range(3)] == pytest.approx(shares, abs=0.02)


def test_the_population_keeps_its_size_when_nothing_has_value():
    run = evolve(paper_toolbox(knapsack([0, 0], [1, 1], 5), population=7), Generations(5))
    assert len(run.population) == 7


def test_the_papers_ga_says_so_when_it_meets_no_load_that_fits():
    result = solve(knapsack([1] * 200, [1] * 200, 1), "ga-paper")
    assert (result.status, result.objective, len(result.plan)) == ("unknown", None, 0)


def test_greedy_loads_by_value_per_share_and_skips_what_does_not_fit():
    plan = greedy(knapsack([10, 18, 1, 9], [5, 6, 1, 3], 10))
    assert [row.item for row in plan] == [1, 2, 3]


@given(st.lists(st.integers(1, 20), max_size=30))
def test_greedy_packs_first_fit_largest_first(weights):
    rooms, plan = [20] * len(weights), []
    for item in sorted(range(len(weights)), key=lambda item: -weights[item]):
        truck = next(at for at, room in enumerate(rooms) if room >= weights[item])
        rooms[truck] -= weights[item]
        plan.append(Placement(0, truck + 1, item, 1))
    assert greedy(packing(weights, [(20, 30, 1)])) == renumbered(plan)
