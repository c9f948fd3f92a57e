"""A hash of an instance's content that is the same on every machine, and in every release.

Checkpoints and stored studies identify their instance by this hash. Fields of file format 1 are
hashed by position. A later field is hashed with its name, and only if it differs from its default,
so adding a field leaves every stored hash valid.
"""

import dataclasses
import hashlib
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

UNPRINTED = {"fingerprint": False}
"""Metadata for a dataclass field that is not part of the problem, and so is never hashed."""

_FORMAT_1 = {
    "load.Load": "sizes items trucks goal",
    "load.Item": "name value quantity sizes",
    "load.Truck": "name count cost capacity",
    "replenish.Week": "products stores needs settings",
    "replenish.Product": "name box_size stock incoming_boxes",
    "replenish.Store": "name capacity rent max_boxes max_units",
    "replenish.Need": "store product stock demand min_ship max_ship",
    "replenish.Settings": "warehouse_capacity warehouse_rent transport_cost warehouse_handling "
    "store_handling overflow boxes_per_m2",
    "replenish.Season": "opening weeks actual expected incoming cover_weeks filled",
    "allocate.OrderBook": "stock orders lines today late_weight objective",
    "allocate.Stock": "product available",
    "allocate.Order": "name client priority due ship_complete",
    "allocate.Line": "order product quantity pack weight",
    "distribute.Network": "products sites lanes pass_through",
    "distribute.Site": "name level supply demand unit_cost vehicles",
    "distribute.Vehicle": "name capacity fixed_cost count",
    "distribute.Lane": "sender receiver unit_cost fixed_cost trip_capacity",
}
"""The fields that each model's classes had in file format 1. Never add to this."""


def fingerprint(*things: object) -> str:
    return hashlib.sha256(_spelled(things).encode(errors="replace")).hexdigest()


def _spelled(value: object) -> str:
    if isinstance(value, str):
        return f"{len(value)}:{value}"
    if isinstance(value, int):
        return str(value)
    if isinstance(value, tuple | list) and not hasattr(value, "_fields"):
        return f"({','.join(map(_spelled, value))})"
    if isinstance(value, np.ndarray):
        return _spelled(value.tolist())
    if isinstance(value, Mapping):
        return _spelled(sorted(map(_spelled, value.items())))
    if isinstance(value, tuple) or dataclasses.is_dataclass(value):
        kind: Any = value if isinstance(value, type) else type(value)
        positional, defaults = _hashed_fields(kind)
        parts = [_spelled(getattr(value, name)) for name in positional]
        for name, default in defaults:
            if (spelled := _spelled(getattr(value, name))) != default:
                parts.append(f"{name}={spelled}")
        return f"({','.join(parts)})"
    return str(value)


@cache
def _hashed_fields(kind: Any) -> tuple[list[str], list[tuple[str, str]]]:
    """Returns the names of the fields hashed by position, and (name, default) for the others."""
    if dataclasses.is_dataclass(kind):
        defaults = {
            field.name: field.default_factory()
            if callable(field.default_factory)
            else field.default
            for field in dataclasses.fields(kind)
            if field.metadata != UNPRINTED
        }
    else:
        defaults = dict.fromkeys(kind._fields, dataclasses.MISSING) | kind._field_defaults
    ours = [each for each in kind.__mro__ if each.__module__.startswith("instances.")]
    if not ours:  # a user's own class: format 1 hashed all its fields by position
        return list(defaults), []
    keys = (f"{each.__module__.split('.')[1]}.{each.__name__}" for each in ours)
    positional = next((_FORMAT_1[key].split() for key in keys if key in _FORMAT_1), [])
    later = sorted(set(defaults) - set(positional))
    return positional, [(name, _spelled(defaults[name])) for name in later]
