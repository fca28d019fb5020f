"""The part of a site's curve that is fitted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..arrays import FloatArray
from ..formats.model import Curve
from .prior import generic_f0

_BELOW, _ABOVE, _SPACING = 1.8, 14.0, 0.11  # factors from f0, and the step in ln(f)
_TOP_HZ = 20.0  # above it, how the sensor stood shows more than the ground does


@dataclass(frozen=True, eq=False)
class Target:
    """What there is to fit of a site's H/V: points around and above f0, and ``f0_error``, a deviation of ln(f0)."""

    f0_hz: float
    f0_error: float
    frequency_hz: FloatArray
    log_hv: FloatArray
    scatter: FloatArray


def target_of(curve: Curve | None, f0_hz: float, f0_error: float, windy: bool = False) -> Target:
    """The curve's means over steps of ln(f). Without a curve, or with too little of one, f0 alone is fitted."""
    if curve is None:
        return Target(f0_hz, f0_error, *np.zeros((3, 0)))
    steps = np.arange(-round(np.log(1.4 if windy else _BELOW) / _SPACING), np.log(_ABOVE) / _SPACING)
    places, known = np.log(f0_hz) + _SPACING * steps, np.log(curve.frequency_hz)
    places = places[(places > known[0]) & (places < min(known[-1] - 0.2, np.log(max(_TOP_HZ, 3 * f0_hz))))]
    places = places[: len(places) * (len(places) >= 8)]
    around = places[:, None] + _SPACING * np.linspace(-0.4, 0.4, 5)
    spread = np.zeros(len(known)) if curve.log_std is None else np.nan_to_num(curve.log_std)
    scatter = np.interp(places, known, spread) / np.sqrt(curve.n_windows or 10)
    return Target(f0_hz, f0_error, np.exp(places), np.interp(around, known, np.log(curve.hv)).mean(axis=1), scatter)


def fall_for_depth(curve: Curve, depth_m: float) -> float | None:
    """Where the curve falls most over an octave, of the frequencies that suit a depth. None unless by a third.

    Where vertical sources prevail, the bedrock's peak is low or a mere shoulder, but the trough after it remains.
    """
    step, known = np.log(2) / 14, np.log(curve.frequency_hz)
    places = np.arange(max(known[0], np.log(0.2)), min(known[-1] - 0.2, np.log(2 * _TOP_HZ)), step)
    if len(places) < 20:
        return None
    level = gaussian_filter1d(np.interp(places, known, np.log(curve.hv)), 2, mode="nearest")
    fall, off = level[:-14] - level[14:], places[:-14] - np.log(generic_f0(depth_m))
    best = int(np.argmax(fall - 0.3 * off**2))
    clear = fall[best] > np.log(1.5) and abs(off[best]) < 1.1 and 0 < best < len(fall) - 1
    return float(np.exp(places[best])) if clear else None
