"""What the core needs from a GIS. The command line supplies it with GeoPandas and rasterio, and QGIS with GDAL."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..mapping.grid import Grid
from ..tables.table import Table

WGS84 = "EPSG:4326"
NODATA = -9999.0
MAX_READ_CELLS = 5000  # a side; a larger part of a raster is read at a lower resolution
Bounds = tuple[float, float, float, float]  # west, south, east, north


@dataclass(frozen=True, eq=False)
class Raster:
    """Values are NaN where there is no data."""

    grid: Grid
    values: FloatArray
    crs: str
    metadata: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class RasterInfo:
    """``transform`` is GDAL's: west, cell width, 0, north, 0, cell height (negative)."""

    crs: str
    transform: tuple[float, ...]
    rows: int
    columns: int
    metadata: dict[str, str]


class Gis(Protocol):
    """A CRS is an authority code or WKT; an empty one means local metres. Easting always comes first."""

    def transform(self, xy: FloatArray, source: str, target: str) -> FloatArray:
        """Points that cannot be transformed become NaN or infinite."""

    def is_geographic(self, crs: str) -> bool:
        """Raises ``InputError`` for an unknown CRS."""

    def area_of_use(self, crs: str) -> Bounds | None:
        """In degrees."""

    def read_layer(self, path: Path) -> Table:
        """The first layer of a vector file."""

    def write_layer(self, table: Table, path: Path, layer: str) -> None:
        """A new GeoPackage with the table's shapes, or else its points."""

    def raster_info(self, path: Path) -> RasterInfo: ...

    def read_window(self, path: Path, window: tuple[int, int, int, int], shape: tuple[int, int]) -> FloatArray:
        """The first band within column, row, width and height, resampled to a shape, with NaN for no data."""

    def write_raster(self, raster: Raster, path: Path) -> None:
        """A GeoTIFF."""


def layer_to_read(path: Path, layers: list[str]) -> int:
    """The first, but never one that a user has added to a survey's ``sites.gpkg``."""
    return layers.index("sites") if path.name == "sites.gpkg" and "sites" in layers else 0


def moved(gis: Gis, xy: FloatArray, source: str, target: str) -> FloatArray:
    """Points in another CRS, NaN where they have no place. Points without a CRS are taken to be in the other."""
    known = np.isfinite(xy).all(axis=1)
    if source == target or not source or not target or not known.any():
        return xy
    result = np.full(xy.shape, np.nan)
    result[known] = gis.transform(xy[known], source, target)
    return np.where(np.isfinite(result).all(axis=1, keepdims=True), result, np.nan)


def moved_shape(gis: Gis, shape: Any, source: str, target: str) -> Any:
    """A shapely geometry in another CRS."""
    from shapely.geometry import shape as shape_of

    def turned(part: Any) -> Any:
        if isinstance(part, dict):
            return {**part, **{key: turned(part[key]) for key in ("geometries", "coordinates") if key in part}}
        if part and isinstance(part[0], float):
            return turned([part])[0]
        if part and not isinstance(part[0], dict) and part[0] and isinstance(part[0][0], float):
            return moved(gis, np.array(part)[:, :2], source, target).tolist()
        return [turned(one) for one in part]

    return shape if shape.is_empty else shape_of(turned(shape.__geo_interface__))


def map_plane(gis: Gis, xy: FloatArray, crs: str) -> str:
    """The CRS to map in: the sites' own if its unit is a true metre there, within 2%, else their UTM zone."""
    known = xy[np.isfinite(xy).all(axis=1)]
    if not crs or not len(known):
        return crs
    middle = known[np.hypot(*(known - np.median(known, axis=0)).T).argmin()]
    longitude, latitude = moved(gis, middle[None], crs, WGS84)[0]
    if not abs(latitude) <= 90:
        raise InputError("the coordinates do not fit their CRS. Check which CRS they are in.")
    zone = int((longitude + 180) % 360 // 6) + 1
    utm = f"EPSG:{(32600 if latitude >= 0 else 32700) + (zone if -80 <= latitude <= 84 else 61)}"
    if gis.is_geographic(crs):
        return utm
    corner = moved(gis, middle + np.array([[0, 0], [100, 0], [0, 100]]), crs, utm)
    return crs if np.allclose(np.hypot(*(corner[1:] - corner[0]).T), 100, rtol=0.02) else utm


def read_raster(gis: Gis, path: Path) -> Raster:
    """A whole raster with square cells, such as hvmap writes."""
    info = gis.raster_info(path)
    values = gis.read_window(path, (0, 0, info.columns, info.rows), (info.rows, info.columns))
    return Raster(
        Grid(info.transform[0], info.transform[3], info.transform[1], info.rows, info.columns),
        values,
        info.crs,
        info.metadata,
    )


def sample_raster(gis: Gis, path: Path, xy: FloatArray, crs: str) -> FloatArray:
    """Bilinear values of any raster at points in any CRS; NaN off its data."""
    info = gis.raster_info(path)
    west, *steps = info.transform[:3]
    north, *more = info.transform[3:]
    pixel = (moved(gis, xy, crs, info.crs) - (west, north)) @ np.linalg.inv([steps, more]).T
    size = np.array([info.columns, info.rows])
    inside = ((pixel >= 0) & (pixel <= size)).all(axis=1)
    result = np.full(len(xy), np.nan)
    if not inside.any():
        return result
    low = np.maximum(np.floor(pixel[inside].min(axis=0)) - 1, 0).astype(int)
    extent = np.minimum(np.ceil(pixel[inside].max(axis=0)) + 1, size).astype(int) - low
    shape = np.minimum(extent, MAX_READ_CELLS)
    values = gis.read_window(
        path, (int(low[0]), int(low[1]), int(extent[0]), int(extent[1])), (int(shape[1]), int(shape[0]))
    )
    result[inside] = _bilinear(values, ((pixel[inside] - low) * shape / extent - 0.5).T[::-1])
    return result


def _bilinear(values: FloatArray, places: FloatArray) -> FloatArray:
    """Where some of the four cells are empty the others count, provided that they carry half the weight."""
    from scipy.ndimage import map_coordinates

    known = np.isfinite(values)
    total, weight = (
        map_coordinates(v, places, order=1, mode="nearest") for v in (np.where(known, values, 0.0), known * 1.0)
    )
    return np.where(weight >= 0.5, total / np.maximum(weight, 0.5), np.nan)
