"""The options that several commands share, and the parsing of their values."""

from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

import typer

from bridge.input.reading import Reading
from bridge.models.model import Model
from bridge.models.own_file import run_model_file
from instances.core.errors import InputError, unknown
from instances.core.fields import Field
from instances.reading.hints import Hints

Command = Callable[..., None]

Input = Annotated[
    str,
    typer.Argument(
        metavar="INPUT",
        help="A folder or zip of tables, a workbook, JSON, a recipe, a benchmark or an example.",
    ),
]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting or a parameter. Repeatable."),
]
Seed = Annotated[int, typer.Option(help="Governs all randomness.")]
Evaluations = Annotated[int | None, typer.Option(help="Stop a GA after so many individuals.")]
Solver = Annotated[str, typer.Option(help="highs, cbc, scip, gurobi, or PuLP's name.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object, and nothing else.")]
Report = Annotated[
    Path | None,
    typer.Option(metavar="FILE.html", help="Write a report. For stow, .svg is the crew's sheet."),
]
NoBound = Annotated[bool, typer.Option("--no-bound", help="Skip the bound.")]


_HINTS = ("decimal", "date_order", "columns", "encoding", "strict")
_READING = {
    "model": Annotated[
        str | None,
        typer.Option(
            "--model", help="The model, if the tables leave it open; or your own, as FILE.py."
        ),
    ],
    "capacity": Annotated[
        str | None,
        typer.Option(help="For lone items: 100, or weight=1200,volume=11.5. Or of all sites."),
    ],
    "index": Annotated[
        int | None, typer.Option(help="Which instance of a benchmark file, from 0.")
    ],
    "format": Annotated[
        str | None, typer.Option("--format", help="A benchmark file's format, if it is ambiguous.")
    ],
    "limits": Annotated[
        Path | None, typer.Option(metavar="FILE", help="Add a table of your own rules.")
    ],
    "decimal": Annotated[str | None, typer.Option(help="The decimal mark, if ambiguous: . or ,")],
    "date_order": Annotated[str | None, typer.Option(help="If dates are ambiguous: dmy or mdy.")],
    "columns": Annotated[
        list[str] | None,
        typer.Option("--column", metavar="THEIRS=OURS", help="Read a column as ours. Repeatable."),
    ],
    "encoding": Annotated[str | None, typer.Option(help="Of text files, such as cp1250.")],
    "strict": Annotated[
        bool, typer.Option("--strict", help="Make a doubt about the input an error.")
    ],
}


def reads_input(*without: str) -> Callable[[Command], Command]:
    """A decorator that adds the reading options to a command, which receives them together as its
    argument `reading`. Those in `without` are left out. If one is its own, it gets None."""
    shared = {name: kind for name, kind in _READING.items() if name not in without}

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_options(**arguments: Any) -> None:
            given = dict.fromkeys(_READING) | {name: arguments.pop(name) for name in shared}
            hints = _hints_of(**{name: given.pop(name) for name in _HINTS})
            if (given["model"] or "").endswith(".py"):
                given["model"] = run_model_file(Path(str(given["model"])))
            unused = dict.fromkeys(name for name in without if name not in _READING)
            command(reading=Reading(hints, **given), **arguments, **unused)

        own = [
            p for p in signature(command).parameters.values() if p.name not in ("reading", *without)
        ]
        more = [
            Parameter(
                n, Parameter.KEYWORD_ONLY, default=False if n == "strict" else None, annotation=k
            )
            for n, k in shared.items()
        ]
        # Typer finds a command's options in both its signature and its annotations.
        vars(with_options)["__signature__"] = Signature([*own, *more])
        with_options.__annotations__ = {each.name: each.annotation for each in (*own, *more)}
        return with_options

    return decorate


def _hints_of(columns: list[str] | None, **others: Any) -> Hints:
    renames = [each.rpartition("=")[::2] for each in columns or ()]
    if not all(theirs.strip() and ours.strip() for theirs, ours in renames):
        raise InputError("--column takes THEIRS=OURS, such as OrderID=order")
    return Hints.of(columns=renames, **others)


def pairs_of(changes: list[str] | None) -> dict[str, str]:
    pairs = {}
    for change in changes or ():
        key, _, value = change.partition("=")
        if not value.strip():
            raise InputError(f"--set takes KEY=VALUE, not '{change}'")
        pairs[key.strip().casefold().replace("-", "_")] = value.strip()
    return pairs


def split(
    changes: list[str] | None, model: Model, parameters: Iterable[Field]
) -> tuple[Mapping[str, str], Mapping[str, str]]:
    """Split the --set pairs into the instance's settings and the method's parameters."""
    pairs = pairs_of(changes)
    settings, others = ([field.name for field in fields] for fields in (model.settings, parameters))
    for key in pairs:
        if key not in (*settings, *others):
            raise InputError(unknown("setting or parameter", key, [*settings, *others]))
    return (
        {key: value for key, value in pairs.items() if key in settings},
        {key: value for key, value in pairs.items() if key not in settings},
    )
