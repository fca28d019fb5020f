"""Local maxima of a sampled curve."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, IntArray
from ..formats.model import Curve


def local_maxima(values: FloatArray) -> IntArray:
    """Indices of the interior points that the curve rises to and falls from. A flat top counts once.

    >>> local_maxima(np.array([3, 1, 2, 2, 2, 1, 1, 4]))
    array([3])
    """
    changes = np.flatnonzero(np.diff(values))
    rising = np.diff(values)[changes] > 0
    tops = np.flatnonzero(rising[:-1] & ~rising[1:])
    return (changes[tops] + 1 + changes[tops + 1]) // 2


def refined(curve: Curve, index: int) -> float:
    """The frequency of a maximum between the samples: the top of a parabola through three, on log axes."""
    if not 0 < index < len(curve.hv) - 1:
        return float(curve.frequency_hz[index])
    x0, x1, x2 = np.log(curve.frequency_hz[index - 1 : index + 2]).tolist()
    y0, y1, y2 = np.log(curve.hv[index - 1 : index + 2]).tolist()
    rise, fall = (y1 - y0) / (x1 - x0), (y2 - y1) / (x2 - x1)
    if rise < 0 or fall > 0 or rise == fall:
        return float(curve.frequency_hz[index])
    return float(np.exp((x0 + x1) / 2 + rise / (rise - fall) * (x2 - x0) / 2))


def plain_maximum(curve: Curve, low_hz: float, high_hz: float) -> float | None:
    """The frequency of the curve's highest point in a range, peak or not."""
    inside = np.flatnonzero((curve.frequency_hz >= low_hz) & (curve.frequency_hz <= high_hz))
    return refined(curve, int(inside[curve.hv[inside].argmax()])) if len(inside) else None


def snap_to_peak(curve: Curve, frequency_hz: float, within: float = 1.15) -> float:
    """The highest local maximum within a factor of a frequency, or that frequency where there is none."""
    tops = local_maxima(curve.hv)
    near = tops[abs(np.log(curve.frequency_hz[tops] / frequency_hz)) <= np.log(within)]
    return refined(curve, int(near[curve.hv[near].argmax()])) if len(near) else frequency_hz
