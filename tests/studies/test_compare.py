import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import bridge
from bridge.studies.jobs import MethodSpec
from ga.load import paper_toolbox

QUICK = {"generations": 3, "bound_time": 0, "cores": 1}


def stored(folder):
    return {path.name: path.stat().st_mtime_ns for path in Path(folder, "runs").glob("[!.]*.json")}


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_the_command_gives_runs_tables_and_a_report(evobound, write, tmp_path):
    write({"known.csv": "instance;best known\ntruck;19000\np01;309\n"})
    arguments = ["compare", "truck", "p01", "--methods", "ga-paper:population=6,greedy,exact"]
    arguments += ["--seeds", 4, "--generations", 5, "--best-known", "known.csv", "--out", "study"]
    found = evobound(*arguments, "--json").json
    assert (found["gap_to"], len(found["runs"])) == ("optimum", 24)
    for run in found["runs"]:
        best = {"truck": 19352, "p01": 309}[run["instance"]]
        assert run["gap_to_optimum"] == pytest.approx(1 - (run["objective"] or 0) / best)
        assert "plan" not in run
        assert run["environment"]["deap"]
    runs = pd.read_csv(tmp_path / "study/runs.csv")
    exact = runs[(runs["method"] == "exact") & (runs["instance"] == "truck")]
    assert exact["gap_to_best_known"].tolist() == pytest.approx([-352 / 19352] * 4)
    alone = bridge.solve(
        bridge.read("p01"), "ga-paper", seed=3, generations=5, parameters={"population": 6}
    )
    assert runs.query("instance == 'p01' and seed == 3")["objective"].iloc[0] == alone.objective
    assert r"95\% interval" in (tmp_path / "study/summary.tex").read_text()
    assert "| truck | exact | 100% | 0.00% |" in (tmp_path / "study/summary.md").read_text()
    before = stored("study")
    shown = evobound(*arguments).out
    assert shown.startswith("Over 2 instances, exact has a mean gap of 0.00% to the optimum")
    assert "Too few instances" in shown
    assert stored("study") == before


def test_a_run_is_known_by_the_instances_content_and_not_its_name(tmp_path):
    def items(value):
        return bridge.read({"items": [{"item": "a", "value": value, "weight": 1}]}, capacity=1)

    counts = []
    for instances, method in (
        ({"a": items(5)}, "greedy"),
        ({"b": items(5)}, "greedy"),
        ({"a": items(6)}, "greedy"),
    ):
        found = bridge.compare(instances, [method], out=tmp_path, seeds=1, **QUICK)
        counts.append((len(stored(tmp_path)), found.runs["objective"][0]))
    assert counts == [(1, 5), (1, 5), (2, 6)]


def test_a_toolbox_of_the_users_runs_and_failures_count_as_worst(tmp_path):
    def own(instance):
        return paper_toolbox(instance, population=8)

    def raises(instance):
        raise ValueError("a slip")

    def crashes(instance):
        os._exit(1)

    methods = {"crashes": crashes, "own": own, "raises": raises, "same": "ga-paper:population=8"}
    found = bridge.compare(["p01"], methods, out=tmp_path, seeds=1, **QUICK | {"cores": 2})
    runs = found.runs.set_index("method")
    assert runs.loc["own", "objective"] == runs.loc["same", "objective"] > 0
    failed = found.summary.set_index("method").loc[["crashes", "raises"]]
    assert failed[["runs", "valid", "mean"]].to_numpy().tolist() == [[1, 0, 1]] * 2
    assert "crashed" in found.notes[0]
    assert "a slip" in found.notes[1]


def test_a_toolbox_with_another_constant_is_another_method():
    def maker(size):
        return lambda instance: paper_toolbox(instance, **size)

    first, same, other = (
        MethodSpec.of("mine", maker({"population": n})).identity for n in (5, 5, 6)
    )
    assert first == same != other


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_after_a_kill_the_same_command_repeats_nothing(stop, spawn, evobound, leftovers):
    arguments = ["compare", "truck", "--methods", "ga-paper", "--seeds", 8, "--time-limit", 0.15]
    arguments += ["--generations", 10**9, "--bound-time", 0, "--cores", 1, "--out", "study"]
    process = spawn(*arguments)
    wait_for(lambda: len(stored("study")) >= 2)
    process.send_signal(stop)
    assert process.wait() == (130 if stop == signal.SIGINT else -stop)
    assert leftovers() == []
    before = stored("study")
    assert len(before) < 8
    assert len(evobound(*arguments, "--json").json["runs"]) == 8
    assert before.items() < stored("study").items()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--methods", "gready"], "greedy"),
        (["--methods", "ga:populaton=5"], "population"),
        (["--methods", "ga:50"], "in the form"),
        (["--methods", "ga:checkpoint=x"], "checkpoint"),
        (["--seeds", 0], "one seed"),
        (["--gap", "optimal"], "optimum"),
        (["--best-known", "absent.csv"], "absent.csv"),
        (["season"], "is a season"),
    ],
)
def test_a_slip_is_refused_before_anything_runs(evobound, arguments, cause):
    done = evobound("compare", "p01", *arguments, "--out", "study")
    assert (done.status, cause in done.err, os.path.exists("study")) == (2, True, False)


def test_what_undermines_a_table_is_said_in_it(tmp_path):
    tables = {"items": [{"item": "a", "weight": 2}], "trucks": [{"truck": "t", "weight": 1}]}
    hopeless = {"[x]": bridge.read(tables, settings={"goal": "trucks"})}
    options = {"out": tmp_path, "seeds": 1, **QUICK}
    bridge.compare(
        hopeless | {"p01": "p01"}, ["exact", "greedy"], best_known={"p01": 400}, **options
    )
    said = (tmp_path / "summary.md").read_text()
    for words in ("proved to have no valid plan", "400 is past", "Limit for a run: 3 generations"):
        assert words in said
    assert "\n{[}x{]} & greedy" in (tmp_path / "summary.tex").read_text()
    assert bridge.compare(hopeless, ["greedy"], **options).finding == "No run found a valid plan."
    assert "nothing to rank" in bridge.tune(hopeless, "ga", {"cycle": [5]}, **options).finding


def test_a_users_own_file_is_not_replaced(evobound, write):
    mine = write({"summary.csv": "mine"})
    assert evobound("compare", "p01", "--out", ".").status == 2
    assert mine.read_text() == "mine"


def test_tune_confirms_the_winner_on_fresh_seeds(evobound):
    arguments = ["tune", "truck", "--method", "ga-paper", "--generations", 2, "--seeds", 5]
    arguments += ["--grid", "population=2,1000", "--bound-time", 1, "--out", "tuned"]
    found = evobound(*arguments, "--json").json
    assert (found["options"], found["confirmed"]) == ("--set population=1000", True)
    assert [row["setting"] for row in found["ranking"]] == [
        "population=1000",
        "defaults",
        "population=2",
    ]
    first, second = (
        set(pd.read_csv(f"tuned/{f}/runs.csv")["seed"]) for f in ("grid", "confirmation")
    )
    assert (len(second), first & second) == (10, set())
    assert "Use: --set population=1000" in evobound(*arguments).out


def test_every_default_grid_is_of_valid_parameters():
    from bridge.models.registry import all_models
    from instances.fields import parse_options

    methods = (pair for model in all_models() for pair in model.methods.items())
    for method in (method for name, method in methods if name in ("ga", "ga-paper")):
        assert method.grid
        for key, values in method.grid.items():
            assert len({parse_options(method.parameters, {key: str(v)})[key] for v in values}) > 1


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers, each a process of its own, on loopback."""
    distributed = pytest.importorskip("distributed")
    file, home = tmp_path / "scheduler.json", tmp_path / "elsewhere"
    home.mkdir()
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def start(what, *arguments):
        command = [sys.executable, "-m", "dask", what, *local, "--scheduler-file", file, *arguments]
        return subprocess.Popen(command, cwd=home, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", "0")]
    processes += [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
    try:
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_cluster_that_loses_a_worker_gives_the_local_results(cluster, tmp_path):
    address, workers = cluster

    def kill_one(progress):
        if progress.done >= 0.25:
            workers[0].kill()

    options = {"methods": ["ga-paper"], "seeds": 12, "generations": 400, "bound_time": 0}
    remote = bridge.compare(
        ["truck", "p01"], out=tmp_path / "remote", scheduler=address, progress=kill_one, **options
    )
    local = bridge.compare(["truck", "p01"], out=tmp_path / "local", **options)
    assert (workers[0].wait(10), workers[1].poll()) == (-signal.SIGKILL, None)
    columns = ["instance", "seed", "status", "objective", "stopped_by", "gap_to_bound"]
    assert remote.runs[columns].equals(local.runs[columns])
    assert remote.runs["objective"].nunique() > 2


def test_tune_says_on_which_of_a_few_instances_the_winner_won(tmp_path):
    instances = {"truck": bridge.read("truck"), "p01": bridge.read("p01")}
    grid, limits = {"population": [1000]}, {"generations": 1, "bound_time": 60, "cores": 1}
    tuned = bridge.tune(instances, "ga-paper", grid, out=tmp_path, seeds=4, **limits)
    assert tuned.confirmed
    assert any("significantly better on truck" in note for note in tuned.notes)
