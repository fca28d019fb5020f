"""The choice of a style for a layer that hvmap has written."""

from __future__ import annotations

from qgis.core import QgsMapLayer, QgsRasterLayer, QgsVectorLayer

from . import vector_styles
from .raster_styles import style_raster


def apply_style(layer: QgsMapLayer) -> None:
    """Style any layer that hvmap writes, by what it holds."""
    if isinstance(layer, QgsRasterLayer):
        style_raster(layer)
    elif layer.isSpatial():
        _style_by_fields(layer)
    layer.triggerRepaint()


def _style_by_fields(layer: QgsVectorLayer) -> None:
    fields = set(layer.fields().names())
    if fields >= {"quality", "hv_key"}:
        vector_styles.style_sites(layer)
    elif fields >= vector_styles.SITE_CLASS_FIELDS:
        vector_styles.style_site_classes(layer)
    elif fields >= {"zone", "label"}:
        vector_styles.style_zones(layer)
    elif fields >= {"quantity", "level"}:
        vector_styles.style_contours(layer)
    elif fields - {"fid"} == {"borehole", "depth"}:
        vector_styles.style_boreholes(layer)
    elif fields >= {"rank", "var_cut"}:
        vector_styles.style_next_sites(layer)
