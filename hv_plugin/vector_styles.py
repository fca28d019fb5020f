"""How hvmap's points, lines and polygons look. Sites are coloured by f0 and shaped by quality."""

from __future__ import annotations

import numpy as np
from qgis import core as qgs
from qgis.PyQt.QtGui import QColor

from ..core.arrays import FloatArray
from ..core.flags import Flag, Quality
from ..core.geo.gis import read_raster
from ..core.plots.maps import colour_range
from ..core.plots.style import QUALITY_STYLE, class_colour, ramp_of
from ..core.tables.roles import find_column
from ..core.tables.table import Table
from ..processing_provider.gdal_gis import GIS
from ..processing_provider.layer_facts import layer_file
from ..processing_provider.translation import tr
from .symbols import BLACK, DARK_GREY, STYLE_PROPERTY, WHITE, label_lines, label_points, marker, ramp_colour

SITE_CLASS_FIELDS = frozenset({"site_class", "scheme", "ranks"})

_FEW_POINTS = 60  # up to so many sites get large markers, and up to so many boreholes get labels
_MOST_LABELLED_SITES = 600
_QGIS_SHAPES = {"o": "circle", "s": "square", "^": "triangle", "D": "diamond", "X": "cross_fill"}  # by matplotlib's
_WITH_PEAK = (Quality.GOOD, Quality.FAIR, Quality.POOR)
_LOWEST_F0_HZ = 1e-3  # keeps the logarithm in the sites' colours finite
_POLYGON_OPACITY = 0.8
_STIFF_ZONE_COLOUR = "#bdbdbd"

# Expressions, in QGIS's language, for the category of a feature.
_SITE_CATEGORY = """if("flags" LIKE '%excluded%', 'excluded', "quality")"""
_CLASS_CATEGORY = """concat("site_class", ' (', "scheme", ')')"""


def style_sites(layer: qgs.QgsVectorLayer) -> None:
    """Give each quality its shape, fill the sites that have a peak by their f0, and label them with it."""
    size = 3 if layer.featureCount() <= _FEW_POINTS else 2
    categories = [
        qgs.QgsRendererCategory(quality.value, _site_symbol(quality, size), tr(quality.value)) for quality in Quality
    ]
    cross = marker("cross_fill", BLACK, 3.6, outline=WHITE)
    cross.setAngle(45)
    categories.append(qgs.QgsRendererCategory(Flag.EXCLUDED.value, cross, tr("excluded")))
    set_f0_range(layer)
    layer.setRenderer(qgs.QgsCategorizedSymbolRenderer(_SITE_CATEGORY, categories))

    header = Table(name="", columns=tuple(layer.fields().names()), rows=[], lines=[])
    if id_column := find_column(header, "id"):
        layer.setDisplayExpression(qgs.QgsExpression.quotedColumnRef(id_column))
    label_points(layer, 'round("f0", if("f0" < 10, 2, 1))', is_expression=True)
    layer.setLabelsEnabled(layer.featureCount() <= _MOST_LABELLED_SITES)


def _site_symbol(quality: Quality, size: float) -> qgs.QgsMarkerSymbol:
    """Make the marker of a quality, on a white halo. ``size`` is that of a circle, in millimetres."""
    colour, matplotlib_shape = QUALITY_STYLE[quality]
    shape = _QGIS_SHAPES[matplotlib_shape]
    if shape not in ("circle", "square"):  # the others fill less of their box
        size *= 1.25
    if quality in _WITH_PEAK:
        symbol = marker(shape, WHITE, size)
        fill = qgs.QgsProperty.fromExpression(_f0_colour_expression())
        symbol.symbolLayer(0).setDataDefinedProperty(qgs.QgsSymbolLayer.Property.PropertyFillColor, fill)
    else:
        symbol = marker(shape, colour, size)
    halo = marker(shape, WHITE, 1.25 * symbol.size(), outline=WHITE)
    symbol.insertSymbolLayer(0, halo.symbolLayer(0).clone())
    return symbol


def _f0_colour_expression() -> str:
    """Write the expression for a site's colour, on a logarithmic scale over the range that ``set_f0_range`` sets."""
    stops = [f"{share}, '{ramp_colour(ramp_of('f0'), share).name()}'" for share in (0, 0.2, 0.4, 0.6, 0.8, 1)]
    ramp = f"create_ramp(map({', '.join(stops)}))"
    return f'ramp_color({ramp}, scale_linear(ln("f0"), ln(@hv_f0_low), ln(@hv_f0_high), 0, 1))'


def set_f0_range(layer: qgs.QgsVectorLayer) -> None:
    """Give the sites the colours of the f0 map.

    The range is kept in two variables of the layer. The symbols read those, and so outlast an update.
    """
    if "f0" not in layer.fields().names():
        return
    low, high = colour_range("f0", _f0_values(layer))
    qgs.QgsExpressionContextUtils.setLayerVariable(layer, "hv_f0_low", max(low, _LOWEST_F0_HZ))
    qgs.QgsExpressionContextUtils.setLayerVariable(layer, "hv_f0_high", max(high, _LOWEST_F0_HZ))


def _f0_values(layer: qgs.QgsVectorLayer) -> FloatArray:
    """Read the f0 map beside a layer or, without one, the layer's own values. If it has none either, give 1 Hz."""
    path = layer_file(layer)
    if path and path.with_name("f0.tif").is_file():
        return read_raster(GIS, path.with_name("f0.tif")).values
    cells = layer.uniqueValues(layer.fields().indexOf("f0"))
    values = [cell for cell in cells if isinstance(cell, float)]
    return np.array(values) if values else np.array([1.0])


def style_boreholes(layer: qgs.QgsVectorLayer) -> None:
    """Mark boreholes with a cross and, if they are few, with their depth."""
    layer.setRenderer(qgs.QgsSingleSymbolRenderer(marker("cross_fill", BLACK, 5.5, outline=WHITE)))
    label_points(layer, "round(\"depth\") || ' m'", is_expression=True)
    layer.setLabelsEnabled(layer.featureCount() <= _FEW_POINTS)


def style_next_sites(layer: qgs.QgsVectorLayer) -> None:
    """Mark the places to measure next with a star and their rank."""
    layer.setRenderer(qgs.QgsSingleSymbolRenderer(marker("star", "#00c2ff", 5)))
    label_points(layer, "rank")


def style_contours(layer: qgs.QgsVectorLayer) -> None:
    """Give the contours of each quantity a colour, and label them with their level. Only those of f0 show at first."""
    categories = []
    for quantity, colour, label in (
        ("f0", DARK_GREY, "f0 (Hz)"),
        ("depth", "#7a1f1f", tr("depth (m)")),
        ("bedrock", "#1f4e79", tr("bedrock elevation (m)")),
    ):
        symbol = qgs.QgsLineSymbol.createSimple({"color": colour, "width": "0.25"})
        is_visible = quantity == "f0"
        categories.append(qgs.QgsRendererCategory(quantity, symbol, label, is_visible))
    layer.setRenderer(qgs.QgsCategorizedSymbolRenderer("quantity", categories))
    label_lines(layer, "level")


def style_zones(layer: qgs.QgsVectorLayer) -> None:
    """Colour microzones along a ramp by their number, and the zone of stiff ground in grey."""
    from ..core.products.zoning import STIFF_TITLE

    zones = sorted((feature["zone"], feature["label"]) for feature in layer.getFeatures())
    categories = []
    for number, label in zones:
        if label == STIFF_TITLE:
            colour = QColor(_STIFF_ZONE_COLOUR)
        else:
            colour = ramp_colour("viridis", 0.1 + 0.85 * (number - 1) / max(1, len(zones) - 1))
        symbol = qgs.QgsFillSymbol.createSimple(
            {"color": colour.name(), "outline_color": WHITE, "outline_width": "0.4"}
        )
        categories.append(qgs.QgsRendererCategory(number, symbol, f"{number}: {label}"))
    layer.setRenderer(qgs.QgsCategorizedSymbolRenderer("zone", categories))
    layer.setOpacity(_POLYGON_OPACITY)


def style_site_classes(layer: qgs.QgsVectorLayer) -> None:
    """Colour the areas of the site classes by their rank in the scheme."""
    follow_classes(layer)
    layer.setOpacity(_POLYGON_OPACITY)


def follow_classes(layer: qgs.QgsVectorLayer) -> None:
    """List in the legend the site classes that a layer has now, unless the user has styled it by something else.

    A class that stays keeps its symbol, which may be the user's. A layer of anything else is left alone.
    """
    if not SITE_CLASS_FIELDS.issubset(layer.fields().names()):
        return
    renderer = layer.renderer()
    if isinstance(renderer, qgs.QgsCategorizedSymbolRenderer) and renderer.classAttribute() == _CLASS_CATEGORY:
        old_symbols = {category.value(): category.symbol().clone() for category in renderer.categories()}
    elif layer.customProperty(STYLE_PROPERTY):
        return
    else:
        old_symbols = {}

    categories = {}
    for feature in sorted(layer.getFeatures(), key=lambda feature: feature["rank"]):
        name = f"{feature['site_class']} ({feature['scheme']})"
        symbol = old_symbols.pop(name, None)
        if symbol is None:
            colour = class_colour(feature["rank"], feature["ranks"])
            symbol = qgs.QgsFillSymbol.createSimple({"color": colour, "outline_color": WHITE})
        categories[name] = qgs.QgsRendererCategory(name, symbol, name)
    layer.setRenderer(qgs.QgsCategorizedSymbolRenderer(_CLASS_CATEGORY, list(categories.values())))
    layer.setCustomProperty(STYLE_PROPERTY, "classes")
