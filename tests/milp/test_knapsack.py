import itertools
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from milp.knapsack import frontier, pack, pack_lightest, search
from milp.knapsack.bounds import cardinality_bound
from milp.knapsack.few import pack_few
from milp.knapsack.items import Merger, by_ratio, undominated


def table_of_best(values, weights, limits, capacity):
    """Bellman's table, a unit at a time: the best value for each capacity."""
    best = np.zeros(capacity + 1, dtype=np.int64)
    for value, weight, limit in zip(values, weights, limits):
        for _ in range(min(limit, capacity // weight) if weight else limit):
            best[weight:] = np.maximum(best[weight:], best[: len(best) - weight] + value)
    return best


@st.composite
def knapsacks(draw):
    weights = draw(st.lists(st.integers(0, 60), max_size=50))
    bonus, spread = draw(st.integers(-10, 10)), draw(st.sampled_from([0, 2, 40]))
    values = [max(0, weight + bonus + draw(st.integers(0, spread))) for weight in weights]
    limit = st.sampled_from(draw(st.sampled_from([[1], [0, 1, 2, 7], [1, 3, 500]])))
    return values, weights, [draw(limit) for _ in weights], draw(st.integers(0, 500))


def assert_valid(packing, values, weights, limits, capacity):
    counts = packing.counts.tolist()
    assert all(0 <= count <= limit for count, limit in zip(counts, limits))
    assert sum(count * weight for count, weight in zip(counts, weights)) <= capacity
    assert sum(count * value for count, value in zip(counts, values)) == packing.value


def sweep_only(patch, *sweeps):
    patch.setattr(search, "_SWEEPS", sweeps)


@given(knapsacks(), st.sampled_from(["core", "heavy"]), st.sampled_from([1, 10_000]))
def test_either_order_proves_bellmans_optimum(knapsack, order, first_width):
    values, weights, limits, capacity = knapsack
    with pytest.MonkeyPatch.context() as patch:
        sweep_only(patch, (order, first_width, False), (order, 10_000, False))
        packing = pack(values, weights, capacity, limits)
    assert_valid(packing, *knapsack)
    assert packing.value == packing.bound == table_of_best(*knapsack)[-1]


@given(knapsacks(), st.sampled_from(["core", "heavy"]), st.integers(1, 6))
def test_out_of_memory_the_load_is_valid_and_the_bound_true(knapsack, order, width):
    values, weights, limits, capacity = knapsack
    with pytest.MonkeyPatch.context() as patch:
        sweep_only(patch, (order, width, True))
        packing = pack(values, weights, capacity, limits)
    assert_valid(packing, *knapsack)
    assert packing.value <= table_of_best(*knapsack)[-1] <= packing.bound


def hard(seed, count=300):
    rng = random.Random(seed)
    weights = [rng.randint(100, 1000) for _ in range(count)]
    values = [weight + (300 if weight % 6 == 0 else 200) for weight in weights]
    return values, weights, [1] * count, sum(weights) // 2


@pytest.mark.parametrize("archived", [300, 10_000])
def test_loads_are_traced_back_when_the_archive_overflows(monkeypatch, archived):
    monkeypatch.setattr(frontier, "MOST_ARCHIVED", archived)
    sweep_only(monkeypatch, ("heavy", 100_000, True))
    values, weights, limits, capacity = knapsack = hard(1)
    packing = pack(values, weights, capacity, limits)
    assert_valid(packing, *knapsack)
    assert packing.value <= table_of_best(*knapsack)[-1] <= packing.bound


@pytest.mark.parametrize("looks", [0, 1, 3, 8, 20])
def test_out_of_time_the_load_is_valid_and_the_bound_true(looks):
    values, weights, limits, capacity = knapsack = hard(2)
    clock = itertools.count(looks, -1)
    packing = pack(values, weights, capacity, limits, time_left=lambda: next(clock))
    assert_valid(packing, *knapsack)
    assert packing.value <= table_of_best(*knapsack)[-1] <= packing.bound
    assert looks > 3 or not packing.proved


@given(knapsacks())
def test_reductions_and_bounds_keep_the_optimum(knapsack):
    values, weights, limits, capacity = knapsack
    items = Merger(*(np.array(c, np.int64) for c in (values, weights, limits)), capacity).items
    optimum = table_of_best(items.value, items.weight, items.limit, items.capacity)[-1]
    fewer = undominated(items)
    assert table_of_best(fewer.value, fewer.weight, fewer.limit, fewer.capacity)[-1] == optimum
    assert not optimum or cardinality_bound(items, optimum - 1) >= optimum


@given(knapsacks())
def test_the_lightest_of_the_best_loads(knapsack):
    values, weights, limits, capacity = knapsack
    table = table_of_best(*knapsack)
    counts = pack_lightest(values, weights, pack(values, weights, capacity, limits).counts, limits)
    assert (counts @ values, counts @ weights) == (table[-1], table.argmax())


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), max_size=10), st.integers(1, 9))
def test_numbers_beyond_a_floats_precision(offsets, fitting):
    values, weights = ([2**55 + pair[k] for pair in offsets] for k in (0, 1))
    capacity = fitting * (2**55 + 4)
    optimum = max(
        sum(itertools.compress(values, chosen))
        for chosen in itertools.product((0, 1), repeat=len(values))
        if sum(itertools.compress(weights, chosen)) <= capacity
    )
    packing = pack(values, weights, capacity)
    assert packing.value == packing.bound == optimum


def test_ratios_that_floats_cannot_tell_apart_are_ordered():
    values, weights = np.array([10**10 + 2, 10**10 + 1]), np.array([10**10 + 1, 10**10])
    assert values[0] / weights[0] == values[1] / weights[1]
    assert by_ratio(values, weights).tolist() == [1, 0]
    assert by_ratio(weights, values).tolist() == [0, 1]


def test_many_identical_items_need_few_states(monkeypatch):
    sweep_only(monkeypatch, ("core", 100, False))
    packing = pack([7] * 50_000 + [11] * 50_000, [7] * 50_000 + [11] * 50_000, 400_003)
    assert packing.value == packing.bound == 400_003


def test_unlimited_items_in_a_capacity_of_ten_billion():
    capacity = 10**10 + 1
    packing = pack([10, 13, 2], [7, 10, 2], capacity, [capacity] * 3)
    optimum = max(
        13 * b + 2 * c + 10 * ((capacity - 10 * b - 2 * c) // 7) for b in range(7) for c in range(7)
    )
    assert packing.value == packing.bound == optimum


def test_a_subset_sum_with_large_weights_is_filled_exactly():
    rng = random.Random(3)
    weights = [rng.randint(1, 4 * 10**8) for _ in range(100)]
    capacity = sum(weights[::2])
    assert pack(weights, weights, capacity).value == capacity


@pytest.mark.parametrize(
    ("values", "weights", "capacity"),
    [
        ([1.5], [1], 1),
        ([1], [-1], 1),
        ([1, 2], [1], 1),
        ([1], [1], -1),
        ([1] * 3, [2**62] * 3, 2**62),
    ],
)
def test_what_it_cannot_take_is_refused(values, weights, capacity):
    with pytest.raises(ValueError, match=r"must be|negative|above"):
        pack(values, weights, capacity)


@given(
    st.lists(st.tuples(*[st.integers(0, 9)] * 2, st.integers(0, 2)), max_size=6), st.integers(0, 30)
)
def test_few_units_give_the_lightest_of_the_best_loads(items, capacity):
    value, weight, limit = np.array(items, np.int64).reshape(-1, 3).T
    every = np.array(list(itertools.product(*(range(n + 1) for n in limit))), np.int64)
    best = max((load @ value, -(load @ weight)) for load in every if load @ weight <= capacity)
    counts = pack_few(value, weight, capacity, limit)
    assert (counts @ value, -(counts @ weight)) == best
    assert (counts <= limit).all()


def test_too_many_loads_are_left_to_the_kernels():
    powers = 2 ** np.arange(20)
    assert pack_few(powers, powers, 10**6, np.ones(20, np.int64)) is None
