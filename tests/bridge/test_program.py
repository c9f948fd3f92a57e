"""The model `program` through the methods, the commands and DEAP."""

import json
import warnings

import highspy
import numpy as np
import pytest
from deap import algorithms

from bridge import breeding, check, compare, generate, read, solve
from bridge.models.program import _bound
from ga import Generations, evolve
from ga.compiling import as_python
from ga.program import greedy, memetic_toolbox
from ga.program.genes import Genome
from ga.program.structure import structure_of
from ga.program.volume import volume
from instances.program.generate import KINDS
from milp.modelling.program import Program
from milp.program import formulate
from milp.running.neighbourhoods import Neighbourhoods
from tests.soak import programs
from tests.soak.numbers import Draw


def generated(kind="assignment", size=12, seed=0):
    return read(generate("program", seed=seed, options={"kind": kind, "size": size}))


@pytest.mark.parametrize("kind", ["extreme", "mixed", "middling"])
def test_the_ga_and_its_bound_enclose_the_optimum_of_brute_force(kind):
    reached = feasible = 0
    for seed in range(25):
        tables, optimum = programs.program(Draw(seed), kind)
        if optimum is not None:
            with warnings.catch_warnings(action="ignore"):
                instance = read(tables)
            result = solve(instance, "ga", generations=2, parameters={"population": 4})
            slack = 1e-7 * max(1, abs(optimum)) * instance.continuous_objective
            assert result.bound is None or instance.sign * (result._exact_bound - optimum) <= slack
            assert not result.warnings
            feasible += 1
            reached += (
                result.status != "unknown" and abs(result._exact_objective - optimum) <= slack
            )
    assert reached >= 0.8 * feasible > 5


@pytest.mark.parametrize("kind", KINDS)
def test_the_methods_agree_on_each_generated_kind(kind):
    instance = generated(kind, 2 if kind == "lots" else 12)
    best, bred = solve(instance, time_limit=300), solve(instance, "ga", generations=3)
    assert best.status == "optimal"
    assert bred.objective == pytest.approx(best.objective, rel=0.05)
    assert instance.sign * bred.bound <= instance.sign * best.objective
    assert check(instance, bred.plan, bound=False).objective == pytest.approx(bred.objective)


def test_a_choose_one_row_is_one_gene_and_continuous_variables_have_none():
    assert Genome(generated(size=9)).names() == [f"job{j}" for j in range(1, 10)]
    assert Genome(generated("lots", 1)).names() == [f"setup_0_{t}" for t in range(20)]
    assert list(breeding(generated(size=9)).columns[2:4]) == ["job1", "job2"]


def test_the_ga_solves_no_integer_program(monkeypatch):
    for name in ("passModel", "changeColsIntegrality", "changeColIntegrality"):
        monkeypatch.setattr(f"highspy.Highs.{name}", None)
    assert evolve(memetic_toolbox(generated("lots", 2), population=3), Generations(1)).best


def test_the_toolbox_runs_in_deaps_own_loop():
    instance = generated()
    toolbox = memetic_toolbox(instance)
    last, _ = algorithms.eaSimple(toolbox.population(n=6), toolbox, 0.7, 0.5, 3, verbose=False)
    verdict = instance.check(toolbox.decode(best := max(last, key=lambda one: one.fitness)))
    assert (verdict.valid, verdict.objective) == (True, best.fitness.values[0])


@pytest.mark.parametrize("kind", ["assignment", "lots"])
def test_a_resumed_run_equals_an_unbroken_one(kind, tmp_path):
    instance, file = generated(kind, 30 if kind == "assignment" else 2), str(tmp_path / "run.json")
    options = {"population": 4, "local_search": False}
    solve(instance, "ga", generations=2, parameters=options | {"checkpoint": file})
    resumed = solve(instance, "ga", generations=4, parameters=options | {"resume": file})
    unbroken = solve(instance, "ga", generations=4, parameters=options)
    assert resumed.history["mean"].iloc[-1] == unbroken.history["mean"].iloc[-1]


@pytest.mark.parametrize("kind", ["assignment", "covering", "auction"])
def test_the_volume_algorithm_comes_near_the_lp_bound(kind):
    instance = generated(kind, 40)
    bound = instance.matrix.dual_bound(volume(structure_of(instance), 600)[1])
    assert instance.sign * bound == pytest.approx(solve(instance, "greedy").bound, rel=0.02)


def test_variables_with_no_upper_bound_do_not_spoil_the_quick_bound():
    instance = generated("lots", 1)
    assert 0 < _bound(instance, 300) < solve(instance, time_limit=300).objective


def test_greedy_gives_the_same_plan_as_plain_python():
    instance = generated()
    with np.errstate(all="ignore"):
        assert as_python(greedy, 600)(instance).tolist() == greedy(instance).tolist()


def test_crossover_by_a_small_milp_joins_the_good_halves_of_two_plans():
    names = [f"x{j}" for j in range(6)]
    variables = [{"variable": name, "kind": "binary", "objective": -1} for name in names]
    instance = read({"variables": variables, "constraints": [], "terms": []})
    search = Neighbourhoods(Program(formulate(instance), instance), 0, lambda: False)
    for plan in ([1.0, 1, 0, 0, 0, 0], [0.0, 0, 1, 0, 0, 0]):
        search.remember(np.array(plan))
    highspy.Highs.resetGlobalScheduler(True)
    _, plan = search._solve(*search._crossed(3), np.inf, from_start=True)
    assert plan.tolist() == [1, 1, 1, 0, 0, 0]


def test_the_neighbourhoods_find_a_first_plan():
    instance = generated(size=30)
    search = Neighbourhoods(Program(formulate(instance), instance), 0, lambda: False)
    assert instance.check(
        next(p for _ in range(20) if (p := search.step(None, 60)) is not None)
    ).valid


@pytest.mark.parametrize("method", ["auto", "ga", "milp", "greedy"])
def test_programs_with_nothing_to_decide(method):
    empty = {"variables": [], "constraints": [], "terms": [], "settings": {"constant": 3}}
    assert solve(read(empty), method, time_limit=300).objective == 3
    closed = empty | {
        "variables": [{"variable": "x", "kind": "integer", "lower": 0.2, "upper": 0.8}]
    }
    assert solve(read(closed), method, time_limit=300).status == "infeasible"


def test_the_commands_take_a_file(evobound, tmp_path):
    file, plan, page = (str(tmp_path / name) for name in ("a.lp", "plan.xlsx", "a.html"))
    (tmp_path / "a.lp").write_text("Max\n o: 2 x + X\nst\n c: 3 x + 3 X <= 4\nGen\n x\nEnd\n")
    solved = evobound("solve", file, "--time-limit", "300", "--out", plan, "--report", page)
    assert (solved.status, "Optimal plan: objective 2.33333333333." in solved.out) == (0, True)
    assert json.loads(evobound("check", file, plan, "--json").out)["violations"] == []
    assert "instance of program" in evobound("inspect", file).out
    assert json.loads(evobound("solve", file, "--set", "sense=min", "--json").out)["objective"] == 0
    assert evobound("solve", file, "--model", "load").status == 2


@pytest.mark.slow
def test_a_study_compares_ga_and_milp(tmp_path):
    instance = generated()
    study = compare(
        [instance], ["ga", "milp"], out=tmp_path, seeds=1, generations=2, bound_time=300
    )
    assert study.runs["objective"].min() == solve(instance, time_limit=300).objective
