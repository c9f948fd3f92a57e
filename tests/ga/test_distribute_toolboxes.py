import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge import read, solve
from ga import Generations, evolve
from ga.distribute import memetic_toolbox, paper_toolbox
from instances.distribute.rules import Shortage, rule_beyond_the_paper
from tests import networks
from tests.loads import CASES
from tests.networks import generated, network


@given(networks.tables())
def test_the_memetic_ga_finds_the_best_flow_of_a_tiny_network(tables):
    shortage, (unmet, cost) = Shortage.of(read(tables)), networks.best(tables)
    toolbox = memetic_toolbox(shortage)
    verdict = shortage.check(toolbox.decode(evolve(toolbox, Generations(3)).best))
    assert (verdict.valid, verdict.objective) == (True, cost + unmet * shortage.penalty)


@pytest.mark.parametrize(("case", "optimum"), [("full-trips", 1964), ("small-lane", 13145)])
def test_the_memetic_ga_escapes_the_local_optima_of_two_products(case, optimum):
    """Generated networks, whose optima the MILP proves. In `full-trips` two products must swap
    routes at once. In `small-lane` the smoothed charges favour a lane that costs more."""
    toolbox = memetic_toolbox(read(CASES / f"distribute-{case}"))

    def at_the_optimum(run):
        return run.best.objective == optimum

    assert at_the_optimum(evolve(toolbox, Generations(30), callback=at_the_optimum))


@given(networks.tables(), st.randoms())
def test_kernels_judge_any_genes_as_the_rules_do(tables, rng):
    instance = read(tables)
    for make in (memetic_toolbox, *[paper_toolbox] * (not rule_beyond_the_paper(instance))):
        toolbox = make(instance)
        one = toolbox.individual()
        one[:] = [rng.randint(0, 3) for _ in one]
        # A kernel may turn down a site that sends more than all the demand. No repair does.
        verdict = instance.check(toolbox.decode(one))
        assert toolbox.objective(one) in (None, verdict.objective if verdict.valid else None)
        verdict = instance.check(toolbox.decode(toolbox.repair(one)))
        assert toolbox.objective(one) == (verdict.objective if verdict.valid else None)


@pytest.mark.parametrize("make", [memetic_toolbox, paper_toolbox])
def test_every_child_is_valid_and_survives_encoding(make):
    instance = generated(retailers=6, trips="yes")

    def all_valid(run):
        for one in run.population:
            plan = run.toolbox.decode(one)
            assert (instance.check(plan).valid, run.toolbox.encode(plan)) == (True, one)

    evolve(make(instance, population=3), Generations(2), callback=all_valid)


def test_the_papers_operators_work_within_each_level():
    tables = network({"a": 1, "b": 2, "c": 2, "d": 3, "e": 3}, {"a": 99}, {"d": 30, "e": 10})
    toolbox = paper_toolbox(read(tables))
    random.seed(0)

    def one(*genes):
        individual = toolbox.individual()
        individual[:] = genes
        return individual

    children = {tuple(toolbox.mate(one(*[0] * 6), one(*[1] * 6))[0]) for _ in range(99)}
    assert children == {(0, 1, 0, 1, 1, 1), (0, 1, 0, 0, 1, 1), (0, 1, 0, 0, 0, 1)}
    (mutant,) = toolbox.mutate(one(0, 1, 2, 3, 4, 5))
    assert (list(mutant[:2]), sum(a != b for a, b in zip(mutant[2:], (2, 3, 4, 5)))) == ([1, 0], 2)
    # The genes are a-b, a-c, b-d, b-e, c-d and c-e.
    assert list(toolbox.repair(one(7, 7, 1, 4, 2, 1))) == [18, 22, 10, 8, 20, 2]


def test_the_rates_follow_the_mean_fitness_unless_that_is_switched_off():
    instance = generated(retailers=4, levels=2)
    history = solve(instance, "ga-paper", generations=150, parameters={"population": 20}).history[
        :151
    ]
    rose = history["mean_fitness"].pct_change()[1:] > 0.001
    expected = (history["cr"].shift()[1:] + 0.01 - 0.02 * rose).clip(0.01, 0.99)
    assert list(history["cr"][1:]) == pytest.approx(list(expected))
    assert (rose.any(), history["cr"].iloc[-1], history["mr"].iloc[-1]) == (True, 0.99, 0.01)
    classical = solve(instance, "ga-paper", generations=5, parameters={"adaptive": "no"}).history[
        :6
    ]
    assert (set(classical["cr"]), list(classical["evaluations"][:2])) == ({0.8}, [150, 300])


def test_greedy_takes_from_the_cheapest_sender_that_can_still_serve():
    costs = [
        {"site": site, "product": "p", "unit_cost": n} for site, n in (("a", 5), ("b", 1), ("c", 2))
    ]
    tables = network(
        {"a": 1, "b": 1, "c": 1, "d": 2}, {"a": 9, "b": 3, "c": 9}, {"d": 9}, costs=costs
    )
    tables["vehicles"] = [{"site": "c", "vehicle": "van", "capacity": 4}]
    assert list(solve(read(tables), "greedy").plan["quantity"]) == [2, 3, 4]
