"""The toolboxes and the rule of thumb for `load`."""

from ga.load.greedy import greedy
from ga.load.memetic import memetic_toolbox
from ga.load.paper import paper_toolbox, random_toolbox

__all__ = ["greedy", "memetic_toolbox", "paper_toolbox", "random_toolbox"]
