"""A short name for an instance's content, the same on every machine."""

import dataclasses
import hashlib
from collections.abc import Mapping

import numpy as np

UNPRINTED = {"fingerprint": False}
"""The metadata of a dataclass field that is no part of the problem."""


def fingerprint(*things: object) -> str:
    return hashlib.sha256(_spelled(things).encode(errors="replace")).hexdigest()


def _spelled(value: object) -> str:
    if isinstance(value, tuple | list):
        return f"({','.join(map(_spelled, value))})"
    if isinstance(value, str):
        return f"{len(value)}:{value}"
    if isinstance(value, np.ndarray):
        return _spelled(value.tolist())
    if isinstance(value, Mapping):
        return _spelled(sorted(map(_spelled, value.items())))
    if dataclasses.is_dataclass(value):
        fields = (field for field in dataclasses.fields(value) if field.metadata != UNPRINTED)
        return _spelled([getattr(value, field.name) for field in fields])
    return str(value)
