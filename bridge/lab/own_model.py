"""The model of `evobound lab --model`, which each task's process must register again."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

T = TypeVar("T")
Register = Callable[[], str]
"""Registers a user's model, and returns its name."""

MODELS: dict[str, Register] = {}
"""By name. The server adds the user's model before it starts."""


def with_own_model(task: Callable[..., T]) -> Callable[..., T]:
    return partial(_run, list(MODELS.values()), task)


def _run(registers: list[Register], task: Callable[..., T], *arguments: object) -> T:
    for register in registers:
        register()
    return task(*arguments)
