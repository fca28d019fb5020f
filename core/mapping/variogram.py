"""Variogram models, and their fit by restricted maximum likelihood."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.optimize import minimize
from scipy.spatial.distance import cdist, pdist

from ..arrays import FloatArray, IntArray
from .points import Points

_BLOCK = 110
_MOST_BLOCKS = 8
_DRAWN_SITES = 450
_SURVEYS = 200
_STEP = 1e-6


def _exponential(h: FloatArray) -> FloatArray:
    return np.exp(np.multiply(h, -3, out=h), out=h)


def _spherical(h: FloatArray) -> FloatArray:
    np.minimum(h, 1, out=h)
    result = h * h
    result -= 3
    result *= h
    result *= 0.5
    result += 1
    return result


def _matern(h: FloatArray) -> FloatArray:
    h *= -4.744
    result = np.exp(h)
    result *= np.subtract(1, h, out=h)
    return result


# Correlation at a distance in ranges, which each overwrites. It is 5% or less at one range; matern has ν = 3/2.
MODELS: dict[str, Callable[[FloatArray], FloatArray]] = {
    "exponential": _exponential,
    "spherical": _spherical,
    "matern": _matern,
}


@dataclass(frozen=True)
class Variogram:
    """``range_m`` holds along ``azimuth_deg``, and ``ratio`` times less across.

    A covariate may act as a linear ``drift``, and as a further axis with a range in its own unit.
    """

    model: str
    sill: float
    range_m: float
    nugget: float = 0.0
    ratio: float = 1.0
    azimuth_deg: float = 0.0
    covariate_ranges: tuple[float, ...] = ()
    drift: bool = False

    @property
    def uses_covariates(self) -> bool:
        return self.drift or bool(self.covariate_ranges)

    def scaled(self, xy: FloatArray, covariates: FloatArray) -> FloatArray:
        """Coordinates in which the range is 1 in every direction."""
        sine, cosine = np.sin(np.radians(self.azimuth_deg)), np.cos(np.radians(self.azimuth_deg))
        plane = xy @ np.array([[sine, cosine * self.ratio], [cosine, -sine * self.ratio]]) / self.range_m
        return np.hstack([plane, covariates / self.covariate_ranges]) if self.covariate_ranges else plane

    def covariance(self, first: FloatArray, second: FloatArray) -> FloatArray:
        """Between two sets of scaled points, without the nugget."""
        result = MODELS[self.model](_distances(first, second))
        result *= self.sill
        return result

    def semivariance(self, distance_m: FloatArray) -> FloatArray:
        """Along the main direction."""
        return self.nugget + self.sill * (1 - MODELS[self.model](distance_m / self.range_m))

    def __str__(self) -> str:
        parts = [f"{self.model}, range {self.range_m:.0f} m, partial sill {self.sill:.3g}, nugget {self.nugget:.3g}"]
        if self.ratio > 1:
            parts.append(f"{self.ratio:.1f} times shorter across N{self.azimuth_deg:.0f}°E")
        uses = [use for use, used in (("a drift", self.drift), ("a further axis", self.covariate_ranges)) if used]
        return ", ".join(parts + ([f"covariates as {' and '.join(uses)}"] if uses else []))


def _distances(first: FloatArray, second: FloatArray) -> FloatArray:
    """For a map's cells, as one product of matrices. That is quicker, and off by 1e-8 of their extent at worst."""
    if len(first) < 4 * len(second):
        return cdist(first, second)
    first, second = first - second[0], second - second[0]
    left = np.column_stack([first, np.einsum("ij,ij->i", first, first), np.ones(len(first))])
    squares = left @ np.vstack([-2 * second.T, np.ones(len(second)), np.einsum("ij,ij->i", second, second)])
    return np.sqrt(np.abs(squares, out=squares), out=squares)


def trend_terms(variogram: Variogram, covariates: FloatArray) -> FloatArray:
    """The columns whose coefficients kriging estimates: a mean, and any drift."""
    return np.hstack([np.ones((len(covariates), 1)), covariates[:, : None if variogram.drift else 0]])


def site_covariance(variogram: Variogram, points: Points) -> FloatArray:
    """Of the measurements with each other."""
    scaled = variogram.scaled(points.xy, points.covariates)
    matrix = variogram.covariance(scaled, scaled)
    matrix.flat[:: len(points) + 1] += variogram.nugget + points.noise + 1e-12 * variogram.sill
    return matrix


def fit_variogram(
    points: Points, model: str, anisotropic: bool = False, drift: bool = False, covariate_axes: bool = False
) -> Variogram:
    """The most likely variogram of a given form.

    Weak priors, a small nugget and a range near the survey's size, keep the fit sensible with a handful of sites.
    """
    size = float(np.hypot(*np.ptp(points.xy, axis=0)))
    variance = max(float(points.values.var()), 1e-8)
    spreads = points.covariates.std(axis=0) if covariate_axes else np.zeros(0)

    def variogram(p: FloatArray) -> Variogram:
        sill, range_m = variance * np.exp(p[0]), size * np.exp(p[1])
        stretch = np.hypot(*p[3:5]) if anisotropic else 0.0
        return Variogram(
            model=model,
            sill=float(sill),
            range_m=float(range_m * np.exp(stretch / 2)),
            nugget=float(variance * np.exp(p[2])),
            ratio=float(np.exp(stretch)),
            azimuth_deg=float(np.degrees(np.arctan2(p[4], p[3])) / 2 % 180) if anisotropic else 0.0,
            covariate_ranges=tuple((spreads * np.exp(p[1] + p[len(p) - len(spreads) :])).tolist()),
            drift=drift,
        )

    extra = 2 * anisotropic
    prior = np.r_[0, -0.7, -3.5, np.zeros(extra), np.full(len(spreads), 2.0)]
    prior_width = np.r_[2, 1.2, 1.5, np.full(extra, 0.7), np.full(len(spreads), 2.0)]
    blocks = [points.take(rows) for rows in _blocks(points.xy)]

    def cost(p: FloatArray) -> tuple[float, FloatArray]:
        candidate, beside = variogram(p), [variogram(p + step) for step in _STEP * np.eye(len(p))]
        total = np.sum([_restricted_cost(candidate, beside, block) for block in blocks], axis=0)
        off = (p - prior) / prior_width
        return float(total[0] + off @ off), total[1:] / _STEP + 2 * off / prior_width

    bounds = list(zip(prior - 5 * prior_width, prior + 4 * prior_width))
    return variogram(minimize(cost, prior, method="L-BFGS-B", jac=True, bounds=bounds, options={"ftol": 1e-6}).x)


def _restricted_cost(variogram: Variogram, beside: list[Variogram], points: Points) -> list[float]:
    """Minus twice the restricted log-likelihood, up to a constant; then by how much it differs for others close by."""
    covariance = site_covariance(variogram, points)
    factor, failed = dpotrf(covariance.T, lower=1)
    if failed:
        return [1e12, *[0.0] * len(beside)]
    whitener = dtrtri(factor, lower=1)[0]
    terms = trend_terms(variogram, points.covariates - points.covariates.mean(axis=0))
    white_terms, white = whitener @ terms, whitener @ points.values
    trend = white_terms.T @ white_terms
    trend += 1e-12 * trend[0, 0] * np.eye(len(trend))
    of_trend = np.linalg.solve(trend, white_terms.T)
    left = white - white_terms @ (of_trend @ white)
    pull = whitener.T @ left
    slope = whitener.T @ whitener - np.c_[whitener.T @ white_terms, pull] @ np.vstack([of_trend @ whitener, pull])
    own, total = float(slope.trace()), float(np.vdot(slope, covariance))
    of_sill = (total - own * variogram.nugget - slope.diagonal() @ points.noise) / variogram.sill
    changes = [
        (other.sill - variogram.sill) * of_sill + (other.nugget - variogram.nugget) * own
        if replace(other, sill=variogram.sill, nugget=variogram.nugget) == variogram
        else np.vdot(slope, site_covariance(other, points) - covariance)
        for other in beside
    ]
    return [2 * np.log(factor.diagonal()).sum() + np.linalg.slogdet(trend)[1] + left @ left, *changes]


def _blocks(xy: FloatArray) -> list[IntArray]:
    """Compact groups for the short distances, and one spread over the whole survey for the long ones."""
    groups = [np.lexsort(xy.T)]  # whatever the order of the rows
    if len(xy) <= _BLOCK:
        return groups
    overall = groups[0][np.linspace(0, len(xy) - 1, _BLOCK // 2).astype(int)]
    while len(groups[0]) > _BLOCK:
        ordered = [rows[np.argsort(xy[rows, np.ptp(xy[rows], axis=0).argmax()], kind="stable")] for rows in groups]
        groups = [half for rows in ordered for half in np.array_split(rows, 2)]
    return [*groups[:: max(1, len(groups) // _MOST_BLOCKS)], overall]


def empirical_variogram(points: Points, n_lags: int = 14) -> tuple[FloatArray, FloatArray]:
    """Mean distance and semivariance in classes of distance, out to half the survey's size."""
    sample = _sample(points)
    distance, classes = _lag_classes(sample.xy, n_lags)
    return distance, classes @ pdist(sample.values[:, None], "sqeuclidean") / 2


def expected_variogram(points: Points, variogram: Variogram, n_lags: int = 14) -> FloatArray:
    """What the model expects of those very classes: rows for the lower 2.5%, the mean and the upper 2.5%.

    The sites' own errors, any anisotropy and the covariates all count, as they do in the points.
    """
    sample = _sample(points)
    classes, covariance = _lag_classes(sample.xy, n_lags)[1], site_covariance(variogram, sample)
    terms = trend_terms(variogram, sample.covariates)
    trend = terms @ np.linalg.lstsq(terms, sample.values, rcond=None)[0]
    draws = np.random.default_rng(0).standard_normal((len(sample), _SURVEYS))
    surveys = trend + (cholesky(covariance, lower=True, check_finite=False) @ draws).T
    first, second = np.triu_indices(len(sample), 1)
    centred = surveys - surveys.mean(axis=1, keepdims=True)
    found = np.array([_mean_squares(row, first, second, centred) / 2 for row in classes]).T
    mean = (covariance[first, first] + covariance[second, second] + (trend[first] - trend[second]) ** 2) / 2
    low, high = np.quantile(found, [0.025, 0.975], axis=0)
    return np.array([low, classes @ (mean - covariance[first, second]), high])


def _mean_squares(row: Any, first: IntArray, second: IntArray, centred: FloatArray) -> FloatArray:
    """Of the differences within one class's pairs, in each survey."""
    weights = np.zeros((centred.shape[1],) * 2)
    weights[first[row.indices], second[row.indices]] = row.data
    return centred**2 @ (weights.sum(axis=0) + weights.sum(axis=1)) - 2 * ((centred @ weights) * centred).sum(axis=1)


def _sample(points: Points) -> Points:
    return points.take(np.random.default_rng(0).permutation(len(points))[:_DRAWN_SITES])


def _lag_classes(xy: FloatArray, count: int) -> tuple[FloatArray, Any]:
    """Each class's mean distance, and the matrix that averages pairs by class. Near ones are finer."""
    distance = pdist(xy)
    order = np.argsort(distance)[: max(20, int(np.sum(distance <= distance.max() / 2)))]
    fewest = min(len(order), max(4, len(xy) // 4))
    ends = [0]
    for end in np.geomspace(fewest, len(order), count).round().astype(int).tolist():
        ends += [end] * (end - ends[-1] >= min(4, len(order)))
    ends = ends[1:]
    sizes = np.diff(np.r_[0, ends])
    places = (np.repeat(np.arange(len(ends)), sizes), order[: ends[-1]])
    classes = sparse.csr_matrix((np.repeat(1 / sizes, sizes), places), shape=(len(ends), len(distance)))
    return classes @ distance, classes
