"""What the command line shows: a progress bar, and a result in a planner's words."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from bridge.fronts import Front
from bridge.model import model_named
from bridge.result import Result
from bridge.search import Progress
from bridge.seasons import SeasonResult
from instances.errors import printable
from instances.numbers import written
from instances.rules import Section

_ENDINGS = {
    "time": "stopped at the time limit",
    "generations": "stopped after its generations",
    "stall": "stopped as it no longer gained",
    "target": "stopped at the target",
    "memory": "stopped at the memory limit",
    "interrupt": "interrupted",
}


def console(*, stderr: bool = False) -> Console:
    """A console that shows the user's text as it is, whatever brackets or colons it has."""
    screen = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not screen.is_terminal:
        screen.width = 200
    return screen


@contextmanager
def progress_bar() -> Iterator[Callable[[Progress], None] | None]:
    """A function that moves a bar on standard error, or None if that is not a terminal."""
    screen = console(stderr=True)
    if not screen.is_terminal:
        yield None
        return
    from rich import progress

    columns = (
        progress.SpinnerColumn(),
        progress.BarColumn(20),
        progress.TextColumn("{task.description}"),
    )
    with progress.Progress(*columns, console=screen, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=1.0)

        def show(now: Progress) -> None:
            known = (("best", now.objective), ("bound", now.bound))
            parts = [now.stage] * bool(now.stage)
            parts += [f"{name} {number:,.10g}" for name, number in known if number is not None]
            bar.update(
                task, completed=now.done, description="  ".join([f"{now.seconds:.1f} s", *parts])
            )

        yield show


def show_result(result: Result) -> None:
    screen = console()
    colour = {"optimal": "green", "feasible": "default"}.get(result.status, "red")
    screen.print(Text(headline(result), f"bold {colour}"), soft_wrap=True)
    for note in result.notes:
        screen.print(printable(note), soft_wrap=True)
    if result.method != "check":
        ending = _ENDINGS.get(result.stopped_by or "")
        how = f"Method {result.method}, {result.seconds:.2f} s{f', {ending}' if ending else ''}."
        screen.print(Text(how, "dim"))
    if result.violations:
        rows = [[violation.message] for violation in result.violations]
        show_section(screen, Section(f"Broken rules: {len(rows):,}", [], rows, 10))
    for section in result._sections():
        show_section(screen, section)


def show_front(front: Front) -> None:
    screen, ratio = console(), front.hypervolume["ratio"]
    known = (
        "the exact front's" if front.complete else "that of the MILP's front, which is cut short"
    )
    finding = (
        f"NSGA-II's hypervolume is {ratio:.2%} of {known}."
        if ratio is not None
        else "The MILP found no point in time."
    )
    screen.print(Text(finding, "bold"), soft_wrap=True)
    screen.print(Text("For a point's plan, add --point N --out FILE.", "dim"))
    first = 1
    for title, points in (("MILP", front._exact), ("NSGA-II", front._evolved)):
        rows = [[str(n), short, days] for n, (short, days, _) in enumerate(points, first)]
        columns = ["point", "weighted units short", "late days"]
        show_section(screen, Section(f"{title}: {len(rows):,} points", columns, rows, len(rows)))
        first += len(points)


def headline(result: Result) -> str:
    """The status, the objective and how far it is from the bound, in a sentence or two."""
    objective, bound = result._exact_objective, result._exact_bound
    if objective is None:
        infeasible = result.status == "infeasible"
        return "No plan keeps every rule." if infeasible else "No valid plan was found."
    shown = _aligned([objective] if bound is None else [objective, bound])
    measure = f"{model_named(result.model).measure(result._instance)} {shown[0]}"
    if isinstance(result, SeasonResult):
        return f"A season of {len(result.weeks):,} weeks: {measure}."
    if result.status == "optimal":
        return f"Optimal plan: {measure}. It is proved that no plan is better."
    if result.status == "infeasible" and result.method == "check":
        return f"The plan is not valid. It has {measure}."
    if result.status == "infeasible":
        return f"No plan keeps every rule. This is the fallback plan, with {measure}."
    if bound is None or result.gap is None:
        return f"Valid plan: {measure}. No bound is known."
    side = "above" if result._instance.maximise else "below"
    percent = f"{100 * result.gap:.3g}%" if result.gap >= 1e-6 else "0.0001%"
    return f"Valid plan: {measure}, within {percent} of the best. No plan is {side} {shown[-1]}."


def show_section(screen: Console, section: Section) -> None:
    screen.print()
    screen.print(Text(section.title, "bold"))
    rows = section.rows[: section.shown]
    if not rows:
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, show_header=bool(section.columns))
    columns = [[row[at] for row in rows] for at in range(len(rows[0]))]
    for at, column in enumerate(columns):
        name = printable(section.columns[at]) if section.columns else ""
        numeric = all(not isinstance(cell, str) or cell.endswith(("%", "%)")) for cell in column)
        table.add_column(Text(name), justify="right" if numeric else "left", overflow="fold")
    for row in zip(*map(_aligned, columns)):
        table.add_row(*map(Text, row))
    with screen.capture() as shown:
        screen.print(table)
    screen.file.write("".join(f"{line.rstrip()}\n" for line in shown.get().splitlines()))
    if len(section.rows) > len(rows):
        screen.print(f"  ... and {len(section.rows) - len(rows):,} more")


def _aligned(column: Sequence[Any]) -> list[str]:
    """A column's cells as text, with the same number of decimals if all are numbers."""
    cells = [_cell(cell) for cell in column]
    if not all(isinstance(cell, int | Fraction) for cell in column):
        return cells
    parts = [cell.partition(".") for cell in cells]
    places = max(len(decimals) for _, _, decimals in parts)
    return [f"{whole}.{decimals:0<{places}}" if places else whole for whole, _, decimals in parts]


def _cell(cell: Any) -> str:
    if isinstance(cell, int | Fraction):
        return written(cell, grouped=True)
    return "" if cell is None else printable(str(cell))
