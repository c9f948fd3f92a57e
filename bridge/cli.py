"""The `evobound` command."""

import json
import signal
import sys
import warnings
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from bridge import catalogue, checking, fronts, reading, seasons, solving, terminal
from bridge.model import Model
from bridge.outputs import require_writable
from bridge.result import Result, require_plan_file
from instances.errors import EvoboundWarning, InputError, unknown
from instances.fields import Field
from instances.rules import Instance, Section

BAD_INPUT, INTERRUPTED = 2, 130
EXIT_STATUS = {"optimal": 0, "feasible": 0, "infeasible": 3, "unknown": 4}

app = typer.Typer(
    help="Plan logistics with genetic algorithms, and prove how good each plan is with MILP.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Input = Annotated[
    str,
    typer.Argument(
        metavar="INPUT",
        help="A folder of CSV files, a workbook, a JSON file, a benchmark file or an example.",
    ),
]
ModelName = Annotated[
    str | None, typer.Option("--model", help="The model, if the tables leave it open.")
]
Capacity = Annotated[
    str | None, typer.Option(help="For a lone items file: 100, or weight=1200,volume=11.5.")
]
Index = Annotated[int | None, typer.Option(help="Which instance of a benchmark file, from 0.")]
FormatName = Annotated[
    str | None, typer.Option("--format", help="A benchmark file's format, if it is ambiguous.")
]
DecimalMark = Annotated[str | None, typer.Option(help="The decimal mark, if ambiguous: . or ,")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting or a parameter. Repeatable."),
]
Seed = Annotated[int, typer.Option(help="Governs all randomness.")]
Solver = Annotated[str, typer.Option(help="highs, cbc, scip, gurobi, or PuLP's name.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object, and nothing else.")]
NoBound = Annotated[bool, typer.Option("--no-bound", help="Skip the bound.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"evobound {version('evobound')}")
        raise typer.Exit


@app.callback()
def _common(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


@app.command("season", help="Plan week after week. The time limit is per week, 1 s by default.")
@app.command("solve", help="Find a plan, and prove how good it is.")
def _plan(
    context: typer.Context,
    source: Input,
    method: Annotated[
        str, typer.Option(help="auto, ga, ga-paper, milp, exact, greedy or random.")
    ] = "auto",
    time_limit: Annotated[
        float | None,
        typer.Option(help="Seconds. The default is 10, or none if generations are counted."),
    ] = None,
    seed: Seed = 0,
    generations: Annotated[int | None, typer.Option(help="Stop a GA after so many.")] = None,
    changes: Changes = None,
    solver: Solver = "highs",
    start: Annotated[Path | None, typer.Option(help="A plan to begin from.")] = None,
    out: Annotated[Path | None, typer.Option(help="Write the plan: .csv, .xlsx or .json.")] = None,
    as_json: AsJson = False,
    no_bound: NoBound = False,
    model: ModelName = None,
    capacity: Capacity = None,
    index: Index = None,
    format: FormatName = None,
    decimal: DecimalMark = None,
) -> None:
    found, book = reading.open_input(source, model, capacity, index, format)
    settings, parameters = _split(changes, found, found.method(method).parameters)
    if out:
        require_plan_file(out)
    for written in filter(None, (out, parameters.get("checkpoint"))):
        require_writable(Path(str(written)), found, [source, start])
    instance = reading.build(found, book, settings, decimal)
    try:
        with terminal.progress_bar() as progress:
            run: Any = seasons.season if context.info_name == "season" else solving.solve
            result = run(
                instance,
                method,
                time_limit=time_limit,
                seed=seed,
                generations=generations,
                parameters=parameters,
                start=start,
                solver=solver,
                bound=not no_bound,
                progress=progress,
            )
    except solving.Interrupted as interrupt:
        result = interrupt.result
    _finish(result, as_json, out)


@app.command()
def check(
    source: Input,
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A .csv, .xlsx or .json file.")],
    time_limit: Annotated[float, typer.Option(help="Seconds to spend on the bound.")] = 1.0,
    changes: Changes = None,
    as_json: AsJson = False,
    no_bound: NoBound = False,
    model: ModelName = None,
    capacity: Capacity = None,
    index: Index = None,
    format: FormatName = None,
    decimal: DecimalMark = None,
) -> None:
    """Say whether a plan is valid, what it is worth, and how far it is from the bound."""
    _, instance = _read(source, changes, model, capacity, index, format, decimal)
    _finish(checking.check(instance, plan, time_limit=time_limit, bound=not no_bound), as_json)


@app.command()
def front(
    source: Input,
    time_limit: Annotated[float | None, typer.Option(help="Seconds. The default is 10.")] = None,
    generations: Annotated[int | None, typer.Option(help="Of NSGA-II: 200 by default.")] = None,
    seed: Seed = 0,
    changes: Changes = None,
    solver: Solver = "highs",
    point: Annotated[int | None, typer.Option(help="Give this point's plan instead.")] = None,
    out: Annotated[Path | None, typer.Option(help="Write the points, or the one plan.")] = None,
    as_json: AsJson = False,
    decimal: DecimalMark = None,
) -> None:
    """Show the trade-off of an allocation: weighted units short against late days."""
    found, book = reading.open_input(source, None, None, None, None)
    settings, parameters = _split(changes, found, fronts.PARAMETERS)
    if out:
        require_plan_file(out)
        require_writable(out, found, [source])
    instance: Any = reading.build(found, book, settings, decimal)
    with terminal.progress_bar() as progress:
        both = fronts.front(
            instance,
            time_limit=time_limit,
            generations=generations,
            seed=seed,
            parameters=parameters,
            solver=solver,
            progress=progress,
        )
    if point is not None:
        _finish(both.plan(point), as_json, out)
    if out:
        both.save(out)
        print(f"Wrote {out}", file=sys.stderr)
    if as_json:
        print(json.dumps(both.to_dict()))
    else:
        terminal.show_front(both)


@app.command()
def examples(
    name: Annotated[str | None, typer.Argument(help="An example to copy.")] = None,
    out: Annotated[Path | None, typer.Option(help="The copy: a folder, .xlsx or .json.")] = None,
) -> None:
    """List the bundled examples, or copy one to change."""
    if name and out:
        catalogue.copy_example(name, out)
        print(f"Wrote {out}")
    elif name or out:
        raise InputError("to copy an example, give its name and --out")
    else:
        rows = [list(example.values()) for example in catalogue.examples()]
        title = "Solve one with: evobound solve NAME"
        terminal.show_section(terminal.console(), Section(title, ["name", "model", "about"], rows))


@app.command()
def generate(
    model: Annotated[str, typer.Argument(metavar="MODEL")],
    out: Annotated[Path, typer.Option(help="A folder, .xlsx or .json.")],
    seed: Seed = 0,
    changes: Changes = None,
) -> None:
    """Write a generated instance."""
    catalogue.generate(model, seed=seed, options=_pairs(changes), out=out)
    print(f"Wrote {out}")


@app.command()
def export(
    source: Input,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Ends in .lp or .mps.")],
    changes: Changes = None,
    model: ModelName = None,
    capacity: Capacity = None,
    index: Index = None,
    format: FormatName = None,
    decimal: DecimalMark = None,
) -> None:
    """Write the MILP, for any solver to read."""
    found, instance = _read(source, changes, model, capacity, index, format, decimal)
    require_writable(file, found, [source])
    catalogue.export(instance, file)
    print(f"Wrote {file}")


def _read(
    source: str,
    changes: list[str] | None,
    model: str | None,
    capacity: str | None,
    index: int | None,
    format: str | None,
    decimal: str | None,
) -> tuple[Model, Instance]:
    found, book = reading.open_input(source, model, capacity, index, format)
    return found, reading.build(found, book, _pairs(changes), decimal)


def _pairs(changes: list[str] | None) -> dict[str, str]:
    pairs = {}
    for change in changes or ():
        key, _, value = change.partition("=")
        if not value.strip():
            raise InputError(f"--set takes KEY=VALUE, not '{change}'")
        pairs[key.strip().casefold().replace("-", "_")] = value.strip()
    return pairs


def _split(
    changes: list[str] | None, model: Model, parameters: Iterable[Field]
) -> tuple[Mapping[str, str], Mapping[str, str]]:
    """Those changes that are settings of the instance, and those that are the method's."""
    pairs = _pairs(changes)
    settings, others = ([field.name for field in fields] for fields in (model.settings, parameters))
    for key in pairs:
        if key not in (*settings, *others):
            raise InputError(unknown("setting or parameter", key, [*settings, *others]))
    return (
        {key: value for key, value in pairs.items() if key in settings},
        {key: value for key, value in pairs.items() if key not in settings},
    )


def _finish(result: Result, as_json: bool, out: Path | None = None) -> NoReturn:
    try:
        # With no plan there is nothing to save, and an earlier file is better than an empty one.
        if out and result._plan is not None:
            result.save(out)
    finally:
        if as_json:
            print(json.dumps(result.to_dict()))
        else:
            terminal.show_result(result)
    if out:
        saved = result._plan is not None
        print(f"Wrote {out}" if saved else f"No plan to write to {out}", file=sys.stderr)
    raise typer.Exit(
        INTERRUPTED if result.stopped_by == "interrupt" else EXIT_STATUS[result.status]
    )


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    with warnings.catch_warnings():
        warnings.simplefilter("always", EvoboundWarning)
        warnings.showwarning = _show_warning
        try:
            app(prog_name="evobound")
        except InputError as error:
            for line in str(error).splitlines():
                print(f"error: {line}", file=sys.stderr)
            sys.exit(BAD_INPUT)
