"""What is expected of the ground before its curve is seen: a trend of Vs with travel time, and a site's departure.

The generic trend is about Vs ∝ (1 + z)^0.21. A survey's own differs from it by ``trend_basis`` times a vector of
unknowns, which are standard normal until something has been learnt.
"""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray
from .model import GAIN, LOVE, MIDDLES, ROCK, SHIFT, SIZE, TABLE, TIME, VELOCITIES, WET

_FIRST_METRE_S = 0.012
_SURFACE_VS, _EXPONENT, _CONTRAST = 168.0, 0.27, 3.2
_KNOTS = np.linspace(0, 6, 16)
_MIDDLE = 2.0  # of the stretched times, about 10 m down
TREND_SIZE = len(_KNOTS) + 4
# Standard deviations of ln Vs, or of its slope against stretched time: of a survey's trend, and of a site about it.
_LEVEL, _SLOPE, _WIGGLE, _ROCK = (0.6, 0.15), (0.14, 0.12), (0.12, 0.18), (0.3, 0.3)
_WAVEFIELD_SHIFT = 0.07  # by how much the mix of waves may move a curve along ln(f)


def stretched(time_s: FloatArray) -> FloatArray:
    """Travel time on the scale on which a power law of depth is a straight line."""
    return np.log1p(time_s / _FIRST_METRE_S)


def unstretched(places: FloatArray) -> FloatArray:
    return _FIRST_METRE_S * np.expm1(places)


def _alike(places: FloatArray) -> FloatArray:
    return np.exp(-abs(places[:, None] - places))


def generic_log_vs(time_s: FloatArray) -> FloatArray:
    return np.log(_SURFACE_VS) + _EXPONENT * stretched(time_s)


def generic_f0(depth_m: float) -> float:
    """About that of generic soil of a depth."""
    reached = (1 + depth_m * (1 + _EXPONENT) / (_SURFACE_VS * _FIRST_METRE_S)) ** (1 / (1 + _EXPONENT))
    return float(0.28 / (_FIRST_METRE_S * (reached - 1)))


def soil_basis(time_s: FloatArray) -> FloatArray:
    """How each of a trend's unknowns changes ln Vs at those travel times."""
    places = stretched(time_s)
    hats = np.maximum(1 - abs(np.minimum(places, _KNOTS[-1])[:, None] - _KNOTS) / _KNOTS[1], 0)
    wiggles = _WIGGLE[0] * hats @ np.linalg.cholesky(_alike(_KNOTS))
    return np.c_[np.full(len(places), _LEVEL[0]), _SLOPE[0] * (places - _MIDDLE), wiggles, np.zeros((len(places), 2))]


def soil_departure(time_s: FloatArray, spread: float = 1.0) -> FloatArray:
    """The covariance of a site's ln Vs about its survey's trend."""
    places = stretched(time_s)
    slope = _SLOPE[1] * (places - places.mean())
    return spread**2 * (_LEVEL[1] ** 2 + np.outer(slope, slope) + _WIGGLE[1] ** 2 * _alike(places))


def site_prior(time_s: float, f0_error: float, spread: float = 1.0) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For a soil of about that travel time: the generic model, the trend's basis, and the departure's covariance."""
    times = time_s * np.r_[MIDDLES, MIDDLES[-1]]
    mean, basis, departure = np.zeros(SIZE), np.zeros((SIZE, TREND_SIZE)), np.zeros((SIZE, SIZE))
    mean[VELOCITIES], basis[VELOCITIES] = generic_log_vs(times), soil_basis(times)
    departure[VELOCITIES, VELOCITIES] = soil_departure(times, spread)
    mean[ROCK] += np.log(_CONTRAST)
    basis[ROCK, -2:] = _ROCK[0] * np.array([1, 0.5 * (stretched(times[-1]) - _MIDDLE - 0.5)])
    own = {
        ROCK: (0.0, _ROCK[1]),
        TIME: (np.log(time_s), 0.6),
        WET: (np.log(3), 0.7),
        TABLE: (np.log(0.15), 1.2),
        LOVE: (0.0, 1.0),
        GAIN: (1.05, 0.2),
        SHIFT: (0.0, np.hypot(f0_error, _WAVEFIELD_SHIFT)),
    }
    for index, (centre, deviation) in own.items():
        mean[index] += centre
        departure[index, index] += deviation**2
    return mean, basis, departure
