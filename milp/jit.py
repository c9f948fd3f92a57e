"""Kernels import `njit` from here, so that their cache is keyed on the sources of all kernels."""

from numba import njit
from numba.core import caching

from instances.runtime.cache import key_on_all_kernels

key_on_all_kernels(caching)

__all__ = ["njit"]
