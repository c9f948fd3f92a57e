"""Reads the `settings` table, applies the user's overrides, and fills in defaults."""

from collections.abc import Mapping, Sequence

from instances.core.errors import Fault, unknown
from instances.core.fields import Field, as_key
from instances.core.numbers import marks_that_fit
from instances.core.schema import Table
from instances.formats.sheets import require_format
from instances.reading.columns import Parser
from instances.reading.extracts import Extract, Extracts, MisalignedCell
from instances.reading.hints import Hints
from instances.reading.tables import header_faults

SETTINGS = Table("settings", (Field("key", "text"), Field("value", "text")), optional=True)


def read_settings(
    book: Extracts, fields: Sequence[Field], changes: Mapping[str, object], hints: Hints
) -> tuple[dict[str, object], list[Fault]]:
    """Returns the settings by name, and any input errors. Later sources override earlier ones."""
    known = {field.name: field for field in fields}
    faults = [Fault(unknown("setting", key, known)) for key in changes if key not in known]
    values: dict[str, object] = {}
    for part in book["settings"].parts if "settings" in book else ():
        wrong = header_faults(part, SETTINGS)
        faults += wrong
        values |= {} if wrong or not part.columns else _given(part, known, changes, faults)
    for name, field in known.items():
        try:
            if name not in values:
                change, style = changes.get(name), hints.date_order
                if field.numeric:
                    style = hints.decimal if hints.decimal in marks_that_fit(str(change)) else None
                values[name] = field.parse(change, style)
        except ValueError as cause:
            missing = f"is missing; add it to the table 'settings', or --set {name}=..."
            faults.append(Fault(str(cause) if name in changes else missing, f"setting '{name}'"))
            values[name] = None
    return values, faults


def _given(
    part: Extract, known: Mapping[str, Field], changes: Mapping[str, object], faults: list[Fault]
) -> dict[str, object]:
    """Parse one source's settings, except those that `changes` overrides. Appends to `faults`."""
    keys, values = part.own["key"], dict[str, object]()
    for at, (key, cell) in enumerate(zip(keys.cells, part.own["value"].cells)):
        name = as_key(key or "")
        if isinstance(key, MisalignedCell):
            faults.append(key.fault)
        elif name == "format":
            require_format(cell, part.source)
        elif name in known and name not in changes:
            parser = Parser(faults=faults, by_title=part.section is not None)
            parser.record_styles(part.own["value"], known[name])
            (value,) = parser.parse(part.only([at]).own["value"], known[name])
            if values.setdefault(name, value) != value:
                faults.append(keys.fault(at, f"'{name}' is set twice", by_title=False))
        elif name not in (*known, "about"):
            faults.append(keys.fault(at, unknown("setting", name, known), by_title=False))
    return values
