"""QGIS layers as the core's tables, and the result store behind a layer."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingUtils, QgsVectorLayer, QgsWkbTypes

from ..core.errors import InputError
from ..core.limits import MAX_SITES, check_limit
from ..core.storage.store import SIDECAR_SUFFIX, Store, store_path
from ..core.tables.read import read_table
from ..core.tables.table import Table, distinct_columns
from .compat import plain_value
from .gdal_gis import shape_from_json
from .layer_facts import LayerFacts

# Every store written or seen since QGIS started. Keys are fingerprints, so whichever store has one is right for it;
# that is how a temporary layer, or one that another algorithm made from ours, finds its curves.
_known_stores: list[Path] = []


def crs_name(crs: QgsCoordinateReferenceSystem) -> str:
    """A CRS as the core names it."""
    if not crs.isValid() or "Undefined" in crs.description() or crs.toWkt().startswith(("LOCAL_CS", "ENGCRS")):
        return ""
    return crs.authid() if crs.authid().startswith(("EPSG:", "ESRI:")) else crs.toWkt()


def destination_file(destination: str) -> Path | None:
    """The file that a Processing output will be, unless it goes to memory or a database."""
    named = re.match(r"ogr:.*?dbname='([^']+)'", destination)
    text = named[1] if named else destination.partition("|")[0]
    return None if not text or re.match(r"[a-z]{2,}:", text) else Path(text)


def table_from(source: Any, name: str, folder: Path) -> tuple[Table, list[Any]]:
    """The table of a layer or feature source, and its features. Rows are numbered from 1 in the source's order."""
    check_limit(source.featureCount(), MAX_SITES, f"features in {name}")
    features, columns = list(source.getFeatures()), distinct_columns(source.fields().names())
    rows = [dict(zip(columns, map(plain_value, feature.attributes()))) for feature in features]
    geometries, crs = [feature.geometry() for feature in features], crs_name(source.sourceCrs())
    if QgsWkbTypes.geometryType(source.wkbType()) != QgsWkbTypes.GeometryType.PointGeometry:
        for geometry in geometries:
            geometry.convertToStraightSegment()
            if not geometry.isNull():
                geometry.get().dropZValue()
                geometry.get().dropMValue()
        shapes = [None if geometry.isEmpty() else shape_from_json(geometry.asJson()) for geometry in geometries]
        return Table.of_shapes(name, columns, rows, shapes, crs, folder), features
    points = [None if geometry.isEmpty() else geometry.vertexAt(0) for geometry in geometries]
    xy = np.array([(np.nan, np.nan) if point is None else (point.x(), point.y()) for point in points]).reshape(-1, 2)
    return Table(name, columns, rows, list(range(1, len(rows) + 1)), folder, xy, crs), features


def reread_csv(layer: LayerFacts, seen: Table) -> Table | None:
    """A whole CSV file by hvmap's own reader, where QGIS took a title or a total for data, or garbled the text."""
    if not layer.path or layer.csv_rows != len(seen):
        return None
    try:
        own = read_table(layer.path)
    except InputError:
        return None
    garbled = any("\ufffd" in str(value) for row in seen.rows for value in row.values())
    return replace(own, folder=seen.folder) if garbled or own.columns != seen.columns or len(own) != len(seen) else None


def remember_store(path: Path) -> None:
    _known_stores[:] = [path, *(known for known in _known_stores if known != path)]


def own_store(file: Path | None) -> Store | None:
    """The store inside or beside a layer's file."""
    places = [store_path(file), file.with_suffix(SIDECAR_SUFFIX)] if file else []
    return next(filter(None, map(Store.open, places)), None)


def store_for(file: Path | None, table: Table) -> Store | None:
    """The store of a layer's file, or else any known one that has its curves."""
    if store := own_store(file):
        remember_store(store.path)
        return store
    key = next(filter(None, table.values("hv_key")), None)
    return next((store for store in map(Store.open, _known_stores) if key and store and store.entry(key)), None)


def temporary_store_path() -> Path:
    return Path(QgsProcessingUtils.generateTempFilename(f"curves{SIDECAR_SUFFIX}"))


def is_temporary(path: Path) -> bool:
    return Path(QgsProcessingUtils.tempFolder()) in path.parents


def is_result_layer(layer: Any) -> bool:
    """Whether a layer has hvmap's site fields."""
    return (
        isinstance(layer, QgsVectorLayer)
        and layer.isValid()
        and {"hv_key", "quality", "f0"} <= set(layer.fields().names())
    )
