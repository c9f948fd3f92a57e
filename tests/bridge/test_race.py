"""The lab's Race tab without a browser: its tasks over every example, and how it judges a race."""

import re
from collections import Counter
from xml.etree import ElementTree

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bridge
from bridge import Progress
from bridge.input.weeks import one_week
from bridge.lab import formulas, offspring, race_charts, race_tasks
from bridge.lab.race_tasks import Edited
from bridge.lab.standings import Run, Standings, gap_text, told_apart
from bridge.models.own_file import run_model_file
from bridge.models.registry import OWN_MODELS, model_for
from bridge.output import wording
from tests.races import DEPOTS, SITING

EXAMPLES = [each["name"] for each in bridge.examples()]


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def siting(tmp_path):
    (file := tmp_path / "siting.py").write_text(SITING)
    name = run_model_file(file)
    yield race_tasks.OwnFiles(name, tuple((n, text.encode()) for n, text in DEPOTS.items()))
    del OWN_MODELS[name]


def ignore(_):
    pass


def stop_at_first_news(now):
    if now.objective is not None or now.bound is not None:
        raise KeyboardInterrupt


def run(name, *points, bound=None, method="ga", **traits):
    return Run(name, method, [Progress(0.0, *point, bound) for point in points], **traits)


def formulation(source):
    found = race_tasks.formulate(ignore, source).formulas
    return found, " ".join(each.row for each in found.rows)


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_on_offer_races(name):
    survey, instance = race_tasks.survey(ignore, name), one_week(bridge.read(name))
    paper = model_for(instance).methods.get("ga-paper")
    assert survey.has_paper == bool(paper and not paper.refusal(instance))
    for method in ("ga", "milp", *["ga-paper"] * survey.has_paper):
        options = {"method": method, "time_limit": 2, "bound": False}
        raced = race_tasks.race(stop_at_first_news, name, options)
        assert raced.states, method
        if raced.refusal:
            assert method == "milp"
            spare = raced.states[-1].bound - bridge.solve(instance, "greedy").objective
            assert spare >= 0 if instance.maximise else spare <= 0


def test_a_short_run_has_every_generation_and_an_infeasible_one_no_plan():
    options = {"method": "ga-paper", "generations": 7, "bound": False}
    raced = race_tasks.race(ignore, "truck", options)
    assert [now.generation for now in raced.states] == [*range(8), None]
    assert None not in [now.mean for now in raced.states[:-1]]
    tables = bridge.tables("pack")
    tables["trucks"]["count"] = "1"
    raced = race_tasks.race(ignore, Edited("load", tables), {"method": "milp", "time_limit": 0.5})
    assert raced.states[-1].objective is None


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_the_formulation_accounts_for_every_row_of_the_milp(name):
    shown, instance = race_tasks.formulate(ignore, name), one_week(bridge.read(name))
    found = shown.formulas
    assert sum(each.rows for each in (*found.rows, *found.cuts)) == found.row_count > 0
    assert found.objective.startswith(r"\max" if instance.maximise else r"\min")
    assert not re.search(r"\?\?|<\w+:", str(found))
    if not any("is not built" in note for note in shown.notes):
        assert found.row_count == len(model_for(instance).formulate(instance).problem.constraints())


def test_the_formulation_follows_the_goal_and_the_rules():
    (coils, rows), (fleet, others) = formulation("coils"), formulation("fleet")
    assert coils.objective == r"\min\ \sum_s \text{cost}_s\, y_s"
    assert (r"x_{si} = \text{quantity}" in rows, "y_s" in rows) == (True, True)
    assert fleet.objective == r"\max\ \sum_{s,i} \text{value}_i\, x_{si}"
    assert (r"x_{si} \le \text{quantity}" in others, "y_s" in others) == (True, False)
    depots, rows = formulation("depots")
    assert re.findall(r"text\{(.*?)\}", depots.objective) == ["unit cost", "opening cost"]
    assert ("t_a" in rows, "n_{sk}" in rows, "y_s" in rows) == (False, False, True)
    assert "penalty" in formulation("drops")[0].objective


def test_rows_without_a_notation_are_shown_as_the_milp_has_them(siting):
    found, _ = formulation(siting)
    assert [(each.row, each.rows) for each in found.rows] == [
        ("`x0_0 + x0_1 + x0_2 = 1`", 3),
        ("`x0_0 - y0 <= 0`", 9),
    ]
    assert found.variables == ["Variables, by name: `x` (9), `y` (9)."]
    text = "Maximize\nOBJ: 2 x_0_0\nSubject To\naxle_0_1: 1e-05 x_0_0\n - a|b >= -3\nEnd\n"
    assert formulas.formulas_of(text, "load").rows == [
        ("the rows `axle`, such as", "`1e-05 x_0_0 - a_b >= -3`", 1)
    ]


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_the_child_inherits_from_both_parents(name):
    bred = race_tasks.breed(ignore, name, 1)
    first, second, crossed, *_ = (set(step.origins) for step in bred.child.steps)
    assert crossed & (first - second)
    assert crossed & (second - first)
    assert [bred.child.steps[at].valid for at in (0, 1, 4)] == [True] * 3
    assert any("generated" in note for note in bred.notes) == (name == "paper-orders")
    if bred.model == "stow":
        fills = [Counter(e.get("fill") for e in ElementTree.XML(p.svg)) for p in bred.pictures]
        assert fills[2][offspring.COLOURS[offspring.SECOND]] == 2 * len(crossed & (second - first))
    else:
        shown = {cells[2][1] for _, cells in bred.child.cells()[0] if cells[2]}
        assert {offspring.FIRST, offspring.SECOND} <= shown


@pytest.mark.parametrize("seed", range(3))
def test_renumbered_trucks_do_not_pass_for_a_mix(seed):
    """By the genes alone: the same lots on one truck are the same load, whatever its number."""
    steps = bridge.breeding(bridge.read("fleet"), seed=seed)
    items = [name.partition(": ")[2] for name in steps.columns[2:]]
    first, second, child = (
        {
            tuple(item for item, on in zip(items, genes) if on == truck)
            for truck in set(genes) - {-1}
        }
        for genes in steps.iloc[:3, 2:].to_numpy().tolist()
    )
    assert child & (first - second)
    assert child & (second - first)
    assert steps.equals(bridge.breeding(bridge.read("fleet"), seed=seed))


def test_a_sentence_says_what_each_step_did():
    genes = ["0000", "1110", "1002", "1003", "0013"]
    table = pd.DataFrame(
        [[True, 0, *row] for row in genes], columns=["valid", "objective", *"abcd"]
    )
    assert offspring.Offspring.of(table).sentences() == [
        "The first parent has 4 genes.",
        "The second has 4, and shares 1 with the first.",
        "Crossover took 2 genes that only the first parent has, and 1 that only the second has. "
        "It made 1 that neither has.",
        "Mutation changed 1 gene.",
        "Repair changed 2 genes.",
    ]


def test_a_users_model_breeds_and_reads_no_recipe(siting):
    assert race_tasks.breed(ignore, siting, 0).child.mixes
    with pytest.raises(bridge.InputError, match="a recipe is read in the Plan tab"):
        race_tasks.survey(ignore, siting._replace(files=(("../mine.toml", b""),)))


@pytest.mark.parametrize(
    ("maximise", "ga", "milp", "said"),
    [
        (True, run("1", (1, 9)), run("M", (1, 8), bound=10), "The GA wins. It has 9, against 8 "
         "for the MILP. Higher is better. The best bound is 10, so the gap is 10%."),
        (False, run("1", (1, 9)), run("M", (1, 8), bound=8), "The MILP wins. It has 8, against 9 "
         "for the GA. Lower is better. Its plan meets the bound, and so is optimal."),
        (False, run("1", (1, 3), (2, 0), (5, 0)), run("M", (3, 0), bound=0), "The GA wins on time. "
         "Both reach 0: the GA after 2.000 s, and the MILP after 3.000 s. Lower is better. Both "
         "plans meet the bound, and so are optimal."),
        (True, run("1", (1, -4)), run("M", (0, None), bound=-4, refusal="no"), "The GA wins. It "
         "has -4, and the MILP does not take this instance. Higher is better. Its plan meets the "
         "bound, and so is optimal."),
        (True, run("1", (1, None), stopped=True), run("M", (1, 0)), "Stopped, with the MILP ahead. "
         "It has 0, and the GA has no valid plan. Higher is better. No bound is known."),
        (True, run("1"), run("M"), "No winner. Neither has a valid plan."),
    ],
)  # fmt: skip
def test_the_verdict(maximise, ga, milp, said):
    assert " ".join(Standings([ga, milp], maximise).verdict(ga, milp)) == said


def test_a_plan_is_optimal_only_at_a_bound_that_no_plan_beats():
    near, milp = run("1", (1, 10**15 + 1)), run("M", (1, 10**15), bound=10**15)
    standings = Standings([near, milp], maximise=False)
    assert [standings.status(each) for each in (near, milp)] == ["valid", "optimal"]
    assert standings.gap(near) == "0.0001%"
    standings = Standings([run("2", (1, 7)), milp], maximise=False)
    assert (standings.status(milp), standings.bound, len(standings.warnings)) == ("valid", None, 1)
    assert told_apart(12.3401, 12.3402, None) == ["12.3401", "12.3402", "none"]


@given(st.none() | st.floats(0, 2))
def test_a_gap_is_rounded_as_in_a_headline(gap):
    assert gap_text(gap) == wording.gap_text(gap)


def test_the_tables_in_plan_race_under_the_model_that_was_chosen():
    edges = dict.fromkeys(("length", "width", "height"), 2)
    tables = {
        "items": [{"item": "cube", "value": 5, "quantity": 30} | edges],
        "trucks": [{"truck": "van"} | dict.fromkeys(edges, 4)],
    }
    with pytest.warns(bridge.EvoboundWarning, match="each added up"):
        raced = race_tasks.race(ignore, Edited("load", tables), {"method": "greedy"})
    assert raced.states[-1].objective == 10


def test_the_close_up_tells_near_runs_apart_and_a_stopped_line_ends():
    runs = [
        run("paper", (0, 900), (9, 500), method="ga-paper"),
        run("1", (0, 400), (0.1, 101), (9, 101)),
        run("2", (0, 400), (0.1, 100), (4, 100), stopped=True),
    ]
    milp = run("M", (1, 130), (4, 120), bound=70, stopped=True)
    standings = Standings([*runs, milp], maximise=False)
    low, high = race_charts.close_up(runs, standings).layout.yaxis.range
    assert 99 < low < 100 < 101 < high < 102
    whole = race_charts.whole_race(runs, milp, standings)
    assert whole.layout.yaxis.range[0] < 70 < 500 < whole.layout.yaxis.range[1]
    ends = {
        line.name: line.x[-1]
        for line in whole.data
        if line.mode == "markers" and line.marker.symbol == "x"
    }
    assert ends == {f"{name} (stopped)": 4 for name in ("2", "MILP's plan", "MILP's bound")}


def test_the_close_up_does_not_magnify_a_rounding_error():
    runs = [Run("1", "ga", [Progress(0.0, at, 0.3, None, mean=0.1 + 0.2) for at in (0, 1)])]
    low, high = race_charts.close_up(runs, Standings(runs, maximise=False)).layout.yaxis.range
    assert low < 0.2999 < 0.3001 < high


def test_a_bound_is_drawn_before_the_ga_has_a_plan():
    runs, milp = [run("1")], run("M", (0, None), bound=5, refusal="too large")
    chart = race_charts.whole_race(runs, milp, Standings([*runs, milp], maximise=True))
    assert [(line.name, line.y) for line in chart.data][1:2] == [("the model's own bound", (5,))]


@pytest.mark.parametrize("count", [0, 1, 2, 499, 500, 15_001])
def test_a_long_race_is_thinned_and_keeps_its_ends(count):
    points = [(n, -n) for n in range(count)]
    line = race_charts.close_up([run("1", *points)], Standings([], maximise=False)).data[0]
    drawn = sorted(set(zip(line.x, line.y)))
    assert drawn[:1] + drawn[-1:] == points[:1] + points[-1:]
    assert len(drawn) == count if count <= 500 else 250 <= len(drawn) <= 501


def test_the_lab_takes_only_a_file_that_registers_a_model(evobound, write):
    pytest.importorskip("streamlit")
    write({"none.py": "x = 1\n"})
    for model, said in (("load", "takes a FILE.py"), ("none.py", "must register one model")):
        done = evobound("lab", "--no-browser", "--model", model)
        assert (done.status, said in done.err) == (2, True)
