"""Every solver but HiGHS, through PuLP. The differences between PuLP 3 and 4 end here."""

import inspect
import math
import re
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pulp

from instances.errors import InputError, unknown
from milp.formulation import PULP_4, weighted_sum
from milp.program import Ending, Program, Task

HIGHS = "HiGHS"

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
    """PuLP's name for an installed solver, from that name or its family's, in any case."""
    if name.casefold() == "highs":
        return HIGHS
    known = pulp.listSolvers()
    members = _FAMILIES.get(name.casefold()) or [
        k for k in known if k.casefold() == name.casefold()
    ]
    if not members:
        raise InputError(unknown("solver", name, [*known, *_FAMILIES]))
    for member in members:
        if member in known and _made(member, {}).available():
            return member
    hint = f"; pip install '{_INSTALL[name.casefold()]}'" if name.casefold() in _INSTALL else ""
    raise InputError(f"the solver '{name}' is not installed{hint}")


def run_through_pulp(name: str, program: Program, task: Task) -> tuple[Ending, float | None]:
    """How the run ended, and the bound that it proved."""
    problem = program.formulation.problem
    problem.sense = pulp.LpMinimize
    problem.setObjective(weighted_sum(zip(program.variables, program.cost.tolist())))
    for at, variable in enumerate(program.variables):
        variable.lowBound, variable.upBound = _finite(task.lower[at]), _finite(task.upper[at])
        variable.varValue = None if task.start is None else float(task.start[at])
    began = time.monotonic()
    # These solvers tell nothing until they end, so they need a moment to write their answer.
    seconds = max(0.01, 0.93 * (task.deadline - began))
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "solver.log")
        options = _options(name, task, seconds, log)
        answer = problem.solve(_made(name, options))
        ending, has_solution, bound = (_read_4 if PULP_4 else _read_3)(answer, problem)
        if name in _FAMILIES["cbc"]:
            bound = cbc_bound(log.read_text(errors="replace"), seconds)
    if has_solution:
        values = [variable.varValue for variable in program.variables]
        solution = np.array([value or 0 for value in values], dtype=np.float64)
        solution = np.clip(solution, task.lower, task.upper)
        task.found(solution)
    # Some solvers, and PuLP 3 itself, call a run that was cut short optimal or infeasible.
    if time.monotonic() - began >= options.get("timeLimit", math.inf):
        ending = "time"
    if ending == "optimal" and has_solution:
        return ending, float(program.cost @ solution)
    known = bound is not None and abs(bound) < 1e19 and ending == "time"
    return "infeasible" if ending == "infeasible" else "time", bound if known else None


def _options(name: str, task: Task, seconds: float, log: Path) -> dict[str, Any]:
    wanted = {
        "timeLimit": None if math.isinf(seconds) else seconds,
        "gapRel": 0.0,
        "gapAbs": 0.0,
        "warmStart": task.start is not None or None,
        "logPath": str(log) if name in _FAMILIES["cbc"] else None,
    }
    if name in _FAMILIES["glpk"] and wanted["timeLimit"]:
        wanted["timeLimit"] = max(1, int(seconds))
    taken = inspect.signature(type(_made(name, {}))).parameters
    return {key: value for key, value in wanted.items() if key in taken and value is not None}


def _made(name: str, options: dict[str, Any]) -> Any:
    with warnings.catch_warnings():
        # PuLP 3 has CBC inside, and warns that PuLP 4 will not.
        warnings.filterwarnings("ignore", "PULP_CBC_CMD", DeprecationWarning)
        return pulp.getSolver(name, msg=False, **options)


def _read_4(answer: Any, _problem: Any) -> tuple[Ending, bool, float | None]:
    endings: dict[str, Ending] = {"Optimal": "optimal", "Infeasible": "infeasible"}
    return endings.get(answer.status_str, "time"), answer.has_solution, answer.best_bound


def _read_3(_answer: Any, problem: Any) -> tuple[Ending, bool, float | None]:
    if problem.sol_status == pulp.LpSolutionOptimal:
        return "optimal", True, None
    if problem.status == pulp.LpStatusInfeasible:
        return "infeasible", False, None
    model: Any = getattr(problem, "solverModel", None)
    scip = hasattr(model, "getDualbound")
    bound = model.getDualbound() if scip else getattr(model, "ObjBound", None)  # or Gurobi's
    return "time", problem.sol_status == pulp.LpSolutionIntegerFeasible, bound


def cbc_bound(log: str, seconds: float) -> float | None:
    """The best bound that CBC logged before its time was up, less the rounding of the log.

    Its closing "Lower bound" is not one: after an LP that the limit cut short, it can be anything.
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
