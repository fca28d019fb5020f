"""The colours, markers and labels that the layers' styles are made of. Sizes are in millimetres."""

from __future__ import annotations

from matplotlib.colors import to_hex
from qgis import core as qgs
from qgis.PyQt.QtGui import QColor

from ..core.plots.style import colour_map

WHITE = "#ffffff"
BLACK = "#000000"
DARK_GREY = "#222222"

# The custom property in which a layer notes the style that hvmap gave it, so that the user's own can be told apart.
STYLE_PROPERTY = "hvmap/look"


def ramp_colour(ramp: str, share: float) -> QColor:
    """Give the colour at a share, from 0 to 1, of the way along a named colour ramp."""
    return QColor(to_hex(colour_map(ramp)(float(share))))


def marker(shape: str, colour: str, size: float, outline: str = DARK_GREY) -> qgs.QgsMarkerSymbol:
    """Make a marker in one of QGIS's simple shapes."""
    return qgs.QgsMarkerSymbol.createSimple(
        {"name": shape, "color": colour, "size": str(size), "outline_color": outline, "outline_width": "0.3"}
    )


def label_points(layer: qgs.QgsVectorLayer, field: str, is_expression: bool = False) -> None:
    """Write a field, or the value of an expression, beside each point of a layer."""
    settings = _label_settings(field)
    settings.isExpression = is_expression
    settings.dist = 3
    _set_labels(layer, settings)


def label_lines(layer: qgs.QgsVectorLayer, field: str) -> None:
    """Write a field along each line of a layer."""
    settings = _label_settings(field)
    settings.placement = qgs.QgsPalLayerSettings.Placement.Line
    settings.dist = 0
    _set_labels(layer, settings)


def _label_settings(field: str) -> qgs.QgsPalLayerSettings:
    halo = qgs.QgsTextBufferSettings()
    halo.setEnabled(True)
    halo.setSize(0.7)
    text_format = qgs.QgsTextFormat()
    text_format.setBuffer(halo)
    text_format.setSize(8)  # points
    settings = qgs.QgsPalLayerSettings()
    settings.fieldName = field
    settings.setFormat(text_format)
    return settings


def _set_labels(layer: qgs.QgsVectorLayer, settings: qgs.QgsPalLayerSettings) -> None:
    layer.setLabeling(qgs.QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)
