"""Hashes an object together with all the user's code and data that it refers to.

The hash covers what a worker process receives: pickled state, the bytecode of the user's functions
and classes, whatever that code refers to, and the files of imported modules. It ignores memory
addresses, paths, line numbers and set order, so it is the same in every process.
"""

import copyreg
import dataclasses
import dis
import hashlib
import itertools
import random
import sys
from collections import ChainMap
from collections.abc import Iterator, Mapping, MutableMapping
from functools import cached_property
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from bridge.studies.sources import file_of, imported_names, is_users, sources_of
from instances.core.fingerprints import UNPRINTED
from instances.formats.account import _ATTRIBUTE as ACCOUNT

SEEDED = {id(random._inst): "random:_inst", id(np.random.mtrand._rand): "numpy.random.mtrand:_rand"}
"""The import path of each global random generator (as used by `random.choice`), keyed by its `id`.
Every run reseeds these generators, so their state is neither hashed nor pickled."""

_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__module__", "__doc__", "__firstlineno__", "__slotnames__"),
    *("__annotations__", "__annotate_func__", "__annotations_cache__", "__dataclass_fields__"),
    *("_abc_impl", ACCOUNT),
}
"""Attributes left out of the hash. They do not affect behaviour, and some are created lazily."""


def identity_of(thing: object) -> str:
    modules: set[str] = set()
    return _hashed(_Walk({}, modules).spell(thing), *map(repr, sources_of(modules)))


def users_sources(thing: object) -> dict[str, str]:
    """The source hash of each user module that `thing` depends on, keyed by module name."""
    (walk := _Walk({}, set())).spell(thing)
    return {name: source for name, source in sources_of(walk.modules) if is_users(name)}


def _hashed(*parts: str) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


@dataclasses.dataclass
class _Walk:
    seen: MutableMapping[int, tuple[object, str]]
    """Maps each visited object's id to (object, hash). Holding the object keeps its id unique."""
    modules: set[str]
    depth: int = 0

    def spell(self, thing: object) -> str:
        if thing is None or type(thing) in (bool, int, float, complex, str):
            return hex(thing) if type(thing) is int else repr(thing)
        if type(thing) in (bytes, bytearray):
            return hashlib.sha256(thing).hexdigest()  # type: ignore[arg-type]
        if id(thing) in SEEDED:
            return SEEDED[id(thing)]
        if id(thing) not in self.seen:
            self.seen[id(thing)] = thing, f"cycle to depth {self.depth}"
            self.depth += 1
            parts = [self.spell(part) for part in self._parts(thing)]
            self.depth -= 1
            self.seen[id(thing)] = thing, _hashed(type(thing).__name__, *parts)
        return self.seen[id(thing)][1]

    def _parts(self, thing: Any) -> list[object]:
        kind = type(thing)
        if kind in (tuple, list):
            return list(thing)
        if kind in (dict, MappingProxyType):
            return [each for pair in thing.items() for each in pair]
        if isinstance(thing, set | frozenset):
            # Hash each member separately and sort, since set order differs between processes.
            walks = (_Walk(ChainMap({}, self.seen), self.modules, self.depth) for _ in thing)
            return [kind, *sorted(map(_Walk.spell, walks, thing))]
        if isinstance(thing, FunctionType):
            return self._function(thing)
        if isinstance(thing, CodeType):
            counts = thing.co_argcount, thing.co_kwonlyargcount, thing.co_flags
            names = thing.co_names, thing.co_varnames, thing.co_freevars
            return [thing.co_code, thing.co_exceptiontable, thing.co_consts, *counts, *names]
        if isinstance(thing, ModuleType):
            self.modules.add(name := thing.__name__)
            made_in_memory = name not in sys.modules or name == "__main__"
            by_content = made_in_memory and not file_of(name) and is_users(name)
            public = {k: v for k, v in vars(thing).items() if by_content and k[0] != "_"}
            return [name, public]
        if isinstance(thing, type) and kind not in copyreg.dispatch_table:
            self.modules.add(thing.__module__)
            if not _is_users_class(thing):
                return [thing.__module__, thing.__qualname__]
            return [thing.__name__, kind, thing.__bases__, _attributes(vars(thing))]
        if isinstance(thing, property):
            return [thing.fget, thing.fset, thing.fdel]
        if isinstance(thing, cached_property):
            return [thing.func]
        if isinstance(thing, staticmethod | classmethod):
            return [thing.__func__]
        if kind in (itertools.repeat, itertools.count):  # newer Pythons do not pickle these
            return [repr(thing)]
        if kind.__module__.startswith("numba."):
            return _compiled(thing)
        return self._state(thing)

    def _function(self, function: FunctionType) -> list[object]:
        code, module = function.__code__, str(function.__globals__.get("__name__"))
        self.modules.add(module)
        closure = _closure(function)
        bound = [closure, function.__defaults__, function.__kwdefaults__]
        if not is_users(module):
            # A library's closure, such as a decorator's wrapper, may hold a user's function.
            return [module, code.co_qualname, *(bound if "<locals>" in code.co_qualname else ())]
        codes = list(_nested(code))
        steps = [step for each in codes for step in dis.get_instructions(each)]
        self.modules.update(_imports(steps, function.__globals__.get("__package__") or ""))
        loaded = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        reached = {name: function.__globals__[name] for name in loaded & set(function.__globals__)}
        named = {name for each in codes for name in each.co_names}
        members = _module_members([*reached.values(), *closure], named)
        return [code, *bound, _attributes(reached), members, _attributes(vars(function))]

    def _state(self, thing: object) -> list[object]:
        """The parts of an object that pickle would store."""
        kind = type(thing)
        try:
            reduced: Any = copyreg.dispatch_table.get(kind, lambda _: thing.__reduce_ex__(4))(thing)
        except Exception:
            # Hash an unpicklable object (an open file, say) by type alone. Workers make their own.
            return [kind]
        if isinstance(reduced, str):  # pickled by name, like a built-in or a cached function
            return [reduced, *(getattr(thing, n, None) for n in ("__module__", "__wrapped__"))]
        make, arguments, state, items, pairs = (*reduced, None, None, None)[:5]
        if isinstance(state, dict) and all(isinstance(name, str) for name in state):
            state = _attributes({k: v for k, v in state.items() if not _is_derived(kind, k)})
            state = state or None  # pickle uses None for an object with no attributes
        return [make, arguments, state, list(items or ()), list(pairs or ())]


def _attributes(values: Mapping[str, object]) -> dict[str, object]:
    return {name: values[name] for name in sorted(values) if name not in _BOOKKEEPING}


def _is_derived(kind: type, name: str) -> bool:
    """Whether an attribute is a cached property or is marked "do not hash" (UNPRINTED)."""
    field = getattr(kind, "__dataclass_fields__", {}).get(name)
    cached = isinstance(getattr(kind, name, None), cached_property)
    return cached or (field is not None and field.metadata == UNPRINTED)


def _is_users_class(kind: type) -> bool:
    """Whether the class is in a user's module, or was made at run time, as by `make_dataclass`."""
    module = sys.modules.get(kind.__module__)
    in_python = "__dict__" in vars(kind) or "__slots__" in vars(kind)
    unlisted = getattr(module, kind.__qualname__.partition(".")[0], None) is None
    return is_users(kind.__module__) or (in_python and unlisted)


def _compiled(thing: Any) -> list[object]:
    """The parts of a Numba function to hash: its Python code and options, not its machine code."""
    from numba.core.types import Type

    if isinstance(thing, Type):
        # A jitclass's type name ends in a memory address, after the `#`.
        return [getattr(thing, "methods", None) or str(thing).partition("#")[0]]
    dispatcher = getattr(thing, "_dispatcher", thing)
    declared = [] if getattr(thing, "_can_compile", True) else list(thing.signatures)
    return [declared, *(getattr(dispatcher, n, None) for n in ("py_func", "targetoptions"))]


def _closure(function: FunctionType) -> list[object]:
    values = []
    for cell in function.__closure__ or ():
        try:
            values.append(cell.cell_contents)
        except ValueError:  # a variable that has no value yet
            values.append(None)
    return values


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _imports(steps: list[dis.Instruction], package: str) -> Iterator[str]:
    """The modules imported inside a function. In bytecode, two constants precede each import: its
    number of leading dots, and the names imported."""
    steps = [step for step in steps if step.opname != "EXTENDED_ARG"]
    for dots, names, step in zip(steps, steps[1:], steps[2:]):
        if step.opname == "IMPORT_NAME":
            yield from imported_names(package, dots.argval, step.argval, list(names.argval or ()))


def _module_members(values: list[object], names: set[str]) -> list[dict[str, object]]:
    """The attributes of the user's modules that a function may read, such as `settings.RATE`.
    Hashing a module's source is not enough, since it may load these values from a file."""
    modules = sorted({v for v in values if isinstance(v, ModuleType)}, key=lambda m: m.__name__)
    members = []
    for module in modules:  # the loop appends the submodules that it finds
        if is_users(module.__name__):
            found = {n: vars(module)[n] for n in sorted(names & set(vars(module)))}
            members.append(found)
            modules += [v for v in found.values() if isinstance(v, ModuleType) and v not in modules]
    return members
