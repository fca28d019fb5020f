"""What is expected of the ground before its curve is seen: a trend of Vs with travel time, and a site's departure.

The generic trend is about Vs ∝ (1 + z)^0.21. A survey's own differs from it by a basis times a vector of unknowns,
which are standard normal until something has been learnt. In order, they are the soil's level, its slope, a wiggle at
each knot, and the level and slope of the rock's contrast. Slopes are against stretched travel time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray
from .model import GAIN, LOVE, MIDDLES, ROCK, SHIFT, SIZE, TABLE, TIME, VELOCITIES, WET

# The generic ground.
_FIRST_METRE_S = 0.012  # the travel time over which Vs starts to rise
_SURFACE_VS = 168.0  # m/s
_TIME_EXPONENT = 0.27  # Vs goes as travel time to this power
_ROCK_CONTRAST = 3.2  # the rock's Vs over that of the soil just above it
_F0_TIMES_TRAVEL_TIME = 0.28  # a uniform layer has 0.25

# Places in stretched time.
_KNOTS = np.linspace(0, 6, 16)
_PIVOT = 2.0  # where the trend's slope leaves Vs as it is, about 10 m down
_ROCK_PIVOT_BELOW = 0.5  # how much deeper that place is for the slope of the rock's contrast

_ROCK_UNKNOWNS = 2
TREND_SIZE = 2 + len(_KNOTS) + _ROCK_UNKNOWNS


class _Deviations(NamedTuple):
    """Standard deviations of ln Vs, or of its slope against stretched time."""

    level: float
    slope: float
    wiggle: float
    rock: float


_OF_A_TREND = _Deviations(level=0.6, slope=0.14, wiggle=0.12, rock=0.3)  # a survey's, about the generic one
_OF_A_SITE = _Deviations(level=0.15, slope=0.12, wiggle=0.18, rock=0.3)  # about its survey's trend
_ROCK_SLOPE_SHARE = 0.5  # the deviation of the slope of the rock's contrast, over that of its level
_WAVEFIELD_SHIFT = 0.07  # by how much the mix of waves may move a curve along ln(f)


class SitePrior(NamedTuple):
    """What is expected of a site's model: ``mean + basis @ unknowns`` of the trend, and a departure from that.

    ``mean`` is the generic model, and ``departure`` is a covariance.
    """

    mean: FloatArray
    basis: FloatArray
    departure: FloatArray


def stretched(time_s: FloatArray) -> FloatArray:
    """Put travel times on the scale on which a power law of depth is a straight line."""
    return np.log1p(time_s / _FIRST_METRE_S)


def unstretched(places: FloatArray) -> FloatArray:
    """Turn stretched times back into seconds."""
    return _FIRST_METRE_S * np.expm1(places)


def _wiggle_correlation(places: FloatArray) -> FloatArray:
    """Compute the correlation between the wiggles of ln Vs at each two stretched times."""
    return np.exp(-abs(places[:, None] - places))


def generic_log_vs(time_s: FloatArray) -> FloatArray:
    """Compute ln Vs of the generic soil, in m/s, at travel times from the surface."""
    return np.log(_SURFACE_VS) + _TIME_EXPONENT * stretched(time_s)


def generic_f0(depth_m: float) -> float:
    """Estimate the frequency in Hz at which generic soil of this depth resonates."""
    # Depth is the integral of the generic Vs over travel time, which is solved here for the time.
    power = 1 + _TIME_EXPONENT
    growth = (1 + depth_m * power / (_SURFACE_VS * _FIRST_METRE_S)) ** (1 / power)
    time_s = _FIRST_METRE_S * (growth - 1)
    return float(_F0_TIMES_TRAVEL_TIME / time_s)


def soil_basis(time_s: FloatArray) -> FloatArray:
    """Compute how each of a trend's unknowns (columns) changes the soil's ln Vs at each travel time (rows)."""
    places = stretched(time_s)
    level = np.full(len(places), _OF_A_TREND.level)
    slope = _OF_A_TREND.slope * (places - _PIVOT)
    # Wiggles are interpolated linearly between the knots, and stay as they are beyond the last.
    to_knots = abs(np.minimum(places, _KNOTS[-1])[:, None] - _KNOTS)
    interpolation = np.maximum(1 - to_knots / _KNOTS[1], 0)
    wiggles = _OF_A_TREND.wiggle * interpolation @ np.linalg.cholesky(_wiggle_correlation(_KNOTS))
    rock = np.zeros((len(places), _ROCK_UNKNOWNS))
    return np.c_[level, slope, wiggles, rock]


def soil_departure(time_s: FloatArray, spread: float = 1.0) -> FloatArray:
    """Compute the covariance of a site's ln Vs about its survey's trend. ``spread`` scales the deviations."""
    places = stretched(time_s)
    slope = _OF_A_SITE.slope * (places - places.mean())
    wiggles = _OF_A_SITE.wiggle**2 * _wiggle_correlation(places)
    return spread**2 * (_OF_A_SITE.level**2 + np.outer(slope, slope) + wiggles)


def site_prior(time_s: float, f0_error: float, spread: float = 1.0) -> SitePrior:
    """Build the prior of a site whose soil has about this travel time. ``f0_error`` is a deviation of ln(f0)."""
    # The rock follows the lowest layer of soil, and has a contrast to it besides.
    times = time_s * np.r_[MIDDLES, MIDDLES[-1]]

    mean = np.zeros(SIZE)
    mean[VELOCITIES] = generic_log_vs(times)

    basis = np.zeros((SIZE, TREND_SIZE))
    basis[VELOCITIES] = soil_basis(times)
    rock_slope = _ROCK_SLOPE_SHARE * (stretched(times[-1]) - _PIVOT - _ROCK_PIVOT_BELOW)
    basis[ROCK, -_ROCK_UNKNOWNS:] = _OF_A_TREND.rock * np.array([1, rock_slope])

    departure = np.zeros((SIZE, SIZE))
    departure[VELOCITIES, VELOCITIES] = soil_departure(times, spread)

    # The parts that are independent of all others, each with its mean and its standard deviation.
    independent = {
        ROCK: (np.log(_ROCK_CONTRAST), _OF_A_SITE.rock),
        TIME: (np.log(time_s), 0.6),
        WET: (np.log(3), 0.7),
        TABLE: (np.log(0.15), 1.2),
        LOVE: (0.0, 1.0),
        GAIN: (1.05, 0.2),
        SHIFT: (0.0, np.hypot(f0_error, _WAVEFIELD_SHIFT)),
    }
    for index, (centre, deviation) in independent.items():
        mean[index] += centre
        departure[index, index] += deviation**2
    return SitePrior(mean, basis, departure)
