"""What speaks for and against a frequency being the ground's peak.

A ``top``, and the valleys ``below`` and ``above`` it in frequency, are cells of the working grid.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..arrays import FloatArray
from ..formats.model import Curve
from ..spectra.rejection import highest_peaks
from .grid import STEP, TWO_OCTAVES, Grid
from .gusts import GustEffect, gust_effect
from .maxima import local_maxima
from .sesame import NEAR, Criterion, sesame_criteria

_FLANK = 4.0  # a flank is followed up to this factor in frequency from the peak
_TALLEST_FLANK = 4.0  # for a peak's width, it is followed down by at most this factor in H/V
_SAME_SUMMIT = 0.2  # in ln(f): a frequency this near a top belongs to it
_SAME_AS_HEADER = 0.1  # a peak within this share of a file's stated f0 takes over its scatter
_GUSTINESS_BAND = 1.15  # factor to each side over which the windows' scatter is averaged

# The scatter of ln(H/V) over windows.
_USUAL_SCATTER = 0.3  # for a ready curve that states none
_USUAL_WINDOWS = 20  # for one that does not say how many it had
_SCATTER_OF_ONE_CYCLE = 1.5  # of steady noise; it falls with the root of the cycles in a window
_MOST_STEADY_SCATTER = 0.75
_LEFT_IN_GAUGE = 0.45  # the share of it that remains in the mean over the band in which the wind is gauged

# These define the traits. After a change, benchmarks/fit_weights.py has to fit the weights again.
_BODY_BLUR = 0.15  # in ln(f)
_NOISE_FADES_HZ = 4.0  # low-frequency noise fades out from 1 Hz to here
_CREST_CELLS = 3  # to each side of a top, within which the unblurred curve has its own
_SPIKE_CELLS = 12  # to each side, where a spike is compared with the curve
_NOTCH_CELLS = 15  # the same for a dip of the vertical
_CALM_CELLS = 40  # to each side, over which the scatter around a top is averaged
_TROUGH_CELLS = (25, 40, 55, 70)  # half-widths of the troughs that are looked for in the vertical
_BRINK_DROP = 0.2  # in ln(H/V): a peak's top ends where the curve has fallen by this much
_BRINK_CELLS = 80  # or at the latest here
_PLUNGE_CELLS = 40  # past that end, which is a factor of 1.5
# The least that a trait is divided by.
_LEAST_ERROR = 0.02
_LEAST_SCATTER = 0.01
_LEAST_LOG_HEIGHT = 0.2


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
    # The scatter of ln(H/V) beyond that of steady noise: here, and in the valley below.
    gustiness: tuple[float, float] | None
    sesame: tuple[Criterion, ...]
    traits: dict[str, float] = field(default_factory=dict)  # what the weights go by

    @property
    def prominence(self) -> float:
        """The factor over the higher of its two valleys."""
        return min(self.rise, self.fall)


@dataclass(frozen=True, eq=False)
class Evidence:
    """A mean curve with, for a record, its kept windows and its vertical spectrum.

    Those are given on the curve's frequencies. Every array that is derived from them is on the working grid.
    """

    curve: Curve
    window_log_hv: FloatArray | None = None
    log_vertical: FloatArray | None = None

    @cached_property
    def _grid(self) -> Grid:
        return Grid(self.curve.frequency_hz)

    @cached_property
    def log_frequency(self) -> FloatArray:
        """The logarithm of each cell's frequency in Hz."""
        return self._grid.log_frequency

    @cached_property
    def plain_log_hv(self) -> FloatArray:
        """The logarithm of the curve, slightly blurred."""
        return self._grid.blurred(np.log(self.curve.hv))

    @cached_property
    def log_hv(self) -> FloatArray:
        """The logarithm of the curve, slightly blurred, as it is in a lull of any wind."""
        return self.plain_log_hv - self._gusts.fall_in_lull

    @cached_property
    def windows(self) -> FloatArray | None:
        """Each window's ln(H/V), blurred alike, less their mean."""
        if self.window_log_hv is None or len(self.window_log_hv) < 2:
            return None
        return self._grid.blurred_rows(self.window_log_hv - self.window_log_hv.mean(axis=0))

    @cached_property
    def log_std(self) -> FloatArray | None:
        """The scatter of ln(H/V) over the windows."""
        return None if self.curve.log_std is None else self._grid.blurred(self.curve.log_std)

    @cached_property
    def tops(self) -> list[int]:
        """The cells at which the blurred curve has a local maximum."""
        return local_maxima(self.log_hv).tolist()

    @cached_property
    def _gusts(self) -> GustEffect:
        if self.windows is None:
            return GustEffect.calm(len(self.log_frequency))
        middle_of_gauge_hz = 2 * self.frequency_at(0)
        steady_scatter = _LEFT_IN_GAUGE * self._steady_scatter(middle_of_gauge_hz)
        return gust_effect(self.log_frequency, self.windows, steady_scatter)

    @cached_property
    def _blurred_log_vertical(self) -> FloatArray | None:
        return None if self.log_vertical is None else self._grid.blurred(self.log_vertical)

    @cached_property
    def _unblurred_log_hv(self) -> FloatArray:
        return self._grid.sampled(np.log(self.curve.hv))

    @cached_property
    def _body_log_hv(self) -> FloatArray:
        return gaussian_filter1d(self.log_hv, _BODY_BLUR / STEP, mode="nearest")

    def frequency_at(self, cell: int) -> float:
        """Give a cell's frequency in Hz."""
        return math.exp(self.log_frequency[cell])

    def top_near(self, frequency_hz: float) -> int:
        """Find the nearest top within about 20% of a frequency, or else the cell of that frequency itself."""
        distance = abs(self.log_frequency - math.log(frequency_hz))
        if self.tops:
            nearest = min(self.tops, key=lambda top: distance[top])
            if distance[nearest] < _SAME_SUMMIT:
                return nearest
        return int(distance.argmin())

    def valleys(self, top: int) -> tuple[int, int]:
        """Find the lowest cell below a top and that above it, before the curve climbs over the top again."""
        reach = round(math.log(_FLANK) / STEP)
        lower_flank = self.log_hv[max(0, top - reach) : top + 1][::-1]
        upper_flank = self.log_hv[top : top + reach + 1]
        return top - _cells_to_valley(lower_flank), top + _cells_to_valley(upper_flank)

    def traits(self, top: int) -> dict[str, float]:
        """Measure a summit's traits, which weights.txt explains. Those that the data cannot give are left out."""
        below, above = self.valleys(top)
        traits = {
            "frequency": self.frequency_at(top),
            "height": math.exp(self.log_hv[top]),
            "body": math.exp(self._body_log_hv[top]),
            **self._flank_traits(top, below, above),
            **self._surrounding_traits(top),
            **self._spike_traits(top),
            "plunge": self._plunge(top),
        }
        if self.log_std is not None:
            around = self.log_std[max(0, top - _CALM_CELLS) : top + _CALM_CELLS + 1]
            traits["scatter"] = math.exp(self.log_std[top])
            traits["calm"] = float(around.mean() / max(self.log_std[top], _LEAST_SCATTER))
        if self.windows is not None:
            wind = self._gusts.wind_share
            traits["record"] = 1.0
            traits["wind"] = float(wind[top])
            traits["lull"] = float(wind[below] - wind[top])
        if self._blurred_log_vertical is not None:
            vertical = self._blurred_log_vertical
            log_dip = float(_mean_of_sides(vertical, top, _NOTCH_CELLS) - vertical[top])
            traits["trough"] = _trough(vertical, top) or 1.0  # nil if the spectrum is nil beside it
            traits["notch"] = log_dip / max(math.log(traits["spike"]), _LEAST_LOG_HEIGHT)
        return traits

    def _flank_traits(self, top: int, below: int, above: int) -> dict[str, float]:
        """Measure how far a summit stands over its valleys."""
        # A lull can feign a valley, so the rise is the mean of that in a lull and that of the plain curve.
        rise_in_lull = self.log_hv[top] - self.log_hv[below]
        plain_rise = max(self.plain_log_hv[top] - self.plain_log_hv[below], 0)
        log_rise = float(rise_in_lull + plain_rise) / 2
        log_fall = float(self.log_hv[top] - self.log_hv[above])

        if self.log_std is None:
            scatter = 2**0.5 * _USUAL_SCATTER
        else:
            higher_valley = below if log_rise < log_fall else above
            scatter = math.hypot(self.log_std[top], self.log_std[higher_valley])
        error = self._error_of_difference(self.frequency_at(top), scatter)
        return {
            "rise": math.exp(log_rise),
            "fall": math.exp(log_fall),
            "surety": min(log_rise, log_fall) / max(error, _LEAST_ERROR),
        }

    def _surrounding_traits(self, top: int) -> dict[str, float]:
        """Measure the curve in the two octaves to each side of a summit."""
        lower = self.log_hv[max(0, top - TWO_OCTAVES) : top + 1]
        upper = self.log_hv[top : top + TWO_OCTAVES + 1]
        noise_weight = math.log(_NOISE_FADES_HZ / self.frequency_at(top)) / math.log(_NOISE_FADES_HZ)
        noise_weight = min(max(noise_weight, 0.0), 1.0)
        return {
            "floor": math.exp(noise_weight * lower.min()),
            "behind": math.exp(lower.max() - self.log_hv[top]),
            "dip": math.exp(upper.min()),
        }

    def _spike_traits(self, top: int) -> dict[str, float]:
        """Measure how sharp a summit is on the unblurred curve."""
        log_hv = self._unblurred_log_hv
        log_crest = float(log_hv[max(0, top - _CREST_CELLS) : top + _CREST_CELLS + 1].max())
        log_spike = log_crest - _mean_of_sides(log_hv, top, _SPIKE_CELLS)
        return {"spike": math.exp(log_spike), "needle": log_spike / max(log_crest, _LEAST_LOG_HEIGHT)}

    def _plunge(self, top: int) -> float:
        """Measure a summit's factor over the curve at 1.5 times the frequency where its top ends."""
        log_height = float(self.log_hv[top])
        upper = self.log_hv[top : top + _BRINK_CELLS]
        on_top = (upper > log_height - _BRINK_DROP) & (np.maximum.accumulate(upper) <= log_height)
        brink = top + int(np.flatnonzero(on_top)[-1])
        foot = min(len(self.log_hv) - 1, brink + _PLUNGE_CELLS)
        return math.exp(log_height - self.log_hv[foot])

    def peak(self, frequency_hz: float, summit_hz: float | None = None) -> Peak:
        """Gather the evidence on a frequency, with the shape of the summit it belongs to (by default the nearest)."""
        top = self.top_near(summit_hz or frequency_hz)
        below, above = self.valleys(top)
        scatter = self._scatter_of_prominence(top, below, above)
        std_hz = self._std_hz(frequency_hz)
        vertical = self._blurred_log_vertical
        return Peak(
            frequency_hz=frequency_hz,
            amplitude=self.curve.at(frequency_hz),
            std_hz=std_hz,
            rise=math.exp(self.log_hv[top] - self.log_hv[below]),
            fall=math.exp(self.log_hv[top] - self.log_hv[above]),
            width=self._width(top, below, above),
            chance=math.exp(self._error_of_difference(frequency_hz, scatter)),
            stability=self._stability(top, below, above, scatter),
            trough=None if vertical is None else _trough(vertical, top),
            at_third=self.curve.at(frequency_hz / 3),
            gustiness=self._gustiness(top, below),
            sesame=sesame_criteria(self.curve, frequency_hz, std_hz),
            traits={name: float(f"{value:.4g}") for name, value in self.traits(top).items()},
        )

    def _curve_points(self, *cells: int) -> list[int]:
        """Find the curve's own point at or just above each of some cells."""
        points = np.searchsorted(self.curve.frequency_hz, np.exp(self.log_frequency[list(cells)]))
        return np.minimum(points, len(self.curve.hv) - 1).tolist()

    def _width(self, top: int, below: int, above: int) -> float:
        """Measure the upper over the lower frequency, half-way up from the higher valley."""
        log_hv = self.log_hv
        base = max(log_hv[below], log_hv[above], log_hv[top] - math.log(_TALLEST_FLANK))
        half_way = (log_hv[top] + base) / 2
        cells_below = np.flatnonzero(log_hv[below : top + 1][::-1] <= half_way)[0]
        cells_above = np.flatnonzero(log_hv[top : above + 1] <= half_way)[0]
        return math.exp((cells_below + cells_above) * STEP)

    def _scatter_of_prominence(self, top: int, below: int, above: int) -> float | None:
        """Give the windows' scatter of the difference in ln(H/V) between a top and its higher valley."""
        if self.curve.log_std is None:
            return None
        higher_valley = below if self.log_hv[below] > self.log_hv[above] else above
        at_top, in_valley = self._curve_points(top, higher_valley)
        return math.hypot(self.curve.log_std[at_top], self.curve.log_std[in_valley])

    def _stability(self, top: int, below: int, above: int, scatter: float | None) -> float | None:
        """Count the share of windows in which a top is over both valleys, or estimate it from the scatter."""
        if self.window_log_hv is not None and len(self.window_log_hv) > 1:
            at_below, at_top, at_above = self.window_log_hv[:, self._curve_points(below, top, above)].T
            return float(np.mean(at_top > np.maximum(at_below, at_above)))
        if scatter is None:
            return None
        log_prominence = self.log_hv[top] - max(self.log_hv[below], self.log_hv[above])
        deviations = log_prominence / max(scatter, 1e-9)
        return (1 + math.erf(deviations / math.sqrt(2))) / 2

    def _gustiness(self, top: int, below: int) -> tuple[float, float] | None:
        """Measure the windows' scatter beyond that of steady noise, at a top and in the valley below it."""
        if self.window_log_hv is None or self.curve.log_std is None:
            return None
        excess = []
        for frequency_hz in np.exp(self.log_frequency[[top, below]]):
            band_hz = [frequency_hz / _GUSTINESS_BAND, frequency_hz * _GUSTINESS_BAND]
            first, last = np.searchsorted(self.curve.frequency_hz, band_hz)
            variance = float(np.mean(self.curve.log_std[max(0, first - 1) : last + 1] ** 2))
            excess.append(math.sqrt(max(0.0, variance - self._steady_scatter(frequency_hz) ** 2)))
        return excess[0], excess[1]

    def _std_hz(self, frequency_hz: float) -> float | None:
        """Give the scatter of a peak's frequency over the windows. A ready curve may state that of its own f0."""
        if self.window_log_hv is not None:
            peaks_hz = self.window_peaks(frequency_hz)
            return float(peaks_hz.std(ddof=1)) if len(peaks_hz) > 1 else None
        stated_hz = self.curve.header.get("f0")
        if stated_hz and abs(stated_hz / frequency_hz - 1) < _SAME_AS_HEADER:
            return self.curve.header.get("f0_std")
        return None

    def window_peaks(self, frequency_hz: float) -> FloatArray:
        """Find the frequencies in Hz of the windows' own peaks near a peak, for those windows that have one."""
        if self.window_log_hv is None:
            return np.zeros(0)
        low_hz, high_hz = frequency_hz / NEAR, frequency_hz * NEAR
        first, last = np.searchsorted(self.curve.frequency_hz, [low_hz, high_hz])
        near = slice(max(0, first - 2), last + 2)  # a local maximum needs its neighbours
        peaks_hz = highest_peaks(self.curve.frequency_hz[near], self.window_log_hv[:, near], low_hz, high_hz)
        return peaks_hz[np.isfinite(peaks_hz)]

    def standard_error(self, top: int) -> float:
        """Give the standard error of the mean curve's logarithm at a cell."""
        scatter = _USUAL_SCATTER if self.log_std is None else float(self.log_std[top])
        return self._error_of_difference(self.frequency_at(top), math.sqrt(2) * scatter) / math.sqrt(2)

    def _error_of_difference(self, frequency_hz: float, scatter: float | None) -> float:
        """Give the standard error of a difference between two points of ln(H/V), from its scatter over the windows.

        Few windows may scatter little by luck, so the scatter is at least what the number of cycles implies.
        """
        expected = math.sqrt(2) * self._steady_scatter(frequency_hz)
        return max(scatter or 0.0, expected) / math.sqrt(self.curve.n_windows or _USUAL_WINDOWS)

    def _steady_scatter(self, frequency_hz: float) -> float:
        """Give the scatter of ln(H/V) over windows of steady Gaussian noise, at the usual smoothing."""
        if not self.curve.window_length_s:
            return 0.0
        cycles = frequency_hz * self.curve.window_length_s
        return min(_MOST_STEADY_SCATTER, _SCATTER_OF_ONE_CYCLE / math.sqrt(cycles))


def _cells_to_valley(flank: FloatArray) -> int:
    """Count the cells from the top, at which a flank starts, to its lowest point before it climbs over that top."""
    higher = np.flatnonzero(flank > flank[0])
    if len(higher):
        flank = flank[: higher[0]]
    return int(flank.argmin())


def _mean_of_sides(values: FloatArray, cell: int, distance: int) -> float:
    """Average the two values at a distance to each side of a cell, or at the ends if those are nearer."""
    return (values[max(0, cell - distance)] + values[min(len(values) - 1, cell + distance)]) / 2


def _trough(log_vertical: FloatArray, top: int) -> float:
    """Measure the factor by which the vertical sags below a chord, so that a sloping spectrum has no trough."""
    room = min(top, len(log_vertical) - 1 - top)
    reaches = np.minimum(_TROUGH_CELLS, room)
    highest_chord = np.max(log_vertical[top - reaches] + log_vertical[top + reaches]) / 2
    return math.exp(highest_chord - log_vertical[top])
