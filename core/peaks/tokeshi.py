"""The phase spectrum of the one-sided autocorrelogram, after Tokeshi, Sugimura and Sasaki."""

from __future__ import annotations

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from ..arrays import ComplexArray, FloatArray
from ..spectra.smoothing import Smoother

_SAME_CROSSING = 1.2  # the horizontals agree if their crossings are within this factor


def one_sided_spectrum(autocorrelogram: FloatArray, step_s: float, size: int | None = None) -> ComplexArray:
    """Take the Fourier transform of the lags from zero up. Lag zero counts half, as the end of an integral does."""
    return (rfft(autocorrelogram, size) - autocorrelogram[..., :1] / 2) * step_s


def phase_spectrum(power: FloatArray, smoother: Smoother, low_hz: float, high_hz: float) -> FloatArray:
    """Compute the smoothed phase in radians, from a component's mean power spectrum, or from a row for each.

    The power is first limited to the search range: otherwise the phase follows whatever carries most energy.
    """
    n_bins = power.shape[-1]
    bins_hz = np.arange(n_bins) * smoother.step_hz
    in_range = np.where((bins_hz >= low_hz) & (bins_hz <= high_hz), power, 0)
    size = 2 * next_fast_len(n_bins * 5 // 4, real=True)  # with a quarter more bins, of zeros
    positive_lags = irfft(in_range, size)[..., : size // 2]
    spectrum = one_sided_spectrum(positive_lags, 1.0, size)[..., :n_bins]
    return smoother(np.arctan2(spectrum.imag, abs(spectrum.real)))


def downward_crossings(frequency_hz: FloatArray, phase: FloatArray, low_hz: float, high_hz: float) -> list[float]:
    """List the frequencies in range, lowest first, at which the phase goes from positive to negative.

    >>> downward_crossings(np.array([1.0, 2.0, 3.0]), np.array([1.0, -3.0, 1.0]), 0, 5)
    [1.25]
    """
    before = np.flatnonzero((phase[:-1] > 0) & (phase[1:] <= 0))
    steps_hz = np.diff(frequency_hz)[before]
    crossings_hz = frequency_hz[before] + steps_hz * phase[before] / (phase[before] - phase[before + 1])
    return crossings_hz[(crossings_hz >= low_hz) & (crossings_hz <= high_hz)].tolist()


def phase_pick(lowest_crossings: list[float]) -> float | None:
    """Make one frequency of the horizontals' lowest crossings: their geometric mean if within 20%, else the lower."""
    if not lowest_crossings:
        return None
    low_hz, high_hz = min(lowest_crossings), max(lowest_crossings)
    if high_hz < _SAME_CROSSING * low_hz:
        return float(np.sqrt(low_hz * high_hz))
    return low_hz
