"""The report as a PDF on A4 pages, drawn by matplotlib, so that it needs nothing that QGIS lacks."""

from __future__ import annotations

import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ..arrays import FloatArray
from ..plots.fonts import add_fallback_fonts
from ..plots.region import Region
from ..plots.style import literal
from .parts import Block, Grid, Heading, Paragraph, Picture, Sheet

_PAGE_WIDTH_IN, _PAGE_HEIGHT_IN = 8.27, 11.69
_MARGIN_IN = 0.7
_TEXT_WIDTH_IN = _PAGE_WIDTH_IN - 2 * _MARGIN_IN
_BLOCK_GAP_IN = 0.14
_CELL_INDENT_IN = 0.05
_PADDING_IN = 0.03  # under a table's row and under a picture
_MOST_CELL_LINES = 6

# The room that must be left on a page for each of these to begin there.
_ROOM_FOR_SHEET_IN = 7.0
_ROOM_FOR_CHAPTER_IN = 4.8
_ROOM_FOR_HEADING_IN = 1.8
_ROOM_FOR_TABLE_IN = 0.6
_ROOM_FOR_ROW_IN = 0.45

_POINTS_PER_INCH = 72
_HEADING_POINTS = {1: 18, 2: 13, 3: 12}  # by level
_TEXT_POINTS = 9
_SMALL_POINTS = 7.5  # of tables and captions

# Text is wrapped without being measured. These are in units of the font's size.
_LINE_SPACING = 1.4
_LETTER_WIDTH = 0.57
_WIDE_LETTER_EXTRA = 0.45  # for Chinese, Japanese and Korean
_BOLD_WIDENING = 1.15

_BLUE = "#1f4e79"
_INK = "#1d1d1d"
_WARNING_INK = "#9a4d00"
_CAPTION_INK = "#555555"
_FOOTER_INK = "#777777"
_STRIPE = "#f1f4f8"


def write_pdf(blocks: Iterable[Block], title: str, path: Path) -> None:
    """Write the blocks as a PDF, in which text and curves stay vectors."""
    with PdfPages(path, metadata={"Title": title, "Creator": "hvmap"}) as document:
        pages = _Pages(document, title)
        for block in blocks:
            pages.add(block)
        pages.finish_page()


def _wrapped(text: str, width_in: float, points: float) -> list[str]:
    """Break a text into lines that fit a width. An empty text is one empty line."""
    wide_letters = sum(unicodedata.east_asian_width(letter) in ("W", "F") for letter in text)
    wide_share = wide_letters / max(len(text), 1)
    letter_points = (_LETTER_WIDTH + _WIDE_LETTER_EXTRA * wide_share) * points
    letters_per_line = max(3, int(width_in * _POINTS_PER_INCH / letter_points))
    lines = [literal(line, longest=400) for line in textwrap.wrap(text, letters_per_line)]
    return lines or [""]


def _line_height_in(points: float) -> float:
    return _LINE_SPACING * points / _POINTS_PER_INCH


def _blank_page() -> Figure:
    return Figure((_PAGE_WIDTH_IN, _PAGE_HEIGHT_IN))


class _Pages:
    """The pages of a document, which are filled one after another from the top."""

    def __init__(self, document: PdfPages, title: str) -> None:
        self._document = document
        self._title = title
        self._page = _blank_page()
        self._used_in = _MARGIN_IN  # the height that is taken, from the top of the page

    def add(self, block: Block) -> None:
        """Lay out a block under the last one. The clickable site map has no place on paper."""
        if isinstance(block, Heading):
            self._add_heading(block)
        elif isinstance(block, Paragraph):
            self._add_text(block.text, _TEXT_POINTS, _WARNING_INK if block.warning else _INK)
        elif isinstance(block, Grid):
            self._add_grid(block)
        elif isinstance(block, Picture):
            self._add_picture(block)
        elif isinstance(block, Sheet):
            for part in block.blocks:
                self.add(part)
        self._used_in += _BLOCK_GAP_IN

    def finish_page(self) -> None:
        """Write the page with its footer, and begin a blank one."""
        number = self._document.get_pagecount() + 1
        footer = f"{literal(self._title, longest=80)}  ·  {number}"
        self._page.text(0.5, 0.03, footer, ha="center", fontsize=7, color=_FOOTER_INK)
        add_fallback_fonts(self._page)
        self._document.savefig(self._page, dpi=130)
        self._page = _blank_page()
        self._used_in = _MARGIN_IN

    def _lacks_room(self, height_in: float) -> bool:
        """Tell whether the page has been begun, and has less than a height left."""
        return self._used_in > _MARGIN_IN and self._used_in + height_in > _PAGE_HEIGHT_IN - _MARGIN_IN

    def _make_room(self, height_in: float) -> None:
        if self._lacks_room(height_in):
            self.finish_page()

    def _next_box(self, height_in: float) -> tuple[float, float, float, float]:
        """Give the left, bottom, width and height of the next strip of the text's width, as shares of the page."""
        bottom = 1 - (self._used_in + height_in) / _PAGE_HEIGHT_IN
        return _MARGIN_IN / _PAGE_WIDTH_IN, bottom, _TEXT_WIDTH_IN / _PAGE_WIDTH_IN, height_in / _PAGE_HEIGHT_IN

    def _write_line(self, text: str, points: float, indent_in: float, lines_down: int, **look: str) -> None:
        """Write under what is taken, without taking any more of the page."""
        baseline_in = self._used_in + (1.0 + _LINE_SPACING * lines_down) * points / _POINTS_PER_INCH
        x, y = (_MARGIN_IN + indent_in) / _PAGE_WIDTH_IN, 1 - baseline_in / _PAGE_HEIGHT_IN
        self._page.text(x, y, text, fontsize=points, **look)

    def _add_heading(self, heading: Heading) -> None:
        if not heading.new_page:
            self._make_room(_ROOM_FOR_HEADING_IN)
        elif heading.level == 3:
            self._make_room(_ROOM_FOR_SHEET_IN)
        else:
            self._make_room(_ROOM_FOR_CHAPTER_IN)
        self._add_text(heading.text, _HEADING_POINTS[heading.level], _BLUE, bold=True)

    def _add_text(self, text: str, points: float, ink: str, bold: bool = False) -> None:
        width_in = _TEXT_WIDTH_IN
        look = {"color": ink}
        if bold:
            width_in /= _BOLD_WIDENING
            look["fontweight"] = "bold"
        for line in _wrapped(text, width_in, points):
            self._make_room(_line_height_in(points))
            self._write_line(line, points, indent_in=0, lines_down=0, **look)
            self._used_in += _line_height_in(points)

    def _add_grid(self, grid: Grid) -> None:
        """Lay out a table, with its header again on each new page."""
        edges_in = np.r_[0, np.cumsum(grid.widths)] / sum(grid.widths) * _TEXT_WIDTH_IN
        self._make_room(_ROOM_FOR_TABLE_IN)
        self._add_row(grid.header, edges_in, paper=_BLUE, ink="white")
        for number, row in enumerate(grid.rows):
            if self._lacks_room(_ROOM_FOR_ROW_IN):
                self.finish_page()
                self._add_row(grid.header, edges_in, paper=_BLUE, ink="white")
            self._add_row(row, edges_in, paper=_STRIPE if number % 2 else "white", ink=_INK)

    def _add_row(self, cells: Sequence[str], edges_in: FloatArray, paper: str, ink: str) -> None:
        wrapped_cells = [
            _wrapped(cell, width_in - _CELL_INDENT_IN, _SMALL_POINTS)[:_MOST_CELL_LINES]
            for cell, width_in in zip(cells, np.diff(edges_in))
        ]
        line_count = max(map(len, wrapped_cells), default=1)
        height_in = _line_height_in(_SMALL_POINTS) * line_count + _PADDING_IN
        left, bottom, width, height = self._next_box(height_in)
        self._page.add_artist(Rectangle((left, bottom), width, height, color=paper, lw=0, zorder=1))
        for lines, edge_in in zip(wrapped_cells, edges_in):
            for number, line in enumerate(lines):
                self._write_line(line, _SMALL_POINTS, indent_in=edge_in + _CELL_INDENT_IN, lines_down=number, color=ink)
        self._used_in += height_in

    def _add_picture(self, picture: Picture) -> None:
        """Lay out a picture, with its caption on the same page."""
        caption_lines = len(_wrapped(picture.caption, _TEXT_WIDTH_IN, _SMALL_POINTS))
        self._make_room(picture.height_in + 0.2 + 0.16 * caption_lines)
        picture.draw(Region(self._page, *self._next_box(picture.height_in)))
        self._used_in += picture.height_in + _PADDING_IN
        self._add_text(picture.caption, _SMALL_POINTS, _CAPTION_INK)
