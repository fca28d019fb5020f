"""Machines' spectral lines: finding them, and bridging them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import ComplexArray, FloatArray, IntArray, quantile

_LOWEST_HZ = 0.5  # below it, ocean microseism is as narrow as the bins
_STANDS_OUT = 1.8
_STANDS_OUT_ALONE = 3.5
_DAMPING = 0.015
_DAMPING_ALONE = 0.006
_MOST = 30
_SMOOTHING_WIDTH = 0.12  # of Konno and Ohmachi's window at b = 40, as a share of its frequency
_MATTERS = 0.12  # share by which a line must lift the smoothed spectrum


@dataclass(frozen=True)
class Line:
    """A narrow peak, ``excess`` times the spectrum around it, whose core reaches from ``low_hz`` to ``high_hz``."""

    frequency_hz: float
    low_hz: float
    high_hz: float
    damping: float
    excess: float


def find_lines(bins_hz: FloatArray, mean_amplitudes: Mapping[str, FloatArray], n_windows: int) -> tuple[Line, ...]:
    """Peaks of the unsmoothed spectra that smoothing would flatten, and that are too little damped for ground.

    A peak on the vertical and a horizontal together is a line at up to 1.5% damping. On the horizontals alone,
    which is how ground resonates, it must be far sharper and taller.
    """
    step, first = float(bins_hz[1]), max(15, int(np.searchsorted(bins_hz, _LOWEST_HZ)))
    if len(bins_hz) < 2 * first:
        return ()
    spectra = np.array(list(mean_amplitudes.values()), dtype=float)
    excess = spectra / _background(spectra)
    excess[:, :first] = 1
    chance = 0.53 / np.sqrt(n_windows)  # scatter of the mean of Rayleigh-distributed amplitudes
    tallest, levels = excess.max(axis=0), [np.flatnonzero(row < 1.2) for row in excess]
    lines: list[Line] = []
    for _ in range(2 * _MOST):
        top = int(tallest.argmax())
        height = tallest[top]
        if height < max(_STANDS_OUT, 1 + 6.5 * chance) or len(lines) == _MOST:
            break
        component = excess[:, top].argmax()
        row = excess[component]
        low, high = _extent(levels[component], top, len(row))
        hump = row[low : high + 1]
        width = float((hump @ hump - len(hump)) / (height**2 - 1))  # of a rectangle of equal power
        damping = width / (np.pi * top)
        near = zip(mean_amplitudes, excess[:, top - 1 : top + 2].tolist())
        there = {name for name, values in near if max(values) > max(1.4, 1 + 4 * chance)}
        if "Z" in there and len(there) > 1:
            is_line = damping < _DAMPING or width < 2.5
        else:
            is_line = height > _STANDS_OUT_ALONE and (damping < _DAMPING_ALONE or width < 1.8)
        if is_line and hump.sum() - len(hump) > _MATTERS * _SMOOTHING_WIDTH * top:
            core = low + np.flatnonzero(hump > height / 4)
            lines.append(Line(top * step, int(core[0] - 1) * step, int(core[-1] + 1) * step, damping, float(height)))
        tallest[low : high + 1] = 0
    return tuple(sorted(lines, key=lambda line: line.frequency_hz))


def _background(spectra: FloatArray) -> FloatArray:
    """A running median over ±10% of frequency, and at least ±10 bins."""
    centres, around = _neighbourhoods(spectra.shape[1])
    medians = np.sort(spectra[:, around], axis=2)[:, :, 10]
    return np.exp([np.interp(np.arange(spectra.shape[1]), centres, row) for row in np.log(medians + 1e-20)])


@lru_cache(maxsize=8)
def _neighbourhoods(count: int) -> tuple[FloatArray, IntArray]:
    centres = np.geomspace(10, count - 1, 120)
    around = centres[:, None] + np.maximum(10, 0.1 * centres)[:, None] * np.linspace(-1, 1, 21)
    return centres, np.clip(around.round().astype(int), 1, count - 1)


def _extent(level: IntArray, top: int, count: int) -> tuple[int, int]:
    """Between the nearest bins that are level."""
    at = int(level.searchsorted(top))
    return int(level[at - 1]) + 1, int(level[at]) - 1 if at < len(level) else count - 1


def notched(
    spectra: ComplexArray, step_hz: float, lines: Sequence[Line], plain: FloatArray | None = None
) -> FloatArray:
    """Each window's amplitude spectrum, with every line replaced by a straight bridge between its two sides.

    A light taper lets a strong line leak over dozens of bins. Around a line the spectrum is therefore given a
    Hann taper, which in frequency is a sum of three neighbours, and only the few bins that remain are bridged.
    ``plain`` are the amplitudes as they are, if those are at hand.
    """
    amplitudes = abs(spectra) if plain is None else plain.copy()
    last = spectra.shape[1] - 2
    spans = [(round(line.low_hz / step_hz), round(line.high_hz / step_hz), line.excess) for line in lines]
    spans = [(max(low - 1, 2), min(high + 1, last), excess) for low, high, excess in spans if low < last]
    for low, high, excess in spans:
        a, b = max(2, low - _leak(excess)), min(last, high + _leak(excess)) + 1
        amplitudes[:, a:b] = abs(2 * spectra[:, a:b] - spectra[:, a - 1 : b - 1] - spectra[:, a + 1 : b + 1]) / 6**0.5
    mean = amplitudes.mean(axis=0)
    for low, high, excess in spans:
        reach = max(12, 2 * (high - low))
        below, above = quantile(mean[max(1, low - reach) : low]), quantile(mean[high + 1 : high + 1 + reach])
        for _ in range(min(reach // 2, int(excess / 4))):  # take in what is left of the skirts
            low -= low > 2 and mean[low - 1] > 1.5 * below
            high += high < last and mean[high + 1] > 1.5 * above
        side = max(4, (high - low) // 2)
        left = amplitudes[:, max(1, low - side) : low].mean(axis=1, keepdims=True)
        right = amplitudes[:, high + 1 : high + 1 + side].mean(axis=1, keepdims=True)
        amplitudes[:, low : high + 1] = left + (right - left) * (np.arange(1, high - low + 2) / (high - low + 2))
    return amplitudes


def _leak(excess: float) -> int:
    return int(min(4 * excess, 120))
