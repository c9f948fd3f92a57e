"""The integer grid of the MILP's coordinates, fine enough that no valid plan is lost.

Rounding every corner down to whole steps creates no overlap, and preserves full support and the
unloading order. Two cases need finer positions. Partial support, axle loads and balance may require
a box to *slide* by part of a step. With no support rule, a box may *hover* just above one that it
may not rest on.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

from instances.stow.arrays import Size, arrays_of
from instances.stow.records import Edges
from instances.stow.rules import Stow


class Grid:
    def __init__(self, stow: Stow) -> None:
        arrays = arrays_of(stow)
        self._step = arrays.lengths.step
        self._rooms = [[edge / self._step for edge in truck.edges] for truck in stow.trucks]
        self.sliding = 0 < stow.support < 1 or stow.balanced
        fragile = stow.heavy_below or not all(item.stackable for item in stow.items)
        self.hovering = not stow.support and fragile
        uneven = any(edge % 1 for room in self._rooms for edge in room[:2])
        flat = 10 if self.sliding and uneven else 1
        self._parts = flat, flat, 10 ** len(str(arrays.units)) if self.hovering else 1
        """Grid points per length step, by axis. The z axis has enough for a gap under every box."""
        self.unit = Fraction(self._step, flat)
        """The length between grid points along x and y."""

    def edges(self, way: Size) -> Size:
        return way[0] * self._parts[0], way[1] * self._parts[1], way[2] * self._parts[2]

    def room(self, kind: int) -> Size:
        length, width, height = self._rooms[kind]
        whole = math.ceil if self.sliding else math.floor
        gaps = self._parts[2] - 1 if height % 1 else 0
        up = math.floor(height) * self._parts[2] + gaps
        return whole(length * self._parts[0]), whole(width * self._parts[1]), up

    def measured(self, kind: int, corner: Sequence[float], way: Size) -> tuple[Edges, Edges]:
        """Convert a box's corner and edges to the user's unit. Positions are rounded to 0.01 of a
        grid unit. Vertical gaps between boxes are shrunk to fit under the truck's roof."""
        x, y, z = (Fraction(round(100 * n), 100 * parts) for n, parts in zip(corner, self._parts))
        z = z // 1 + z % 1 * (self._rooms[kind][2] % 1 or 1)
        a, b, c = (edge // parts * self._step for edge, parts in zip(way, self._parts))
        return (x * self._step, y * self._step, z * self._step), (a, b, c)
