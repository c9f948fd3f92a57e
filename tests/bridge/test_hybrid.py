import os
import subprocess
import sys

import pytest

from bridge import EvoboundWarning, InputError, read, solve
from ga import Generations, evolve
from ga.clock import paced
from ga.distribute import greedy
from ga.islands import admit_migrants, emigrants
from ga.load import memetic_toolbox
from ga.load.one_truck import OneTruck
from tests import loads, networks
from tests.bridge.test_solve import patch_model


def test_a_small_instance_is_proved_without_the_solvers_process(monkeypatch, leftovers):
    instance = loads.generated("sizes", items=12)
    alone = solve(instance, "milp")
    monkeypatch.setattr("bridge.methods.stages.SMALL_SECONDS", 60)
    monkeypatch.setattr("milp.running.process.SolverProcess.events", lambda *_: iter(()))
    result = solve(instance, time_limit=60)
    assert (result.status, result.objective) == ("optimal", alone.objective)
    assert leftovers() == []


def test_a_solve_in_a_thread_and_the_callers_own_highs_do_not_disturb_each_other():
    program = """
import highspy, bridge, milp.running.adapter, milp.load, milp.modelling.task, milp.running.thread
def own():
    solver = highspy.Highs(); solver.silent(); solver.setOptionValue("threads", 3)
    solver.maximize(solver.addIntegral(0, 4))
    assert solver.getObjectiveValue() == 4
own()
method = milp.running.adapter.Milp(milp.load.formulate, bridge.read("p01"))
events = milp.running.thread.run_in_thread(method, 60, milp.modelling.task.Task())
assert (events[-1].ending, min(e.bound for e in events if e.bound)) == ("optimal", 309)
own()
"""
    assert subprocess.run([sys.executable, "-c", program], timeout=100).returncode == 0


def test_counted_islands_repeat_themselves_and_only_add_to_one_population(leftovers):
    instance, weak = loads.generated("fleet", items=80), {"population": 6}
    one, three, again = (
        solve(instance, "ga", generations=21, workers=count, parameters=weak) for count in (1, 3, 3)
    )
    assert three.plan.equals(again.plan)
    assert three.history["mean"].equals(one.history["mean"])
    assert three.history["evaluations"].iloc[-1] == 3 * one.history["evaluations"].iloc[-1]
    assert three.objective > one.objective
    assert leftovers() == []


def test_timed_islands_hand_in_their_work(monkeypatch, leftovers):
    caller, repair = os.getpid(), OneTruck.repair

    def empty_in_the_caller(self, one):
        return one.genes.fill(0) if os.getpid() == caller else repair(self, one)

    monkeypatch.setattr(OneTruck, "repair", empty_in_the_caller)
    parameters = {"local_search": False, "target": 1}
    result = solve(read("truck"), "ga", workers=2, time_limit=40, parameters=parameters)
    assert (result.stopped_by, set(result.history["mean"])) == ("target", {0})
    assert leftovers() == []


def test_a_lost_island_is_a_warning(monkeypatch):
    monkeypatch.setattr("bridge.methods.islands.run_island", sys.exit)
    with pytest.warns(EvoboundWarning, match="an island was lost"):
        assert solve(read("truck"), "ga", generations=12, workers=2).objective == 19352


def test_an_island_takes_the_core_of_a_milp_that_is_too_large(monkeypatch):
    def too_large(_):
        raise InputError("too large")

    def added(_, count):
        if count > 1:
            raise KeyboardInterrupt

    patch_model(monkeypatch, formulate=too_large)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 1}, raising=False)
    monkeypatch.setattr("bridge.methods.islands.Islands.grow_to", added)
    with pytest.raises(KeyboardInterrupt):
        solve(read("fleet"), time_limit=60)


def test_migrants_replace_the_least_fit_and_twins_stay_out():
    toolbox = memetic_toolbox(loads.generated("fleet"), population=20)
    home, abroad = (evolve(toolbox, Generations(n), seed=n) for n in (0, 9))
    leaving = emigrants(abroad)
    before = sorted(one.fitness.wvalues for one in home.population)
    for _ in range(2):
        admit_migrants(home, leaving)
        after = sorted(one.fitness.wvalues for one in home.population)
        assert after == sorted([*before[2:], *(one.fitness.wvalues for one in leaving)])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--workers 0", "is below 1"),
        ("--method milp --workers 2", "only the methods ga and auto have islands"),
        ("--method ga --workers 2 --set checkpoint=run.json", "it needs --workers 1"),
    ],
)
def test_workers_that_cannot_be_are_refused(evobound, arguments, cause):
    finished = evobound("solve", "fleet", *arguments.split())
    assert finished.status == 2
    assert cause in finished.err


def test_a_time_limit_that_is_not_reached_does_not_hurry_a_counted_run(monkeypatch):
    network = networks.generated(retailers=6, levels=3)
    unlimited = solve(network, "ga", generations=0)
    # As on a machine so slow that the first population would take far more than its share.
    monkeypatch.setattr("ga.distribute.annealing.paced", lambda n, limit: paced(n, limit / 1e6))
    limited = solve(network, "ga", generations=0, time_limit=100)
    assert limited.history["mean"].equals(unlimited.history["mean"])


def test_a_proof_before_the_first_generation_says_that_no_checkpoint_was_kept(tmp_path):
    with pytest.warns(EvoboundWarning, match="checkpoint"):
        solve(loads.packing([1], [(1, 2, 1)]), parameters={"checkpoint": tmp_path / "run.json"})


def test_auto_has_a_plan_at_once_where_greedy_breaks_a_rule():
    lanes = [
        {"from": "a", "to": "x", "unit_cost": 1},
        {"from": "a", "to": "y", "unit_cost": 1},
        {"from": "b", "to": "x", "unit_cost": 2, "fixed_cost": 1},
    ]
    levels = {"a": 1, "b": 1, "x": 2, "y": 2}
    network = read(networks.network(levels, {"a": 5, "b": 5}, {"x": 5, "y": 5}, lanes=lanes))
    assert not network.check(greedy(network)).valid
    seen = []
    solve(network, progress=seen.append)
    assert (16, None) in [(now.objective, now.bound) for now in seen]
