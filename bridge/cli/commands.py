"""The command line's entry point, and all commands except those in `bridge.cli.studies`."""

import atexit
import gc
import json
import sys
import warnings
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from bridge.cli import signals, studies, terminal
from bridge.cli.options import (
    AsJson,
    Changes,
    Input,
    NoBound,
    Report,
    Seed,
    Solver,
    pairs_of,
    reads_input,
    split,
)
from bridge.cli.targets import require_writable
from bridge.input import catalogue, editing, inspection
from bridge.input.plans import PlanFile
from bridge.input.reading import Reading
from bridge.models.registry import all_models, model_named
from bridge.output.page import require_report_file
from bridge.output.result import Result, require_plan_file
from bridge.solving import check as checking
from bridge.solving import front as fronts
from bridge.solving import season as seasons
from bridge.solving import solve as solving
from bridge.solving.warming import compile_kernels
from instances.errors import EvoboundWarning, InputError
from instances.rules import Section

BAD_INPUT, INTERRUPTED = 2, 130
EXIT_STATUS = {"optimal": 0, "feasible": 0, "infeasible": 3, "unknown": 4}

app = typer.Typer(
    help="Plan logistics with genetic algorithms, and prove how good each plan is with MILP.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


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
@reads_input()
def _plan(
    context: typer.Context,
    reading: Reading,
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
    workers: Annotated[int | None, typer.Option(help="Islands of ga or auto, a core each.")] = None,
    changes: Changes = None,
    solver: Solver = "highs",
    start: Annotated[Path | None, typer.Option(help="A plan to begin from.")] = None,
    out: Annotated[Path | None, typer.Option(help="Write the plan: .csv, .xlsx or .json.")] = None,
    report: Report = None,
    as_json: AsJson = False,
    no_bound: NoBound = False,
) -> None:
    opened = reading.open(source)
    found = opened.model
    settings, parameters = split(changes, found, found.method(method).parameters)
    if out:
        require_plan_file(out)
    if report:
        require_report_file(report)
    for written in filter(None, (out, report, parameters.get("checkpoint"))):
        require_writable(Path(str(written)), found, [source, start, *opened.files])
    instance = opened.build(settings)
    if start is None:
        reading.hints.require_used()
    try:
        with terminal.progress_bar() as progress:
            run: Any = seasons.season if context.info_name == "season" else solving.solve
            result = run(
                instance,
                method,
                time_limit=time_limit,
                seed=seed,
                generations=generations,
                workers=workers,
                parameters=parameters,
                start=start and PlanFile(start, reading.hints),
                solver=solver,
                bound=not no_bound,
                progress=progress,
            )
    except solving.Interrupted as interrupt:
        result = interrupt.result
    _finish(result, as_json, out, report)


@app.command()
@reads_input()
def check(
    reading: Reading,
    source: Input,
    plan: Annotated[
        Path, typer.Argument(metavar="PLAN", help="A .csv, .xlsx or .json file, or a recipe.")
    ],
    time_limit: Annotated[float, typer.Option(help="Seconds to spend on the bound.")] = 1.0,
    changes: Changes = None,
    as_json: AsJson = False,
    no_bound: NoBound = False,
) -> None:
    """Say whether a plan is valid, what it is worth, and how far it is from the bound."""
    instance = reading.open(source).build(pairs_of(changes))
    given = PlanFile(plan, reading.hints)
    _finish(checking.check(instance, given, time_limit=time_limit, bound=not no_bound), as_json)


@app.command()
@reads_input("model", "capacity", "index", "format")
def front(
    reading: Reading,
    source: Input,
    time_limit: Annotated[float | None, typer.Option(help="Seconds. The default is 10.")] = None,
    generations: Annotated[int | None, typer.Option(help="Of NSGA-II: 200 by default.")] = None,
    seed: Seed = 0,
    changes: Changes = None,
    solver: Solver = "highs",
    point: Annotated[int | None, typer.Option(help="Give this point's plan instead.")] = None,
    out: Annotated[Path | None, typer.Option(help="Write the points, or the one plan.")] = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    """Show the trade-off of an allocation: weighted units short against late days."""
    opened = reading.open(source)
    settings, parameters = split(changes, opened.model, fronts.PARAMETERS)
    if out:
        require_plan_file(out)
        require_writable(out, opened.model, [source, *opened.files])
    if report:
        require_report_file(report)
        require_writable(report, opened.model, [source, *opened.files])
    instance = opened.build(settings)
    opened.hints.require_used()
    interrupted = False
    try:
        with terminal.progress_bar() as progress:
            result = fronts.front(
                instance,
                time_limit=time_limit,
                generations=generations,
                seed=seed,
                parameters=parameters,
                solver=solver,
                progress=progress,
            )
    except solving.Interrupted as interrupt:
        result, interrupted = interrupt.result, True
    signals.ignore_stop_signals()
    if report:
        result.report(report)
        print(f"Wrote {report}", file=sys.stderr)
    if point is not None:
        _finish(result.plan(point), as_json, out)
    if out:
        result.save(out)
        print(f"Wrote {out}", file=sys.stderr)
    if as_json:
        print(json.dumps(result.to_dict()))
    else:
        terminal.show_front(result)
    raise typer.Exit(INTERRUPTED if interrupted else 0)


@app.command()
@reads_input()
def inspect(
    reading: Reading,
    source: Input,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.toml", help="Write the draft recipe.")
    ] = None,
    changes: Changes = None,
    as_json: AsJson = False,
) -> None:
    """Show what is read from an input, and draft a recipe for it. Solves nothing."""
    found = inspection.inspect_as(reading, source, pairs_of(changes), out)
    for kind, lines in (("warning", found.warnings), ("error", found.errors)):
        for line in lines:
            print(f"{kind}: {line}", file=sys.stderr)
    if as_json:
        print(json.dumps(found.to_dict()))
    else:
        terminal.show_inspection(found, with_recipe=out is None)
    if out:
        print(f"Wrote {out}", file=sys.stderr)
    # Errors left in a draft are no failure unless --strict is given: drafting a recipe for files
    # that cannot be read yet is this command's job.
    raise typer.Exit(
        BAD_INPUT if found.errors and (reading.hints.strict or not found.drafted) else 0
    )


app.command()(studies.compare)
app.command()(studies.tune)
app.command()(studies.reproduce)


@app.command()
def examples(
    name: Annotated[str | None, typer.Argument(help="An example to copy.")] = None,
    out: Annotated[Path | None, typer.Option(help="The copy: a folder, .xlsx or .json.")] = None,
) -> None:
    """List the bundled examples, or copy one to change."""
    if name and out:
        editing.copy_example(name, out)
        print(f"Wrote {out}")
    elif name or out:
        raise InputError("to copy an example, give its name and --out")
    else:
        rows = [list(example.values()) for example in catalogue.examples()]
        title = "Solve one with: evobound solve NAME"
        terminal.show_section(terminal.console(), Section(title, ["name", "model", "about"], rows))
        print("\nFor a generated ERP export to try recipes on: evobound examples export --out erp")


@app.command()
def template(
    model: Annotated[str, typer.Argument(metavar="MODEL")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Ends in .xlsx.")],
) -> None:
    """Write a workbook to fill in, with example rows and a note on each column."""
    catalogue.template(model, file)
    print(f"Wrote {file}")


@app.command()
def generate(
    model: Annotated[str, typer.Argument(metavar="MODEL")],
    out: Annotated[Path, typer.Option(help="A folder, .xlsx or .json.")],
    seed: Seed = 0,
    changes: Changes = None,
) -> None:
    """Write a generated instance."""
    catalogue.generate(model, seed=seed, options=pairs_of(changes), out=out)
    print(f"Wrote {out}")


@app.command()
@reads_input()
def export(
    reading: Reading,
    source: Input,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Ends in .lp or .mps.")],
    changes: Changes = None,
) -> None:
    """Write the MILP, for any solver to read."""
    opened = reading.open(source)
    require_writable(file, opened.model, [source, *opened.files])
    instance = opened.build(pairs_of(changes))
    opened.hints.require_used()
    catalogue.export(instance, file)
    print(f"Wrote {file}")


@app.command("compile")
def compile_ahead(
    model: Annotated[str | None, typer.Argument(metavar="[MODEL]", help="All by default.")] = None,
) -> None:
    """Compile the kernels now, so that no later run waits for them."""
    models = [model_named(model)] if model else all_models()
    with terminal.progress_bar() as progress:
        compile_kernels(models, progress)
    print(f"The kernels of {', '.join(each.name for each in models)} are compiled.")


@app.command()
def lab(
    port: Annotated[
        int | None, typer.Option(help="The first free one from 8501 by default.")
    ] = None,
    address: Annotated[str, typer.Option(help="To listen on. The lab has no login.")] = "127.0.0.1",
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Open no browser.")] = False,
) -> None:
    """Plan, and race GA against MILP, in the browser."""
    from bridge.lab.server import serve

    serve(address, port, open_browser=not no_browser)


def _finish(
    result: Result, as_json: bool, out: Path | None = None, report: Path | None = None
) -> NoReturn:
    """Save and show a result, and exit with its status. It is shown even if saving fails."""
    signals.ignore_stop_signals()
    try:
        # With no plan, write nothing, so that an earlier file is not replaced by an empty one.
        if out and result._plan is not None:
            result.save(out)
        if report:
            result.report(report)
    finally:
        if as_json:
            print(json.dumps(result.to_dict()))
        else:
            terminal.show_result(result)
    if out:
        saved = result._plan is not None
        print(f"Wrote {out}" if saved else f"No plan to write to {out}", file=sys.stderr)
    if report:
        print(f"Wrote {report}", file=sys.stderr)
    raise typer.Exit(
        INTERRUPTED if result.stopped_by == "interrupt" else EXIT_STATUS[result.status]
    )


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main() -> None:
    signals.stop_on_signals()
    atexit.register(gc.freeze)  # or Python spends a while on garbage just before it exits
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
