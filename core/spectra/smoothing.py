"""Spectral smoothing as cached band matrices, whose weights for each frequency sum to one."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.special import gammaln

from ..arrays import FloatArray, IntArray
from ..errors import InputError

_MAX_WEIGHTS = 30_000_000
_NARROWEST_BLOCK = 96  # bins that a block may span, however narrow its windows are
_MOST_POINTS_IN_BLOCK = 256

Frequencies = TypeVar("Frequencies", float, FloatArray)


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
    if axis.logarithmic:
        return np.geomspace(axis.low_hz, axis.high_hz, axis.count)
    return np.linspace(axis.low_hz, axis.high_hz, axis.count)


@dataclass(frozen=True)
class Smoother:
    """A smoothing window that takes spectra from FFT bins ``step_hz`` apart, the first at 0 Hz, onto ``axis``.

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
        for block in _blocks(self, spectra.shape[-1]):
            np.matmul(spectra[..., block.bins], block.weights, out=result[..., block.points])
        return result

    def reach_hz(self, centre_hz: Frequencies) -> tuple[Frequencies, Frequencies]:
        """Give the ends of the band that the window covers, which is its main lobe."""
        if self.kind in ("konno-ohmachi", "log-triangular"):
            decades = np.pi / self.bandwidth if self.kind == "konno-ohmachi" else self.bandwidth / 2
            factor = 10**decades
            return centre_hz / factor, centre_hz * factor
        if self.kind == "parzen":
            half_hz = 151 * self.bandwidth / 140  # the first zero of its weight
        elif self.kind == "triangular":
            half_hz = self.bandwidth / 2
        else:
            half_hz = (self.bandwidth + 1) * self.step_hz
        return centre_hz - half_hz, centre_hz + half_hz

    def weight(self, frequency_hz: FloatArray, centre_hz: FloatArray) -> FloatArray:
        """Evaluate the window, which is not normalised."""
        if self.kind == "konno-ohmachi":
            return np.sinc(self.bandwidth * np.log10(frequency_hz / centre_hz) / np.pi) ** 4
        if self.kind == "parzen":  # Yamada et al., eq. 5
            return np.sinc(280 / (151 * self.bandwidth) * (frequency_hz - centre_hz) / 2) ** 4
        if self.kind == "triangular":
            return _triangle(frequency_hz - centre_hz, self.bandwidth)
        if self.kind == "log-triangular":
            return _triangle(np.log10(frequency_hz / centre_hz), self.bandwidth)
        return _hanning(abs(frequency_hz - centre_hz) / self.step_hz, self.bandwidth)


def _triangle(distance: FloatArray, base: float) -> FloatArray:
    return np.maximum(1 - 2 * abs(distance) / base, 0)


def _hanning(bins_apart: FloatArray, passes: float) -> FloatArray:
    """Weigh bins as n passes of (1/4, 1/2, 1/4) do, which is by the binomial coefficients of 2n."""
    apart = np.minimum(bins_apart, passes + 0.999)  # short of the pole of the gamma function
    return np.exp(2 * gammaln(passes + 1) - gammaln(passes + apart + 1) - gammaln(passes - apart + 1))


class _Band(NamedTuple):
    """The weights of a smoothing matrix that are not zero, listed point by point of the axis."""

    # For each point:
    first_bins: IntArray
    last_bins: IntArray
    starts: IntArray  # where its weights start in the lists below, and lastly their length
    # For each weight:
    points: IntArray
    bins: IntArray
    weights: FloatArray


class _Block(NamedTuple):
    """A dense part of a smoothing matrix, with a row for each of some bins and a column for each of some points."""

    bins: slice
    points: slice
    weights: FloatArray


@lru_cache(maxsize=24)
def _blocks(smoother: Smoother, n_bins: int) -> list[_Block]:
    """Build the matrix as dense blocks along its band, which multiply several times faster than a sparse one."""
    band = _band(smoother, n_bins)
    blocks = []
    first = 0
    while first < smoother.axis.count:
        # A block takes the points whose windows end within twice the width of its first one.
        width = band.last_bins[first] - band.first_bins[first] + 1
        limit = band.first_bins[first] + max(2 * width, _NARROWEST_BLOCK)
        end = int(np.searchsorted(band.last_bins, limit))
        end = min(max(end, first + 1), first + _MOST_POINTS_IN_BLOCK)
        blocks.append(_dense_block(band, first, end))
        first = end
    return blocks


def _band(smoother: Smoother, n_bins: int) -> _Band:
    """Compute the weights of each point's window. The mean, bin 0, is never used."""
    centres_hz = smoother.axis.frequency_hz
    step_hz = smoother.step_hz
    low_hz, high_hz = smoother.reach_hz(centres_hz)
    # A window that spans less than two bins falls back to linear interpolation.
    is_narrow = (high_hz - low_hz < 2 * step_hz) | (high_hz < 1.5 * step_hz)
    centre_bins = np.clip(centres_hz / step_hz, 1, n_bins - 1)
    lowest = np.where(is_narrow, np.floor(centre_bins), np.ceil(low_hz / step_hz))
    highest = np.where(is_narrow, np.ceil(centre_bins), np.floor(high_hz / step_hz))
    first_bins = np.clip(lowest, 1, n_bins - 1).astype(int)
    last_bins = np.clip(highest, first_bins, n_bins - 1).astype(int)
    counts = last_bins - first_bins + 1
    if counts.sum() > _MAX_WEIGHTS:
        raise InputError("this smoothing needs too much memory. Lower window_length, n_frequencies or fmax.")

    starts = np.r_[0, np.cumsum(counts)]
    points = np.repeat(np.arange(len(centres_hz)), counts)
    bins = np.arange(starts[-1]) - starts[points] + first_bins[points]
    interpolating = 1 - abs(bins - centre_bins[points])
    smoothing = smoother.weight(bins * step_hz, np.maximum(centres_hz[points], 1e-12))
    weights = np.where(is_narrow[points], interpolating, smoothing) + 1e-30  # so that no sum is zero
    weights /= np.add.reduceat(weights, starts[:-1])[points]
    return _Band(first_bins, last_bins, starts, points, bins, weights)


def _dense_block(band: _Band, first: int, end: int) -> _Block:
    """Fill in the block of the points from ``first`` up to ``end``."""
    low_bin = int(band.first_bins[first:end].min())
    end_bin = int(band.last_bins[first:end].max()) + 1
    listed = slice(band.starts[first], band.starts[end])
    weights = np.zeros((end_bin - low_bin, end - first), np.float32)
    weights[band.bins[listed] - low_bin, band.points[listed] - first] = band.weights[listed]
    return _Block(slice(low_bin, end_bin), slice(first, end), weights)
