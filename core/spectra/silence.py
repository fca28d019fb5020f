"""Stretches in which a channel records only its own electronics, as when the sensor is unplugged."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray, quantile, true_runs
from .windows import Windows

_FEW_COUNTS = 20.0  # a digitiser's own noise stays within this many of its steps
_LOUDER = 10.0
_AS_QUIET = 2.5
_BANDS = 10
_EVEN = 0.09  # scatter of ln(amplitude) about a straight line, beyond chance


def is_hiss(amplitude: FloatArray, step_hz: float, nyquist_hz: float) -> bool:
    """Whether a mean spectrum is as even as electronic noise: level or gently falling, but for narrow lines.

    Ground motion never is. Microseism, traffic and the sensor's own response each bend it.
    """
    last = min(len(amplitude) - 1, 0.7 * nyquist_hz / step_hz)
    first = max(8.0, min(0.7 / step_hz, last / 30))
    if last < 6 * first:
        return False
    edges = np.geomspace(first, last, _BANDS + 1).astype(int)
    levels = np.log([np.median(amplitude[a : b + 1]) + 1e-30 for a, b in zip(edges, edges[1:])])
    places = np.log(edges[1:] * edges[:-1]) / 2
    slope, level = np.polyfit(places, levels, 1)
    return bool(-0.6 < slope < 0.15 and np.std(levels - slope * places - level) < _EVEN)


def silent_windows(
    windows: Windows, name: str, amplitude: FloatArray, envelope: FloatArray, flat: BoolArray
) -> BoolArray:
    """Those of one channel that hold hiss: of a few counts, or far below what it records at other times."""
    levels, silent = quantile(envelope), np.zeros(len(flat), bool)
    if flat.all():
        return silent
    floor = float(levels[~flat].min())
    quiet, loud = ~flat & (levels <= _AS_QUIET * floor), levels >= _LOUDER * floor
    lasting = bool((loud[2:] & loud[1:-1] & loud[:-2]).any())
    if not (lasting or _is_few_counts(windows, name, int(np.where(flat, np.inf, levels).argmin()))):
        return silent
    whole = quiet & (quantile(envelope, 0.9) <= _LOUDER * floor)
    if not is_hiss(
        amplitude[whole if whole.any() else quiet].mean(axis=0), 1 / windows.length_s, windows.record.rate_hz / 2
    ):
        return silent
    return ~flat & (quantile(envelope, 0.1) <= _AS_QUIET * floor)  # also those it begins or ends in


def _is_few_counts(windows: Windows, name: str, number: int) -> bool:
    """Whether a window's samples differ by only a few of their smallest steps, whatever their unit."""
    for block in windows.blocks(name):
        if number < len(block):
            changes = np.diff(block[number, :2000].astype(float))
            sizes = abs(changes[changes != 0])
            return bool(len(sizes)) and sizes.min() * _FEW_COUNTS * 2**0.5 >= changes.std()
        number -= len(block)
    return False


def spans(windows: Windows, chosen: BoolArray) -> str:
    """The stretches that some windows cover, in words."""
    starts = windows.offsets_s / 60
    found = [f"{starts[a]:.3g} to {starts[b - 1] + windows.length_s / 60:.3g}" for a, b in true_runs(chosen)]
    return ", ".join(found[:4]) + " min" + " and later" * (len(found) > 4)
