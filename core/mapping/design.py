"""Where further measurements would help a map most."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import FloatArray
from .kriging import error_covariance
from .points import Points
from .variogram import Variogram

MOST_CANDIDATES = 1500
_MOST_SITES = 2500


def best_places(
    points: Points, variogram: Variogram, xy: FloatArray, covariates: FloatArray, count: int
) -> list[tuple[int, float]]:
    """Candidates in order, each with the share of the map's mean variance that is gone once it is measured.

    The candidates, evenly spread, also stand for the map. Each step takes the one that lowers their summed variance
    most, given those already taken.
    """
    if len(points) > _MOST_SITES:  # only the sites nearest a candidate bear on it
        ranked = cKDTree(points.xy).query(xy, 8)[1].T.ravel()
        points = points.take(ranked[np.sort(np.unique(ranked, return_index=True)[1])][:_MOST_SITES])
    covariance = error_covariance(points, variogram, xy, covariates)
    before, noise = covariance.trace() + len(xy) * variogram.nugget, variogram.nugget + 1e-9 * variogram.sill
    chosen: list[tuple[int, float]] = []
    for _ in range(min(count, len(xy))):
        gain = np.einsum("ij,ij->j", covariance, covariance) / (covariance.diagonal() + noise)
        gain[[index for index, _ in chosen]] = -1
        best = int(gain.argmax())
        covariance -= np.outer(covariance[best], covariance[best] / (covariance[best, best] + noise))
        chosen.append((best, float(1 - (covariance.trace() + len(xy) * variogram.nugget) / before)))
    return chosen
