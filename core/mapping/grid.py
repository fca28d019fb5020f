"""The raster's cells, and which of them lie near enough to a site to be given a value."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay, cKDTree

from ..arrays import BoolArray, FloatArray, IntArray
from ..limits import MAX_CELLS, check_limit

_AUTOMATIC_CELLS = 1_000_000


@dataclass(frozen=True)
class Grid:
    """Square cells, in metres. Row 0 is the northern one."""

    west: float
    north: float
    cell: float
    rows: int
    columns: int

    @property
    def x(self) -> FloatArray:
        """Cell centres."""
        return self.west + (np.arange(self.columns) + 0.5) * self.cell

    @property
    def y(self) -> FloatArray:
        return self.north - (np.arange(self.rows) + 0.5) * self.cell

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """West, east, south, north."""
        return self.west, self.west + self.columns * self.cell, self.north - self.rows * self.cell, self.north

    def centres(self) -> FloatArray:
        """Of all cells, row by row (n × 2)."""
        return np.column_stack([np.tile(self.x, self.rows), np.repeat(self.y, self.columns)])

    def cells_at(self, xy: FloatArray) -> tuple[IntArray, IntArray, BoolArray]:
        """Row and column of each point, and whether it is on the grid at all."""
        column, row = np.floor((np.nan_to_num(xy, nan=1e15) - (self.west, self.north)) / (self.cell, -self.cell)).T
        inside = (column >= 0) & (column < self.columns) & (row >= 0) & (row < self.rows)
        return np.where(inside, row, 0).astype(int), np.where(inside, column, 0).astype(int), inside


def neighbour_pairs(xy: FloatArray) -> IntArray:
    """Pairs of natural neighbours (m × 2). Points on one line or on one spot are fine."""
    if len(xy) < 5:
        return np.column_stack(np.triu_indices(len(xy), 1))
    centred = xy - xy.mean(axis=0)
    jitter = np.random.default_rng(0).normal(0, 1e-6 * (np.ptp(centred) or 1), xy.shape)
    triangles = Delaunay(centred + jitter, qhull_options="QJ").simplices
    return np.unique(np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1), axis=0)


def natural_reach(xy: FloatArray) -> float:
    """How far a site speaks for: about one and a half site spacings.

    The spacing is read off the shortest tree through all sites, so that repeats and clusters do not shrink it.
    """
    xy = np.unique(xy, axis=0)
    first, second = neighbour_pairs(xy).T
    graph = sparse.coo_matrix((np.hypot(*(xy[first] - xy[second]).T), (first, second)), shape=(len(xy),) * 2)
    edges = minimum_spanning_tree(graph).data
    return float(max(1.5 * np.quantile(edges, 0.75), np.quantile(edges, 0.95))) if len(edges) else 1.0


def round_number(value: float) -> float:
    """The largest of 1, 2, 2.5 and 5 times a power of ten that does not exceed the value.

    >>> round_number(37.0), round_number(0.1)
    (25.0, 0.1)
    """
    power = 10.0 ** math.floor(math.log10(value) + 1e-9)
    return max(step * power for step in (1, 2, 2.5, 5) if step * power <= value * (1 + 1e-8))


def grid_around(xy: FloatArray, reach: float, cell: float | None = None) -> Grid:
    """A grid over all that is within reach of the points, with its edges on multiples of the cell size."""
    low, high = xy.min(axis=0) - reach, xy.max(axis=0) + reach
    size = cell or max(round_number(reach / 25), round_number(2 * math.sqrt(np.prod(high - low) / _AUTOMATIC_CELLS)))
    first, last = np.floor(low / size), np.ceil(high / size)
    columns, rows = last - first
    check_limit(rows * columns, MAX_CELLS, "raster cells", "Raise cell_size, and check for a site far from the others.")
    return Grid(float(first[0] * size), float(last[1] * size), size, int(rows), int(columns))


def strays(xy: FloatArray) -> BoolArray:
    """The few points, if any, that lie absurdly far from the rest, as after a slip in a coordinate."""
    distance = np.hypot(*(xy - np.median(xy, axis=0)).T)
    usual = np.sort(distance)[int(0.8 * (len(xy) - 1))]
    far = np.flatnonzero(distance > max(12 * usual, 2000))
    if len(xy) < 6 or not len(far):
        return (distance > max(30 * usual, 50_000)) & (len(xy) >= 4)
    alone = far[cKDTree(xy).query(xy[far], 3)[0][:, 2] > 6 * usual]  # three together are an outlying part of the survey
    found = distance > max(30 * usual, 50_000)
    found[alone] |= len(alone) <= max(2, len(xy) / 20)
    return found
