"""Where further measurements would help a map most."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import FloatArray
from .kriging import error_covariance
from .points import Points
from .variogram import Variogram

# Both limit the size of a dense covariance matrix.
MOST_CANDIDATES = 1500
_MOST_SITES = 2500

_SITES_PER_CANDIDATE = 8  # in a larger survey, only so many of the nearest sites bear on a candidate
_LEAST_NOISE = 1e-9  # of the sill; without a nugget, a place that is known exactly would divide by zero


def best_places(
    points: Points, variogram: Variogram, xy: FloatArray, covariates: FloatArray, count: int
) -> list[tuple[int, float]]:
    """Choose the candidates to measure, in order, each with the share of the map's mean variance that is gone by then.

    The candidates ``xy``, evenly spread, also stand for the map. Each step takes the one that lowers their summed
    variance most, given those already taken.
    """
    if len(points) > _MOST_SITES:
        points = _sites_near(points, xy)
    covariance = error_covariance(points, variogram, xy, covariates)
    summed_nugget = len(xy) * variogram.nugget
    variance_at_first = covariance.trace() + summed_nugget
    noise = variogram.nugget + _LEAST_NOISE * variogram.sill

    chosen: list[tuple[int, float]] = []
    for _ in range(min(count, len(xy))):
        gain = np.einsum("ij,ij->j", covariance, covariance) / (covariance.diagonal() + noise)
        gain[[index for index, _ in chosen]] = -1
        best = int(gain.argmax())
        covariance -= np.outer(covariance[best], covariance[best] / (covariance[best, best] + noise))
        variance_left = covariance.trace() + summed_nugget
        chosen.append((best, float(1 - variance_left / variance_at_first)))
    return chosen


def _sites_near(points: Points, candidates: FloatArray) -> Points:
    """Keep every candidate's nearest site, then every candidate's second nearest, and so on up to the limit."""
    nearest = cKDTree(points.xy).query(candidates, _SITES_PER_CANDIDATE)[1]
    ranked = nearest.T.ravel()
    first_mentions = np.sort(np.unique(ranked, return_index=True)[1])
    return points.take(ranked[first_mentions][:_MOST_SITES])
