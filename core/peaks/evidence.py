"""What speaks for and against a frequency being the ground's peak."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..arrays import FloatArray
from ..formats.model import Curve
from ..spectra.rejection import highest_peaks
from .maxima import local_maxima
from .sesame import NEAR, Criterion, sesame_criteria

_STEP = 0.01  # of the working grid, in ln(frequency)
_BLUR = 0.04  # evens out ripples, whatever smoothing the curve has had
_FLANK = 4.0  # a flank is followed up to this factor from the peak


@dataclass(frozen=True)
class Peak:
    """A peak and its evidence. All ratios are factors, so 1 means none. What is unknown is None."""

    frequency_hz: float
    amplitude: float
    std_hz: float | None
    rise: float  # from the valley below
    fall: float  # to the valley above
    width: float  # upper over lower frequency, half-way up on a log axis
    chance: float  # the rise that the scatter of the mean curve alone would give
    stability: float | None  # share of the windows in which it tops both valleys
    trough: float | None  # by how much the vertical spectrum sags here
    at_third: float  # H/V at a third of the frequency, where a first overtone has its fundamental
    gustiness: (
        tuple[float, float] | None
    )  # scatter of ln(H/V) beyond that of steady noise: here, and in the valley below
    sesame: tuple[Criterion, ...]

    @property
    def prominence(self) -> float:
        return min(self.rise, self.fall)


@dataclass(frozen=True, eq=False)
class Evidence:
    """A mean curve with, for a record, its kept windows and its vertical spectrum."""

    curve: Curve
    window_log_hv: FloatArray | None = None
    log_vertical: FloatArray | None = None

    @cached_property
    def log_frequency(self) -> FloatArray:
        low, high = np.log(self.curve.frequency_hz[[0, -1]])
        return np.linspace(low, high, max(3, round((high - low) / _STEP) + 1))

    @cached_property
    def log_hv(self) -> FloatArray:
        """The curve on the working grid, slightly blurred."""
        return self._blurred(np.log(self.curve.hv))

    @cached_property
    def _vertical(self) -> FloatArray | None:
        return None if self.log_vertical is None else self._blurred(self.log_vertical)

    def _blurred(self, values: FloatArray) -> FloatArray:
        # Cell means, from the running integral: point samples would alias a densely sampled, jagged curve.
        source = np.log(self.curve.frequency_hz)
        nodes = np.union1d(source, self.log_frequency)
        heights = np.interp(nodes, source, values)
        integral = np.r_[0, np.cumsum(np.diff(nodes) * (heights[1:] + heights[:-1]) / 2)]
        means = np.gradient(np.interp(self.log_frequency, nodes, integral), self.log_frequency[1] - source[0])
        return gaussian_filter1d(means, _BLUR / _STEP, mode="nearest").round(9)

    def summits(self) -> list[tuple[float, float, float]]:
        """Frequency, amplitude and prominence of each local maximum of the blurred curve."""
        tops, y = local_maxima(self.log_hv).tolist(), self.log_hv
        return [
            (math.exp(self.log_frequency[top]), math.exp(y[top]), math.exp(y[top] - y[list(self._valleys(top))].max()))
            for top in tops
        ]

    def _valleys(self, top: int) -> tuple[int, int]:
        """The lowest point on each side, before the curve climbs above the peak again."""
        reach, y = round(math.log(_FLANK) / _STEP), self.log_hv
        found = []
        for side, direction in ((y[max(0, top - reach) : top + 1][::-1], -1), (y[top : top + reach + 1], 1)):
            higher = np.flatnonzero(side > y[top])
            found.append(top + direction * int(side[: higher[0] if len(higher) else None].argmin()))
        return found[0], found[1]

    def peak(self, frequency_hz: float, summit_hz: float | None = None) -> Peak:
        """The evidence on a frequency, with the shape of the summit it belongs to (by default the nearest)."""
        x, y, curve = self.log_frequency, self.log_hv, self.curve
        target = math.log(summit_hz or frequency_hz)
        tops = local_maxima(y)
        tops = tops[abs(x[tops] - target) < 0.2]
        top = int(tops[abs(x[tops] - target).argmin()]) if len(tops) else int(abs(x - target).argmin())
        below, above = self._valleys(top)
        half_way = (y[top] + max(y[below], y[above], y[top] - math.log(4))) / 2
        low, high = (np.flatnonzero(side <= half_way)[0] for side in (y[below : top + 1][::-1], y[top : above + 1]))
        points = np.minimum(np.searchsorted(curve.frequency_hz, np.exp(x[[below, top, above]])), len(curve.hv) - 1)
        scatter = stability = None
        if curve.log_std is not None:
            scatter = math.hypot(curve.log_std[points[1]], curve.log_std[points[0 if y[below] > y[above] else 2]])
            stability = (1 + math.erf((y[top] - max(y[below], y[above])) / max(scatter, 1e-9) / math.sqrt(2))) / 2
        if self.window_log_hv is not None and len(self.window_log_hv) > 1:
            sides = self.window_log_hv[:, points]
            stability = float(np.mean(sides[:, 1] > np.maximum(sides[:, 0], sides[:, 2])))
        std = self._std_hz(frequency_hz)
        return Peak(
            frequency_hz=frequency_hz,
            amplitude=curve.at(frequency_hz),
            std_hz=std,
            rise=math.exp(y[top] - y[below]),
            fall=math.exp(y[top] - y[above]),
            width=math.exp((low + high) * _STEP),
            chance=math.exp(self._standard_error(frequency_hz, scatter)),
            stability=stability,
            trough=self._trough(top),
            at_third=curve.at(frequency_hz / 3),
            gustiness=self._gustiness(top, below),
            sesame=sesame_criteria(curve, frequency_hz, std),
        )

    def _standard_error(self, frequency_hz: float, scatter: float | None) -> float:
        """Few windows may scatter little by luck, so the scatter is at least what the number of cycles implies."""
        expected = math.sqrt(2) * self._steady_scatter(frequency_hz)
        return max(scatter or 0.0, expected) / math.sqrt(self.curve.n_windows or 20)

    def _steady_scatter(self, frequency_hz: float) -> float:
        """Scatter of ln(H/V) over windows of steady Gaussian noise, at the usual smoothing."""
        length = self.curve.window_length_s
        return min(0.75, 1.5 / math.sqrt(frequency_hz * length)) if length else 0.0

    def _gustiness(self, top: int, below: int) -> tuple[float, float] | None:
        if self.window_log_hv is None or self.curve.log_std is None:
            return None
        excess = []
        for frequency in np.exp(self.log_frequency[[top, below]]):
            first, last = np.searchsorted(self.curve.frequency_hz, [frequency / 1.15, frequency * 1.15])
            variance = np.mean(self.curve.log_std[max(0, first - 1) : last + 1] ** 2)
            excess.append(math.sqrt(max(0.0, variance - self._steady_scatter(frequency) ** 2)))
        return excess[0], excess[1]

    def _std_hz(self, frequency_hz: float) -> float | None:
        if self.window_log_hv is None:
            stated = self.curve.header.get("f0")
            return self.curve.header.get("f0_std") if stated and abs(stated / frequency_hz - 1) < 0.1 else None
        axis = self.curve.frequency_hz
        first, last = np.searchsorted(axis, [frequency_hz / NEAR, frequency_hz * NEAR])
        near = slice(max(0, first - 2), last + 2)
        peaks = highest_peaks(axis[near], self.window_log_hv[:, near], frequency_hz / NEAR, frequency_hz * NEAR)
        peaks = peaks[np.isfinite(peaks)]
        return float(peaks.std(ddof=1)) if len(peaks) > 1 else None

    def _trough(self, top: int) -> float | None:
        """Depth below the chord between two frequencies either side, so that a sloping spectrum has none."""
        if self._vertical is None:
            return None
        reaches = np.minimum(np.array([25, 40, 55, 70]), min(top, len(self._vertical) - 1 - top))
        return math.exp(np.max(self._vertical[top - reaches] + self._vertical[top + reaches]) / 2 - self._vertical[top])
