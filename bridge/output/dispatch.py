"""The result of `dispatch`: stock allocated to orders, and truck loads for each warehouse."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bridge.output.charts import stacks_chart
from bridge.output.notebook import as_html
from bridge.output.outcome import Status, combined_status, plain_data
from bridge.output.page import Chart, write_page
from bridge.output.result import Result, account_pages, list_pages
from bridge.output.wording import account_section, broken_rules
from instances.allocate.cargo import Cargo
from instances.core.errors import Fault, InputError, counted
from instances.core.rules import Section
from instances.formats.sheet_names import LONGEST, shortened
from instances.formats.sheets import FORMAT
from instances.formats.writing import Page, write_json, write_workbook
from instances.load.plans import by_truck
from instances.load.summary import cargo_picture, truck_label

_LINE = ("order", "client", "product", "units")
_ROOM = LONGEST - len("200. ")
"""The maximum length of a title, so that it fits in an Excel sheet name after a prefix "200. "."""


@dataclass(frozen=True, repr=False, eq=False)
class Dispatch:
    """A stock allocation and the truck loading plans that ship it. Each part has its own bound.
    There is no overall bound, since another allocation might be cheaper to load."""

    allocation: Result
    loads: Mapping[str, Result]
    """The loading plan of each warehouse that ships today, by the warehouse's name."""
    _cargo: Mapping[str, Cargo]

    @property
    def status(self) -> Status:
        """`feasible` if every part has a valid plan, and otherwise the worst status of a part."""
        return combined_status(self._results())

    @property
    def finding(self) -> str:
        """The result in a sentence or two."""
        plans = [result._plan or () for result in self.loads.values()]
        units = sum(row.quantity for plan in plans for row in plan)
        trucks = counted(sum(len(by_truck(plan)) for plan in plans), "truck")
        places = counted(len(self.loads), "warehouse")
        loaded = f"Today's loads have {counted(units, 'unit')} on {trucks}, from {places}."
        return loaded if self.status == "feasible" else f"{loaded} Not every rule is kept."

    def to_dict(self) -> dict[str, Any]:
        """The result as a dictionary, in the form that the `--json` option prints."""
        return {
            "format": FORMAT,
            "status": self.status,
            "allocation": self.allocation.to_dict(),
            "loads": {name: result.to_dict() for name, result in self.loads.items()},
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Save as .json, or as an .xlsx workbook with the allocation, each warehouse's pick list
        and each truck's loading list. `check` can read the allocation from the workbook."""
        require_dispatch_file(file := Path(path))
        if file.suffix.lower() == ".json":
            write_json(file, self.to_dict())
            return
        pages = {n: page for n, page in self.allocation._pages().items() if n != "read"}
        pages["loads"] = self._overview()
        picks = [_pick_list(name, self._cargo[name]) for name in self.loads]
        lists = list_pages([*picks, *self._truck_lists()])
        write_workbook(file, pages | lists | account_pages(self.allocation._account))

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write an HTML report that opens offline."""
        parts: list[Chart | Section] = []
        for name, result in self.loads.items():
            _, load, lines = self._cargo[name]
            orders = cargo_picture(load, result._plan or (), [line.order for line in lines])
            parts.append(stacks_chart(orders._replace(title=f"{name}: the orders on each truck")))
        parts += [*self._load_sections(), *self.allocation._charts()[:-1]]
        parts += self.allocation._shown()
        parts.append(account_section(self.allocation._account))
        notes = [*self._notes(), *self.allocation.warnings]
        lists = "The workbook, which --out today.xlsx or save() writes, has the plan and its lists."
        title = "evobound: dispatch"
        write_page(Path(path), title, self.finding, parts, notes=notes, elsewhere=lists)

    def _results(self) -> list[Result]:
        return [self.allocation, *self.loads.values()]

    def _notes(self) -> list[str]:
        named = zip(["Allocation", *self.loads], self._results())
        notes = [" ".join([f"{name}:", result.finding, *result.notes]) for name, result in named]
        shipped = sum(row["shipped"] for row in self.allocation._page.rows)
        later = shipped - sum(pick.units for own in self._cargo.values() for pick in own.picks)
        if later and self._cargo.keys() == self.loads.keys():
            notes.append(
                f"Lines that are due after today have {counted(later, 'unit')}, which wait."
            )
        return notes

    def _overview(self) -> Page:
        columns = ["warehouse", "status", "trucks", "cost", "bound"]
        rows = [
            [name, r.status, len(by_truck(r._plan or ())), r.objective, r.bound]
            for name, r in self.loads.items()
        ]
        return Page(columns, [dict(zip(columns, row)) for row in rows])

    def _sections(self) -> list[Section]:
        return [*self._load_sections(), *self.allocation._shown()]

    def _load_sections(self) -> list[Section]:
        sections = []
        for name, result in self.loads.items():
            own = [broken_rules(result)] if result.violations else []
            own += [*result._sections()[:1], self._aboard(name)]
            sections += [each._replace(title=f"{name}. {each.title}") for each in own]
        return sections

    def _aboard(self, name: str) -> Section:
        load = self._cargo[name].load
        rows = [
            [truck_label(load, *truck), *row]
            for truck, own in self._loading_lists(name).items()
            for row in own
        ]
        return Section("What is on each truck", ["truck", *_LINE, *load.sizes], rows)

    def _loading_lists(self, name: str) -> dict[tuple[int, int], list[list[object]]]:
        """The order lines on each of a warehouse's trucks, by the truck's kind and number."""
        _, load, lines = self._cargo[name]
        return {
            truck: [
                [line.order, line.client, line.product, row.quantity, *load.space_used([row])]
                for row in rows
                for line in [lines[row.item]]
            ]
            for truck, rows in by_truck(self.loads[name]._plan or ()).items()
        }

    def _truck_lists(self) -> list[Section]:
        lists = []
        for name in self.loads:
            load = self._cargo[name].load
            for (kind, number), aboard in self._loading_lists(name).items():
                truck, columns = load.trucks[kind].name, [*_LINE, *load.sizes]
                named = plain_data([[*row, name, truck, number] for row in aboard])
                # If the sheet's name is too long, shorten the warehouse's name, not the truck's.
                place = shortened(name, max(7, _ROOM - len(f" {truck} {number}")))
                title = f"{place} {truck} {number}"
                lists.append(Section(title, [*columns, "warehouse", "truck", "number"], named))
        return lists

    def _repr_html_(self) -> str:
        return as_html(self.finding, self._notes(), self._sections())

    def __repr__(self) -> str:
        return f"Dispatch(status={self.status!r}, warehouses={list(self.loads)})"


def _pick_list(name: str, cargo: Cargo) -> Section:
    picks = sorted(
        cargo.picks, key=lambda p: (p.product, str(p.lot.expires), p.lot.lot or "", p.order)
    )
    rows = [
        [p.product, p.lot.arrives, p.lot.expires, p.order, p.client, p.units, name] for p in picks
    ]
    columns = ["product", "arrives", "expires", "order", "client", "units", "warehouse"]
    if any(pick.lot.lot for pick in picks):
        columns.insert(1, "lot")
        for row, pick in zip(rows, picks):
            row.insert(1, pick.lot.lot)
    return Section(f"pick {name}", columns, rows)


def require_dispatch_file(path: Path) -> None:
    if path.suffix.lower() not in (".xlsx", ".json"):
        raise InputError(Fault("a dispatch's file must end in .xlsx or .json", str(path)))
