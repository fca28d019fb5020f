"""How hvmap's maps look: colour ramps with units in the legend, and a name and an abstract from the file's metadata."""

from __future__ import annotations

import numpy as np
from qgis import core as qgs
from qgis.PyQt.QtGui import QPainter
from qgis.PyQt.QtXml import QDomDocument

from ..core.files import remove_stale_statistics
from ..core.geo.gis import Raster, read_raster
from ..core.plots.maps import LOGARITHMIC, colour_range
from ..core.plots.style import log_ticks, ramp_of
from ..processing_provider.gdal_gis import GIS
from ..processing_provider.layer_facts import layer_file
from ..processing_provider.translation import tr
from .symbols import STYLE_PROPERTY, ramp_colour

_NAME_PROPERTY = "hvmap/name"  # the name that hvmap gave a layer
_ABSTRACT_KEYS = (
    "QUANTITY",
    "WARNING",
    "METHOD",
    "VARIOGRAM",
    "CROSS_VALIDATION",
    "DEPTH_LAW",
    "EXTRAPOLATED",
    "CAVEAT",
)
_OPACITY = 0.85
_INNER_SHARES = (0.07, 0.93)  # a round value outside this part of the ramp is too near an end to be listed beside it
_NARROW_RANGE = 0.1  # of the highest value; the legend of a range that is no wider gets a fourth digit


def style_raster(layer: qgs.QgsRasterLayer) -> None:
    """Colour, name and describe a map by what its file holds."""
    path = layer_file(layer)
    if path is None:
        return
    raster = read_raster(GIS, path)
    renderer = qgs.QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, _shader(raster))
    renderer.setOpacity(_OPACITY)
    layer.setRenderer(renderer)
    layer.resampleFilter().setZoomedInResampler(qgs.QgsBilinearRasterResampler())
    layer.setName(_title(raster.metadata, default=layer.name()))

    layer_metadata = layer.metadata()
    layer_metadata.setAbstract(_abstract(raster.metadata))
    layer.setMetadata(layer_metadata)

    layer.setCustomProperty(STYLE_PROPERTY, _style_fingerprint(layer))
    layer.setCustomProperty(_NAME_PROPERTY, layer.name())


def reread_raster(layer: qgs.QgsRasterLayer) -> None:
    """Read a map's file again. Its colours and its name follow the new content, unless the user has changed them."""
    old_name = layer.name()
    old_style = QDomDocument()
    layer.exportNamedStyle(old_style, qgs.QgsReadWriteContext(), qgs.QgsMapLayer.StyleCategory.Symbology)
    is_restyled = layer.customProperty(STYLE_PROPERTY) not in (None, _style_fingerprint(layer))
    is_renamed = layer.customProperty(_NAME_PROPERTY) not in (None, old_name)

    layer.setDataSource(layer.source(), old_name, "gdal")
    path = layer_file(layer)
    if path and remove_stale_statistics(path):  # which GDAL has just written, on closing the old file
        layer.setDataSource(layer.source(), old_name, "gdal")
    style_raster(layer)
    layer.triggerRepaint()

    if is_restyled:
        layer.importNamedStyle(old_style, qgs.QgsMapLayer.StyleCategory.Symbology)
    if is_renamed:
        layer.setName(old_name)


def _style_fingerprint(layer: qgs.QgsRasterLayer) -> str:
    """Sum up what tells a raster's style from any other. Saved projects hold this text, so its form has to stay."""
    renderer = layer.renderer()
    legend = []
    opacity = None
    if renderer is not None:
        legend = [(label, colour.name()) for label, colour in renderer.legendSymbologyItems()]
        opacity = round(renderer.opacity(), 3)
    is_blended = layer.blendMode() != QPainter.CompositionMode.CompositionMode_SourceOver
    return repr((legend, opacity, int(is_blended), layer.brightnessFilter().brightness()))


def _quantity(metadata: dict[str, str]) -> str:
    """Read hvmap's name for what a map shows, such as f0 or depth_uncertainty."""
    return metadata.get("HVMAP", "")


def _shader(raster: Raster) -> qgs.QgsRasterShader:
    """Make the colour ramp of a map, with a legend that lists its stops."""
    quantity = _quantity(raster.metadata)
    low, high = colour_range(quantity, raster.values)
    digits = 3 if high - low > _NARROW_RANGE * abs(high) else 4
    items = []
    for value, share in _stops(low, high, logarithmic=quantity in LOGARITHMIC and low > 0):
        colour = ramp_colour(ramp_of(quantity), share)
        items.append(qgs.QgsColorRampShader.ColorRampItem(value, colour, _legend_text(value, digits, raster.metadata)))

    legend = qgs.QgsColorRampLegendNodeSettings()
    legend.setUseContinuousLegend(False)
    ramp = qgs.QgsColorRampShader(low, high)
    ramp.setColorRampItemList(items)
    ramp.setLegendSettings(legend)
    shader = qgs.QgsRasterShader(low, high)
    shader.setRasterShaderFunction(ramp)
    return shader


def _stops(low: float, high: float, logarithmic: bool) -> list[tuple[float, float]]:
    """List the ends of a range and the round values between them, each with its share of the way along the ramp."""
    from matplotlib.ticker import MaxNLocator

    if logarithmic:
        ticks = log_ticks(low, high, most=7)
    else:
        ticks = MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)

    def scaled(value: float) -> float:
        return np.log(value) if logarithmic else np.float64(value)

    stops = []
    for value in sorted({float(value) for value in (low, *ticks, high)}):
        share = (scaled(value) - scaled(low)) / (scaled(high) - scaled(low))
        if value in (low, high) or _INNER_SHARES[0] < share < _INNER_SHARES[1]:
            stops.append((value, share))
    return stops


def _legend_text(value: float, digits: int, metadata: dict[str, str]) -> str:
    """Write a value to some significant digits, with its unit. A relative one is written as a percentage."""
    unit = metadata.get("UNIT", "")
    if metadata.get("RELATIVE") == "true" or _quantity(metadata) == "resonance":
        value = 100 * value
        unit = "%"
    rounded = float(f"{value:.{digits}g}")  # read back, so that 1230 is not written as 1.23e+03
    return f"{rounded:g} {unit}".strip()


def _title(metadata: dict[str, str], default: str) -> str:
    """Name a map by what it shows, and say in the name if it is not to be trusted."""
    quantity = _quantity(metadata)
    if quantity.endswith("_uncertainty"):
        title = tr("Uncertainty of {} (1σ)").format(quantity.removesuffix("_uncertainty"))
    else:
        title = metadata.get("QUANTITY", default)
    if "RELATIVE" in metadata:
        return title
    if metadata.get("DEPTH_LAW", "").startswith("uncalibrated"):
        title += tr(", uncalibrated")
    if "WARNING" in metadata:
        title += tr(", no skill")
    return title


def _abstract(metadata: dict[str, str]) -> str:
    """Describe how a map was made, with a line for each fact."""
    lines = []
    for key in _ABSTRACT_KEYS:
        if key in metadata:
            heading = key.capitalize().replace("_", " ")
            lines.append(f"{heading}: {metadata[key].rstrip('.')}")
    return "\n".join(lines)
