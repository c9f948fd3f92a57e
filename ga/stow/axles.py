"""Axle loads and balance in the kernels: how far a load is past them, and where weight is wanted.

Lengths and weights are in whole steps, held in floats. The model's own rules check each plan again.
"""

from ga.jit import INLINE, INNER, njit
from ga.stow.blocks import CENTRE, MASS, Blocks
from ga.stow.state import BLOCK, PAYLOAD, PLACED, Hold
from instances.core.arrays import Reals

FRONT_AT, REAR_AT, FRONT_MAX, REAR_MAX, MIDDLE, OFF_CENTRE = range(6)
"""The entries of `Hold.axles`. MIDDLE is the y of the centre line. A missing limit is infinite."""
TOTAL = 2
"""The columns of `Hold.moments` are the moments along x and y, and then the total weight."""
LIKELY_FILL = 0.9
"""The share of the empty volume that is expected to be filled."""
MARGIN = 0.02
"""The decoder aims this share of the truck's edge inside the range of valid centres of gravity."""


@njit(cache=True, _nrt=False)
def excess(moments: Reals, axles: Reals) -> float:
    """The weight by which a load is past its limits, added up over the legs of its route. `moments`
    has a row for each stop, in the order of unloading, and a last row that is not read."""
    along = across = weight = over = 0.0
    span = axles[REAR_AT] - axles[FRONT_AT]
    for turn in range(len(moments) - 2, -1, -1):
        if moments[turn, TOTAL] > 0:
            along, across = along + moments[turn, 0], across + moments[turn, 1]
            weight += moments[turn, TOTAL]
            least, most = _range_along(axles, weight)
            over += (max(0.0, least - along) + max(0.0, along - most)) / span
            aside = abs(across - weight * axles[MIDDLE]) - weight * axles[OFF_CENTRE]
            over += max(0.0, aside) / axles[MIDDLE]
    return over


@njit(**INLINE)
def _range_along(axles: Reals, weight: float) -> tuple[float, float]:
    """The least moment along x that spares the front axle, and the most that spares the rear."""
    span = axles[REAR_AT] - axles[FRONT_AT]
    least = weight * axles[REAR_AT] - axles[FRONT_MAX] * span
    return least, weight * axles[FRONT_AT] + axles[REAR_MAX] * span


@njit(**INNER)
def weigh(blocks: Blocks, hold: Hold) -> None:
    """Add the proposed block to the moments of its stop, and its volume to the last row."""
    new, placed, moments = hold.tally[PLACED], hold.placed, hold.moments
    block, last = placed[new, BLOCK], len(moments) - 1
    turn, mass = blocks.turn[block], blocks.traits[block, MASS]
    volume = float(blocks.size[block, 0]) * blocks.size[block, 1] * blocks.size[block, 2]
    for axis in range(2):
        moments[turn, axis] += mass * (placed[new, axis] + blocks.traits[block, CENTRE + axis])
        moments[last, axis] += volume * (placed[new, axis] + blocks.size[block, axis] / 2)
    moments[turn, TOTAL] += mass
    moments[last, TOTAL] += volume


@njit(**INNER)
def stays_balanced(blocks: Blocks, hold: Hold, trial: Reals) -> bool:
    """Whether the load is within its limits with the proposed block. `trial` is working memory."""
    new, block = hold.tally[PLACED], hold.placed[hold.tally[PLACED], BLOCK]
    turn, mass = blocks.turn[block], blocks.traits[block, MASS]
    for row in range(len(trial)):
        for column in range(3):
            trial[row, column] = hold.moments[row, column]
    for axis in range(2):
        trial[turn, axis] += mass * (hold.placed[new, axis] + blocks.traits[block, CENTRE + axis])
    trial[turn, TOTAL] += mass
    return excess(trial, hold.axles) == 0


@njit(**INNER, error_model="numpy")
def wanted_shift(blocks: Blocks, hold: Hold, axis: int) -> tuple[float, float]:
    """Where the empty volume's centre is along an axis, and how far from there the centre of
    gravity of the cargo to come should be, for the truck to leave within its limits. The shift is
    divided by the square of the truck's edge."""
    moments, axles, edge = hold.moments, hold.axles, float(hold.room[axis])
    room, last = float(hold.room[0]) * hold.room[1] * hold.room[2], len(moments) - 1
    empty = room - moments[last, TOTAL]
    coming = min(blocks.density * LIKELY_FILL * empty, float(hold.tally[PAYLOAD]))
    if coming <= 0:
        return 0.0, 0.0
    centre = (room * edge / 2 - moments[last, axis]) / empty
    weight, moment = coming, coming * centre
    for turn in range(last):
        weight, moment = weight + moments[turn, TOTAL], moment + moments[turn, axis]
    least, most = _range_along(axles, weight)
    if axis == 1:
        least = weight * (axles[MIDDLE] - axles[OFF_CENTRE])
        most = weight * (axles[MIDDLE] + axles[OFF_CENTRE])
    margin = min(MARGIN * weight * edge, (most - least) / 2)
    aim = min(max(moment, least + margin), most - margin)
    return centre, (aim - moment) / (coming * edge * edge)


@njit(**INLINE, error_model="numpy")
def harm(blocks: Blocks, hold: Hold, axis: int, centre: float, shift: float) -> float:
    """How much the proposed block works against a `wanted_shift`. It is positive for a dense block
    on the side that should be light, and for a light block on the side that should be heavy."""
    new, block = hold.tally[PLACED], hold.placed[hold.tally[PLACED], BLOCK]
    volume = float(blocks.size[block, 0]) * blocks.size[block, 1] * blocks.size[block, 2]
    denser = blocks.traits[block, MASS] / (volume * blocks.density) - 1
    return shift * denser * (centre - hold.placed[new, axis] - blocks.size[block, axis] / 2)
