"""A curve's real peaks, and how sure a given f0 is among them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import FloatArray
from ..spectra.lines import Line
from . import auto, weights
from .auto import Hump, Rival
from .evidence import Evidence, Peak
from .interval import Part, band_draws, interval_of, top_draws
from .summits import Summit, noise_band, summits_of

MOST_PEAKS = 4  # f0 to f3
_POSSIBLE = 0.1  # the probability from which a hump that is not real is a possible peak
_WELL_BELOW = 1.3  # the factor in frequency by which a possible peak must lie below f0
_WORTH_MENTION = 1.7  # the H/V from which a rejected hump is reported
_RIPPLE_ERRORS = 2.0  # standard errors by which the highest ripple of a hump tops its true height
_BESIDE_TOP = 0.08  # in ln(f): a pick this far from the nearest top is not that top
_BY_HAND_SCATTER = 0.05  # of ln(f0), for a pick that is not the curve's own
_NEGLIGIBLE_SHARE = 0.002  # a hump with no more than this is left out of the interval


@dataclass(frozen=True)
class Sureness:
    """How sure it is that a peak is the ground's f0."""

    realness: float  # the probability that it is a peak of the ground
    share: float  # the probability that it is f0, and not a rival
    interval_hz: tuple[float, float]  # 95%, with the doubt between rival peaks
    own_interval_hz: tuple[float, float]  # 95%, with only the doubt about this peak's top


class Choice:
    """A curve's humps, weighed against each other.

    ``humps`` are all of them, the likeliest to be f0 first. ``peaks`` are the real ones, the preferred one first.
    """

    def __init__(self, evidence: Evidence, search_hz: tuple[float, float], lines: Sequence[Line], prefer: str) -> None:
        self.evidence = evidence
        self.prefer = prefer
        self._search_hz = search_hz
        self._lines = lines

        humps = auto.humps_of(evidence, summits_of(evidence, *search_hz, lines))
        self._shares = _shares_among(humps, evidence)
        self.humps = sorted(humps, key=lambda hump: -self._shares[hump])
        self._peak_humps = _reported_humps(self.humps, prefer)
        self.peaks = [auto.peak_at(evidence, hump.summit) for hump in self._peak_humps]

    @cached_property
    def _doubts(self) -> dict[Hump, str]:
        """The test that each rejected hump does worst in, for those tall enough to be mentioned."""
        return {
            hump: auto.doubt_about(hump.summit.traits)
            for hump in self.humps
            if not hump.is_real and hump.summit.height >= _WORTH_MENTION
        }

    @property
    def machine_spikes(self) -> list[Summit]:
        """The tall humps that are taken for a machine's."""
        return [hump.summit for hump, doubt in self._doubts.items() if doubt == weights.MACHINE]

    @property
    def noise_humps(self) -> list[Summit]:
        """The tall humps that are taken for wind, tilt or sensor noise."""
        return [hump.summit for hump, doubt in self._doubts.items() if doubt == weights.NOISE]

    def possible_peaks(self, below_hz: float) -> list[Summit]:
        """List the humps well below a frequency that fall short of being real, but not by much; the likeliest first."""
        found = []
        for hump, doubt in self._doubts.items():
            is_possible = doubt != weights.MACHINE and hump.realness >= _POSSIBLE
            if is_possible and hump.summit.frequency_hz < below_hz / _WELL_BELOW:
                found.append(hump.summit)
        return found

    def share_of(self, peak: Peak) -> float:
        """Give the probability that one of ``peaks`` is f0."""
        hump = self._peak_humps[self.peaks.index(peak)]
        return self._shares[hump]

    def peak_at(self, frequency_hz: float) -> Peak:
        """Give the real peak at exactly this frequency, or else gather the evidence on that frequency."""
        for peak in self.peaks:
            if peak.frequency_hz == frequency_hz:
                return peak
        return self.evidence.peak(frequency_hz)

    def others(self, f0_hz: float) -> list[Peak]:
        """List the real peaks besides that at a frequency."""
        own_hump = self._hump_with(self.evidence.top_near(f0_hz))
        others = [
            peak
            for peak, hump in zip(self.peaks, self._peak_humps)
            if hump is not own_hump and not auto.agrees(peak, f0_hz)
        ]
        return others[: MOST_PEAKS - 1]

    def sureness(self, peak: Peak, settled: bool) -> Sureness:
        """Work out how sure it is that a peak is f0.

        A person, or the neighbours, may have ``settled`` which peak it is. So does a preference, among real ones.
        """
        f0_hz = peak.frequency_hz
        top = self.evidence.top_near(f0_hz)
        hump = self._hump_with(top)
        realness = hump.realness if hump else auto.realness(peak, self._lines)
        own_part = Part(self._own_draws(f0_hz, top, hump, settled), 1.0)
        own_hz = interval_of(f0_hz, [own_part])
        if settled or not self.humps:
            return Sureness(realness, 1.0, own_hz, own_hz)

        shares = self._shares_with_rivals(hump)
        hidden = self._hidden_peak()
        visible = 1 - hidden.share if hidden else 1.0
        parts = []
        for rival, share in shares.items():
            if share > _NEGLIGIBLE_SHARE:
                draws = own_part.log_f0 if rival is hump else top_draws(self.evidence, rival.tops)
                parts.append(Part(draws, share * visible))
        if not parts:
            parts.append(own_part)
        if hidden:
            parts.append(hidden)

        low_hz, high_hz = interval_of(f0_hz, parts)
        return Sureness(
            realness=realness,
            share=shares[hump] * visible if hump else 0.0,
            interval_hz=(min(low_hz, own_hz[0]), max(high_hz, own_hz[1])),
            own_interval_hz=own_hz,
        )

    def _hump_with(self, top: int) -> Hump | None:
        return next((hump for hump in self.humps if top in hump.tops), None)

    def _own_draws(self, f0_hz: float, top: int, hump: Hump | None, settled: bool) -> FloatArray:
        """Draw ln(f0) with only the doubt about its own top. A pick beside a hump's top keeps its own place."""
        is_off_top = abs(self.evidence.log_frequency[top] - math.log(f0_hz)) > _BESIDE_TOP
        is_main_top = hump is not None and top == hump.summit.top
        if is_off_top or (settled and not is_main_top):
            draws = top_draws(self.evidence, [top])
            offsets = draws - np.median(draws)
            if settled:
                offsets = offsets * (_BY_HAND_SCATTER / offsets.std())
            return math.log(f0_hz) + offsets
        return top_draws(self.evidence, [top, *hump.tops] if hump else [top])

    def _shares_with_rivals(self, hump: Hump | None) -> dict[Hump, float]:
        """Give the shares of a hump and its rivals. Once a preference has chosen it, other real peaks are no rivals."""
        if self.prefer in auto.OWN_PREFERENCES and hump in self._peak_humps:
            rivals = [other for other in self.humps if other is hump or not other.is_real]
            return _shares_among(rivals, self.evidence)
        return self._shares

    def _hidden_peak(self) -> Part | None:
        """Draw the taller peak that low-frequency noise below the leading hump may hide, if there is such noise."""
        leader = self._peak_humps[0] if self._peak_humps else self.humps[0]
        band = noise_band(self.evidence, self._search_hz[0], leader.summit)
        if band is None:
            return None
        share = weights.probability(weights.HIDDEN, band.traits)
        return Part(band_draws(band.low_hz, band.high_hz), share) if share else None


def _shares_among(humps: Sequence[Hump], evidence: Evidence) -> dict[Hump, float]:
    """Give the probability that each hump is f0, if one of them is."""
    ripple_errors = _RIPPLE_ERRORS if evidence.curve.n_windows else 0.0
    rivals = []
    for hump in humps:
        error = evidence.standard_error(hump.summit.top)
        rivals.append(Rival(hump.realness, hump.summit.stature - ripple_errors * error, error))
    return dict(zip(humps, auto.shares_of(rivals)))


def _reported_humps(humps: Sequence[Hump], prefer: str) -> list[Hump]:
    """Choose the real humps that are reported: the preferred one first, and always that of the deepest contrast."""
    real = [hump for hump in humps if hump.is_real]
    real = auto.preferred(real, prefer, lambda hump: hump.summit.frequency_hz, lambda hump: hump.summit.height)
    reported = real[:MOST_PEAKS]
    if len(real) > MOST_PEAKS:
        deepest = min(real, key=lambda hump: hump.summit.frequency_hz)
        if deepest not in reported:
            reported[-1] = deepest
    return reported
