"""Map tools: click a site, mark the current one, and draw a section's line."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCsException, QgsPointXY, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsRubberBand, QgsVertexMarker
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QKeyEvent

from ..core.arrays import FloatArray
from ..core.plots.style import RED
from .review import Review

_REACH_PIXELS = 14  # a click chooses no site that is further away
_SAME_SPOT = 0.02  # sites whose distances from a click differ by at most this share of the reach are on one spot


class SiteTool(QgsMapTool):
    """A map tool that chooses the nearest site.

    With Shift or Ctrl it adds the site to the choice, or takes it out. Sites on one spot take turns.
    """

    picked = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas, review: Review) -> None:
        super().__init__(canvas)
        self._review = review
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        review = self._review
        if review.layer is None or event.button() != Qt.MouseButton.LeftButton:
            return
        index = self._site_at(event.mapPoint())
        if index is None:
            return
        if event.modifiers() & (Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier):
            review.choose(sorted(set(review.chosen) ^ {index}))
        else:
            review.choose([index])
        self.picked.emit()

    def _site_at(self, point: QgsPointXY) -> int | None:
        """Find the site that a click at a point of the map means, if any is within reach."""
        try:
            distance = self._distances_from(point)
        except (QgsCsException, np.linalg.LinAlgError):
            return None
        if not (distance <= 1).any():
            return None
        nearest = np.flatnonzero(distance <= np.nanmin(distance) + _SAME_SPOT).tolist()
        current = self._review.current
        if current is not None and current in nearest:
            return nearest[(nearest.index(current) + 1) % len(nearest)]
        return nearest[0]

    def _distances_from(self, point: QgsPointXY) -> FloatArray:
        """Measure each site's distance on the screen from a point of the map, in units of the reach.

        The sites stay in the layer's CRS. Only the point, and a step of one reach along each axis of the map, are
        transformed; the sites' offsets are then counted in those two steps.
        """
        reach = _REACH_PIXELS * self.canvas().mapUnitsPerPixel()
        centre = self._in_layer_crs(point.x(), point.y())
        right = self._in_layer_crs(point.x() + reach, point.y())
        above = self._in_layer_crs(point.x(), point.y() + reach)
        steps = np.array([right - centre, above - centre])
        offsets = (self._review.results.sites.positions - centre) @ np.linalg.inv(steps)
        return np.hypot(*offsets.T)

    def _in_layer_crs(self, x: float, y: float) -> FloatArray:
        point = self.toLayerCoordinates(self._review.layer, QgsPointXY(x, y))
        return np.array([point.x(), point.y()])


class SiteRing:
    """The mark of the current site: a dark ring in a light one, which shows on any background."""

    def __init__(self, canvas: QgsMapCanvas, review: Review) -> None:
        self._canvas = canvas
        self._review = review
        self.rings = [_make_ring(canvas, "white", pen_width=7), _make_ring(canvas, "#e4002b", pen_width=3)]
        canvas.destinationCrsChanged.connect(self.refresh)

    def refresh(self) -> None:
        """Move the mark to the current site, or hide it if there is none."""
        place = self._review.current_position
        for ring in self.rings:
            ring.setVisible(place is not None)
            if place is not None:
                ring.setCenter(self._canvas.mapSettings().layerToMapCoordinates(self._review.layer, place))

    def remove(self) -> None:
        """Take the mark off the map for good."""
        self._canvas.destinationCrsChanged.disconnect(self.refresh)
        for ring in self.rings:
            self._canvas.scene().removeItem(ring)


def _make_ring(canvas: QgsMapCanvas, colour: str, pen_width: int) -> QgsVertexMarker:
    ring = QgsVertexMarker(canvas)
    ring.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
    ring.setColor(QColor(colour))
    ring.setPenWidth(pen_width)
    ring.setIconSize(26)
    return ring


class LineTool(QgsMapTool):
    """A map tool that draws a line, which stays on the map until it is cleared.

    Left clicks add corners, a right click ends the line, and Escape gives it up.
    """

    drawn = pyqtSignal(object)  # the corners, in the map's CRS

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self._corners: list[QgsPointXY] = []  # of the line that is being drawn
        self._band = QgsRubberBand(canvas, QgsWkbTypes.GeometryType.LineGeometry)
        self._band.setColor(QColor(RED))
        self._band.setWidth(3)
        self.setCursor(Qt.CursorShape.CrossCursor)

    def show_line(self, points: list[QgsPointXY]) -> None:
        """Show a line through points in the map's CRS, in place of any other."""
        self._band.reset(QgsWkbTypes.GeometryType.LineGeometry)
        for point in points:
            self._band.addPoint(point)

    def remove(self) -> None:
        """Take the line off the map for good."""
        self.canvas().scene().removeItem(self._band)

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self._corners:
            self.show_line([*self._corners, event.mapPoint()])

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._corners.append(event.mapPoint())
            self.show_line(self._corners)
        elif self._corners:
            self._end_line(event.mapPoint())

    def _end_line(self, cursor: QgsPointXY) -> None:
        """End the line at its last corner or, if it has only one, at the cursor."""
        corners = self._corners
        self._corners = []
        if len(corners) == 1:
            corners.append(cursor)
        self.show_line(corners)
        self.drawn.emit(corners)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._discard_line()

    def deactivate(self) -> None:
        if self._corners:
            self._discard_line()
        super().deactivate()

    def _discard_line(self) -> None:
        self._corners = []
        self.show_line([])
