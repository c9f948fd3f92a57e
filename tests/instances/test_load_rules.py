from fractions import Fraction

import pytest

from bridge import InputError, check, read, solve
from instances.load import Placement
from tests.loads import knapsack, packing


def broken(instance, *rows):
    verdict = instance.check([Placement(*row) for row in rows])
    return [(violation.rule, violation.amount) for violation in verdict.violations]


def test_a_tenth_and_two_tenths_fit_in_three_tenths():
    instance = knapsack([1, 1], [0.1, 0.2], 0.3)
    assert broken(instance, (0, 1, 0, 1), (0, 1, 1, 1)) == []


def test_the_smallest_overload_is_caught():
    instance = knapsack([1, 1], ["0.1", "0.200000000000000000001"], "0.3")
    assert broken(instance, (0, 1, 0, 1), (0, 1, 1, 1)) == [("capacity", Fraction(1, 10**21))]


def test_each_rule_is_named_with_its_amount():
    instance = packing([4, 5], [(10, 2, 7)], [2, 1])
    assert broken(instance, (0, 1, 0, 2), (0, 2, 1, 1)) == []
    assert broken(instance, (0, 1, 0, 2), (0, 1, 1, 1)) == [("capacity", 3)]
    assert broken(instance, (0, 1, 0, 2), (0, 3, 1, 1)) == [("count", 1)]
    assert broken(instance, (0, 1, 0, 2), (0, 2, 1, 2)) == [("quantity", 1)]
    assert broken(instance, (0, 1, 0, 1), (0, 2, 1, 1)) == [("left", 1)]
    assert ("negative", 1) in broken(instance, (0, 1, 0, 3), (0, 1, 0, -1), (0, 2, 1, 1))


def test_a_truck_costs_once_and_only_if_it_carries_something():
    instance = packing([0, 1], [(10, 3, 7)])
    plan = [Placement(0, 1, 0, 1), Placement(0, 1, 1, 1), Placement(0, 2, 1, 0)]
    assert instance.check(plan).objective == 7


def test_repeated_rows_add_up():
    items = [{"item": "a", "value": 3, "weight": 1, "quantity": n} for n in (1, 2)]
    trucks = [{"truck": "t", "weight": 2}] * 2
    instance = read({"items": items, "trucks": trucks})
    assert (instance.items[0].quantity, instance.trucks[0].count) == (3, 2)
    row = {"truck": "t", "number": 2, "item": "a", "quantity": 1}
    assert check(instance, [row, row], bound=False).objective == 6


def test_repeated_rows_that_disagree_are_refused():
    items = [{"item": "a", "value": value, "weight": 1} for value in (3, 4)]
    with pytest.raises(InputError, match=r"row 2, column 'value': item 'a' is also in row 1"):
        read({"items": items}, capacity=5)


def test_an_unlimited_item_needs_a_size_or_no_value():
    with pytest.raises(InputError, match="row 1, column 'quantity': an unlimited item"):
        knapsack([1], [0], 5, ["unlimited"])
    assert solve(knapsack([0, 2], [0, 2], 5, ["unlimited"] * 2)).objective == 4


def test_everything_cannot_be_loaded_of_an_unlimited_item():
    with pytest.raises(InputError, match="cannot be unlimited"):
        packing([1], [(5, 1, 1)], ["unlimited"])
