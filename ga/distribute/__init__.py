"""The toolboxes and the rule of thumb for `distribute`."""

from ga.distribute.greedy import greedy
from ga.distribute.memetic import memetic_toolbox
from ga.distribute.paper import paper_toolbox, random_toolbox

__all__ = ["greedy", "memetic_toolbox", "paper_toolbox", "random_toolbox"]
