"""The GA toolbox and the greedy heuristic for `program`."""

from ga.program.memetic import greedy, memetic_toolbox

__all__ = ["greedy", "memetic_toolbox"]
