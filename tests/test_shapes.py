import pytest

import bridge
from benchmarks.cases import shaped
from benchmarks.shapes import MODULES, replenish
from ga.replenish.prices import price
from milp.replenish.bounds import priced_bound


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_every_shape_is_an_instance_of_its_model(module):
    assert len(module.TUNED) == len(module.HELD_OUT) >= 2
    for shape in (*module.TUNED, *module.HELD_OUT):
        case = shaped(shape, 0)
        assert case.read().model == case.source


def test_a_week_of_many_products_is_priced_near_its_best_plan():
    week = shaped(replenish.wide_range, 5).read()
    found = bridge.solve(week, "ga", generations=1, parameters={"population": 4})
    assert 0.9 * found.objective <= priced_bound(week, price(week, 600).prices) <= found.objective
