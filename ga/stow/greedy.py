"""The greedy heuristic, and a more compact layout for a finished plan."""

import numpy as np

from ga.clock import poll
from ga.stow.decoder import Decoder
from ga.stow.filler import NO_MOVES, Load
from ga.stow.fitness import Judge
from ga.stow.layers import in_layers
from instances.stow.records import Plan, by_truck, volume
from instances.stow.rules import Stow

TIDY_EFFORT = 2_000
TIDY_FILL = 0.8
"""A truck whose volume is filled beyond this share is not rearranged."""


def greedy(stow: Stow) -> Plan:
    """Load from the front wall to the door, always placing the best-scoring single-item block.
    Layer patterns are used instead if they give a better plan."""
    decoder = Decoder(stow)
    loads = decoder.complete([], decoder.plain)
    if layered := in_layers(decoder):
        loads = max(loads, layered, key=lambda each: Judge(decoder).worth(each).score)
    return decoder.plan(loads)


def from_the_front(stow: Stow, plan: Plan) -> Plan:
    """Repack each truck without pins from its front wall, if all its boxes fit that way.

    The search loads from every corner, which can leave a gap in the middle of a truck.
    """
    decoder, tidied = Decoder(stow), []
    for (kind, number), boxes in by_truck(plan).items():
        room = volume(stow.trucks[kind].edges)
        free = (kind, number) not in decoder.pinned
        if free and not poll() and sum(volume(box.edges) for box in boxes) / room <= TIDY_FILL:
            own = np.bincount([box.item for box in boxes], minlength=len(stow.items))
            load, left = decoder.filled(Load(kind, NO_MOVES), own, decoder.plain, TIDY_EFFORT)
            if not left.any():
                boxes = [box._replace(number=number) for box in decoder.plan([load])]
        tidied += boxes
    return tidied
