"""The GIS of the command line and the Python API: GeoPandas, pyproj and rasterio. QGIS never imports this."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from ..arrays import FloatArray
from ..errors import InputError
from ..tables.table import Table, distinct_columns
from .gis import NODATA, Bounds, Raster, RasterInfo, layer_to_read


@lru_cache(maxsize=32)
def _crs(crs: str) -> Any:
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError as error:
        raise InputError(f"'{crs}' is not a known CRS. Give a code such as EPSG:32633, or local.") from error


def _name_of(crs: Any) -> str:
    if not crs or _crs(crs.to_wkt()).is_engineering or "Undefined" in _crs(crs.to_wkt()).name:
        return ""
    code = _crs(crs.to_wkt()).to_authority(min_confidence=90)
    return ":".join(code) if code else str(crs.to_wkt())


@contextmanager
def _failing_as(kind: type[Exception], message: str) -> Iterator[None]:
    """GDAL's errors reach us in many classes, and its warnings are of no use to our users."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        raise kind(f"{message} ({error})") from error


def _local(path: Path) -> str:
    if not path.is_file():
        raise InputError(f"{path}: no such file.")
    return str(path.resolve())


def table_of_frame(frame: Any, name: str, folder: Path) -> Table:
    """From a DataFrame or a GeoDataFrame."""
    active: Any = getattr(frame, "geometry", None)
    geometry = active.name if hasattr(active, "crs") and hasattr(frame, "to_file") else None
    shapes = list(frame.geometry) if geometry else [None] * len(frame)
    plain = frame.drop(columns=[geometry] if geometry else []).astype(object)
    columns, records = distinct_columns(list(plain.columns)), plain.where(plain.notna(), None).to_numpy().tolist()
    rows = [dict(zip(columns, (v.item() if isinstance(v, np.generic) else v for v in row))) for row in records]
    return Table.of_shapes(name, columns, rows, shapes, _name_of(frame.crs) if geometry else "", folder)


def frame_of(table: Table) -> Any:
    """A GeoDataFrame with the table's shapes, or else its points."""
    import geopandas
    import pandas
    from shapely.geometry import Point

    types = {int: "Int64", float: "float64", bool: "boolean", str: "object"}
    data = {name: pandas.Series(table.typed_values(name), dtype=types[table.kind(name)]) for name in table.columns}
    shapes = table.shapes or [Point(*xy) if np.isfinite(xy).all() else None for xy in table.positions]
    return geopandas.GeoDataFrame(data, geometry=shapes, crs=table.crs or None)


class GeoFiles:
    """See ``Gis``."""

    def transform(self, xy: FloatArray, source: str, target: str) -> FloatArray:
        with _failing_as(InputError, "there is no way between the two CRS"):
            return np.column_stack(
                pyproj.Transformer.from_crs(_crs(source), _crs(target), always_xy=True).transform(*xy.T.tolist())
            )

    def is_geographic(self, crs: str) -> bool:
        return bool(_crs(crs).is_geographic)

    def area_of_use(self, crs: str) -> Bounds | None:
        area = _crs(crs).area_of_use
        return area.bounds if area else None

    def read_layer(self, path: Path) -> Table:
        import geopandas
        import pyogrio

        with _failing_as(InputError, f"{path}: cannot be read as a vector layer"):
            layer = layer_to_read(path, pyogrio.list_layers(_local(path))[:, 0].tolist())
            return table_of_frame(
                geopandas.read_file(_local(path), layer=layer, engine="pyogrio"), path.name, path.parent
            )

    def write_layer(self, table: Table, path: Path, layer: str) -> None:
        with _failing_as(OSError, f"{path.name} failed"):
            kind = {} if table.shapes else {"geometry_type": "Point"}
            # QGIS 3.22 warns about later versions.
            frame_of(table).to_file(
                path, layer=layer, driver="GPKG", engine="pyogrio", dataset_options={"VERSION": "1.2"}, **kind
            )

    def raster_info(self, path: Path) -> RasterInfo:
        import rasterio

        with _failing_as(InputError, f"{path}: cannot be read as a raster"), rasterio.open(_local(path)) as source:
            return RasterInfo(
                _name_of(source.crs), source.transform.to_gdal(), source.height, source.width, source.tags()
            )

    def read_window(self, path: Path, window: tuple[int, int, int, int], shape: tuple[int, int]) -> FloatArray:
        import rasterio
        from rasterio.windows import Window

        with _failing_as(InputError, f"{path}: cannot be read as a raster"), rasterio.open(_local(path)) as source:
            values = source.read(1, window=Window(*window), out_shape=shape, masked=True).astype(float).filled(np.nan)
            return values * source.scales[0] + source.offsets[0]

    def write_raster(self, raster: Raster, path: Path) -> None:
        import rasterio
        from rasterio.io import MemoryFile

        grid = raster.grid
        transform = rasterio.Affine(grid.cell, 0, grid.west, 0, -grid.cell, grid.north)
        layout = {"width": grid.columns, "height": grid.rows, "count": 1, "dtype": "float32", "nodata": NODATA}
        with MemoryFile() as memory:  # GDAL would only log a full disk
            with memory.open(
                driver="GTiff", crs=raster.crs or None, transform=transform, compress="deflate", zlevel=1, **layout
            ) as target:
                target.write(np.where(np.isfinite(raster.values), raster.values, NODATA).astype(np.float32), 1)
                target.update_tags(**raster.metadata)
            path.write_bytes(memory.read())
