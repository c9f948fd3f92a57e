"""The decorator for kernels, and the options that keep their compile time short.

Importing `njit` from here also keys a kernel's cache on the sources of all kernels.
"""

from collections.abc import Callable, Sequence

import numba
from numba.core import caching, codegen, compiler, types
from numba.core.dispatcher import Dispatcher
from numba.core.types.misc import unliteral

from instances.runtime.cache import key_on_all_kernels

key_on_all_kernels(caching)


class _LinkOnly(codegen.JITCodeLibrary):  # type: ignore[misc]
    """LLVM code that is neither optimised nor turned into machine code, until a caller links it.
    Numba would do both for each kernel, and again for every caller up the chain."""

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
"""For a kernel that only kernels call. It is optimised and cached as a part of them, and Python
cannot call it."""
INNER = ALLOCATING | {"_nrt": False}
"""The same, for a kernel that allocates no array, and so needs no reference counting."""
INLINE = INNER | {"forceinline": True}


def njit(**options: object) -> Callable[[Callable[..., object]], Dispatcher]:
    """Numba's `njit`, but with no entry point for C, and with constant arguments treated as plain
    numbers. Numba would compile a kernel again for each constant that another passes to it."""

    def decorate(function: Callable[..., object]) -> Dispatcher:
        def template(given: Sequence[types.Type], keywords: dict[str, types.Type]) -> object:
            return Dispatcher.get_call_template(kernel, [*map(unliteral, given)], keywords)

        kernel = numba.njit(no_cfunc_wrapper=True, **options)(function)
        kernel.get_call_template = template
        return kernel

    return decorate
