"""A short name for an instance's content, the same on every machine."""

import dataclasses
import hashlib
from collections.abc import Mapping

import numpy as np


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
        return _spelled([getattr(value, field.name) for field in dataclasses.fields(value)])
    return str(value)
