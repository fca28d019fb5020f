"""A survey's common trend of Vs, learnt from its boreholes, measured profiles and curves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import FloatArray
from ..ground.laws import DepthLaw
from . import prior
from .anchors import Anchor, Measured, by_law
from .fitting import Fit, of_f0_alone
from .linear import Information, Observations
from .model import TIME

_SHARED_ERROR = 0.25  # the correlation between two sites' errors of the theory, which no number of sites averages out
_MEASURING_ERROR = 0.08  # of ln Vs in a measured profile
_MEASURED_STEP = 0.3  # the longest span of stretched time over which such a profile is averaged

# A law without its boreholes stands for a few, at frequencies in its own range and, if it can be, in this one.
_PAIRS_OF_A_LAW = 4
_LOWEST_PAIR_HZ = 0.4
_HIGHEST_PAIR_HZ = 8
_LEAST_PAIR_RANGE = 1.5  # the highest frequency over the lowest
_LEAST_HIGHEST_PAIR_HZ = 0.6

_USUAL_SCATTER = 0.2  # of ln(depth) about a law, which a spread of 1 gives
_USUAL_SCATTER_WEIGHT = 5  # the degrees of freedom for which it counts against a law's own
_SPREAD_LIMITS = (0.7, 1.5)


def _generic_information() -> Information:
    """Give what is known before anything is learnt: that the trend's unknowns are standard normal."""
    return Information(np.eye(prior.TREND_SIZE), np.zeros(prior.TREND_SIZE))


@dataclass(frozen=True, eq=False)
class Trend:
    """What is known of the unknowns of a survey's trend. By default it is the generic one.

    ``by_site`` is the part of the ``information`` that each site's curve gave. ``spread`` scales a site's departure.
    """

    information: Information = field(default_factory=_generic_information)
    by_site: Mapping[int, Information] = field(default_factory=dict)
    spread: float = 1.0
    from_boreholes: bool = False

    def prior_for(self, fit: Fit, site: int | None = None) -> tuple[FloatArray, FloatArray]:
        """Compute the mean and covariance of a site's model, before its own curve is seen."""
        information = self.information
        if site is not None and site in self.by_site:
            information = information - self.by_site[site]
        of_trend = information.covariance()
        generic, basis, departure = prior.site_prior(np.exp(fit.model[TIME]), fit.f0_error, self.spread)
        mean = generic + basis @ of_trend @ information.weighted_mean
        covariance = basis @ of_trend @ basis.T + departure
        return mean, covariance

    def vs_at(self, depth_m: Sequence[float]) -> FloatArray:
        """Compute the soil's Vs in m/s at some depths."""
        times_s = np.r_[0, np.geomspace(1e-3, 5, 400)]  # of travel from the surface, to any basin's floor
        vs = np.exp(prior.generic_log_vs(times_s) + prior.soil_basis(times_s) @ self.information.mean())
        reached_m = np.cumsum(vs * np.gradient(times_s))
        return np.interp(depth_m, reached_m, vs)


def learn_trend(
    fits: Mapping[int, Fit], pairs: Sequence[tuple[float, Anchor]], measured: Sequence[Measured], spread: float = 1.0
) -> Trend:
    """Learn a trend from the sites' fits, from ``pairs`` of f0 and the depth that goes with it, and from profiles."""
    weight = 1 / (1 + _SHARED_ERROR * max(len(fits) - 1, 0))
    by_site = {site: _information_of_fit(fit, spread).scaled(weight) for site, fit in fits.items()}

    total = _generic_information()
    for information in by_site.values():
        total += information
    for f0_hz, anchor in pairs:
        total += _information_of_fit(of_f0_alone(f0_hz), spread, anchor)
    for profile in measured:
        total += _information_of_profile(profile, spread)
    return Trend(total, by_site, spread, from_boreholes=any(not anchor.by_law for _, anchor in pairs))


def _information_of_fit(fit: Fit, spread: float, anchor: Anchor | None = None) -> Information:
    """Compute what a site's fit, with any anchor, tells of the trend. The site's own departure counts as error."""
    observed = fit.observations
    if anchor:
        observed = Observations.joined([observed, anchor.observation_near(fit.model)])
    rows = observed.rows
    generic, basis, departure = prior.site_prior(np.exp(fit.model[TIME]), fit.f0_error, spread)
    return _information(
        basis=rows @ basis,
        residuals=observed.values - rows @ generic,
        covariance=rows @ departure @ rows.T + np.eye(len(rows)),
    )


def _information_of_profile(profile: Measured, spread: float) -> Information:
    """Compute what a measured profile tells of the trend, from its averages over even steps of stretched time."""
    end = prior.stretched(np.array(profile.time_s))
    edges_s = prior.unstretched(np.linspace(0, end, int(end / _MEASURED_STEP) + 2))
    times_s = (edges_s[1:] + edges_s[:-1]) / 2
    return _information(
        basis=prior.soil_basis(times_s),
        residuals=profile.log_vs(edges_s) - prior.generic_log_vs(times_s),
        covariance=prior.soil_departure(times_s, spread) + _MEASURING_ERROR**2 * np.eye(len(times_s)),
    )


def _information(basis: FloatArray, residuals: FloatArray, covariance: FloatArray) -> Information:
    """Compute what ``basis @ unknowns = residuals`` tells of the unknowns, if its errors have this covariance."""
    weighted = np.linalg.solve(covariance, basis).T
    return Information(weighted @ basis, weighted @ residuals)


def pairs_of_law(law: DepthLaw) -> list[tuple[float, Anchor]]:
    """Make a few pairs of f0 and depth that stand for a law's boreholes, over the range in which it holds.

    That range is cut to the limits above, and widened where too little would be left. A law that holds only below
    the lower limit is therefore extrapolated.
    """
    low_hz = max(law.low_hz, _LOWEST_PAIR_HZ)
    high_hz = max(min(law.high_hz, _HIGHEST_PAIR_HZ), _LEAST_PAIR_RANGE * law.low_hz, _LEAST_HIGHEST_PAIR_HZ)
    return [(f0_hz, by_law(law, f0_hz)) for f0_hz in np.geomspace(low_hz, high_hz, _PAIRS_OF_A_LAW).tolist()]


def spread_of(law: DepthLaw) -> float:
    """Estimate how far sites depart from their trend, as a multiple of what is usual.

    Where many boreholes lie close to one law, the sites are more alike than is usual; and the other way round.
    """
    if law.sample is None:
        return 1.0
    freedom = law.sample.n - 2  # the law has two coefficients
    weight = freedom / (freedom + _USUAL_SCATTER_WEIGHT)
    variance = weight * (law.sigma / _USUAL_SCATTER) ** 2 + 1 - weight
    return float(np.clip(np.sqrt(variance), *_SPREAD_LIMITS))
