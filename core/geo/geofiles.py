"""The GIS of the command line and the Python API: GeoPandas, pyproj and rasterio. QGIS never imports this."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyproj

from ..arrays import FloatArray
from ..errors import InputError
from ..tables.table import Table, distinct_columns
from .gis import NODATA, Bounds, Raster, RasterInfo, layer_to_read

if TYPE_CHECKING:
    import geopandas
    import pandas
    import rasterio.crs

_PANDAS_TYPES = {int: "Int64", float: "float64", bool: "boolean", str: "object"}  # each can hold an empty cell
_LEAST_CRS_CONFIDENCE = 90  # percent, for a CRS to go by an authority's code


@lru_cache(maxsize=32)
def _crs(crs: str) -> pyproj.CRS:
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError as error:
        raise InputError(f"'{crs}' is not a known CRS. Give a code such as EPSG:32633, or local.") from error


def _name_of(crs: pyproj.CRS | rasterio.crs.CRS | None) -> str:
    """Name a CRS by its authority's code, or else by its WKT. One that is not tied to the Earth has no name."""
    if not crs:
        return ""
    wkt = str(crs.to_wkt())
    parsed = _crs(wkt)
    if parsed.is_engineering or "Undefined" in parsed.name:
        return ""
    code = parsed.to_authority(min_confidence=_LEAST_CRS_CONFIDENCE)
    return ":".join(code) if code else wkt


@contextmanager
def _failing_as(kind: type[Exception], message: str) -> Iterator[None]:
    """Raise GDAL's errors, which come in many classes, as one kind. Hide its warnings, which users cannot act on."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        raise kind(f"{message} ({error})") from error


def _local(path: Path) -> str:
    """Spell out the path of a file on this computer, so that GDAL does not take it for a URL."""
    if not path.is_file():
        raise InputError(f"{path}: no such file.")
    return str(path.resolve())


def table_of_frame(frame: pandas.DataFrame, name: str, folder: Path) -> Table:
    """Make a table from a DataFrame or a GeoDataFrame."""
    shapes = [None] * len(frame)
    crs = ""
    has_geometry = hasattr(frame, "to_file") and hasattr(getattr(frame, "geometry", None), "crs")
    if has_geometry and frame.geometry.name:
        shapes = list(frame.geometry)
        crs = _name_of(frame.crs)
        frame = frame.drop(columns=[frame.geometry.name])

    cells = frame.astype(object)
    columns = distinct_columns(list(cells.columns))
    records = cells.where(cells.notna(), None).to_numpy().tolist()
    rows = [dict(zip(columns, map(_python_value, record))) for record in records]
    return Table.of_shapes(name, columns, rows, shapes, crs, folder)


def _python_value(cell: object) -> object:
    return cell.item() if isinstance(cell, np.generic) else cell


def frame_of(table: Table) -> geopandas.GeoDataFrame:
    """Make a GeoDataFrame with the table's shapes, or else its points."""
    import geopandas
    import pandas
    from shapely.geometry import Point

    data = {
        column: pandas.Series(table.typed_values(column), dtype=_PANDAS_TYPES[table.kind(column)])
        for column in table.columns
    }
    shapes = table.shapes
    if not shapes:
        shapes = [Point(*xy) if np.isfinite(xy).all() else None for xy in table.positions]
    return geopandas.GeoDataFrame(data, geometry=shapes, crs=table.crs or None)


class GeoFiles:
    """The ``Gis`` that works on files, without QGIS. Its methods are described there."""

    def transform(self, xy: FloatArray, source: str, target: str) -> FloatArray:
        with _failing_as(InputError, "there is no way between the two CRS"):
            transformer = pyproj.Transformer.from_crs(_crs(source), _crs(target), always_xy=True)
            x, y = xy.T.tolist()
            return np.column_stack(transformer.transform(x, y))

    def is_geographic(self, crs: str) -> bool:
        return bool(_crs(crs).is_geographic)

    def area_of_use(self, crs: str) -> Bounds | None:
        area = _crs(crs).area_of_use
        return area.bounds if area else None

    def read_layer(self, path: Path) -> Table:
        import geopandas
        import pyogrio

        with _failing_as(InputError, f"{path}: cannot be read as a vector layer"):
            layers = pyogrio.list_layers(_local(path))[:, 0].tolist()
            frame = geopandas.read_file(_local(path), layer=layer_to_read(path, layers), engine="pyogrio")
            return table_of_frame(frame, path.name, path.parent)

    def write_layer(self, table: Table, path: Path, layer: str) -> None:
        with _failing_as(OSError, f"{path.name} failed"):
            kind = {} if table.shapes else {"geometry_type": "Point"}
            options = {"VERSION": "1.2"}  # QGIS 3.22 warns about later versions
            frame_of(table).to_file(path, layer=layer, driver="GPKG", engine="pyogrio", dataset_options=options, **kind)

    def raster_info(self, path: Path) -> RasterInfo:
        import rasterio

        with _failing_as(InputError, f"{path}: cannot be read as a raster"), rasterio.open(_local(path)) as source:
            return RasterInfo(
                crs=_name_of(source.crs),
                transform=source.transform.to_gdal(),
                rows=source.height,
                columns=source.width,
                metadata=source.tags(),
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
        profile = {
            "driver": "GTiff",
            "width": grid.columns,
            "height": grid.rows,
            "count": 1,
            "dtype": "float32",
            "nodata": NODATA,
            "crs": raster.crs or None,
            "transform": rasterio.Affine(grid.cell, 0, grid.west, 0, -grid.cell, grid.north),
            "compress": "deflate",
            "zlevel": 1,
        }
        with MemoryFile() as memory:  # GDAL would only log a full disk
            with memory.open(**profile) as target:
                target.write(np.where(np.isfinite(raster.values), raster.values, NODATA).astype(np.float32), 1)
                target.update_tags(**raster.metadata)
                target.update_tags(1, **raster.statistics())
            path.write_bytes(memory.read())
