"""A horizon never sets aside what is committed."""

import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge import EvoboundWarning, read, solve
from tests.books import book
from tests.lots import day


def shipped(later, **product):
    lines = [("S1", "oil", later.pop("quantity"), later | {"due": day(50)})]
    tables = book([*lines, ("S2", "oil", 20, {"due": day(2), "priority": 9})], {}, horizon=14)
    tables["stock"] = [{"product": "oil", "available": 20} | product]
    return solve(read(tables), time_limit=600).plan["shipped"].tolist()


@pytest.mark.parametrize(
    ("later", "product", "units"),
    [
        ({"quantity": 8}, {"available": 10}, [8, 2]),
        ({"quantity": 15}, {"available": 99}, [8, 20]),
        ({"quantity": 15}, {"pack": 5}, [10, 10]),
        ({"quantity": 15, "min_ship": 12}, {}, [12, 8]),
        ({"quantity": 15, "ship_complete": "yes"}, {}, [15, 5]),
    ],
)
def test_a_later_row_keeps_the_least_that_its_commitment_needs(later, product, units):
    assert shipped(later | {"committed": 8}, **product) == units


rows = st.tuples(
    st.sampled_from(["S1", "S2"]), st.integers(0, 9), st.integers(0, 6), st.sampled_from([0, 50])
)


@given(st.lists(rows, min_size=1, max_size=5), st.integers(1, 4), st.booleans())
def test_a_line_is_committed_to_as_much_as_without_a_horizon(rows, pack, merged):
    lines = [
        (order, "a", units, {"committed": promised, "due": day(due), "client": "c"})
        for order, units, promised, due in rows
    ]
    stock = {"stock": [{"product": "a", "available": 9, "pack": pack, "warehouse": "w"}]}

    def commitments(**horizon):
        with warnings.catch_warnings(action="ignore"):
            found = read(book(lines, {}, merge_orders=merged, **horizon) | stock)
        pairs = zip(found.lines, found.terms)
        return {found.orders[line.order].name: t.committed for line, t in pairs if t.committed}

    assert commitments(horizon=14) == commitments()


def test_a_later_commitment_that_joins_an_earlier_row_gets_a_warning():
    lines = [("S1", "a", 3, {"due": day(0)}), ("S1", "a", 9, {"due": day(50), "committed": 4})]
    with pytest.warns(EvoboundWarning, match="does not set aside what is committed"):
        assert read(book(lines, {"a": 20}, horizon=14)).lines[0].quantity == 7
