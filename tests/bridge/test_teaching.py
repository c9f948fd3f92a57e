import pytest

import bridge
from bridge import read, solve
from instances.core.fingerprints import fingerprint

MARKUP = "<b>x</b>"


@pytest.mark.parametrize("name", ["truck", "pack", "week", "paper-orders", "orders", "network"])
def test_tables_read_back_as_the_same_instance(name):
    assert fingerprint(read(bridge.tables(name))) == fingerprint(read(name))


def test_tables_keep_codes_words_and_decimals(write):
    file = write({"items.csv": "Item;Qty;Value;kg\n0017;unlimited;1.234,5;0,1\n17;;2;3\n"})
    found = bridge.tables(file, capacity=5)
    assert found["items"].to_numpy().tolist() == [
        ["0017", "1234.5", "unlimited", "0.1"],
        ["17", "2", "1", "3"],
    ]
    assert solve(read(found)).objective == 50 * 1234.5


def test_a_result_shows_as_tables_and_charts():
    items = [{"item": MARKUP, "value": 3, "weight": 2}, {"item": "big", "value": 1, "weight": 9}]
    result = solve(read({"items": items}, capacity=5))
    html = result._repr_html_()
    assert result.finding in html
    assert (html.count("<table>"), MARKUP in html) == (
        len(result.summary) + 1,
        False,
    )  # and the account
    assert result.summary["What stays: 1 unit"].to_numpy().tolist() == [["big", 1, 1, 9]]
    assert result.charts()["What is on each truck"].data[0].x == (0.4,)


def test_a_season_and_a_front_show_as_tables():
    options = {"kind": "season", "stores": 3, "weeks": 3}
    season = bridge.season(read(bridge.generate("replenish", options=options)), "greedy")
    assert season.charts()["Weekly cost"].data[0].x == (1, 2, 3)
    for shown in (season, bridge.front(read("paper-orders"), generations=2)):
        assert "<table>" in shown._repr_html_()
