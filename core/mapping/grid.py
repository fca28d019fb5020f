"""The cells of a raster, and the spacing of the sites that sets their size and how far a map reaches."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay, cKDTree

from ..arrays import BoolArray, FloatArray, IntArray
from ..limits import MAX_CELLS, check_limit

# Where no cell size is given, there are about so many cells to a site's reach, but not more than so many in all.
_CELLS_PER_REACH = 25
_AUTOMATIC_CELLS = 1_000_000

_OFF_EVERY_GRID_M = 1e15
_FEWEST_TO_TRIANGULATE = 5
_JITTER = 1e-6  # of the points' extent; it lets points on one line or on one spot be triangulated

# A stray is judged by the survey's radius: the distance from its middle within which this share of the sites lies.
_SHARE_WITHIN_RADIUS = 0.8
_ABSURD_RADII, _ABSURD_M = 30, 50_000  # a site beyond both is a stray
_FAR_RADII, _FAR_M = 12, 2000  # a site beyond both is a stray if it is also alone
_ALONE_RADII = 6
_FEWEST_FOR_ABSURD = 4
_FEWEST_FOR_FAR = 6


@dataclass(frozen=True)
class Grid:
    """A grid of square cells, in metres. Row 0 is the northern one."""

    west: float
    north: float
    cell: float
    rows: int
    columns: int

    @property
    def x(self) -> FloatArray:
        """The eastings of the cells' centres, column by column."""
        return self.west + (np.arange(self.columns) + 0.5) * self.cell

    @property
    def y(self) -> FloatArray:
        """The northings of the cells' centres, row by row."""
        return self.north - (np.arange(self.rows) + 0.5) * self.cell

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """The western, eastern, southern and northern edge."""
        east = self.west + self.columns * self.cell
        south = self.north - self.rows * self.cell
        return self.west, east, south, self.north

    def centres(self) -> FloatArray:
        """List the centres of all cells, row by row (n × 2)."""
        return np.column_stack([np.tile(self.x, self.rows), np.repeat(self.y, self.columns)])

    def cells_at(self, xy: FloatArray) -> tuple[IntArray, IntArray, BoolArray]:
        """Find the row and the column of each point, and whether it is on the grid at all."""
        from_corner = np.nan_to_num(xy, nan=_OFF_EVERY_GRID_M) - (self.west, self.north)
        column, row = np.floor(from_corner / (self.cell, -self.cell)).T
        inside = (column >= 0) & (column < self.columns) & (row >= 0) & (row < self.rows)
        return np.where(inside, row, 0).astype(int), np.where(inside, column, 0).astype(int), inside


def neighbour_pairs(xy: FloatArray) -> IntArray:
    """List the pairs of natural neighbours (m × 2). The points may lie on one line or on one spot."""
    if len(xy) < _FEWEST_TO_TRIANGULATE:
        return np.column_stack(np.triu_indices(len(xy), 1))
    centred = xy - xy.mean(axis=0)
    extent = np.ptp(centred) or 1
    jitter = np.random.default_rng(0).normal(0, _JITTER * extent, xy.shape)
    triangles = Delaunay(centred + jitter, qhull_options="QJ").simplices
    sides = triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    return np.unique(np.sort(sides, axis=1), axis=0)


def natural_reach(xy: FloatArray) -> float:
    """Estimate how far from a site a map may go, in metres: about one and a half site spacings.

    The spacing is read off the shortest tree through all sites, so that repeats and clusters do not shrink it.
    """
    xy = np.unique(xy, axis=0)
    first, second = neighbour_pairs(xy).T
    distances = np.hypot(*(xy[first] - xy[second]).T)
    graph = sparse.coo_matrix((distances, (first, second)), shape=(len(xy), len(xy)))
    edges = minimum_spanning_tree(graph).data
    if not len(edges):
        return 1.0
    spacing = np.quantile(edges, 0.75)
    wide_gap = np.quantile(edges, 0.95)
    return float(max(1.5 * spacing, wide_gap))


def round_number(value: float) -> float:
    """Round down to 1, 2, 2.5 or 5 times a power of ten.

    >>> round_number(37.0), round_number(0.1)
    (25.0, 0.1)
    """
    power = 10.0 ** math.floor(math.log10(value) + 1e-9)
    return max(step * power for step in (1, 2, 2.5, 5) if step * power <= value * (1 + 1e-8))


def grid_around(xy: FloatArray, reach: float, cell: float | None = None) -> Grid:
    """Lay a grid over all that is within reach of the points, with its edges on multiples of the cell size (metres)."""
    low = xy.min(axis=0) - reach
    high = xy.max(axis=0) + reach
    if not cell:
        fine_enough = round_number(reach / _CELLS_PER_REACH)
        few_enough = round_number(2 * math.sqrt(np.prod(high - low) / _AUTOMATIC_CELLS))  # rounding may halve it
        cell = max(fine_enough, few_enough)
    first = np.floor(low / cell)
    last = np.ceil(high / cell)
    columns, rows = last - first
    check_limit(rows * columns, MAX_CELLS, "raster cells", "Raise cell_size, and check for a site far from the others.")
    return Grid(
        west=float(first[0] * cell), north=float(last[1] * cell), cell=cell, rows=int(rows), columns=int(columns)
    )


def strays(xy: FloatArray) -> BoolArray:
    """Find the few points, if any, that lie absurdly far from the rest, as after a slip in a coordinate."""
    distance = np.hypot(*(xy - np.median(xy, axis=0)).T)
    radius = np.sort(distance)[int(_SHARE_WITHIN_RADIUS * (len(xy) - 1))]
    if len(xy) < _FEWEST_FOR_ABSURD:
        return np.zeros(len(xy), bool)
    found = distance > max(_ABSURD_RADII * radius, _ABSURD_M)

    far = np.flatnonzero(distance > max(_FAR_RADII * radius, _FAR_M))
    if len(xy) >= _FEWEST_FOR_FAR and len(far):
        # Three sites together are an outlying part of the survey, and many lone ones are its layout.
        to_second_neighbour = cKDTree(xy).query(xy[far], 3)[0][:, 2]
        alone = far[to_second_neighbour > _ALONE_RADII * radius]
        if len(alone) <= max(2, len(xy) / 20):
            found[alone] = True
    return found
