"""Part of a figure, to draw in as if it were a whole one. Older matplotlibs lack a SubFigure that works."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.text import Text

    from .style import Axes, Figure


class Region:
    """A rectangle that offers as much of a matplotlib Figure as hvmap's plots use.

    Its place is given as shares of the figure, or of the region, that holds it.
    """

    def __init__(self, parent: Figure, left: float, bottom: float, width: float, height: float) -> None:
        from matplotlib.transforms import Bbox

        self._parent = parent
        self._left, self._bottom = left, bottom
        self._width, self._height = width, height
        self.dpi = parent.dpi
        outer = parent.bbox
        self.bbox = Bbox.from_bounds(
            outer.x0 + left * outer.width, outer.y0 + bottom * outer.height, width * outer.width, height * outer.height
        )

    def _in_parent(self, x: float, y: float) -> tuple[float, float]:
        """Convert a place from shares of this region to shares of its parent."""
        return self._left + x * self._width, self._bottom + y * self._height

    def add_axes(self, box: Sequence[float]) -> Axes:
        left, bottom, width, height = box
        return self._parent.add_axes([*self._in_parent(left, bottom), width * self._width, height * self._height])

    def text(self, x: float, y: float, text: str, **look: object) -> Text:
        return self._parent.text(*self._in_parent(x, y), text, **look)

    def set_facecolor(self, colour: str) -> None:
        self._parent.set_facecolor(colour)
