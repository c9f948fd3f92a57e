import contextlib
import json
import os
import pty
import signal
import subprocess
import sys
import time

import pytest

from bridge import examples, read

FIELDS = "format model method status objective bound gap seconds seed stopped_by violations plan"


def test_the_papers_truck_in_a_planners_words(evobound):
    done = evobound("solve", "truck")
    assert done.status == 0
    assert done.out.startswith("Optimal plan: value 19,352.")
    goes, stays = done.out.split("What goes")[1].split("What stays")
    assert "99.7 of 100" in done.out
    assert ("Smartphone" in goes, "Fridge" in goes, "Fridge" in stays) == (True, False, True)


@pytest.mark.parametrize("options", [[], ["--method", "milp", "--solver", "cbc"]])
def test_json_is_one_object_and_nothing_else(spawn, options):
    out, _ = spawn("solve", "p01", "--json", *options).communicate(timeout=200)
    result = json.loads(out)
    assert set(FIELDS.split()) <= set(result)
    assert (result["format"], result["status"], result["objective"]) == (1, "optimal", 309)
    assert result["plan"][0] == {"truck": "truck", "number": 1, "item": "1", "quantity": 1}


def test_set_reaches_the_instance_and_the_method(evobound, write):
    write({"a.csv": "item,weight,volume\na,1,1\n"})
    options = ["--capacity", "weight=2,volume=1.5", "--set", "goal=trucks", "--json"]
    done = evobound("solve", "a.csv", *options, "--method", "ga", "--set", "generations=2")
    assert (done.json["objective"], done.json["stopped_by"]) == (1, "generations")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("solve truk", "did you mean 'truck'"),
        ("solve truck --method exat", "did you mean 'exact'"),
        ("solve truck --method ga --set populaton=3", "did you mean 'population'"),
        ("solve truck --method ga --set population=0", "0 is below 1"),
        ("solve truck --set goal", "KEY=VALUE"),
        ("solve truck --time-limit 0", "above 0"),
        ("solve truck --time-limit nan", "above 0"),
        ("solve truck --generations -1", "0 or more"),
        ("solve truck --model lode", "did you mean 'load'"),
        ("solve truck --capacity 5", "has its own trucks"),
        ("solve truck --index 3", "not a benchmark file"),
        ("solve truck --out plan.txt", "must end in"),
        ("solve truck --out nowhere/plan.csv", "no folder"),
        ("solve truck --start nothing.csv", "no such file"),
        ("solve fleet --method exact", "needs exactly one truck"),
        ("export truck model.txt", ".lp or .mps"),
        ("generate load --out a --set knid=pack", "did you mean 'kind'"),
        ("examples truck", "--out"),
    ],
)
def test_bad_input_exits_2_with_its_cause(evobound, arguments, cause):
    done = evobound(*arguments.split())
    assert (done.status, done.out) == (2, "")
    assert cause in done.err


def test_exit_3_with_the_fallback_plan_and_what_is_left(evobound):
    done = evobound("solve", "truck", "--set", "goal=trucks", "--json")
    assert (done.status, done.json["status"], done.json["bound"]) == (3, "infeasible", None)
    assert "Fridge" in [violation["where"]["item"] for violation in done.json["violations"]]


def test_exit_4_leaves_an_earlier_plan_file_alone(evobound, write):
    plan = write({"a.csv": "item,value,weight,quantity\na,1,1,500\n", "plan.csv": "earlier"})
    done = evobound("solve", "a.csv", "--capacity", 1, "--method", "ga-paper", "--out", plan)
    assert (done.status, plan.read_text()) == (4, "earlier")
    assert "No valid plan" in done.out


def test_check_reads_what_solve_wrote_and_names_broken_rules(evobound, tmp_path):
    evobound("solve", "truck", "--out", "plan.csv")
    assert evobound("check", "truck", "plan.csv", "--json").json["status"] == "optimal"
    with (tmp_path / "plan.csv").open("a") as file:
        file.write("truck,1,Fridge,1\n")
    done = evobound("check", "truck", "plan.csv")
    assert done.status == 3
    assert "has space 157.7, and holds 100" in done.out
    with (tmp_path / "plan.csv").open("a") as file:
        file.write("truck,1,Frige,1\n")
    done = evobound("check", "truck", "plan.csv")
    assert done.status == 2
    assert (
        "plan.csv, row 13, column 'item': unknown item 'Frige'; did you mean 'Fridge'?" in done.err
    )


@pytest.mark.parametrize("out", ["copy", "copy.xlsx", "copy.json"])
def test_each_example_is_listed_and_can_be_copied(evobound, tmp_path, out):
    listing = evobound("examples").out
    for name in (example["name"] for example in examples()):
        assert name in listing
        assert evobound("examples", name, "--out", f"{name}-{out}").status == 0
        assert read(tmp_path / f"{name}-{out}") == read(name)


def test_nothing_of_the_users_is_overwritten(evobound, tmp_path):
    evobound("generate", "load", "--out", "mine", "--set", "kind=knapsack")
    evobound("generate", "load", "--out", "mine.json")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    for arguments in (
        "generate load --out mine --seed 1",
        "generate load --out mine.json --seed 1",
        "solve mine --out mine/items.csv",
        "solve mine.json --out ./mine.json",
        "solve mine.json --method ga --set checkpoint=mine.json",
    ):
        assert evobound(*arguments.split()).status == 2
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def test_names_are_shown_as_they_are(evobound, write):
    write({"a.csv": "item,value,weight\n[red]a[/b] :smile:\x1b[2J,1,1\n"})
    out = evobound("solve", "a.csv", "--capacity", 1).out
    assert "[red]a[/b] :smile:" in out
    assert "\x1b" not in out


def read_until(terminal, text):
    shown = b""
    while text not in shown:
        shown += os.read(terminal, 4096)


@pytest.fixture
def on_a_terminal(spawn):
    """Starts a solve that only a signal ends. Returns it, and the terminal of its progress bar."""
    ours, theirs = pty.openpty()

    def start(*arguments):
        options = {"stderr": theirs, "env": os.environ | {"TERM": "xterm"}}
        process = spawn("solve", *arguments, "--time-limit", 600, **options)
        os.close(theirs)
        return process, ours

    yield start
    os.close(ours)


def read_to_the_end(terminal):
    shown = b""
    with contextlib.suppress(OSError):  # how Linux says that the other end is closed
        while more := os.read(terminal, 4096):
            shown += more
    return shown


def test_a_terminal_gets_a_progress_bar(on_a_terminal):
    process, terminal = on_a_terminal("truck", "--method", "ga", "--json")
    read_until(terminal, b"best 19,352")
    process.send_signal(signal.SIGINT)
    read_to_the_end(terminal)
    assert process.communicate(timeout=200)[0].startswith('{"format": 1')


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_saves_the_best_plan_and_leaves_nothing(
    evobound, on_a_terminal, leftovers, sent
):
    evobound("generate", "load", "--out", "big.json", "--set", "items=100")
    process, terminal = on_a_terminal("big.json", "--out", "plan.csv")
    read_until(terminal, b"best ")
    while not process.children():
        read_until(terminal, b"best ")
    process.send_signal(sent)
    err, out = read_to_the_end(terminal), process.communicate(timeout=100)[0]
    assert (process.returncode, "interrupted" in out, b"Traceback" in err) == (130, True, False)
    assert evobound("check", "big.json", "plan.csv", "--no-bound").status == 0
    assert leftovers() == []


def test_a_solver_does_not_outlive_a_killed_command(evobound, spawn, leftovers):
    evobound("generate", "load", "--out", "big.json", "--set", "items=100")
    process = spawn("solve", "big.json", "--time-limit", 600, "--method", "milp", "--solver", "cbc")
    while len(process.children(recursive=True)) < 2:
        assert process.poll() is None
        time.sleep(0.05)
    process.kill()
    assert leftovers() == []


# The command line, on a clock by which each kernel takes an hour to compile.
SLOW_COMPILER = """
import time
from numba.core import event
from bridge.cli import main

class Slow(event.Listener):
    hours = 0
    def on_start(self, _):
        Slow.hours += 1
    def on_end(self, _):
        pass

event.register("numba:compile", Slow())
real = time.perf_counter
time.perf_counter = lambda: real() + 3600 * Slow.hours
main()
"""


def test_compiling_is_announced_and_outside_the_time_limit(cold):
    command = [sys.executable, "-c", SLOW_COMPILER, "solve", "p01", "--method", "ga-paper"]
    command += ["--time-limit", "600", "--json"]
    first, second = (
        subprocess.run(command, env=cold, capture_output=True, text=True, timeout=200)
        for _ in range(2)
    )
    assert "Compiling kernels" in first.stderr
    assert json.loads(first.stdout)["stopped_by"] == "generations"
    assert second.stderr == ""
