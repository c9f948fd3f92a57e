"""Generated instances of shapes that differ in kind, eight for each model.

A shape is a function of a random generator and a scale, and returns an instance's tables. `auto` is
tuned on each module's TUNED shapes only. Its HELD_OUT shapes are for publishing: once one has
guided a choice, a new run of it is no test, and it moves to TUNED. The last of each HELD_OUT
has the rules that the papers lack.
"""

from benchmarks.shapes import allocate, distribute, load, replenish, stow

MODULES = (load, replenish, allocate, distribute, stow)
