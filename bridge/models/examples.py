"""A model's generator and its bundled examples."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import instances
from instances.core.fields import Field, parse_options
from instances.formats.sheets import Book, book_of, open_book


class Example(NamedTuple):
    about: str
    book: Callable[[], Book]


def bundled(name: str, about: str) -> Example:
    """An example that is a folder of CSV files in the package."""
    return Example(about, lambda: open_book(Path(instances.__file__).with_name("examples") / name))


class Generator(NamedTuple):
    """A model's instance generator. `make(seed, options)` returns a list of rows for each table,
    and a mapping of settings."""

    model: str
    options: Sequence[Field]
    make: Callable[[int, Mapping[str, Any]], dict[str, Any]]

    def tables(self, seed: int, options: Mapping[str, object]) -> dict[str, Any]:
        """Generate an instance's tables. The setting `about` gets the equivalent command line."""
        tables = self.make(seed, parse_options(self.options, options, "option"))
        how = "".join(f" --set {key}={value}" for key, value in options.items())
        about = f"generated data, from: evobound generate {self.model} --seed {seed}{how}"
        tables["settings"] = {**tables.get("settings", {}), "about": about}
        return tables

    def example(self, about: str, /, **options: object) -> Example:
        return Example(f"generated: {about}", lambda: book_of(self.tables(0, options)))

    def sample(self, **options: object) -> Callable[[], dict[str, Any]]:
        return lambda: self.tables(0, options)
