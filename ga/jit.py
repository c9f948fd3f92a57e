"""The decorator for kernels, and the options that keep their compile time short.

Importing this module also makes a change to any kernel's source invalidate every cached kernel.
"""

from collections.abc import Callable, Sequence

import numba
from numba.core import caching, codegen, compiler, types
from numba.core.dispatcher import Dispatcher
from numba.core.types.misc import unliteral

from instances.runtime.cache import key_on_all_kernels

key_on_all_kernels(caching)


class _LinkOnly(codegen.JITCodeLibrary):  # type: ignore[misc]
    """A Numba code library that defers optimisation and code generation until it is linked into a
    caller. By default, Numba does both for each kernel, and again for every caller up the chain."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # saves a copy for the callers
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # LLVM generates no code for these
        super()._finalize_final_module()


class _InnerCompiler(compiler.Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> object:
        self.state.library = _LinkOnly(self.state.targetctx.codegen(), "inner")
        return super().define_pipelines()


ALLOCATING = {"no_cpython_wrapper": True, "pipeline_class": _InnerCompiler}
"""`njit` options for a kernel that only other kernels call. It is optimised and cached as a part of
its callers, and Python cannot call it."""
INNER = ALLOCATING | {"_nrt": False}
"""Like ALLOCATING, for a kernel that allocates no array and so needs no reference counting."""
INLINE = INNER | {"forceinline": True}


def njit(**options: object) -> Callable[[Callable[..., object]], Dispatcher]:
    """Numba's `njit`, with no C wrapper. Constant arguments are typed as plain numbers, because
    Numba would otherwise recompile a kernel for each constant that another kernel passes to it."""

    def decorate(function: Callable[..., object]) -> Dispatcher:
        def template(given: Sequence[types.Type], keywords: dict[str, types.Type]) -> object:
            return Dispatcher.get_call_template(kernel, [*map(unliteral, given)], keywords)

        kernel = numba.njit(no_cfunc_wrapper=True, **options)(function)
        kernel.get_call_template = template
        return kernel

    return decorate
