"""Reads the trucks and the product sizes that `dispatch` needs to load an allocation."""

from instances.allocate.records import Depot
from instances.core.errors import Fault
from instances.core.fields import Field
from instances.core.numbers import Exact
from instances.core.schema import Rows, Table, other_row
from instances.load import tables as load
from instances.load.rules import UNLIMITED, Truck
from instances.reading.contents import holds_numbers
from instances.reading.extracts import Extracts

TRUCKS = Table(
    "trucks",
    (
        *load.TRUCKS.columns,
        Field("warehouse", "text", "where they are; if empty, each has so many", default=None),
    ),
    key=("truck", "warehouse"),
    adds=("count",),
    optional=True,
)


def size_names(book: Extracts, stock: Table) -> list[str]:
    """The names of dimensions such as weight: extra numeric columns in both trucks and stock."""
    if "trucks" not in book or "stock" not in book:
        return []
    named = {"", *(column.name for table in (TRUCKS, stock) for column in table.columns)}
    return [
        name
        for name, column in book["trucks"].header.items()
        if name not in named and name in book["stock"].header and holds_numbers(column)
    ]


def depot_of(stock: Rows, trucks: Rows) -> Depot:
    own = {column.name for column in TRUCKS.columns}
    sizes = tuple(name for name in trucks.columns if name not in own)
    rows: dict[str, list[int]] = {}
    for at, product in enumerate(stock["product"]):
        rows.setdefault(product, []).append(at)
    fleet = tuple(
        (
            row["warehouse"],
            Truck(
                row["truck"],
                UNLIMITED if row["count"] is None else row["count"],
                row["cost"],
                tuple(row[size] for size in sizes),
            ),
        )
        for row in trucks
    )
    return Depot(sizes, {name: _sizes(stock, at, sizes) for name, at in rows.items()}, fleet)


def _sizes(stock: Rows, rows: list[int], sizes: tuple[str, ...]) -> tuple[Exact, ...] | Fault:
    """A product's unit weight, volume and so on, or a fault if these are missing or conflict."""
    product, found = stock["product"][rows[0]], []
    for size in sizes:
        if not (given := [at for at in rows if stock[size][at] is not None]):
            return stock.fault(rows[0], size, f"is empty, and '{product}' ships today")
        for at in given:
            if stock[size][at] != stock[size][given[0]]:
                where = other_row(stock, given[0], at, size)
                return stock.fault(at, size, f"'{product}' has another {size} in {where}")
        found.append(stock[size][given[0]])
    return tuple(found)
