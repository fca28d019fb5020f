"""The nine criteria of the SESAME guidelines (2004), judged on a given peak."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..fields import shown
from ..formats.model import Curve
from ..spectra.rejection import highest_peaks

NEAR = 1.5  # a window's peak, and those of the scatter band, are sought within this factor of f0
# Upper frequency of a class, its limit on the scatter of f0 as a share of f0, and on the scatter of the amplitude.
_CLASSES = ((0.2, 0.25, 3.0), (0.5, 0.20, 2.5), (1.0, 0.15, 2.0), (2.0, 0.10, 1.78), (np.inf, 0.05, 1.58))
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


@dataclass(frozen=True)
class Criterion:
    """R1 to R3 judge the curve's reliability, C1 to C6 the peak's clarity. What an imported curve lacks is None."""

    code: str
    value: float | None
    relation: str
    threshold: float | None

    @property
    def passed(self) -> bool | None:
        if self.value is None or self.threshold is None:
            return None
        return self.value > self.threshold if self.relation == ">" else self.value < self.threshold


def sesame_criteria(curve: Curve, f0_hz: float, f0_std_hz: float | None) -> tuple[Criterion, ...]:
    """A curve is reliable if it meets R1 to R3, and a peak is clear if it meets five of C1 to C6."""
    frequency, length, a0 = curve.frequency_hz, curve.window_length_s, curve.at(f0_hz)
    epsilon, theta = next(limits for top, *limits in _CLASSES if f0_hz < top)
    quarter, half, here, double, fourfold = np.searchsorted(frequency, f0_hz * np.array([0.25, 0.5, 1, 2, 4]))
    largest_factor = factor_at_peak = shift = None
    if curve.log_std is not None:
        factor_at_peak = float(np.exp(np.interp(f0_hz, frequency, curve.log_std)))
        largest_factor = max(factor_at_peak, float(np.exp(curve.log_std[half:double].max(initial=0))))
        shifted = highest_peaks(frequency, np.array(curve.band()), f0_hz / NEAR, f0_hz * NEAR)
        shift = 100.0 if np.isnan(shifted).any() else float(100 * abs(shifted / f0_hz - 1).max())
    return (
        Criterion("R1", f0_hz, ">", 10 / length if length else None),
        Criterion("R2", length * curve.n_windows * f0_hz if length and curve.n_windows else None, ">", 200.0),
        Criterion("R3", largest_factor, "<", 2.0 if f0_hz > 0.5 else 3.0),
        Criterion("C1", float(curve.hv[quarter:here].min(initial=a0)), "<", a0 / 2),
        Criterion("C2", float(curve.hv[here:fourfold].min(initial=a0)), "<", a0 / 2),
        Criterion("C3", a0, ">", 2.0),
        Criterion("C4", shift, "<", 5.0),
        Criterion("C5", f0_std_hz, "<", epsilon * f0_hz),
        Criterion("C6", factor_at_peak, "<", theta),
    )


def criterion_row(criterion: Criterion) -> list[str]:
    """Code, title, value against threshold, and verdict. The comparison is always a true one."""
    relation = criterion.relation if criterion.passed else _OPPOSITE[criterion.relation]
    test = (
        "not known" if criterion.passed is None else f"{shown(criterion.value)} {relation} {shown(criterion.threshold)}"
    )
    return [criterion.code, TITLES[criterion.code], test, {True: "met", False: "not met", None: "–"}[criterion.passed]]


def tally(criteria: tuple[Criterion, ...], group: str) -> tuple[int, int]:
    """How many of the R or C criteria are met, and how many could be judged."""
    verdicts = [criterion.passed for criterion in criteria if criterion.code.startswith(group)]
    return verdicts.count(True), len(verdicts) - verdicts.count(None)
