"""The lab's state, and what the reader tells it, without a browser."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bridge

pytest.importorskip("tomlkit")

from bridge.lab.edits import applied, edits_in
from bridge.lab.work import UPLOADED, History, Work

COLUMNS = ["item", "weight"]
CELLS = st.sampled_from(["a", "b", None])
ITEMS, TRUCKS = "item,value,weight\na,6,3\nb,5,2\nc,4,1\n", "truck,weight\nvan,3\n"


def table(rows):
    return pd.DataFrame(rows, columns=COLUMNS, dtype="string")


def rows_of(frame):
    return [[None if pd.isna(cell) else cell for cell in row] for row in frame.to_numpy()]


def reported(edited=None, deleted=(), added=()):
    return {"edited_rows": edited or {}, "deleted_rows": deleted, "added_rows": added}


@given(st.lists(st.lists(CELLS, min_size=2, max_size=2), min_size=1, max_size=5), st.data())
def test_edits_by_name_do_what_the_grid_did_by_position(rows, data):
    places, cells = st.integers(0, len(rows) - 1), st.dictionaries(st.sampled_from(COLUMNS), CELLS)
    edited, deleted = data.draw(st.dictionaries(places, cells)), data.draw(st.sets(places))
    added = data.draw(st.lists(cells, max_size=2))
    kept = [
        [edited.get(at, {}).get(name, cell) for name, cell in zip(COLUMNS, row)]
        for at, row in enumerate(rows)
        if at not in deleted
    ]
    after, misfits = applied(table(rows), edits_in(table(rows), reported(edited, deleted, added)))
    assert (rows_of(after), misfits) == (kept + [[*map(row.get, COLUMNS)] for row in added], [])


def test_an_edit_follows_its_row_and_is_set_aside_if_that_is_gone_or_ambiguous():
    before = table([["a", "1"], ["b", "2"], ["c", "3"]])
    edits = edits_in(before, reported({at: {"weight": "9"} for at in range(3)}))
    after, misfits = applied(table([["c", "3"], ["c", "4"], ["a", "5"]]), edits)
    assert rows_of(after) == [["c", "3"], ["c", "4"], ["a", "9"]]
    assert list(map(str, misfits)) == ["b: weight = 9", "c: weight = 9"]


def test_a_replaced_file_keeps_the_recipe_and_edits_and_a_removed_one_takes_its_own():
    edits = edits_in(table([["a", "1"]]), reported(deleted=[0]))
    work = Work("truck").with_files([("i.csv", b"1"), ("t.csv", b"2"), ("r.toml", b"format = 1")])
    work = work.with_edits(UPLOADED, "items", edits).with_edits(UPLOADED, "trucks", edits)
    history = History(work.with_uploads(mends={"i.csv": b"mended"}))
    history.do(history.now.with_files([("i.csv", b"3")]))
    assert history.now.uploads.contents == {"i.csv": b"3", "t.csv": b"2"}
    assert (history.now.uploads.recipe, history.now.edits) == ("format = 1", work.edits)
    history.do(history.now.without_file("i.csv", ["items"]))
    assert list(history.now.edits_of(UPLOADED)) == ["trucks"]
    history.undo()
    history.undo()
    assert history.now.uploads.contents["i.csv"] == b"mended"
    history.redo()
    assert history.now.uploads.contents["i.csv"] == b"3"


@pytest.mark.parametrize("example", [each["name"] for each in bridge.examples()])
def test_the_methods_that_inspect_lists_are_those_that_solve_does_not_refuse(example):
    instance, listed = bridge.read(example), bridge.inspect(example).methods
    assert {"auto", "ga", "greedy"} <= set(listed)
    for method in {"milp", "ga-paper", "random", "exact"} - set(listed):
        with pytest.raises(bridge.InputError, match=f"method '{method}'"):
            bridge.solve(instance, method)
    assert ("exact" in listed) == (example in ("truck", "p01"))


@pytest.mark.parametrize("name", ["plan.csv", "monday.xlsx", "monday.json"])
def test_a_plan_in_a_folder_is_no_input(write, tmp_path, name):
    write({"in/items.csv": ITEMS, "in/trucks.csv": TRUCKS})
    bridge.solve(bridge.read(tmp_path / "in"), "exact").save(tmp_path / "in" / name)
    found = bridge.inspect(tmp_path / "in", out=tmp_path / "recipe.toml")
    assert name not in found.recipe
    for source in ("in", "recipe.toml"):
        assert bridge.solve(bridge.read(tmp_path / source), "exact").objective == 9


def test_a_plan_that_is_read_as_items_says_so_in_the_headline(write):
    plan = write({"plan.csv": "truck,number,item,quantity\nvan,1,a,1\nvan,1,b,2\n"})
    with pytest.warns(bridge.EvoboundWarning):
        instance = bridge.read(plan, capacity=5, settings={"goal": "trucks"})
    assert "looks like a plan, but was read as 'items'" in bridge.solve(instance, "greedy").finding


def test_a_table_with_a_plans_columns_is_known_by_its_name(write, tmp_path):
    sales = "week,store,product,units\n1,s,p,3\n"
    write({"in/sales.csv": sales, "in/monday.csv": sales})
    roles = {file["file"]: file["table"] for file in bridge.inspect(tmp_path / "in").files}
    assert roles["monday.csv"] == "plan" != roles["sales.csv"]


def test_scenarios_take_the_model_that_is_chosen():
    edges = dict.fromkeys(("length", "width", "height"), 2)
    tables = {
        "items": [{"item": "cube", "value": 5, "quantity": 30} | edges],
        "trucks": [{"truck": "van"} | dict.fromkeys(edges, 4)],
    }
    changes = [{"scenario": "two", "table": "trucks", "column": "count", "set": 2}]
    with pytest.warns(bridge.EvoboundWarning, match="each added up"):
        study = bridge.scenarios(tables, changes, model="load", method="greedy", cores=1)
    assert study.table["objective"].tolist() == [10, 20]
