"""The phase spectrum of the one-sided autocorrelogram, after Tokeshi, Sugimura and Sasaki."""

from __future__ import annotations

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from ..arrays import ComplexArray, FloatArray
from ..spectra.smoothing import Smoother


def one_sided_spectrum(autocorrelogram: FloatArray, step_s: float, size: int | None = None) -> ComplexArray:
    """Fourier transform of the lags from zero up. Lag zero counts half, as the end of an integral does."""
    return (rfft(autocorrelogram, size) - autocorrelogram[..., :1] / 2) * step_s


def phase_spectrum(power: FloatArray, smoother: Smoother, low_hz: float, high_hz: float) -> FloatArray:
    """Smoothed phase in radians, from a component's mean power spectrum, or from a row for each.

    The power is first limited to the search range: otherwise the phase follows whatever carries most energy.
    """
    bins = np.arange(power.shape[-1]) * smoother.step_hz
    size = 2 * next_fast_len(len(bins) * 5 // 4, real=True)
    autocorrelogram = irfft(np.where((bins >= low_hz) & (bins <= high_hz), power, 0), size)
    spectrum = one_sided_spectrum(autocorrelogram[..., : size // 2], 1.0, size)[..., : len(bins)]
    return smoother(np.arctan2(spectrum.imag, abs(spectrum.real)))


def downward_crossings(frequency_hz: FloatArray, phase: FloatArray, low_hz: float, high_hz: float) -> list[float]:
    """Frequencies in range, lowest first, at which the phase goes from positive to negative.

    >>> downward_crossings(np.array([1.0, 2.0, 3.0]), np.array([1.0, -3.0, 1.0]), 0, 5)
    [1.25]
    """
    at = np.flatnonzero((phase[:-1] > 0) & (phase[1:] <= 0))
    crossings = frequency_hz[at] + np.diff(frequency_hz)[at] * phase[at] / (phase[at] - phase[at + 1])
    return crossings[(crossings >= low_hz) & (crossings <= high_hz)].tolist()


def phase_pick(lowest_crossings: list[float]) -> float | None:
    """One frequency from the horizontals' lowest crossings: their mean if within 20%, else the lower."""
    if not lowest_crossings:
        return None
    low, high = min(lowest_crossings), max(lowest_crossings)
    return float(np.sqrt(low * high)) if high < 1.2 * low else low
