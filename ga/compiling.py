"""Handling Numba's compile time: announcing it, cancelling it, and running kernels as Python."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from types import FunctionType
from typing import Any, TypeVar

import numpy as np
from numba.core import event
from numba.core.dispatcher import Dispatcher

from ga.clock import Cancelled, thread_clock
from instances.runtime.cache import cache_folders

T = TypeVar("T")

PYTHON_SECONDS = 1.0
"""How long kernels may run as plain Python. Work that takes longer is worth compiling."""


class _ThreadState(threading.local):
    def __init__(self) -> None:
        self.on_compile: Callable[[], None] = lambda: None
        self.on_pass: Callable[[], None] = lambda: None
        self.stack: list[Dispatcher] = []
        """The kernels that are being compiled, outermost caller first."""


_THREAD = _ThreadState()


class _CompileListener(event.Listener):  # type: ignore[misc]
    """Tracks the kernels being compiled. Loading a cached kernel does not trigger it."""

    def on_start(self, compiling: event.Event) -> None:
        _THREAD.stack.append(compiling.data["dispatcher"])
        _THREAD.on_compile()

    def on_end(self, _: event.Event) -> None:
        _THREAD.stack.pop()


class _PassListener(event.Listener):  # type: ignore[misc]
    def on_start(self, _: event.Event) -> None:
        _THREAD.on_pass()

    def on_end(self, _: event.Event) -> None:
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
    """Tell the user that kernels are being compiled, at most once per process."""
    with suppress(IndexError):
        print(UNSAID.pop(), file=sys.stderr, flush=True)


_ABANDONED: set[Dispatcher | None] = set()
"""The kernels whose compilation this process has cancelled."""


def cancellable(
    cancelled: threading.Event, urgent: threading.Event
) -> AbstractContextManager[None]:
    """Once `cancelled` is set, stop compiling between two passes of the compiler.

    Numba caches only finished kernels, so nothing is damaged. Unless `urgent` is set too, each
    kernel is cancelled at most once. Otherwise a program that solves many easy instances could
    restart the same compilation for ever, and never finish it.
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
    function: Callable[..., T], *arguments: object, on_miss: Callable[[], None] = lambda: None
) -> T:
    """Call a quick `ga` function without waiting for Numba to compile, if possible.

    Cached kernels are used. If one is missing, `on_miss` is called, and the function is rerun as
    plain Python with the clock paused. The kernels are compiled only if that is slow or fails. As
    the function may be rerun, it must not modify its arguments.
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


def _never_compiled(function: Callable[..., object]) -> bool:
    """Whether no kernel of the function's package is cached. Asking Numba would take 0.5 s."""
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


def as_python(function: Callable[..., T], seconds: float) -> Callable[..., T]:
    """A copy of a function of `ga` that runs all its kernels, nested ones too, as plain Python.

    The globals of each module that it reaches are copied, with our functions and methods replaced
    by such copies, and Numba's intrinsics by Python functions. The limit of `seconds` is checked at
    each call, including calls of `range`.
    """
    deadline = time.perf_counter() + seconds
    namespaces: dict[str, dict[str, object]] = {}
    intrinsics = {"trailing_zeros": lambda bits: (int(bits) & -int(bits)).bit_length() - 1}

    def timed(inner: Callable[..., object]) -> Callable[..., Any]:
        def call(*arguments: object, **keywords: object) -> object:
            if time.perf_counter() > deadline:
                raise _MustCompileError
            return inner(*arguments, **keywords)

        return call

    def copy_of(original: Any) -> Callable[..., T]:
        module = original.__globals__["__name__"]
        if module not in namespaces:
            namespaces[module] = original.__globals__ | intrinsics | {"range": timed(range)}
            for name, value in original.__globals__.items():
                if _is_ours(source := getattr(value, "py_func", value)):
                    namespaces[module][name] = copy_of(source)
                elif isinstance(value, type) and any(map(_is_ours, vars(value).values())):
                    copies = {k: copy_of(each) for k, each in vars(value).items() if _is_ours(each)}
                    namespaces[module][name] = type(name, (value,), copies)
        code, defaults, closure = original.__code__, original.__defaults__, original.__closure__
        copy = FunctionType(code, namespaces[module], None, defaults, closure)
        copy.__kwdefaults__ = original.__kwdefaults__
        return timed(copy)

    return copy_of(function)
