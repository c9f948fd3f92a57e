"""Writes a generated order book as an ERP system would export it, as sample input for recipes."""

import datetime
from pathlib import Path

from instances.allocate.generate import OPTIONS, generate
from instances.core.errors import Fault, InputError
from instances.core.fields import parse_options
from instances.formats.writing import Page, make_folder, write_csv, write_workbook


def write_export(folder: Path) -> None:
    """Write order headers and lines as separate CSV files and the stock as a workbook, all with an
    ERP system's file and column names."""
    if folder.suffix or (folder.exists() and not (folder.is_dir() and not any(folder.iterdir()))):
        cause = "already exists; choose another name" if folder.exists() else "must be a folder"
        raise InputError(Fault(cause, str(folder)))
    tables = generate(0, parse_options(OPTIONS, {"orders": 40, "products": 12}))
    prices = {row["product"]: 4 + 3 * at for at, row in enumerate(tables["stock"])}
    headers = {
        row["order"]: {
            "Order No": row["order"],
            "Customer No": row["client"],
            "Requested Date": datetime.date.fromisoformat(str(row["due"])).strftime("%d.%m.%Y"),
            "Currency": "EUR",
        }
        for row in tables["orders"]
    }
    lines = [
        {
            "Order No": row["order"],
            "Material": row["product"],
            "Order Qty": row["quantity"],
            "Unit Price": prices[row["product"]],
        }
        for row in tables["orders"]
    ]
    stock = [
        {
            "Material": row["product"],
            "Description": f"Generated article {at}",
            "On Hand": row["available"],
        }
        for at, row in enumerate(tables["stock"], 1)
    ]
    run = {"today": tables["settings"]["today"], "about": "generated data"}
    make_folder(folder)
    write_csv(folder / "SO_HEADERS.csv", Page.of(list(headers.values())))
    write_csv(folder / "SO_LINES.csv", Page.of(lines))
    write_csv(folder / "RUN_PARAMETERS.csv", Page.of_pairs(run))
    write_workbook(folder / "INV_REPORT.xlsx", {"Sheet1": Page.of(stock)})
