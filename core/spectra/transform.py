"""The spectra of all windows, with what rejection needs to know about their samples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, ComplexArray, FloatArray
from ..errors import InputError
from ..settings import Settings
from .silence import silent_windows
from .smoothing import Axis, Smoother
from .windows import Windows, detrended, scale_for, transformed

_CLIPPED_AT_LEAST = 6  # samples of a record that share its extreme value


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
        return self.flat if self.silent is None else self.flat | self.silent

    @property
    def hisses(self) -> bool:
        """Whether some window is dead without being flat."""
        return bool(self.dead.sum() > self.flat.sum())


@dataclass(frozen=True, eq=False)
class WindowSpectra:
    """Times ``unit``, amplitudes are Fourier amplitudes in the record's unit times seconds."""

    windows: Windows
    channels: dict[str, Channel]
    smoother: Smoother
    scale: float  # applied to the samples, to keep any unit within single precision

    @property
    def unit(self) -> float:
        return 1 / (self.scale * self.windows.record.rate_hz)

    @property
    def bins_hz(self) -> FloatArray:
        return np.arange(next(iter(self.channels.values())).amplitude.shape[1]) * self.smoother.step_hz


def smoother_for(windows: Windows, settings: Settings) -> tuple[Smoother, int]:
    """The smoother onto the curve's frequencies, and how many bins of a transform it needs."""
    nyquist, step = windows.record.rate_hz / 2, 1 / windows.length_s
    low, high = max(settings.fmin, step), min(settings.fmax, nyquist)
    if max(low, settings.peak_fmin) * 1.5 > min(high, 0.8 * nyquist) or low * 1.5 > settings.peak_fmax:
        raise InputError(
            f"sampled at {windows.record.rate_hz:g} Hz in windows of {windows.length_s:g} s, the record holds too "
            f"little of the search range, {settings.peak_fmin:g} to {settings.peak_fmax:g} Hz."
        )
    smoother = Smoother(settings.smoothing, settings.smoothing_bandwidth, step, Axis(low, high, settings.n_frequencies))
    return smoother, int(min(smoother.reach_hz(high)[1], nyquist) / step) + 2


def window_spectra(windows: Windows, settings: Settings) -> WindowSpectra:
    """Detrend, taper and transform every window of every component."""
    smoother, n_bins = smoother_for(windows, settings)
    extremes = {name: _extremes(windows, name) for name in windows.record.components}
    scale = scale_for(max(float(top.max()) - float(bottom.min()) for bottom, top in extremes.values()))
    channels = {name: _channel(windows, name, *extremes[name], scale, n_bins, settings) for name in extremes}
    return WindowSpectra(windows, channels, smoother, scale)


def _extremes(windows: Windows, name: str) -> tuple[FloatArray, FloatArray]:
    pairs = [(block.min(axis=1), block.max(axis=1)) for block in windows.blocks(name)]
    return np.concatenate([low for low, _ in pairs]), np.concatenate([high for _, high in pairs])


def _channel(
    windows: Windows, name: str, bottom: FloatArray, top: FloatArray, scale: float, n_bins: int, settings: Settings
) -> Channel:
    rate, size, count = windows.record.rate_hz, windows.n_samples, len(windows)
    sta = min(size, max(2, round(settings.sta * rate)))
    spectrum = np.empty((count, min(n_bins, size // 2 + 1)), np.complex64)
    envelope = np.empty((count, size // sta), np.float32)
    flat, at_rail = np.zeros(count, bool), np.zeros(count)
    lowest, highest, first = bottom.min(), top.max(), 0
    for block in windows.blocks(name):
        here = slice(first, first := first + len(block))
        flat[here] = _has_flat_stretch(block, min(size, max(16, round(rate))))
        for row in np.flatnonzero((bottom[here] == lowest) | (top[here] == highest)):
            at_rail[here][row] = np.count_nonzero((block[row] == lowest) | (block[row] == highest))
        rows = detrended(block, scale)
        envelope[here] = np.einsum("ijk->ij", _in_steps(np.abs(rows), sta)) / sta
        spectrum[here] = transformed(rows, settings.taper, n_bins)
    at_rail[flat] = 0
    clipped = at_rail / size * (at_rail.sum() >= _CLIPPED_AT_LEAST)
    amplitude = np.abs(spectrum)
    return Channel(
        spectrum, amplitude, envelope, flat, clipped, silent_windows(windows, name, amplitude, envelope, flat)
    )


def _in_steps(rows: FloatArray, step: int) -> FloatArray:
    return rows[:, : rows.shape[1] // step * step].reshape(len(rows), -1, step)


def _has_flat_stretch(block: FloatArray, step: int) -> BoolArray:
    steps = _in_steps(block, step)
    rows, columns = np.nonzero(steps[:, :, 0] == steps[:, :, -1])
    suspects = steps[rows, columns]
    return np.bincount(rows[(suspects == suspects[:, :1]).all(axis=1)], minlength=len(block)) > 0
