"""Inverse-distance and linear interpolation. Both are weighted means, so a variogram tells their error too."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Callable

import numpy as np
from scipy.spatial import Delaunay, cKDTree

from ..arrays import FloatArray, IntArray
from ..errors import InputError
from .points import Points, flatness
from .variogram import MODELS, Variogram

_NEIGHBOURS = 16  # that inverse distance weighs
_ON_SITE_M = 1e-9
_HALF_WEIGHT_ERROR = 0.05  # a site with this standard error counts half as much as an exact one
_LEAST_FLATNESS = 1e-6  # below it, sites lie on one line
_CHUNK_TARGETS = 4096
_FOLDS = 10


@dataclass(frozen=True, eq=False)
class Weighted:
    """Interpolation by inverse distance to a ``power`` or, where that is None, linearly on the sites' triangles."""

    points: Points
    variogram: Variogram
    power: float | None

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.points.xy)

    @cached_property
    def _triangles(self) -> Delaunay:
        """The triangles between the sites, with the first site as their origin."""
        if not _can_triangulate(self.points):
            raise InputError("the sites lie on one line, so there are no triangles. Use interpolation=kriging or idw.")
        return Delaunay(self.points.xy - self.points.xy[0])

    def _linear_weights(self, xy: FloatArray) -> tuple[IntArray, FloatArray]:
        """Give the corners of each target's triangle, and their weights. Outside the triangles these are NaN."""
        offsets = xy - self.points.xy[0]
        triangle = self._triangles.find_simplex(offsets, tol=1e-9)
        affine = self._triangles.transform[triangle]
        first_two = np.einsum("ijk,ik->ij", affine[:, :2], offsets - affine[:, 2])
        weights = np.column_stack([first_two, 1 - first_two.sum(axis=1)])
        return self._triangles.simplices[triangle], np.where(triangle[:, None] < 0, np.nan, weights)

    def _inverse_distance_weights(self, xy: FloatArray, power: float) -> tuple[IntArray, FloatArray]:
        """Give each target's nearest sites, and their weights."""
        distance_m, sites = self._tree.query(xy, min(len(self.points), _NEIGHBOURS + 1))
        distance_m = np.maximum(distance_m, _ON_SITE_M)
        weights = (distance_m[:, :1] / distance_m) ** power
        if len(self.points) > _NEIGHBOURS:  # a site fades to nothing as it leaves the nearest, so there is no seam
            weights -= weights[:, -1:] * (1 - 1e-9)
        trust = 1 / (1 + self.points.noise[sites] / _HALF_WEIGHT_ERROR**2)
        weights *= np.where(distance_m > _ON_SITE_M, trust, 1)
        return sites, weights / weights.sum(axis=1, keepdims=True)

    def _variance(self, xy: FloatArray, scaled_sites: FloatArray, sites: IntArray, weights: FloatArray) -> FloatArray:
        """Work out the variance of a weighted mean's error at each target, for a new measurement."""
        variogram = self.variogram
        correlation = MODELS[variogram.model]
        scaled_targets = variogram.scaled(xy, np.zeros((len(xy), 0)))
        # Positions become complex numbers, so that abs gives a distance.
        offsets = scaled_sites[sites] @ (1, 1j) - (scaled_targets @ (1, 1j))[:, None]
        between_sites = abs(offsets[:, :, None] - offsets[:, None])
        among_sites = np.einsum("ij,ijk,ik->i", weights, correlation(between_sites), weights)
        with_target = (weights * correlation(abs(offsets))).sum(axis=1)
        own_errors = (weights**2 * (variogram.nugget + self.points.noise[sites])).sum(axis=1)
        return variogram.sill * (1 - 2 * with_target + among_sites) + variogram.nugget + own_errors

    def predict(
        self, xy: FloatArray, covariates: FloatArray | None = None, progress: Callable[[float], None] | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """Give the estimate and its variance at each position, with NaN outside the triangles."""
        scaled_sites = self.variogram.scaled(self.points.xy, self.points.covariates)
        mean = np.empty(len(xy))
        variance = np.empty(len(xy))
        for first in range(0, len(xy), _CHUNK_TARGETS):
            chunk = slice(first, first + _CHUNK_TARGETS)
            if self.power is None:
                sites, weights = self._linear_weights(xy[chunk])
            else:
                sites, weights = self._inverse_distance_weights(xy[chunk], self.power)
            mean[chunk] = (weights * self.points.values[sites]).sum(axis=1)
            variance[chunk] = self._variance(xy[chunk], scaled_sites, sites, weights)
            if progress:
                progress(min(1.0, chunk.stop / len(xy)))
        return mean, np.maximum(variance, 0)

    def left_out(self) -> tuple[FloatArray, FloatArray]:
        """Cross-validate in ten folds. Give each site's value less its prediction, and that error's variance."""
        points = self.points
        error = np.full(len(points), np.nan)
        variance = np.full(len(points), np.nan)
        fold_of_site = np.random.default_rng(0).permutation(len(points)) % _FOLDS
        for fold in np.unique(fold_of_site):
            in_fold = fold_of_site == fold
            rest = points.take(~in_fold)
            if self.power is None and not _can_triangulate(rest):
                continue
            predicted, variance[in_fold] = replace(self, points=rest).predict(points.xy[in_fold])
            error[in_fold] = points.values[in_fold] - predicted
        return error, variance + points.noise


def _can_triangulate(points: Points) -> bool:
    return len(points) >= 3 and flatness(points.xy) >= _LEAST_FLATNESS
