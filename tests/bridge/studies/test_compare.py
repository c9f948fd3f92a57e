import os
import signal
import time
from pathlib import Path

import pandas as pd
import pytest

import bridge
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
    assert (found["reused"], "24 of 24 runs were reused" in shown) == (0, True)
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


def test_a_milp_that_hardly_started_and_a_method_with_no_plan_are_named(tmp_path):
    """No process starts within a millisecond."""
    options = {"seeds": 1, "bound_time": 0, "cores": 1}
    found = bridge.compare(["fleet"], ["greedy", "milp"], out=tmp_path, time_limit=1e-3, **options)
    assert "milp never had a valid plan" in found.finding
    assert "milp never had a valid plan" in (tmp_path / "summary.tex").read_text()
    assert any("milp hardly got to start in 1 of its runs, on fleet" in n for n in found.notes)
    found = bridge.compare(["p01"], ["milp"], out=tmp_path, time_limit=600, **options)
    assert not any("hardly" in note for note in found.notes)


def test_a_sample_too_small_for_holm_is_never_called_not_significant(tmp_path):
    methods = [f"ga-paper:population={size}" for size in (2, 4, 6, 300)]
    found = bridge.compare(["truck"], methods, out=tmp_path, seeds=4, **QUICK)
    assert "too small to test that difference, which takes at least 5 seeds" in found.finding
    assert set(found.tests["needs"]) == set(pd.read_csv(tmp_path / "tests.csv")["needs"]) == {5}
    for file in ("summary.md", "summary.tex", "report.html"):
        text = (tmp_path / file).read_text()
        assert ("needs 5 seeds" in text, "not significant" in text) == (True, False)


def test_tune_says_when_its_seeds_are_too_few_and_what_it_reused(tmp_path):
    def tuned():
        grid = {"population": [1000]}
        return bridge.tune(["truck"], "ga-paper", grid, out=tmp_path, seeds=1, **QUICK)

    first, again = tuned(), tuned()
    assert "too small to confirm the winner, which takes at least 4 fresh seeds" in first.finding
    assert (first.reused, again.reused, again.to_dict()["reused"]) == (0, 6, 6)
    assert [note for note in again.notes if "reused" in note] == [
        "6 of 6 runs were reused from the folder."
    ]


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
    from instances.core.fields import parse_options

    methods = (pair for model in all_models() for pair in model.methods.items())
    for method in (method for name, method in methods if name in ("ga", "ga-paper")):
        assert method.grid
        for key, values in method.grid.items():
            assert len({parse_options(method.parameters, {key: str(v)})[key] for v in values}) > 1


def test_tune_says_on_which_of_a_few_instances_the_winner_won(tmp_path):
    instances = {"truck": bridge.read("truck"), "p01": bridge.read("p01")}
    grid, limits = {"population": [1000]}, {"generations": 1, "bound_time": 60, "cores": 1}
    tuned = bridge.tune(instances, "ga-paper", grid, out=tmp_path, seeds=4, **limits)
    assert tuned.confirmed
    assert any("significantly better on truck" in note for note in tuned.notes)
