"""Between rasters and shapes: contour lines, the region above a level, and points in a polygon."""

from __future__ import annotations

from functools import reduce
from typing import Any

import numpy as np

from ..arrays import BoolArray, FloatArray
from .grid import Grid


def polygons_of(shape: Any) -> list[Any]:
    """The polygons in any shapely geometry."""
    if shape.geom_type == "Polygon":
        return [] if shape.is_empty else [shape]
    return [polygon for part in getattr(shape, "geoms", []) for polygon in polygons_of(part)]


def covers(shape: Any, xy: FloatArray) -> BoolArray:
    """Which points lie in a polygon, holes excepted."""
    from matplotlib.path import Path

    inside = np.zeros(len(xy), bool)
    for polygon in polygons_of(shape):
        for ring in (polygon.exterior, *polygon.interiors):
            inside ^= Path(np.array(ring.coords)[:, :2]).contains_points(xy)
    return inside


def contour_lines(x: FloatArray, y: FloatArray, values: FloatArray, level: float) -> list[FloatArray]:
    """Vertices (n × 2) of each line along which a raster has a value. NaN cells are left out."""
    from matplotlib.figure import Figure

    if min(values.shape) < 2 or not np.nanmin(values) < level < np.nanmax(values):
        return []
    found = Figure().add_subplot().contour(x, y, np.ma.masked_invalid(values), levels=[level])
    return [line for line in found.allsegs[0] if len(line) > 1]


def region_above(grid: Grid, values: FloatArray, level: float, smallest_m2: float) -> Any:
    """A smooth polygon of where a raster without gaps exceeds a level, less specks and holes under an area."""
    from shapely.geometry import Polygon

    padded = np.pad(np.pad(values, 1, mode="edge"), 1, constant_values=level - 1 - abs(level))  # so that lines close
    x = grid.x[0] + (np.arange(padded.shape[1]) - 2) * grid.cell
    y = grid.y[0] - (np.arange(padded.shape[0]) - 2) * grid.cell
    rings = [Polygon(line).buffer(0) for line in contour_lines(x, y, padded, level) if len(line) > 3]
    return reduce(
        lambda a, b: a.symmetric_difference(b), [ring for ring in rings if ring.area >= smallest_m2], Polygon()
    )
