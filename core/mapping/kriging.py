"""Ordinary and universal kriging: exact up to 500 sites, and beyond that on local systems blended without seams."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from typing import Callable

import numpy as np
from scipy.linalg import cholesky
from scipy.linalg.blas import dtrmm
from scipy.linalg.lapack import dtrtri

from ..arrays import FloatArray, IntArray
from .points import Points, as_columns
from .variogram import Variogram, site_covariance, trend_terms

EXACT_UP_TO = 500
_LEAF_SITES = 16
_LOCAL_SITES = 72
_OVERLAP = 0.1  # of the extent of a leaf's sites
_CHUNK_ENTRIES = 1 << 17


class _System:
    """The factorised kriging equations of some sites."""

    def __init__(self, points: Points, variogram: Variogram) -> None:
        self.variogram = variogram
        self.scaled = variogram.scaled(points.xy, points.covariates)
        self.centre = points.covariates.mean(axis=0)
        factor = cholesky(site_covariance(variogram, points), lower=True, check_finite=False)
        self.whitener = dtrtri(factor, lower=1)[0]
        self.white_trend = self.whitener @ trend_terms(variogram, points.covariates - self.centre)
        gram = self.white_trend.T @ self.white_trend
        self.trend_covariance = 1 / gram if len(gram) == 1 else np.linalg.pinv(gram, hermitian=True)
        white_values = self.whitener @ points.values
        self.coefficients = self.trend_covariance @ self.white_trend.T @ white_values
        self.white_residuals: FloatArray = white_values - self.white_trend @ self.coefficients

    def project(self, xy: FloatArray, covariates: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Whitened covariances with the sites (m × n), trend terms, and the part of those the sites cannot explain."""
        covariance = self.variogram.covariance(self.variogram.scaled(xy, covariates), self.scaled)
        white = dtrmm(1.0, self.whitener, covariance.T, lower=1, overwrite_b=1).T
        trend = trend_terms(self.variogram, covariates - self.centre)
        return white, trend, trend - white @ self.white_trend

    def predict(self, xy: FloatArray, covariates: FloatArray) -> tuple[FloatArray, FloatArray]:
        white, trend, open_trend = self.project(xy, covariates)
        explained = np.einsum("ij,ij->i", white, white)
        from_trend = np.einsum("ij,ij->i", open_trend @ self.trend_covariance, open_trend)
        variance = self.variogram.sill + self.variogram.nugget - explained + from_trend
        return trend @ self.coefficients + white @ self.white_residuals, variance

    def left_out(self) -> tuple[FloatArray, FloatArray]:
        """Each site's value less its prediction from the others, and that error's variance."""
        trend = self.whitener.T @ self.white_trend
        precision = (self.whitener**2).sum(axis=0) - np.einsum("ij,ij->i", trend @ self.trend_covariance, trend)
        precision = np.maximum(precision, 1e-12)
        return self.whitener.T @ self.white_residuals / precision, 1 / precision


@dataclass(frozen=True, eq=False)
class _Node:
    """A leaf has ``own`` sites, first among its ``local`` ones. Otherwise two children meet at ``cut`` on ``axis``."""

    own: IntArray
    local: IntArray
    axis: int = 0
    cut: float = 0.0
    overlap: float = 0.0
    children: tuple[_Node, ...] = ()

    def leaves(self) -> Iterator[_Node]:
        if not self.children:
            yield self
        for child in self.children:
            yield from child.leaves()


class Kriging:
    """Variances are those of a new measurement: they include the nugget."""

    def __init__(self, points: Points, variogram: Variogram, exact_up_to: int = EXACT_UP_TO) -> None:
        self.points, self.variogram, self._metric = points, variogram, variogram
        self._plane = self._on_plane(points.xy)
        rows = np.arange(len(points))
        unbounded = np.array([[-np.inf] * 2, [np.inf] * 2])
        self._root = _Node(rows, rows) if len(points) <= exact_up_to else self._split(rows, rows, unbounded)

    def _on_plane(self, xy: FloatArray) -> FloatArray:
        return self._metric.scaled(xy, np.zeros((len(xy), self.points.covariates.shape[1])))[:, :2]

    def _split(self, own: IntArray, nearby: IntArray, box: FloatArray) -> _Node:
        """``nearby`` need not leave out the node's own sites."""
        plane, foreign = self._plane, np.ones(len(self._plane), bool)
        foreign[own] = False
        here, nearby = plane[own], nearby[foreign[nearby]]
        there, centre, extent = plane[nearby], here.mean(axis=0), here.max(axis=0) - here.min(axis=0)
        outside = np.hypot(*np.maximum(np.maximum(box[0] - there, there - box[1]), 0).T)
        others = nearby[np.argsort(outside + 0.1 * np.hypot(*(there - centre).T), kind="stable")]
        if len(own) <= _LEAF_SITES:
            return _Node(own, np.concatenate([own, others[: _LOCAL_SITES - len(own)]]))
        axis = int(extent.argmax())
        lower, upper = np.array_split(own[np.argsort(plane[own, axis], kind="stable")], 2)
        cut = (plane[lower[-1], axis] + plane[upper[0], axis]) / 2
        boxes = box.copy(), box.copy()
        boxes[0][1, axis] = boxes[1][0, axis] = cut
        nearby = np.concatenate([own, others[: len(own) + 4 * _LOCAL_SITES]])
        children = tuple(self._split(half, nearby, half_box) for half, half_box in zip((lower, upper), boxes))
        overlap = _OVERLAP * extent[axis] * np.sqrt(_LEAF_SITES / len(own)) + 1e-12
        return _Node(own, own, axis, float(cut), float(overlap), children)

    def _shares(
        self, node: _Node, plane: FloatArray, rows: IntArray, share: FloatArray
    ) -> Iterator[tuple[_Node, IntArray, FloatArray]]:
        """Each leaf's targets and its share in them. The shares of a target are continuous, and sum to one."""
        if not node.children:
            yield node, rows, share
            return
        across = np.clip((plane[rows, node.axis] - node.cut) / (2 * node.overlap) + 0.5, 0, 1)
        upper = across * across * (3 - 2 * across)
        for child, part in zip(node.children, (1 - upper, upper)):
            if (used := part > 0).any():
                yield from self._shares(child, plane, rows[used], share[used] * part[used])

    def predict(
        self, xy: FloatArray, covariates: FloatArray | None = None, progress: Callable[[float], None] | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """Estimate and variance at each position."""
        columns = as_columns(covariates, len(xy))
        mean, variance, done = np.zeros(len(xy)), np.zeros(len(xy)), 0.0
        for leaf, rows, share in self._shares(self._root, self._on_plane(xy), np.arange(len(xy)), np.ones(len(xy))):
            system = _System(self.points.take(leaf.local), self.variogram)
            step = max(64, _CHUNK_ENTRIES // len(leaf.local))
            for first in range(0, len(rows), step):
                chunk, weight = rows[first : first + step], share[first : first + step]
                local_mean, local_variance = system.predict(xy[chunk], columns[chunk])
                mean[chunk] += weight * local_mean
                variance[chunk] += weight * local_variance
                done += weight.sum()
                if progress:
                    progress(done / len(xy))
        return mean, np.maximum(variance, 0)

    def under(self, variogram: Variogram) -> Kriging:
        """The same sites. Their neighbourhoods stay, unless the anisotropy differs."""
        if (variogram.ratio, variogram.azimuth_deg) != (self.variogram.ratio, self.variogram.azimuth_deg):
            return Kriging(self.points, variogram)
        other = copy(self)
        other.variogram = variogram
        return other

    def left_out(self) -> tuple[FloatArray, FloatArray]:
        """Leave-one-out cross-validation: each site's value less its prediction, and that error's variance."""
        error, variance = np.empty(len(self.points)), np.empty(len(self.points))
        for leaf in self._root.leaves():
            local_error, local_variance = _System(self.points.take(leaf.local), self.variogram).left_out()
            error[leaf.own], variance[leaf.own] = local_error[: len(leaf.own)], local_variance[: len(leaf.own)]
        return error, variance


def error_covariance(points: Points, variogram: Variogram, xy: FloatArray, covariates: FloatArray) -> FloatArray:
    """Covariance of the kriging errors between all pairs of positions, without the nugget."""
    system = _System(points, variogram)
    white, _, open_trend = system.project(xy, covariates)
    scaled = variogram.scaled(xy, covariates)
    return variogram.covariance(scaled, scaled) - white @ white.T + open_trend @ system.trend_covariance @ open_trend.T
