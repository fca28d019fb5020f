"""A survey's common trend of Vs, learnt from its boreholes, measured profiles and curves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import FloatArray
from ..ground.laws import DepthLaw
from . import prior
from .anchors import Anchor, Measured, by_law
from .fitting import Fit, anchor_rows, of_f0_alone
from .model import TIME

Lesson = tuple[FloatArray, FloatArray]  # a precision matrix of the trend's unknowns, and that times their mean
_SHARED_ERROR = 0.25  # the correlation between two sites' errors of the theory, which no number of sites averages out
_MEASURING_ERROR = 0.08
_USUAL_SCATTER = 0.2  # of ln(depth) about a law, which a spread of 1 gives


@dataclass(frozen=True, eq=False)
class Trend:
    """Generic by default. ``own`` is what each site's curve has taught, and ``spread`` scales a site's departure."""

    precision: FloatArray = field(default_factory=lambda: np.eye(prior.TREND_SIZE))
    pull: FloatArray = field(default_factory=lambda: np.zeros(prior.TREND_SIZE))
    own: Mapping[int, Lesson] = field(default_factory=dict)
    spread: float = 1.0
    from_boreholes: bool = False

    def prior_for(self, fit: Fit, site: int | None = None) -> tuple[FloatArray, FloatArray]:
        """The mean and covariance of a site's model, before its own curve is seen."""
        mean, basis, departure = prior.site_prior(np.exp(fit.model[TIME]), fit.f0_error, self.spread)
        precision, pull = self.own.get(site, (0, 0)) if site is not None else (0, 0)
        covariance = np.linalg.inv(self.precision - precision)
        return mean + basis @ covariance @ (self.pull - pull), basis @ covariance @ basis.T + departure

    def vs_at(self, depth_m: Sequence[float]) -> FloatArray:
        """Of the soil, in m/s."""
        times = np.r_[0, np.geomspace(1e-3, 5, 400)]
        vs = np.exp(prior.generic_log_vs(times) + prior.soil_basis(times) @ np.linalg.solve(self.precision, self.pull))
        return np.interp(depth_m, np.cumsum(vs * np.gradient(times)), vs)


def _lesson(basis: FloatArray, left: FloatArray, covariance: FloatArray) -> Lesson:
    weighed = np.linalg.solve(covariance, basis).T
    return weighed @ basis, weighed @ left


def _of_site(fit: Fit, spread: float, anchor: Anchor | None = None) -> Lesson:
    rows, values = fit.rows, fit.values
    if anchor:
        rows, values = (np.concatenate(pair) for pair in zip((rows, values), anchor_rows(anchor, fit.model)))
    mean, basis, departure = prior.site_prior(np.exp(fit.model[TIME]), fit.f0_error, spread)
    return _lesson(rows @ basis, values - rows @ mean, rows @ departure @ rows.T + np.eye(len(rows)))


def _of_measured(profile: Measured, spread: float) -> Lesson:
    end = prior.stretched(np.array(profile.time_s))
    edges = prior.unstretched(np.linspace(0, end, int(end / 0.3) + 2))
    times = (edges[1:] + edges[:-1]) / 2
    covariance = prior.soil_departure(times, spread) + _MEASURING_ERROR**2 * np.eye(len(times))
    return _lesson(prior.soil_basis(times), profile.log_vs(edges) - prior.generic_log_vs(times), covariance)


def learn_trend(
    fits: Mapping[int, Fit], pairs: Sequence[tuple[float, Anchor]], measured: Sequence[Measured], spread: float = 1.0
) -> Trend:
    """``pairs`` are of f0 and the depth that goes with it."""
    weight = 1 / (1 + _SHARED_ERROR * max(len(fits) - 1, 0))
    lessons = {site: _of_site(fit, spread) for site, fit in fits.items()}
    own = {site: (weight * precision, weight * pull) for site, (precision, pull) in lessons.items()}
    others = [_of_site(of_f0_alone(f0), spread, anchor) for f0, anchor in pairs]
    everything = [
        (Trend().precision, Trend().pull),
        *own.values(),
        *others,
        *(_of_measured(m, spread) for m in measured),
    ]
    return Trend(
        sum(one[0] for one in everything),
        sum(one[1] for one in everything),
        own,
        spread,
        any(not anchor.by_law for _, anchor in pairs),
    )


def pairs_of_law(law: DepthLaw) -> list[tuple[float, Anchor]]:
    """A law without its boreholes stands for a few of them, over the range in which it holds."""
    frequencies = np.geomspace(max(law.low_hz, 0.4), max(min(law.high_hz, 8), 1.5 * law.low_hz, 0.6), 4)
    return [(f0, by_law(law, f0)) for f0 in frequencies.tolist()]


def spread_of(law: DepthLaw) -> float:
    """Where many boreholes lie close to one law, the sites are more alike than is usual; and the other way round."""
    if law.sample is None:
        return 1.0
    weight = (law.sample.n - 2) / (law.sample.n + 3)
    return float(np.clip(np.sqrt(weight * (law.sigma / _USUAL_SCATTER) ** 2 + 1 - weight), 0.7, 1.5))
