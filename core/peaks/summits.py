"""Every summit of a curve, with the probability that it is the ground's."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..spectra.lines import Line
from . import weights
from .evidence import STEP, Evidence

_LOWEST = 1.3  # the weights are all but nil at this height
_SMOOTHED_AWAY = 0.65
_RAISED = 2.0
_NOISE_ENDS_HZ = 4.0


@dataclass(frozen=True)
class Summit:
    """``top`` is its place on the working grid."""

    top: int
    frequency_hz: float
    traits: dict[str, float]

    @cached_property
    def real(self) -> float:
        return weights.realness(self.traits)

    @property
    def height(self) -> float:
        return self.traits["height"]

    @property
    def stature(self) -> float:
        """The logarithm of its height before any smoothing, which takes most from a narrow peak."""
        return math.log(self.height) + _SMOOTHED_AWAY * math.log(max(self.traits["spike"], 1))


def line_trait(frequency_hz: float, lines: Sequence[Line]) -> dict[str, float]:
    """For a summit on a machine's line, how far that stands out."""
    on = [line.excess for line in lines if line.low_hz / 1.03 <= frequency_hz <= line.high_hz * 1.03]
    return {"line": max(on)} if on else {}


def summits_of(evidence: Evidence, low_hz: float, high_hz: float, lines: Sequence[Line]) -> list[Summit]:
    """From the lowest frequency up."""
    found = []
    for top in evidence.tops:
        frequency = math.exp(evidence.log_frequency[top])
        if low_hz <= frequency <= high_hz and evidence.log_hv[top] >= math.log(_LOWEST):
            found.append(Summit(top, frequency, {**evidence.traits(top), **line_trait(frequency, lines)}))
    return found


def noise_band(evidence: Evidence, low_hz: float, peak: Summit) -> tuple[tuple[float, float], dict[str, float]] | None:
    """Where H/V stays raised from the start of the search up to below a peak, and the traits of that band."""
    x, y = evidence.log_frequency, evidence.log_hv
    first, end = np.searchsorted(x, np.log([low_hz, _NOISE_ENDS_HZ])).tolist()
    end = min(end, evidence.valleys(peak.top)[0])
    if first + 10 >= end or y[first : first + 10].mean() < math.log(_RAISED):
        return None
    settled = np.flatnonzero(y[first + 10 : end] < math.log(_RAISED))
    top = first + 10 + int(settled[0]) if len(settled) else end
    traits = {
        "reach": math.exp(x[top] - x[first]),
        "level": math.exp(np.quantile(y[first:top], 0.9) - y[peak.top]),
        "dip": math.exp(y[top : min(peak.top, top + round(1.1 / STEP)) + 1].min()),
        "height": peak.height,
    }
    return (math.exp(x[first]), math.exp(x[top])), traits
