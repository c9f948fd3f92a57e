"""Records what a release offers and writes: `python -m tests.release tests/releases/NAME`."""

import importlib
import inspect
import json
import sys
from pathlib import Path

import pandas
import tomlkit
import typer

import bridge
from bridge.cli import app
from bridge.models.registry import model_named
from instances.core.fingerprints import fingerprint
from instances.formats.writing import write_instance
from tests.rules import BOOK, LOAD, NETWORK, RULES, STOW, WEEK, rows_of, tables_of

MODELS = {
    "load": {"kind": "knapsack", "items": 8},
    "replenish": {"stores": 2},
    "allocate": {"orders": 6},
    "distribute": {"levels": 3, "retailers": 3, "products": 2},
    "stow": {"items": 3, "boxes": 6, "stops": 2, "fragile": 0.5},
}
PACKAGES = [
    *("bridge", "evobound", "ga", "instances", "milp", "milp.knapsack"),
    *(f"{package}.{model}" for package in ("ga", "instances", "milp") for model in MODELS),
]
INSTANCES = ("instance", "instance.json", "instance.xlsx")
PLANS = ("plan.csv", "plan.json", "plan.xlsx")
METHODS = ("ga", "ga-paper")
GENERATIONS = 2
CHANGE = "scenario table column times; more"
NEXT_DAY = {
    "load": (
        LOAD | {"limits": "name per at_most; few truck 1"},
        "item quantity; a 0",
        f"{CHANGE} items value 2",
    ),
    "replenish": (
        WEEK | {"limits": "name per at_most; few store 9"},
        "store product quantity; s p 6",
        f"{CHANGE} stores rent 2",
    ),
    "allocate": (
        BOOK | {"limits": "name per at_most penalty; few order 6 3"},
        "order product quantity; o2 p 3",
        f"{CHANGE} stock available 2",
    ),
    "distribute": (
        NETWORK | {"limits": "name per at_most; few from 40"},
        "from to quantity; b x 12",
        f"{CHANGE} lanes unit_cost 2",
    ),
    "stow": (
        STOW
        | {
            "items": "item length width height quantity value; a 1 1 1 3 2; b 1 1 1 3 1",
            "limits": "name per at_most; few item 2",
        },
        "truck item x y z length width height; van b 0 0 0 1 1 1",
        f"{CHANGE} trucks count 2",
    ),
}
"""For each model: its tables with limits, its pins, and a scenario."""


def _signature(thing):
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        parameters = []
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    named = [p for p in named if not p.name.startswith("_")]
    return {
        "positional": " ".join(p.name for p in named if p.kind != p.KEYWORD_ONLY),
        "all": " ".join(p.name for p in named),
        "required": " ".join(p.name for p in named if p.default is p.empty),
    }


def _members(thing):
    """A class's attributes, with those that it inherits from classes of ours."""
    classes = reversed(thing.__mro__) if inspect.isclass(thing) else ()
    ours = (each for each in classes if each.__module__.partition(".")[0] in PACKAGES)
    return {name: value for each in ours for name, value in vars(each).items()}


def interface():
    """Each public name, command and method, with its arguments, flags or parameters."""
    found = {}
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            thing = getattr(package, name)
            found[f"{package.__name__}.{name}"] = _signature(thing)
            for member, value in _members(thing).items():
                if not member.startswith("_") and inspect.isfunction(value):
                    found[f"{package.__name__}.{name}.{member}"] = _signature(value)
    for name, command in typer.main.get_command(app).commands.items():
        found[f"evobound {name}"] = {
            "positional": " ".join(p.name for p in command.params if p.opts[0][0] != "-"),
            "all": " ".join(flag for p in command.params for flag in (*p.opts, *p.secondary_opts)),
            "required": " ".join(p.name for p in command.params if p.required),
        }
    for model in MODELS:
        for name, method in model_named(model).methods.items():
            parameters = " ".join(field.name for field in method.parameters)
            found[f"{model} --method {name}"] = {
                "positional": "",
                "all": parameters,
                "required": "",
            }
    return found


def evolve(instance, method, generations, **files):
    parameters = {"population": 4, **{key: str(path) for key, path in files.items()}}
    return bridge.solve(instance, method, generations=generations, parameters=parameters)


def study(folder):
    terms = {"seeds": 1, "generations": GENERATIONS, "bound_time": 0, "cores": 1}
    return bridge.compare([folder / "load/instance"], ["ga-paper"], out=folder / "study", **terms)


def answer(instance):
    return (bridge.season if hasattr(instance, "weeks") else bridge.solve)(instance, time_limit=120)


def record_recipe(folder):
    """A recipe's result, and the fingerprint of what it reads."""
    instance = bridge.read(folder / "recipe.toml")
    answer(instance).save(folder / "result.json")
    (folder / "fingerprint.txt").write_text(fingerprint(instance) + "\n")


def record_recipes(folder):
    """An export with its drafted recipe. Then each rule as a file, and as a recipe of its rows."""
    folder.mkdir()
    app(["examples", "export", "--out", str(folder / "export")], standalone_mode=False)
    bridge.inspect(folder / "export", out=folder / "export/recipe.toml")
    record_recipe(folder / "export")
    for rule in RULES:
        (own := folder / rule).mkdir()
        tables = tables_of(rule)
        write_instance(own / "instance.json", tables)
        sections = {name: t if name == "settings" else {"rows": t} for name, t in tables.items()}
        (own / "recipe.toml").write_text(tomlkit.dumps({"format": 1} | sections))
        record_recipe(own)


def next_day(own):
    """What `record_next_day` stored, read again: the instance, and its replan with pins."""
    instance = bridge.read(own / "instance.xlsx")
    return instance, bridge.replan(instance, own / "old.csv", pin=own / "pins.csv", move_cost=1)


def scenarios(own):
    terms = {"method": "milp", "cores": 1, "time_limit": 120}
    return bridge.scenarios(own / "instance.xlsx", own / "changes.csv", out=own / "study", **terms)


def record_next_day(folder):
    """For each model: an instance with limits, an old plan, pins, a replan, and scenarios."""
    for model, (tables, pins, changes) in NEXT_DAY.items():
        (own := folder / model).mkdir(parents=True)
        write_instance(own / "instance.xlsx", _tables(tables))
        unlimited = {name: rows for name, rows in _tables(tables).items() if name != "limits"}
        bridge.solve(bridge.read(unlimited)).save(own / "old.csv")
        for name, text in (("pins", pins), ("changes", changes)):
            pandas.DataFrame(rows_of(text)).to_csv(own / f"{name}.csv", index=False)
        instance, result = next_day(own)
        result.save(own / "replan.json")
        (own / "fingerprint.txt").write_text(fingerprint(instance) + "\n")
        scenarios(own)
        _keep_only_json(own / "study")


def _tables(texts):
    return {name: rows_of(text) if isinstance(text, str) else text for name, text in texts.items()}


def _keep_only_json(folder):
    for document in folder.glob("*.*"):
        if document.suffix != ".json":
            document.unlink()


def record(folder):
    for model, options in MODELS.items():
        own = folder / model
        own.mkdir(parents=True)
        for name in INSTANCES:
            bridge.generate(model, options=options, out=own / name)
        instance = bridge.read(own / "instance")
        for method in (name for name in METHODS if name in model_named(model).methods):
            evolve(instance, method, GENERATIONS, checkpoint=own / f"{method}.json")
        result = bridge.solve(instance)
        for name in PLANS:
            result.save(own / name)
    record_recipes(folder / "recipes")
    study(folder)
    _keep_only_json(folder / "study")
    record_next_day(folder / "next-day")
    (folder / "version.txt").write_text(bridge.__version__ + "\n")
    lines = (f"{json.dumps(name)}: {json.dumps(offer)}" for name, offer in interface().items())
    (folder / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
