"""Microzones: groups of neighbouring sites with like curves, and the polygons of groups or of classes."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import Voronoi

from ..arrays import FloatArray, IntArray
from ..errors import require
from .grid import Grid, neighbour_pairs
from .outlines import polygons_of, region_above

_MOST_ZONES = 8


def cluster_curves(xy: FloatArray, log_hv: FloatArray, count: int | None = None) -> IntArray:
    """Ward's clustering, in which only natural neighbours may merge. Without a count, the best silhouette sets it."""
    require("sklearn", "cluster H/V curves into zones")
    from sklearn.cluster import AgglomerativeClustering
    from sklearn.metrics import silhouette_score

    first, second = neighbour_pairs(xy).T
    links = sparse.coo_matrix((np.ones(len(first)), (first, second)), shape=(len(xy),) * 2)

    def labels(n: int) -> IntArray:
        return AgglomerativeClustering(n, connectivity=links + links.T).fit_predict(log_hv)

    if count or len(xy) < 4:
        return labels(min(count or 1, len(xy)))
    trials = [labels(n) for n in range(2, min(_MOST_ZONES, len(xy) // 2) + 1)]
    return max(trials, key=lambda found: silhouette_score(log_hv, found, sample_size=4000, random_state=0))


def coverage(xy: FloatArray, reach_m: float) -> Any:
    """All that is within reach of a site, with its scalloped edge smoothed."""
    require("shapely", "draw zones")
    from shapely.geometry import MultiPoint

    return MultiPoint(xy.tolist()).buffer(1.5 * reach_m).buffer(-0.5 * reach_m)


def nearest_site_regions(xy: FloatArray, labels: IntArray, area: Any) -> dict[int, Any]:
    """For each label, the part of an area that is nearer to its sites than to any other."""
    from shapely.geometry import Polygon
    from shapely.ops import unary_union

    xy, first = np.unique(xy, axis=0, return_index=True)
    centre, size = xy.mean(axis=0), 10 * float(np.ptp(np.reshape(area.bounds, (2, 2)), axis=0).max())
    diagram = Voronoi(np.vstack([xy - centre, size * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])]))
    cells = [
        Polygon(diagram.vertices[diagram.regions[region]] + centre).convex_hull
        for region in diagram.point_region[: len(xy)]
    ]
    return {
        label: unary_union([cell for cell, own in zip(cells, labels[first]) if own == label]).intersection(area)
        for label in np.unique(labels[first]).tolist()
    }


def class_regions(grid: Grid, values: FloatArray, breaks: list[float], area: Any, smallest_m2: float) -> dict[int, Any]:
    """For each class between rising breaks, its part of an area. The parts leave no gap and do not overlap."""
    regions, rest = {}, area
    for number, level in enumerate(breaks):
        above = region_above(grid, values, level, smallest_m2)
        regions[number], rest = rest.difference(above), rest.intersection(above)
    return {**regions, len(breaks): rest}


def as_multipolygon(shape: Any) -> Any:
    """Only the polygons of a geometry; None if it has none."""
    from shapely.geometry import MultiPolygon

    parts = [polygon for polygon in polygons_of(shape) if polygon.area > 1e-6]
    return MultiPolygon(parts) if parts else None
