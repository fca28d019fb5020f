"""A print layout of one of a survey's maps."""

from __future__ import annotations

from qgis import core as qgs
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QColor, QFont

from ..core.files import unused_name
from ..core.mapping.grid import round_number
from ..processing_provider.layer_facts import layer_file
from ..processing_provider.layers import is_result_layer
from ..processing_provider.translation import tr

# In millimetres, on an A4 page that lies on its side.
_TITLE_BOX = QRectF(16, 7, 270, 11)
_MAP_BOX = QRectF(16, 22, 205, 160)
_NOTE_BOX = QRectF(16, 188, 270, 19)
_LEGEND_CORNER = (226, 20)
_SCALE_BAR_CORNER = (228, 170)

_FRAME_OVER_RASTER = 1.05  # the frame shows this many times the raster's extent
_BAND_HIDDEN_PROPERTY = "hvmap/without-band"


def make_layout(
    project: qgs.QgsProject, raster: qgs.QgsRasterLayer, overlays: list[qgs.QgsVectorLayer]
) -> qgs.QgsPrintLayout:
    """Add to the project a layout with a map, its title, legend, scale bar and coordinate grid, and its error."""
    layout = qgs.QgsPrintLayout(project)
    layout.initializeDefaults()
    taken_names = {other.name().lower() for other in project.layoutManager().layouts()}
    layout.setName(unused_name(raster.name(), taken_names))

    layers = [*overlays, raster]
    frame = _add_map(layout, raster, layers)
    _add_grid(frame)
    _add_title(layout, raster)
    _add_note(layout, raster)
    _add_legend(layout, frame, layers)
    _add_scale_bar(layout, frame, has_crs=raster.crs().isValid())
    project.layoutManager().addLayout(layout)
    return layout


def refresh_legends(project: qgs.QgsProject, layer: qgs.QgsRasterLayer) -> None:
    """Bring the legends that ``make_layout`` made up to date, after a map's colours have changed."""
    for layout in project.layoutManager().printLayouts():
        for item in layout.items():
            if isinstance(item, qgs.QgsLayoutItemLegend) and not item.autoUpdateModel():
                _refresh_legend(item.model(), layer)


def _refresh_legend(model: qgs.QgsLegendModel, layer: qgs.QgsRasterLayer) -> None:
    node = model.rootGroup().findLayer(layer)
    if node is not None and node.customProperty(_BAND_HIDDEN_PROPERTY):
        node.removeCustomProperty("legend/node-order")
        model.refreshLayerLegend(node)
        _hide_band_name(model, node)


def _add_map(
    layout: qgs.QgsPrintLayout, raster: qgs.QgsRasterLayer, layers: list[qgs.QgsMapLayer]
) -> qgs.QgsLayoutItemMap:
    """Add a frame that shows the layers, in the raster's CRS and over its extent."""
    frame = qgs.QgsLayoutItemMap(layout)
    layout.addLayoutItem(frame)
    frame.attemptSetSceneRect(_MAP_BOX)
    frame.setCrs(raster.crs())
    frame.setLayers(layers)
    frame.setKeepLayerSet(True)
    frame.zoomToExtent(raster.extent().scaled(_FRAME_OVER_RASTER))
    frame.setFrameEnabled(True)
    return frame


def _add_grid(frame: qgs.QgsLayoutItemMap) -> None:
    """Draw some four grid lines across the map, with their coordinates on the left and below."""
    grid = frame.grid()
    grid.setEnabled(True)
    interval = round_number(frame.extent().width() / 4)
    grid.setIntervalX(interval)
    grid.setIntervalY(interval)
    grid.setGridLineColor(QColor(90, 90, 90, 110))
    grid.setGridLineWidth(0.1)

    grid.setAnnotationEnabled(True)
    grid.setAnnotationPrecision(0)
    text_format = grid.annotationTextFormat()
    text_format.setSize(7)
    grid.setAnnotationTextFormat(text_format)
    sides = qgs.QgsLayoutItemMapGrid.BorderSide
    grid.setAnnotationDirection(qgs.QgsLayoutItemMapGrid.AnnotationDirection.Vertical, sides.Left)
    for side in (sides.Top, sides.Right):
        grid.setAnnotationDisplay(qgs.QgsLayoutItemMapGrid.DisplayMode.HideAll, side)


def _add_title(layout: qgs.QgsPrintLayout, raster: qgs.QgsRasterLayer) -> None:
    path = layer_file(raster)
    survey_name = path.parent.name if path else ""
    _add_label(layout, _literal(f"{raster.name()}: {survey_name}"), _TITLE_BOX, points=17)


def _add_note(layout: qgs.QgsPrintLayout, raster: qgs.QgsRasterLayer) -> None:
    """Write the map's abstract and its CRS. The abstract is an expression, so that it follows every update."""
    layer_id = qgs.QgsExpression.quotedString(raster.id())
    abstract = f"replace(layer_property({layer_id}, 'abstract'), '\\n', '. ')"
    crs = raster.crs().userFriendlyIdentifier() if raster.crs().isValid() else tr("local grid")
    _add_label(layout, f"[% {abstract} %]. CRS: {_literal(crs)}.", _NOTE_BOX, points=7)


def _literal(text: str) -> str:
    """Break up whatever would start an expression in a label."""
    return text.replace("[%", "[ %")


def _add_label(layout: qgs.QgsPrintLayout, text: str, box: QRectF, points: int) -> None:
    label = qgs.QgsLayoutItemLabel(layout)
    label.setText(text)
    label.setFont(_font(points))
    layout.addLayoutItem(label)
    label.attemptSetSceneRect(box)


def _font(points: int) -> QFont:
    return QFont(QFont().family(), points)


def _add_legend(layout: qgs.QgsPrintLayout, frame: qgs.QgsLayoutItemMap, layers: list[qgs.QgsMapLayer]) -> None:
    legend = qgs.QgsLayoutItemLegend(layout)
    layout.addLayoutItem(legend)
    legend.setLinkedMap(frame)
    legend.setAutoUpdateModel(False)
    model = legend.model()
    model.rootGroup().removeAllChildren()
    for layer in layers:
        node = model.rootGroup().addLayer(layer)
        _hide_band_name(model, node)
        if is_result_layer(layer):
            node.setCustomProperty("legend/title-label", tr("Sites, labelled with f0 (Hz)"))
    legend.setWrapString(", ")
    for style in (qgs.QgsLegendStyle.Style.Subgroup, qgs.QgsLegendStyle.Style.SymbolLabel):
        legend.setStyleFont(style, _font(9))
    legend.attemptMove(qgs.QgsLayoutPoint(*_LEGEND_CORNER))


def _hide_band_name(model: qgs.QgsLegendModel, node: qgs.QgsLayerTreeLayer) -> None:
    """Leave out the first entry of a raster's legend, "Band 1 (Gray)", which tells a reader nothing."""
    entries = model.layerOriginalLegendNodes(node)
    if isinstance(node.layer(), qgs.QgsRasterLayer) and entries and isinstance(entries[0], qgs.QgsSimpleLegendNode):
        qgs.QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(range(1, len(entries))))
        model.refreshLayerLegend(node)
        node.setCustomProperty(_BAND_HIDDEN_PROPERTY, "true")


def _add_scale_bar(layout: qgs.QgsPrintLayout, frame: qgs.QgsLayoutItemMap, has_crs: bool) -> None:
    """Add a bar of two segments, each about a tenth of the map's width. On a local grid it is always in metres."""
    bar = qgs.QgsLayoutItemScaleBar(layout)
    layout.addLayoutItem(bar)
    bar.setLinkedMap(frame)
    bar.applyDefaultSize()
    segment_m = round_number(frame.extent().width() / 10)
    if has_crs and segment_m >= 1000:
        bar.setUnits(qgs.QgsUnitTypes.DistanceUnit.DistanceKilometers)
        bar.setUnitLabel("km")
        segment = segment_m / 1000
    else:
        bar.setUnitLabel("m")
        segment = segment_m
    bar.setNumberOfSegmentsLeft(0)
    bar.setNumberOfSegments(2)
    bar.setMapUnitsPerScaleBarUnit(1)
    bar.setUnitsPerSegment(segment)
    bar.attemptMove(qgs.QgsLayoutPoint(*_SCALE_BAR_CORNER))
