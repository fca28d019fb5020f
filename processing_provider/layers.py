"""QGIS layers as the core's tables, and the result store behind a layer."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSource,
    QgsGeometry,
    QgsMapLayer,
    QgsProcessingUtils,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..core.errors import InputError
from ..core.limits import MAX_SITES, check_limit
from ..core.storage.store import SIDECAR_SUFFIX, Store, store_path
from ..core.tables.read import read_table
from ..core.tables.table import Table, distinct_columns
from .compat import plain_value
from .gdal_gis import point_table, shape_from_json
from .layer_facts import LayerFacts

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

# Every store written or seen since QGIS started, the latest first. Keys are fingerprints, so whichever store has one
# is right for it; that is how a temporary layer, or one that another algorithm made from ours, finds its curves.
_known_stores: list[Path] = []


def crs_name(crs: QgsCoordinateReferenceSystem) -> str:
    """Name a CRS as the core does: by its code or else as WKT, and a local or undefined one by the empty text."""
    if not crs.isValid() or "Undefined" in crs.description() or crs.toWkt().startswith(("LOCAL_CS", "ENGCRS")):
        return ""
    return crs.authid() if crs.authid().startswith(("EPSG:", "ESRI:")) else crs.toWkt()


def destination_file(destination: str) -> Path | None:
    """Find the file that a Processing output will be, or None if it goes to memory or a database."""
    in_geopackage = re.match(r"ogr:.*?dbname='([^']+)'", destination)
    name = in_geopackage[1] if in_geopackage else destination.partition("|")[0]
    names_a_provider = re.match(r"[a-z]{2,}:", name)  # as in memory:, while a drive has one letter
    return None if not name or names_a_provider else Path(name)


def table_from(source: QgsFeatureSource, name: str, folder: Path) -> tuple[Table, list[QgsFeature]]:
    """Read a layer or feature source into a table, and return that with the features.

    Rows are numbered from 1 in the source's order.
    """
    check_limit(source.featureCount(), MAX_SITES, f"features in {name}")
    features = list(source.getFeatures())
    columns = distinct_columns(source.fields().names())
    rows = [dict(zip(columns, map(plain_value, feature.attributes()))) for feature in features]
    crs = crs_name(source.sourceCrs())
    if QgsWkbTypes.geometryType(source.wkbType()) == QgsWkbTypes.GeometryType.PointGeometry:
        xy = np.array([_position(feature.geometry()) for feature in features]).reshape(-1, 2)
        table = point_table(name, columns, rows, xy, crs, folder)
    else:
        shapes = [_flat_shape(feature.geometry()) for feature in features]
        table = Table.of_shapes(name, columns, rows, shapes, crs, folder)
    return table, features


def _position(geometry: QgsGeometry) -> tuple[float, float]:
    """Give the x and y of a geometry's first point, or NaN if it is empty."""
    if geometry.isEmpty():
        return np.nan, np.nan
    point = geometry.vertexAt(0)
    return point.x(), point.y()


def _flat_shape(geometry: QgsGeometry) -> BaseGeometry | None:
    """Convert a geometry for shapely, in two dimensions and with its arcs as straight segments."""
    geometry.convertToStraightSegment()
    if geometry.isEmpty():
        return None
    geometry.get().dropZValue()
    geometry.get().dropMValue()
    return shape_from_json(geometry.asJson())


def reread_csv(layer: LayerFacts, seen: Table) -> Table | None:
    """Read a whole CSV file with hvmap's own reader, if QGIS took a title or a total for data, or garbled the text.

    ``seen`` is the table as QGIS gave it. Return None where that one is to be used.
    """
    if not layer.path or layer.csv_rows != len(seen):
        return None
    try:
        own = read_table(layer.path)
    except InputError:
        return None
    is_garbled = any("\N{REPLACEMENT CHARACTER}" in str(value) for row in seen.rows for value in row.values())
    if is_garbled or own.columns != seen.columns or len(own) != len(seen):
        return replace(own, folder=seen.folder)
    return None


def remember_store(path: Path) -> None:
    """Make a store the first in which the curves of a layer without a store of its own are sought."""
    others = [known for known in _known_stores if known != path]
    _known_stores[:] = [path, *others]


def own_store(file: Path | None) -> Store | None:
    """Open the store inside or beside a layer's file, if there is one."""
    if file is None:
        return None
    for place in (store_path(file), file.with_suffix(SIDECAR_SUFFIX)):
        if store := Store.open(place):
            return store
    return None


def store_for(file: Path | None, table: Table) -> Store | None:
    """Open the store of a layer's file, or else any known one that has the table's first curve."""
    if store := own_store(file):
        remember_store(store.path)
        return store
    first_key = next((key for key in table.values("hv_key") if key), None)
    for path in _known_stores:
        store = Store.open(path)
        if first_key and store and store.entry(first_key):
            return store
    return None


def temporary_store_path() -> Path:
    """Make up the path for a new store in Processing's temporary folder."""
    return Path(QgsProcessingUtils.generateTempFilename(f"curves{SIDECAR_SUFFIX}"))


def is_temporary(path: Path) -> bool:
    """Tell whether a path lies in Processing's temporary folder."""
    return Path(QgsProcessingUtils.tempFolder()) in path.parents


def is_result_layer(layer: QgsMapLayer | None) -> bool:
    """Tell whether a layer has hvmap's site fields."""
    if not isinstance(layer, QgsVectorLayer) or not layer.isValid():
        return False
    return {"hv_key", "quality", "f0"} <= set(layer.fields().names())
