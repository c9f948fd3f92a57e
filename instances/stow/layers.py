"""How many equal boxes one layer can hold: bounds for the manufacturer's pallet loading problem."""

from collections.abc import Collection

Base = tuple[int, int]
"""A rectangle's length and width."""

LONGEST_ROW = 1_000
"""A wall along which more boxes than this fit is not shortened to the longest row."""


def most_in_layer(floor: Base, bases: Collection[Base]) -> int:
    """An upper bound on the boxes that stand on a floor. `bases` is one base, or both its turns.

    The floor is cut to the longest rows of boxes. A box is made of bars of width 1 and the length
    of either edge, so a layer wastes at least what a packing of such bars must (Barnes 1979).
    """
    (a, b), *turned = bases
    if not turned:
        return (floor[0] // a) * (floor[1] // b)
    length, width = (_longest_row(wall, a, b) for wall in floor)
    waste = max(_waste(length % bar, width % bar, bar) for bar in (a, b))
    return (length * width - waste) // (a * b)


def _waste(spare_length: int, spare_width: int, bar: int) -> int:
    return min(spare_length * spare_width, (bar - spare_length) * (bar - spare_width))


def _longest_row(wall: int, a: int, b: int) -> int:
    short, long = sorted((a, b))
    if wall // long > LONGEST_ROW:
        return wall
    return wall - min((wall - n * long) % short for n in range(wall // long + 1))
