"""Variogram models, and their fit by restricted maximum likelihood."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.optimize import minimize
from scipy.spatial.distance import cdist, pdist

from ..arrays import FloatArray, IntArray
from .points import Points

# The likelihood of a large survey is summed over blocks of sites, since its cost grows with the cube of their number.
_BLOCK_SITES = 110
_MOST_BLOCKS = 8
_GRADIENT_STEP = 1e-6
_LEAST_VARIANCE = 1e-8  # so that constant values have a variogram too
_COST_OF_SINGULAR = 1e12

# The mean and the standard deviation of the prior of each parameter of a _Form.
_SILL_PRIOR = (0.0, 2.0)  # the variance of the values
_RANGE_PRIOR = (-0.7, 1.2)  # half the survey's size
_NUGGET_PRIOR = (-3.5, 1.5)  # 3% of the variance
_ANISOTROPY_PRIOR = (0.0, 0.7)
_COVARIATE_RANGE_PRIOR = (2.0, 2.0)

# The empirical variogram, and the band in which it may scatter.
_DRAWN_SITES = 450
_FEWEST_PAIRS = 20
_FEWEST_PAIRS_IN_CLASS = 4
_SIMULATED_SURVEYS = 200


def _exponential(h: FloatArray) -> FloatArray:
    """Compute exp(−3h) in place."""
    return np.exp(np.multiply(h, -3, out=h), out=h)


def _spherical(h: FloatArray) -> FloatArray:
    """Compute 1 − 1.5h + 0.5h³, which is 0 from h = 1 on, with one new array."""
    np.minimum(h, 1, out=h)
    result = h * h
    result -= 3
    result *= h
    result *= 0.5
    result += 1
    return result


def _matern(h: FloatArray) -> FloatArray:
    """Compute (1 + ah)·exp(−ah), with one new array. With a = 4.744 this is 5% at h = 1."""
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
    """A variogram model. ``range_m`` holds along ``azimuth_deg``, and ``ratio`` times less across.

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
        """Scale positions and covariates to coordinates in which the range is 1 in every direction."""
        sine, cosine = np.sin(np.radians(self.azimuth_deg)), np.cos(np.radians(self.azimuth_deg))
        plane = xy @ np.array([[sine, cosine * self.ratio], [cosine, -sine * self.ratio]]) / self.range_m
        return np.hstack([plane, covariates / self.covariate_ranges]) if self.covariate_ranges else plane

    def covariance(self, first: FloatArray, second: FloatArray) -> FloatArray:
        """Compute the covariance between two sets of scaled points, without the nugget."""
        result = MODELS[self.model](_distances(first, second))
        result *= self.sill
        return result

    def __str__(self) -> str:
        parts = [f"{self.model}, range {self.range_m:.0f} m, partial sill {self.sill:.3g}, nugget {self.nugget:.3g}"]
        if self.ratio > 1:
            parts.append(f"{self.ratio:.1f} times shorter across N{self.azimuth_deg:.0f}°E")
        uses = []
        if self.drift:
            uses.append("a drift")
        if self.covariate_ranges:
            uses.append("a further axis")
        if uses:
            parts.append(f"covariates as {' and '.join(uses)}")
        return ", ".join(parts)


def _distances(first: FloatArray, second: FloatArray) -> FloatArray:
    """Measure the distance from each of the first points to each of the second.

    For the many cells of a map, |a|² − 2a·b + |b|² is worked out as one product of matrices. That is quicker, and off
    by 1e-8 of their extent at worst.
    """
    if len(first) < 4 * len(second):
        return cdist(first, second)
    origin = second[0]
    first = first - origin
    second = second - origin
    left = np.column_stack([first, np.einsum("ij,ij->i", first, first), np.ones(len(first))])
    right = np.vstack([-2 * second.T, np.ones(len(second)), np.einsum("ij,ij->i", second, second)])
    squares = left @ right
    return np.sqrt(np.abs(squares, out=squares), out=squares)


def trend_terms(variogram: Variogram, covariates: FloatArray) -> FloatArray:
    """Build the columns whose coefficients kriging estimates: a mean, and any drift."""
    mean = np.ones((len(covariates), 1))
    return np.hstack([mean, covariates]) if variogram.drift else mean


def site_covariance(variogram: Variogram, points: Points) -> FloatArray:
    """Compute the covariance of the measurements with each other, with the nugget and their own errors."""
    scaled = variogram.scaled(points.xy, points.covariates)
    matrix = variogram.covariance(scaled, scaled)
    matrix.flat[:: len(points) + 1] += variogram.nugget + points.noise + 1e-12 * variogram.sill
    return matrix


@dataclass(frozen=True, eq=False)
class _Form:
    """The form of a variogram that is being fitted, and the scales that make its parameters pure numbers.

    The parameters are the logarithms of the sill, the range and the nugget. With anisotropy a vector of two follows,
    whose length is the logarithm of the ratio and whose angle is twice the azimuth. Last comes the logarithm of each
    covariate's range.
    """

    model: str
    anisotropic: bool
    drift: bool
    variance: float  # of the values
    size_m: float  # the diagonal of the survey
    covariate_spreads: FloatArray  # the standard deviation of each covariate that is a further axis

    def variogram(self, parameters: FloatArray) -> Variogram:
        """Build the variogram that some parameters stand for."""
        log_sill, log_range, log_nugget = parameters[:3]
        log_ratio = 0.0
        azimuth_deg = 0.0
        if self.anisotropic:
            cosine_part, sine_part = parameters[3:5]
            log_ratio = np.hypot(cosine_part, sine_part)
            azimuth_deg = float(np.degrees(np.arctan2(sine_part, cosine_part)) / 2 % 180)
        log_covariate_ranges = parameters[len(parameters) - len(self.covariate_spreads) :]
        return Variogram(
            model=self.model,
            sill=float(self.variance * np.exp(log_sill)),
            range_m=float(self.size_m * np.exp(log_range) * np.exp(log_ratio / 2)),
            nugget=float(self.variance * np.exp(log_nugget)),
            ratio=float(np.exp(log_ratio)),
            azimuth_deg=azimuth_deg,
            covariate_ranges=tuple((self.covariate_spreads * np.exp(log_range + log_covariate_ranges)).tolist()),
            drift=self.drift,
        )

    def priors(self) -> tuple[FloatArray, FloatArray]:
        """Give the mean and the standard deviation of each parameter's normal prior."""
        priors = [_SILL_PRIOR, _RANGE_PRIOR, _NUGGET_PRIOR]
        if self.anisotropic:
            priors += [_ANISOTROPY_PRIOR, _ANISOTROPY_PRIOR]
        priors += [_COVARIATE_RANGE_PRIOR] * len(self.covariate_spreads)
        return np.array([mean for mean, _ in priors]), np.array([width for _, width in priors])


def fit_variogram(
    points: Points, model: str, anisotropic: bool = False, drift: bool = False, covariate_axes: bool = False
) -> Variogram:
    """Find the most likely variogram of a given form.

    Weak priors, a small nugget and a range near the survey's size, keep the fit sensible with a handful of sites.
    """
    form = _Form(
        model=model,
        anisotropic=anisotropic,
        drift=drift,
        variance=max(float(points.values.var()), _LEAST_VARIANCE),
        size_m=float(np.hypot(*np.ptp(points.xy, axis=0))),
        covariate_spreads=points.covariates.std(axis=0) if covariate_axes else np.zeros(0),
    )
    prior, prior_width = form.priors()
    blocks = [points.take(rows) for rows in _blocks(points.xy)]

    def cost_and_gradient(parameters: FloatArray) -> tuple[float, FloatArray]:
        variogram = form.variogram(parameters)
        stepped = [form.variogram(parameters + step) for step in _GRADIENT_STEP * np.eye(len(parameters))]
        total = np.sum([_restricted_cost(variogram, stepped, block) for block in blocks], axis=0)
        cost, changes = total[0], total[1:]
        off_prior = (parameters - prior) / prior_width
        return float(cost + off_prior @ off_prior), changes / _GRADIENT_STEP + 2 * off_prior / prior_width

    bounds = list(zip(prior - 5 * prior_width, prior + 4 * prior_width))
    best = minimize(cost_and_gradient, prior, method="L-BFGS-B", jac=True, bounds=bounds, options={"ftol": 1e-6})
    return form.variogram(best.x)


def _restricted_cost(variogram: Variogram, stepped: list[Variogram], points: Points) -> list[float]:
    """List minus twice the restricted log-likelihood, up to a constant, and then its change for each stepped variogram.

    Those differ so little from the first that the change is taken as linear in the covariance matrix.
    """
    covariance = site_covariance(variogram, points)
    factor, failed = dpotrf(covariance.T, lower=1)
    if failed:
        return [_COST_OF_SINGULAR] + [0.0] * len(stepped)
    whitener = dtrtri(factor, lower=1)[0]

    # The trend is fitted by generalised least squares.
    white_terms = whitener @ trend_terms(variogram, points.covariates - points.covariates.mean(axis=0))
    white_values = whitener @ points.values
    gram = white_terms.T @ white_terms
    gram += 1e-12 * gram[0, 0] * np.eye(len(gram))
    to_coefficients = np.linalg.solve(gram, white_terms.T)
    white_residuals = white_values - white_terms @ (to_coefficients @ white_values)
    cost = 2 * np.log(factor.diagonal()).sum() + np.linalg.slogdet(gram)[1] + white_residuals @ white_residuals

    # The slope is the derivative of the cost by each entry of the covariance matrix.
    weighted_residuals = whitener.T @ white_residuals
    left = np.c_[whitener.T @ white_terms, weighted_residuals]
    right = np.vstack([to_coefficients @ whitener, weighted_residuals])
    slope = whitener.T @ whitener - left @ right
    by_nugget = float(slope.trace())
    by_scale = float(np.vdot(slope, covariance))
    by_sill = (by_scale - by_nugget * variogram.nugget - slope.diagonal() @ points.noise) / variogram.sill

    changes = []
    for other in stepped:
        has_same_correlation = replace(other, sill=variogram.sill, nugget=variogram.nugget) == variogram
        if has_same_correlation:  # then no second matrix is needed
            changes.append((other.sill - variogram.sill) * by_sill + (other.nugget - variogram.nugget) * by_nugget)
        else:
            changes.append(np.vdot(slope, site_covariance(other, points) - covariance))
    return [cost, *changes]


def _blocks(xy: FloatArray) -> list[IntArray]:
    """Group the sites for the likelihood: in compact blocks for short distances, and one spread wide for long ones."""
    sites = np.lexsort(xy.T)  # so that the order of the rows does not matter
    if len(xy) <= _BLOCK_SITES:
        return [sites]
    compact: list[IntArray] = [sites]
    while len(compact[0]) > _BLOCK_SITES:
        compact = [half for block in compact for half in _halves(xy, block)]
    every = max(1, len(compact) // _MOST_BLOCKS)
    spread_wide = sites[np.linspace(0, len(xy) - 1, _BLOCK_SITES // 2).astype(int)]
    return [*compact[::every], spread_wide]


def _halves(xy: FloatArray, sites: IntArray) -> list[IntArray]:
    """Split some sites in two along their longer side."""
    axis = np.ptp(xy[sites], axis=0).argmax()
    return np.array_split(sites[np.argsort(xy[sites, axis], kind="stable")], 2)


def empirical_variogram(points: Points, n_lags: int = 14) -> tuple[FloatArray, FloatArray]:
    """Give the mean distance in metres and the semivariance of classes of distance, out to half the survey's size."""
    sample = _sample(points)
    distance_m, class_means = _lag_classes(sample.xy, n_lags)
    return distance_m, class_means @ pdist(sample.values[:, None], "sqeuclidean") / 2


def expected_variogram(points: Points, variogram: Variogram, n_lags: int = 14) -> FloatArray:
    """Give what a model expects of the empirical variogram, as rows for the lower 2.5%, the mean and the upper 2.5%.

    The sites' own errors, any anisotropy and the covariates all count, as they do in the points.
    """
    sample = _sample(points)
    _, class_means = _lag_classes(sample.xy, n_lags)
    covariance = site_covariance(variogram, sample)
    terms = trend_terms(variogram, sample.covariates)
    trend = terms @ np.linalg.lstsq(terms, sample.values, rcond=None)[0]
    first, second = np.triu_indices(len(sample), 1)

    draws = np.random.default_rng(0).standard_normal((len(sample), _SIMULATED_SURVEYS))
    surveys = trend + (cholesky(covariance, lower=True, check_finite=False) @ draws).T
    centred = surveys - surveys.mean(axis=1, keepdims=True)
    simulated = np.array([_mean_squared_differences(row, first, second, centred) / 2 for row in class_means]).T
    low, high = np.quantile(simulated, [0.025, 0.975], axis=0)

    if_independent = (covariance[first, first] + covariance[second, second] + (trend[first] - trend[second]) ** 2) / 2
    mean = class_means @ (if_independent - covariance[first, second])
    return np.array([low, mean, high])


def _mean_squared_differences(
    class_mean: sparse.csr_matrix, first: IntArray, second: IntArray, surveys: FloatArray
) -> FloatArray:
    """Average the squared differences over the pairs of one class, in each survey (a row each)."""
    count = surveys.shape[1]
    weights = np.zeros((count, count))
    weights[first[class_mean.indices], second[class_mean.indices]] = class_mean.data
    squares = surveys**2 @ (weights.sum(axis=0) + weights.sum(axis=1))
    products = ((surveys @ weights) * surveys).sum(axis=1)
    return squares - 2 * products


def _sample(points: Points) -> Points:
    """Draw the sites of the empirical variogram, the same ones each time."""
    return points.take(np.random.default_rng(0).permutation(len(points))[:_DRAWN_SITES])


def _lag_classes(xy: FloatArray, count: int) -> tuple[FloatArray, sparse.csr_matrix]:
    """Sort the pairs of sites into classes of distance, of which the near ones are finer.

    Returns each class's mean distance in metres, and the matrix that averages a value of each pair by class.
    """
    distance_m = pdist(xy)
    within_half = int(np.sum(distance_m <= distance_m.max() / 2))
    pairs = np.argsort(distance_m)[: max(_FEWEST_PAIRS, within_half)]
    in_first_class = min(len(pairs), max(_FEWEST_PAIRS_IN_CLASS, len(xy) // 4))
    edges = [0]
    for edge in np.geomspace(in_first_class, len(pairs), count).round().astype(int).tolist():
        if edge - edges[-1] >= min(_FEWEST_PAIRS_IN_CLASS, len(pairs)):
            edges.append(edge)

    sizes = np.diff(edges)
    class_of_pair = np.repeat(np.arange(len(sizes)), sizes)
    weights = np.repeat(1 / sizes, sizes)
    class_means = sparse.csr_matrix((weights, (class_of_pair, pairs[: edges[-1]])), shape=(len(sizes), len(distance_m)))
    return class_means @ distance_m, class_means
