"""`scenarios` and `worth`. But for the command line's first test, the runs stay in this process."""

import datetime
import json
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import pandas as pd
import pytest

import bridge
from bridge.input.changes import read_changes
from bridge.input.reading import Reading
from bridge.input.variants import Variants
from bridge.studies.jobs import run_job
from bridge.studies.scenarios.differences import Scenario, outwards
from bridge.studies.scenarios.solving import ScenarioJob
from tests import books, networks, weeks
from tests.soak import scenarios as soak
from tests.soak.mixes import MIXES, Mix

# FLEET has two columns that the model does not read, for changes to select rows by.
pytestmark = pytest.mark.filterwarnings("ignore:.*'customer'. is ignored, like 'bay'")

HEADER = "scenario,table,where,column,set,times,plus\n"
FLEET = {
    "items": [
        {"item": "a", "value": 10, "weight": 4, "quantity": 5, "customer": "north", "bay": 7},
        {"item": "b", "value": 3, "weight": 2, "quantity": 3, "customer": "south", "bay": 9},
    ],
    "trucks": [{"truck": "van", "weight": 4}, {"truck": "lorry", "weight": 8}],
}
ONE_A = [{"name": "one a", "where": "item = a", "at_most": 1}]


def change(table, column, where=None, scenario="s", **operation):
    return {"scenario": scenario, "table": table, "where": where, "column": column, **operation}


LORRY = change("trucks", "count", "truck = lorry", "one more lorry", plus=1)


@pytest.fixture
def here():
    with soak.in_this_process():
        yield


def changed(source, *rows):
    reading = Reading()
    (own,) = read_changes(list(rows), reading.hints).values()
    return Variants(reading.open(source), {}).instance("s", own)


def rows_of(study):
    return {row["name"]: row for row in study.to_dict()["scenarios"]}


@pytest.mark.parametrize("model", MIXES)
def test_the_ranges_of_weak_runs_hold_the_difference_by_brute_force(model):
    seeds = [*range(16), 123, 132]  # greedy proves most tiny loads of stow, but not the last two
    found = [each for seed in seeds for each in soak.faults(seed, model, method="greedy")]
    assert Counter(kind for kind, _ in found).keys() == {"proved", "not proved"}, found


def test_a_false_bound_would_be_seen(monkeypatch):
    def record(self, result):
        return stored(self, result) | {"exact_bound": result.objective and str(result.objective)}

    stored = ScenarioJob.record
    monkeypatch.setattr(ScenarioJob, "record", record)
    found = (kind for seed in range(60) for kind, _ in soak.faults(seed, "load", method="greedy"))
    assert "false claim" in found


def test_the_command_solves_saves_and_resumes(evobound, write, tmp_path):
    write({"in.json": json.dumps(FLEET)})
    rows = [
        "one more lorry,trucks,truck = lorry,count,,,1",
        "../CON <b>\x1b[2J,items,,value,,0.5,",
        "=all must go,items,,must_go,yes,,",
    ]
    write({"changes.csv": HEADER + "\n".join(rows)})
    arguments = "scenarios", "in.json", "changes.csv", "--out", "study"
    found = evobound(*arguments, "--json").json
    base, lorry, half, must = found["scenarios"]
    assert (base["name"], base["objective"], base["difference"], base["moved"]) == (
        "base",
        30,
        0,
        0,
    )
    assert [lorry[key] for key in ("difference", "difference_low", "difference_high")] == [20] * 3
    assert (half["difference"], half["moved"]) == (-15, 0)
    assert (must["status"], must["objective"], must["difference_low"]) == ("infeasible", None, None)
    assert found["finding"].startswith("One more lorry raises the value by 20. ")
    files = sorted(path.name for path in (tmp_path / "study/plans").iterdir())
    assert files == ["0-base.csv", "1-one-more-lorry.csv", "2-CON-b-2J.csv"]
    assert evobound("check", "in.json", "study/plans/0-base.csv", "--no-bound").status == 0
    assert "<b>\x1b" not in (tmp_path / "study/report.html").read_text(encoding="utf-8")
    assert "\n'=all must go," in (tmp_path / "study/scenarios.csv").read_text()
    write({"changes.csv": HEADER + rows[1]})
    again = evobound(*arguments)
    assert (again.status, "2 of 2 runs were reused" in again.out) == (0, True)
    assert "\x1b" not in again.out
    assert len(list((tmp_path / "study/plans").iterdir())) == 2


def test_a_stopped_study_goes_on_and_refuses_a_later_format(here, tmp_path):
    def stop(progress):
        if progress.done == 0.5:
            raise KeyboardInterrupt

    changes = [LORRY, change("items", "value", times=2)]
    with pytest.raises(KeyboardInterrupt):
        bridge.scenarios(FLEET, changes, out=tmp_path, method="greedy", progress=stop)
    assert bridge.scenarios(FLEET, changes, out=tmp_path, method="greedy").reused == 2
    for path in (tmp_path / "runs").iterdir():
        path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 2}))
    with pytest.raises(bridge.InputError, match="is in format 2"):
        bridge.scenarios(FLEET, changes, out=tmp_path, method="greedy")


@pytest.mark.parametrize(
    ("example", "looser"),
    [
        ("fleet", change("trucks", "count", plus=1)),
        ("boxes", change("trucks", "length", plus=1)),
        ("week", change("stores", "capacity", plus=1)),
        ("warehouses", change("stock", "available", plus=1)),
        ("warehouses", change("stock", "expires", "expires > 2000-01-01", plus=1)),
        ("network", change("vehicles", "count", plus=1)),
    ],
)
def test_loosening_is_never_worse_even_if_its_run_fails(example, looser, monkeypatch):
    def run(jobs, _, done):
        for job in jobs:
            assert job.name == "base" or job.instance.check(job.start).valid
            done(job, run_job(job.pickled()) if job.name == "base" else job.crash())

    monkeypatch.setattr("bridge.studies.runner.run_locally", run)
    study = bridge.scenarios(example, [looser], method="greedy", time_limit=2)
    row, maximise = rows_of(study)["s"], example in ("fleet", "boxes")
    assert row["difference"] <= 0 if looser["column"] == "expires" else row["difference"] == 0
    assert row["moved"] == 0 or looser["column"] == "expires"
    assert row["difference_high" if maximise else "difference_low"] is None
    assert "the runs cannot tell" in study.finding
    assert "s: its run failed: its process crashed" in study.notes
    costs = study.charts()[next(title for title in study.charts() if "by kind" in title)]
    assert sum(bar.x[1] for bar in costs.data) == pytest.approx(row["objective"])


def test_the_base_takes_a_scenarios_better_plan(here):
    items = [{"item": "a", "value": 5, "weight": 3}, {"item": "b", "value": 3, "weight": 2}]
    items += [{"item": "c", "value": 3, "weight": 2}]
    tables = {"items": items, "trucks": [{"truck": "t", "weight": 4}]}
    assert bridge.solve(bridge.read(tables), "greedy").objective == 5
    changes = [change("items", "quantity", "item = a", set=0)]
    changes += [change("items", "quantity", "item = a", "more", plus=1)]
    study = bridge.scenarios(tables, changes, method="greedy")
    assert study.table["objective"].tolist() == [6, 6, 6]


def test_another_objective_gets_no_range(here):
    tables = FLEET | {"trucks": [{"truck": "van", "weight": 30}]}
    study = bridge.scenarios(tables, [change("settings", "goal", set="trucks")], method="greedy")
    row = rows_of(study)["s"]
    assert [row[n] for n in ("objective", "difference", "difference_low")] == [1, None, None]
    assert "changes what is optimised" in study.finding
    book = books.book([("o", "p", 3)], {"p": 2})
    study = bridge.scenarios(book, [change("settings", "objective", set="ratio")], method="greedy")
    assert rows_of(study)["s"]["difference_high"] is None
    program = bridge.generate("program", options={"size": 3})
    study = bridge.scenarios(program, [change("settings", "sense", set="max")], method="greedy")
    assert "changes what is optimised" in study.finding


@pytest.mark.parametrize(
    ("base", "own", "words"),
    [
        ((1000, 990), (580, 545), "One more lorry saves between 410 and 455."),
        ((1000, 1000), (1200, 1100), "One more lorry costs between 100 and 200 more."),
        ((1000, 990), (900, None), "One more lorry saves at least 90."),
        ((1000, 1000), (1000, 1000), "One more lorry makes no difference to the cost."),
        ((1000, 990), (1000, 955), "cost changes. It saves at most 45, or costs at most 10 more."),
        ((1000, 1000), (1000, 955), "cannot tell whether the cost changes. It saves at most 45."),
        ((1000, 1000), (Fraction(2000, 3),) * 2, "saves between 333.333333 and 333.333334."),
    ],
)
def test_the_finding_in_words(base, own, words):
    result = bridge.solve(bridge.read(weeks.week([{"demand": 1}], 6)), "greedy")
    base, own = (replace(result, _exact_objective=a, _exact_bound=b) for a, b in (base, own))
    assert Scenario("one more lorry", own, base, (), 0).finding.endswith(words)


def test_ranges_round_outwards():
    third = Fraction(1, 3000)
    assert outwards((-third, third)) == (Fraction("-0.0003334"), Fraction("0.0003334"))
    assert outwards((10**20 + 1, None)) == (10**20 + 1, None)


def test_changes_reach_defaults_unknown_columns_and_round_halves_up():
    load = changed(
        FLEET,
        change("Items", "Quantity", "customer = north; bay < 8", times=0.9),
        change("items", "quantity", "quantity = 5, 3", plus=1),
        change("trucks", "cost", "truck != van", times=2.5),
        change("trucks", "count", "cost = 1; truck = van", set="unlimited"),
    )
    assert [item.quantity for item in load.items] == [6, 4]
    assert [(truck.cost, truck.count > 10**9) for truck in load.trucks] == [(1, True), (2.5, False)]


def test_changes_reach_limits_settings_dates_and_empty_costs():
    tables = FLEET | {"limits": ONE_A}
    assert changed(tables, change("limits", "at_most", times=3)).limits.each[0].at_most == 3
    by_bay = change("limits", "at_most", set="item.bay"), change("limits", "per", set="item")
    assert changed(tables, *by_bay).limits.attributes["item.bay"].values == {("a",): 7, ("b",): 9}
    assert changed(tables, change("limits", "name", set="# off")) == bridge.read(FLEET)
    book = books.book([("o", "p", 3, {"due": "2026-03-01"})], {"p": 2})
    later = change("orders", "due", "due < 2026-03-02", plus=7)
    book = changed(book, later, change("settings", "late_weight", times=4))
    assert (book.orders[0].due, book.late_weight) == (datetime.date(2026, 3, 8), 4)
    network = networks.network({"a": 1, "b": 2}, {"a": 1}, {"b": 1})
    network["lanes"] = [{"from": "a", "to": "b", "fixed_cost": 1}]
    assert changed(network, change("lanes", "unit_cost", plus=2)).lanes[0].unit_cost == 2


def test_every_form_of_input_takes_changes(here, write, tmp_path):
    write({"x.csv": "Artikel;Wert;Gewicht\na;1,5;2\n", "t.csv": "truck;max_weight\nvan;2\n"})
    recipe = '[items]\nfile = "x.csv"\ncolumns = { item = "Artikel", value = "Wert", '
    recipe = write({"r.toml": recipe + 'weight = "Gewicht" }\n[trucks]\nfile = "t.csv"\n'})
    rows = "s;items;Artikel = a;Wert;2,25;;\ns;trucks;;max_weight;;1,5;\n"
    changes = write({"c.csv": HEADER.replace(",", ";") + rows})
    study = bridge.scenarios(recipe, changes, method="greedy")
    assert study.table["objective"].tolist() == [1.5, 2.25]
    bridge.input.editing.copy_example("p01", tmp_path / "p01.xlsx")
    changes = pd.DataFrame([change("items", "value", times=2), change("trucks", "count", set=1)])
    for source in ("p01", tmp_path / "p01.xlsx", bridge.tables("p01")):
        assert bridge.scenarios(source, changes, method="exact").table["difference"][1] == 309


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("s,truks,,count,,,1", "'table': unknown table 'truks'; did you mean 'trucks'?"),
        ("s,conflicts,,first,a,,", "'table': the input has no table 'conflicts'"),
        ("s,trucks,,cont,,,1", "'column': unknown column 'cont'; did you mean 'count'?"),
        ("s,settings,,gaol,trucks,,", "'column': unknown setting 'gaol'; did you mean 'goal'?"),
        ("s,settings,a = b,goal,trucks,,", "'where': a setting has no rows"),
        ("s,items,,bay,,,1", "'column': no rule or limit reads 'bay'"),
        ("s,trucks,truck = lory,count,,,1", "'where': unknown truck 'lory'; did you mean 'lorry'?"),
        ("s,trucks,truk = van,count,,,1", "'where': unknown column 'truk'; did you mean 'truck'?"),
        (
            "s,trucks,weight > 8,count,,,1",
            "'where': matches no row of 'trucks'; 'weight' runs from",
        ),
        ("s,trucks,van,count,,,1", "'where': 'van' is no condition"),
        ("s,trucks,,count,,,-2", "'plus': for 'count', -1 is negative"),
        ("s,trucks,,count,many,,", "'set': for 'count', 'many' is not a number, nor 'unlimited'"),
        ("s,settings,,goal,truck,,", "'set': for 'goal', unknown goal 'truck'; did you mean"),
        ("s,trucks,,truck,,2,", "'times': for 'truck', which holds no numbers, use set"),
        ("s,limits,,at_least,,,1", "'plus': for 'at_least', which is empty in each row"),
        ("s,trucks,,count,,,", "'plus': a change needs set, times or plus, and has none"),
        ("s,trucks,,count,1,2,", "'times': a change needs set, times or plus, and has set and"),
        ("Base,trucks,,count,1,,", "'scenario': 'base' is the input as it stands"),
        ("s,limits,,sum,item.wieght,,", ": with 's' the input has a fault: "),
        ("s,trucks,,truck,van,,", ": with 's' the input has a fault: "),
    ],
)
def test_a_bad_change_is_named_before_anything_is_solved(row, cause, evobound, write, tmp_path):
    write({"in.json": json.dumps(FLEET | {"limits": ONE_A})})
    write({"changes.csv": f"{HEADER}fine,trucks,,count,,,1\n{row}\n"})
    ended = evobound("scenarios", "in.json", "changes.csv", "--out", "study")
    place = "changes.csv, row 3" + ", column " * (cause[0] == "'")
    assert (ended.status, place + cause in ended.err) == (2, True), ended.err
    assert not (tmp_path / "study").exists()


def test_other_bad_input(write, tmp_path):
    def refused(cause, source=FLEET, changes=(LORRY,), **options):
        with pytest.raises(bridge.InputError, match=cause):
            bridge.scenarios(source, changes, **options)

    refused(
        "did you mean 'where'",
        changes=[{"wher": "a = b"} | pd.Series(LORRY).drop("where").to_dict()],
    )
    refused("has no changes", changes=write({"empty.csv": HEADER}))
    refused("not its instance", bridge.read(FLEET))
    refused("unknown method", method="best")
    own = write({"mine/scenarios.csv": HEADER + "s,trucks,,count,,,1\n"})
    refused("is an input, and would be overwritten", changes=own, out=own.parent)
    refused(r"has scenarios\.csv of its own", out=own.parent)


def test_worth_ranks_what_binds_and_its_table_gives_the_same(here, evobound, write):
    limits = [{"name": 'few "a"; ok', "where": "item = a", "at_most": 2}]
    write({"in.json": json.dumps(FLEET | {"limits": [*limits, {"name": "far", "at_most": 99}]})})
    found = evobound("worth", "in.json", "--out", "w", "--method", "milp", "--json").json
    assert [(n["name"], n["difference_low"], n["difference_high"]) for n in found["scenarios"]] == [
        ("base", 0, 0),
        ("Dropping the limit 'few \"a\"; ok'", 4, 4),
        ("One more van", 3, 3),
        ("One more lorry", 3, 3),
    ]
    again = evobound("scenarios", "in.json", "w/worth.csv", "--method", "greedy", "--json").json
    assert [n["changes"] for n in again["scenarios"]] == [n["changes"] for n in found["scenarios"]]


@pytest.mark.parametrize(
    ("tables", "best"),
    [
        (
            books.book([("o", "p", 30), ("o", "q", 1)], {"p": 4, "q": 5}),
            "of p lowers the shortfall by 1.",
        ),
        (weeks.week([{"demand": 66}], 66, capacity=10), "A tenth more capacity at s0 saves 50."),
        (weeks.week([{"demand": 11}], 10), "A tenth more of p has a valid plan, with cost 5.16"),
        (
            networks.network(
                {"a": 1, "b": 1, "c": 2},
                {"a": 10, "b": 20},
                {"c": 15},
                costs=[{"site": "b", "product": "p", "unit_cost": 7}],
            ),
            "A tenth more of p at a saves 7.",
        ),
    ],
)
def test_worth_finds_short_products_and_full_sites(here, tables, best):
    assert best in bridge.worth(tables, time_limit=600).finding


@pytest.mark.filterwarnings("ignore::instances.EvoboundWarning")
@pytest.mark.parametrize("model", MIXES)
def test_what_worth_takes_for_a_relaxation_keeps_the_bases_plan(here, model):
    studies = (bridge.worth(MIXES[model](Mix(n, model, n))[0], method="greedy") for n in range(10))
    relaxed = [n for study in studies for n in study._each if n.relaxation and n.comparable]
    assert relaxed
    for each in relaxed:
        sign = -1 if each.base._instance.maximise else 1
        kept = bridge.check(each.result._instance, each.base, bound=False)
        assert (kept.status, sign * kept.objective <= sign * each.base.objective) == (
            "feasible",
            True,
        )
        assert max(sign * end for end in each.proved) <= 0


def test_worth_tries_ten_at_most(here):
    book = books.book(
        [("o", f"p{n}", 30) for n in range(12)], {f"p{n}": 2 * n + 1 for n in range(12)}
    )
    assert bridge.worth(book, method="greedy").table["difference"].tolist()[1::9] == [-3, -1]


def test_the_report_draws(here, look, tmp_path):
    changes = [LORRY, change("items", "must_go", scenario="<b>all</b>", set="yes")]
    bridge.scenarios(FLEET, changes, out=tmp_path, method="greedy")
    page = look(tmp_path / "report.html")
    assert page.locator("figure").count() == 2
    assert "<b>all</b>" in page.locator("figure").first.text_content()
