from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge import EvoboundWarning, InputError, check, read
from instances.core.numbers import in_proportion
from tests import weeks
from tests.weeks import week


def rows(tables, units):
    return [
        {"store": row["store"], "product": row["product"], "units": x}
        for row, x in zip(tables["needs"], units)
    ]


def broken(tables, *units):
    result = check(read(tables), rows(tables, units), bound=False)
    return [(violation.rule, violation.amount) for violation in result.violations]


@given(weeks.tables(), st.lists(st.integers(0, 6), min_size=4, max_size=4))
def test_the_rules_agree_with_a_plain_reading(tables, units):
    judged, result = (
        weeks.judge(tables, units),
        check(read(tables), rows(tables, units), bound=False),
    )
    assert (result.status == "feasible") == (judged is not None and judged[:2] == (0, 0))
    assert judged is None or result.objective == float(judged.cost)


def test_each_rule_is_named_with_its_amount():
    need = {"demand": 5, "min_ship": 7, "max_ship": 30}
    assert broken(week([need], 50), 7) == []
    assert broken(week([need], 50), 4) == [("demand", 3)]
    assert broken(week([need], 50), 6) == [("min_ship", 1)]
    assert broken(week([need], 50), 32) == [("max_ship", 2)]
    assert broken(week([need], 9), 10) == [("warehouse_stock", 1)]
    assert broken(week([need], 50, max_boxes=2.9), 13) == [("max_boxes", 1)]
    assert broken(week([need], 50, max_units=8), 10) == [("max_units", 2)]
    assert broken(week([need], 50, capacity=1), 7) == [("overflow", 1)]
    assert broken(week([need], 50, warehouse=5), 7) == [("overflow", 3)]


def test_the_overflow_is_exact():
    tables = week([{"demand": 0}], 500, box=1, capacity=100)
    tables["settings"]["overflow"] = 0.29  # as floats, 100 * 0.29 is 28.999999999999996
    assert broken(tables, 129) == []
    assert broken(tables, 130) == [("overflow", 1)]


def test_a_pair_with_no_row_gets_nothing_and_boxes_are_counted_anew():
    tables = week([{"demand": 0}, {"demand": 0}], 50)
    plan = [{"store": "s1", "product": "p", "units": 7, "boxes": 1}]
    del tables["needs"][1]
    with pytest.warns(EvoboundWarning, match="row 1, column 'boxes'"):
        result = check(read(tables), plan)
    assert ([v.rule for v in result.violations], result.objective) == (["no_need"], 5.16)


def test_unknown_names_and_missing_settings_are_bad_input():
    tables = week([{"demand": 0, "store": "s00"}], 50)
    with pytest.raises(InputError, match="row 1, column 'store': unknown store 's00'; did you"):
        read(tables)
    with pytest.raises(InputError, match="setting 'warehouse_rent'"):
        read(week([], 5) | {"settings": {"warehouse_capacity": 3}})


def test_what_a_ceiling_cuts_off_goes_to_the_others():
    assert in_proportion(50, [60, 30, 10], [60, 30, 10]) == [30, 15, 5]
    assert in_proportion(50, [60, 30, 10], [20, 30, 10]) == [20, Fraction(45, 2), Fraction(15, 2)]
    assert in_proportion(50, [6, 0, 1], [6, 0, 1]) == [6, 0, 1]
