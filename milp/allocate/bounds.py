"""Bounds on the shortfall and on the ratio."""

import dataclasses
import math
from fractions import Fraction

from instances.allocate.arrays import layout_of
from instances.allocate.rules import EPSILON, OrderBook
from instances.numbers import Exact, common_step


def shortfall_bound(book: OrderBook, gain: float) -> Exact:
    """From a bound on what any plan gains over the one that makes no choice."""
    short, late_days = book.aims(layout_of(book).base)
    step = book.step or 1
    return max(0, math.ceil((short + book.late_weight * late_days - Fraction(gain)) / step) * step)


def ratio_bound(book: OrderBook, guide: OrderBook, shortfall: Exact) -> Exact:
    """From a bound on the shortfall of a `guide` whose late days count 1 / (1 + s) as much.

    With C the weighted units ordered, D those shipped and T the weighted late days, a plan of ratio
    r has C - r e = (1 + r) D - T. If r <= s, that is at most (1 + r)(C - shortfall).
    """
    denominator = book.weighted(book.columns.quantity) - shortfall + EPSILON
    if not (book.late_weight and book.late.any()):
        return shortfall / denominator
    limit = Fraction(book.late_weight) / guide.late_weight - 1
    return limit if denominator <= 0 else min(limit, shortfall / denominator)


def with_simple_late_weight(book: OrderBook) -> OrderBook:
    """A book with the same best plans, whose late weight is a fraction that a solver can count in.

    Two plans differ by at most D late days. So all weights between two neighbouring fractions with
    denominators up to D put the plans in the same order, and their mediant is the simplest.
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
