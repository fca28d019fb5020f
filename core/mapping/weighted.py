"""Inverse-distance and linear interpolation. Both are weighted means, so a variogram tells their error too."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Callable

import numpy as np
from scipy.spatial import Delaunay, cKDTree

from ..arrays import FloatArray, IntArray
from ..errors import InputError
from .points import Points, flatness
from .variogram import MODELS, Variogram

_NEIGHBOURS = 16
_CHUNK = 4096
_FOLDS = 10


@dataclass(frozen=True, eq=False)
class Weighted:
    """Inverse distance to a ``power``, or, where that is None, linear on the triangles between the sites."""

    points: Points
    variogram: Variogram
    power: float | None

    @cached_property
    def _index(self) -> Any:
        if self.power is not None:
            return cKDTree(self.points.xy)
        if len(self.points) < 3 or flatness(self.points.xy) < 1e-6:
            raise InputError("the sites lie on one line, so there are no triangles. Use interpolation=kriging or idw.")
        return Delaunay(self.points.xy - self.points.xy[0])

    def _weights(self, xy: FloatArray) -> tuple[IntArray, FloatArray]:
        if self.power is None:
            offsets = xy - self.points.xy[0]
            found = self._index.find_simplex(offsets, tol=1e-9)
            affine = self._index.transform[found]
            two = np.einsum("ijk,ik->ij", affine[:, :2], offsets - affine[:, 2])
            weights = np.column_stack([two, 1 - two.sum(axis=1)])
            return self._index.simplices[found], np.where(found[:, None] < 0, np.nan, weights)
        distance, sites = self._index.query(xy, min(len(self.points), _NEIGHBOURS + 1))
        distance = np.maximum(distance, 1e-9)
        weights = (distance[:, :1] / distance) ** self.power
        if len(self.points) > _NEIGHBOURS:  # a site fades to nothing as it leaves the nearest, so there is no seam
            weights -= weights[:, -1:] * (1 - 1e-9)
        weights *= np.where(distance > 1e-9, 1 / (1 + self.points.noise[sites] / 0.05**2), 1)
        return sites, weights / weights.sum(axis=1, keepdims=True)

    def predict(
        self, xy: FloatArray, covariates: FloatArray | None = None, progress: Callable[[float], None] | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """Estimate and variance at each position; NaN outside the triangles."""
        model, points = self.variogram, self.points
        correlation, scaled = MODELS[model.model], model.scaled(points.xy, points.covariates)
        mean, variance = np.empty(len(xy)), np.empty(len(xy))
        for first in range(0, len(xy), _CHUNK):
            here = slice(first, first + _CHUNK)
            sites, weights = self._weights(xy[here])
            around = scaled[sites] @ (1, 1j) - (model.scaled(xy[here], xy[here, :0]) @ (1, 1j))[:, None]
            among = np.einsum("ij,ijk,ik->i", weights, correlation(abs(around[:, :, None] - around[:, None])), weights)
            with_target = (weights * correlation(abs(around))).sum(axis=1)
            own_errors = (weights**2 * (model.nugget + points.noise[sites])).sum(axis=1)
            mean[here] = (weights * points.values[sites]).sum(axis=1)
            variance[here] = model.sill * (1 - 2 * with_target + among) + model.nugget + own_errors
            if progress:
                progress(min(1.0, here.stop / len(xy)))
        return mean, np.maximum(variance, 0)

    def left_out(self) -> tuple[FloatArray, FloatArray]:
        """Ten-fold cross-validation: each site's value less its prediction, and that error's variance."""
        points = self.points
        error, variance = np.full(len(points), np.nan), np.full(len(points), np.nan)
        fold = np.random.default_rng(0).permutation(len(points)) % _FOLDS
        for number in np.unique(fold):
            out, rest = fold == number, points.take(fold != number)
            if self.power is not None or (len(rest) >= 3 and flatness(rest.xy) >= 1e-6):
                predicted, variance[out] = replace(self, points=rest).predict(points.xy[out])
                error[out] = points.values[out] - predicted
        return error, variance + points.noise
