"""Between rasters and shapes: contour lines, the region above a level, and points in a polygon."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import BoolArray, FloatArray
from .grid import Grid

if TYPE_CHECKING:
    from shapely.geometry import Polygon
    from shapely.geometry.base import BaseGeometry


def polygons_of(shape: BaseGeometry) -> list[Polygon]:
    """List the polygons in any shapely geometry."""
    if shape.geom_type == "Polygon":
        return [] if shape.is_empty else [shape]
    return [polygon for part in getattr(shape, "geoms", []) for polygon in polygons_of(part)]


def covers(shape: BaseGeometry, xy: FloatArray) -> BoolArray:
    """Tell which points lie in a shape's polygons, and not in their holes."""
    from matplotlib.path import Path

    inside = np.zeros(len(xy), bool)
    for polygon in polygons_of(shape):
        for ring in (polygon.exterior, *polygon.interiors):
            inside ^= Path(np.array(ring.coords)[:, :2]).contains_points(xy)
    return inside


def contour_lines(x: FloatArray, y: FloatArray, values: FloatArray, level: float) -> list[FloatArray]:
    """Trace the lines along which a raster has a value, and give each one's vertices (n × 2). NaN is left out."""
    from matplotlib.figure import Figure

    if min(values.shape) < 2 or not np.nanmin(values) < level < np.nanmax(values):
        return []
    contours = Figure().add_subplot().contour(x, y, np.ma.masked_invalid(values), levels=[level])
    return [line for line in contours.allsegs[0] if len(line) > 1]


def region_above(grid: Grid, values: FloatArray, level: float, smallest_m2: float) -> BaseGeometry:
    """Outline smoothly where a raster without gaps exceeds a level, without specks and holes under an area."""
    from shapely.geometry import Polygon

    # One border of cells carries the region past the raster's edge, and a second, below the level, closes its lines.
    extended = np.pad(values, 1, mode="edge")
    padded = np.pad(extended, 1, constant_values=level - 1 - abs(level))
    x = grid.x[0] + (np.arange(padded.shape[1]) - 2) * grid.cell
    y = grid.y[0] - (np.arange(padded.shape[0]) - 2) * grid.cell

    rings = [Polygon(line).buffer(0) for line in contour_lines(x, y, padded, level) if len(line) > 3]
    region = Polygon()
    for ring in rings:
        if ring.area >= smallest_m2:
            region = region.symmetric_difference(ring)  # a ring inside another is a hole
    return region
