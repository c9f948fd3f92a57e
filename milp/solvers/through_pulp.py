"""Runs any solver other than HiGHS through PuLP, hiding the differences of PuLP 3 and 4."""

import inspect
import itertools
import math
import re
import tempfile
import time
import warnings
from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pulp

from instances.core.arrays import Reals
from instances.core.errors import InputError, unknown
from instances.core.matrix import Matrix
from milp.modelling.formulation import PULP_4, Variable, weighted_sum
from milp.modelling.task import HIGHS, Ending, MatrixTask

CBC_CUTS_UP_TO = 10**4
"""CBC's cuts are turned off above this coefficient: at 100,000 they remove optimal solutions."""
FILE_ROUNDING = 1e-7
"""The largest relative error of a value in a solver's solution file."""
SEEDS = 2 * 10**9
"""Seeds are kept below this, so that every solver accepts them. Gurobi's range is smallest."""

_FAMILIES = {
    "highs": (HIGHS,),
    "cbc": ("COIN_CMD", "PULP_CBC_CMD"),
    "scip": ("SCIP_PY", "SCIP_CMD"),
    "gurobi": ("GUROBI", "GUROBI_CMD"),
    "cplex": ("CPLEX_PY", "CPLEX_CMD"),
    "glpk": ("GLPK_CMD", "PYGLPK"),
}
_INSTALL = {"cbc": "pulp[cbc]", "scip": "pyscipopt", "gurobi": "gurobipy", "cplex": "cplex"}


def find_solver(name: str) -> str:
    """PuLP's name for an installed solver, given that name or a family such as `cbc`."""
    key = name.casefold()
    if key == "highs":
        return HIGHS
    known = pulp.listSolvers()
    members = _FAMILIES.get(key) or [each for each in known if each.casefold() == key]
    if not members:
        raise InputError(unknown("solver", name, [*known, *_FAMILIES]))
    for member in members:
        if member in known and _make_solver(member, {}).available():
            return member
    hint = f"; pip install '{_INSTALL[key]}'" if key in _INSTALL else ""
    raise InputError(f"the solver '{name}' is not installed{hint}")


def family_of(name: str) -> str:
    """A solver's family, such as `cbc` for `COIN_CMD`. Empty for a solver we have not tested."""
    return next((family for family, members in _FAMILIES.items() if name in members), "")


def run_through_pulp(matrix: Matrix, task: MatrixTask) -> tuple[Ending, float | None]:
    """Solve through PuLP. Returns how the run ended, and the bound that the solver claims."""
    name, (problem, variables) = task.solver, _problem(matrix, task.start)
    began, family = time.monotonic(), family_of(name)
    # These solvers report nothing until they end, so leave them time to write their answer.
    seconds = max(0.01, 0.93 * (task.deadline - began))
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "solver.log")
        options = options_for(name, matrix, task, seconds, log)
        solver = _make_solver(name, options)  # keep a reference, or Gurobi frees its model
        answer = problem.solve(solver)
        ending, has_solution, bound = _read_4(answer) if PULP_4 else _read_3(problem)
        if (native := _native_bound(getattr(problem, "solverModel", None))) is not None:
            bound = native
        if family == "cbc":
            bound = cbc_bound(log.read_text(errors="replace"), seconds)
    if has_solution:
        solution = np.array([variable.varValue or 0 for variable in variables], dtype=np.float64)
        task.on_solution(solution := np.clip(solution, matrix.lower, matrix.upper))
    bound = bound if bound is not None and abs(bound) < 1e19 else None
    # Some solvers, and PuLP 3 itself, call a run that was cut short optimal or infeasible.
    if isinstance(limit := options.get("timeLimit"), Real) and time.monotonic() - began >= limit:
        return "time", bound
    if ending == "optimal" and has_solution and family:
        if native is not None:
            return ending, min(float(matrix.cost @ solution), native)
        # The solution came through a file, where CBC gives a continuous value only 8 digits.
        unsure = FILE_ROUNDING * np.abs(matrix.cost * solution)[~matrix.integer].sum()
        return ending, float(matrix.cost @ solution - unsure)
    # PuLP also says infeasible where the solver said "infeasible or unbounded". So believe it only
    # if the variables' bounds keep the objective bounded.
    cheapest_values = np.where(matrix.cost > 0, matrix.lower, matrix.upper)[matrix.cost != 0]
    if ending == "infeasible" and np.isfinite(cheapest_values).all():
        return ending, None
    # An untested solver may stop at a nonzero gap, so trust its bound but not its "optimal".
    return "time", None if ending == "infeasible" else bound


def _problem(matrix: Matrix, start: Reals | None) -> tuple[pulp.LpProblem, list[Variable]]:
    problem = pulp.LpProblem("matrix", pulp.LpMinimize)
    kinds = (pulp.LpInteger if whole else pulp.LpContinuous for whole in matrix.integer)
    limits = zip(map(_finite, matrix.lower), map(_finite, matrix.upper), kinds)
    variables = [problem.add_variable(f"x{at:07}", *each) for at, each in enumerate(limits)]
    # PuLP's file writers need at least one row and one cost, and every variable must appear
    # somewhere. Hence the dummy variable here, and the rows that fix unused variables below.
    used = np.isin(np.arange(len(variables)), matrix.columns) | (matrix.cost != 0)
    dummy = problem.add_variable("z", 0, 0, pulp.LpInteger)
    problem += weighted_sum([*zip(variables, matrix.cost.tolist()), (dummy, 1)])
    problem += weighted_sum([(dummy, 1)]) <= 0
    entries = [
        (variables[k], a) for k, a in zip(matrix.columns.tolist(), matrix.coefficients.tolist())
    ]
    ends = zip(
        itertools.pairwise(matrix.starts.tolist()),
        matrix.row_lower.tolist(),
        matrix.row_upper.tolist(),
    )
    for (first, end), low, high in ends:
        if end > first and low == high:
            problem += weighted_sum(entries[first:end]) == low
            continue
        if end > first and math.isfinite(low):
            problem += weighted_sum(entries[first:end]) >= low
        if end > first and math.isfinite(high):
            problem += weighted_sum(entries[first:end]) <= high
    for at in np.flatnonzero(~used).tolist():
        problem += weighted_sum([(variables[at], 1)]) == float(
            np.clip(0, matrix.lower[at], matrix.upper[at])
        )
    for variable, value in zip([*variables, dummy], [] if start is None else [*start.tolist(), 0]):
        variable.varValue = value
    return problem, variables


def options_for(
    name: str, matrix: Matrix, task: MatrixTask, seconds: float, log: Path
) -> dict[str, object]:
    """Build this solver's options: a zero gap, and the tolerance, time, seed and thread count."""
    family, tolerance = family_of(name), matrix.tolerance
    seed, threads = task.seed % SEEDS, task.threads
    wanted = {
        "timeLimit": None if math.isinf(seconds) else seconds,
        "gapRel": 0.0,
        "gapAbs": 0.0,
        "threads": threads if threads and family != "scip" else None,
        "warmStart": task.start is not None or None,
        "logPath": str(log) if family == "cbc" else None,
    }
    if family == "glpk" and wanted["timeLimit"]:
        wanted["timeLimit"] = max(1, int(seconds))
    accepted = inspect.signature(type(_make_solver(name, {}))).parameters
    common = {key: value for key, value in wanted.items() if key in accepted and value is not None}
    # PuLP 3 does not pass gapRel=0 on to Gurobi, so set Gurobi's own gap options.
    gurobi = {"MIPGap": 0.0, "MIPGapAbs": 0.0, "IntFeasTol": tolerance, "FeasibilityTol": tolerance}
    gurobi["Seed"] = seed
    cbc = [f"integerTolerance {tolerance / 10}", f"primalTolerance {tolerance / 10}"]
    cbc += [f"randomSeed {seed + 1}", f"randomCbcSeed {seed + 1}"]  # 0 means the time of day
    if np.abs(matrix.coefficients).max(initial=0) > CBC_CUTS_UP_TO:
        cbc.append("cuts off")
    if not matrix.integer.all():
        # CBC's preprocessing can mistake a continuous variable for an integer and lose the optimum.
        cbc.append("preprocess off")
    cplex = {"mip.tolerances.integrality": tolerance, "randomseed": seed}
    scip = {"numerics/feastol": 1e-9, "randomization/randomseedshift": seed}
    scip["lp/threads"] = min(threads, 64)  # SCIP's own search has one thread
    xpress = {"RANDOMSEED": seed, "THREADS": threads or -1}
    specific: dict[str, Mapping[str, object]] = {
        "GUROBI": gurobi | {"Threads": threads},
        "GUROBI_CMD": {"options": list(gurobi.items())},
        "CPLEX_PY": cplex | {"mip.tolerances.absmipgap": 0.0},
        "CPLEX_CMD": {"options": [f"set {k.replace('.', ' ')} {v}" for k, v in cplex.items()]},
        "SCIP_PY": {"options": list(itertools.chain(*scip.items()))},
        "SCIP_CMD": {"options": [f"{k}={v}" for k, v in scip.items()]},
        "FSCIP_CMD": {"options": [f"randomization/randomseedshift={seed}"]},
        "COIN_CMD": {"options": cbc},
        "PULP_CBC_CMD": {"options": cbc},
        "GLPK_CMD": {"options": ["--mipgap", "0"]},  # it has one thread, and no seed for its search
        "HiGHS_CMD": {"options": [f"random_seed={seed}"]},
        "XPRESS": {"options": [f"{k}={v}" for k, v in xpress.items()]},
        "XPRESS_PY": {"options": list(xpress.items())},
        "MOSEK": {"options": {"MSK_IPAR_MIO_SEED": seed, "MSK_IPAR_NUM_THREADS": threads}},
        "CPSAT": {"random_seed": seed, "num_workers": threads},
        "CHOCO_CMD": {"options": [("-seed", seed), ("-p", threads or 1)]},
        **{copt: {"Threads": threads or -1} for copt in ("COPT", "COPT_DLL", "COPT_CMD")},
    }
    return {**common, **specific.get(name, {})}


def _make_solver(name: str, options: Mapping[str, object]) -> pulp.LpSolver:
    with warnings.catch_warnings():
        # PuLP 3 bundles CBC, and warns that PuLP 4 will not.
        warnings.filterwarnings("ignore", "PULP_CBC_CMD", DeprecationWarning)
        return pulp.getSolver(name, msg=False, **options)


def _read_4(answer: Any) -> tuple[Ending, bool, float | None]:
    """Returns how PuLP 4's run ended, whether it has a solution, and its bound."""
    endings: dict[str, Ending] = {"Optimal": "optimal", "Infeasible": "infeasible"}
    return endings.get(answer.status_str, "time"), answer.has_solution, answer.best_bound


def _read_3(problem: pulp.LpProblem) -> tuple[Ending, bool, float | None]:
    if problem.sol_status == pulp.LpSolutionOptimal:
        return "optimal", True, None
    if problem.status == pulp.LpStatusInfeasible:
        return "infeasible", False, None
    # When Gurobi hits its time limit with an incumbent, PuLP 3's status does not show it.
    has_incumbent = getattr(getattr(problem, "solverModel", None), "SolCount", 0) > 0
    return "time", has_incumbent or problem.sol_status == pulp.LpSolutionIntegerFeasible, None


def _native_bound(model: Any) -> float | None:
    """The dual bound from the solver's native model (SCIP, CPLEX or Gurobi), if it has one."""
    with suppress(Exception):  # each solver raises its own error when it has no bound
        if hasattr(model, "getDualbound"):
            return float(model.getDualbound())
        if hasattr(model, "solution"):
            return float(model.solution.MIP.get_best_objective())
        return float(model.ObjBound)
    return None


def cbc_bound(log: str, seconds: float) -> float | None:
    """The best bound that CBC logged before its time was up, less the log's rounding error.

    CBC's closing "Lower bound" is ignored: after an LP that the time limit cut short, it can be
    invalid.
    """
    lines = {
        r"^Continuous objective value is (\S+) - ([\d.]+) seconds": 1e-5,
        r"^Cbc0010I After [1-9].* best possible (\S+) \(([\d.]+) seconds": 1e-7,
    }
    bounds = [
        float(bound) - rounding * abs(float(bound))
        for line, rounding in lines.items()
        for bound, when in re.findall(line, log, re.MULTILINE)
        if float(when) < 0.9 * seconds
    ]
    return max(bounds, default=None)


def _finite(limit: float) -> float | None:
    return float(limit) if math.isfinite(limit) else None
