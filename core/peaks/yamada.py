"""The low-pass method of Yamada, Yagi, Nagao, Nozu and Ito, and the Parzen window method they compare it with."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import FloatArray, quantile
from ..formats.model import Curve
from ..settings import Settings
from ..spectra.lines import Line, notched
from ..spectra.ratio import FLOOR, horizontal_of, to_north
from ..spectra.smoothing import Axis, Smoother
from ..spectra.transform import WindowSpectra
from ..spectra.windows import Windows, detrended, lay_windows, transformed
from .maxima import local_maxima

# As published.
SEGMENT_S = 163.84
N_SEGMENTS = 3
PARZEN_HZ = 0.05  # the smoothing of the spectra for the low-pass method
N_POINTS = 4096
SPAN_HZ = 25.0
N_HARMONICS = 39
LOWPASS_THRESHOLD = 1.0
WINDOW_THRESHOLD = 2.0

# The window method's curve has this many points in a width of the Parzen window.
_POINTS_OF_RECORD = 25
_POINTS_OF_IMPORTED = 20
# That window reaches a little further than its width to each side.
_REACH_IN_WIDTHS = 1.1
_REACH_IN_POINTS = 25  # of an imported curve


def lowpass_filter(series: FloatArray, n_harmonics: int = N_HARMONICS) -> FloatArray:
    """Keep harmonics 1 to ``n_harmonics`` of a series, and zero its mean and all above."""
    coefficients = np.fft.rfft(series)
    coefficients[0] = 0
    coefficients[n_harmonics + 1 :] = 0
    return np.fft.irfft(coefficients, len(series))


def lowpass_curve(curve: Curve, high_hz: float = 10.0) -> tuple[FloatArray, FloatArray]:
    """Give the frequencies in Hz and the filtered H/V: 4096 points from 0 to 25 Hz, and harmonics 1 to 39.

    Beyond the ends of the curve its end values are held. A search that goes past 25 Hz extends the series by
    whole spans, with the harmonics in proportion, so that the resolution stays the same.
    """
    n_spans = int(np.ceil(min(high_hz, curve.frequency_hz[-1]) / SPAN_HZ))
    frequency_hz = np.arange(N_POINTS * n_spans) * SPAN_HZ / N_POINTS
    series = np.interp(frequency_hz, curve.frequency_hz, curve.hv)
    return frequency_hz, lowpass_filter(series, N_HARMONICS * n_spans)


def predominant_peaks(
    frequency_hz: FloatArray, values: FloatArray, threshold: float, low_hz: float, high_hz: float
) -> list[float]:
    """List the frequencies of the local maxima in range that reach the threshold and half the largest.

    The largest comes first.
    """
    tops = local_maxima(values)
    tops = tops[(frequency_hz[tops] >= low_hz) & (frequency_hz[tops] <= high_hz) & (values[tops] >= threshold)]
    tops = tops[values[tops] >= values[tops].max(initial=0) / 2]
    largest_first = np.argsort(-values[tops], kind="stable")
    return frequency_hz[tops[largest_first]].tolist()


def parzen_smoothed(curve: Curve, width_hz: float, high_hz: float) -> Curve:
    """Smooth the ratio itself, as the window method must for an imported curve, whose spectra are gone."""
    step_hz = width_hz / _POINTS_OF_IMPORTED
    top_hz = min(curve.frequency_hz[-1], high_hz + 2 * width_hz)
    bins_hz = np.arange(int(top_hz / step_hz) + _REACH_IN_POINTS) * step_hz
    series = np.interp(bins_hz, curve.frequency_hz, curve.hv)
    smoother = Smoother("parzen", width_hz, step_hz, _linear_axis(step_hz, top_hz))
    return Curve(smoother.axis.frequency_hz, smoother(series))


def published_curves(
    spectra: WindowSpectra, live: str, lines: Sequence[Line], settings: Settings, high_hz: float
) -> tuple[Curve, Curve]:
    """Compute H/V for the low-pass and for the window method: each the mean of three quiet segments of 163.84 s.

    A short record gives as many segments as fit, or its longest stretch as one.
    """
    segments = _quiet_segments(spectra, live)
    record = segments.record
    width_hz = settings.parzen_width
    step_hz = 1 / segments.length_s
    top_hz = min(SPAN_HZ * np.ceil(high_hz / SPAN_HZ), record.rate_hz / 2)
    n_bins = int((top_hz + _REACH_IN_WIDTHS * width_hz) / step_hz) + 2

    rows = np.vstack([detrended(block, spectra.scale) for name in live for block in segments.blocks(name)])
    by_component = transformed(rows, settings.taper, n_bins).reshape(len(live), len(segments), -1)
    turned = to_north(dict(zip(live, by_component)), record.azimuth_deg)
    amplitudes = {name: notched(spectrum, step_hz, lines) for name, spectrum in turned.items()}
    stacked = np.vstack([horizontal_of(amplitudes, settings.horizontal), amplitudes["Z"]])

    for_lowpass = Smoother("parzen", PARZEN_HZ, step_hz, _linear_axis(SPAN_HZ / N_POINTS, top_hz))
    for_window = Smoother("parzen", width_hz, step_hz, _linear_axis(width_hz / _POINTS_OF_RECORD, top_hz))
    return _mean_ratio(stacked, for_lowpass), _mean_ratio(stacked, for_window)


def _mean_ratio(stacked: FloatArray, smoother: Smoother) -> Curve:
    """Average the segments' H/V, from their horizontal spectra stacked on their vertical ones."""
    horizontal, vertical = np.split(smoother(stacked) + FLOOR, 2)
    return Curve(smoother.axis.frequency_hz, (horizontal / vertical).mean(axis=0, dtype=float))


def _linear_axis(step_hz: float, high_hz: float) -> Axis:
    """Make an axis of the multiples of a step, from the first up to a frequency."""
    count = max(3, int((high_hz - step_hz) / step_hz + 1e-6) + 1)
    return Axis(step_hz, step_hz + (count - 1) * step_hz, count, logarithmic=False)


def _quiet_segments(spectra: WindowSpectra, live: str) -> Windows:
    """Choose the quietest segments, by the loudness of the ordinary windows that overlap them."""
    windows = spectra.windows
    record = windows.record
    longest_s = max(map(len, record.segments)) / record.rate_hz
    segments = lay_windows(record, min(SEGMENT_S, longest_s))

    loudness = _window_loudness(spectra, live)
    firsts = np.searchsorted(windows.offsets_s + windows.length_s, segments.offsets_s, side="right")
    ends = np.searchsorted(windows.offsets_s, segments.offsets_s + segments.length_s)
    levels = np.array([loudness[first:end].mean() if end > first else np.inf for first, end in zip(firsts, ends)])
    n_usable = int(np.isfinite(levels).sum())
    quietest = np.argsort(levels, kind="stable")[: max(1, min(N_SEGMENTS, n_usable))]
    return _only(segments, quietest.tolist())


def _window_loudness(spectra: WindowSpectra, live: str) -> FloatArray:
    """Sum each window's power over the channels, each in units of its median. A dead window is never quiet."""
    channels = [spectra.channels[name] for name in live]
    loudness = np.zeros(len(spectra.windows))
    for channel in channels:
        power = (channel.envelope.astype(float) ** 2).mean(axis=1)
        loudness += power / (quantile(channel.envelope.ravel()) ** 2 + FLOOR)
    dead = np.any([channel.dead for channel in channels], axis=0)
    return np.where(dead, np.inf, loudness)


def _only(windows: Windows, numbers: Sequence[int]) -> Windows:
    """Take some of the windows, in the given order."""
    places = [(stretch, start) for stretch, starts in zip(windows.record.segments, windows.starts) for start in starts]
    chosen = [places[number] for number in numbers]
    record = replace(windows.record, segments=tuple(stretch for stretch, _ in chosen))
    return Windows(record, windows.n_samples, tuple(range(start, start + 1) for _, start in chosen))
