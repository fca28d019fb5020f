"""The core's GIS inside QGIS: the GDAL that QGIS comes with."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from osgeo import gdal, ogr, osr

from ..core.arrays import FloatArray
from ..core.errors import InputError, require
from ..core.geo.gis import NODATA, Bounds, Raster, RasterInfo, layer_to_read
from ..core.tables.table import Row, Table, distinct_columns
from .compat import load_shapely_apart

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

load_shapely_apart()

_OGR_TYPES = {float: ogr.OFTReal, int: ogr.OFTInteger64, bool: ogr.OFTInteger, str: ogr.OFTString}
_GEOPACKAGE_VERSION = "1.2"  # QGIS 3.22 warns about 1.4
_SHOWN_CRS_LENGTH = 60  # characters in a message; WKT is far longer


@contextmanager
def _failing_as(kind: type[Exception], message: str) -> Iterator[None]:
    """Turn a failure of GDAL in the block into an error of some kind, with GDAL's own words after the message.

    GDAL raises or only logs, by a process-wide switch that other plugins set, and this catches both ways. A failure
    that is logged while the block goes on to its end counts only when writing, for which ``kind`` is ``OSError``.
    """
    failures: list[str] = []

    def note_failure(level: int, _number: int, text: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(text)

    gdal.PushErrorHandler(note_failure)
    try:
        yield
    except (RuntimeError, AttributeError, TypeError) as error:  # the last two, from a None that stands for failure
        cause = failures[0] if failures else error
        raise kind(f"{message} ({cause})") from error
    finally:
        gdal.PopErrorHandler()
    if failures and kind is OSError:
        raise kind(f"{message} ({failures[0]})")


def _spatial_reference(crs: str) -> osr.SpatialReference:
    """Look up a CRS by the core's name for it, with east or longitude as its first axis."""
    reference = osr.SpatialReference()
    with _failing_as(InputError, f"'{crs[:_SHOWN_CRS_LENGTH]}' is not a known CRS"):
        if reference.SetFromUserInput(crs) != ogr.OGRERR_NONE:
            raise RuntimeError("unknown code")
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


def _crs_name(reference: osr.SpatialReference | None) -> str:
    """Name a CRS as the core does: by its code or else as WKT, and a local or undefined one by the empty text."""
    if reference is None or reference.IsLocal() or "Undefined" in (reference.GetName() or ""):
        return ""
    code = reference.GetAuthorityCode(None)
    if not code:
        return reference.ExportToWkt()
    return f"{reference.GetAuthorityName(None)}:{code}"


def shape_from_json(text: str) -> BaseGeometry:
    """Make a shapely geometry from GeoJSON."""
    require("shapely", "read lines and polygons")
    from shapely.geometry import shape

    return shape(json.loads(text))


def ogr_geometry(shape: BaseGeometry) -> ogr.Geometry:
    """Convert a shapely geometry to OGR's."""
    return ogr.CreateGeometryFromJson(json.dumps(shape.__geo_interface__))


def point_table(name: str, columns: tuple[str, ...], rows: list[Row], xy: FloatArray, crs: str, folder: Path) -> Table:
    """Make the table of a layer of points, with its rows numbered from 1."""
    lines = list(range(1, len(rows) + 1))
    return Table(name=name, columns=columns, rows=rows, lines=lines, folder=folder, xy=xy, crs=crs)


class GdalGis:
    """The implementation of ``Gis``, which describes the methods, with GDAL. It is safe in any thread."""

    def transform(self, xy: FloatArray, source: str, target: str) -> FloatArray:
        source_reference = _spatial_reference(source)
        target_reference = _spatial_reference(target)
        with _failing_as(InputError, "there is no way between the two CRS"):
            transformation = osr.CoordinateTransformation(source_reference, target_reference)
            try:
                return np.array(transformation.TransformPoints(xy.tolist()))[:, :2]
            except RuntimeError:  # one point off the CRS's domain fails them all, so it is sought by halving
                if len(xy) <= 1:
                    return xy * np.nan
                return np.vstack([self.transform(half, source, target) for half in np.array_split(xy, 2)])

    def is_geographic(self, crs: str) -> bool:
        return bool(_spatial_reference(crs).IsGeographic())

    def area_of_use(self, crs: str) -> Bounds | None:
        area = _spatial_reference(crs).GetAreaOfUse()
        if area is None:
            return None
        return area.west_lon_degree, area.south_lat_degree, area.east_lon_degree, area.north_lat_degree

    def read_layer(self, path: Path) -> Table:
        with _failing_as(InputError, f"{path}: cannot be read as a vector layer"):
            source = ogr.Open(str(path.resolve()))
            layer = source.GetLayer(layer_to_read(path, [one.GetName() for one in source]))
            columns = distinct_columns([field.GetName() for field in layer.schema])
            features = list(layer)
            rows = [{name: feature.GetField(index) for index, name in enumerate(columns)} for feature in features]
            geometries = [feature.GetGeometryRef() for feature in features]
            crs = _crs_name(layer.GetSpatialRef())
            if layer.GetGeomType() == ogr.wkbPoint:
                xy = np.array([point.GetPoint_2D() if point else (np.nan, np.nan) for point in geometries])
                return point_table(path.name, columns, rows, xy, crs, path.parent)
            shapes = [shape_from_json(geometry.ExportToJson()) if geometry else None for geometry in geometries]
            return Table.of_shapes(path.name, columns, rows, shapes, crs, path.parent)

    def write_layer(self, table: Table, path: Path, layer: str) -> None:
        if table.shapes:
            geometries = [ogr_geometry(shape) for shape in table.shapes]
        else:
            geometries = [_ogr_point(x, y) for x, y in table.positions.tolist()]
        with _failing_as(OSError, f"{path.name} failed"):
            target = ogr.GetDriverByName("GPKG").CreateDataSource(str(path), [f"VERSION={_GEOPACKAGE_VERSION}"])
            geometry_type = geometries[0].GetGeometryType() if table.shapes else ogr.wkbPoint
            reference = _spatial_reference(table.crs) if table.crs else None
            ogr_layer = target.CreateLayer(layer, reference, geometry_type)
            _fill_layer(ogr_layer, table, geometries)
            del ogr_layer, target  # which closes the file, while its failures are still caught

    def raster_info(self, path: Path) -> RasterInfo:
        with _failing_as(InputError, f"{path}: cannot be read as a raster"):
            source = gdal.Open(str(path.resolve()))
            return RasterInfo(
                crs=_crs_name(source.GetSpatialRef()),
                transform=source.GetGeoTransform(),
                rows=source.RasterYSize,
                columns=source.RasterXSize,
                metadata=source.GetMetadata(),
            )

    def read_window(self, path: Path, window: tuple[int, int, int, int], shape: tuple[int, int]) -> FloatArray:
        with _failing_as(InputError, f"{path}: cannot be read as a raster"):
            source = gdal.Open(str(path.resolve()))
            band = source.GetRasterBand(1)
            values = _read_band(band, window, shape)
            is_valid = _read_band(band.GetMaskBand(), window, shape) > 0
            scale = band.GetScale() or 1
            offset = band.GetOffset() or 0
            return np.where(is_valid, values, np.nan) * scale + offset

    def write_raster(self, raster: Raster, path: Path) -> None:
        grid = raster.grid
        with _failing_as(OSError, f"{path.name} failed"):
            target = gdal.GetDriverByName("GTiff").Create(
                str(path), grid.columns, grid.rows, 1, gdal.GDT_Float32, ["COMPRESS=DEFLATE"]
            )
            target.SetGeoTransform((grid.west, grid.cell, 0, grid.north, 0, -grid.cell))
            if raster.crs:
                target.SetSpatialRef(_spatial_reference(raster.crs))
            target.SetMetadata(raster.metadata)
            target.GetRasterBand(1).SetMetadata(raster.statistics())
            target.GetRasterBand(1).SetNoDataValue(NODATA)
            values = np.where(np.isfinite(raster.values), raster.values, NODATA).astype(np.float32)
            target.GetRasterBand(1).WriteRaster(0, 0, grid.columns, grid.rows, values.tobytes())
            del target  # which closes the file, while its failures are still caught


def _ogr_point(x: float, y: float) -> ogr.Geometry | None:
    return ogr.CreateGeometryFromWkt(f"POINT({x!r} {y!r})") if np.isfinite(x) else None


def _fill_layer(layer: ogr.Layer, table: Table, geometries: list[ogr.Geometry | None]) -> None:
    """Give a new layer a table's columns, and a feature for each row."""
    for column in table.columns:
        layer.CreateField(ogr.FieldDefn(column, _OGR_TYPES[table.kind(column)]))
    layer.StartTransaction()
    column_values = [table.typed_values(column) for column in table.columns]
    for geometry, row_values in zip(geometries, zip(*column_values)):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(geometry)
        for index, value in enumerate(row_values):
            if value is not None:
                feature.SetField(index, int(value) if isinstance(value, bool) else value)
        layer.CreateFeature(feature)
    layer.CommitTransaction()


def _read_band(band: gdal.Band, window: tuple[int, int, int, int], shape: tuple[int, int]) -> FloatArray:
    """Read a window of a band, resampled to a shape of rows and columns."""
    rows, columns = shape
    cells = band.ReadRaster(*window, columns, rows, gdal.GDT_Float64)
    return np.frombuffer(cells).reshape(shape)


GIS = GdalGis()
