"""The low-pass method of Yamada, Yagi, Nagao, Nozu and Ito, and the Parzen window method they compare it with."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import FloatArray, quantile
from ..formats.model import Curve, Record
from ..settings import Settings
from ..spectra.lines import Line, notched
from ..spectra.ratio import FLOOR, horizontal_of, to_north
from ..spectra.smoothing import Axis, Smoother
from ..spectra.transform import WindowSpectra
from ..spectra.windows import Windows, detrended, lay_windows, transformed
from .maxima import local_maxima

SEGMENT_S = 163.84
N_SEGMENTS = 3
PARZEN_HZ = 0.05
N_POINTS = 4096
SPAN_HZ = 25.0
N_HARMONICS = 39
LOWPASS_THRESHOLD = 1.0
WINDOW_THRESHOLD = 2.0


def lowpass_filter(series: FloatArray, n_harmonics: int = N_HARMONICS) -> FloatArray:
    """Keep harmonics 1 to ``n_harmonics`` of a series, and zero its mean and all above."""
    coefficients = np.fft.rfft(series)
    coefficients[0] = coefficients[n_harmonics + 1 :] = 0
    return np.fft.irfft(coefficients, len(series))


def lowpass_curve(curve: Curve, high_hz: float = 10.0) -> tuple[FloatArray, FloatArray]:
    """Frequencies and filtered H/V: 4096 points from 0 to 25 Hz, and harmonics 1 to 39.

    Beyond the ends of the curve its end values are held. A search that goes past 25 Hz extends the series by
    whole spans, with the harmonics in proportion, so that the resolution stays the same.
    """
    spans = int(np.ceil(min(high_hz, curve.frequency_hz[-1]) / SPAN_HZ))
    frequency = np.arange(N_POINTS * spans) * SPAN_HZ / N_POINTS
    return frequency, lowpass_filter(np.interp(frequency, curve.frequency_hz, curve.hv), N_HARMONICS * spans)


def predominant_peaks(
    frequency_hz: FloatArray, values: FloatArray, threshold: float, low_hz: float, high_hz: float
) -> list[float]:
    """Local maxima in range that reach the threshold and half the largest: the largest first."""
    tops = local_maxima(values)
    tops = tops[(frequency_hz[tops] >= low_hz) & (frequency_hz[tops] <= high_hz) & (values[tops] >= threshold)]
    tops = tops[values[tops] >= values[tops].max(initial=0) / 2]
    return frequency_hz[tops[np.argsort(-values[tops], kind="stable")]].tolist()


def parzen_smoothed(curve: Curve, width_hz: float, high_hz: float) -> Curve:
    """For an imported curve, whose spectra are gone, the window method smooths the ratio itself."""
    step = width_hz / 20
    top = min(curve.frequency_hz[-1], high_hz + 2 * width_hz)
    series = np.interp(np.arange(int(top / step) + 25) * step, curve.frequency_hz, curve.hv)
    smoother = Smoother("parzen", width_hz, step, _linear_axis(step, top, step))
    return Curve(smoother.axis.frequency_hz, smoother(series))


def published_curves(
    spectra: WindowSpectra, live: str, lines: Sequence[Line], settings: Settings, high_hz: float
) -> tuple[Curve, Curve]:
    """H/V for the low-pass and the window method: each the mean of three quiet segments of 163.84 s.

    A short record gives as many segments as fit, or its longest stretch as one.
    """
    windows = _quiet_segments(spectra, live)
    record, step = windows.record, 1 / windows.length_s
    top = min(SPAN_HZ * np.ceil(high_hz / SPAN_HZ), record.rate_hz / 2)
    n_bins = int((top + 1.1 * settings.parzen_width) / step) + 2
    rows = np.vstack([detrended(block, spectra.scale) for name in live for block in windows.blocks(name)])
    complex_spectra = dict(zip(live, transformed(rows, settings.taper, n_bins).reshape(len(live), len(windows), -1)))
    amplitudes = {name: notched(s, step, lines) for name, s in to_north(complex_spectra, record.azimuth_deg).items()}
    both = np.vstack([horizontal_of(amplitudes, settings.horizontal), amplitudes["Z"]])
    curves = []
    for width, spacing in ((PARZEN_HZ, SPAN_HZ / N_POINTS), (settings.parzen_width, settings.parzen_width / 25)):
        smoother = Smoother("parzen", width, step, _linear_axis(spacing, top, spacing))
        horizontal, vertical = np.split(smoother(both) + FLOOR, 2)
        curves.append(Curve(smoother.axis.frequency_hz, (horizontal / vertical).mean(axis=0, dtype=float)))
    return curves[0], curves[1]


def _linear_axis(low_hz: float, high_hz: float, step_hz: float) -> Axis:
    count = max(3, int((high_hz - low_hz) / step_hz + 1e-6) + 1)
    return Axis(low_hz, low_hz + (count - 1) * step_hz, count, logarithmic=False)


def _quiet_segments(spectra: WindowSpectra, live: str) -> Windows:
    """Quietness is read off the envelopes of the ordinary windows. Dead stretches do not count as quiet."""
    record: Record = spectra.windows.record
    laid = lay_windows(record, min(SEGMENT_S, max(map(len, record.segments)) / record.rate_hz))
    channels = [spectra.channels[name] for name in live]
    loudness = sum(
        (c.envelope.astype(float) ** 2).mean(axis=1) / (quantile(c.envelope.ravel()) ** 2 + FLOOR) for c in channels
    )
    loudness = np.where(np.any([channel.dead for channel in channels], axis=0), np.inf, loudness)
    starts, offsets = spectra.windows.offsets_s, laid.offsets_s
    firsts = np.searchsorted(starts + spectra.windows.length_s, offsets, side="right")
    lasts = np.searchsorted(starts, offsets + laid.length_s)
    levels = np.array([loudness[a:b].mean() if b > a else np.inf for a, b in zip(firsts, lasts)])
    chosen = np.argsort(levels, kind="stable")[: max(1, min(N_SEGMENTS, np.isfinite(levels).sum()))]
    places = [(segment, start) for segment, firsts in zip(record.segments, laid.starts) for start in firsts]
    segments = tuple(places[index][0] for index in chosen)
    ranges = tuple(range(places[index][1], places[index][1] + 1) for index in chosen)
    return Windows(replace(record, segments=segments), laid.n_samples, ranges)
