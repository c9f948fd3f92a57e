"""The figures for reading in docs/performance.md: time by size, and refusals past the limits."""

import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import bridge


def _order_book(folder: Path, lines: int) -> Path:
    """Write a generated order book: four lines to an order, with ERP dates and decimal commas."""
    folder.mkdir()
    products = lines // 40
    with (folder / "orders.csv").open("w") as file:
        file.write("Order No;Customer;SKU;Qty;Due date;Ship complete\n")
        for n in range(lines):
            order, due = n // 4, f"{n // 4 % 28 + 1:02}.02.2026"
            product, complete = n * 7919 % products, "NY"[order % 3 == 0]
            file.write(
                f"SO-{order:07};C{order % 5000};{product:06};{n % 97 + 1};{due};{complete}\n"
            )
    stock = (f"{p:06};{p % 2000};{p % 3 + 1},5\n" for p in range(products))
    (folder / "stock.csv").write_text("SKU;On hand;Priority\n" + "".join(stock))
    return folder


def _joined_export(folder: Path, lines: int) -> Path:
    """Write the same book as an export: priced lines in one file, order headers in another, and a
    recipe that joins them."""
    _order_book(folder, lines)
    with (
        (folder / "orders.csv").open() as whole,
        (folder / "lines.csv").open("w") as own,
        (folder / "headers.csv").open("w") as headers,
    ):
        for n, line in enumerate(whole):
            order, client, product, quantity, rest = line.split(";", 4)
            own.write(f"{order};{product};{quantity};{f'{n % 900},50' if n else 'Price'}\n")
            if n % 4 == 0:
                headers.write(f"{order};{client};{f'Street {n}' if n else 'Address'};{rest}")
    (folder / "recipe.toml").write_text(
        '[orders]\nfile = "lines.csv"\njoin = [{ file = "headers.csv", on = "Order No" }]\n'
        '[stock]\nfile = "stock.csv"\n'
    )
    return folder / "recipe.toml"


def _too_large(folder: Path) -> dict[str, Path]:
    paths = {
        name: folder / name
        for name in ("big.csv", "long.csv", "swelling.xlsx", "deep.json", "wide.csv")
    }
    with paths["big.csv"].open("wb") as file:
        file.truncate(10**9)
    paths["long.csv"].write_text("item,value,weight\n" + "item,1234,56.7\n" * 15_000_000)
    with (
        zipfile.ZipFile(
            paths["swelling.xlsx"], "w", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as archive,
        archive.open("xl/worksheets/sheet1.xml", "w") as sheet,
    ):
        for _ in range(11):
            sheet.write(b" " * 10**8)
    paths["deep.json"].write_text("[" * 10**7)
    paths["wide.csv"].write_text("item,value," + ",".join(f"c{n}" for n in range(300_000)))
    return paths


def _refusal(path: Path) -> tuple[float, float]:
    """The seconds and megabytes of a whole process that refuses the file."""
    return _process(2, "-m", "bridge", "solve", str(path), "--capacity", "1")


def _process(expected: int, *arguments: str) -> tuple[float, float]:
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) != expected:
        raise SystemExit(f"{arguments} did not end with status {expected}")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def main() -> None:
    print("| what | time | peak memory |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        if os.fork() == 0:  # keep this process small: its size counts in its children's peaks
            _too_large(Path(scratch))
            os._exit(0)
        os.wait()
        for path in sorted(Path(scratch).iterdir()):
            seconds, megabytes = _refusal(path)
            print(
                f"| refusing `{path.name}`, whole process | {seconds:.1f} s | {megabytes:.0f} MB |"
            )
        recipe = _joined_export(Path(scratch, "joined"), 1_000_000)
        seconds, megabytes = _process(0, "-c", f"import bridge; bridge.read({str(recipe)!r})")
        what = "1,000,000 order lines joined to their headers, whole process"
        print(f"| {what} | {seconds:.1f} s | {megabytes:.0f} MB |")
        bridge.read("orders")
        for lines in (100_000, 1_000_000):
            folder = _order_book(Path(scratch, str(lines)), lines)
            began = time.perf_counter()
            bridge.read(folder)
            seconds = time.perf_counter() - began
            print(f"| reading {lines:,} order lines from CSV | {seconds:.1f} s | |")


if __name__ == "__main__":
    main()
