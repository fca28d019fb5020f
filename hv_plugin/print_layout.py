"""A print layout of one of a survey's maps."""

from __future__ import annotations

from typing import Any

from qgis import core as qgs
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QColor, QFont

from ..core.files import unused_name
from ..core.mapping.grid import round_number
from ..processing_provider.algorithm import tr
from ..processing_provider.layer_facts import layer_file
from ..processing_provider.layers import is_result_layer

_WITHOUT_BAND = "hvmap/without-band"
_MAP = QRectF(16, 22, 205, 160)  # millimetres on an A4 page that lies on its side


def make_layout(project: Any, raster: Any, overlays: list[Any]) -> Any:
    """With a title, a legend, a scale bar, a coordinate grid and the map's error. It is added to the project."""
    layout, path = qgs.QgsPrintLayout(project), layer_file(raster)
    layout.initializeDefaults()
    taken = {other.name().lower() for other in project.layoutManager().layouts()}
    layout.setName(unused_name(raster.name(), taken))
    view = _map(layout, raster, overlays)
    _label(layout, f"{raster.name()}: {path.parent.name if path else ''}", QRectF(16, 7, 270, 11), 17)
    crs = raster.crs().userFriendlyIdentifier() if raster.crs().isValid() else tr("local grid")
    facts = f"replace(layer_property({qgs.QgsExpression.quotedString(raster.id())}, 'abstract'), '\\n', '. ')"
    note = _label(layout, f"CRS: {crs}", QRectF(16, 188, 270, 19), 7)
    note.setText(f"[% {facts} %]. {note.text()}.")  # so that it follows every update of the map
    _legend(layout, view, [*overlays, raster])
    bar = qgs.QgsLayoutItemScaleBar(layout)
    layout.addLayoutItem(bar)
    bar.setLinkedMap(view)
    bar.applyDefaultSize()
    step = round_number(view.extent().width() / 10)
    if raster.crs().isValid() and step >= 1000:
        bar.setUnits(qgs.QgsUnitTypes.DistanceUnit.DistanceKilometers)
    bar.setUnitLabel("km" if raster.crs().isValid() and step >= 1000 else "m")
    bar.setNumberOfSegmentsLeft(0)
    bar.setNumberOfSegments(2)
    bar.setMapUnitsPerScaleBarUnit(1)
    bar.setUnitsPerSegment(step / 1000 if bar.unitLabel() == "km" else step)
    bar.attemptMove(qgs.QgsLayoutPoint(228, 170))
    project.layoutManager().addLayout(layout)
    return layout


def _label(layout: Any, text: str, box: QRectF, points: int) -> Any:
    label = qgs.QgsLayoutItemLabel(layout)
    label.setText(text.replace("[%", "[ %"))  # which would start an expression
    label.setFont(QFont(QFont().family(), points))
    layout.addLayoutItem(label)
    label.attemptSetSceneRect(box)
    return label


def _map(layout: Any, raster: Any, overlays: list[Any]) -> Any:
    view = qgs.QgsLayoutItemMap(layout)
    layout.addLayoutItem(view)
    view.attemptSetSceneRect(_MAP)
    view.setCrs(raster.crs())
    view.setLayers([*overlays, raster])
    view.setKeepLayerSet(True)
    view.zoomToExtent(raster.extent().scaled(1.05))
    view.setFrameEnabled(True)
    grid, kinds, step = view.grid(), qgs.QgsLayoutItemMapGrid, round_number(view.extent().width() / 4)
    grid.setEnabled(True)
    grid.setIntervalX(step)
    grid.setIntervalY(step)
    grid.setGridLineColor(QColor(90, 90, 90, 110))
    grid.setGridLineWidth(0.1)
    grid.setAnnotationEnabled(True)
    grid.setAnnotationPrecision(0)
    letters = grid.annotationTextFormat()
    letters.setSize(7)
    grid.setAnnotationTextFormat(letters)
    grid.setAnnotationDirection(kinds.AnnotationDirection.Vertical, kinds.BorderSide.Left)
    for side in (kinds.BorderSide.Top, kinds.BorderSide.Right):
        grid.setAnnotationDisplay(kinds.DisplayMode.HideAll, side)
    return view


def refresh_legends(project: Any, layer: Any) -> None:
    """After a map's colours have changed."""
    for layout in project.layoutManager().printLayouts():
        for legend in (item for item in layout.items() if isinstance(item, qgs.QgsLayoutItemLegend)):
            node = None if legend.autoUpdateModel() else legend.model().rootGroup().findLayer(layer)
            if node is not None and node.customProperty(_WITHOUT_BAND):
                node.removeCustomProperty("legend/node-order")
                legend.model().refreshLayerLegend(node)
                _hide_band_name(legend.model(), node)


def _hide_band_name(model: Any, node: Any) -> None:
    """A raster's legend starts with "Band 1 (Gray)", which tells a reader nothing."""
    entries = model.layerOriginalLegendNodes(node)
    if isinstance(node.layer(), qgs.QgsRasterLayer) and entries and isinstance(entries[0], qgs.QgsSimpleLegendNode):
        qgs.QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(range(1, len(entries))))
        model.refreshLayerLegend(node)
        node.setCustomProperty(_WITHOUT_BAND, "true")


def _legend(layout: Any, view: Any, layers: list[Any]) -> None:
    legend = qgs.QgsLayoutItemLegend(layout)
    layout.addLayoutItem(legend)
    legend.setLinkedMap(view)
    legend.setAutoUpdateModel(False)
    model = legend.model()
    model.rootGroup().removeAllChildren()
    for layer in layers:
        _hide_band_name(model, node := model.rootGroup().addLayer(layer))
        if is_result_layer(layer):
            node.setCustomProperty("legend/title-label", tr("Sites, labelled with f0 (Hz)"))
    legend.setWrapString(", ")
    for style in (qgs.QgsLegendStyle.Style.Subgroup, qgs.QgsLegendStyle.Style.SymbolLabel):
        legend.setStyleFont(style, QFont(QFont().family(), 9))
    legend.attemptMove(qgs.QgsLayoutPoint(226, 20))
