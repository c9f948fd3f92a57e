"""The GA toolbox and the greedy heuristic for `stow`."""

from ga.stow.greedy import greedy
from ga.stow.memetic import memetic_toolbox

__all__ = ["greedy", "memetic_toolbox"]
