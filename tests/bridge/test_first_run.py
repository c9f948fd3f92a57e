"""With no kernel cached, nobody waits for the compiler to get an easy answer."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from bridge import generate, read
from bridge.models.registry import model_named
from ga.compiling import as_python, without_waiting
from ga.distribute import memetic as distribute
from ga.replenish import memetic as replenish
from ga.rng import seeded

# A compiler that gets nowhere until it is cancelled.
STUCK_COMPILER = """
import time
from numba.core import event
import evobound, ga.clock

class Stuck(event.Listener):
    def on_start(self, _):
        while not ga.clock.poll():
            time.sleep(0.01)
    def on_end(self, _):
        pass

event.register("numba:run_pass", Stuck())
ga.compiling.PYTHON_SECONDS = 600
"""

CANCELLED_AGAIN_AND_AGAIN = """
import threading
from numba.core import event
import evobound
from ga import compiling
from ga.clock import Cancelled
from ga.load import greedy

class Countdown(event.Listener):
    def on_start(self, _):
        global passes
        passes -= 1
        if passes == 0:
            cancelled.set()
    def on_end(self, _):
        pass

event.register("numba:run_pass", Countdown())
fleet, plan, times = evobound.read("fleet"), None, 0
while plan is None:
    cancelled, passes = threading.Event(), 5 + 7 * times**2
    try:
        with compiling.cancellable(cancelled, cancelled):
            plan = greedy(fleet)
    except Cancelled:
        times += 1
print(times, float(fleet.check(plan).objective))
"""


def run(program, env):
    done = subprocess.run(
        [sys.executable, "-c", program], env=env, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_easy_examples_are_proved_while_the_compiler_is_stuck(leftovers, cold):
    program = """
for name in ("orders", "week"):
    result = evobound.solve(evobound.read(name), time_limit=600)
    print(result.status, result.objective)
"""
    assert run(STUCK_COMPILER + program, cold) == ["optimal", "2291.95", "optimal", "11491.32"]
    assert leftovers() == []


def test_hard_examples_have_a_plan_while_the_compiler_is_stuck(leftovers, cold):
    program = """
def interrupt(now):
    if now.objective and now.bound and now.stage == "compiling kernels":
        raise KeyboardInterrupt
for name in ("fleet", "network"):
    try:
        evobound.solve(evobound.read(name), time_limit=600, progress=interrupt)
    except evobound.Interrupted as interrupted:
        print(interrupted.result.status)
"""
    assert run(STUCK_COMPILER + program, cold) == ["feasible", "feasible"]
    assert leftovers() == []


def test_a_first_run_says_why_no_plan_exists(cold):
    program = """
tables = evobound.generate("distribute", options={"retailers": 3, "levels": 3})
tables["supply"] = [row | {"quantity": 1} for row in tables["supply"]]
print(*evobound.solve(evobound.read(tables), time_limit=600).notes)
"""
    assert run(STUCK_COMPILER + program, cold) == run("import evobound" + program, os.environ)


def test_cancelling_the_compiler_damages_neither_the_process_nor_the_cache(cold):
    times, objective = run(CANCELLED_AGAIN_AND_AGAIN, cold)
    assert int(times) >= 3
    assert objective == "60798.19"
    assert run(CANCELLED_AGAIN_AND_AGAIN, cold) == ["0", objective]


def test_the_ga_joins_when_it_is_ready_and_compile_does_the_rest(spawn, cold):
    arguments = ("solve", "network", "--time-limit", 600, "--set", "stall=1", "--json")
    out, err = spawn(*arguments, env=cold).communicate(timeout=300)
    assert json.loads(out)["stopped_by"] == "stall"
    assert "A valid plan so far" in err
    assert spawn("compile", "distribute", env=cold).communicate(timeout=300)[1] == ""
    for method in ("auto", "ga-paper", "greedy", "random"):
        arguments = ("solve", "network", "--method", method, "--generations", 1)
        assert spawn(*arguments, env=cold).communicate(timeout=300)[1] == ""


def test_compile_refuses_an_unknown_model(evobound):
    finished = evobound("compile", "lod")
    assert (finished.status, "did you mean 'load'" in finished.err) == (2, True)


def rows(instance, function, *arguments):
    with seeded(0) as begin, np.errstate(all="ignore"):
        begin(0)
        return instance.plan_rows(function(instance, *arguments))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("name", "options", "any_plan"),
    [
        ("load", {"kind": "fleet"}, None),
        ("load", {"kind": "pack"}, None),
        ("replenish", {"stores": 12}, replenish.any_plan),
        ("load", {"kind": "pack", "groups": 0.3, "classes": 0.8}, None),
        ("allocate", {"orders": 40}, None),
        ("allocate", {"orders": 40, "warehouses": 2, "terms": 0.3}, None),
        ("distribute", {"retailers": 6, "trips": "yes"}, distribute.any_plan),
        ("load", {"kind": "sizes"}, None),
        ("stow", {"boxes": 12, "items": 3}, None),
        ("stow", {"boxes": 12, "items": 3, "goal": "trucks", "stops": 2, "fragile": 0.3}, None),
    ],
)
def test_kernels_give_the_same_plans_as_plain_python(name, options, any_plan, seed):
    instance, model = read(generate(name, seed=seed, options=options)), model_named(name)
    calls = [(model.greedy,), (any_plan,), (model.methods["auto"].polish, model.greedy(instance))]
    for function, *arguments in (call for call in calls if call[0]):
        uncompiled = as_python(function, 600)
        assert rows(instance, uncompiled, *arguments) == rows(instance, function, *arguments)


def test_a_users_function_is_called_once_and_as_it_is():
    calls = []
    assert without_waiting(lambda: calls.append(1) or 7) == 7
    assert calls == [1]


# As on Windows: a folder refuses files, yet `os.access` calls it writable, so `tempfile` hangs.
READ_ONLY = """
import os, sys
def refuse(event, arguments):
    if event == "tempfile.mkstemp":
        assert not arguments[0].startswith(install), "Numba's probe"
    writing = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
    if writing and str(arguments[0]).startswith(install):
        raise PermissionError
install = os.environ["OWN"]
sys.addaudithook(refuse)
"""

KERNELS = """
import ga
ga.__path__.append(os.environ["OWN"])
from ga.own_kernels import double
for value in values:
    double(value)
print(len(double.stats.cache_hits), len(double.stats.cache_misses))
"""


@pytest.mark.slow
@pytest.mark.parametrize("chosen", [False, True])
def test_a_read_only_installs_kernels_are_read_and_new_ones_go_elsewhere(write, tmp_path, chosen):
    code = "from ga.jit import njit\n@njit(cache=True)\ndef double(x):\n    return 2 * x\n"
    folder = write({"install/own_kernels.py": code}).parent
    env = os.environ | {"OWN": str(folder), "XDG_CACHE_HOME": str(tmp_path / "home")}
    env.pop("NUMBA_CACHE_DIR", None)
    assert run("import os; values = [1]" + KERNELS, env) == ["0", "1"]
    env |= {"NUMBA_CACHE_DIR": str(tmp_path / "chosen")} if chosen else {}
    student = READ_ONLY + "values = [1, 0.5]" + KERNELS
    assert [run(student, env), run(student, env)] == [["1", "1"], ["2", "0"]]
    assert len(list(folder.rglob("*.nbc"))) == 1
