from pathlib import Path

import pytest

from bridge import InputError, generate, read, solve
from tests.networks import network

METHODS = ["auto", "ga", "ga-paper", "milp", "greedy", "random"]
LEVELS = {"a": 1, "b": 1, "c": 2, "d": 2}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "tables",
    [network({}, {}, {}), network({"a": 1}, {"a": 5}, {"a": 5}), network(LEVELS, {"a": 1}, {})],
    ids=["nothing", "its own stock", "no demand"],
)
def test_edge_cases_are_ordinary_input(method, tables):
    result = solve(read(tables), method, generations=2)
    assert (result.status, result.objective, len(result.plan)) == ("optimal", 0, 0)


@pytest.mark.parametrize("method", ["auto", "ga", "milp", "greedy"])
@pytest.mark.parametrize(
    ("more", "supply", "lacking", "units"),
    [
        ({}, {"a": 3, "b": 4}, "stock", 3),
        (
            {"vehicles": [{"site": "a", "vehicle": "van", "capacity": 5}]},
            {"a": 9, "b": 4},
            "vehicles",
            1,
        ),
        (
            {"lanes": [{"from": "a", "to": "c"}, {"from": "a", "to": "d"}]},
            {"a": 8, "b": 4},
            "lanes",
            2,
        ),
    ],
)
def test_the_fallback_plan_says_what_is_lacking(method, more, supply, lacking, units):
    result = solve(read(network(LEVELS, supply, {"c": 5, "d": 5}, **more)), method, time_limit=120)
    unmet = result.figures["unmet"]
    assert (result.status, result.bound) == ("infeasible", None)
    assert ({row["lacking"] for row in unmet}, sum(row["units"] for row in unmet)) == (
        {lacking},
        units,
    )


@pytest.mark.parametrize("out", ["p.csv", "p.xlsx", "p.json"])
def test_the_dispatch_list_reads_back_and_its_costs_add_up(evobound, out):
    solved = evobound("solve", "network", "--method", "greedy", "--out", out, "--json").json
    assert sum(solved["costs"].values()) == pytest.approx(solved["objective"])
    assert [row["level"] for row in solved["costs_by_level"]] == [1, 2, 3]
    checked = evobound("check", "network", out, "--no-bound", "--json").json
    assert (checked["status"], checked["plan"]) == ("feasible", solved["plan"])
    assert "Dispatch list" in evobound("check", "network", out, "--no-bound").out


def one_shop(lanes, supply, **more):
    columns = ("from", "to", "unit_cost", "capacity")
    return {
        "supply": [{"site": site, "quantity": n} for site, n in supply.items()],
        "demand": [{"site": "shop", "quantity": 50}],
        "lanes": [dict(zip(columns, lane)) for lane in lanes],
        **more,
    }


THROUGH_A_DEPOT = one_shop(
    [("plant", "P", 1), ("plant", "Q", 2), ("P", "shop", 1), ("Q", "shop", 2)],
    {"plant": 100},
    sites=[
        *({"site": name} for name in ("plant", "shop")),
        {"site": "P", "capacity": 20, "fixed_cost": 500},
        {"site": "Q", "capacity": 100},
    ],
)
NARROW_LANE = one_shop(
    [("east", "shop", 1, 20), ("west", "shop", 5, 100)], {"east": 99, "west": 99}
)
LATERAL = one_shop([("hub", "kiosk", 1), ("kiosk", "shop", 2), ("shop", "kiosk", 2)], {"kiosk": 60})
RULES = {
    "opening costs": (THROUGH_A_DEPOT, 200, ["plant", "Q"]),
    "capacities of lanes": (NARROW_LANE, 170, ["east", "west"]),
    "lanes that do not lead to a lower level": (LATERAL, 100, ["kiosk"]),
}


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_is_kept_or_refused_by_name(rule):
    tables, optimum, open_sites = RULES[rule]
    for method in ("auto", "milp", "ga"):
        result = solve(read(tables), method, generations=3)
        assert (result.objective, result.to_dict()["open_sites"]) == (optimum, open_sites)
    assert solve(read(tables), "greedy").objective >= optimum
    for method in ("ga-paper", "random"):
        with pytest.raises(InputError, match=rule):
            solve(read(tables), method)


@pytest.mark.parametrize("method", ["auto", "milp", "ga"])
def test_a_mesh_reaches_its_optimum(method):
    """A generated instance, whose optimum is from a separate implementation."""
    mesh = read(Path(__file__).parents[1] / "cases" / "distribute-mesh")
    assert solve(mesh, method, generations=10).objective == 1783


@pytest.mark.parametrize(
    ("tables", "why"),
    [
        (one_shop([("a", "shop", 1, 20)], {"a": 99}), "the lane from 'a' to 'shop' is full"),
        (
            one_shop(
                [("a", "b", 1), ("b", "shop", 1), ("shop", "b", 1)],
                {"a": 99},
                sites=[{"site": "a"}, {"site": "b", "capacity": 20}, {"site": "shop"}],
            ),
            "the site 'b' is full",
        ),
    ],
)
def test_the_fallback_plan_names_what_is_full(tables, why):
    result = solve(read(tables), time_limit=600)
    (unmet,) = result.figures["unmet"]
    assert result.status == "infeasible"
    assert (unmet["units"], unmet["lacking"], unmet["why"]) == (30, "capacity", why)


def test_the_report_shows_the_sites_and_groups_a_thousand_customers():
    options = {"levels": 2, "depots": 15, "retailers": 1000, "products": 1}
    result = solve(read(generate("distribute", options=options)), "ga", generations=0)
    opened, charts = result.figures["open_sites"], result.charts()
    assert sorted(charts["How full each open site is"].data[0].x) == opened
    assert len(charts["Flow through the network"].data[0].link.value) == len(opened)
    sites = result.summary[f"Sites: {len(opened)} open, {15 - len(opened)} closed"]
    assert sorted(sites["site"][sites["state"] == "open"]) == opened


@pytest.mark.parametrize(("capacity", "status"), [(1, "infeasible"), (100, "optimal")])
def test_a_given_capacity_replaces_that_of_a_csv_file(capacity, status, write):
    files = {"sites.csv": "site,level,capacity\nF,1,5\nC,2,\n"}
    files |= {"supply.csv": "site,quantity\nF,10\n", "demand.csv": "site,quantity\nC,8\n"}
    result = solve(read(write(files).parent, capacity=capacity), time_limit=600)
    assert (result.status, result.plan["quantity"].sum()) == (status, min(8, capacity))


def test_a_site_that_no_lane_reaches_lacks_lanes_whatever_its_level():
    tables = {
        "supply": [{"site": "F", "quantity": 100}],
        "demand": [{"site": "near", "quantity": 30}, {"site": "far", "quantity": 40}],
        "lanes": [{"from": "F", "to": "near", "unit_cost": 1}],
    }
    (row,) = solve(read(tables), time_limit=600).figures["unmet"]
    assert (row["site"], row["lacking"]) == ("far", "lanes")
