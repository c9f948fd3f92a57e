"""Each export is read back by HiGHS and by CBC, to the optimum that our own solve proves."""

import subprocess

import highspy
import pulp
import pytest

import bridge
from bridge.models.registry import model_named
from milp import Formulation, weighted_sum
from milp.modelling.formulation import export
from milp.modelling.program import Program
from milp.solvers.through_pulp import _make_solver, find_solver
from tests.exact import events_of
from tests.rules import RULES, tables_of

both_formats = pytest.mark.parametrize("suffix", [".lp", ".mps"])


def read_back(path, maximise):
    """The optimum by HiGHS, and by CBC."""
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.setOptionValue("mip_rel_gap", 0)
    highs.run()
    sense = ["-max"] if maximise and path.suffix == ".mps" else []
    answer = path.with_suffix(".solution")
    cbc = _make_solver(find_solver("cbc"), {}).path
    subprocess.run([cbc, path, *sense, "-solve", "-solution", answer], capture_output=True)
    status, *_, objective = answer.read_text().splitlines()[0].split()
    assert status == "Optimal"
    return highs.getObjectiveValue(), float(objective)


@pytest.mark.filterwarnings("ignore::instances.EvoboundWarning")
@pytest.mark.parametrize(
    "rule", sorted({r for r in RULES if "sales" not in RULES[r]} - {"replenish-cover"})
)
def test_every_model_and_rule_is_exported(tmp_path, rule):
    """Left out are a week that has no valid plan, and the seasons."""
    instance = bridge.read(tables_of(rule))
    program = Program(model_named(instance.model).formulate(instance), instance)
    events = events_of(program)
    optimum = [each.bound for each in events if each.bound is not None][-1]
    assert events[-1].ending == "optimal"
    for suffix in (".lp", ".mps"):
        bridge.export(instance, path := tmp_path / f"model{suffix}")
        assert read_back(path, instance.maximise) == pytest.approx([float(optimum)] * 2)


@both_formats
@pytest.mark.parametrize("maximise", [False, True])
@pytest.mark.parametrize(("slope", "constant"), [(3, 0), (-3, 50), (0, 7), (0, 0)])
def test_sense_constant_and_bounds_survive(tmp_path, suffix, maximise, slope, constant):
    problem = pulp.LpProblem("NAME", pulp.LpMaximize if maximise else pulp.LpMinimize)
    x = problem.add_variable("x", None, None, pulp.LpInteger)
    y = problem.add_variable("y", 0, None, pulp.LpInteger)
    problem += weighted_sum([(x, slope), (y, slope)]) + constant
    problem += 2 * x >= -5
    problem += 2 * x <= 15
    problem += 2 * y <= 9
    export(Formulation(problem, lambda _: None), path := tmp_path / f"line{suffix}")
    optimum = (max if maximise else min)(-2 * slope, 11 * slope) + constant
    assert read_back(path, maximise) == pytest.approx([optimum] * 2)
