import datetime
import io
import struct
import sys
import zipfile
from decimal import Decimal

import pandas as pd
import pytest

from evobound import EvoboundWarning, InputError, check, read, solve, tables

ORDERS, STOCK = "order,product,quantity\n1,A,5\n2,A,6\n", "product,available\nA,8\n"
BOOK = {"orders.csv": ORDERS, "stock.csv": STOCK}
RECIPE = '[orders]\nfile = "export.zip/orders.csv"\n[stock]\nfile = "export.zip/stock.csv"\n'


def zipped(files, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, method)
    return content.getvalue()


def amounts(source):
    book = read(source)
    return [line.quantity for line in book.lines], [each.available for each in book.stock]


@pytest.mark.parametrize("folder", ["", "night/", "a/b/", "night\\"])
def test_a_zip_reads_as_its_folder_does(write, tmp_path, folder):
    files = {folder + name: text for name, text in BOOK.items()}
    path = write({"export.ZIP": zipped(files | {"__MACOSX/._orders.csv": "\0", ".DS_Store": ""})})
    assert amounts(path) == ([5, 6], [8])
    assert list(tmp_path.iterdir()) == [path]


def test_a_recipe_names_files_in_a_zip(write):
    workbook = io.BytesIO()
    pd.read_csv(io.StringIO(STOCK)).to_excel(workbook, index=False, engine="xlsxwriter")
    write({"export.zip": zipped({"orders.csv": ORDERS, "stock.xlsx": workbook.getvalue()})})
    with pytest.raises(InputError, match=r"line 4: .* no file .* did you mean 'stock.xlsx'"):
        read(write({"r.toml": RECIPE}))
    assert amounts(write({"r.toml": RECIPE.replace("stock.csv", "stock.xlsx")})) == ([5, 6], [8])


def test_the_other_files_in_a_zip_are_named(write):
    plan = "order,product,shipped\r\n1,A,5\r\n"
    path = write({"export.zip": zipped(BOOK | {"kits.csv": "kit,part\nA,B\n", "plan.csv": plan})})
    for source in (path, write({"r.toml": RECIPE})):
        with pytest.warns(EvoboundWarning, match="'kits.csv' is not read"):
            read(source)


def test_a_fault_names_the_file_in_the_zip(write):
    with pytest.raises(InputError, match=r"export.zip.stock.csv, row 2, column 'available'"):
        read(write({"export.zip": zipped(BOOK | {"stock.csv": "product,available\nA,x\n"})}))


def test_inspect_drafts_a_recipe_for_a_zip(evobound, write):
    write({"export.zip": zipped(BOOK)})
    assert evobound("inspect", "export.zip", "--out", "r.toml").status == 0
    assert amounts("r.toml") == ([5, 6], [8])


@pytest.mark.parametrize("name", ["../x.csv", "a/../../x.csv", "/x.csv", "C:/x.csv", "..\\x.csv"])
def test_a_zip_that_names_a_path_outside_itself_is_refused(write, tmp_path, name):
    path = write({"in/export.zip": zipped(BOOK | {name: "x"})})
    for source in (path, write({"in/r.toml": RECIPE})):
        with pytest.raises(InputError, match="names a path outside itself"):
            read(source)
    assert {each.name for each in tmp_path.rglob("*")} == {"in", "export.zip", "r.toml"}


@pytest.mark.parametrize(
    ("limit", "said"), [("MOST_UNPACKED", "unpacks to more than"), ("MOST_BYTES", "100,022 bytes")]
)
def test_a_zips_real_bytes_count_and_not_those_it_declares(write, monkeypatch, limit, said):
    monkeypatch.setattr(f"instances.formats.files.{limit}", 50_000)
    honest = zipped(BOOK | {"stock.csv": STOCK + "\n" * 100_000})
    lying = honest.replace(struct.pack("<I", 100_022), struct.pack("<I", 22))
    assert zipfile.ZipFile(io.BytesIO(lying)).getinfo("stock.csv").file_size == 22
    for name, content in (("honest.zip", honest), ("lying.zip", lying)):
        with pytest.raises(InputError, match=said):
            read(write({name: content}))


def test_a_damaged_zip_is_an_error(write):
    whole = zipped(BOOK)
    flipped = (whole[:at] + bytes([whole[at] ^ 255]) + whole[at + 1 :] for at in range(len(whole)))
    for number, content in enumerate([b"", whole[:100], *flipped]):
        try:
            found = amounts(write({f"{number}.zip": content}))
        except InputError:
            continue
        assert found == ([5, 6], [8])
    with pytest.raises(InputError, match="another method than deflate"):
        read(write({"b.zip": zipped(BOOK, zipfile.ZIP_BZIP2)}))


@pytest.mark.parametrize("source", ["export.zip", "r.toml", "export.zip/night"])
def test_no_output_replaces_a_zip_that_is_read(evobound, write, source):
    content = zipped(BOOK | {f"night/{name}": text for name, text in BOOK.items()})
    path = write({"r.toml": RECIPE, "export.zip": content})
    done = evobound("solve", source, "--method", "ga", "--set", "checkpoint=export.zip")
    assert (done.status, "is part of the input" in done.err) == (2, True)
    assert path.read_bytes() == content


def test_scenarios_replace_no_zip_that_is_read(evobound, write):
    write({"out/plans/export.zip": zipped(BOOK), "out/scenarios.json": '{"scenarios": []}'})
    write({"r.toml": RECIPE.replace("export.zip", "out/plans/export.zip")})
    assert "would be overwritten" in evobound("worth", "r.toml", "--out", "out").err


def test_parquet_holds_tables_and_plans(tmp_path):
    pytest.importorskip("pyarrow")
    day = datetime.date(2026, 6, 2)
    orders = {"order": [2**60 + 1, 2], "product": "007", "quantity": [5, 6], "due": [day, None]}
    pd.DataFrame(orders).to_parquet(tmp_path / "orders.parquet")
    stock = pd.DataFrame({"product": ["007"], "available": [Decimal("8.0")]})
    stock.set_index("product").to_parquet(tmp_path / "stock.parquet")
    book = read(tmp_path)
    assert {order.name: order.due for order in book.orders} == {str(2**60 + 1): day, "2": None}
    assert [(each.product, each.available) for each in book.stock] == [("007", 8)]
    (result := solve(book, "greedy")).save(tmp_path / "plan.parquet")
    assert pd.read_parquet(tmp_path / "plan.parquet")["shipped"].sum() == 8
    assert (
        check(read(tmp_path), tmp_path / "plan.parquet", bound=False).objective == result.objective
    )


def test_bad_parquet_is_an_error(write, tmp_path, monkeypatch):
    pytest.importorskip("pyarrow")
    path = write({"orders.csv": ORDERS, "stock.parquet": "no Parquet"})
    with pytest.raises(InputError, match=r"stock.parquet: cannot be read as Parquet"):
        read(tmp_path)
    pd.DataFrame({"product": ["A"], "available": [[1, 2]]}).to_parquet(path)
    with pytest.raises(InputError, match="row 1, column 'available': holds more than one value"):
        read(tmp_path)
    monkeypatch.setattr("instances.formats.files.MOST_TEXT", 50_000)
    pd.DataFrame({"product": ["A" * 1000] * 100, "available": 1}).to_parquet(path)
    with pytest.raises(InputError, match="100,000 bytes of text"):
        read(tmp_path)


def test_parquet_without_pyarrow_says_what_to_install(evobound, write, monkeypatch):
    write({"a/orders.csv": ORDERS, "a/stock.parquet": "", "b.zip": zipped(BOOK)})
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    for arguments in (["a"], ["b.zip", "--out", "plan.parquet"]):
        done = evobound("solve", *arguments)
        assert (done.status, done.out, "pip install pyarrow" in done.err) == (2, "", True)


def test_a_parquet_copy_beside_a_table_changes_nothing(write, tmp_path):
    write(BOOK | {"stock.parquet": "some bytes"})
    with pytest.warns(EvoboundWarning, match="'stock.parquet' is not read"):
        assert tables(tmp_path)["stock"]["available"].tolist() == ["8"]


@pytest.mark.parametrize(
    ("path", "kept"), [("/data/export.zip/a/b.csv", "export.zip/a/b.csv"), ("x.zip/../../b", "b")]
)
def test_a_recipe_in_the_lab_reaches_into_an_uploaded_zip_and_no_further(path, kept):
    from bridge.lab.recipes import confined

    assert confined(f'[orders]\nfile = "{path}"') == f'[orders]\nfile = "{kept}"'
