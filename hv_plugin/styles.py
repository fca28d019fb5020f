"""How hvmap's layers look: colour ramps with units in the legend, and sites coloured by f0 and shaped by quality."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.colors import to_hex
from qgis import core as qgs
from qgis.PyQt.QtGui import QColor, QPainter
from qgis.PyQt.QtXml import QDomDocument

from ..core.geo.gis import read_raster
from ..core.plots.maps import LOGARITHMIC, colour_range
from ..core.plots.style import QUALITY_STYLE, class_colour, colour_map, log_ticks, ramp_of
from ..core.tables.roles import find_column
from ..core.tables.table import Table
from ..processing_provider.algorithm import tr
from ..processing_provider.gdal_gis import GIS
from ..processing_provider.layer_facts import layer_file

_SHAPES = {"o": "circle", "s": "square", "^": "triangle", "D": "diamond", "X": "cross_fill"}
_LABELLED_UP_TO = 60
_OUR_LOOK, _OUR_NAME = "hvmap/look", "hvmap/name"
_CLASS_KEY = """concat("site_class", ' (', "scheme", ')')"""
_NORMAL = QPainter.CompositionMode.CompositionMode_SourceOver
_DESCRIBED = ("QUANTITY", "WARNING", "METHOD", "VARIOGRAM", "CROSS_VALIDATION", "DEPTH_LAW", "EXTRAPOLATED", "CAVEAT")


def apply_style(layer: Any) -> None:
    """Style any layer that hvmap writes, by what it holds."""
    if isinstance(layer, qgs.QgsRasterLayer):
        _style_raster(layer)
    elif layer.isSpatial():
        names = set(layer.fields().names())
        if {"quality", "hv_key"} <= names:
            _style_sites(layer)
        elif {"site_class", "scheme", "ranks"} <= names:
            follow_classes(layer)
            layer.setOpacity(0.8)
        elif {"zone", "label"} <= names:
            _style_zones(layer)
        elif {"quantity", "level"} <= names:
            _style_contours(layer)
        elif {"borehole", "depth"} == names - {"fid"}:
            layer.setRenderer(qgs.QgsSingleSymbolRenderer(_marker("cross_fill", "#000000", 5.5, "#ffffff")))
            _label(layer, "round(\"depth\") || ' m'", is_expression=True)
            layer.setLabelsEnabled(layer.featureCount() <= _LABELLED_UP_TO)
        elif {"rank", "var_cut"} <= names:
            layer.setRenderer(qgs.QgsSingleSymbolRenderer(_marker("star", "#00c2ff", 5)))
            _label(layer, "rank")
    layer.triggerRepaint()


def reread_raster(layer: Any) -> None:
    """Its colours follow the new values, and its name the new facts, unless the user has changed them."""
    own = QDomDocument()
    layer.exportNamedStyle(own, qgs.QgsReadWriteContext(), qgs.QgsMapLayer.StyleCategory.Symbology)
    restyled, name = layer.customProperty(_OUR_LOOK) not in (None, _look(layer)), layer.name()
    renamed = layer.customProperty(_OUR_NAME) not in (None, name)
    layer.setDataSource(layer.source(), name, "gdal")
    apply_style(layer)
    if restyled:
        layer.importNamedStyle(own, qgs.QgsMapLayer.StyleCategory.Symbology)
    if renamed:
        layer.setName(name)


def _look(layer: Any) -> str:
    """What tells a raster's style from any other, also after the project was saved and read."""
    renderer = layer.renderer()
    entries = [(label, colour.name()) for label, colour in renderer.legendSymbologyItems()] if renderer else []
    return repr(
        (
            entries,
            renderer and round(renderer.opacity(), 3),
            int(layer.blendMode() != _NORMAL),
            layer.brightnessFilter().brightness(),
        )
    )


def set_f0_range(layer: Any) -> None:
    """The sites take the colours of the f0 map. Their symbols read these variables, and so outlast an update."""
    path = layer_file(layer)
    if "f0" not in layer.fields().names():
        return
    if path and path.with_name("f0.tif").is_file():
        values = read_raster(GIS, path.with_name("f0.tif")).values
    else:
        values = np.array(
            [f0 for f0 in layer.uniqueValues(layer.fields().indexOf("f0")) if isinstance(f0, float)] or [1.0]
        )
    for name, value in zip(("hv_f0_low", "hv_f0_high"), colour_range("f0", values)):
        qgs.QgsExpressionContextUtils.setLayerVariable(layer, name, max(value, 1e-3))


def _colour(ramp: str, share: float) -> QColor:
    return QColor(to_hex(colour_map(ramp)(float(share))))


def _style_raster(layer: Any) -> None:
    from matplotlib.ticker import MaxNLocator

    path = layer_file(layer)
    if path is None:
        return
    raster = read_raster(GIS, path)
    about, quantity = raster.metadata, raster.metadata.get("HVMAP", "")
    low, high = colour_range(quantity, raster.values)
    logarithmic = quantity in LOGARITHMIC and low > 0
    scale = np.log if logarithmic else np.asarray
    ticks = log_ticks(low, high, 7) if logarithmic else MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
    shares = {float(value): (scale(value) - scale(low)) / (scale(high) - scale(low)) for value in (low, *ticks, high)}
    percent = about.get("RELATIVE") == "true" or quantity == "resonance"
    factor, unit = (100, "%") if percent else (1, about.get("UNIT", ""))
    digits = 3 if high - low > 0.1 * abs(high) else 4
    items = [
        qgs.QgsColorRampShader.ColorRampItem(
            value, _colour(ramp_of(quantity), share), f"{float(f'{value * factor:.{digits}g}'):g} {unit}".strip()
        )
        for value, share in sorted(shares.items())
        if value in (low, high) or 0.07 < share < 0.93
    ]
    ramp, legend = qgs.QgsColorRampShader(low, high), qgs.QgsColorRampLegendNodeSettings()
    legend.setUseContinuousLegend(False)
    ramp.setColorRampItemList(items)
    ramp.setLegendSettings(legend)
    shader = qgs.QgsRasterShader(low, high)
    shader.setRasterShaderFunction(ramp)
    renderer = qgs.QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setOpacity(0.85)
    layer.setRenderer(renderer)
    layer.resampleFilter().setZoomedInResampler(qgs.QgsBilinearRasterResampler())
    title = about.get("QUANTITY", layer.name())
    title = (
        tr("Uncertainty of {} (1σ)").format(quantity.rpartition("_")[0]) if quantity.endswith("_uncertainty") else title
    )
    layer.setName(
        title
        + tr(", uncalibrated") * (about.get("DEPTH_LAW", "").startswith("uncalibrated") and "RELATIVE" not in about)
        + tr(", no skill") * ("WARNING" in about and "RELATIVE" not in about)
    )
    metadata = layer.metadata()
    metadata.setAbstract(
        "\n".join(
            f"{key.capitalize().replace('_', ' ')}: {about[key].rstrip('.')}" for key in _DESCRIBED if key in about
        )
    )
    layer.setMetadata(metadata)
    layer.setCustomProperty(_OUR_LOOK, _look(layer))
    layer.setCustomProperty(_OUR_NAME, layer.name())


def _marker(shape: str, colour: str, size: float, outline: str = "#222222") -> Any:
    return qgs.QgsMarkerSymbol.createSimple(
        {"name": shape, "color": colour, "size": str(size), "outline_color": outline, "outline_width": "0.3"}
    )


def _label(layer: Any, field: str, placement: Any = None, is_expression: bool = False) -> None:
    settings, text, halo = qgs.QgsPalLayerSettings(), qgs.QgsTextFormat(), qgs.QgsTextBufferSettings()
    halo.setEnabled(True)
    halo.setSize(0.7)
    text.setBuffer(halo)
    text.setSize(8)
    settings.fieldName, settings.dist = field, 3 if placement is None else 0
    settings.isExpression = is_expression
    if placement is not None:
        settings.placement = placement
    settings.setFormat(text)
    layer.setLabeling(qgs.QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def _style_sites(layer: Any) -> None:
    few = layer.featureCount() <= _LABELLED_UP_TO
    stops = ", ".join(f"{share}, '{_colour(ramp_of('f0'), share).name()}'" for share in (0, 0.2, 0.4, 0.6, 0.8, 1))
    fill = f'ramp_color(create_ramp(map({stops})), scale_linear(ln("f0"), ln(@hv_f0_low), ln(@hv_f0_high), 0, 1))'
    categories = []
    for quality, (colour, marker) in QUALITY_STYLE.items():
        with_peak = quality in ("good", "fair", "poor")
        symbol = _marker(
            _SHAPES[marker], "#ffffff" if with_peak else colour, (3 if few else 2) * (1 if marker in "os" else 1.25)
        )
        if with_peak:
            key = qgs.QgsSymbolLayer.Property.PropertyFillColor
            symbol.symbolLayer(0).setDataDefinedProperty(key, qgs.QgsProperty.fromExpression(fill))
        halo = _marker(_SHAPES[marker], "#ffffff", 1.25 * symbol.size(), "#ffffff")
        symbol.insertSymbolLayer(0, halo.symbolLayer(0).clone())
        categories.append(qgs.QgsRendererCategory(quality, symbol, tr(quality)))
    excluded = _marker("cross_fill", "#000000", 3.6, "#ffffff")
    excluded.setAngle(45)
    categories.append(qgs.QgsRendererCategory("excluded", excluded, tr("excluded")))
    set_f0_range(layer)
    layer.setRenderer(
        qgs.QgsCategorizedSymbolRenderer("""if("flags" LIKE '%excluded%', 'excluded', "quality")""", categories)
    )
    if column := find_column(Table("", tuple(layer.fields().names()), [], []), "id"):
        layer.setDisplayExpression(qgs.QgsExpression.quotedColumnRef(column))
    _label(layer, 'round("f0", if("f0" < 10, 2, 1))', is_expression=True)
    layer.setLabelsEnabled(layer.featureCount() <= 10 * _LABELLED_UP_TO)


def _style_zones(layer: Any) -> None:
    zones = sorted((feature["zone"], feature["label"]) for feature in layer.getFeatures())
    categories = []
    for zone, label in zones:
        colour = (
            QColor("#bdbdbd")
            if label.startswith("no peak")
            else _colour("viridis", 0.1 + 0.85 * (zone - 1) / max(1, len(zones) - 1))
        )
        symbol = qgs.QgsFillSymbol.createSimple(
            {"color": colour.name(), "outline_color": "#ffffff", "outline_width": "0.4"}
        )
        categories.append(qgs.QgsRendererCategory(zone, symbol, f"{zone}: {label}"))
    layer.setRenderer(qgs.QgsCategorizedSymbolRenderer("zone", categories))
    layer.setOpacity(0.8)


def follow_classes(layer: Any) -> None:
    """The site classes' legend follows an update. A class that stays keeps its symbol, which may be the user's."""
    renderer = layer.renderer()
    if not {"site_class", "scheme", "ranks"} <= set(layer.fields().names()):
        return
    ours = isinstance(renderer, qgs.QgsCategorizedSymbolRenderer) and renderer.classAttribute() == _CLASS_KEY
    if layer.customProperty(_OUR_LOOK) and not ours:
        return
    symbols = {old.value(): old.symbol().clone() for old in (renderer.categories() if ours else ())}
    categories = {}
    for feature in sorted(layer.getFeatures(), key=lambda feature: feature["rank"]):
        look = {"color": class_colour(feature["rank"], feature["ranks"]), "outline_color": "#ffffff"}
        key = f"{feature['site_class']} ({feature['scheme']})"
        categories[key] = qgs.QgsRendererCategory(
            key, symbols.pop(key, None) or qgs.QgsFillSymbol.createSimple(look), key
        )
    layer.setRenderer(qgs.QgsCategorizedSymbolRenderer(_CLASS_KEY, list(categories.values())))
    layer.setCustomProperty(_OUR_LOOK, "classes")


def _style_contours(layer: Any) -> None:
    categories = [
        qgs.QgsRendererCategory(
            name, qgs.QgsLineSymbol.createSimple({"color": colour, "width": "0.25"}), label, name == "f0"
        )
        for name, colour, label in (
            ("f0", "#222222", "f0 (Hz)"),
            ("depth", "#7a1f1f", tr("depth (m)")),
            ("bedrock", "#1f4e79", tr("bedrock elevation (m)")),
        )
    ]
    layer.setRenderer(qgs.QgsCategorizedSymbolRenderer("quantity", categories))
    _label(layer, "level", qgs.QgsPalLayerSettings.Placement.Line)
