"""A curve's real peaks, and how sure a given f0 is among them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..spectra.lines import Line
from . import auto, weights
from .auto import Hump
from .evidence import Evidence, Peak
from .interval import draws, interval_of
from .summits import Summit, noise_band, summits_of

MOST_PEAKS = 4
_POSSIBLE = 0.1
_WORTH_A_WORD = 1.7  # of H/V
_LUCK = 2.0  # standard errors by which the highest ripple of a hump tops its true height
_BY_HAND = 0.05  # the scatter of ln(f0) for a pick that is not the curve's own
_NEGLIGIBLE = 0.002


@dataclass(frozen=True)
class Sureness:
    """``interval_hz`` holds the doubt between rival peaks; ``own_hz`` only that about this peak's top."""

    real: float
    share: float
    interval_hz: tuple[float, float]
    own_hz: tuple[float, float]


class Choice:
    """``real`` are the real peaks, the preferred one first."""

    def __init__(self, evidence: Evidence, search_hz: tuple[float, float], lines: Sequence[Line], prefer: str) -> None:
        self.evidence, self._lines, self._prefer, self._low_hz = evidence, lines, prefer, search_hz[0]
        humps = auto.humps_of(evidence, summits_of(evidence, *search_hz, lines))
        self._shares = self._shares_among(humps)
        self.humps = sorted(humps, key=lambda hump: -self._shares[hump])
        real = [hump for hump in self.humps if hump.real >= auto.REAL]
        real = auto.preferred(real, prefer, lambda hump: (hump.best.frequency_hz, hump.best.height))
        if (
            len(real) > MOST_PEAKS
            and (deepest := min(real, key=lambda h: h.best.frequency_hz)) not in real[:MOST_PEAKS]
        ):
            real[MOST_PEAKS - 1] = deepest
        self._real = real[:MOST_PEAKS]
        self.real = [auto.peak_at(evidence, hump.best) for hump in self._real]

    def _shares_among(self, humps: Sequence[Hump]) -> dict[Hump, float]:
        errors = [self.evidence.standard_error(hump.best.top) for hump in humps]
        luck = _LUCK * bool(self.evidence.curve.n_windows)
        peaks = [(hump.real, hump.best.stature - luck * error, error) for hump, error in zip(humps, errors)]
        return dict(zip(humps, auto.shares_of(peaks)))

    @cached_property
    def _rejected(self) -> list[tuple[Hump, str]]:
        return [(hump, auto.doubt_about(hump.best.traits)) for hump in self.humps if hump.real < auto.REAL]

    def rejected(self, doubt: str) -> list[Summit]:
        """The tall humps that are taken for a ``machine``, or for ``noise``."""
        return [h.best for h, why in self._rejected if why == doubt and h.best.height >= _WORTH_A_WORD]

    def possible(self, below_hz: float = math.inf) -> list[Summit]:
        """The humps that fall short of being real, but not by much; the likeliest first."""
        doubtful = (hump for hump, why in self._rejected if why != "machine" and hump.real >= _POSSIBLE)
        return [
            hump.best
            for hump in doubtful
            if hump.best.frequency_hz < below_hz / 1.3 and hump.best.height >= _WORTH_A_WORD
        ]

    def share_of(self, peak: Peak) -> float:
        return self._shares[self._real[self.real.index(peak)]]

    def hump_at(self, frequency_hz: float) -> Hump | None:
        top = self.evidence.top_near(frequency_hz)
        return next((hump for hump in self.humps if top in hump.tops), None)

    def others(self, f0_hz: float) -> list[Peak]:
        """The real peaks besides that at a frequency."""
        own = self.hump_at(f0_hz)
        apart = (peak for peak, hump in zip(self.real, self._real) if hump is not own)
        return [peak for peak in apart if not auto.agreeing(peak, {"": f0_hz})][: MOST_PEAKS - 1]

    def sureness(self, peak: Peak, settled: bool) -> Sureness:
        """A person, or the neighbours, may have ``settled`` which peak it is. So does a preference, among real ones."""
        f0, evidence, hump = peak.frequency_hz, self.evidence, self.hump_at(peak.frequency_hz)
        top = evidence.top_near(f0)
        drawn = draws(evidence, [top, *(hump.tops if hump else ())])
        if abs(evidence.log_frequency[top] - math.log(f0)) > 0.08 or (settled and (not hump or top != hump.best.top)):
            drawn = draws(evidence, [top])  # a pick beside a hump's top keeps its own place
            drawn = drawn - np.median(drawn)
            drawn = math.log(f0) + drawn * (_BY_HAND / drawn.std() if settled else 1)
        own, real = interval_of(f0, [(drawn, 1.0)]), hump.real if hump else auto.realness(peak, self._lines)
        if settled or not self.humps:
            return Sureness(real, 1.0, own, own)
        shares, leader = self._shares, (self._real or self.humps)[0]
        if self._prefer in ("largest", "lowest") and hump in self._real:
            shares = self._shares_among([one for one in self.humps if one is hump or one.real < auto.REAL])
        band, traits = noise_band(evidence, self._low_hz, leader.best) or (None, {})
        hidden = weights.probability("hidden", traits) if band else 0.0
        parts = [
            (drawn if one is hump else draws(evidence, one.tops), share * (1 - hidden))
            for one, share in shares.items()
            if share > _NEGLIGIBLE
        ]
        low, high = interval_of(f0, parts or [(drawn, 1.0)], band, hidden)
        share = shares.get(hump, 0.0) * (1 - hidden) if hump else 0.0
        return Sureness(real, share, (min(low, own[0]), max(high, own[1])), own)
