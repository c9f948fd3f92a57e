"""The 3D view of the boxes in each truck.

It is one Plotly figure with three independent controls. A menu picks the truck, by replacing the
traces' coordinates. Buttons colour the boxes by item or by delivery stop, by switching the colour
scale. A slider steps through the loading, by showing or hiding two traces per step.

A report has no such slider: `holds.js` steps box by box there, by cutting the traces short.
"""

from collections.abc import Sequence

from bridge.output.charts import Layout, Trace, label
from bridge.output.crew import first_trucks
from bridge.output.drawings import from_a_corner
from bridge.output.page import Chart
from instances.core.numbers import Exact
from instances.core.rules import Hold, Holds, Stowed
from instances.stow.records import measures

COLOURS = (
    *("#88CCEE", "#CC6677", "#DDCC77", "#117733", "#6699CC"),
    *("#AA4499", "#44AA99", "#999933", "#882255", "#DDDDDD"),
    *("#3D6E88", "#F2BCC5", "#7A6A1F", "#8FD6A6", "#332288"),
    *("#E2B0DA", "#1B544A", "#D9D9A0", "#EE8833", "#666666"),
)
"""The first ten colours are from Paul Tol's colour-blind safe palette. The other ten differ from
them mostly in lightness."""
MOST_STEPS = 50
MOST_BOXES = 3_000
"""The maximum number of boxes drawn. Trucks that would exceed this limit are left out."""
MOST_TRUCKS = 40
MOST_NAMED = 20
"""A legend with more entries than this is not shown."""
BY_ITEM, BY_STOP = range(2)

# Corners are numbered 0 to 7. Bits 0, 1 and 2 mark the cuboid's far side along x, y and z.
_TRIANGLES = [
    triangle
    for a, b, c, d in ("0132", "4576", "0154", "2376", "0264", "1375")
    for triangle in (tuple(map(int, a + b + c)), tuple(map(int, a + c + d)))
]
_OUTLINE = [int(corner) for corner in "0132045157376264"]
"""The corners of a cuboid, in an order that traces all twelve edges with one line."""
_MESH_KEYS = ("x", "y", "z", "i", "j", "k", "intensity", "text")


def holds_chart(picture: Holds, in_report: bool = False) -> Chart:
    holds = first_trucks(picture.trucks, MOST_TRUCKS, MOST_BOXES)
    caption = "Drag to turn the truck. The slider follows the order of loading. The door is orange."
    caption += " The buttons and the arrow keys step by one box." if in_report else ""
    shown, total = (sum(len(hold.boxes) for hold in each) for each in (holds, picture.trucks))
    if shown < total:
        caption += f" Of {total:,} boxes, the first {shown:,} are shown. The workbook lists all."
    if not holds:
        return Chart(picture.title, caption, [], {})
    printed = from_a_corner(holds[0]) if in_report else ""
    return Chart(picture.title, caption, *_Figure(holds, not in_report).parts(), printed)


class _Figure:
    def __init__(self, holds: Sequence[Hold], has_slider: bool) -> None:
        self._holds, self._has_slider = holds, has_slider
        self._steps = min(MOST_STEPS if has_slider else 1, max(len(hold.boxes) for hold in holds))
        boxes = [box for hold in holds for box in hold.boxes]
        names = sorted({box.item for box in boxes}, key=lambda name: (len(name), name))
        self._items = {name: at for at, name in enumerate(names)}
        stops = sorted({box.stop for box in boxes}, key=lambda stop: (stop is None, stop))
        self._stops = {stop: at for at, stop in enumerate(stops)}
        self._shades = {pair: at for at, pair in enumerate(sorted(set(map(self._pair, boxes))))}

    def parts(self) -> tuple[list[Trace], Layout]:
        trucks = list(map(self._points, self._holds))
        mesh: Trace = {"type": "mesh3d", "flatshading": True, "showscale": False}
        mesh["hoverinfo"] = "text"
        mesh |= {"cmin": 0, "cmax": len(self._shades), "colorscale": self._scale(BY_ITEM)}
        mesh["lighting"] = {"ambient": 0.85, "diffuse": 0.3, "specular": 0, "fresnel": 0}
        styles = [mesh, _lines("#222", 2)] * self._steps
        styles += [_lines("#888", 2), _lines("#D55E00", 6)]  # the truck's walls, and its door
        data = [style | points for style, points in zip(styles, trucks[0])]
        legends = self._legends()
        menus = [self._colour_buttons(len(data), legends)] if len(self._stops) > 1 else []
        if len(trucks) > 1:
            menus.append(self._truck_menu(trucks))
        scene: Layout = {"camera": {"eye": {"x": 1.5, "y": -2.2, "z": 1.2}}}
        scene |= {f"{axis}axis": {"showbackground": False, "showspikes": False} for axis in "xyz"}
        layout: Layout = {
            "height": 620,
            "margin": {"l": 0, "r": 0, "t": 40, "b": 0},
            "font": {"family": "system-ui, sans-serif", "size": 12},
            "scene": scene | {"aspectmode": "manual", "aspectratio": _aspect(self._holds[0])},
            "legend": {"itemclick": False, "itemdoubleclick": False, "y": 0.95},
            "showlegend": True,
            "updatemenus": menus,
            "sliders": [self._slider()] if self._has_slider else [],
        }
        return [*data, *legends[0], *legends[1]], layout

    def _pair(self, box: Stowed) -> tuple[int, int]:
        return self._items[box.item] % len(COLOURS), self._stops[box.stop] % len(COLOURS)

    def _scale(self, by: int) -> list[tuple[float, str]]:
        """A colour scale with a band per (item, stop) pair, coloured BY_ITEM or BY_STOP."""
        return [
            ((at + side) / len(self._shades), COLOURS[pair[by]])
            for pair, at in self._shades.items()
            for side in (0, 1)
        ]

    def _ends(self, hold: Hold) -> list[int]:
        """The number of boxes on board after each step of the slider."""
        count = len(hold.boxes)
        return [-(-count * step // self._steps) for step in range(1, self._steps + 1)]

    def _points(self, hold: Hold) -> list[Trace]:
        """One truck's traces: a mesh and an outline per loading step, then its walls and door."""
        traces, ends = [], self._ends(hold)
        for begin, end in zip([0, *ends], ends):
            boxes = hold.boxes[begin:end]
            cuboids = [_corners(box.corner, box.edges) for box in boxes]
            mesh = _columns("xyz", [corner for box in boxes for corner in _inset(box)])
            faces = [[8 * n + c for c in face] for n in range(len(boxes)) for face in _TRIANGLES]
            shades = [self._shades[self._pair(box)] + 0.5 for box in boxes for _ in range(8)]
            texts = [_about(n, box) for n, box in enumerate(boxes, begin + 1) for _ in range(8)]
            outlines: list[Sequence[float | None]] = []
            for cuboid in cuboids:
                outlines += [*(cuboid[corner] for corner in _OUTLINE), [None] * 3]
            traces.append(mesh | _columns("ijk", faces) | {"intensity": shades, "text": texts})
            traces.append(_columns("xyz", outlines))
        walls = _corners((0, 0, 0), hold.edges)
        frames = (_OUTLINE, (1, 3, 7, 5, 1))
        return traces + [_columns("xyz", [walls[corner] for corner in path]) for path in frames]

    def _legends(self) -> list[list[Trace]]:
        """The colour legends for items and for stops. Each entry is a trace with no points."""
        stops = ["no stop" if stop is None else f"stop {stop}" for stop in self._stops]
        blank = {"type": "scatter3d", "mode": "markers", "x": [None], "y": [None], "z": [None]}
        return [
            [
                blank
                | {"name": label(name[:30]), "showlegend": by == BY_ITEM}
                | {"marker": {"color": COLOURS[at % len(COLOURS)], "symbol": "square", "size": 12}}
                for at, name in enumerate(names if len(names) <= MOST_NAMED else ())
            ]
            for by, names in enumerate((list(self._items), stops))
        ]

    def _colour_buttons(self, drawn: int, legends: list[list[Trace]]) -> Layout:
        buttons = []
        for by, name in enumerate(("by item", "by stop")):
            named = [False] * drawn + [at == by for at, each in enumerate(legends) for _ in each]
            change = {"colorscale": [self._scale(by)], "showlegend": named}
            buttons.append({"label": name, "method": "restyle", "args": [change]})
        place = {"x": 0, "xanchor": "left", "y": 1, "yanchor": "bottom"}
        return {"type": "buttons", "direction": "right", "buttons": buttons} | place

    def _truck_menu(self, trucks: list[list[Trace]]) -> Layout:
        buttons = []
        for hold, traces in zip(self._holds, trucks):
            points = {key: [trace.get(key) for trace in traces] for key in _MESH_KEYS}
            frame: Layout = {"scene.aspectratio": _aspect(hold)}
            for step, end in enumerate(self._ends(hold) if self._has_slider else ()):
                frame[f"sliders[0].steps[{step}].label"] = str(end)
            arguments = [points, frame, list(range(len(traces)))]
            buttons.append({"label": label(hold.name), "method": "update", "args": arguments})
        return {"buttons": buttons, "x": 0.3, "xanchor": "left", "y": 1, "yanchor": "bottom"}

    def _slider(self) -> Layout:
        traces = list(range(2 * self._steps))
        steps = [
            {
                "label": str(end),
                "method": "restyle",
                "args": [{"visible": [trace // 2 <= step for trace in traces]}, traces],
            }
            for step, end in enumerate(self._ends(self._holds[0]))
        ]
        place = {"x": 0.03, "len": 0.94, "pad": {"b": 10}}
        current = {"prefix": "boxes on board: "}
        return {"steps": steps, "active": len(steps) - 1, "currentvalue": current} | place


def _corners(corner: Sequence[Exact | float], edges: Sequence[Exact | float]) -> list[list[float]]:
    sides = [
        (float(f"{float(a):.6g}"), float(f"{float(a + b):.6g}")) for a, b in zip(corner, edges)
    ]
    return [[side[c >> axis & 1] for axis, side in enumerate(sides)] for c in range(8)]


def _inset(box: Stowed) -> list[list[float]]:
    """The box's corners, moved slightly inwards so that its faces do not hide its outline."""
    gap = 0.02 * float(min(box.edges))
    return _corners([n + gap for n in box.corner], [n - 2 * gap for n in box.edges])


def _columns(names: str, rows: Sequence[Sequence[object]]) -> Trace:
    return {name: [row[at] for row in rows] for at, name in enumerate(names)}


def _lines(colour: str, width: float) -> Trace:
    style = {"type": "scatter3d", "mode": "lines", "hoverinfo": "skip", "showlegend": False}
    return style | {"line": {"color": colour, "width": width}}


def _about(number: int, box: Stowed) -> str:
    stop = "" if box.stop is None else f", stop {box.stop}"
    return f"{number}: {label(box.item[:40])}{stop}, {measures(box.edges)}"


def _aspect(hold: Hold) -> dict[str, float]:
    longest = float(max(hold.edges)) or 1
    return {axis: 2 * max(float(edge) / longest, 0.01) for axis, edge in zip("xyz", hold.edges)}
