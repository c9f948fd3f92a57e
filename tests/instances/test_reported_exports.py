"""Small generated exports, each of a kind that planners bring, with its right value."""

import datetime

import pytest
import xlsxwriter

import bridge
from bridge import EvoboundWarning, InputError, read, solve

HEAD = "order,client,product,quantity"
LAMPS = {"orders.csv": f"{HEAD}\nS1,Alder,lamp,10\n", "stock.csv": "product,available\nlamp,10\n"}
TODAY = {"settings.csv": "key,value\ntoday,2026-03-02\n"}
NETWORK = {
    "sites.csv": "site,level\nEast,1\nWest,1\nShop,2\n",
    "supply.csv": "site,product,quantity\nEast,tea,100\nWest,tea,100\n",
    "demand.csv": "site,product,quantity\nShop,tea,50\n",
}
SEASON = {
    "products.csv": "product,box_size,warehouse_stock\ntea,10,1000\n",
    "stores.csv": "store,capacity,rent\nNorth,100,10\n",
    "needs.csv": "store,product,stock\nNorth,tea,0\n",
    "settings.csv": "key,value\nwarehouse_capacity,100\nwarehouse_rent,5\ncover_weeks,1\n",
}


def recipe_for(files, **lines):
    tables = (name.removesuffix(".csv") for name in files)
    return "".join(f'[{t}]\nfile = "{t}.csv"\n{lines.get(t, "")}\n' for t in tables)


def shipped(instance):
    plan = solve(instance).plan
    return {
        order: units for order, units in plan.groupby("order")["shipped"].sum().items() if units
    }


def sales(weeks, columns="week"):
    rows = "".join(f"{week},North,tea,10,10\n" for week in weeks)
    return SEASON | {"sales.csv": f"{columns},store,product,actual,expected\n{rows}"}


RESERVED = LAMPS | {
    "stock.csv": "Product,Quantity,Reserved Quantity,Available Quantity\nlamp,10,8,2\n"
}
DELIVERED = LAMPS | {
    "orders.csv": "Sales Order,Customer,Item Code,Qty,Delivered Qty,Qty to Deliver\n"
    "S1,Alder,lamp,10,8,2\nS3,Cedar,lamp,8,0,8\n"
}
CLOSED = LAMPS | {
    "orders.csv": (
        f"{HEAD},status\nS1,A,lamp,10,Shipped\nS2,B,lamp,10,Cancelled\nS3,C,lamp,10,Open\n"
    )
}
PROMISED = (
    LAMPS
    | TODAY
    | {"orders.csv": f"{HEAD},Promised Date\nS1,A,lamp,10,2026-01-02\nS2,B,lamp,10,2026-09-01\n"}
)


@pytest.mark.parametrize(
    ("files", "doubtful", "lines", "right"),
    [
        (
            RESERVED,
            "Reserved Quantity",
            {"stock": 'minus = { available = "Reserved Quantity" }'},
            {"S1": 2},
        ),
        (
            RESERVED,
            "Available Quantity",
            {"stock": 'columns = { available = "Available Quantity" }'},
            {"S1": 2},
        ),
        (
            DELIVERED,
            "Delivered Qty",
            {"orders": 'minus = { quantity = "Delivered Qty" }'},
            {"S1": 2, "S3": 8},
        ),
        (
            DELIVERED,
            "Qty to Deliver",
            {"orders": 'columns = { quantity = "Qty to Deliver" }'},
            {"S1": 2, "S3": 8},
        ),
        (CLOSED, "status", {"orders": 'keep = { status = ["Open"] }'}, {"S3": 10}),
        (CLOSED, "status", {"orders": 'drop = { status = ["shipped", "CANCELLED"] }'}, {"S3": 10}),
        (PROMISED, "Promised Date", {"orders": 'columns = { due = "Promised Date" }'}, {"S1": 10}),
    ],
)
def test_a_doubtful_column_and_the_line_that_settles_it(write, files, doubtful, lines, right):
    recipe = write(files | {"recipe.toml": recipe_for(files, **lines)})
    with pytest.warns(EvoboundWarning) as caught:
        read(recipe.parent)
    assert any(f"column '{doubtful}': is ignored" in str(each.message) for each in caught)
    assert shipped(read(recipe, strict=True)) == right


def test_cartons_are_not_read_as_one(write):
    files = {
        "items.csv": "item,weight,Qty_Cartons\nchair,100,12\nstool,50,8\n",
        "trucks.csv": "truck,weight,count\nvan,1000,5\n",
        "settings.csv": "key,value\ngoal,trucks\n",
    }
    with pytest.warns(EvoboundWarning, match="--column Qty_Cartons=quantity"):
        read(write(files).parent)
    assert solve(read(write(files).parent, columns={"Qty_Cartons": "quantity"})).objective == 2


def test_an_order_in_boxes(write):
    files = {
        "orders.csv": "order,client,product,qty,uom,conversion_factor,stock_qty\n"
        "S1,Alder,lamp,6,Box,4,24\nS2,Birch,lamp,10,Unit,1,10\n",
        "stock.csv": "product,available\nlamp,20\n",
    }
    recipe = write(
        files | {"r.toml": recipe_for(files, orders='times = { quantity = "conversion_factor" }')}
    )
    with pytest.raises(InputError, match="column 'uom'"):
        read(recipe.parent, strict=True)
    assert solve(read(recipe)).objective == 14


@pytest.mark.parametrize("title", ["max_weight", "weight_capacity", "MaxWeight", "Weight limit"])
def test_a_trucks_greatest_weight_is_its_capacity(write, title):
    items = "item,value,weight,volume\na,10,900,1\nb,9,900,1\n"
    folder = write(
        {"items.csv": items, "trucks.csv": f"truck,{title},volume\nvan,1000,10\n"}
    ).parent
    result = solve(read(folder))
    assert (result.objective, result.read[1]["used"]["weight"]) == (10, title)


def test_three_edges_as_sizes_get_a_warning():
    edges = {"length": 5, "width": 2, "height": 2}
    with pytest.warns(EvoboundWarning, match="length, width, height are each added up"):
        read(
            {"items": [{"item": "a", "value": 1, **edges}], "trucks": [{"truck": "t", **edges}]},
            model="load",
        )


@pytest.mark.parametrize("cell", ["N/A", "-", "n/a"])
def test_a_closed_lane_is_not_free(write, cell):
    lanes = f"from,to,unit_cost\nEast,Shop,{cell}\nWest,Shop,5\n"
    with pytest.raises(
        InputError, match=f"lanes.csv, row 2, column 'unit_cost': '{cell}' is no cost"
    ):
        read(write(NETWORK | {"lanes.csv": lanes}).parent)


def test_a_lane_without_any_cost_beside_others_gets_a_warning(write):
    lanes = "from,to,unit_cost,fixed_cost\nEast,Shop,,\nWest,Shop,,5\n"
    with pytest.warns(EvoboundWarning, match="row 2, column 'unit_cost': is empty, so the lane"):
        read(write(NETWORK | {"lanes.csv": lanes}).parent)
    assert len(read(write({"lanes.csv": lanes.replace("Shop,,\n", "Shop,0,\n")}).parent).lanes) == 2


@pytest.mark.parametrize("content", [b"", b"\xef\xbb\xbf"])
def test_a_file_of_no_bytes_is_an_error_and_a_bare_header_a_warning(write, content):
    with pytest.raises(InputError, match=r"orders.csv: is empty"):
        read(write(LAMPS | {"orders.csv": content}).parent)
    with pytest.warns(EvoboundWarning, match=r"orders.csv: has no rows"):
        read(write({"orders.csv": f"{HEAD}\n"}).parent)


def test_stock_is_netted_before_it_counts_as_none(write):
    assert shipped(
        read(write(LAMPS | {"stock.csv": "product,qty\nlamp,10\nlamp,-4\n"}).parent)
    ) == {"S1": 6}
    with pytest.warns(EvoboundWarning, match="counts as none"):
        assert (
            read(write({"stock.csv": "product,qty\nlamp,3\nlamp,-4\n"}).parent).stock[0].available
            == 0
        )


@pytest.mark.parametrize(
    "name", ["caf\u00e9\u00a0set", "cafe\u0301 set", "caf\u00e9\u2009s\u200bet"]
)
def test_kinds_of_space_and_unicode_forms_are_one_name(write, name):
    files = {
        "orders.csv": f"{HEAD}\nS1,A,{name},10\n",
        "stock.csv": "product,available\ncaf\u00e9 set,10\n",
    }
    assert shipped(read(write(files).parent)) == {"S1": 10}


def test_a_return_line_is_left_out(write):
    with pytest.warns(EvoboundWarning, match=r"row 3, column 'quantity'.*as a return"):
        book = read(write(LAMPS | {"orders.csv": f"{HEAD}\nS1,A,lamp,5\nS2,B,lamp,-2\n"}).parent)
    assert (shipped(book), solve(book).read[0]["dropped"]) == ({"S1": 5}, 1)


def test_an_order_without_a_client_is_its_own(write):
    book = read(write(LAMPS | {"orders.csv": "order,product,quantity\nS1,lamp,5\n"}).parent)
    assert book.orders[0].client == "S1"
    with pytest.warns(EvoboundWarning, match="applies to no order"):
        read(write({"clients.csv": "client,priority\nAlder,3\n"}).parent)


def test_blank_cells_under_their_order(write):
    files = {
        "orders.csv": f"{HEAD}\nS1,Alder,lamp,5\n,,desk,2\nS2,Birch,lamp,3\n",
        "stock.csv": "product,available\nlamp,10\ndesk,5\n",
    }
    recipe = write(files | {"r.toml": recipe_for(files, orders='fill_down = ["order", "client"]')})
    assert shipped(read(recipe)) == {"S1": 7, "S2": 3}


def test_headers_and_lines_apart(write, evobound):
    files = {
        "orders.csv": "order,client,due\nS1,Alder,2026-03-01\n",
        "order_lines.csv": "order,product,quantity\nS1,lamp,5\n",
    }
    write(LAMPS | files)
    assert "evobound inspect" in evobound("solve", ".").err
    assert evobound("inspect", ".", "--out", "r.toml").status == 0
    book = read("r.toml")
    assert (shipped(book), book.orders[0].due) == ({"S1": 5}, datetime.date(2026, 3, 1))


def test_a_matrix_of_costs(write, evobound):
    write(
        {
            "sites.csv": "site,level\nEast,1\nWest,1\nNorth,2\nSouth,2\n",
            "supply.csv": "site,product,quantity\nEast,tea,10\nWest,tea,10\n",
            "demand.csv": "site,product,quantity\nNorth,tea,10\nSouth,tea,10\n",
            "lanes.csv": "from,North,South\nEast,1,4\nWest,3,2\n",
        }
    )
    evobound("inspect", ".", "--out", "r.toml")
    assert solve(read("r.toml")).objective == 30


def test_fractional_quantities_count_in_tenths(write):
    files = {
        "orders.csv": f"{HEAD}\nS1,A,cloth,2.5\n",
        "stock.csv": "product,available\ncloth,10.5\n",
    }
    tenths = {"orders": "times = { quantity = 10 }", "stock": "times = { available = 10 }"}
    recipe = write(files | {"r.toml": recipe_for(files, **tenths)})
    with pytest.raises(InputError, match=r"2.5 is not a whole number.*times = \{ quantity = 10 \}"):
        read(recipe.parent)
    assert shipped(read(recipe)) == {"S1": 25}


@pytest.mark.parametrize(
    ("weeks", "columns"),
    [
        (["2026-01-02", "2026-01-09"], "week"),
        (["2026-W52", "2026-W53", "2027-W01"], "week"),
        (["2025,51", "2025,52", "2026,1", "2026,2"], "year,week"),
        (["FY25,52", "FY25,53", "FY26,1"], "year,week"),
    ],
)
@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json"])
def test_weeks_are_shown_as_they_were_given(write, tmp_path, weeks, columns, suffix):
    instance = read(write(sales(weeks[::-1], columns)).parent)
    result = bridge.season(instance, "greedy")
    assert result.objective == pytest.approx(2.58 * len(weeks))
    for frame in (result.plan, result.by_week):
        assert [",".join(map(str, row)) for row in frame[columns.split(",")].to_numpy()] == weeks
    result.save(tmp_path / f"plan{suffix}")
    assert bridge.check(instance, tmp_path / f"plan{suffix}").objective == result.objective


def test_a_season_may_start_at_a_date_and_its_weeks_must_be_weeks(write):
    folder = write(sales(["2026-01-02", "2026-01-09"])).parent
    assert len(read(folder, settings={"first_week": "2026-01-09"}).weeks) == 1
    with pytest.raises(InputError, match=r"row 3, column 'week'.*not a whole number of weeks"):
        read(write(sales(["2026-01-02", "2026-01-05"])).parent)


@pytest.mark.parametrize(("of_1904", "serial"), [(True, 44750), (False, 46212)])
def test_a_serial_date_follows_its_workbook(tmp_path, of_1904, serial):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx", {"date_1904": of_1904}) as book:
        tables = {
            "orders": [["order", "product", "quantity", "due"], ["S1", "lamp", 1, serial]],
            "stock": [["product", "available"], ["lamp", 1]],
        }
        for name, rows in tables.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
    assert read(tmp_path / "book.xlsx").orders[0].due == datetime.date(2026, 7, 9)


@pytest.mark.parametrize(
    ("today", "year"), [("1998-05-06", 1998), ("2026-03-02", 1998), ("2060-01-01", 2098)]
)
def test_a_year_of_two_digits_is_the_nearest(write, today, year):
    folder = write(LAMPS | {"orders.csv": f"{HEAD},due\nS1,A,lamp,1,5/27/98\n"}).parent
    assert read(folder, settings={"today": today}).orders[0].due == datetime.date(year, 5, 27)


def test_surplus_cells_are_read_only_after_every_column_used(write):
    orders = f"{HEAD},freight,address\nS1,A,lamp,4,2.5,Main St\nS2,B,lamp,5,1.5,Unit 2, High St\n"
    with pytest.raises(InputError, match="row 3: has 7 cells"):  # 1,200 could be the quantity
        read(write(LAMPS | {"orders.csv": orders.replace("5,1.5,Unit 2,", "1,200,12,")}).parent)
    with pytest.warns(EvoboundWarning, match="row 3: has too many cells"):
        assert shipped(read(write({"orders.csv": orders}).parent)) == {"S1": 4, "S2": 5}


def test_a_stated_encoding_is_used_and_checked(write, evobound):
    write(
        {
            "f/orders.csv": f"{HEAD}\nS1,Łódź,lamp,1\n".encode("cp1250"),
            "f/stock.csv": LAMPS["stock.csv"],
        }
    )
    done = evobound("solve", "f", "--encoding", "cp1250", "--json")
    assert (done.json["plan"][0]["client"], "warning" in done.err) == ("Łódź", False)
    assert (
        "row 2: is not in the encoding utf-8" in evobound("solve", "f", "--encoding", "utf-8").err
    )
    assert "unknown encoding 'rot13'" in evobound("solve", "f", "--encoding", "rot13").err


def test_a_header_of_very_many_columns_is_refused(write):
    titles = ",".join(f"c{n}" for n in range(300_000))
    with pytest.raises(InputError, match="300,004 columns, above the limit"):
        read(write(LAMPS | {"orders.csv": f"{HEAD},{titles}\nS1,A,lamp,1\n"}).parent)
