"""Not waiting for Numba: announcing its compiler, cancelling it, and running kernels as Python."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from types import FunctionType
from typing import Any

import numpy as np
from numba.core import event
from numba.core.dispatcher import Dispatcher

from ga.clock import Cancelled, thread_clock
from instances.cache import cache_folders

PYTHON_SECONDS = 1.0
"""How long kernels may run as plain Python. Work that takes longer is worth compiling."""


class _ThreadState(threading.local):
    def __init__(self) -> None:
        self.on_compile: Callable[[], None] = lambda: None
        self.on_pass: Callable[[], None] = lambda: None
        self.stack: list[Any] = []
        """The kernels that are being compiled: a caller, then what it calls."""


_THREAD = _ThreadState()


class _CompileListener(event.Listener):  # type: ignore[misc]
    """Numba sends this event only for a kernel that is not in its cache."""

    def on_start(self, compiling: Any) -> None:
        _THREAD.stack.append(compiling.data["dispatcher"])
        _THREAD.on_compile()

    def on_end(self, _: Any) -> None:
        _THREAD.stack.pop()


class _PassListener(event.Listener):  # type: ignore[misc]
    def on_start(self, _: Any) -> None:
        _THREAD.on_pass()

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _CompileListener())
event.register("numba:run_pass", _PassListener())


@contextmanager
def _hook(name: str, function: Callable[[], None]) -> Iterator[None]:
    outer = getattr(_THREAD, name)
    setattr(_THREAD, name, function)
    try:
        yield
    finally:
        setattr(_THREAD, name, outer)


def on_compile(function: Callable[[], None]) -> AbstractContextManager[None]:
    """Call `function` before each kernel that this thread has to compile."""
    return _hook("on_compile", function)


UNSAID = ["Compiling kernels, outside the time limit. `evobound compile` does it all ahead."]


def announce() -> None:
    """Say, once in a process, why the user may have to wait."""
    with suppress(IndexError):
        print(UNSAID.pop(), file=sys.stderr, flush=True)


_ABANDONED: set[Any] = set()
"""The kernels whose compiling this process has cancelled."""


def cancellable(
    cancelled: threading.Event, urgent: threading.Event
) -> AbstractContextManager[None]:
    """Once `cancelled` is set, stop compiling between two passes of the compiler.

    Numba caches only finished kernels, so nothing is damaged. Unless `urgent` is set too, a kernel
    is abandoned only once. Otherwise a program that solves many easy instances might start on the
    same kernel for ever.
    """

    def check() -> None:
        kernel = _THREAD.stack[0] if _THREAD.stack else None
        if cancelled.is_set() and (urgent.is_set() or kernel not in _ABANDONED):
            _ABANDONED.add(kernel)
            raise Cancelled

    return _hook("on_pass", check)


class _MustCompileError(Exception):
    pass


def _refuse() -> None:
    raise _MustCompileError


def without_waiting(
    function: Callable[..., Any], *arguments: Any, on_miss: Callable[[], None] = lambda: None
) -> Any:
    """Call a quick function of `ga` that changes no argument, without compiling if possible.

    Cached kernels are used. If one is missing, `on_miss` is called, and the function runs again
    with its kernels as plain Python, off the clock. They compile only if that is slow or fails.
    """
    if not _is_ours(function):
        return function(*arguments)
    with on_compile(_refuse):
        if not _never_compiled(function):
            with suppress(_MustCompileError):
                return function(*arguments)
        on_miss()
        thread_clock().pause()
        try:
            with suppress(_MustCompileError, ArithmeticError), np.errstate(all="ignore"):
                return as_python(function, PYTHON_SECONDS)(*arguments)
        finally:
            thread_clock().resume()
    return function(*arguments)


def _never_compiled(function: Callable[..., Any]) -> bool:
    """Whether the cache of this function's package is empty. Numba would take half a second to
    find that out, which the solver can use instead."""
    package = function.__module__.rpartition(".")[0]
    kernels = [
        value
        for value in function.__globals__.values()
        if isinstance(value, Dispatcher) and value.py_func.__module__.startswith(package)
    ]
    return bool(kernels) and not any(map(_has_code, kernels))


def _has_code(kernel: Dispatcher) -> bool:
    folder = kernel.stats.cache_path  # None for a kernel that is never cached.
    folders = cache_folders(folder) if folder else []
    return bool(kernel.signatures) or any(any(each.glob("*.nbi")) for each in folders)


def _is_ours(function: object) -> bool:
    return isinstance(function, FunctionType) and function.__globals__["__name__"][:3] == "ga."


def _own_methods(kind: type) -> dict[str, Any]:
    return {name: value for name, value in vars(kind).items() if _is_ours(value)}


def as_python(function: Callable[..., Any], seconds: float) -> Callable[..., Any]:
    """A copy of a function of `ga` whose kernels, however deep, run uncompiled.

    Each module that it reaches gets a copy of its globals, in which our functions and methods are
    such copies. The time is checked at each call and each `range`.
    """
    deadline = time.perf_counter() + seconds
    namespaces: dict[str, dict[str, Any]] = {}

    def timed(inner: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **keywords: Any) -> Any:
            if time.perf_counter() > deadline:
                raise _MustCompileError
            return inner(*arguments, **keywords)

        return call

    def copy_of(original: Any) -> Callable[..., Any]:
        module = original.__globals__["__name__"]
        if module not in namespaces:
            namespaces[module] = original.__globals__ | {"range": timed(range)}
            for name, value in original.__globals__.items():
                if _is_ours(source := getattr(value, "py_func", value)):
                    namespaces[module][name] = copy_of(source)
                elif isinstance(value, type) and (methods := _own_methods(value)):
                    copies = {method: copy_of(each) for method, each in methods.items()}
                    namespaces[module][name] = type(name, (value,), copies)
        code, defaults, closure = original.__code__, original.__defaults__, original.__closure__
        copy = FunctionType(code, namespaces[module], None, defaults, closure)
        copy.__kwdefaults__ = original.__kwdefaults__
        return timed(copy)

    return copy_of(function)
