"""The core's GIS inside QGIS: the GDAL that QGIS comes with."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr, osr

from ..core.arrays import FloatArray
from ..core.errors import InputError, require
from ..core.geo.gis import NODATA, Bounds, Raster, RasterInfo, layer_to_read
from ..core.tables.table import Table, distinct_columns
from .compat import load_shapely_apart

load_shapely_apart()


@contextmanager
def _failing_as(kind: type[Exception], message: str) -> Iterator[None]:
    """GDAL raises or only logs, by a process-wide switch that other plugins set; this catches both ways."""
    failures: list[str] = []
    gdal.PushErrorHandler(lambda level, _, text: failures.append(text) if level >= gdal.CE_Failure else None)
    try:
        yield
    except (RuntimeError, AttributeError, TypeError) as error:  # the last two, from a None that stands for failure
        raise kind(f"{message} ({failures[0] if failures else error})") from error
    finally:
        gdal.PopErrorHandler()
    if failures and kind is OSError:
        raise kind(f"{message} ({failures[0]})")


def _reference(crs: str) -> Any:
    reference = osr.SpatialReference()
    with _failing_as(InputError, f"'{crs[:60]}' is not a known CRS"):
        if reference.SetFromUserInput(crs):
            raise RuntimeError("unknown code")
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


def _name_of(reference: Any) -> str:
    if reference is None or reference.IsLocal() or "Undefined" in (reference.GetName() or ""):
        return ""
    authority, code = reference.GetAuthorityName(None), reference.GetAuthorityCode(None)
    return f"{authority}:{code}" if code else reference.ExportToWkt()


def shape_from_json(text: str) -> Any:
    """A shapely geometry."""
    require("shapely", "read lines and polygons")
    from shapely.geometry import shape

    return shape(json.loads(text))


def ogr_geometry(shape: Any) -> Any:
    """From a shapely geometry."""
    return ogr.CreateGeometryFromJson(json.dumps(shape.__geo_interface__))


class GdalGis:
    """See ``Gis``. Safe in any thread."""

    def transform(self, xy: FloatArray, source: str, target: str) -> FloatArray:
        references = _reference(source), _reference(target)
        with _failing_as(InputError, "there is no way between the two CRS"):
            transformation = osr.CoordinateTransformation(*references)
            try:
                return np.array(transformation.TransformPoints(xy.tolist()))[:, :2]
            except RuntimeError:  # one point off the CRS's domain fails them all
                halves = (
                    [self.transform(half, source, target) for half in np.array_split(xy, 2)]
                    if len(xy) > 1
                    else [xy * np.nan]
                )
                return np.vstack(halves)

    def is_geographic(self, crs: str) -> bool:
        return bool(_reference(crs).IsGeographic())

    def area_of_use(self, crs: str) -> Bounds | None:
        area = _reference(crs).GetAreaOfUse()
        return area and (area.west_lon_degree, area.south_lat_degree, area.east_lon_degree, area.north_lat_degree)

    def read_layer(self, path: Path) -> Table:
        with _failing_as(InputError, f"{path}: cannot be read as a vector layer"):
            source = ogr.Open(str(path.resolve()))
            layer = source.GetLayer(layer_to_read(path, [layer.GetName() for layer in source]))
            columns = distinct_columns([field.GetName() for field in layer.schema])
            features = list(layer)
            rows = [{name: feature.GetField(index) for index, name in enumerate(columns)} for feature in features]
            geometries = [feature.GetGeometryRef() for feature in features]
            crs = _name_of(layer.GetSpatialRef())
            if layer.GetGeomType() == ogr.wkbPoint:
                xy = np.array([point.GetPoint_2D() if point else (np.nan, np.nan) for point in geometries])
                return Table(path.name, columns, rows, list(range(1, len(rows) + 1)), path.parent, xy, crs)
            shapes = [geometry and shape_from_json(geometry.ExportToJson()) for geometry in geometries]
            return Table.of_shapes(path.name, columns, rows, shapes, crs, path.parent)

    def write_layer(self, table: Table, path: Path, layer: str) -> None:
        types = {float: ogr.OFTReal, int: ogr.OFTInteger64, bool: ogr.OFTInteger, str: ogr.OFTString}
        if table.shapes:
            geometries = [ogr_geometry(shape) for shape in table.shapes]
        else:
            places = table.positions.tolist()
            geometries = [
                ogr.CreateGeometryFromWkt(f"POINT({x!r} {y!r})") if np.isfinite(x) else None for x, y in places
            ]
        with _failing_as(OSError, f"{path.name} failed"):
            target = ogr.GetDriverByName("GPKG").CreateDataSource(str(path), ["VERSION=1.2"])
            kind = geometries[0].GetGeometryType() if table.shapes else ogr.wkbPoint
            written = target.CreateLayer(layer, _reference(table.crs) if table.crs else None, kind)
            for column in table.columns:
                written.CreateField(ogr.FieldDefn(column, types[table.kind(column)]))
            written.StartTransaction()
            for geometry, values in zip(geometries, zip(*map(table.typed_values, table.columns))):
                feature = ogr.Feature(written.GetLayerDefn())
                feature.SetGeometry(geometry)
                for index, value in enumerate(values):
                    if value is not None:
                        feature.SetField(index, int(value) if isinstance(value, bool) else value)
                written.CreateFeature(feature)
            written.CommitTransaction()
            del written, target

    def raster_info(self, path: Path) -> RasterInfo:
        with _failing_as(InputError, f"{path}: cannot be read as a raster"):
            source = gdal.Open(str(path.resolve()))
            return RasterInfo(
                _name_of(source.GetSpatialRef()),
                source.GetGeoTransform(),
                source.RasterYSize,
                source.RasterXSize,
                source.GetMetadata(),
            )

    def read_window(self, path: Path, window: tuple[int, int, int, int], shape: tuple[int, int]) -> FloatArray:
        with _failing_as(InputError, f"{path}: cannot be read as a raster"):
            source = gdal.Open(str(path.resolve()))
            band = source.GetRasterBand(1)
            values, mask = (
                np.frombuffer(b.ReadRaster(*window, *shape[::-1], gdal.GDT_Float64)) for b in (band, band.GetMaskBand())
            )
            return (np.where(mask > 0, values, np.nan) * (band.GetScale() or 1) + (band.GetOffset() or 0)).reshape(
                shape
            )

    def write_raster(self, raster: Raster, path: Path) -> None:
        grid = raster.grid
        with _failing_as(OSError, f"{path.name} failed"):
            target = gdal.GetDriverByName("GTiff").Create(
                str(path), grid.columns, grid.rows, 1, gdal.GDT_Float32, ["COMPRESS=DEFLATE"]
            )
            target.SetGeoTransform((grid.west, grid.cell, 0, grid.north, 0, -grid.cell))
            if raster.crs:
                target.SetSpatialRef(_reference(raster.crs))
            target.SetMetadata(raster.metadata)
            target.GetRasterBand(1).SetNoDataValue(NODATA)
            values = np.where(np.isfinite(raster.values), raster.values, NODATA).astype(np.float32)
            target.GetRasterBand(1).WriteRaster(0, 0, grid.columns, grid.rows, values.tobytes())
            del target


GIS = GdalGis()
