"""Lower bounds on the shortfall and on the ratio."""

import dataclasses
import math
from fractions import Fraction

from instances.allocate.arrays import presolved
from instances.allocate.rules import EPSILON, OrderBook
from instances.core.numbers import Exact, common_step


def shortfall_bound(book: OrderBook, gain: float) -> Exact:
    """Convert `gain`, an upper bound on the improvement over presolve's baseline plan, into a lower
    bound on the shortfall. The result is rounded up to the objective's granularity."""
    short, late_days = book.aims(presolved(book).base)
    return _rounded_up(book, short + book.late_weight * late_days - Fraction(gain))


def lot_bound(book: OrderBook, gain: float) -> Exact:
    """As `shortfall_bound`, but `gain` is measured from shipping nothing with no order full."""
    worst = book.weighted(book.columns.quantity) + book.late_weight * int(book.late.sum())
    return _rounded_up(book, worst - Fraction(gain)) if math.isfinite(gain) else 0


def _rounded_up(book: OrderBook, bound: Exact) -> Exact:
    step = book.step or 1
    return max(0, math.ceil(bound / step) * step)


def ratio_bound(book: OrderBook, guide: OrderBook, shortfall: Exact) -> Exact:
    """A lower bound on the ratio, given a lower bound on the `shortfall` of `guide`.

    `guide` is Dinkelbach's subproblem at a ratio s: its late weight is the book's divided by 1 + s.
    Let C be the weighted units ordered, D those shipped, T the weighted late days, and e EPSILON. A
    plan of ratio r has C - r e = (1 + r) D - T. If r <= s, this is at most (1 + r)(C - shortfall).
    So r >= min(s, shortfall / (C - shortfall + e)). If T is always 0, s plays no part.
    """
    denominator = book.weighted(book.columns.quantity) - shortfall + EPSILON
    if not (book.late_weight and book.late.any()):
        return shortfall / denominator
    limit = Fraction(book.late_weight) / guide.late_weight - 1
    return limit if denominator <= 0 else min(limit, shortfall / denominator)


def with_simple_late_weight(book: OrderBook) -> OrderBook:
    """A book with the same optimal plans, whose late weight has a small denominator for the solver.

    Measure the late weight in units of the line weights' gcd, and let D be all orders' late days.
    Two plans can swap rank only where the late weight is a fraction with denominator at most D. So
    all weights between two consecutive such fractions (Farey neighbours, p/q and r/s) rank the
    plans alike. The mediant (p + r)/(q + s) is the simplest of those weights.
    """
    days, unit = int(book.late.sum()), common_step(book.weights)
    weight = book.late_weight / unit
    if not days or weight.denominator <= days:
        return book
    near = weight.limit_denominator(days)
    side, p, q = 1 if near < weight else -1, near.numerator, near.denominator
    s = days - (days + side * pow(p, -1, q)) % q
    r = (p * s + side) // q
    return dataclasses.replace(book, late_weight=Fraction(p + r, q + s) * unit)
