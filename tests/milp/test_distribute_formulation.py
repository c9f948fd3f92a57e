import dataclasses
import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, sparse

from bridge import read
from ga.clock import paced
from ga.distribute.memetic import any_plan
from ga.distribute.prices import prices_of
from instances.distribute.rules import Shortage
from milp.distribute import bounds, formulate
from milp.distribute.patterns import pattern_bound, patterns_of
from milp.load import formulate as formulate_load
from milp.modelling.program import Program
from milp.modelling.task import Task
from milp.solvers.linking import with_violated_links
from tests import loads, networks
from tests.milp.test_adapter import keeps_every_row, run_here


def priced_bound(network):
    return bounds.exact_bound(network, prices_of(network, 600).bound)


@given(networks.tables(), st.sampled_from(["highs", "cbc"]))
def test_the_formulation_and_the_bounds_agree_with_brute_force(tables, solver):
    network, (unmet, cost) = read(tables), networks.best(tables)
    assert unmet or bounds.why_impossible(network) is None
    if unmet:
        assert run_here(Program(formulate(network), network), solver)[2] == "infeasible"
        network = Shortage.of(network)
        cost += unmet * network.penalty
    program = Program(formulate(network), network)
    plans, proved, ending = run_here(program, solver)
    assert (ending, proved[-1]) == ("optimal", cost)
    assert keeps_every_row(program, program.encode(plans[-1]))
    assert priced_bound(network) <= cost


@given(st.sampled_from([10**4, 10**9]))
def test_one_unit_among_very_many_pays_its_charges(many):
    lanes = [{"from": "a", "to": site, "fixed_cost": 100} for site in "bc"]
    vehicles = [{"site": "a", "vehicle": "v", "capacity": many, "fixed_cost": 7, "count": 2}]
    tables = networks.network(
        {"a": 1, "b": 2, "c": 2},
        {"a": 2 * many},
        {"b": 1, "c": many},
        lanes=lanes,
        vehicles=vehicles,
    )
    network = read(tables)
    plans, proved, _ = run_here(Program(formulate(network), network), "highs")
    assert max(proved) <= 214 == network.check(plans[-1]).objective


def test_the_priced_bound_is_at_least_about_the_linear_relaxations():
    network = networks.generated(trips="yes")
    matrix = Program(formulate(network), network).matrix
    optimum_at_most = network.check(any_plan(network)).objective
    rows = sparse.csr_array((matrix.coefficients, matrix.columns, matrix.starts))
    relaxed = optimize.milp(
        matrix.cost,
        bounds=(matrix.lower, matrix.upper),
        constraints=(rows, matrix.row_lower, matrix.row_upper),
    ).fun
    assert 0.97 * relaxed <= priced_bound(network) <= optimum_at_most


@given(st.integers(0, 3))
def test_flows_that_are_cheaper_split_than_whole_still_end_in_the_true_optimum(seed):
    instance = loads.generated("sizes", seed, items=10)

    def with_flows(load):
        whole = formulate_load(load)
        return dataclasses.replace(whole, flows=list(whole.problem.variables())[:6])

    plans, proved, ending = run_here(Program(with_flows(instance), instance), "highs")
    optimum = run_here(Program(formulate_load(instance), instance), "cbc")[1][-1]
    assert (ending, proved[-1], instance.check(plans[-1]).objective) == ("optimal", *[optimum] * 2)
    assert min(proved) == optimum


def transportation(seed, size):
    rng = random.Random(seed)
    supply = {f"s{k}": rng.randint(1, 9) for k in range(size)}
    demand = {f"d{k}": rng.randint(0, 7) for k in range(size)}
    supply["s0"] += max(0, sum(demand.values()) - sum(supply.values()))
    lanes = [
        {"from": a, "to": b, "unit_cost": rng.randint(0, 5), "fixed_cost": rng.randint(20, 80)}
        | {"trip_capacity": rng.choice([None, None, 3])}
        for a in supply
        for b in demand
    ]
    levels = dict.fromkeys(supply, 1) | dict.fromkeys(demand, 2)
    return read(networks.network(levels, supply, demand, lanes=lanes))


def by_patterns(network):
    bound = pattern_bound(network, patterns_of(network), lambda steps: paced(steps, math.inf))
    return bounds.exact_bound(network, bound)


@pytest.mark.parametrize("seed", range(12))
def test_the_pattern_bound_is_true_and_tighter_than_the_lp(seed):
    network = transportation(seed, 5)
    optimum = run_here(Program(formulate(network), network), "cbc")[1][-1]
    assert max(priced_bound(network), 0.97 * optimum) <= by_patterns(network) <= optimum


@given(networks.tables())
def test_the_pattern_bound_agrees_with_brute_force(tables):
    tables |= {"vehicles": [], "sites": [row | {"fixed_cost": 0} for row in tables["sites"]]}
    network, (unmet, cost) = read(tables), networks.best(tables)
    if patterns_of(network) and not unmet:
        assert by_patterns(network) <= cost


def test_violated_links_raise_the_roots_bound_and_keep_the_optimum():
    network = networks.generated(levels=2, depots=10, retailers=30, products=1)
    program, claimed = Program(formulate(network), network), []
    matrix, task = program.matrix, Task(math.inf, None, 0, 0, print, claimed.append, print)
    linked = with_violated_links(matrix, matrix.links, task)
    assert 0 < len(linked.row_lower) - len(matrix.row_lower) < len(matrix.links.column) / 2
    plans, proved, _ = run_here(program, "cbc")  # which gets no links
    assert 1.01 * claimed[0] < claimed[-1] <= proved[-1] + 1e-6
    program.matrix = linked
    assert keeps_every_row(program, program.encode(plans[-1]))
