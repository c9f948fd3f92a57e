"""The network simplex method against SciPy's LP, and the search over sites against enumeration."""

import itertools
import math
import random

import numpy as np
import pytest
from scipy import optimize

from bridge import generate, read, solve
from ga import Generations, evolve
from ga.distribute import memetic_toolbox
from ga.distribute.flows import measure
from ga.distribute.prices import prices_of
from ga.distribute.routing import graph_of, lane_flows, reroute, routed, top_steps
from instances.distribute.arrays import layout_of


def mesh(seed, sites=12, opening=0):
    """One product, on random lanes in any direction. The first sites have an opening cost."""
    rng, names = random.Random(seed), [f"n{k:02}" for k in range(sites)]
    scale = rng.choice([1, 1, 10**6])

    def capacity():
        return rng.choice([None, rng.randint(5, 40) * scale])

    pairs = rng.sample(list(itertools.permutations(names, 2)), 5 * sites)
    return {
        "sites": [
            {
                "site": name,
                "capacity": capacity(),
                "fixed_cost": rng.randint(5, 60) * scale * (k < opening),
            }
            for k, name in enumerate(names)
        ],
        "supply": [{"site": name, "quantity": rng.randint(9, 50) * scale} for name in names[:4]],
        "demand": [{"site": name, "quantity": rng.randint(0, 9) * scale} for name in names[3:]],
        "lanes": [
            {"from": a, "to": b, "unit_cost": rng.randint(0, 9), "capacity": capacity()}
            for a, b in pairs
        ],
    }


def least_cost(tables, closed=()):
    """Of the flow alone, by an LP."""
    lanes, rows, limits = tables["lanes"], [], []
    stock, demand = ({r["site"]: r["quantity"] for r in tables[t]} for t in ("supply", "demand"))
    for site in tables["sites"]:
        name = site["site"]
        rows.append([(lane["from"] == name) - (lane["to"] == name) for lane in lanes])
        limits.append(stock.get(name, 0) - demand.get(name, 0))
        if name in closed or site["capacity"] is not None:
            rows.append([lane["from"] == name for lane in lanes])
            limits.append(0 if name in closed else site["capacity"])
    costs, bounds = [lane["unit_cost"] for lane in lanes], [(0, a["capacity"]) for a in lanes]
    solved = optimize.linprog(costs, rows, limits, bounds=bounds)
    return round(solved.fun) if solved.success else math.inf


@pytest.mark.parametrize("seed", range(25))
def test_a_min_cost_flow_is_proved_without_a_solver(seed, monkeypatch):
    tables = mesh(seed)
    if (cost := least_cost(tables)) == math.inf:
        assert solve(read(tables), time_limit=600).status == "infeasible"
        return
    monkeypatch.setattr("bridge.models.distribute.run_auto", None)
    result = solve(read(tables), time_limit=600)
    assert (result.status, result.objective) == ("optimal", cost)


@pytest.mark.parametrize("seed", range(10))
def test_a_warm_start_gives_the_least_cost_for_each_choice_of_sites(seed):
    tables = mesh(seed, opening=4)
    network = read(tables)
    arrays, graph = layout_of(network).arrays, graph_of(network)
    top, names = top_steps(graph, arrays), [network.sites[at].name for at in graph.site_node]
    routing = routed(graph, arrays, 0 * arrays.most, top)
    for choice in itertools.product((False, True), repeat=4):
        closed = {f"n{k:02}" for k in range(4) if choice[k]}
        routing.step[:] = np.where([name in closed for name in names], 0, top)
        assert reroute(graph, arrays, routing)
        flows = lane_flows(arrays, routing)
        assert measure(flows, arrays, True)[0]
        if (cost := least_cost(tables, closed)) < math.inf:
            assert (flows * arrays.unit).sum() == cost


@pytest.mark.parametrize("seed", range(8))
def test_the_search_finds_the_best_sites_and_the_bound_is_true(seed):
    tables = mesh(seed, opening=6)
    charged = tables["sites"][:6]
    best = min(
        least_cost(tables, {site["site"] for site, on in zip(charged, choice) if not on})
        + sum(site["fixed_cost"] for site in itertools.compress(charged, choice))
        for choice in itertools.product((0, 1), repeat=6)
    )
    network = read(tables)
    found = evolve(memetic_toolbox(network), Generations(5)).best
    assert (found.objective if found else math.inf) == best
    assert prices_of(network, math.inf).bound <= best


def depots(**options):
    sizes = {"levels": 2, "depots": 12, "retailers": 40, "products": 1}
    return generate("distribute", options=sizes | options)


def test_one_vehicle_is_as_good_as_an_opening_cost():
    tables = depots()
    vehicles = [row | {"vehicle": "open"} for row in tables["sites"] if "capacity" in row]
    plain = [{"site": row["site"], "level": row["level"]} for row in tables["sites"]]
    other = tables | {"sites": plain, "vehicles": [dict(row, level=None) for row in vehicles]}
    one, two = (solve(read(each), "ga", generations=2) for each in (tables, other))
    assert one.history["mean"].equals(two.history["mean"])
    assert one.objective == solve(read(tables), "milp", time_limit=600).objective


def test_the_bound_sees_that_a_lane_needs_its_site_open():
    network = read(depots())
    best = solve(network, time_limit=600).objective
    assert 0.98 * best < prices_of(network, math.inf).bound <= best


@pytest.mark.parametrize(
    "options",
    [
        {"products": 3, "levels": 3},
        {"products": 2, "levels": 3, "lateral": "yes", "capacities": "yes"},
        {"products": 7, "levels": 3, "depots": 0, "retailers": 9, "trips": "yes"},
    ],
)
def test_every_child_is_valid_and_a_resumed_run_is_the_same(options, tmp_path):
    network, file = read(depots(**{"depots": 6, "retailers": 12} | options)), tmp_path / "run.json"

    def all_valid(run):
        for one in run.population:
            assert network.check(run.toolbox.decode(one)).valid

    toolbox = memetic_toolbox(network, population=2)
    whole = evolve(toolbox, Generations(2), callback=all_valid)
    evolve(toolbox, Generations(1), checkpoint=file)
    assert evolve(toolbox, Generations(2), resume=file).population == whole.population


def test_a_product_makes_way_for_one_that_has_no_other_lane():
    lanes = [
        ("a", "hub", 0, None),
        ("b", "hub", 0, None),
        ("hub", "shop", 1, 5),
        ("a", "shop", 9, None),
    ]
    tables = {
        "supply": [{"site": s, "product": p, "quantity": 5} for s, p in ("ap", "bq")],
        "demand": [{"site": "shop", "product": p, "quantity": 5} for p in "pq"],
        "lanes": [dict(zip(("from", "to", "unit_cost", "capacity"), lane)) for lane in lanes],
    }
    network = read(tables)
    arrays, graph = layout_of(network).arrays, graph_of(network)
    routing = routed(graph, arrays, 0 * arrays.most, top_steps(graph, arrays), first=0)
    assert measure(lane_flows(arrays, routing), arrays, True) == (True, 0, 50)
