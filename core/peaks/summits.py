"""Every summit of a curve, with the probability that it is the ground's."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..spectra.lines import Line
from . import weights
from .evidence import Evidence
from .grid import STEP

_LOWEST_HEIGHT = 1.3  # of H/V; the weights are all but nil at this height
_SMOOTHED_AWAY = 0.65  # what smoothing has taken from a summit's ln(H/V), as a share of the logarithm of its spike
_LINE_MARGIN = 1.03  # a summit within this factor of a line's core is on that line

# A band of low-frequency noise.
_RAISED = 2.0  # the H/V that it stays above
_NOISE_ENDS_HZ = 4.0
_NARROWEST_BAND = 10  # cells
_BAND_LEVEL = 0.9  # the quantile of its H/V that is its level
_DIP_CELLS = round(1.1 / STEP)  # a dip is looked for up to three times the frequency at which it ends


@dataclass(frozen=True)
class Summit:
    """A local maximum of the blurred curve. ``top`` is its cell on the working grid."""

    top: int
    frequency_hz: float
    traits: dict[str, float]

    @cached_property
    def realness(self) -> float:
        """The probability that it is a peak of the ground."""
        return weights.realness(self.traits)

    @property
    def height(self) -> float:
        """Its H/V, in a lull of any wind."""
        return self.traits["height"]

    @property
    def spike(self) -> float:
        """Its factor over the curve at 12% to each side."""
        return self.traits["spike"]

    @property
    def prominence(self) -> float:
        """Its factor over the higher of its two valleys."""
        return min(self.traits["rise"], self.traits["fall"])

    @property
    def stature(self) -> float:
        """The logarithm of its height before any smoothing, which takes most from a narrow peak."""
        return math.log(self.height) + _SMOOTHED_AWAY * math.log(max(self.spike, 1))


class NoiseBand(NamedTuple):
    """A band of raised H/V below a peak, with the traits that say whether it hides a taller one."""

    low_hz: float
    high_hz: float
    traits: dict[str, float]


def line_trait(frequency_hz: float, lines: Sequence[Line]) -> dict[str, float]:
    """Give the trait ``line`` of a summit on a machine's line: how far that stands out. Other summits have none."""
    excesses = [
        line.excess for line in lines if line.low_hz / _LINE_MARGIN <= frequency_hz <= line.high_hz * _LINE_MARGIN
    ]
    return {"line": max(excesses)} if excesses else {}


def summits_of(evidence: Evidence, low_hz: float, high_hz: float, lines: Sequence[Line]) -> list[Summit]:
    """List the summits in a range that are high enough to be weighed, from the lowest frequency up."""
    found = []
    for top in evidence.tops:
        frequency_hz = evidence.frequency_at(top)
        if low_hz <= frequency_hz <= high_hz and evidence.log_hv[top] >= math.log(_LOWEST_HEIGHT):
            traits = {**evidence.traits(top), **line_trait(frequency_hz, lines)}
            found.append(Summit(top, frequency_hz, traits))
    return found


def noise_band(evidence: Evidence, low_hz: float, peak: Summit) -> NoiseBand | None:
    """Find where H/V stays raised from the start of the search up to below a peak, if it does."""
    log_frequency, log_hv = evidence.log_frequency, evidence.log_hv
    first, limit = np.searchsorted(log_frequency, np.log([low_hz, _NOISE_ENDS_HZ])).tolist()
    valley_below, _ = evidence.valleys(peak.top)
    limit = min(limit, valley_below)
    earliest_end = first + _NARROWEST_BAND
    if earliest_end >= limit or log_hv[first:earliest_end].mean() < math.log(_RAISED):
        return None

    settled = np.flatnonzero(log_hv[earliest_end:limit] < math.log(_RAISED))
    end = earliest_end + int(settled[0]) if len(settled) else limit
    traits = {
        "reach": math.exp(log_frequency[end] - log_frequency[first]),
        "level": math.exp(np.quantile(log_hv[first:end], _BAND_LEVEL) - log_hv[peak.top]),
        "dip": math.exp(log_hv[end : min(peak.top, end + _DIP_CELLS) + 1].min()),
        "height": peak.height,
    }
    return NoiseBand(evidence.frequency_at(first), evidence.frequency_at(end), traits)
