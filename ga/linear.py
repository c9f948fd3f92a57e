"""The solver for the small linear programs whose dual prices guide a GA."""

from typing import Any

import highspy

SIMPLEX_ITERATION_LIMIT = 100_000
"""The simplex method may cycle when coefficients span many orders of magnitude. If an LP stops at
this limit, the GA runs without optimal dual prices."""


def small_lp() -> Any:
    """An empty, silent HiGHS model. Run it with `run_serially`."""
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("presolve", "off")
    solver.setOptionValue("simplex_iteration_limit", SIMPLEX_ITERATION_LIMIT)
    return solver
