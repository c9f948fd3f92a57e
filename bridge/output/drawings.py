"""Flat drawings of a loaded truck, in black and white: from above, from the side and from a corner.

They are SVG whose unit is a millimetre on A4. The front wall is always on the left.
"""

import math
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.core.arrays import Reals, Wholes
from instances.core.errors import printable
from instances.core.numbers import written
from instances.core.rules import Hold
from instances.stow.geometry import X, Y, Z

PAPER_WIDTH = 182.0
"""A4 within its margins."""
BORDER = 4.5
"""The room beside and below a truck, for its labels."""
USUAL_HEIGHT, MOST_HEIGHT = 36.0, 100.0
MOST_STRIPS = 4
"""A long truck of small boxes is cut into at most so many strips, each as wide as the paper."""
SMALLEST_FONT, LARGEST_FONT = 1.8, 4.0
DIGIT_WIDTH, DIGIT_HEIGHT = 0.65, 0.9
"""The room that a digit needs, as shares of the font's size."""


class Drawing(NamedTuple):
    title: str
    width: float
    height: float
    shapes: str

    @property
    def svg(self) -> str:
        return _svg(self.width, self.height, self.title, self.shapes)

    @property
    def share(self) -> str:
        """Its share of the paper's width, for CSS."""
        return f"{math.floor(1000 * self.width / PAPER_WIDTH) / 10}%"


class _Cargo(NamedTuple):
    """The truck's edges, and the boxes' lowest and highest corners, cut off at its walls.
    The unit is the truck's longest edge."""

    room: Reals
    low: Reals
    high: Reals

    @classmethod
    def of(cls, hold: Hold) -> "_Cargo":
        unit = float(max(hold.edges)) or 1.0
        room = np.maximum(np.array(hold.edges, float) / unit, 1e-9)
        low = np.array([box.corner for box in hold.boxes], float)
        # Summed exactly, so that boxes that touch do not overlap by a rounding error.
        high = np.array([[a + b for a, b in zip(n.corner, n.edges)] for n in hold.boxes], float)
        return cls(room, np.clip(low / unit, 0, room), np.clip(high / unit, 0, room))


class Views:
    """One truck from above and from its left side, to one scale unless the side is too tall."""

    def __init__(self, hold: Hold) -> None:
        self._hold, self._cargo = hold, _Cargo.of(hold)
        self._scale, self._strips = self._fit()
        self.layers = self._layers()
        """Each box's layer, from 1: one more than the highest layer of any box below it. So no two
        boxes of a layer hide each other from above."""
        self.numbered: set[int] = set()
        """The boxes, by index, whose number has had room in a view from above."""

    def from_above(self, layer: int) -> list[Drawing]:
        own, below = (np.flatnonzero(self.layers == n) for n in (layer, layer - 1))
        heights = [self._hold.boxes[at].corner[Z] for at in own.tolist()]
        z = " to ".join(map(written, sorted({min(heights), max(heights)})))
        return self._drawings(f"Layer {layer} from above, z = {z}", Y, own, below)

    def from_the_side(self) -> list[Drawing]:
        far_first = np.argsort(-self._cargo.low[:, Y], kind="stable")
        return self._drawings("From the left side", Z, far_first, far_first[:0])

    def _layers(self) -> Wholes:
        _, low, high = self._cargo
        layers = np.zeros(len(low), np.int64)
        (x1, y1), (x2, y2) = low.T[:Z].copy(), high.T[:Z].copy()
        for at in np.argsort(low[:, Z], kind="stable"):
            in_line = (x1 < x2[at]) & (x1[at] < x2) & (y1 < y2[at]) & (y1[at] < y2)
            layers[at] = 1 + layers[in_line].max(initial=0)
        return layers

    def _fit(self) -> tuple[float, int]:
        """The scale and the number of strips. The scale grows until every number has room."""
        room, low, high = self._cargo
        across, width = max(room[Y], room[Z]), PAPER_WIDTH - 2 * BORDER
        sides = (high - low)[:, :Z]
        font = _font(sides.max(axis=1), sides.min(axis=1), len(str(len(low)))).min()
        needed = min(1.2 * SMALLEST_FONT / max(font, 1e-12), MOST_HEIGHT / room[Y])
        strips = min(MOST_STRIPS, max(1, math.ceil(needed * room[X] / width / 1.2)))
        return min(max(needed, USUAL_HEIGHT / across), strips * width / room[X]), strips

    def _drawings(
        self, title: str, up: int, boxes: NDArray[np.intp], faint: NDArray[np.intp]
    ) -> list[Drawing]:
        """A view with x across the paper and the axis `up` upwards, strip by strip."""
        scale = min(self._scale, MOST_HEIGHT / self._cargo.room[up])
        room, low, high = (each * scale for each in self._cargo)
        width = self._cargo.room[X] * self._scale / self._strips + 2 * BORDER
        length, height, drawings = room[X] / self._strips, room[up], []
        for strip in range(self._strips):
            left, right = (np.clip(n[:, X] - strip * length, 0, length) for n in (low, high))
            frames = np.column_stack([left, height - high[:, up], right, height - low[:, up]])
            shown, outlined = (each[left[each] < right[each]] for each in (boxes, faint))
            if not len(shown):
                continue
            shapes = [_rectangles(frames[outlined], 'fill="none" stroke-dasharray=".4 .8"', 0.15)]
            shapes.append(_rectangles(frames[shown], 'fill="#e8e8e8"', 0.25))
            numbers = _numbers(frames[shown], shown)
            self.numbered.update(numbers if up == Y else ())
            shapes += [*numbers.values(), self._walls(strip, length, height, up == Z)]
            group = f'<g transform="translate({BORDER} 1)" text-anchor="middle">'
            part = f", part {strip + 1} of {self._strips}" if self._strips > 1 else ""
            size = max(width, PAPER_WIDTH / 3), height + 1 + BORDER
            drawings.append(Drawing(title + part, *size, f"{group}{''.join(shapes)}</g>"))
        return drawings

    def _walls(self, strip: int, length: float, height: float, with_axles: bool) -> str:
        """The outline, what is at each end, and under a side view the axles."""
        shapes = [f'<path d="M0 0h{length:.2f}M0 {height:.2f}h{length:.2f}" {_stroke(0.5)}/>']
        if strip == 0:
            shapes.append(f'<path d="M0 0v{height:.2f}" {_stroke(1)}/>')
            shapes.append(_text("front", -2.4, height / 2, 2.6, turned=True))
        if strip == self._strips - 1:
            door = f'd="M{length:.2f} 0v{height:.2f}" stroke-dasharray="2 1"'
            shapes.append(f"<path {door} {_stroke(0.5)}/>")
            shapes.append(_text("door", length + 2, height / 2, 2.6, turned=True))
        for name, at in zip(("front", "rear"), self._hold.axles_at if with_axles else ()):
            x = (float(at / (self._hold.edges[X] or 1)) * self._strips - strip) * length
            if 0 <= x <= length:
                shapes.append(f'<path d="M{x:.2f} {height:.2f}l1.6 2.8h-3.2z"/>')
                shapes.append(_text(f"{name} axle", x + (9 if x < 20 else -9), height + 2, 2.4))
        return "".join(shapes)


def from_a_corner(hold: Hold) -> str:
    """The whole load as SVG, seen from above its left side and its door."""
    room, low, high = cargo = _Cargo.of(hold)
    lean = np.array([[1, 0], [0.5, -0.4], [0, -1]])  # where a step along each axis goes on paper
    size = np.abs(lean).T @ room
    scale = min((PAPER_WIDTH - 2) / size[0], 70 / size[1])

    def face(first: Reals, last: Reals, axis: int, fill: str) -> str:
        """The rectangle between two corners that lie in one plane across `axis`."""
        along = np.arange(3) == (axis + 1) % 3
        corners = [first, np.where(along, last, first), last, np.where(along, first, last)]
        points = (np.array(corners) @ lean + (0, size[1])) * scale + 1
        return f'<path d="M{" ".join(f"{n:.1f}" for n in points.flat)}z" fill="{fill}"/>'

    def sides(first: Reals, last: Reals, planes: Reals, fills: Sequence[str]) -> str:
        return "".join(
            face(np.where(flat, planes, first), np.where(flat, planes, last), axis, fills[axis])
            for axis, flat in enumerate(np.eye(3, dtype=bool))
        )

    shapes = [sides(0 * room, room, room * (0, 1, 0), ["none"] * 3)]
    for at in _far_to_near(cargo):
        nearest = np.array([high[at, X], low[at, Y], high[at, Z]])
        shapes.append(sides(low[at], high[at], nearest, ("#bbb", "#ddd", "#f6f6f6")))
    height = size[1] * scale + 8
    name = printable(hold.name[:40])
    caption = f"{name}, with the door on the right. The crew's sheets are at the end."
    drawn = f'<g {_stroke(0.2)} stroke-linejoin="round">{"".join(shapes)}</g>'
    return _svg(PAPER_WIDTH, height, caption, drawn + _text(caption, 1, height - 3, 2.7))


def _far_to_near(cargo: _Cargo) -> list[int]:
    """An order in which to paint the boxes: each after those that it could hide."""
    _, low, high = cargo
    towards = np.array([True, False, True])  # whether the eye is at the axis's high end
    far, near = np.where(towards, low, -high), np.where(towards, high, -low)
    hides = np.ones((len(low), len(low)), bool)
    for axis in (X, Y, Z):
        hides &= near[:, None, axis] > far[None, :, axis]
    waiting, order = hides.sum(axis=1), []
    for _ in low:  # where boxes hide each other in a cycle, the one that hides fewest goes first
        order.append(at := int(waiting.argmin()))
        waiting -= hides[:, at]
        waiting[at] = 3 * len(low)
    return order


def _font(along: Reals, across: Reals, digits: int | Wholes) -> Reals:
    """The largest font in which a number fits a rectangle, written `along` it."""
    return np.minimum(along / (DIGIT_WIDTH * digits + 0.2), across / (DIGIT_HEIGHT + 0.2))


def _numbers(frames: Reals, boxes: NDArray[np.intp]) -> dict[int, str]:
    """The label of each box whose number has room, and is not covered by a later frame."""
    left, top, right, bottom = frames.T.copy()
    digits = np.array([len(str(box + 1)) for box in boxes])
    level = _font(right - left, bottom - top, digits)
    upright = _font(bottom - top, right - left, digits)
    turned = (level < SMALLEST_FONT) & (upright > level)
    fonts, labels = np.minimum(np.where(turned, upright, level), LARGEST_FONT), {}
    for at in np.flatnonzero(fonts >= SMALLEST_FONT - 1e-9):
        x, y, later = (left[at] + right[at]) / 2, (top[at] + bottom[at]) / 2, slice(at + 1, None)
        half = fonts[at] * DIGIT_WIDTH * digits[at] / 2, fonts[at] * DIGIT_HEIGHT / 2
        dx, dy = half[::-1] if turned[at] else half
        covered = (left[later] < x + dx) & (x - dx < right[later])
        if not (covered & (top[later] < y + dy) & (y - dy < bottom[later])).any():
            labels[int(boxes[at])] = _text(str(boxes[at] + 1), x, y, fonts[at], turned[at])
    return labels


def _rectangles(frames: Reals, style: str, line: float) -> str:
    shapes = (
        f'<rect x="{x:.2f}" y="{y:.2f}" width="{right - x:.2f}" height="{bottom - y:.2f}"/>'
        for x, y, right, bottom in frames.tolist()
    )
    return f"<g {style} {_stroke(line)}>{''.join(shapes)}</g>"


def _stroke(width: float) -> str:
    return f'stroke="#000" stroke-width="{width}"'


def _text(words: str, x: float, y: float, font: float, turned: bool = False) -> str:
    """A line of text whose middle is at the height `y`."""
    turn = f' transform="rotate(-90 {x:.2f} {y:.2f})"' if turned else ""
    place = f'x="{x:.2f}" y="{y + 0.36 * font:.2f}" font-size="{font:.2f}"'
    return f"<text {place}{turn}>{escape(words)}</text>"


def _svg(width: float, height: float, title: str, shapes: str) -> str:
    frame = f'viewBox="0 0 {width:.2f} {height:.2f}" font-family="sans-serif"'
    return f'<svg {frame} role="img" aria-label="{escape(title)}">{shapes}</svg>'
