"""Against values that can be counted or looked up without SciPy."""

import itertools
import math

import numpy as np
import pytest

from bridge.studies import statistics
from bridge.studies.comparison import Reference


def test_holm_steps_down_and_never_falls():
    assert statistics.holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert statistics.holm([0.9, 0.8]) == [1.0, 1.0]


def test_mann_whitney_equals_the_count_over_all_splits():
    one, other = [0.01, 0.02, 0.04, 0.07, 0.03], [0.05, 0.06, 0.08, 0.09, 0.035]

    def wins(first):
        return sum(a < b for a in first for b in {*one, *other} - set(first))

    splits = [wins(first) for first in itertools.combinations(one + other, 5)]
    [row], notes = statistics.tests_between({"x": {"a": one, "b": other}}, ["a", "b"])
    assert row["p"] == pytest.approx(2 * sum(w >= wins(one) for w in splits) / len(splits))
    assert (row["test"], row["effect"], notes) == ("Mann-Whitney", wins(one) / 25, [])


def test_over_instances_wilcoxon_and_friedman_are_used():
    gaps = {str(n): {"a": [0.0], "b": [0.01 * n], "c": [0.03 * n]} for n in range(1, 8)}
    (friedman, *pairs), notes = statistics.tests_between(gaps, ["a", "b", "c"])
    # The same ranking on 7 instances: chi-squared is 14, with 2 degrees of freedom.
    assert (friedman["test"], friedman["effect"]) == ("Friedman", pytest.approx(1))
    assert friedman["p"] == pytest.approx(math.exp(-7))
    assert [(row["test"], row["effect"]) for row in pairs] == [("Wilcoxon", 1)] * 3
    assert [row["p_holm"] for row in pairs] == pytest.approx([3 * 2 / 2**7] * 3)
    assert "Too few runs" in notes[0]


def test_methods_that_always_tie_do_not_differ():
    gaps = {str(n): {m: [0.0] * 4 for m in "abc"} for n in range(6)}
    rows, _ = statistics.tests_between(gaps, list("abc"))
    assert {row["p_holm"] for row in rows} == {1.0}


def test_the_interval_is_close_to_the_normal_one_on_a_large_sample():
    sample = np.random.default_rng(1).normal(0.1, 0.02, 400)
    half = 1.96 * sample.std() / 20
    expected = (sample.mean() - half, sample.mean() + half)
    assert statistics.interval(sample) == pytest.approx(expected, abs=half / 10)
    assert statistics.interval(sample[:3]) == (None, None)


def test_the_three_gaps_are_kept_apart():
    known = Reference(maximise=False, bound=80, optimum=None, best_known=110)
    assert [known.gap(100, kind) for kind in ("bound", "optimum")] == [0.2, None]
    assert known.gap(100, "best-known") == pytest.approx(-10 / 110)
    assert known.gap(None, "bound") == 1
