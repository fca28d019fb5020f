"""A matplotlib figure as a widget: zoom with the wheel, pan by dragging, and a read-out under the cursor."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPalette
from qgis.PyQt.QtWidgets import QFileDialog, QSizePolicy, QWidget

from ..core.plots import style
from ..processing_provider.algorithm import tr
from ..processing_provider.compat import event_point
from ..processing_provider.parameters import FIGURE_FILES

Drawer = Callable[[Any, style.Theme], object]
_DRAG_PIXELS = 4


class PlotView(QWidget):
    """It paints Agg's pixels itself, and so works with any Qt binding. Signals carry data coordinates."""

    clicked = pyqtSignal(float, float)
    hovered = pyqtSignal(object)  # x, or None on leaving the axes

    def __init__(self) -> None:
        super().__init__()
        self.figure: Any = None
        self._draw: Drawer = lambda figure, theme: None
        self._image: QImage | None = None
        self._zoom: tuple[float, float] | None = None
        self._cursor: tuple[float, float] | None = None
        self._pressed: tuple[float, tuple[float, float], bool] | None = None
        self.setMouseTracking(True)
        self.setMinimumSize(260, 200)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_figure(self, draw: Drawer, keep_zoom: bool = False) -> None:
        self._draw, self._zoom = draw, self._zoom if keep_zoom else None
        self._invalidate()

    def show_text(self, text: str) -> None:
        self.show_figure(lambda figure, theme: style.explain(figure, text, theme))

    def save_as(self, size_inches: tuple[float, float]) -> None:
        """Ask for a name, and save the figure on white."""
        name, chosen = QFileDialog.getSaveFileName(self, tr("Save the figure"), "", FIGURE_FILES)
        if name:
            path = Path(
                name if Path(name).suffix.lower() in style.FIGURE_SUFFIXES else f"{name}.{chosen[:3].lower() or 'png'}"
            )
            style.save_figure(path, size_inches, lambda figure: self._draw_zoomed(figure, style.LIGHT))

    def _invalidate(self) -> None:
        self._image = None
        self.update()

    def _draw_zoomed(self, figure: Any, theme: style.Theme) -> None:
        self._draw(figure, theme)
        limits = figure.axes[0].get_xlim() if figure.axes else None
        if self._zoom is None:
            return
        for axes in [axes for axes in figure.axes if axes.get_xlim() == limits]:
            if axes.get_xscale() == "log":
                style.log_axis(axes, "x", *self._zoom, axes.get_xlabel())
            axes.set_xlim(self._zoom)

    def theme(self) -> style.Theme:
        """By the window's colour: under QGIS's style sheets a plain widget's own palette is all black."""
        return style.DARK if self.window().palette().color(QPalette.ColorRole.Window).lightness() < 128 else style.LIGHT

    def _render(self) -> QImage:
        ratio, dots = self.devicePixelRatioF(), max(96, self.logicalDpiX())
        self.figure = Figure((self.width() / dots, self.height() / dots), dpi=dots * ratio)
        theme = self.theme()
        canvas = FigureCanvasAgg(self.figure)
        self._draw_zoomed(self.figure, theme)
        style.add_fallback_fonts(self.figure)
        canvas.draw()
        pixels = np.asarray(canvas.buffer_rgba())
        image = QImage(pixels.tobytes(), pixels.shape[1], pixels.shape[0], QImage.Format.Format_RGBA8888).copy()
        image.setDevicePixelRatio(ratio)
        return image

    def to_pixel(self, x: float, y: float, axes: int = 0) -> tuple[float, float]:
        """Where in the widget a point of the data is."""
        across, up = self.figure.axes[axes].transData.transform((x, y))
        return across / self.devicePixelRatioF(), (self.figure.bbox.height - up) / self.devicePixelRatioF()

    def _under(self, point: tuple[float, float] | None) -> tuple[Any, float, float] | None:
        if point is None or self.figure is None:
            return None
        pixel = point[0] * self.devicePixelRatioF(), self.figure.bbox.height - point[1] * self.devicePixelRatioF()
        axes = next((axes for axes in self.figure.axes if axes.bbox.contains(*pixel) and axes.get_navigate()), None)
        return axes and (axes, *axes.transData.inverted().transform(pixel).tolist())

    def paintEvent(self, event: Any) -> None:
        if self._image is None:
            self._image = self._render()
        painter = QPainter(self)
        painter.drawImage(0, 0, self._image)
        if (under := self._under(self._cursor)) and self._cursor:
            self._paint_readout(painter, *self._cursor, f"{under[1]:.4g},  {under[2]:.3g}")
        painter.end()

    def _paint_readout(self, painter: QPainter, x: float, y: float, text: str) -> None:
        painter.setPen(QColor(128, 128, 128, 150))
        painter.drawLine(QPointF(x, 0), QPointF(x, self.height()))
        width, height = self.fontMetrics().horizontalAdvance(text) + 8, self.fontMetrics().height() + 2
        box = QRectF(x + 10 if x + 10 + width < self.width() else x - 10 - width, y - height - 4, width, height)
        painter.fillRect(box, QColor(self.theme().paper))
        painter.setPen(QColor(self.theme().ink))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)

    def resizeEvent(self, event: Any) -> None:
        self._invalidate()

    def changeEvent(self, event: Any) -> None:
        if event.type() in (event.Type.PaletteChange, event.Type.StyleChange):
            self._invalidate()

    def _set_view(self, left: float, right: float) -> None:
        """Show what now lies between two horizontal positions of the figure, in its pixels."""
        inverse = self.figure.axes[0].transData.inverted()
        self._zoom = tuple(inverse.transform([(left, 0), (right, 0)])[:, 0].tolist())  # type: ignore[assignment]
        self._image = self._render()
        self.update()

    def wheelEvent(self, event: Any) -> None:
        point = event_point(event)
        if self._under(point) and event.angleDelta().y():
            box, centre = self.figure.axes[0].bbox, point[0] * self.devicePixelRatioF()
            factor = 0.8 ** np.clip(event.angleDelta().y() / 120, -3, 3)
            if factor < 1 or self._zoom:
                self._set_view(centre - (centre - box.x0) * factor, centre + (box.x1 - centre) * factor)

    def mousePressEvent(self, event: Any) -> None:
        point = event_point(event)
        if event.button() == Qt.MouseButton.RightButton:
            self.show_figure(self._draw)
        elif self._under(point):
            self._pressed = point[0], point, False

    def mouseMoveEvent(self, event: Any) -> None:
        self._cursor = point = event_point(event)
        if self._pressed and self._zoom and (self._pressed[2] or abs(point[0] - self._pressed[0]) > _DRAG_PIXELS):
            box, shift = self.figure.axes[0].bbox, (self._pressed[0] - point[0]) * self.devicePixelRatioF()
            self._pressed = point[0], point, True
            self._set_view(box.x0 + shift, box.x1 + shift)
        under = self._under(point)
        self.hovered.emit(under[1] if under else None)
        self.update()

    def mouseReleaseEvent(self, event: Any) -> None:
        pressed, self._pressed = self._pressed, None
        if pressed and not pressed[2] and (under := self._under(pressed[1])):
            self.clicked.emit(under[1], under[2])

    def leaveEvent(self, event: Any) -> None:
        self._cursor = None
        self.hovered.emit(None)
        self.update()
