"""Map tools: click a site, mark the current one, and draw a section's line."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsCsException, QgsPointXY, QgsWkbTypes
from qgis.gui import QgsMapTool, QgsRubberBand, QgsVertexMarker
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ..core.plots.style import RED
from .review import Review

_REACH_PIXELS = 14


class SiteTool(QgsMapTool):
    """Chooses the nearest site. With Shift or Ctrl it adds to the choice. Sites on one spot take turns."""

    picked = pyqtSignal()

    def __init__(self, canvas: Any, review: Review) -> None:
        super().__init__(canvas)
        self._review = review
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def canvasReleaseEvent(self, event: Any) -> None:
        review, point = self._review, event.mapPoint()
        if review.layer is None or event.button() != Qt.MouseButton.LeftButton:
            return
        reach = _REACH_PIXELS * self.canvas().mapUnitsPerPixel()
        try:  # the click, and a step of one reach each way on the screen, in the layer's CRS
            steps = [
                self.toLayerCoordinates(review.layer, QgsPointXY(point.x() + x, point.y() + y))
                for x, y in ((0, 0), (reach, 0), (0, reach))
            ]
            centre, *ends = np.array([(step.x(), step.y()) for step in steps])
            distance = np.hypot(*((review.results.sites.positions - centre) @ np.linalg.inv(ends - centre)).T)
        except (QgsCsException, np.linalg.LinAlgError):
            return
        if not (distance <= 1).any():
            return
        nearest = np.flatnonzero(distance <= np.nanmin(distance) + 0.02).tolist()
        index = nearest[(nearest.index(review.current) + 1) % len(nearest)] if review.current in nearest else nearest[0]
        adding = event.modifiers() & (Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier)
        review.choose(sorted(set(review.chosen) ^ {index}) if adding else [index])
        self.picked.emit()


class SiteRing:
    """Marks the current site with a dark ring in a light one, which shows on any background."""

    def __init__(self, canvas: Any, review: Review) -> None:
        self._canvas, self._review, self.rings = canvas, review, [QgsVertexMarker(canvas) for _ in range(2)]
        for ring, colour, width in zip(self.rings, ("white", "#e4002b"), (7, 3)):
            ring.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
            ring.setColor(QColor(colour))
            ring.setPenWidth(width)
            ring.setIconSize(26)
        canvas.destinationCrsChanged.connect(self.refresh)

    def refresh(self) -> None:
        review = self._review
        place = None if review.current is None else review.position(review.current)
        for ring in self.rings:
            ring.setVisible(place is not None)
            if place is not None:
                ring.setCenter(self._canvas.mapSettings().layerToMapCoordinates(review.layer, place))

    def remove(self) -> None:
        self._canvas.destinationCrsChanged.disconnect(self.refresh)
        for ring in self.rings:
            self._canvas.scene().removeItem(ring)


class LineTool(QgsMapTool):
    """Left clicks add corners, a right click ends the line, and Escape gives it up. The line stays until cleared."""

    drawn = pyqtSignal(object)  # the corners, in the map's CRS

    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self._corners: list[QgsPointXY] = []
        self._band = QgsRubberBand(canvas, QgsWkbTypes.GeometryType.LineGeometry)
        self._band.setColor(QColor(RED))
        self._band.setWidth(3)
        self.setCursor(Qt.CursorShape.CrossCursor)

    def show_line(self, points: list[QgsPointXY]) -> None:
        self._band.reset(QgsWkbTypes.GeometryType.LineGeometry)
        for point in points:
            self._band.addPoint(point)

    def remove(self) -> None:
        self.canvas().scene().removeItem(self._band)

    def canvasMoveEvent(self, event: Any) -> None:
        if self._corners:
            self.show_line([*self._corners, event.mapPoint()])

    def canvasReleaseEvent(self, event: Any) -> None:
        point = event.mapPoint()
        if event.button() == Qt.MouseButton.LeftButton:
            self._corners.append(point)
            self.show_line(self._corners)
        elif self._corners:
            corners, self._corners = self._corners if len(self._corners) > 1 else [*self._corners, point], []
            self.show_line(corners)
            self.drawn.emit(corners)

    def keyPressEvent(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._corners = []
            self.show_line([])

    def deactivate(self) -> None:
        if self._corners:
            self._corners = []
            self.show_line([])
        super().deactivate()
