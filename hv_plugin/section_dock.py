"""The dock that shows a cross-section, linked to the map."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsPointXY, QgsVectorLayer, QgsWkbTypes
from qgis.gui import QgsDockWidget, QgsVertexMarker
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QDoubleSpinBox, QLabel, QToolBar, QVBoxLayout, QWidget

from ..core.arrays import FloatArray
from ..core.errors import HvmapError
from ..core.geo.gis import moved
from ..core.mapping.section import Section
from ..core.plots.section import draw_section, section_size
from ..core.plots.style import RED
from ..core.products.sections import cut_section, lines_of
from ..processing_provider.algorithm import tr
from ..processing_provider.gdal_gis import GIS
from ..processing_provider.layers import crs_name, table_from
from .map_tools import LineTool
from .messages import warn
from .plot_view import PlotView
from .review import Review
from .review_bar import add_action
from .tasks import Tasks


class SectionDock(QgsDockWidget):
    """Moving over the plot moves a marker on the map, and a click opens the nearest site."""

    def __init__(self, iface: Any, review: Review) -> None:
        super().__init__(tr("H/V cross-section"), iface.mainWindow())
        self.setObjectName("hvmapSection")
        self._iface, self._review, self._canvas, self.tasks = iface, review, iface.mapCanvas(), Tasks()
        self.section: Section | None = None
        self._line: tuple[str, FloatArray, str] | None = None  # name, corners and their CRS
        self._cut_from: Any = None
        self.tool, self.marker, self.plot = LineTool(self._canvas), QgsVertexMarker(self._canvas), PlotView()
        self.marker.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
        self.marker.setColor(QColor("white"))
        self.marker.setFillColor(QColor(RED))
        self.marker.setIconSize(13)
        self.marker.hide()
        self._lay_out()
        self.tool.drawn.connect(
            lambda corners: self._set_line(tr("Section"), np.array([(c.x(), c.y()) for c in corners]), self._map_crs())
        )
        self.plot.hovered.connect(self._mark)
        self.plot.clicked.connect(self._open_site)
        self.closed.connect(self._clear)
        review.changed.connect(self._follow_results)
        self._clear()

    def _lay_out(self) -> None:
        bar = QToolBar()
        bar.setIconSize(QSize(18, 18))
        self.tool.setAction(
            add_action(
                bar,
                tr("Draw a line"),
                tr("Left clicks add corners; a right click ends the line"),
                "",
                lambda _: self.use_tool(),
                True,
            )
        )
        self.from_layer = add_action(
            bar,
            tr("Use a layer's line"),
            tr("The selected, or else the first, line of the active layer"),
            "",
            self._use_layer,
        )
        bar.addSeparator()
        self.corridor = QDoubleSpinBox(
            maximum=1e6,
            decimals=0,
            singleStep=50,
            suffix=" m",
            specialValueText=tr("automatic"),
            keyboardTracking=False,
        )
        self.corridor.valueChanged.connect(lambda _: self._cut())
        bar.addWidget(QLabel(tr("Corridor") + " "))
        bar.addWidget(self.corridor)
        self.by_depth = add_action(
            bar,
            tr("Curves by depth"),
            tr("Migrate the H/V curves from frequency to depth"),
            "",
            lambda _: self._show(self.section),
            True,
        )
        add_action(bar, tr("Save"), tr("Save the figure"), "/mActionSaveMapAsImage.svg", self._save_figure)
        self.plot.setMinimumHeight(360)
        self.setWidget(QWidget())
        layout = QVBoxLayout(self.widget())
        layout.setContentsMargins(3, 0, 3, 3)
        layout.setSpacing(2)
        layout.addWidget(bar)
        layout.addWidget(self.plot)

    def use_tool(self) -> None:
        self._canvas.setMapTool(self.tool)
        self.tool.action().setChecked(True)

    def _map_crs(self) -> str:
        return crs_name(self._canvas.mapSettings().destinationCrs())

    def _use_layer(self) -> None:
        layer = self._iface.activeLayer()
        if not isinstance(layer, QgsVectorLayer) or layer.geometryType() != QgsWkbTypes.GeometryType.LineGeometry:
            return warn(self._iface, tr("Make a line layer the active layer first."))
        try:
            table, features = table_from(layer, layer.name(), Path())
            chosen = next((i for i, feature in enumerate(features) if feature.id() in layer.selectedFeatureIds()), 0)
            one = table.take([chosen] if features else [])
            self._set_line(*lines_of(one)[0], table.crs)
        except HvmapError as error:
            warn(self._iface, error)

    def _set_line(self, name: str, corners: FloatArray, crs: str) -> None:
        self._line = name, corners, crs
        self.tool.show_line([QgsPointXY(x, y) for x, y in moved(GIS, corners, crs, self._map_crs())])
        self._cut()

    def _follow_results(self) -> None:
        if self._review.layer is None:
            self._clear()
        elif self._review.results is not self._cut_from:
            self._cut()

    def _cut(self) -> None:
        self.tasks.cancel_all()
        self._cut_from = results = self._review.results
        if self._line and self._review.layer is not None:
            (name, corners, crs), corridor = self._line, self.corridor.value() or None
            self.tasks.start(
                tr("Cutting an H/V section"),
                lambda _: cut_section(results, corners, crs, GIS, name, corridor),
                self._show,
                self._failed,
            )

    def _show(self, section: Section | None) -> None:
        self.section, by_depth = section, self.by_depth.isChecked()
        if section:
            self.plot.show_figure(lambda figure, theme: draw_section(figure, section, by_depth, theme))

    def _failed(self, error: Exception) -> None:
        self.section = None
        self.plot.show_text(tr("No section: {}").format(error))

    def _clear(self) -> None:
        self.tasks.cancel_all()
        self.section = self._line = self._cut_from = None
        self.tool.show_line([])
        self.marker.hide()
        self._canvas.unsetMapTool(self.tool)
        self.plot.show_text(
            tr("Draw a line across the sites on the map: left clicks add corners, and a right click ends it.")
        )

    def _mark(self, distance: float | None) -> None:
        self.marker.setVisible(bool(self.section) and distance is not None)
        if self.section and distance is not None:
            place = self.section.xy[self.section.index_at(distance)]
            self.marker.setCenter(QgsPointXY(*moved(GIS, place[None], self.section.crs, self._map_crs())[0]))

    def _open_site(self, distance: float, _: float) -> None:
        if self.section and self.section.sites:
            self._review.choose([min(self.section.sites, key=lambda site: abs(site.along_m - distance)).index])

    def _save_figure(self) -> None:
        try:
            self.plot.save_as(section_size(self.section) if self.section else (10, 7))
        except HvmapError as error:
            warn(self._iface, error)

    def dispose(self) -> None:
        """Take the line and the marker off the map."""
        self.tasks.cancel_all()
        self._review.changed.disconnect(self._follow_results)
        self.closed.disconnect(self._clear)
        self._canvas.unsetMapTool(self.tool)
        self._canvas.scene().removeItem(self.marker)
        self.tool.remove()
        self.tool.deleteLater()
