"""No output may replace another, or spoil an input."""

import pytest

FILES = {
    "in/item.csv": "item,value,weight\na,3,2\n",
    "in/trucks.csv": "truck,weight\nvan,2\n",
    "in/notes.csv": "note\n",
    "state.json": "{}",
    "old.csv": "truck,number,item,quantity\nvan,1,a,1\n",
    "old.toml": '[plan]\nfile = "old.csv"\n',
}


@pytest.mark.parametrize(
    "arguments",
    [
        "solve in --out in/items.xlsx",
        "solve in --out in/item.csv",
        "solve in --out in/../in/Truck.XLSX",
        "solve in --out in/settings.xlsx",
        "solve in --out in/conflicts.csv",
        "solve in/item.csv --capacity 2 --out in/item.xlsx",
        "solve in --set checkpoint=in/trucks.ods",
        "solve in --out run.json --set checkpoint=./in/../run.json",
        "solve in --report run.html --set checkpoint=run.html",
        "solve in --out state.json --set resume=state.json",
        "solve in --start old.csv --set checkpoint=old.csv",
        "solve in --start old.toml --out old.csv",
    ],
)
def test_a_clash_is_refused_before_anything_is_written(arguments, evobound, write, tmp_path):
    write(FILES)
    done = evobound(*arguments.split(), "--method", "ga", "--generations", 1)
    assert (done.status, done.out) == (2, "")
    assert "part of the input" in done.err or "named by both" in done.err
    files = (file for file in tmp_path.rglob("*") if file.is_file())
    assert {file.relative_to(tmp_path).as_posix(): file.read_text() for file in files} == FILES


def test_other_names_are_free_and_a_checkpoint_may_replace_the_one_resumed(evobound, write):
    write(FILES)
    solve = ["solve", "in", "--method", "ga", "--generations", 1, "--set", "checkpoint=in/run.json"]
    assert evobound(*solve, "--out", "in/plan.xlsx").status == 0
    assert evobound(*solve, "--set", "resume=in/run.json", "--out", "items.xlsx").status == 0
