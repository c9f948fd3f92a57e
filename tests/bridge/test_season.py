from fractions import Fraction

import pytest

from bridge import EvoboundWarning, InputError, Interrupted, check, read, season, solve
from instances.replenish.sales import fill_gaps
from tests.weeks import generated, week


def tables(sales, stock=1000, incoming=(), **settings):
    """One store and one product. `sales` maps a week to its actual, or to that and its expected."""
    one = week([{}], stock)
    rows = {n: sold if isinstance(sold, tuple) else (sold, None) for n, sold in sales.items()}
    return one | {
        "sales": [
            {"week": n, "store": "s0", "product": "p", "actual": actual, "expected": expected}
            for n, (actual, expected) in rows.items()
        ],
        "incoming": [
            {"week": n, "product": "p", "boxes": boxes} for n, boxes in dict(incoming).items()
        ],
        "settings": one["settings"] | settings,
    }


def sent(result):
    return [int(each.plan["units"].sum()) for each in result.weeks]


def test_stock_is_carried_on_with_the_actual_sales():
    result = season(read(tables({1: (4, 10), 2: (25, 10), 3: (0, 10)}, cover_weeks=2)))
    # The demand is 20, 20 and, where the data ends, 10. The store is left with 16, 0 and 10.
    assert sent(result) == [20, 4, 10]
    assert list(result.by_week["lost_sales"]) == [0, 5, 0]
    assert (result.status, result.objective, result.bound) == ("feasible", 18.06, 15.48)


def test_incoming_boxes_take_room_at_once_and_ship_the_next_week():
    result = season(read(tables({1: (6, 6), 2: (6, 6)}, 0, {1: 3}, cover_weeks=1)))
    assert [each.status for each in result.weeks] == ["infeasible", "optimal"]
    assert (sent(result), list(result.by_week["warehouse_boxes"])) == ([0, 6], [3, 2])
    assert (result.status, result.figures["lost_sales"]) == ("infeasible", 6)


def test_expectations_come_from_the_year_before_and_are_rounded_once():
    instance = read(tables(dict.fromkeys(range(1, 57), 25), growth=0.1))
    assert instance.weeks == range(53, 57)
    assert sent(season(instance, "greedy"))[0] == 110


def test_a_missing_week_is_filled_from_its_neighbours_and_counted():
    assert fill_gaps({2: 10, 5: 11}, range(1, 7)) == [
        10,
        10,
        Fraction(31, 3),
        Fraction(32, 3),
        11,
        11,
    ]
    with pytest.warns(EvoboundWarning, match="2 missing weeks"):
        instance = read(tables({1: (10, 10), 4: (40, 40)}, cover_weeks=1))
    result = season(instance)
    assert (sent(result), result.to_dict()["filled_weeks"]) == ([10, 20, 30, 40], 2)


def test_the_first_week_can_be_chosen():
    sales = {1: 5, 2: (5, 5), 3: (5, 5)}
    assert read(tables(sales)).weeks == range(2, 4)
    assert read(tables(sales, first_week=3)).weeks == range(3, 4)
    with pytest.raises(InputError, match="outside the sales"):
        read(tables(sales, first_week=9))
    assert read(tables({1: 5, 2: 5, 3: 5})).weeks == range(2, 4)


def test_a_week_and_a_season_are_not_mistaken_for_each_other():
    instance = read(tables({1: (5, 5)}))
    with pytest.raises(InputError, match="evobound season"):
        solve(instance, start=season(instance))
    with pytest.raises(InputError, match="a table 'sales'"):
        season(read("truck"))


def test_auto_stands_in_for_a_method_that_finds_no_plan():
    # Greedy pushes only full boxes, and none fits under max_ship. Part of one clears enough.
    short = tables({1: (0, 0)}, 7, warehouse_capacity=1)
    short["needs"][0]["max_ship"] = 5
    result = season(read(short), "greedy", time_limit=120)
    assert (result.status, result.weeks[0].method) == ("feasible", "auto")
    assert "auto stood in" in result.notes[0]


@pytest.mark.parametrize("method", ["auto", "ga", "ga-paper", "milp", "greedy", "random"])
def test_any_method_runs_a_season_whose_plan_checks_to_the_same_total(method, tmp_path):
    instance = generated("season", stores=3, weeks=3)
    result = season(instance, method, generations=3, time_limit=60)
    assert result.objective == pytest.approx(sum(each.objective for each in result.weeks))
    for name in ("plan.csv", "plan.xlsx", "plan.json"):
        result.save(tmp_path / name)
        assert check(instance, tmp_path / name).objective == result.objective


def test_progress_names_the_week_and_an_interrupt_keeps_the_weeks_done():
    def interrupt(now):
        if now.stage == "week 3 of 4":
            assert now.done == 0.5
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as caught:
        season(generated("season", stores=3, weeks=4), progress=interrupt)
    result = caught.value.result
    assert (len(result.weeks), result.figures["weeks_left"], result.bound) == (2, 2, None)
    assert result.finding.startswith("Stopped after 2 of 4 weeks: cost")
    assert result.notes[0] == "The season was stopped, and has no plan from week 3 on."


def test_the_command_gives_each_week_and_the_total(evobound):
    evobound("generate", "replenish", "--out", "s", "--set", "kind=season", "--set", "weeks=2")
    result = evobound("season", "s", "--method", "greedy", "--json").json
    assert [each["week"] for each in result["weeks"]] == [1, 2]
    assert {"costs", "lost_sales", "warehouse_fill", "plan", "gap"} <= set(result["weeks"][0])
    shown = evobound("season", "s", "--method", "greedy")
    assert (shown.status, "lost sales" in shown.out, "total" in shown.out) == (0, True, True)


def test_in_the_bundled_season_stock_piles_up():
    weeks = season(read("season"), "greedy", time_limit=60).by_week
    rent = weeks["store_rent"] + weeks["warehouse_rent"]
    assert (len(weeks), set(weeks["status"])) == (52, {"optimal", "feasible"})
    assert rent.iloc[0] == 0 < rent.iloc[-1]
