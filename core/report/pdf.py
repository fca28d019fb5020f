"""The report as a PDF on A4 pages, drawn by matplotlib, so that it needs nothing that QGIS lacks."""

from __future__ import annotations

import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ..plots.fonts import add_fallback_fonts
from ..plots.region import Region
from ..plots.style import literal
from .parts import Block, Grid, Heading, Paragraph, Picture, Sheet

_PAGE_IN = (8.27, 11.69)
_MARGIN_IN = 0.7
_TEXT_IN = _PAGE_IN[0] - 2 * _MARGIN_IN
_BLUE = "#1f4e79"


def write_pdf(blocks: Iterable[Block], title: str, path: Path) -> None:
    """Text and curves stay vectors."""
    with PdfPages(path, metadata={"Title": title, "Creator": "hvmap"}) as document:
        pages = _Pages(document, title)
        for block in blocks:
            pages.add(block)
        pages.finish()


def _wrapped(text: str, width_in: float, points: float) -> list[str]:
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text) / max(len(text), 1)
    count = max(3, int(width_in * 72 / ((0.57 + 0.45 * wide) * points)))
    return [literal(line, 400) for line in textwrap.wrap(text, count)] or [""]


class _Pages:
    """Fills one page after another. ``_used`` is the height taken so far, in inches from the top."""

    def __init__(self, document: Any, title: str) -> None:
        self._document, self._title = document, title
        self._figure, self._used = Figure(_PAGE_IN), _MARGIN_IN

    def add(self, block: Block) -> None:
        if isinstance(block, Heading):
            self._make_room((7.0 if block.level == 3 else 4.8) if block.new_page else 1.8)
            self._lines(block.text, {1: 18, 2: 13, 3: 12}[block.level], color=_BLUE, fontweight="bold")
        elif isinstance(block, Paragraph):
            self._lines(block.text, 9, color="#9a4d00" if block.warning else "#1d1d1d")
        elif isinstance(block, Grid):
            self._grid(block)
        elif isinstance(block, Picture):
            self._picture(block)
        elif isinstance(block, Sheet):
            for part in block.blocks:
                self.add(part)
        self._used += 0.14

    def finish(self) -> None:
        number = self._document.get_pagecount() + 1
        self._figure.text(
            0.5, 0.03, f"{literal(self._title, 80)}  ·  {number}", ha="center", fontsize=7, color="#777777"
        )
        add_fallback_fonts(self._figure)
        self._document.savefig(self._figure, dpi=130)
        self._figure, self._used = Figure(_PAGE_IN), _MARGIN_IN

    def _make_room(self, height_in: float) -> bool:
        """Start a new page if this one has begun and lacks the room. Returns whether it did."""
        full = self._used > _MARGIN_IN and self._used + height_in > _PAGE_IN[1] - _MARGIN_IN
        if full:
            self.finish()
        return full

    def _put(self, left_in: float, line_number: int, text: str, points: float, **style: Any) -> None:
        down = self._used + (1.0 + 1.4 * line_number) * points / 72
        self._figure.text((_MARGIN_IN + left_in) / _PAGE_IN[0], 1 - down / _PAGE_IN[1], text, fontsize=points, **style)

    def _lines(self, text: str, points: float, **style: Any) -> None:
        for line in _wrapped(text, _TEXT_IN / (1.15 if "fontweight" in style else 1), points):
            self._make_room(1.4 * points / 72)
            self._put(0, 0, line, points, **style)
            self._used += 1.4 * points / 72

    def _grid(self, grid: Grid) -> None:
        edges = np.r_[0, np.cumsum(grid.widths)] / sum(grid.widths) * _TEXT_IN
        self._make_room(0.6)
        self._row(grid.header, edges, _BLUE, "white")
        for number, row in enumerate(grid.rows):
            if self._make_room(0.45):
                self._row(grid.header, edges, _BLUE, "white")
            self._row(row, edges, "#f1f4f8" if number % 2 else "white", "#1d1d1d")

    def _row(self, cells: Sequence[str], edges: Any, paper: str, ink: str) -> None:
        columns = [_wrapped(cell, width - 0.05, 7.5)[:6] for cell, width in zip(cells, np.diff(edges))]
        height = 1.4 * 7.5 / 72 * max(map(len, columns), default=1) + 0.03
        corner = (_MARGIN_IN / _PAGE_IN[0], 1 - (self._used + height) / _PAGE_IN[1])
        self._figure.add_artist(
            Rectangle(corner, _TEXT_IN / _PAGE_IN[0], height / _PAGE_IN[1], color=paper, lw=0, zorder=1)
        )
        for lines, left in zip(columns, edges):
            for number, line in enumerate(lines):
                self._put(left + 0.05, number, line, 7.5, color=ink)
        self._used += height

    def _picture(self, picture: Picture) -> None:
        self._make_room(picture.height_in + 0.2 + 0.16 * len(_wrapped(picture.caption, _TEXT_IN, 7.5)))
        bottom, height = 1 - (self._used + picture.height_in) / _PAGE_IN[1], picture.height_in / _PAGE_IN[1]
        picture.draw(Region(self._figure, _MARGIN_IN / _PAGE_IN[0], bottom, _TEXT_IN / _PAGE_IN[0], height))
        self._used += picture.height_in + 0.03
        self._lines(picture.caption, 7.5, color="#555555")
