"""The part of a site's curve that is fitted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..arrays import FloatArray
from ..formats.model import Curve
from .prior import generic_f0

# The band that is fitted.
_FACTOR_BELOW_F0 = 1.8
_FACTOR_BELOW_F0_IN_WIND = 1.4  # wind raises the curve at low frequencies
_FACTOR_ABOVE_F0 = 14.0
_TOP_HZ = 20.0  # above it, how the sensor stood shows more than the ground does
_LEAST_FACTOR_ABOVE_F0 = 3  # a high peak is followed this far, even beyond that top
_END_MARGIN = 0.2  # of ln(f), left out at the curve's upper end
_STEP = 0.11  # of ln(f), between the fitted points
_WITHIN_STEP = np.linspace(-0.4, 0.4, 5)  # where the curve is sampled for a point's mean, in steps
_FEWEST_POINTS = 8
_ASSUMED_WINDOWS = 10  # of a curve that does not state them

# The search for a curve's fall.
_FALL_LOWEST_HZ = 0.2
_FALL_HIGHEST_HZ = 2 * _TOP_HZ
_POINTS_PER_OCTAVE = 14
_FALL_FEWEST_POINTS = 20
_FALL_SMOOTHING_POINTS = 2
_LEAST_FALL = 1.5  # as a factor of H/V
_FARTHEST_FROM_GENERIC = 1.1  # in ln(f), from the f0 of generic soil of the depth
_DISTANCE_PENALTY = 0.3  # in ln(H/V), for each square of that distance


@dataclass(frozen=True, eq=False)
class Target:
    """What there is to fit of a site's H/V: f0, and points around and above it, of which there may be none.

    ``f0_error`` is a standard deviation of ln(f0), and ``scatter`` is the standard error of each ``log_hv``.
    """

    f0_hz: float
    f0_error: float
    frequency_hz: FloatArray
    log_hv: FloatArray
    scatter: FloatArray

    @property
    def has_curve(self) -> bool:
        """Whether there is more to fit than f0."""
        return len(self.log_hv) > 0


def target_of(curve: Curve | None, f0_hz: float, f0_error: float, windy: bool = False) -> Target:
    """Average a curve over steps of ln(f). Without a curve, or with too little of one, f0 alone is fitted."""
    f0_alone = Target(f0_hz, f0_error, frequency_hz=np.zeros(0), log_hv=np.zeros(0), scatter=np.zeros(0))
    if curve is None:
        return f0_alone
    log_frequency = np.log(curve.frequency_hz)
    places = _fitted_places(log_frequency, f0_hz, windy)
    if len(places) < _FEWEST_POINTS:
        return f0_alone

    samples = np.interp(places[:, None] + _STEP * _WITHIN_STEP, log_frequency, np.log(curve.hv))
    log_std = np.zeros(len(log_frequency)) if curve.log_std is None else np.nan_to_num(curve.log_std)
    n_windows = curve.n_windows if curve.n_windows else _ASSUMED_WINDOWS
    return Target(
        f0_hz,
        f0_error,
        frequency_hz=np.exp(places),
        log_hv=samples.mean(axis=1),
        scatter=np.interp(places, log_frequency, log_std) / np.sqrt(n_windows),
    )


def _fitted_places(log_frequency: FloatArray, f0_hz: float, windy: bool) -> FloatArray:
    """Choose the values of ln(f) to fit: even steps from f0 to both sides, as far as the curve serves."""
    factor_below = _FACTOR_BELOW_F0_IN_WIND if windy else _FACTOR_BELOW_F0
    steps = np.arange(-round(np.log(factor_below) / _STEP), np.log(_FACTOR_ABOVE_F0) / _STEP)
    places = np.log(f0_hz) + _STEP * steps
    top_hz = max(_TOP_HZ, _LEAST_FACTOR_ABOVE_F0 * f0_hz)
    end = min(log_frequency[-1] - _END_MARGIN, np.log(top_hz))
    return places[(places > log_frequency[0]) & (places < end)]


def fall_for_depth(curve: Curve, depth_m: float) -> float | None:
    """Find the frequency in Hz from which the curve falls most over an octave, among those that suit a depth.

    Where vertical sources prevail, the bedrock's peak is low or a mere shoulder, but the trough after it remains.
    The result is None unless the curve falls by a third.
    """
    log_frequency = np.log(curve.frequency_hz)
    start = max(log_frequency[0], np.log(_FALL_LOWEST_HZ))
    end = min(log_frequency[-1] - _END_MARGIN, np.log(_FALL_HIGHEST_HZ))
    places = np.arange(start, end, np.log(2) / _POINTS_PER_OCTAVE)
    if len(places) < _FALL_FEWEST_POINTS:
        return None

    log_hv = np.interp(places, log_frequency, np.log(curve.hv))
    smooth = gaussian_filter1d(log_hv, _FALL_SMOOTHING_POINTS, mode="nearest")
    fall = smooth[:-_POINTS_PER_OCTAVE] - smooth[_POINTS_PER_OCTAVE:]
    from_generic = places[:-_POINTS_PER_OCTAVE] - np.log(generic_f0(depth_m))
    best = int(np.argmax(fall - _DISTANCE_PENALTY * from_generic**2))

    is_deep = fall[best] > np.log(_LEAST_FALL)
    suits_depth = abs(from_generic[best]) < _FARTHEST_FROM_GENERIC
    is_inside = 0 < best < len(fall) - 1
    if is_deep and suits_depth and is_inside:
        return float(np.exp(places[best]))
    return None
