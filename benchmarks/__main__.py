"""evobound beside its peers. Without the two folders, it measures on generated instances alone."""

from benchmarks import (
    axles,
    libraries,
    limits,
    pallets,
    parts,
    programs,
    replanning,
    rules,
    solvers,
    starting,
    stow,
)
from benchmarks.runner import parse

PARTS = (
    *(starting.start, starting.compiling, starting.scaling, limits.limits),
    *(libraries.children, libraries.knapsack, libraries.multidimensional),
    *(solvers.strangers, solvers.tuned, solvers.easy, solvers.hard, parts.islands, parts.parts),
    *(programs.programs, programs.programs_tuned, programs.million),
    *(rules.small_rules, rules.rules, rules.loose_rules, rules.checking),
    *(replanning.replanning, replanning.worth),
    *(stow.containers, stow.supported, stow.fewest, stow.large, stow.crossover),
    *(axles.trailers, axles.axles),
    *(pallets.pallets, pallets.cartons),
)

options = parse(__doc__, PARTS, required=False)
for part in PARTS:
    if part.__name__ in options.only:
        print(f"\n## {part.__name__}\n\n{part.__doc__}", flush=True)
        part(options)
