"""The spectra of all windows, with what rejection needs to know about their samples."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, ComplexArray, FloatArray
from ..errors import InputError
from ..settings import Settings
from .silence import silent_windows
from .smoothing import Axis, Smoother
from .windows import Windows, detrended, scale_for, transformed

USABLE_SHARE_OF_NYQUIST = 0.8  # no peak is sought above this
_NARROWEST_SEARCH = 1.5  # the factor in frequency of the search range that a record must hold
_CLIPPED_AT_LEAST = 6  # samples of a record that share its extreme value
_FLAT_AT_LEAST = 16  # samples without change, where a second holds fewer


@dataclass(frozen=True, eq=False)
class Channel:
    """One component. Every array has a row for each window."""

    spectrum: ComplexArray
    amplitude: FloatArray
    envelope: FloatArray  # mean absolute motion in steps of the STA length
    flat: BoolArray  # a whole second without change
    clipped: FloatArray  # share of the samples
    silent: BoolArray | None = None  # nothing but the electronics' own noise

    @property
    def dead(self) -> BoolArray:
        """Whether each window is flat or silent."""
        return self.flat if self.silent is None else self.flat | self.silent

    @property
    def hisses(self) -> bool:
        """Whether some window is dead without being flat."""
        return bool(self.dead.sum() > self.flat.sum())


@dataclass(frozen=True, eq=False)
class WindowSpectra:
    """The spectra of all windows of a record, by component."""

    windows: Windows
    channels: dict[str, Channel]
    smoother: Smoother
    scale: float  # applied to the samples, to keep any unit within single precision

    @property
    def unit(self) -> float:
        """The factor that turns the amplitudes into Fourier amplitudes, in the record's unit times seconds."""
        return 1 / (self.scale * self.windows.record.rate_hz)

    @property
    def bins_hz(self) -> FloatArray:
        """The frequencies of the unsmoothed spectra."""
        any_channel = next(iter(self.channels.values()))
        return np.arange(any_channel.amplitude.shape[1]) * self.smoother.step_hz


class _Extremes(NamedTuple):
    """The lowest and the highest sample of each window of one component."""

    lows: FloatArray
    highs: FloatArray

    @property
    def span(self) -> float:
        return float(self.highs.max()) - float(self.lows.min())


def smoother_for(windows: Windows, settings: Settings) -> tuple[Smoother, int]:
    """Make the smoother onto the curve's frequencies, and count the bins of a transform that it needs."""
    nyquist_hz = windows.record.rate_hz / 2
    step_hz = 1 / windows.length_s
    low_hz, high_hz = max(settings.fmin, step_hz), min(settings.fmax, nyquist_hz)
    usable_hz = min(high_hz, USABLE_SHARE_OF_NYQUIST * nyquist_hz)
    ends_too_low = max(low_hz, settings.peak_fmin) * _NARROWEST_SEARCH > usable_hz
    starts_too_high = low_hz * _NARROWEST_SEARCH > settings.peak_fmax
    if ends_too_low or starts_too_high:
        raise InputError(
            f"sampled at {windows.record.rate_hz:g} Hz in windows of {windows.length_s:g} s, the record holds too "
            f"little of the search range, {settings.peak_fmin:g} to {settings.peak_fmax:g} Hz."
        )
    axis = Axis(low_hz, high_hz, settings.n_frequencies)
    smoother = Smoother(settings.smoothing, settings.smoothing_bandwidth, step_hz, axis)
    _, reach_hz = smoother.reach_hz(high_hz)
    return smoother, int(min(reach_hz, nyquist_hz) / step_hz) + 2


def window_spectra(windows: Windows, settings: Settings) -> WindowSpectra:
    """Detrend, taper and transform every window of every component."""
    smoother, n_bins = smoother_for(windows, settings)
    extremes = {name: _extremes(windows, name) for name in windows.record.components}
    scale = scale_for(max(one.span for one in extremes.values()))
    channels = {name: _channel(windows, name, extremes[name], scale, n_bins, settings) for name in extremes}
    return WindowSpectra(windows, channels, smoother, scale)


def _extremes(windows: Windows, component: str) -> _Extremes:
    lows, highs = [], []
    for block in windows.blocks(component):
        lows.append(block.min(axis=1))
        highs.append(block.max(axis=1))
    return _Extremes(np.concatenate(lows), np.concatenate(highs))


def _channel(
    windows: Windows, component: str, extremes: _Extremes, scale: float, n_bins: int, settings: Settings
) -> Channel:
    """Transform one component, and measure in the same pass what rejection needs."""
    rate_hz = windows.record.rate_hz
    n_windows, n_samples = len(windows), windows.n_samples
    sta_samples = min(n_samples, max(2, round(settings.sta * rate_hz)))
    flat_samples = min(n_samples, max(_FLAT_AT_LEAST, round(rate_hz)))
    lowest, highest = extremes.lows.min(), extremes.highs.max()
    reaches_extreme = (extremes.lows == lowest) | (extremes.highs == highest)

    spectrum = np.empty((n_windows, min(n_bins, n_samples // 2 + 1)), np.complex64)
    envelope = np.empty((n_windows, n_samples // sta_samples), np.float32)
    flat = np.zeros(n_windows, bool)
    n_at_extreme = np.zeros(n_windows)
    for numbers, block in windows.numbered_blocks(component):
        flat[numbers] = _has_flat_stretch(block, flat_samples)
        for row in np.flatnonzero(reaches_extreme[numbers]):
            n_at_extreme[numbers.start + row] = np.count_nonzero((block[row] == lowest) | (block[row] == highest))
        rows = detrended(block, scale)
        envelope[numbers] = np.einsum("ijk->ij", _in_steps(np.abs(rows), sta_samples)) / sta_samples
        spectrum[numbers] = transformed(rows, settings.taper, n_bins)

    n_at_extreme[flat] = 0
    is_clipped = n_at_extreme.sum() >= _CLIPPED_AT_LEAST
    amplitude = np.abs(spectrum)
    return Channel(
        spectrum=spectrum,
        amplitude=amplitude,
        envelope=envelope,
        flat=flat,
        clipped=n_at_extreme / n_samples if is_clipped else np.zeros(n_windows),
        silent=silent_windows(windows, component, amplitude, envelope, flat),
    )


def _in_steps(rows: FloatArray, step: int) -> FloatArray:
    """Cut each row into whole steps of so many samples, along a third axis."""
    return rows[:, : rows.shape[1] // step * step].reshape(len(rows), -1, step)


def _has_flat_stretch(block: FloatArray, step: int) -> BoolArray:
    """Tell which rows have a step of so many samples without any change."""
    steps = _in_steps(block, step)
    rows, columns = np.nonzero(steps[:, :, 0] == steps[:, :, -1])  # only these need a closer look
    suspects = steps[rows, columns]
    is_flat = (suspects == suspects[:, :1]).all(axis=1)
    return np.bincount(rows[is_flat], minlength=len(block)) > 0
