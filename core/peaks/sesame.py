"""The nine criteria of the SESAME guidelines (2004), judged on a given peak."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..fields import shown
from ..formats.model import Curve
from ..spectra.rejection import highest_peaks

NEAR = 1.5  # a window's peak, and those of the scatter band, are sought within this factor of f0
TITLES = {
    "R1": "f0 against 10 / window length (Hz)",
    "R2": "Significant cycles",
    "R3": "Scatter factor, f0/2 to 2·f0",
    "C1": "Lowest H/V from f0/4 to f0",
    "C2": "Lowest H/V from f0 to 4·f0",
    "C3": "Peak amplitude",
    "C4": "Shift of the peak at ±1σ (%)",
    "C5": "Scatter of f0 over windows (Hz)",
    "C6": "Scatter factor at f0",
}
_OPPOSITE = {"<": "≥", ">": "≤"}


class _ScatterLimits(NamedTuple):
    """The guidelines' limits on the scatter, for an f0 below some frequency."""

    below_hz: float
    epsilon: float  # of f0, as a share of it
    theta: float  # of the amplitude, as a factor


_SCATTER_LIMITS = (
    _ScatterLimits(0.2, 0.25, 3.0),
    _ScatterLimits(0.5, 0.20, 2.5),
    _ScatterLimits(1.0, 0.15, 2.0),
    _ScatterLimits(2.0, 0.10, 1.78),
    _ScatterLimits(np.inf, 0.05, 1.58),
)


@dataclass(frozen=True)
class Criterion:
    """One test: R1 to R3 of the curve's reliability, C1 to C6 of the peak's clarity.

    What an imported curve lacks is None.
    """

    code: str
    value: float | None
    relation: str
    threshold: float | None

    @property
    def passed(self) -> bool | None:
        """Whether it is met; None if it cannot be judged."""
        if self.value is None or self.threshold is None:
            return None
        if self.relation == ">":
            return self.value > self.threshold
        return self.value < self.threshold


def sesame_criteria(curve: Curve, f0_hz: float, f0_std_hz: float | None) -> tuple[Criterion, ...]:
    """Judge a peak by the guidelines' thresholds.

    A curve is reliable if it meets R1 to R3, and a peak is clear if it meets five of C1 to C6.
    """
    a0 = curve.at(f0_hz)
    limits = next(limits for limits in _SCATTER_LIMITS if f0_hz < limits.below_hz)
    quarter, half, here, double, fourfold = np.searchsorted(curve.frequency_hz, f0_hz * np.array([0.25, 0.5, 1, 2, 4]))

    lowest_f0_hz = cycles = None
    if curve.window_length_s:
        lowest_f0_hz = 10 / curve.window_length_s
        if curve.n_windows:
            cycles = curve.window_length_s * curve.n_windows * f0_hz

    largest_factor = factor_at_peak = shift_percent = None
    if curve.log_std is not None:
        factor_at_peak = float(np.exp(np.interp(f0_hz, curve.frequency_hz, curve.log_std)))
        largest_factor = max(factor_at_peak, float(np.exp(curve.log_std[half:double].max(initial=0))))
        shift_percent = _shift_percent(curve, f0_hz)

    return (
        Criterion("R1", f0_hz, ">", lowest_f0_hz),
        Criterion("R2", cycles, ">", 200.0),
        Criterion("R3", largest_factor, "<", 2.0 if f0_hz > 0.5 else 3.0),
        Criterion("C1", float(curve.hv[quarter:here].min(initial=a0)), "<", a0 / 2),
        Criterion("C2", float(curve.hv[here:fourfold].min(initial=a0)), "<", a0 / 2),
        Criterion("C3", a0, ">", 2.0),
        Criterion("C4", shift_percent, "<", 5.0),
        Criterion("C5", f0_std_hz, "<", limits.epsilon * f0_hz),
        Criterion("C6", factor_at_peak, "<", limits.theta),
    )


def _shift_percent(curve: Curve, f0_hz: float) -> float:
    """Measure how far the peak moves on the curves one standard deviation down and up; 100% if it vanishes."""
    peaks_hz = highest_peaks(curve.frequency_hz, np.array(curve.band()), f0_hz / NEAR, f0_hz * NEAR)
    if np.isnan(peaks_hz).any():
        return 100.0
    return float(100 * abs(peaks_hz / f0_hz - 1).max())


def criterion_row(criterion: Criterion) -> list[str]:
    """Word a criterion as its code, title, value against threshold, and verdict. The comparison is always true."""
    value, threshold = shown(criterion.value), shown(criterion.threshold)
    if criterion.passed is None:
        comparison = "not known"
        verdict = "–"
    elif criterion.passed:
        comparison = f"{value} {criterion.relation} {threshold}"
        verdict = "met"
    else:
        comparison = f"{value} {_OPPOSITE[criterion.relation]} {threshold}"
        verdict = "not met"
    return [criterion.code, TITLES[criterion.code], comparison, verdict]


def tally(criteria: tuple[Criterion, ...], group: str) -> tuple[int, int]:
    """Count how many of the R or C criteria are met, and how many could be judged."""
    verdicts = [criterion.passed for criterion in criteria if criterion.code.startswith(group)]
    return verdicts.count(True), len(verdicts) - verdicts.count(None)
