import pytest

from bridge import read, solve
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
