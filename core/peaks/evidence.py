"""What speaks for and against a frequency being the ground's peak."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter1d

from ..arrays import FloatArray
from ..formats.model import Curve
from ..spectra.rejection import highest_peaks
from .gusts import gust_effect
from .maxima import local_maxima
from .sesame import NEAR, Criterion, sesame_criteria

STEP = 0.01  # of the working grid, in ln(frequency)
_BLUR = 0.04  # evens out ripples, whatever smoothing the curve has had
_BROAD_BLUR = 0.15
_USUAL_SCATTER = 0.3  # of ln(H/V) over windows, for a ready curve that states none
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
    traits: dict[str, float] = field(default_factory=dict)  # what the weights go by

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
        return np.linspace(low, high, max(3, round((high - low) / STEP) + 1))

    @cached_property
    def log_hv(self) -> FloatArray:
        """The curve on the working grid, slightly blurred, as it is in a lull of any wind."""
        return self.plain_log_hv - self._gusts[0]

    @cached_property
    def plain_log_hv(self) -> FloatArray:
        return self._blurred(np.log(self.curve.hv))

    @cached_property
    def windows(self) -> FloatArray | None:
        """Each window's curve on the working grid, blurred alike, less their mean."""
        if self.window_log_hv is None or len(self.window_log_hv) < 2:
            return None
        rows = self.window_log_hv - self.window_log_hv.mean(axis=0)
        return (_regridding(*self._ends, len(self.curve.hv)) @ rows.T).T

    @cached_property
    def _gusts(self) -> tuple[FloatArray, FloatArray]:
        if self.windows is None:
            return np.zeros((2, len(self.log_frequency)))
        steady = 0.45 * self._steady_scatter(2 * math.exp(self.log_frequency[0]))
        lull, share = gust_effect(self.log_frequency, self.windows, steady)
        return lull, share

    @cached_property
    def log_std(self) -> FloatArray | None:
        """The windows' scatter on the working grid."""
        return None if self.curve.log_std is None else self._blurred(self.curve.log_std)

    @cached_property
    def _vertical(self) -> FloatArray | None:
        return None if self.log_vertical is None else self._blurred(self.log_vertical)

    @cached_property
    def _sharp(self) -> FloatArray:
        return np.interp(self.log_frequency, np.log(self.curve.frequency_hz), np.log(self.curve.hv))

    @cached_property
    def _broad(self) -> FloatArray:
        return gaussian_filter1d(self.log_hv, _BROAD_BLUR / STEP, mode="nearest")

    @property
    def _ends(self) -> tuple[float, float]:
        return float(self.log_frequency[0]), float(self.log_frequency[-1])

    @cached_property
    def _nodes(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        source = np.log(self.curve.frequency_hz)
        nodes = np.union1d(source, self.log_frequency)
        return source, nodes, np.diff(nodes, prepend=nodes[0]) / 2

    def _blurred(self, values: FloatArray) -> FloatArray:
        # Cell means, from the running integral: point samples would alias a densely sampled, jagged curve.
        source, nodes, half_steps = self._nodes
        heights = np.interp(nodes, source, values)
        integral = np.cumsum(half_steps * (heights + np.concatenate([heights[:1], heights[:-1]])))
        means = np.gradient(np.interp(self.log_frequency, nodes, integral), self.log_frequency[1] - source[0])
        return gaussian_filter1d(means, _BLUR / STEP, mode="nearest").round(9)

    @cached_property
    def tops(self) -> list[int]:
        """The local maxima on the working grid."""
        return list(local_maxima(self.log_hv).tolist())

    def top_near(self, frequency_hz: float) -> int:
        """The nearest within about 20%, or else the place of that frequency itself."""
        distance = abs(self.log_frequency - math.log(frequency_hz))
        near = min(self.tops, key=distance.__getitem__, default=None)
        return near if near is not None and distance[near] < 0.2 else int(distance.argmin())

    def traits(self, top: int) -> dict[str, float]:
        """Of a summit, as weights.txt explains them. Those that the data cannot give are left out."""
        y, last, frequency = self.log_hv, len(self.log_hv) - 1, math.exp(self.log_frequency[top])
        below, above = self.valleys(top)
        own, fall, plain = float(y[top]), float(y[top] - y[above]), self.plain_log_hv
        rise = float(y[top] - y[below] + max(plain[top] - plain[below], 0)) / 2  # a lull can feign a valley
        lower, upper = y[max(0, top - 140) : top + 1], y[top : top + 141]
        low = min(max(math.log(4 / frequency) / math.log(4), 0.0), 1.0)  # noise fades out from 1 to 4 Hz
        near = self._sharp[max(0, top - 12)], self._sharp[min(last, top + 12)]
        brink = int(np.flatnonzero((upper > own - 0.2)[:80] & (np.maximum.accumulate(upper[:80]) <= own))[-1])
        crest = float(self._sharp[max(0, top - 3) : top + 4].max())
        scatter = (
            2**0.5 * _USUAL_SCATTER
            if self.log_std is None
            else math.hypot(self.log_std[top], self.log_std[below if rise < fall else above])
        )
        traits = {
            "frequency": frequency,
            "height": math.exp(own),
            "body": math.exp(self._broad[top]),
            "rise": math.exp(rise),
            "fall": math.exp(fall),
            "surety": min(rise, fall) / max(self._standard_error(frequency, scatter), 0.02),
            "floor": math.exp(low * lower.min()),
            "behind": math.exp(lower.max() - own),
            "dip": math.exp(upper.min()),
            "spike": math.exp(crest - (near[0] + near[1]) / 2),
            "needle": (crest - (near[0] + near[1]) / 2) / max(crest, 0.2),
            "plunge": math.exp(own - y[min(last, top + brink + 40)]),
        }
        if self.log_std is not None:
            traits["scatter"] = math.exp(self.log_std[top])
            traits["calm"] = float(self.log_std[max(0, top - 40) : top + 41].mean() / max(self.log_std[top], 0.01))
        if self.windows is not None:
            traits["record"] = 1.0
            traits["wind"] = float(self._gusts[1][top])
            traits["lull"] = float(self._gusts[1][below] - self._gusts[1][top])
        if self._vertical is not None:
            sides = self._vertical[[max(0, top - 15), min(last, top + 15)]]
            traits["trough"] = self._trough(top) or 1.0
            traits["notch"] = float(sides.mean() - self._vertical[top]) / max(math.log(traits["spike"]), 0.2)
        return traits

    def summits(self) -> list[tuple[float, float, float]]:
        """Frequency, amplitude and prominence of each local maximum of the blurred curve."""
        tops, y = local_maxima(self.log_hv).tolist(), self.log_hv
        return [
            (math.exp(self.log_frequency[top]), math.exp(y[top]), math.exp(y[top] - y[list(self.valleys(top))].max()))
            for top in tops
        ]

    def valleys(self, top: int) -> tuple[int, int]:
        """The lowest point on each side, before the curve climbs above the peak again."""
        reach, y = round(math.log(_FLANK) / STEP), self.log_hv
        found = []
        for side, direction in ((y[max(0, top - reach) : top + 1][::-1], -1), (y[top : top + reach + 1], 1)):
            higher = np.flatnonzero(side > y[top])
            found.append(top + direction * int(side[: higher[0] if len(higher) else None].argmin()))
        return found[0], found[1]

    def peak(self, frequency_hz: float, summit_hz: float | None = None) -> Peak:
        """The evidence on a frequency, with the shape of the summit it belongs to (by default the nearest)."""
        x, y, curve = self.log_frequency, self.log_hv, self.curve
        top = self.top_near(summit_hz or frequency_hz)
        below, above = self.valleys(top)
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
            width=math.exp((low + high) * STEP),
            chance=math.exp(self._standard_error(frequency_hz, scatter)),
            stability=stability,
            trough=self._trough(top),
            at_third=curve.at(frequency_hz / 3),
            gustiness=self._gustiness(top, below),
            sesame=sesame_criteria(curve, frequency_hz, std),
            traits={name: float(f"{value:.4g}") for name, value in self.traits(top).items()},
        )

    def standard_error(self, top: int) -> float:
        """Of the mean curve's logarithm, at a place on the working grid."""
        scatter = _USUAL_SCATTER if self.log_std is None else float(self.log_std[top])
        return self._standard_error(math.exp(self.log_frequency[top]), math.sqrt(2) * scatter) / math.sqrt(2)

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
        peaks = self.window_peaks(frequency_hz)
        return float(peaks.std(ddof=1)) if len(peaks) > 1 else None

    def window_peaks(self, frequency_hz: float) -> FloatArray:
        """The frequencies of the windows' own peaks near a peak, for those that have one."""
        if self.window_log_hv is None:
            return np.zeros(0)
        axis = self.curve.frequency_hz
        first, last = np.searchsorted(axis, [frequency_hz / NEAR, frequency_hz * NEAR])
        near = slice(max(0, first - 2), last + 2)
        peaks = highest_peaks(axis[near], self.window_log_hv[:, near], frequency_hz / NEAR, frequency_hz * NEAR)
        return peaks[np.isfinite(peaks)]

    def _trough(self, top: int) -> float | None:
        """Depth below the chord between two frequencies either side, so that a sloping spectrum has none."""
        if self._vertical is None:
            return None
        reaches = np.minimum(np.array([25, 40, 55, 70]), min(top, len(self._vertical) - 1 - top))
        return math.exp(np.max(self._vertical[top - reaches] + self._vertical[top + reaches]) / 2 - self._vertical[top])


@lru_cache(maxsize=8)
def _regridding(low: float, high: float, count: int) -> Any:
    """The matrix that blurs a record's curve, whose points are evenly spaced in ln(f), onto the working grid."""
    source, target = np.linspace(low, high, count), np.linspace(low, high, max(3, round((high - low) / STEP) + 1))
    distance = (target[:, None] - source) / max(_BLUR, source[1] - source[0])
    weights = np.exp(-(distance**2) / 2) * (abs(distance) < 3.5)
    return sparse.csr_matrix((weights / weights.sum(axis=1, keepdims=True)).astype(np.float32))
