"""Machines' spectral lines: finding them, and bridging them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import ComplexArray, FloatArray, IntArray, quantile
from .ratio import FLOOR

_LOWEST_HZ = 0.5  # below it, ocean microseism is as narrow as the bins
_LOWEST_BIN = 15
_MOST_LINES = 30
_MOST_TRIED = 2 * _MOST_LINES

# A bin's excess is its factor over the background. A peak must reach both a fixed excess and one beyond chance.
_RAYLEIGH_SCATTER = 0.53  # of one window's amplitude, as a share of its mean
_LEVEL_EXCESS = 1.2  # below it, a bin belongs to the background
_PEAK_EXCESS = 1.8
_PEAK_DEVIATIONS = 6.5
_SHOWS_EXCESS = 1.4  # for the same peak to show on a component
_SHOWS_DEVIATIONS = 4

# A line is less damped than this, or else narrower in bins.
_DAMPING = 0.015
_WIDTH = 2.5
# The same for a peak that the vertical and a horizontal do not share, which must also be taller.
_DAMPING_ALONE = 0.006
_WIDTH_ALONE = 1.8
_EXCESS_ALONE = 3.5

_SMOOTHING_WIDTH = 0.12  # of Konno and Ohmachi's window at b = 40, as a share of its frequency
_MATTERS = 0.12  # share by which a line must lift the smoothed spectrum
_CORE_SHARE = 1 / 4  # of a line's height, above which its core lies

# The background is a running median.
_MEDIAN_SHARE = 0.1  # it reaches this share of the frequency to each side,
_MEDIAN_BINS = 10  # and at least this many bins
_MEDIAN_SAMPLES = 21
_MEDIAN_CENTRES = 120  # it is taken at this many frequencies, and interpolated between them

# Bridging.
_LEAK_BINS_PER_EXCESS = 4
_MOST_LEAK_BINS = 120
_SKIRT_EXCESS = 1.5  # a bin this far over the spectrum beside a line is still part of its skirt
_EXCESS_PER_SKIRT_BIN = 4
_FEWEST_BINS_BESIDE = 12  # that give the level of the spectrum beside a line
_FEWEST_BINS_OF_END = 4  # that give the height of each end of a bridge


@dataclass(frozen=True)
class Line:
    """A narrow peak, ``excess`` times the spectrum around it, whose core reaches from ``low_hz`` to ``high_hz``."""

    frequency_hz: float
    low_hz: float
    high_hz: float
    damping: float
    excess: float


class _Notch(NamedTuple):
    """The first and the last bin that a line takes up, and its excess."""

    low: int
    high: int
    excess: float


def find_lines(bins_hz: FloatArray, mean_amplitudes: Mapping[str, FloatArray], n_windows: int) -> tuple[Line, ...]:
    """Find the peaks of the unsmoothed spectra that smoothing would flatten, and that are too little damped for ground.

    A peak on the vertical and a horizontal together is a line at up to 1.5% damping. On the horizontals alone,
    which is how ground resonates, it must be far sharper and taller.
    """
    step_hz = float(bins_hz[1])
    first_bin = max(_LOWEST_BIN, int(np.searchsorted(bins_hz, _LOWEST_HZ)))
    if len(bins_hz) < 2 * first_bin:
        return ()
    spectra = np.array(list(mean_amplitudes.values()), dtype=float)
    excess = spectra / _background(spectra)
    excess[:, :first_bin] = 1
    level_bins = [np.flatnonzero(row < _LEVEL_EXCESS) for row in excess]
    chance = _RAYLEIGH_SCATTER / np.sqrt(n_windows)
    least_peak = max(_PEAK_EXCESS, 1 + _PEAK_DEVIATIONS * chance)
    least_showing = max(_SHOWS_EXCESS, 1 + _SHOWS_DEVIATIONS * chance)

    lines: list[Line] = []
    untried = excess.max(axis=0)
    for _ in range(_MOST_TRIED):
        top = int(untried.argmax())
        if untried[top] < least_peak or len(lines) == _MOST_LINES:
            break
        strongest = excess[:, top].argmax()
        low, high = _extent(level_bins[strongest], top, len(untried))
        around_top = excess[:, top - 1 : top + 2].tolist()
        showing = [name for name, values in zip(mean_amplitudes, around_top) if max(values) > least_showing]
        is_shared = "Z" in showing and len(showing) > 1
        line = _line_of(excess[strongest, low : high + 1], low, top, untried[top], step_hz, is_shared)
        if line:
            lines.append(line)
        untried[low : high + 1] = 0
    return tuple(sorted(lines, key=lambda line: line.frequency_hz))


def _line_of(excess: FloatArray, low: int, top: int, height: float, step_hz: float, is_shared: bool) -> Line | None:
    """Describe a peak as a line, if it is one. ``excess`` is that of its bins, of which ``low`` is the first."""
    width = float((excess @ excess - len(excess)) / (height**2 - 1))  # in bins, of a rectangle of equal power
    damping = width / (np.pi * top)
    if is_shared:
        is_sharp = damping < _DAMPING or width < _WIDTH
    else:
        is_sharp = height > _EXCESS_ALONE and (damping < _DAMPING_ALONE or width < _WIDTH_ALONE)
    matters = excess.sum() - len(excess) > _MATTERS * _SMOOTHING_WIDTH * top
    if not (is_sharp and matters):
        return None
    core = low + np.flatnonzero(excess > height * _CORE_SHARE)
    return Line(
        frequency_hz=top * step_hz,
        low_hz=int(core[0] - 1) * step_hz,
        high_hz=int(core[-1] + 1) * step_hz,
        damping=damping,
        excess=float(height),
    )


def _background(spectra: FloatArray) -> FloatArray:
    """Take a running median of each row, over ±10% of frequency and at least ±10 bins."""
    n_bins = spectra.shape[1]
    centres, around = _neighbourhoods(n_bins)
    medians = np.sort(spectra[:, around], axis=2)[:, :, _MEDIAN_SAMPLES // 2]
    return np.exp([np.interp(np.arange(n_bins), centres, row) for row in np.log(medians + FLOOR)])


@lru_cache(maxsize=8)
def _neighbourhoods(n_bins: int) -> tuple[FloatArray, IntArray]:
    """Place the centres of the running median, in bins, and give a row of the bins that are sampled around each."""
    centres = np.geomspace(_MEDIAN_BINS, n_bins - 1, _MEDIAN_CENTRES)
    reaches = np.maximum(_MEDIAN_BINS, _MEDIAN_SHARE * centres)
    around = centres[:, None] + reaches[:, None] * np.linspace(-1, 1, _MEDIAN_SAMPLES)
    return centres, np.clip(around.round().astype(int), 1, n_bins - 1)


def _extent(level_bins: IntArray, top: int, n_bins: int) -> tuple[int, int]:
    """Find the first and the last bin of a peak: it fills the room between the nearest bins that are level."""
    above = int(level_bins.searchsorted(top))
    low = int(level_bins[above - 1]) + 1
    high = int(level_bins[above]) - 1 if above < len(level_bins) else n_bins - 1
    return low, high


def notched(
    spectra: ComplexArray, step_hz: float, lines: Sequence[Line], plain: FloatArray | None = None
) -> FloatArray:
    """Give each window's amplitude spectrum, with every line replaced by a straight bridge between its two sides.

    A light taper lets a strong line leak over dozens of bins. Around a line the spectrum is therefore given a
    Hann taper, and only the few bins that remain are bridged. ``plain`` are the amplitudes as they are, if those
    are at hand.
    """
    amplitudes = np.abs(spectra) if plain is None else plain.copy()
    last_bin = spectra.shape[1] - 2  # the last that has a neighbour above it
    notches = []
    for line in lines:
        low, high = round(line.low_hz / step_hz), round(line.high_hz / step_hz)
        if low < last_bin:
            notches.append(_Notch(max(low - 1, 2), min(high + 1, last_bin), line.excess))

    for notch in notches:
        leak = int(min(_LEAK_BINS_PER_EXCESS * notch.excess, _MOST_LEAK_BINS))
        first, end = max(2, notch.low - leak), min(last_bin, notch.high + leak) + 1
        amplitudes[:, first:end] = _hann_amplitudes(spectra, first, end)
    mean = amplitudes.mean(axis=0)
    for notch in notches:
        _bridge(amplitudes, _with_skirts(notch, mean, last_bin))
    return amplitudes


def _hann_amplitudes(spectra: ComplexArray, first: int, end: int) -> FloatArray:
    """Give some bins a Hann taper, which in frequency is a sum of three neighbours. Noise keeps its power."""
    below, own, above = spectra[:, first - 1 : end - 1], spectra[:, first:end], spectra[:, first + 1 : end + 1]
    return np.abs(2 * own - below - above) / 6**0.5


def _with_skirts(notch: _Notch, mean: FloatArray, last_bin: int) -> _Notch:
    """Widen a notch over what is left of its line's skirts in the mean spectrum."""
    low, high = notch.low, notch.high
    reach = max(_FEWEST_BINS_BESIDE, 2 * (high - low))
    level_below = quantile(mean[max(1, low - reach) : low])
    level_above = quantile(mean[high + 1 : high + 1 + reach])
    for _ in range(min(reach // 2, int(notch.excess / _EXCESS_PER_SKIRT_BIN))):
        if low > 2 and mean[low - 1] > _SKIRT_EXCESS * level_below:
            low -= 1
        if high < last_bin and mean[high + 1] > _SKIRT_EXCESS * level_above:
            high += 1
    return _Notch(low, high, notch.excess)


def _bridge(amplitudes: FloatArray, notch: _Notch) -> None:
    """Overwrite a notch in each row with a straight line between the means of the bins to each side."""
    low, high = notch.low, notch.high
    side = max(_FEWEST_BINS_OF_END, (high - low) // 2)
    left = amplitudes[:, max(1, low - side) : low].mean(axis=1, keepdims=True)
    right = amplitudes[:, high + 1 : high + 1 + side].mean(axis=1, keepdims=True)
    n_steps = high - low + 2
    amplitudes[:, low : high + 1] = left + (right - left) * (np.arange(1, n_steps) / n_steps)
