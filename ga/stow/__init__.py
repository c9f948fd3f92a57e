"""The toolbox and the rule of thumb for `stow`."""

from ga.stow.greedy import greedy
from ga.stow.memetic import memetic_toolbox

__all__ = ["greedy", "memetic_toolbox"]
