"""Local maxima of a sampled curve."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, IntArray
from ..formats.model import Curve


def local_maxima(values: FloatArray) -> IntArray:
    """Find the indices of the interior points that the curve rises to and falls from. A flat top counts once.

    >>> local_maxima(np.array([3, 1, 2, 2, 2, 1, 1, 4]))
    array([3])
    """
    steps = np.diff(values)
    changes = np.flatnonzero(steps)
    rising = steps[changes] > 0
    turns = np.flatnonzero(rising[:-1] & ~rising[1:])
    first_of_top = changes[turns] + 1
    last_of_top = changes[turns + 1]
    return (first_of_top + last_of_top) // 2


def refined(curve: Curve, index: int) -> float:
    """Place a maximum between the samples, in Hz: at the top of a parabola through three of them, on log axes."""
    if not 0 < index < len(curve.hv) - 1:
        return float(curve.frequency_hz[index])
    x0, x1, x2 = np.log(curve.frequency_hz[index - 1 : index + 2]).tolist()
    y0, y1, y2 = np.log(curve.hv[index - 1 : index + 2]).tolist()
    slope_before = (y1 - y0) / (x1 - x0)
    slope_after = (y2 - y1) / (x2 - x1)
    if slope_before < 0 or slope_after > 0 or slope_before == slope_after:
        return float(curve.frequency_hz[index])
    return float(np.exp((x0 + x1) / 2 + slope_before / (slope_before - slope_after) * (x2 - x0) / 2))


def plain_maximum(curve: Curve, low_hz: float, high_hz: float) -> float | None:
    """Find the frequency of the curve's highest point in a range, peak or not."""
    inside = np.flatnonzero((curve.frequency_hz >= low_hz) & (curve.frequency_hz <= high_hz))
    return _highest_of(curve, inside) if len(inside) else None


def snap_to_peak(curve: Curve, frequency_hz: float, within: float = 1.15) -> float:
    """Move a frequency to the highest local maximum within a factor of it. Where there is none, it stays."""
    tops = local_maxima(curve.hv)
    near = tops[abs(np.log(curve.frequency_hz[tops] / frequency_hz)) <= np.log(within)]
    return _highest_of(curve, near) if len(near) else frequency_hz


def _highest_of(curve: Curve, indices: IntArray) -> float:
    """Give the refined frequency of the highest of some points."""
    return refined(curve, int(indices[curve.hv[indices].argmax()]))
