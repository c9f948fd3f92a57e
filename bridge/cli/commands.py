"""The command line's entry point, and its list of commands."""

import atexit
import gc
import json
import sys
import warnings
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from bridge.cli import dispatching, files, planning, scenarios, signals, studies, terminal
from bridge.cli.statuses import BAD_INPUT, INTERRUPTED
from bridge.models.own_file import run_model_file
from bridge.models.registry import all_models, model_named
from bridge.solving.warming import compile_kernels
from bridge.startup import installed_version
from instances.core.errors import EvoboundWarning, InputError, printable

app = typer.Typer(
    help="Plan logistics with genetic algorithms, and prove how good each plan is with MILP.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"evobound {installed_version()}")
        raise typer.Exit


@app.callback()
def _common(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


app.command("solve", help="Find a plan, and prove how good it is.")(planning.solve)
app.command("season", help="Plan week after week. The time limit is per week, 1 s by default.")(
    planning.season
)
app.command("replan", help="Plan again, and disturb an old plan least.")(planning.replan)
app.command()(planning.diff)
app.command("scenarios", help="Solve changes to an input, and prove what each is worth.")(
    scenarios.scenarios
)
app.command("worth", help="Rank what one more truck, or more stock or room, is worth.")(
    scenarios.worth
)
app.command()(planning.check)
app.command()(planning.front)
app.command()(dispatching.dispatch)
app.command()(files.inspect)
app.command()(studies.compare)
app.command()(studies.tune)
app.command()(studies.reproduce)
app.command()(files.examples)
app.command()(files.lessons)
app.command()(files.template)
app.command()(files.generate)
app.command()(files.export)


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
    model: Annotated[
        Path | None, typer.Option(metavar="FILE.py", help="Add your own model to the lab's.")
    ] = None,
) -> None:
    """Plan, and race GA against MILP, in the browser."""
    from bridge.lab.server import serve

    if model and model.suffix != ".py":
        raise InputError(f"--model takes a FILE.py that registers your own model, not '{model}'")
    register = partial(run_model_file, model.absolute()) if model else None
    serve(address, port, open_browser=not no_browser, register=register)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {printable(str(message))}", file=sys.stderr)


def _show_as_json(errors: list[str]) -> None:
    # The arguments are searched, since the error may be that they could not be parsed.
    if "--json" in sys.argv[1:]:
        print(json.dumps({"status": "error", "errors": errors}))


def main() -> None:
    atexit.register(gc.freeze)  # skips Python's slow final garbage collection
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    with warnings.catch_warnings():
        warnings.simplefilter("always", EvoboundWarning)
        warnings.showwarning = _show_warning
        try:
            signalled = signals.stop_on_signals()
            app(prog_name="evobound")
        except InputError as error:
            terminal.show_error(error)
            _show_as_json(str(error).splitlines())
            sys.exit(BAD_INPUT)
        except SystemExit as leaving:
            # Typer shows an error in the arguments itself, and exits while handling it.
            if message := getattr(leaving.__context__, "format_message", None):
                _show_as_json([printable(message())])
            raise
        except KeyboardInterrupt:
            sys.exit(INTERRUPTED)
        except Exception:
            if signalled():  # a library that is interrupted as it loads may raise any error
                sys.exit(INTERRUPTED)
            raise
