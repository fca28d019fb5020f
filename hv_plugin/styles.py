"""How hvmap's layers look: colour ramps with units in the legend, and sites marked by quality."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from qgis import core as qgs
from qgis.PyQt.QtGui import QColor

from ..core.geo.gis import read_raster
from ..core.plots.maps import LOGARITHMIC, colour_range
from ..core.plots.style import QUALITY_STYLE, log_ticks, ramp_of
from ..core.tables.roles import find_column
from ..core.tables.table import Table
from ..processing_provider.algorithm import tr
from ..processing_provider.gdal_gis import GIS
from ..processing_provider.layers import layer_file

_SHAPES = {"o": "circle", "s": "square", "^": "triangle", "D": "diamond", "X": "cross_fill"}
_LABELLED_UP_TO = 60
_DESCRIBED = ("QUANTITY", "WARNING", "METHOD", "VARIOGRAM", "CROSS_VALIDATION", "DEPTH_LAW", "EXTRAPOLATED", "CAVEAT")


def apply_style(layer: Any) -> None:
    """Style any layer that hvmap writes, by what it holds."""
    if isinstance(layer, qgs.QgsRasterLayer):
        _style_raster(layer)
    elif layer.isSpatial():
        names = set(layer.fields().names())
        if {"quality", "hv_key"} <= names:
            _style_sites(layer)
        elif {"zone", "label"} <= names:
            _style_zones(layer)
        elif {"quantity", "level"} <= names:
            _style_contours(layer)
        elif {"rank", "var_cut"} <= names:
            layer.setRenderer(qgs.QgsSingleSymbolRenderer(_marker("star", "#00c2ff", 5)))
            _label(layer, "rank")
    layer.triggerRepaint()


def _colour(ramp: str, share: float) -> QColor:
    return QColor(to_hex(colormaps[ramp](float(share))))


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
        "\n".join(f"{key.capitalize().replace('_', ' ')}: {about[key]}" for key in _DESCRIBED if key in about)
    )
    layer.setMetadata(metadata)


def _marker(shape: str, colour: str, size: float) -> Any:
    return qgs.QgsMarkerSymbol.createSimple(
        {"name": shape, "color": colour, "size": str(size), "outline_color": "#222222", "outline_width": "0.25"}
    )


def _label(layer: Any, field: str, placement: Any = None) -> None:
    settings, text, halo = qgs.QgsPalLayerSettings(), qgs.QgsTextFormat(), qgs.QgsTextBufferSettings()
    halo.setEnabled(True)
    halo.setSize(0.7)
    text.setBuffer(halo)
    text.setSize(8)
    settings.fieldName, settings.dist = field, 1.8 if placement is None else 0
    if placement is not None:
        settings.placement = placement
    settings.setFormat(text)
    layer.setLabeling(qgs.QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def _style_sites(layer: Any) -> None:
    few = layer.featureCount() <= _LABELLED_UP_TO
    categories = [
        qgs.QgsRendererCategory(
            quality,
            _marker(_SHAPES[marker], colour, (2.8 if few else 1.8) * (1 if marker in "os" else 1.25)),
            tr(quality),
        )
        for quality, (colour, marker) in QUALITY_STYLE.items()
    ]
    categories.append(qgs.QgsRendererCategory("excluded", _marker("cross2", "#222222", 2.4), tr("excluded")))
    layer.setRenderer(
        qgs.QgsCategorizedSymbolRenderer("""if("flags" LIKE '%excluded%', 'excluded', "quality")""", categories)
    )
    if column := find_column(Table("", tuple(layer.fields().names()), [], []), "id"):
        layer.setDisplayExpression(qgs.QgsExpression.quotedColumnRef(column))
        _label(layer, column)
        layer.setLabelsEnabled(few)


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
