"""Stretches in which a channel records only its own electronics, as when the sensor is unplugged."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray, quantile
from .windows import Windows

_FEW_COUNTS = 20.0  # a digitiser's own noise stays within this many of its steps
_COUNTED_SAMPLES = 2000  # of a window, from which the size of a step is read

# Factors over the level of a channel's quietest window.
_AS_QUIET = 2.5
_LOUDER = 10.0
# The quantiles of a window's envelope that stand for its calm and its loud moments.
_CALM_MOMENTS = 0.1
_LOUD_MOMENTS = 0.9

# The band in which a spectrum is tested for hiss.
_TOP_SHARE_OF_NYQUIST = 0.7
_BOTTOM_HZ = 0.7  # or lower, if that is needed for the usual width
_LOWEST_BIN = 8.0
_USUAL_WIDTH = 30  # a factor in frequency
_LEAST_WIDTH = 6
_SUB_BANDS = 10

_HISS_SLOPES = (-0.6, 0.15)  # of ln(amplitude) against ln(frequency)
_HISS_SCATTER = 0.09  # of ln(amplitude) about a straight line, beyond chance


def is_hiss(amplitude: FloatArray, step_hz: float, nyquist_hz: float) -> bool:
    """Tell whether a mean spectrum is as even as electronic noise: level or gently falling, but for narrow lines.

    Ground motion never is. Microseism, traffic and the sensor's own response each bend it.
    """
    last_bin = min(len(amplitude) - 1, _TOP_SHARE_OF_NYQUIST * nyquist_hz / step_hz)
    first_bin = max(_LOWEST_BIN, min(_BOTTOM_HZ / step_hz, last_bin / _USUAL_WIDTH))
    if last_bin < _LEAST_WIDTH * first_bin:
        return False
    edges = np.geomspace(first_bin, last_bin, _SUB_BANDS + 1).astype(int)
    log_levels = np.log([np.median(amplitude[low : high + 1]) + 1e-30 for low, high in zip(edges, edges[1:])])
    log_centres = np.log(edges[1:] * edges[:-1]) / 2
    slope, intercept = np.polyfit(log_centres, log_levels, 1)
    scatter = np.std(log_levels - slope * log_centres - intercept)
    return bool(_HISS_SLOPES[0] < slope < _HISS_SLOPES[1] and scatter < _HISS_SCATTER)


def silent_windows(
    windows: Windows, component: str, amplitude: FloatArray, envelope: FloatArray, flat: BoolArray
) -> BoolArray:
    """Mark the windows of one channel that hold hiss: of a few counts, or far below what it records at other times."""
    none = np.zeros(len(flat), bool)
    if flat.all():
        return none
    levels = quantile(envelope)
    quietest = int(np.where(flat, np.inf, levels).argmin())
    floor = float(levels[quietest])
    loud = levels >= _LOUDER * floor
    has_three_loud_in_a_row = (loud[2:] & loud[1:-1] & loud[:-2]).any()
    if not has_three_loud_in_a_row and not _is_few_counts(windows, component, quietest):
        return none

    quiet = ~flat & (levels <= _AS_QUIET * floor)
    wholly_quiet = quiet & (quantile(envelope, _LOUD_MOMENTS) <= _LOUDER * floor)
    tested = wholly_quiet if wholly_quiet.any() else quiet
    if not is_hiss(amplitude[tested].mean(axis=0), 1 / windows.length_s, windows.record.rate_hz / 2):
        return none
    # These include the windows in which the hiss begins or ends.
    return ~flat & (quantile(envelope, _CALM_MOMENTS) <= _AS_QUIET * floor)


def _is_few_counts(windows: Windows, component: str, number: int) -> bool:
    """Tell whether a window's samples differ by only a few of their smallest steps, whatever their unit."""
    for numbers, block in windows.numbered_blocks(component):
        if number < numbers.stop:
            changes = np.diff(block[number - numbers.start, :_COUNTED_SAMPLES].astype(float))
            sizes = abs(changes[changes != 0])
            # The difference of two samples of noise scatters √2 times as much as they do.
            return len(sizes) > 0 and bool(sizes.min() * _FEW_COUNTS * 2**0.5 >= changes.std())
    return False
