"""Lays the crew's sheets out as one flat SVG file: A4 pages, one below the other.

SVG does not wrap text. So it is set in a monospaced font, and wrapped here by counting characters.
"""

import re
import unicodedata
from collections.abc import Sequence
from html import escape

from bridge.output.crew import CrewSheet
from bridge.output.drawings import PAPER_WIDTH, Drawing
from bridge.output.page import table_of
from instances.core.errors import printable
from instances.core.rules import Section

PAGE_WIDTH, MARGIN = 210, 14
PAGE_PIXELS = 1123
"""A4's height, rounded up to whole pixels as Chromium does. With 297 mm the pages would drift."""
PAGE_HEIGHT = PAGE_PIXELS * 25.4 / 96
BOTTOM = PAGE_HEIGHT - 2 * MARGIN - 6
"""Where a page's content ends, above its foot. All lengths are in millimetres."""
FONT, HEADING_FONT, TITLE_FONT = 2.8, 3.4, 5.0
CHARACTER_WIDTH, LINE_HEIGHT = 0.61, 1.4
"""As shares of the font's size."""
COLUMN_GAP = 2
"""In characters."""
MOST_LINES = 6
"""A longer text loses its middle, as names often differ only at an end."""


def as_svg(sheets: Sequence[CrewSheet], finding: str) -> str:
    """Each truck begins on a new page. With no truck, there is a page with the `finding`."""
    pages = [page for sheet in sheets for page in _pages_of(sheet)]
    if not pages:
        paper = _Paper()
        paper.paragraph(f"There is nothing to load. {printable(finding)}")
        pages = ["".join(paper.pages[0])]
    height = f"{PAGE_HEIGHT * len(pages):.3f}"
    size = f'width="{PAGE_WIDTH}mm" height="{PAGE_PIXELS * len(pages)}px"'
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" {size} '
            f'viewBox="0 0 {PAGE_WIDTH} {height}" font-family="monospace" font-size="{FONT}">',
            "<title>Crew's sheet</title>",
            "<style>@page { size: A4; margin: 0 }</style>",
            f'<rect width="{PAGE_WIDTH}" height="{height}" fill="#fff"/>',
            *(_moved(page, MARGIN, MARGIN + PAGE_HEIGHT * at) for at, page in enumerate(pages)),
            "</svg>\n",
        ]
    )


def _pages_of(sheet: CrewSheet) -> list[str]:
    paper = _Paper()
    paper.paragraph(sheet.title, TITLE_FONT, bold=True)
    for note in sheet.notes:
        paper.paragraph(note, bold=True)
    paper.paragraph(sheet.about)
    paper.paragraph(sheet.key)
    if sheet.balance:
        paper.table(sheet.balance)
    paper.drawings(sheet.drawings)
    paper.table(sheet.boxes)
    name, count = sheet.title, len(paper.pages)
    if _width(name) > 80:  # the truck's number is at the end
        name = f"{name[:30]}\N{HORIZONTAL ELLIPSIS}{name[-10:]}"
    return [
        "".join(shapes)
        + _lines([name], 0, BOTTOM + 2)
        + _lines([f"page {number} of {count}"], PAPER_WIDTH, BOTTOM + 2, to_the_right=True)
        for number, shapes in enumerate(paper.pages, 1)
    ]


class _Paper:
    """Pages that are filled from the top."""

    def __init__(self) -> None:
        self.pages: list[list[str]] = [[]]
        self._y = 0.0

    def paragraph(self, text: str, font: float = FONT, bold: bool = False) -> None:
        lines = _wrapped(text, _characters(PAPER_WIDTH, font))
        self._add(_lines(lines, 0, 0, font, bold), len(lines) * font * LINE_HEIGHT + 1.5)

    def drawings(self, drawings: Sequence[Drawing]) -> None:
        """One truck's drawings are equally wide. They go side by side where there is room."""
        width = drawings[0].width if drawings else PAPER_WIDTH
        across = max(1, int(PAPER_WIDTH / width + 1e-9))
        self._y += 2
        for first in range(0, len(drawings), across):
            row, shapes = drawings[first : first + across], ""
            titles = [_wrapped(each.title, _characters(width - 2)) for each in row]
            top = max(map(len, titles)) * FONT * LINE_HEIGHT + 0.5
            for at, (drawing, title) in enumerate(zip(row, titles)):
                shapes += _lines(title, at * width, 0, bold=True)
                shapes += _moved(
                    f'<g font-family="sans-serif">{drawing.shapes}</g>', at * width, top
                )
            self._add(shapes, top + max(each.height for each in row))

    def table(self, section: Section) -> None:
        """A table, whose head is repeated on each page."""
        table = table_of(section, len(section.rows))
        names, rows, kinds = table["columns"], table["rows"], table["kinds"]
        widths = _column_widths([names, *rows])
        head = _row(names, widths, kinds, bold=True)
        self._y += 2
        self._make_room(30)
        self.paragraph(section.title, HEADING_FONT, bold=True)
        for at, cells in enumerate(rows):
            shapes, height = _row(cells, widths, kinds)
            if self._make_room(height) or at == 0:
                self._add(*head)
            self._add(shapes, height)

    def _add(self, shapes: str, height: float) -> None:
        self._make_room(height)
        self.pages[-1].append(_moved(shapes, 0, self._y))
        self._y += height

    def _make_room(self, height: float) -> bool:
        """Begin a new page if this one has no room for `height`. Returns whether it did."""
        if self._y + height <= BOTTOM:
            return False
        self.pages.append([])
        self._y = 0
        return True


def _column_widths(rows: Sequence[Sequence[str]]) -> list[int]:
    """In characters. The widest columns are narrowed until the table fits the paper."""
    widths = [max(map(_width, column)) for column in zip(*rows)]
    room = _characters(PAPER_WIDTH) - COLUMN_GAP * (len(widths) - 1)
    widths = [min(width, room) for width in widths]
    while sum(widths) > room:
        widths[widths.index(max(widths))] -= 1
    return widths


def _row(
    cells: Sequence[str], widths: Sequence[int], kinds: Sequence[str], bold: bool = False
) -> tuple[str, float]:
    """A table's row with a rule under it, and its height."""
    shapes, x, lines, character = "", 0.0, 1, FONT * CHARACTER_WIDTH
    for cell, width, kind in zip(cells, widths, kinds):
        own, number = _wrapped(cell, width), kind == "number"
        shapes += _lines(own, x + width * character if number else x, 0.2, FONT, bold, number)
        x, lines = x + (width + COLUMN_GAP) * character, max(lines, len(own))
    height, end = lines * FONT * LINE_HEIGHT + 0.6, x - COLUMN_GAP * character
    rule = f'stroke="#000" stroke-width="{0.3 if bold else 0.08}"'
    return f'{shapes}<path d="M0 {height:.2f}H{end:.2f}" {rule}/>', height


def _lines(
    lines: Sequence[str],
    x: float,
    top: float,
    font: float = FONT,
    bold: bool = False,
    to_the_right: bool = False,
) -> str:
    style = f' font-size="{font}"' if font != FONT else ""
    style += ' font-weight="bold"' if bold else ""
    style += ' text-anchor="end"' if to_the_right else ""
    return "".join(
        f'<text x="{x:.2f}" y="{top + font * (1 + at * LINE_HEIGHT):.2f}"{style}>'
        f"{escape(line)}</text>"
        for at, line in enumerate(lines)
    )


def _moved(shapes: str, x: float, y: float) -> str:
    return f'<g transform="translate({x:.2f} {y:.2f})">{shapes}</g>'


def _characters(width: float, font: float = FONT) -> int:
    return int(width / (font * CHARACTER_WIDTH))


def _width(text: str) -> int:
    """In characters. Marks take none. Scripts from Devanagari on, such as Chinese, and symbols
    take two, as they come from other fonts."""
    if text.isascii():
        return len(text)
    return sum(1 + (c >= "\u0900") for c in text if unicodedata.category(c) != "Mn")


def _wrapped(text: str, width: int) -> list[str]:
    """`text` in at most MOST_LINES lines, broken at spaces where it can be."""
    if _width(text) <= width:
        return [text]
    lines = [""]
    for word in re.findall(r"\S+ *", text):
        for piece in [word] if _width(word.rstrip()) <= width else word:
            if _width((lines[-1] + piece).rstrip()) > width:
                lines.append("")
            lines[-1] += piece
    if len(lines) > MOST_LINES:
        end = "\N{HORIZONTAL ELLIPSIS}" + text[-max(1, width // 2 - 1) :]
        lines[MOST_LINES - 1 :] = [end]
    return [line.rstrip() for line in lines]
