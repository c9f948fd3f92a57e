"""Typed tables, and plans that merge with the user's DataFrames."""

import io

import pandas as pd
import pytest

from evobound import examples, read, solve, tables
from instances.core.fingerprints import fingerprint


@pytest.mark.parametrize("name", {each["model"]: each["name"] for each in examples()}.values())
def test_typed_tables_read_as_the_same_instance(name):
    assert fingerprint(read(tables(name, typed=True))) == fingerprint(read(name))


def test_typed_tables_have_numbers_and_dates():
    order = {"order": "007", "product": "1", "quantity": "5", "due": "31.12.9999"}
    source = {
        "orders": [order | {"ship_complete": "ja", "priority": "0.1"}, order | {"order": "8"}],
        "stock": [{"product": "1", "available": "2.00000000000000000001"}],
        "settings": {"today": "2026-04-03", "late_weight": "1.5"},
    }
    found = tables(source, typed=True)
    assert found["orders"].to_dict("list") == {
        "order": ["007", "8"],
        "product": ["1", "1"],
        "quantity": [5, 5],
        "due": [pd.Timestamp("9999-12-31")] * 2,
        "ship_complete": [True, False],
        "priority": [0.1, 1],
    }
    assert found["stock"]["available"].tolist() == ["2.00000000000000000001"]
    assert found["settings"].set_index("key")["value"]["late_weight"] == 1.5
    assert fingerprint(read(found)) == fingerprint(read(source))


@pytest.mark.parametrize("dtype", ["int64", "Int32", "float64", "category", "string", "object"])
def test_a_plan_merges_with_the_frame_that_it_is_like(dtype):
    orders = pd.DataFrame({"Beleg": [1, 2], "sku": [10, 20]}).astype(dtype).assign(qty=[5, 6])
    stock = pd.DataFrame({"product": [10, 20], "available": [3, 9]})
    book = read({"orders": orders, "stock": stock}, columns={"Beleg": "order"})
    result = solve(book, "greedy")
    plan = result.plan_like(orders)
    merged = orders.merge(plan, left_on=["Beleg", "sku"], right_on=["order", "product"])
    assert merged["shipped"].tolist() == [3, 6]
    assert plan["order"].dtype == orders["Beleg"].dtype
    assert result.plan["order"].tolist() == ["1", "2"]


@pytest.mark.parametrize(
    ("names", "expected"),
    [(["0017", "5"], {17, 5}), (["0017", "17"], {"0017", 17}), (["17", "x"], {17, "x"})],
)
def test_names_become_numbers_only_where_they_stay_apart(names, expected):
    items = [{"item": name, "value": 1, "weight": 1} for name in names]
    result = solve(read(items, capacity=9), "greedy")
    assert set(result.plan_like(pd.DataFrame({"item": [17]}).set_index("item"))["item"]) == expected


def test_a_plan_merges_on_dates():
    stock = pd.DataFrame({"product": [1], "available": 5, "expires": pd.Timestamp("2026-05-01")})
    source = {"orders": [{"order": 1, "product": 1, "quantity": 2}], "stock": stock}
    result = solve(read(source, settings={"today": "2026-04-01"}), "greedy")
    assert result.plan_like(stock).merge(stock)["shipped"].tolist() == [2]


def test_the_labs_workbook_has_numbers_as_numbers(write):
    pytest.importorskip("streamlit")
    from python_calamine import CalamineWorkbook

    from bridge.lab.inputs import instance_workbook

    content = instance_workbook(tables("p01"))
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name(
        "items", load_merged_cells=False
    )
    row = dict(zip(*sheet.to_python()[:2]))
    assert (row["item"], row["value"], row["weight"]) == ("1", 92, 23)
    path = write({"tables.xlsx": instance_workbook(tables("warehouses"))})
    assert fingerprint(read(path)) == fingerprint(read("warehouses"))


def test_a_copied_example_leaves_an_empty_limit_empty(evobound, tmp_path):
    assert evobound("examples", "drops", "--out", "copy").status == 0
    assert "unlimited" not in (tmp_path / "copy" / "limits.csv").read_text()
    assert read(tmp_path / "copy") == read("drops")
