"""Approximate dual prices of the stock rows, which are the only rows that couple the orders.

An order's `bonus` is its gain from being full, beyond the weighted units of its scarce products.
"""

import numpy as np

from ga.jit import INLINE, njit
from instances.allocate.arrays import UNTIED, Arrays, arrays_of
from instances.allocate.rules import OrderBook
from instances.core.arrays import Reals, once_each

MOST_ITERATIONS = 1500


@once_each
def prices_of(book: OrderBook) -> Reals:
    arrays = arrays_of(book)
    return find_prices(arrays, arrays.late_weight)


def find_prices(arrays: Arrays, late_weight: float) -> Reals:
    """Approximate the LP dual price of each product's stock. Large books get fewer iterations."""
    iterations = int(np.clip(30_000_000 // max(1, len(arrays.lines.most)), 60, MOST_ITERATIONS))
    return _subgradient_descent(
        arrays, arrays.ties.uncontested_gain + late_weight * arrays.ties.late, iterations
    )


@njit(cache=True)
def reduced_profits(arrays: Arrays, bonus: Reals, price: Reals) -> Reals:
    """Each order's reduced profit: the gain, at these prices, from filling it. The alternative is
    to ship only its profitable lines, or nothing if the order is ship-complete."""
    lines, profit = arrays.lines, bonus.copy()
    for at in range(len(lines.most)):
        if lines.tie[at] != UNTIED:
            margin = lines.weight[at] - price[lines.product[at]]
            profit[lines.tie[at]] += lines.most[at] * (
                min(margin, 0.0) if lines.divisible[at] else margin
            )
    return profit


@njit(cache=True, error_model="numpy")
def _subgradient_descent(arrays: Arrays, bonus: Reals, iterations: int) -> Reals:
    """Minimise the Lagrangian dual: raise the prices of overdrawn products, and lower the others.

    Each 0/1 decision is smoothed to a ramp, so that demand is continuous in the prices. Steps
    follow the Adam optimiser, with excess demand as the gradient. They are scaled by the product's
    mean value per unit. The smoothing and the step size both decay.
    """
    lines, products = arrays.lines, len(arrays.available)
    price, scale = np.zeros(products), np.zeros(products)
    first_moment, second_moment = np.zeros(products), np.zeros(products)
    worth = bonus.copy()
    for at in range(len(lines.most)):
        if lines.tie[at] != UNTIED:
            worth[lines.tie[at]] += lines.most[at] * lines.weight[at]
    for at in range(len(lines.most)):
        rate = (
            lines.weight[at] if lines.tie[at] == UNTIED else worth[lines.tie[at]] / lines.most[at]
        )
        count = lines.first[lines.product[at] + 1] - lines.first[lines.product[at]]
        scale[lines.product[at]] += rate / count
    for iteration in range(iterations):
        smoothing = 0.1 * 0.01 ** (iteration / iterations)
        step_size = 0.15 * 0.002 ** ((iteration / iterations) ** 1.5)
        filled = reduced_profits(arrays, bonus, price)
        for tie in range(len(filled)):
            filled[tie] = _ramp(filled[tie], smoothing * worth[tie])
        memory = max(0.05, 1 / (iteration + 1))
        for product in range(products):
            excess = -float(arrays.available[product])
            for at in range(lines.first[product], lines.first[product + 1]):
                shipped = 0.0
                if lines.divisible[at]:
                    shipped = _ramp(lines.weight[at] - price[product], smoothing * lines.weight[at])
                if lines.tie[at] != UNTIED:
                    shipped += (1 - shipped) * filled[lines.tie[at]]
                excess += shipped * lines.most[at]
            first_moment[product] += 0.1 * (excess - first_moment[product])
            second_moment[product] += memory * (excess**2 - second_moment[product])
            root = np.sqrt(second_moment[product]) + 1e-9
            move = step_size * scale[product] * first_moment[product] / root
            price[product] = max(0.0, price[product] + move)
    return price


@njit(error_model="numpy", **INLINE)
def _ramp(profit: float, width: float) -> float:
    """A smoothed step function: rises linearly from 0 to 1 over `width`, centred on profit 0."""
    return min(1.0, max(0.0, 0.5 + profit / (width + 1e-300)))
