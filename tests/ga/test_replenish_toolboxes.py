import itertools
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge import InputError, read, solve
from ga import Generations, evolve
from ga.replenish import greedy, memetic_toolbox, paper_kernels, paper_toolbox, random_toolbox
from ga.replenish.subproblem import solve_store, workspace_for
from instances.replenish import Shipments
from instances.replenish.arrays import arrays_of
from tests import weeks
from tests.weeks import generated, week


def individual(toolbox, *units):
    one = toolbox.encode(Shipments(np.array(units)))
    one.fitness.values = toolbox.evaluate(one)
    return one


@given(weeks.tables() | weeks.tables(tight=True))
def test_the_memetic_ga_finds_the_optimum_of_a_tiny_week(tables):
    instance, optimum = read(tables), weeks.best(tables)
    toolbox = memetic_toolbox(instance)
    run = evolve(toolbox, Generations(25))
    if optimum is None:
        assert run.best is None
    else:
        verdict = instance.check(toolbox.decode(run.best))
        assert (verdict.valid, verdict.objective) == (True, optimum)


@given(weeks.tables(), st.lists(st.integers(0, 8), min_size=4, max_size=4))
def test_kernels_judge_any_genes_as_the_rules_do(tables, units):
    instance = read(tables)
    toolbox = memetic_toolbox(instance)
    one = toolbox.encode(Shipments(np.array(units[: len(instance.needs)])))
    for step in (lambda one: one, toolbox.repair, toolbox.improve):
        verdict = instance.check(toolbox.decode(step(one)))
        assert toolbox.objective(one) == (
            pytest.approx(verdict.objective) if verdict.valid else None
        )


@given(st.integers(0, 10**6), st.none() | st.integers(9, 24))
def test_a_stores_response_is_its_best_delivery_or_says_how_near(seed, max_units):
    rng = random.Random(seed)
    products = [
        {"product": f"p{n}", "box_size": rng.randint(2, 5), "warehouse_stock": 99} for n in range(3)
    ]
    needs = [
        {
            "store": "s",
            "product": f"p{n}",
            "stock": rng.randint(0, 4),
            "demand": rng.randint(0, 3),
        }
        | {"max_ship": rng.randint(3, 12)}
        for n in range(3)
    ]
    store = {
        "store": "s",
        "capacity": rng.randint(6, 8),
        "rent": 9,
        "max_boxes": rng.randint(6, 8),
        "max_units": max_units,
    }
    settings = {"warehouse_capacity": 999, "warehouse_rent": 0, "overflow": 0.3}
    instance = read({"products": products, "stores": [store], "needs": needs, "settings": settings})
    arrays, reward = arrays_of(instance), np.zeros((3, 3))
    reward[:, 0] = [rng.uniform(0, 3) for _ in range(3)]

    def net_cost(units):
        verdict = instance.check(Shipments(np.array(units)))
        return verdict.objective - reward[:, 0] @ units if verdict.valid else np.inf

    units = arrays.pairs.least.copy()
    shortfall = solve_store(units, arrays, 0, reward, arrays.goods.stock, workspace_for(arrays))
    every = itertools.product(*(range(need["max_ship"] + 1) for need in needs))
    assert net_cost(units) <= min(map(net_cost, every)) + shortfall + 1e-6
    assert max_units or shortfall == 0


def test_a_delivery_that_is_trimmed_to_max_units_keeps_no_box_at_a_loss():
    instance = read(week([{"demand": 0}], 999, box=10, max_units=31))
    arrays, reward = arrays_of(instance), np.array([[0.5, 0, 0]])
    units = arrays.pairs.least.copy()
    solve_store(units, arrays, 0, reward, arrays.goods.stock, workspace_for(arrays))
    assert units.tolist() == [30]


@pytest.mark.parametrize("kind", ["calm", "push", "rent"])
def test_every_child_and_every_random_draw_is_valid(kind):
    instance = generated(kind, stores=10)

    def all_valid(run):
        assert all(instance.check(run.toolbox.decode(one)).valid for one in run.population)

    for make in (memetic_toolbox, random_toolbox):
        evolve(make(instance, population=8), Generations(3), callback=all_valid)


def test_millions_of_boxes_are_pushed_in_few_steps():
    tables = week([{"demand": 10**6}] * 3, 10**10, capacity=10**9, warehouse=10**8)
    result = solve(read(tables), "ga", generations=3)
    assert result.gap < 1e-6


def test_the_papers_points():
    need = {"demand": 20, "stock": 2, "max_ship": 60}
    toolbox = paper_toolbox(read(week([need], 120, capacity=10, warehouse=16, max_boxes=9)))
    points = {x: individual(toolbox, x).fitness.values[0] for x in (15, 16, 18, 24, 55, 59, 65)}
    assert points == {
        15: 0 + 20 + 10 + 0 + 10,  # demand, shipping limits, store, warehouse, delivery
        16: 5 + 20 + 10 + 0 + 10,
        18: 10 + 20 + 10 + 5 + 10,
        24: 10 + 20 + 10 + 10 + 10,
        55: 10 + 20 + 10 + 10 + 0,
        59: 10 + 20 + 5 + 10 + 0,
        65: 10 + 0 + 0 + 10 + 0,
    }


def test_a_cost_under_the_populations_mean_outranks_covered_demand():
    toolbox = paper_toolbox(read(week([{"demand": 30}], 120)))
    short, covered, lavish = (individual(toolbox, x) for x in (0, 30, 120))
    assert toolbox.rank([covered, short]) == [short, covered]
    assert toolbox.rank([short, lavish, covered]) == [covered, short, lavish]
    assert {one[0] for one in toolbox.select([short, lavish, covered], 50)} == {0, 30}


@pytest.mark.parametrize(
    ("setting", "generations", "population", "elites"),
    [(2, 200, 30, 6), (4, 200, 40, 6), (8, 200, 60, 12), (10, 800, 30, 5)],
)
def test_the_papers_four_settings(setting, generations, population, elites):
    instance = generated("calm", stores=2)
    history = solve(instance, "ga-paper", parameters={"setting": setting}).history.dropna(
        subset="generation"
    )
    assert history["generation"].max() == generations
    assert list(history["evaluations"][:2]) == [population, 2 * population - elites]


def test_shares_that_do_not_add_up_are_refused():
    with pytest.raises(InputError, match="add up to 1"):
        paper_toolbox(generated("calm", stores=2), crossover=0.9, elite=0.2)


@pytest.mark.parametrize(
    ("tables", "before", "after"),
    [
        (week([{"demand": 0}] * 2, 100, box=1, warehouse=70), [5, 10], [10, 20]),
        (week([{"demand": 0}], 100, box=1, capacity=8), [20], [8]),
        (week([{"demand": 9}], 100, box=1, capacity=8), [20], [9]),
        (week([{"demand": 9, "max_ship": 7}], 100, box=1), [2], [7]),
    ],
    ids=["scale up", "cut to capacity", "then raise to demand", "then clip"],
)
def test_the_papers_repair_in_its_order(tables, before, after):
    matrices = paper_toolbox(read(tables)).evaluate.func.__self__
    units = np.array(before)
    paper_kernels.repair(units, matrices.arrays, matrices._limits)
    assert units.tolist() == after


def test_the_result_says_when_our_own_repair_had_to_finish():
    result = solve(generated("rent", stores=30), "ga-paper", generations=5)
    assert result.status == "feasible"
    assert "own repair" in result.notes[0]
    assert solve(read(week([{"demand": 9}], 100)), "ga-paper").notes == ()


@given(weeks.tables())
def test_greedy_pushes_box_by_box(tables):
    tables["needs"].sort(key=lambda row: (row["store"], row["product"]))
    needs, instance = tables["needs"], read(tables)
    units = [weeks.need_of(row) for row in needs]

    def keeps_the_stores_rules(units):
        broken = instance.check(Shipments(np.array(units, np.int64))).violations
        return all(violation.where == {"site": "warehouse"} for violation in broken)

    while keeps_the_stores_rules(units):
        tally, options = instance.tally(Shipments(np.array(units, np.int64))), []
        for at, need in enumerate(instance.needs):
            _, box, stock, _ = instance.products[need.product]
            left = stock - tally.sent[need.product]
            more = [*units[:at], units[at] + min(box, left), *units[at + 1 :]]
            if left and keeps_the_stores_rules(more):
                free = instance.capacities[need.store] - tally.held[need.store]
                options.append((-left // box, need.product, -free, at, more))
        if not (tally.excess[-1] and options):
            assert greedy(instance).units.tolist() == units
            break
        units = min(options)[-1]
