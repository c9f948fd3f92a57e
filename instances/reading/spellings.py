"""Warns of names that differ only in case, since they are treated as different names."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from instances.core.errors import counted, warn
from instances.core.schema import Rows, Table

_NAMES_OF = {"from": "site", "to": "site"}
"""The columns `from` and `to` hold site names, so they are compared with the column `site`."""


def warn_of_case(tables: Sequence[Table], found: Mapping[str, Rows]) -> None:
    """Warn of names that differ only in case: once per kind (such as site) across all tables."""
    kinds: dict[str, list[tuple[Rows, str]]] = defaultdict(list)
    for table in tables:
        for field in table.columns:
            if field.kind == "text" and field.name in found[table.name].columns:
                kinds[_NAMES_OF.get(field.name, field.name)].append((found[table.name], field.name))
    for columns in kinds.values():
        first: dict[str, str] = {}
        others: dict[str, tuple[Rows, str]] = {}
        for rows, column in columns:
            for name in filter(None, dict.fromkeys(rows[column])):
                if first.setdefault(name.casefold(), name) != name:
                    others.setdefault(name, (rows, column))
        if others:
            name, (rows, column) = next(iter(others.items()))
            cause = f"'{name}' differs from another name only in case, and counts as a new one"
            cause += f"; did you mean '{first[name.casefold()]}'?"
            more = f" Likewise {counted(len(others) - 1, 'more name')}." if len(others) > 1 else ""
            warn(rows.fault(rows[column].index(name), column, cause + more))
