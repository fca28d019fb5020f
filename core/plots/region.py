"""Part of a figure, to draw in as if it were a whole one. Older matplotlibs lack a SubFigure that works."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any


class Region:
    """Its place is given as shares of the figure, or of the region, that holds it."""

    def __init__(self, parent: Any, left: float, bottom: float, width: float, height: float) -> None:
        from matplotlib.transforms import Bbox

        self._parent, self._place, self.dpi, box = parent, (left, bottom, width, height), parent.dpi, parent.bbox
        corner = box.x0 + left * box.width, box.y0 + bottom * box.height
        self.bbox = Bbox.from_bounds(*corner, width * box.width, height * box.height)

    def _outside(self, x: float, y: float) -> tuple[float, float]:
        return self._place[0] + x * self._place[2], self._place[1] + y * self._place[3]

    def add_axes(self, box: Sequence[float]) -> Any:
        return self._parent.add_axes([*self._outside(box[0], box[1]), box[2] * self._place[2], box[3] * self._place[3]])

    def text(self, x: float, y: float, text: str, **look: Any) -> Any:
        return self._parent.text(*self._outside(x, y), text, **look)

    def set_facecolor(self, colour: str) -> None:
        self._parent.set_facecolor(colour)
