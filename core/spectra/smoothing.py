"""Spectral smoothing as cached band matrices, whose weights for each frequency sum to one."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import gammaln

from ..arrays import FloatArray
from ..errors import InputError

_MAX_WEIGHTS = 30_000_000
_NARROWEST_BLOCK = 96


@dataclass(frozen=True)
class Axis:
    """Frequencies from ``low_hz`` to ``high_hz``, evenly spaced in their logarithm or linearly."""

    low_hz: float
    high_hz: float
    count: int
    logarithmic: bool = True

    @property
    def frequency_hz(self) -> FloatArray:
        return _points(self).copy()


@lru_cache(maxsize=24)
def _points(axis: Axis) -> FloatArray:
    return (np.geomspace if axis.logarithmic else np.linspace)(axis.low_hz, axis.high_hz, axis.count)


@dataclass(frozen=True)
class Smoother:
    """Takes spectra from FFT bins ``step_hz`` apart, the first at 0 Hz, onto ``axis``.

    ``bandwidth`` is Konno and Ohmachi's b, the Parzen window's width in Hz, a number of Hanning passes, or the base
    of a triangle in Hz or in decades.
    """

    kind: str
    bandwidth: float
    step_hz: float
    axis: Axis

    def __call__(self, spectra: FloatArray) -> FloatArray:
        """Smooth along the last axis."""
        result = np.empty((*spectra.shape[:-1], self.axis.count), np.result_type(spectra, np.float32))
        for bins, centres, weights in _blocks(self, spectra.shape[-1]):
            np.matmul(spectra[..., bins], weights, out=result[..., centres])
        return result

    def reach_hz(self, centre_hz: Any) -> tuple[Any, Any]:
        """The band that the window covers: its main lobe."""
        if self.kind in ("konno-ohmachi", "log-triangular"):
            factor = 10 ** (np.pi / self.bandwidth if self.kind == "konno-ohmachi" else self.bandwidth / 2)
            return centre_hz / factor, centre_hz * factor
        halves = {"parzen": 151 * self.bandwidth / 140, "triangular": self.bandwidth / 2}
        half = halves.get(self.kind, (self.bandwidth + 1) * self.step_hz)
        return centre_hz - half, centre_hz + half

    def weight(self, frequency_hz: FloatArray, centre_hz: FloatArray) -> FloatArray:
        """The window, not normalised."""
        if self.kind == "konno-ohmachi":
            return np.sinc(self.bandwidth * np.log10(frequency_hz / centre_hz) / np.pi) ** 4
        if self.kind == "parzen":  # Yamada et al., eq. 5
            return np.sinc(280 / (151 * self.bandwidth) * (frequency_hz - centre_hz) / 2) ** 4
        if self.kind.endswith("triangular"):
            apart = frequency_hz - centre_hz if self.kind == "triangular" else np.log10(frequency_hz / centre_hz)
            return np.maximum(1 - 2 * abs(apart) / self.bandwidth, 0)
        # n passes of (1/4, 1/2, 1/4) give the binomial coefficients of 2n.
        n, k = self.bandwidth, np.minimum(abs(frequency_hz - centre_hz) / self.step_hz, self.bandwidth + 0.999)
        return np.exp(2 * gammaln(n + 1) - gammaln(n + k + 1) - gammaln(n - k + 1))


@lru_cache(maxsize=24)
def _blocks(smoother: Smoother, n_bins: int) -> list[tuple[slice, slice, FloatArray]]:
    """The matrix as dense blocks along its band, which multiply several times faster than a sparse one."""
    centres, step = smoother.axis.frequency_hz, smoother.step_hz
    low, high = smoother.reach_hz(centres)
    # A window that spans less than two bins falls back to linear interpolation. The mean, bin 0, is never used.
    narrow = (high - low < 2 * step) | (high < 1.5 * step)
    position = np.clip(centres / step, 1, n_bins - 1)
    first = np.clip(np.where(narrow, np.floor(position), np.ceil(low / step)), 1, n_bins - 1).astype(int)
    last = np.clip(np.where(narrow, np.ceil(position), np.floor(high / step)), first, n_bins - 1).astype(int)
    counts = last - first + 1
    if counts.sum() > _MAX_WEIGHTS:
        raise InputError("this smoothing needs too much memory. Lower window_length, n_frequencies or fmax.")
    starts = np.r_[0, np.cumsum(counts)]
    rows = np.repeat(np.arange(len(centres)), counts)
    bins = np.arange(starts[-1]) - starts[rows] + first[rows]
    linear = 1 - abs(bins - position[rows])
    weights = np.where(narrow[rows], linear, smoother.weight(bins * step, np.maximum(centres[rows], 1e-12))) + 1e-30
    weights /= np.add.reduceat(weights, starts[:-1])[rows]
    blocks, top = [], 0
    while top < len(centres):
        reach = first[top] + max(2 * counts[top], _NARROWEST_BLOCK)
        end = min(max(int(np.searchsorted(last, reach)), top + 1), top + 256)
        here, lowest = slice(starts[top], starts[end]), int(first[top:end].min())
        dense = np.zeros((last[top:end].max() - lowest + 1, end - top), np.float32)
        dense[bins[here] - lowest, rows[here] - top] = weights[here]
        blocks.append((slice(lowest, lowest + len(dense)), slice(top, end), dense))
        top = end
    return blocks
