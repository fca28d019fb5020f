"""A matplotlib figure as a widget: zoom with the wheel, pan by dragging, and a read-out under the cursor."""

from __future__ import annotations

from pathlib import Path
from typing import Callable, NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from qgis.PyQt.QtCore import QEvent, QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPalette, QResizeEvent, QWheelEvent
from qgis.PyQt.QtWidgets import QFileDialog, QSizePolicy, QWidget

from ..core.plots import style
from ..processing_provider.compat import event_point
from ..processing_provider.parameters import FIGURE_FILES
from ..processing_provider.translation import tr

Drawer = Callable[[Figure, style.Theme], object]

_DRAG_PIXELS = 4  # a press that moves no further than this is a click
_WHEEL_NOTCH = 120  # Qt's angle for one notch, in eighths of a degree
_ZOOM_PER_NOTCH = 0.8  # the share of the axis that stays in view
_MOST_NOTCHES = 3  # that count in one event
_LOWEST_DPI = 96
_MID_LIGHTNESS = 128  # on Qt's scale from 0 to 255
_READOUT_GAP = 10  # pixels between the cursor and its read-out


class _Point(NamedTuple):
    """A point, either of the widget in its pixels or of a plot in its data coordinates."""

    x: float
    y: float


class PlotView(QWidget):
    """A widget that shows a figure. It paints Agg's pixels itself, and so works with any Qt binding.

    The signals carry data coordinates. ``figure`` is the one that was painted last.
    """

    clicked = pyqtSignal(float, float)
    hovered = pyqtSignal(object)  # x, or None on leaving the axes

    def __init__(self) -> None:
        super().__init__()
        self.figure = Figure()
        self._draw: Drawer = lambda figure, theme: None
        self._image: QImage | None = None  # None while the figure has to be drawn again
        self._zoom: tuple[float, float] | None = None  # the limits of the horizontal axis
        self._cursor: _Point | None = None
        self._grip: _Point | None = None  # where the mouse holds the plot, while a button is down
        self._is_dragging = False
        self.setMouseTracking(True)
        self.setMinimumSize(260, 200)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_figure(self, draw: Drawer, keep_zoom: bool = False) -> None:
        """Show what ``draw`` draws. It is called at the next painting, and again for each new size, zoom or theme."""
        self._draw = draw
        if not keep_zoom:
            self._zoom = None
        self._invalidate()

    def show_text(self, text: str) -> None:
        """Show a text in place of a plot."""
        self.show_figure(lambda figure, theme: style.explain(figure, text, theme))

    def save_as(self, size_inches: tuple[float, float]) -> None:
        """Ask for a name, and save the figure on white."""
        name, file_filter = QFileDialog.getSaveFileName(self, tr("Save the figure"), "", FIGURE_FILES)
        if not name:
            return
        if Path(name).suffix.lower() not in style.FIGURE_SUFFIXES:
            extension = file_filter[:3].lower() or "png"  # a filter reads "PDF (*.pdf)"
            name = f"{name}.{extension}"
        style.save_figure(Path(name), size_inches, lambda figure: self._draw_zoomed(figure, style.LIGHT))

    def theme(self) -> style.Theme:
        """Choose the theme by the window's colour. Under QGIS's style sheets, a plain widget's own palette is black."""
        background = self.window().palette().color(QPalette.ColorRole.Window)
        return style.DARK if background.lightness() < _MID_LIGHTNESS else style.LIGHT

    def to_pixel(self, x: float, y: float, axes: int = 0) -> tuple[float, float]:
        """Find where in the widget a point of the data is."""
        across, up = self.figure.axes[axes].transData.transform((x, y))
        ratio = self.devicePixelRatioF()
        return across / ratio, (self.figure.bbox.height - up) / ratio

    def _data_under(self, point: _Point) -> _Point | None:
        """Find the data coordinates under a point of the widget, or None if no axes are there."""
        ratio = self.devicePixelRatioF()
        figure_pixel = (point.x * ratio, self.figure.bbox.height - point.y * ratio)
        for axes in self.figure.axes:
            if axes.bbox.contains(*figure_pixel) and axes.get_navigate():
                return _Point(*axes.transData.inverted().transform(figure_pixel).tolist())
        return None

    def _invalidate(self) -> None:
        self._image = None
        self.update()

    def _draw_zoomed(self, figure: Figure, theme: style.Theme) -> None:
        """Draw the figure, and zoom every panel that has the same horizontal range as the first."""
        self._draw(figure, theme)
        if self._zoom is None or not figure.axes:
            return
        full_range = figure.axes[0].get_xlim()
        panels = [axes for axes in figure.axes if axes.get_xlim() == full_range]
        for axes in panels:
            if axes.get_xscale() == "log":
                style.log_axis(axes, "x", *self._zoom, axes.get_xlabel())
            axes.set_xlim(self._zoom)

    def _render(self) -> QImage:
        """Draw a new figure of the widget's size, and return its pixels."""
        ratio = self.devicePixelRatioF()
        dpi = max(_LOWEST_DPI, self.logicalDpiX())
        self.figure = Figure((self.width() / dpi, self.height() / dpi), dpi=dpi * ratio)
        canvas = FigureCanvasAgg(self.figure)
        self._draw_zoomed(self.figure, self.theme())
        style.add_fallback_fonts(self.figure)
        canvas.draw()
        pixels = np.asarray(canvas.buffer_rgba())
        height, width = pixels.shape[:2]
        image = QImage(pixels.tobytes(), width, height, QImage.Format.Format_RGBA8888).copy()
        image.setDevicePixelRatio(ratio)
        return image

    def _zoom_to(self, left: float, right: float) -> None:
        """Show what now lies between two horizontal positions of the figure, in its pixels."""
        to_data = self.figure.axes[0].transData.inverted()
        start, end = to_data.transform([(left, 0), (right, 0)])[:, 0].tolist()
        self._zoom = (start, end)
        self._image = self._render()
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._image is None:
            self._image = self._render()
        painter = QPainter(self)
        painter.drawImage(0, 0, self._image)
        if self._cursor is not None:
            self._paint_readout(painter, self._cursor)
        painter.end()

    def _paint_readout(self, painter: QPainter, cursor: _Point) -> None:
        """Paint a vertical line through the cursor, and its data coordinates on whichever side has room."""
        data = self._data_under(cursor)
        if data is None:
            return
        painter.setPen(QColor(128, 128, 128, 150))
        painter.drawLine(QPointF(cursor.x, 0), QPointF(cursor.x, self.height()))

        text = f"{data.x:.4g},  {data.y:.3g}"
        width = self.fontMetrics().horizontalAdvance(text) + 8
        height = self.fontMetrics().height() + 2
        left = cursor.x + _READOUT_GAP
        if left + width >= self.width():
            left = cursor.x - _READOUT_GAP - width
        box = QRectF(left, cursor.y - height - 4, width, height)
        theme = self.theme()
        painter.fillRect(box, QColor(theme.paper))
        painter.setPen(QColor(theme.ink))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._invalidate()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() in (QEvent.Type.PaletteChange, QEvent.Type.StyleChange):
            self._invalidate()

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Zoom about the cursor. A plot that has not been zoomed in is not zoomed out."""
        point = _Point(*event_point(event))
        notches = event.angleDelta().y() / _WHEEL_NOTCH
        if not notches or self._data_under(point) is None:
            return
        factor = _ZOOM_PER_NOTCH ** np.clip(notches, -_MOST_NOTCHES, _MOST_NOTCHES)
        if factor < 1 or self._zoom:
            box = self.figure.axes[0].bbox
            centre = point.x * self.devicePixelRatioF()
            self._zoom_to(centre - (centre - box.x0) * factor, centre + (box.x1 - centre) * factor)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """Begin a click or a drag. The right button resets the zoom."""
        point = _Point(*event_point(event))
        if event.button() == Qt.MouseButton.RightButton:
            self.show_figure(self._draw, keep_zoom=False)
        elif self._data_under(point) is not None:
            self._grip = point
            self._is_dragging = False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        point = _Point(*event_point(event))
        self._cursor = point
        if self._grip is not None and self._zoom:
            self._drag(self._grip, point)
        data = self._data_under(point)
        self.hovered.emit(None if data is None else data.x)
        self.update()

    def _drag(self, start: _Point, end: _Point) -> None:
        """Pan with the mouse, once that has moved too far for a click."""
        if not self._is_dragging and abs(end.x - start.x) <= _DRAG_PIXELS:
            return
        self._grip = end
        self._is_dragging = True
        box = self.figure.axes[0].bbox
        shift = (start.x - end.x) * self.devicePixelRatioF()
        self._zoom_to(box.x0 + shift, box.x1 + shift)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        grip = self._grip
        self._grip = None
        if grip is None or self._is_dragging:
            return
        data = self._data_under(grip)
        if data is not None:
            self.clicked.emit(data.x, data.y)

    def leaveEvent(self, event: QEvent) -> None:
        self._cursor = None
        self.hovered.emit(None)
        self.update()
