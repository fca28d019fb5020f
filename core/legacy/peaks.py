"""The weighing of peaks as release 0.1.0 offered it. A function with ``self`` is a method of that class."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..peaks.auto import Rival, peak_at, preferred, realness, shares_of
from ..peaks.choice import Sureness
from ..peaks.evidence import Evidence, Peak
from ..peaks.quality import grade_of
from ..peaks.summits import summits_of

_SERIOUS_SHARE = 0.025  # a rival with this share reaches into a 95% interval


def candidates(evidence: Evidence, low_hz: float, high_hz: float) -> list[Peak]:
    """List every summit in range that is worth weighing."""
    return [peak_at(evidence, summit) for summit in summits_of(evidence, low_hz, high_hz, ())]


def points(peak: Peak, picks: Mapping[str, float | None]) -> float:
    """Score a peak by the logarithm of its height, times the probability that it is real. ``picks`` have no say."""
    return realness(peak, ()) * math.log(peak.amplitude)


def ranked(peaks: Sequence[Peak], picks: Mapping[str, float | None], prefer: str) -> list[Peak]:
    """Sort real peaks: the chosen one first, and the others by their evidence."""
    by_evidence = sorted(peaks, key=lambda peak: -points(peak, picks))
    return preferred(by_evidence, prefer, lambda peak: peak.frequency_hz, lambda peak: peak.amplitude)


def quality_of(peak: Peak, others: Sequence[Peak], flags: Mapping[str, str], picks: Mapping[str, float | None]) -> str:
    """Grade a peak from the peaks alone, without their curve. Its interval then spans the serious rivals."""
    peaks = [peak, *others]
    rivals = [Rival(realness(one, ()), np.log(one.amplitude), np.log(one.chance) / 2) for one in peaks]
    shares = shares_of(rivals)
    f0_hz = peak.frequency_hz
    serious_hz = [f0_hz] + [one.frequency_hz for one, share in zip(peaks, shares) if share >= _SERIOUS_SHARE]
    sure = Sureness(
        realness=rivals[0].realness,
        share=shares[0],
        interval_hz=(min(serious_hz), max(serious_hz)),
        own_interval_hz=(f0_hz, f0_hz),
    )
    return grade_of(peak, sure, flags).value


def summits(self: Evidence) -> list[tuple[float, float, float]]:
    """List the frequency in Hz, the amplitude and the prominence of each local maximum of the blurred curve."""
    found = []
    for top in self.tops:
        below, above = self.valleys(top)
        log_prominence = self.log_hv[top] - max(self.log_hv[below], self.log_hv[above])
        found.append((self.frequency_at(top), math.exp(self.log_hv[top]), math.exp(log_prominence)))
    return found
