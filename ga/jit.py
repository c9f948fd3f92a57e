"""Kernels import `njit` from here, so that their cache is keyed on the sources of all kernels."""

from numba import njit
from numba.core import caching

from instances.cache import key_on_all_kernels

key_on_all_kernels(caching)

INNER = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
"""For a kernel that allocates nothing, and that only kernels call. It is cached as a part of them.
Where arguments are large records, the entry from Python would take most of the time to compile."""
INLINE = INNER | {"forceinline": True}

__all__ = ["INLINE", "INNER", "njit"]
