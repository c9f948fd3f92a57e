"""The state of the process: Numba's cache, the garbage collector and HiGHS's threads."""
