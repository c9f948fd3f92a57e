"""The solver for the small linear programs that give a GA its prices."""

from typing import Any

import highspy

MOST_PIVOTS = 100_000
"""On wide numbers the simplex method may cycle. Without an optimum, the GA does without prices."""


def small_lp() -> Any:
    """An empty, silent HiGHS model. It runs on one thread: HiGHS's pool does not survive a fork."""
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("presolve", "off")
    solver.setOptionValue("parallel", "off")
    solver.setOptionValue("simplex_iteration_limit", MOST_PIVOTS)
    return solver
