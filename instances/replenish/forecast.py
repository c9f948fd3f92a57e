"""Forecasts and safety stocks, each from the sales before the week that is being planned.

Arrays are indexed by [store-product pair, week]. Weeks count from the first of the data.
"""

import math
import operator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.core.arrays import Reals, Wholes
from instances.core.numbers import Exact

Grid = NDArray[np.object_]
"""Exact amounts, with None where there is none."""
Mask = NDArray[np.bool_]

YEAR = 52
SMOOTHING = 0.2
"""The weight of the latest sale in the smoothed mean."""
FEW_ERRORS = 4
"""With fewer past errors than this, sales are taken to vary at least as a Poisson count does."""


def is_known(grid: Grid) -> Mask:
    known: Mask = np.not_equal(grid, np.array(None))
    return known


class Forecast(NamedTuple):
    """The sales that each pair is expected to have over some weeks."""

    units: Grid
    variance: Reals
    """The variance of the forecast's error, as a multiple of that of one week's sales."""
    smoothed: Mask
    """Whether the smoothed mean stands in for any of the weeks."""

    def rounded_up(self) -> list[int]:
        return list(map(math.ceil, self.units))


@dataclass(frozen=True, eq=False)
class Sales:
    actual: Grid
    """The sales that were recorded. Filled gaps are left out, as they depend on later weeks."""
    expected: Grid
    """The planner's forecast, or the sale of a year before. None stands for the smoothed mean."""
    year_old: Mask
    """Whether `expected` is the sale of a year before."""

    def __eq__(self, other: object) -> bool:
        grids = operator.attrgetter("actual", "expected", "year_old")
        return isinstance(other, Sales) and all(map(np.array_equal, grids(self), grids(other)))

    def __hash__(self) -> int:
        return hash(self.actual.shape)

    @cached_property
    def _has_expected(self) -> Mask:
        return is_known(self.expected)

    @cached_property
    def _sold(self) -> Reals:
        return self.actual.astype(np.float64)  # None becomes NaN

    @cached_property
    def _smoothed(self) -> tuple[Reals, Reals]:
        """Exponential smoothing, started as a running mean. Returns its value before each week and
        after the last, and that value's variance as a multiple of one sale's. Both are 0 until
        there is a sale."""
        pairs, weeks = self._sold.shape
        mean, variance = np.zeros((2, weeks + 1, pairs))
        count = np.zeros(pairs)
        for t, sold in enumerate(self._sold.T):
            count += (known := ~np.isnan(sold))
            weight = known * np.maximum(SMOOTHING, 1 / np.maximum(count, 1))
            mean[t + 1] = mean[t] + weight * (np.nan_to_num(sold) - mean[t])
            variance[t + 1] = (1 - weight) ** 2 * variance[t] + weight**2
        return mean.T, variance.T

    @cached_property
    def _squared_errors(self) -> Reals:
        """Each week's squared forecast error, or NaN. A forecast made of past sales has noise of
        its own, which is divided out, so that errors of every kind estimate the sales' variance."""
        mean, variance = (each[:, :-1] for each in self._smoothed)
        smoothed = np.where(variance > 0, mean, np.nan)
        forecast = np.where(self._has_expected, self.expected.astype(np.float64), smoothed)
        noise = np.where(self._has_expected, self.year_old, variance)
        squares: Reals = (self._sold - forecast) ** 2 / (1 + noise)
        return squares

    def forecast(self, today: int, first: int, weeks: Wholes) -> Forecast:
        """Each pair's sales over its number of `weeks` from week `first`, as seen in week `today`,
        before that week's sales."""
        columns = np.arange(first, min(first + weeks.max(initial=0), self.expected.shape[1]))
        year_old = self.year_old[:, columns]
        used = self._has_expected[:, columns] & (columns < first + weeks[:, None])
        used &= ~(year_old & (columns >= today + YEAR))  # those sales have not happened yet
        units = np.where(used, self.expected[:, columns], 0).sum(axis=1)
        variance = (weeks + (used & year_old).sum(axis=1)).astype(np.float64)
        rest = weeks - used.sum(axis=1)
        if (smoothed := rest > 0).any():
            mean, noise = (each[smoothed, today] for each in self._smoothed)
            total = units[smoothed].astype(np.float64) + rest[smoothed] * mean
            units[smoothed] = total.round(6)  # so that 30.000000000000004 is not rounded up to 31
            # The same mean stands in for each week, so its error adds up, and does not average out.
            variance[smoothed] += rest[smoothed] ** 2 * noise
        return Forecast(units, variance, smoothed)

    def safety_stocks(
        self, today: int, weeks: Wholes, service_level: Exact, backorders: bool
    ) -> list[int]:
        """The safety stock over a protection interval of `weeks`: the lead time and one week more.

        This is the base-stock level S = mu + z sigma of Snyder and Shen (Fundamentals of Supply
        Chain Theory, chapter 4), less the forecast. Sigma is estimated from the last year's errors,
        so Student's t takes the place of the normal quantile z.
        """
        from scipy.special import stdtrit

        squares = self._squared_errors[:, max(0, today - YEAR) : today]
        count = np.count_nonzero(~np.isnan(squares), axis=1)
        forecast = self.forecast(today, today, weeks)
        mean = forecast.units.astype(np.float64)
        variance = np.nansum(squares, axis=1) / np.maximum(count, 1)
        variance = np.where(count < FEW_ERRORS, np.maximum(variance, mean / weeks), variance)
        level = float(service_level) if backorders else _level_if_lost(service_level, weeks - 1)
        quantile = stdtrit(np.maximum(count, FEW_ERRORS), level)
        # Sales are whole units, so S is rounded to the nearest. The forecast is rounded up apart.
        base_stock = np.floor(mean + quantile * np.sqrt(variance * forecast.variance) + 0.5)
        return [max(0, int(s) - n) for s, n in zip(base_stock.tolist(), forecast.rounded_up())]


def _level_if_lost(service_level: Exact, lead_times: Wholes) -> Reals:
    """The level that the textbook's formula needs, to give `service_level` when sales are lost.

    The formula assumes backorders. A lost sale takes nothing from the goods in transit, so fewer
    stock-outs follow it. The shift of the quantile is a fit to simulations of normal sales under a
    base-stock policy, with lead times of up to 16 weeks.
    """
    from scipy.special import ndtr, ndtri

    z = ndtri(float(service_level))
    level: Reals = ndtr(z - 0.85 * (np.sqrt(np.minimum(lead_times, 16) + 1) - 1) * math.exp(-z))
    return level
