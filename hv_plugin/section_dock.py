"""The dock that shows a cross-section, linked to the map."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
from qgis.core import QgsPointXY, QgsVectorLayer, QgsWkbTypes
from qgis.gui import QgisInterface, QgsDockWidget, QgsMapCanvas, QgsVertexMarker
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QDoubleSpinBox, QLabel, QToolBar, QVBoxLayout, QWidget

from ..core.arrays import FloatArray
from ..core.errors import HvmapError
from ..core.geo.gis import moved
from ..core.mapping.section import Section
from ..core.plots.section import draw_section, section_size
from ..core.plots.style import RED
from ..core.products.sections import cut_section, lines_of
from ..core.survey.results import Results
from ..processing_provider.gdal_gis import GIS
from ..processing_provider.layers import crs_name, table_from
from ..processing_provider.translation import tr
from .map_tools import LineTool
from .messages import warn
from .plot_view import PlotView
from .review import Review
from .tasks import Tasks
from .toolbars import ICON_SIZE, add_button, add_toggle

_EMPTY_FIGURE_INCHES = (10, 7)


class _Line(NamedTuple):
    """The line along which a section is cut. Its corners are in ``crs``."""

    name: str
    corners: FloatArray
    crs: str


class SectionDock(QgsDockWidget):
    """The dock with a cross-section through the sites under review.

    Moving over the plot moves a marker on the map, and a click opens the nearest site.
    """

    def __init__(self, iface: QgisInterface, review: Review) -> None:
        super().__init__(tr("H/V cross-section"), iface.mainWindow())
        self.setObjectName("hvmapSection")
        self._iface = iface
        self._canvas = iface.mapCanvas()
        self._review = review
        self.tasks = Tasks()
        self.section: Section | None = None
        self._line: _Line | None = None
        self._cut_from: Results | None = None

        self.tool = LineTool(self._canvas)
        self.marker = _make_marker(self._canvas)
        self.plot = PlotView()

        bar = QToolBar()
        bar.setIconSize(ICON_SIZE)
        draw_line = add_toggle(
            bar,
            tr("Draw a line"),
            tr("Left clicks add corners; a right click ends the line"),
            lambda _: self.use_tool(),
        )
        self.tool.setAction(draw_line)
        self.from_layer = add_button(
            bar,
            tr("Use a layer's line"),
            tr("The selected, or else the first, line of the active layer"),
            self._use_layer,
        )
        bar.addSeparator()
        self.corridor = _add_corridor_box(bar)
        self.by_depth = add_toggle(
            bar,
            tr("Curves by depth"),
            tr("Migrate the H/V curves from frequency to depth"),
            lambda _on: self._show_section(self.section),
        )
        add_button(bar, tr("Save"), tr("Save the figure"), self._save_figure, icon="/mActionSaveMapAsImage.svg")
        self._lay_out(bar)

        self._connect()
        self._clear()

    def _lay_out(self, bar: QToolBar) -> None:
        self.plot.setMinimumHeight(360)
        self.setWidget(QWidget())
        layout = QVBoxLayout(self.widget())
        layout.setContentsMargins(3, 0, 3, 3)
        layout.setSpacing(2)
        layout.addWidget(bar)
        layout.addWidget(self.plot)

    def _connect(self) -> None:
        self.corridor.valueChanged.connect(lambda _width: self._cut())
        self.tool.drawn.connect(self._use_drawn_line)
        self.plot.hovered.connect(self._move_marker)
        self.plot.clicked.connect(self._open_site)
        self.closed.connect(self._clear)
        self._review.changed.connect(self._follow_results)

    def use_tool(self) -> None:
        """Make clicks on the map draw a line."""
        self._canvas.setMapTool(self.tool)
        self.tool.action().setChecked(True)

    def dispose(self) -> None:
        """Take the line and the marker off the map."""
        self.tasks.cancel_all()
        self._review.changed.disconnect(self._follow_results)
        self.closed.disconnect(self._clear)
        self._canvas.unsetMapTool(self.tool)
        self._canvas.scene().removeItem(self.marker)
        self.tool.remove()
        self.tool.deleteLater()

    def _map_crs(self) -> str:
        return crs_name(self._canvas.mapSettings().destinationCrs())

    def _use_drawn_line(self, points: list[QgsPointXY]) -> None:
        corners = np.array([(point.x(), point.y()) for point in points])
        self._set_line(_Line(tr("Section"), corners, self._map_crs()))

    def _use_layer(self) -> None:
        layer = self._iface.activeLayer()
        if not isinstance(layer, QgsVectorLayer) or layer.geometryType() != QgsWkbTypes.GeometryType.LineGeometry:
            warn(self._iface, tr("Make a line layer the active layer first."))
            return
        try:
            self._set_line(_line_of(layer))
        except HvmapError as error:
            warn(self._iface, error)

    def _set_line(self, line: _Line) -> None:
        self._line = line
        on_map = moved(GIS, line.corners, line.crs, self._map_crs())
        self.tool.show_line([QgsPointXY(x, y) for x, y in on_map])
        self._cut()

    def _follow_results(self) -> None:
        if self._review.layer is None:
            self._clear()
        elif self._review.results is not self._cut_from:
            self._cut()

    def _cut(self) -> None:
        """Cut the section again, in the background."""
        self.tasks.cancel_all()
        results = self._review.results
        self._cut_from = results
        line = self._line
        if line is None or self._review.layer is None:
            return
        corridor_m = self.corridor.value() or None  # zero is shown as "automatic"
        self.tasks.start(
            tr("Cutting an H/V section"),
            work=lambda _feedback: cut_section(results, line.corners, line.crs, GIS, line.name, corridor_m),
            done=self._show_section,
            failed=self._show_failure,
        )

    def _show_section(self, section: Section | None) -> None:
        self.section = section
        if section:
            by_depth = self.by_depth.isChecked()
            self.plot.show_figure(lambda figure, theme: draw_section(figure, section, by_depth, theme))

    def _show_failure(self, error: Exception) -> None:
        self.section = None
        self.plot.show_text(tr("No section: {}").format(error))

    def _clear(self) -> None:
        self.tasks.cancel_all()
        self.section = None
        self._line = None
        self._cut_from = None
        self.tool.show_line([])
        self.marker.hide()
        self._canvas.unsetMapTool(self.tool)
        self.plot.show_text(
            tr("Draw a line across the sites on the map: left clicks add corners, and a right click ends it.")
        )

    def _move_marker(self, distance_m: float | None) -> None:
        """Mark on the map the place at a distance along the section. Without a distance, hide the marker."""
        section = self.section
        if section is None or distance_m is None:
            self.marker.hide()
            return
        self.marker.show()
        place = section.xy[section.index_at(distance_m)]
        x, y = moved(GIS, place[np.newaxis], section.crs, self._map_crs())[0]
        self.marker.setCenter(QgsPointXY(x, y))

    def _open_site(self, distance_m: float, _y: float) -> None:
        if self.section and self.section.sites:
            nearest = min(self.section.sites, key=lambda site: abs(site.along_m - distance_m))
            self._review.choose([nearest.index])

    def _save_figure(self) -> None:
        try:
            self.plot.save_as(section_size(self.section) if self.section else _EMPTY_FIGURE_INCHES)
        except HvmapError as error:
            warn(self._iface, error)


def _make_marker(canvas: QgsMapCanvas) -> QgsVertexMarker:
    marker = QgsVertexMarker(canvas)
    marker.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
    marker.setColor(QColor("white"))
    marker.setFillColor(QColor(RED))
    marker.setIconSize(13)
    marker.hide()
    return marker


def _add_corridor_box(bar: QToolBar) -> QDoubleSpinBox:
    """Add the field for how far from the line, in metres, sites are shown."""
    box = QDoubleSpinBox(
        maximum=1e6,
        decimals=0,
        singleStep=50,
        suffix=" m",
        specialValueText=tr("automatic"),
        keyboardTracking=False,
    )
    bar.addWidget(QLabel(tr("Corridor") + " "))
    bar.addWidget(box)
    return box


def _line_of(layer: QgsVectorLayer) -> _Line:
    """Read the first selected line of a layer or, if none is selected, its first line."""
    table, features = table_from(layer, layer.name(), Path())
    selected_ids = set(layer.selectedFeatureIds())
    indices = [index for index, feature in enumerate(features) if feature.id() in selected_ids]
    if not indices:
        indices = list(range(len(features)))
    name, corners = lines_of(table.take(indices[:1]))[0]
    return _Line(name, corners, table.crs)
