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

EXACT_UP_TO = 500  # sites
_LEAF_SITES = 16  # a larger survey is halved until no part has more
_LOCAL_SITES = 72  # in the system of one leaf: its own sites, and the nearest of the others
_OVERLAP = 0.1  # how far two leaves are blended to each side of their border, as a share of their sites' extent
_CENTRE_WEIGHT = 0.1  # of a site's distance from a part's centre, beside that from its box, in ranking neighbours
_CHUNK_ENTRIES = 1 << 17  # covariances between targets and sites that are held at once
_LEAST_CHUNK_TARGETS = 64


class _System:
    """The factorised kriging equations of some sites.

    The whitener is the inverse Cholesky factor of the sites' covariance. What is "white" has been multiplied by it.
    """

    def __init__(self, points: Points, variogram: Variogram) -> None:
        self.variogram = variogram
        self.scaled = variogram.scaled(points.xy, points.covariates)
        self.mean_covariates = points.covariates.mean(axis=0)
        factor = cholesky(site_covariance(variogram, points), lower=True, check_finite=False)
        self.whitener = dtrtri(factor, lower=1)[0]

        # The trend is fitted by generalised least squares.
        self.white_trend = self.whitener @ trend_terms(variogram, points.covariates - self.mean_covariates)
        gram = self.white_trend.T @ self.white_trend
        self.trend_covariance = 1 / gram if len(gram) == 1 else np.linalg.pinv(gram, hermitian=True)
        white_values = self.whitener @ points.values
        self.coefficients = self.trend_covariance @ self.white_trend.T @ white_values
        self.white_residuals: FloatArray = white_values - self.white_trend @ self.coefficients

    def project(self, xy: FloatArray, covariates: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Give three things for some targets.

        They are the whitened covariances with the sites (m × n), the trend terms, and the part of those terms that the
        sites leave unexplained.
        """
        covariance = self.variogram.covariance(self.variogram.scaled(xy, covariates), self.scaled)
        white = dtrmm(1.0, self.whitener, covariance.T, lower=1, overwrite_b=1).T
        trend = trend_terms(self.variogram, covariates - self.mean_covariates)
        return white, trend, trend - white @ self.white_trend

    def predict(self, xy: FloatArray, covariates: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Give the estimate and its variance at each target."""
        white, trend, unexplained_trend = self.project(xy, covariates)
        explained = np.einsum("ij,ij->i", white, white)
        from_trend = np.einsum("ij,ij->i", unexplained_trend @ self.trend_covariance, unexplained_trend)
        variance = self.variogram.sill + self.variogram.nugget - explained + from_trend
        return trend @ self.coefficients + white @ self.white_residuals, variance

    def left_out(self) -> tuple[FloatArray, FloatArray]:
        """Give each site's value less its prediction from the others, and that error's variance."""
        trend = self.whitener.T @ self.white_trend
        precision = (self.whitener**2).sum(axis=0) - np.einsum("ij,ij->i", trend @ self.trend_covariance, trend)
        precision = np.maximum(precision, 1e-12)
        return self.whitener.T @ self.white_residuals / precision, 1 / precision


@dataclass(frozen=True, eq=False)
class _Leaf:
    """A part of the plane that has one kriging system. Its ``own`` sites come first among the ``local`` ones."""

    own: IntArray
    local: IntArray


@dataclass(frozen=True, eq=False)
class _Branch:
    """Two parts of the plane that meet at ``cut`` on ``axis``, and are blended within ``overlap`` of it."""

    lower: _Leaf | _Branch
    upper: _Leaf | _Branch
    axis: int
    cut: float
    overlap: float


def _partition(plane: FloatArray, own: IntArray, nearby: IntArray, box: FloatArray) -> _Leaf | _Branch:
    """Halve the sites in a box, along their longer side, until the parts are leaves.

    ``box`` holds the lower and the upper corner. ``nearby`` are the sites that may join the parts' systems.
    """
    neighbours = _ranked_neighbours(plane, own, nearby, box)
    if len(own) <= _LEAF_SITES:
        return _Leaf(own, local=np.concatenate([own, neighbours[: _LOCAL_SITES - len(own)]]))

    extent = np.ptp(plane[own], axis=0)
    axis = int(extent.argmax())
    lower, upper = np.array_split(own[np.argsort(plane[own, axis], kind="stable")], 2)
    cut = (plane[lower[-1], axis] + plane[upper[0], axis]) / 2
    lower_box = box.copy()
    lower_box[1, axis] = cut
    upper_box = box.copy()
    upper_box[0, axis] = cut

    nearby = np.concatenate([own, neighbours[: len(own) + 4 * _LOCAL_SITES]])
    overlap = _OVERLAP * extent[axis] * np.sqrt(_LEAF_SITES / len(own)) + 1e-12
    return _Branch(
        lower=_partition(plane, lower, nearby, lower_box),
        upper=_partition(plane, upper, nearby, upper_box),
        axis=axis,
        cut=float(cut),
        overlap=float(overlap),
    )


def _ranked_neighbours(plane: FloatArray, own: IntArray, nearby: IntArray, box: FloatArray) -> IntArray:
    """Sort the nearby sites that are not a box's own, the nearest to it first."""
    is_foreign = np.ones(len(plane), bool)
    is_foreign[own] = False
    foreign = nearby[is_foreign[nearby]]
    places = plane[foreign]
    from_box = np.hypot(*np.maximum(np.maximum(box[0] - places, places - box[1]), 0).T)
    from_centre = np.hypot(*(places - plane[own].mean(axis=0)).T)
    return foreign[np.argsort(from_box + _CENTRE_WEIGHT * from_centre, kind="stable")]


def _leaves(node: _Leaf | _Branch) -> Iterator[_Leaf]:
    if isinstance(node, _Leaf):
        yield node
    else:
        yield from _leaves(node.lower)
        yield from _leaves(node.upper)


def _shares(
    node: _Leaf | _Branch, plane: FloatArray, targets: IntArray, share: FloatArray
) -> Iterator[tuple[_Leaf, IntArray, FloatArray]]:
    """Yield each leaf with its targets and its share in them. The shares of a target are continuous, and sum to one."""
    if isinstance(node, _Leaf):
        yield node, targets, share
        return
    across = np.clip((plane[targets, node.axis] - node.cut) / (2 * node.overlap) + 0.5, 0, 1)
    of_upper = across * across * (3 - 2 * across)  # a smooth step
    for child, part in ((node.lower, 1 - of_upper), (node.upper, of_upper)):
        reached = part > 0
        if reached.any():
            yield from _shares(child, plane, targets[reached], share[reached] * part[reached])


class Kriging:
    """The kriging of some sites. Variances are those of a new measurement: they include the nugget."""

    def __init__(self, points: Points, variogram: Variogram, exact_up_to: int = EXACT_UP_TO) -> None:
        self.points = points
        self.variogram = variogram
        self._partition_variogram = variogram  # it scales the plane that is partitioned, and stays in `under`
        sites = np.arange(len(points))
        self._root: _Leaf | _Branch
        if len(points) <= exact_up_to:
            self._root = _Leaf(own=sites, local=sites)
        else:
            unbounded = np.array([[-np.inf, -np.inf], [np.inf, np.inf]])
            self._root = _partition(self._on_plane(points.xy), own=sites, nearby=sites, box=unbounded)

    def _on_plane(self, xy: FloatArray) -> FloatArray:
        """Scale positions to the plane that is partitioned, on which there is no anisotropy."""
        no_covariates = np.zeros((len(xy), self.points.covariates.shape[1]))
        return self._partition_variogram.scaled(xy, no_covariates)[:, :2]

    def _system(self, leaf: _Leaf) -> _System:
        return _System(self.points.take(leaf.local), self.variogram)

    def predict(
        self, xy: FloatArray, covariates: FloatArray | None = None, progress: Callable[[float], None] | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """Give the estimate and its variance at each position."""
        columns = as_columns(covariates, len(xy))
        mean = np.zeros(len(xy))
        variance = np.zeros(len(xy))
        done = 0.0
        for leaf, targets, share in _shares(self._root, self._on_plane(xy), np.arange(len(xy)), np.ones(len(xy))):
            system = self._system(leaf)
            step = max(_LEAST_CHUNK_TARGETS, _CHUNK_ENTRIES // len(leaf.local))
            for first in range(0, len(targets), step):
                chunk = targets[first : first + step]
                weight = share[first : first + step]
                local_mean, local_variance = system.predict(xy[chunk], columns[chunk])
                mean[chunk] += weight * local_mean
                variance[chunk] += weight * local_variance
                done += weight.sum()
                if progress:
                    progress(done / len(xy))
        return mean, np.maximum(variance, 0)

    def under(self, variogram: Variogram) -> Kriging:
        """Krige the same sites with another variogram. Their neighbourhoods stay, unless the anisotropy differs."""
        if (variogram.ratio, variogram.azimuth_deg) != (self.variogram.ratio, self.variogram.azimuth_deg):
            return Kriging(self.points, variogram)
        other = copy(self)
        other.variogram = variogram
        return other

    def left_out(self) -> tuple[FloatArray, FloatArray]:
        """Leave out each site in turn. Give its value less its prediction, and that error's variance."""
        error = np.empty(len(self.points))
        variance = np.empty(len(self.points))
        for leaf in _leaves(self._root):
            local_error, local_variance = self._system(leaf).left_out()
            error[leaf.own] = local_error[: len(leaf.own)]
            variance[leaf.own] = local_variance[: len(leaf.own)]
        return error, variance


def error_covariance(points: Points, variogram: Variogram, xy: FloatArray, covariates: FloatArray) -> FloatArray:
    """Compute the covariance of the kriging errors between all pairs of positions, without the nugget."""
    system = _System(points, variogram)
    white, _, unexplained_trend = system.project(xy, covariates)
    scaled = variogram.scaled(xy, covariates)
    covariance = variogram.covariance(scaled, scaled)
    covariance -= white @ white.T
    covariance += unexplained_trend @ system.trend_covariance @ unexplained_trend.T
    return covariance
