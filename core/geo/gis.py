"""What the core needs from a GIS. The command line supplies it with GeoPandas and rasterio, and QGIS with GDAL."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..mapping.grid import Grid
from ..tables.table import Table

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

WGS84 = "EPSG:4326"
NODATA = -9999.0
MAX_READ_CELLS = 5000  # a side; a larger part of a raster is read at a lower resolution
Bounds = tuple[float, float, float, float]  # west, south, east, north

# A CRS is good to map in if a step of so many of its units is as many metres, to within this share.
_TRIAL_STEP = 100
_MOST_DISTORTION = 0.02


@dataclass(frozen=True, eq=False)
class Raster:
    """Values on a grid, with NaN where there is no data."""

    grid: Grid
    values: FloatArray
    crs: str
    metadata: dict[str, str] = field(default_factory=dict)

    def statistics(self) -> dict[str, str]:
        """Work out the statistics of the values as a file holds them, under GDAL's names for a band's metadata.

        QGIS works them out for a file that lacks them, and writes them beside it when it closes it. If an update has
        replaced the file by then, they pass for those of the new one.
        """
        known = self.values[np.isfinite(self.values)].astype(np.float32).astype(float)
        if not known.size:
            return {}
        numbers = {
            "MINIMUM": known.min(),
            "MAXIMUM": known.max(),
            "MEAN": known.mean(),
            "STDDEV": known.std(),
            "VALID_PERCENT": 100 * known.size / self.values.size,
        }
        return {f"STATISTICS_{name}": f"{number:.14g}" for name, number in numbers.items()}  # GDAL's own precision


@dataclass(frozen=True)
class RasterInfo:
    """What a raster file says of itself.

    ``transform`` is GDAL's: west, cell width, 0, north, 0, cell height (negative). The zeros hold any rotation.
    """

    crs: str
    transform: tuple[float, ...]
    rows: int
    columns: int
    metadata: dict[str, str]


class Gis(Protocol):
    """The operations on coordinates, layers and rasters that a front end supplies.

    A CRS is an authority code or WKT; an empty one means local metres. Easting always comes first.
    """

    def transform(self, xy: FloatArray, source: str, target: str) -> FloatArray:
        """Transform points to another CRS. Those that cannot be transformed become NaN or infinite."""

    def is_geographic(self, crs: str) -> bool:
        """Tell whether a CRS is in degrees. Raise ``InputError`` for an unknown one."""

    def area_of_use(self, crs: str) -> Bounds | None:
        """Give the area that a CRS is meant for, in degrees, if that is known."""

    def read_layer(self, path: Path) -> Table:
        """Read the layer of a vector file that ``layer_to_read`` chooses."""

    def write_layer(self, table: Table, path: Path, layer: str) -> None:
        """Write a new GeoPackage with the table's shapes, or else its points."""

    def raster_info(self, path: Path) -> RasterInfo:
        """Read what a raster says of itself, without its values."""

    def read_window(self, path: Path, window: tuple[int, int, int, int], shape: tuple[int, int]) -> FloatArray:
        """Read the first band within column, row, width and height, resampled to a shape, with NaN for no data."""

    def write_raster(self, raster: Raster, path: Path) -> None:
        """Write a GeoTIFF."""


def layer_to_read(path: Path, layers: list[str]) -> int:
    """Choose the first layer of a file, but never one that a user has added to a survey's ``sites.gpkg``."""
    return layers.index("sites") if path.name == "sites.gpkg" and "sites" in layers else 0


def whole_positions(xy: FloatArray) -> FloatArray:
    """Copy positions, with NaN for both coordinates where either is not finite."""
    return np.where(np.isfinite(xy).all(axis=1, keepdims=True), xy, np.nan)


def moved(gis: Gis, xy: FloatArray, source: str, target: str) -> FloatArray:
    """Transform points to another CRS, with NaN where they have no place. If either CRS is empty, they stay."""
    known = np.isfinite(xy).all(axis=1)
    if source == target or not source or not target or not known.any():
        return xy
    result = np.full(xy.shape, np.nan)
    result[known] = gis.transform(xy[known], source, target)
    return whole_positions(result)


def moved_shape(gis: Gis, shape: BaseGeometry, source: str, target: str) -> BaseGeometry:
    """Transform a shapely geometry to another CRS, by way of its GeoJSON."""
    from shapely.geometry import shape as shape_of

    def moved_geometry(geometry: dict[str, Any]) -> dict[str, Any]:
        if "geometries" in geometry:
            return {**geometry, "geometries": [moved_geometry(part) for part in geometry["geometries"]]}
        return {**geometry, "coordinates": moved_coordinates(geometry["coordinates"])}

    def moved_coordinates(nested: Sequence[Any]) -> list[Any]:
        """Transform one point, a list of points, or lists of those to any depth."""
        if _is_point(nested):
            return moved_coordinates([nested])[0]
        if nested and _is_point(nested[0]):
            return moved(gis, np.array(nested)[:, :2], source, target).tolist()
        return [moved_coordinates(part) for part in nested]

    return shape if shape.is_empty else shape_of(moved_geometry(shape.__geo_interface__))


def _is_point(coordinates: Sequence[object]) -> bool:
    return bool(coordinates) and isinstance(coordinates[0], float)


def map_plane(gis: Gis, xy: FloatArray, crs: str) -> str:
    """Choose the CRS to map in: the sites' own if its unit is a true metre there, within 2%, else their UTM zone."""
    known = xy[np.isfinite(xy).all(axis=1)]
    if not crs or not len(known):
        return crs
    middle_site = known[np.hypot(*(known - np.median(known, axis=0)).T).argmin()]
    longitude, latitude = moved(gis, middle_site[None], crs, WGS84)[0]
    if not abs(latitude) <= 90:  # it may be NaN
        raise InputError("the coordinates do not fit their CRS. Check which CRS they are in.")
    utm = _utm_crs(longitude, latitude)
    if gis.is_geographic(crs):
        return utm
    steps = np.array([[0, 0], [_TRIAL_STEP, 0], [0, _TRIAL_STEP]])
    corners = moved(gis, middle_site + steps, crs, utm)
    lengths_m = np.hypot(*(corners[1:] - corners[0]).T)
    return crs if np.allclose(lengths_m, _TRIAL_STEP, rtol=_MOST_DISTORTION) else utm


def _utm_crs(longitude: float, latitude: float) -> str:
    """Give the UTM zone of a place, or near a pole the polar stereographic CRS, which EPSG numbers as zone 61."""
    zone = int((longitude + 180) % 360 // 6) + 1
    if not -80 <= latitude <= 84:
        zone = 61
    hemisphere_code = 32600 if latitude >= 0 else 32700
    return f"EPSG:{hemisphere_code + zone}"


def read_raster(gis: Gis, path: Path) -> Raster:
    """Read a whole raster with square cells, such as hvmap writes."""
    info = gis.raster_info(path)
    values = gis.read_window(path, (0, 0, info.columns, info.rows), (info.rows, info.columns))
    west, cell, _, north, _, _ = info.transform
    return Raster(Grid(west, north, cell, info.rows, info.columns), values, info.crs, info.metadata)


def sample_raster(gis: Gis, path: Path, xy: FloatArray, crs: str) -> FloatArray:
    """Interpolate any raster bilinearly at points in any CRS, with NaN off its data."""
    info = gis.raster_info(path)
    west, x_per_column, x_per_row, north, y_per_column, y_per_row = info.transform
    to_pixels = np.linalg.inv([[x_per_column, x_per_row], [y_per_column, y_per_row]]).T
    pixels = (moved(gis, xy, crs, info.crs) - (west, north)) @ to_pixels
    size = np.array([info.columns, info.rows])  # like the pixels and all pairs below, it has the column first
    inside = ((pixels >= 0) & (pixels <= size)).all(axis=1)
    result = np.full(len(xy), np.nan)
    if not inside.any():
        return result

    # Only the window around the points is read, with a cell to spare.
    pixels = pixels[inside]
    corner = np.maximum(np.floor(pixels.min(axis=0)) - 1, 0).astype(int)
    extent = np.minimum(np.ceil(pixels.max(axis=0)) + 1, size).astype(int) - corner
    read_size = np.minimum(extent, MAX_READ_CELLS)
    column, row = corner.tolist()
    width, height = extent.tolist()
    read_columns, read_rows = read_size.tolist()
    values = gis.read_window(path, (column, row, width, height), (read_rows, read_columns))
    from_first_centre = (pixels - corner) * read_size / extent - 0.5
    result[inside] = _bilinear(values, from_first_centre.T[::-1])
    return result


def _bilinear(values: FloatArray, places: FloatArray) -> FloatArray:
    """Interpolate at fractional rows and columns (2 × n).

    Where some of the four cells are empty the others count, provided that they carry half the weight.
    """
    from scipy.ndimage import map_coordinates

    known = np.isfinite(values)
    total = map_coordinates(np.where(known, values, 0.0), places, order=1, mode="nearest")
    weight = map_coordinates(known.astype(float), places, order=1, mode="nearest")
    return np.where(weight >= 0.5, total / np.maximum(weight, 0.5), np.nan)
