"""Microzones: groups of neighbouring sites with like curves, and the polygons of groups or of classes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.spatial import Voronoi

from ..arrays import FloatArray, IntArray
from ..errors import require
from .grid import Grid, neighbour_pairs
from .outlines import polygons_of, region_above

if TYPE_CHECKING:
    from shapely.geometry import MultiPolygon
    from shapely.geometry.base import BaseGeometry

_MOST_ZONES = 8  # where their number is not given
_FEWEST_SITES_TO_SPLIT = 4
_SILHOUETTE_SITES = 4000  # a larger survey is scored on a sample
_SLIVER_M2 = 1e-6


def cluster_curves(xy: FloatArray, log_hv: FloatArray, count: int | None = None) -> IntArray:
    """Label the sites by Ward's clustering of their curves, in which only natural neighbours may merge.

    Without a count of zones, the one with the best silhouette is taken.
    """
    require("sklearn", "cluster H/V curves into zones")
    from sklearn.cluster import AgglomerativeClustering
    from sklearn.metrics import silhouette_score

    first, second = neighbour_pairs(xy).T
    links = sparse.coo_matrix((np.ones(len(first)), (first, second)), shape=(len(xy), len(xy)))

    def labels_for(zones: int) -> IntArray:
        return AgglomerativeClustering(zones, connectivity=links + links.T).fit_predict(log_hv)

    def silhouette(labels: IntArray) -> float:
        return silhouette_score(log_hv, labels, sample_size=_SILHOUETTE_SITES, random_state=0)

    if count or len(xy) < _FEWEST_SITES_TO_SPLIT:
        return labels_for(min(count or 1, len(xy)))
    most_zones = min(_MOST_ZONES, len(xy) // 2)
    return max([labels_for(zones) for zones in range(2, most_zones + 1)], key=silhouette)


def coverage(xy: FloatArray, reach_m: float) -> BaseGeometry:
    """Outline all that is within reach of a site, with its scalloped edge smoothed."""
    require("shapely", "draw zones")
    from shapely.geometry import MultiPoint

    return MultiPoint(xy.tolist()).buffer(1.5 * reach_m).buffer(-0.5 * reach_m)


def nearest_site_regions(xy: FloatArray, labels: IntArray, area: BaseGeometry) -> dict[int, BaseGeometry]:
    """Give each label the part of an area that is nearer to its sites than to any other."""
    from shapely.geometry import Polygon
    from shapely.ops import unary_union

    xy, first = np.unique(xy, axis=0, return_index=True)
    labels = labels[first]
    centre = xy.mean(axis=0)
    size_m = float(np.ptp(np.reshape(area.bounds, (2, 2)), axis=0).max())
    far_corners = 10 * size_m * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])  # so that every site's cell is closed
    diagram = Voronoi(np.vstack([xy - centre, far_corners]))
    cells = [
        Polygon(diagram.vertices[diagram.regions[region]] + centre).convex_hull
        for region in diagram.point_region[: len(xy)]
    ]

    regions = {}
    for label in np.unique(labels).tolist():
        own_cells = [cell for cell, cell_label in zip(cells, labels) if cell_label == label]
        regions[label] = unary_union(own_cells).intersection(area)
    return regions


def class_regions(
    grid: Grid, values: FloatArray, breaks: list[float], area: BaseGeometry, smallest_m2: float
) -> dict[int, BaseGeometry]:
    """Give each class between rising breaks its part of an area. The parts leave no gap and do not overlap."""
    regions = {}
    rest = area
    for number, level in enumerate(breaks):
        above = region_above(grid, values, level, smallest_m2)
        regions[number] = rest.difference(above)
        rest = rest.intersection(above)
    regions[len(breaks)] = rest
    return regions


def as_multipolygon(shape: BaseGeometry) -> MultiPolygon | None:
    """Keep only the polygons of a geometry. Give None if it has none."""
    from shapely.geometry import MultiPolygon

    parts = [polygon for polygon in polygons_of(shape) if polygon.area > _SLIVER_M2]
    return MultiPolygon(parts) if parts else None
