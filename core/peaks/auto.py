"""The automatic choice: which summits are real peaks, and which of them is the ground's."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..spectra.lines import Line
from .evidence import Evidence, Peak
from .maxima import snap_to_peak
from .sesame import tally

MIN_AMPLITUDE = 2.0
TROUGH = 1.25  # a sag of the vertical spectrum that counts as a trough
NOISE_BELOW_HZ = 1.5  # wind, tilt and sensor noise raise H/V up to about here
_GUSTY = 0.35
_AGREES_WITHIN = 1.2


def candidates(evidence: Evidence, low_hz: float, high_hz: float) -> list[Peak]:
    """Every summit in range that is worth weighing, with its frequency refined on the curve itself.

    Each published method's pick lies on one of these summits, or on none and is then no peak of this curve.
    """
    found = []
    for summit, amplitude, prominence in evidence.summits():
        if low_hz / 1.1 <= summit <= high_hz * 1.1 and amplitude >= 1.5 and prominence >= 1.08:
            frequency = snap_to_peak(evidence.curve, summit, within=1.08)
            if low_hz <= frequency <= high_hz:
                found.append(evidence.peak(frequency, summit))
    return found


def objection(peak: Peak, lines: Sequence[Line]) -> str:
    """Why a summit is not the ground's peak: ``machine``, ``noise`` or ``slight``. Empty if it may be."""
    has_trough = (peak.trough or 0) >= TROUGH
    on_line = any(line.low_hz / 1.03 <= peak.frequency_hz <= line.high_hz * 1.03 for line in lines)
    if on_line and peak.width < 1.3 and not has_trough:
        return "machine"
    if peak.frequency_hz < NOISE_BELOW_HZ and _is_noise(peak):
        return "noise"
    # Noise may bury the lower flank of a true peak. The trough and the upper flank then still give it away.
    shoulder = (peak.trough or 0) >= 1.5 and peak.fall >= 2 and peak.amplitude >= MIN_AMPLITUDE
    shoulder = shoulder and peak.prominence >= peak.chance**2
    stands_out = peak.prominence >= max(1.3, peak.chance**3.5) and max(peak.rise, peak.fall) >= 1.6
    tall_enough = peak.amplitude >= MIN_AMPLITUDE or (peak.amplitude >= 1.75 and peak.prominence >= 1.6)
    return "" if shoulder or (stands_out and tall_enough) else "slight"


def _is_noise(peak: Peak) -> bool:
    """Noise keeps H/V raised below its humps, where a resonance lets it come down again."""
    valley = peak.amplitude / peak.rise
    if valley <= MIN_AMPLITUDE:
        return False
    if peak.gustiness is None:
        return peak.rise < 1.5
    dips = peak.amplitude / peak.fall < 0.7  # as Rayleigh waves make it above a resonance; noise only adds
    if (peak.trough or 0) >= 2 and (valley <= 3 or dips):
        return False
    here, below = peak.gustiness
    if below > _GUSTY and here < 0.6 * below:  # a calm peak that rises out of gusts
        return False
    if here > _GUSTY:
        return peak.rise < 2.5
    return peak.rise < 2 and (valley > 3 or (peak.trough or 0) < TROUGH)


def agreeing(peak: Peak, picks: Mapping[str, float | None]) -> list[str]:
    """The methods whose pick is within 20% of the peak."""
    limit = math.log(_AGREES_WITHIN)
    return [method for method, pick in picks.items() if pick and abs(math.log(pick / peak.frequency_hz)) <= limit]


def points(peak: Peak, picks: Mapping[str, float | None]) -> float:
    """The weight of the evidence. Height, prominence and the trough count by their factors of two."""
    met, judged = tally(peak.sesame, "C")
    return (
        1.5 * min(math.log2(peak.amplitude), 3.5)
        + min(math.log2(peak.prominence), 2.0)
        + 0.5 * float(np.clip(math.log2(peak.trough or 1), -1, 1))
        + (0.5 if peak.stability is None else peak.stability)
        + met / judged
        + 0.5 * len(agreeing(peak, picks)) / max(1, len(picks))
    )


def ranked(peaks: Sequence[Peak], picks: Mapping[str, float | None], prefer: str) -> list[Peak]:
    """Real peaks, the chosen one first and the others by their evidence.

    ``lowest`` passes over a peak with less than half the points of the best, as Yamada's rule does with heights.
    """
    order = sorted(peaks, key=lambda peak: -points(peak, picks))
    if not order or prefer == "evidence":
        return order
    serious = [peak for peak in order if points(peak, picks) >= points(order[0], picks) / 2]
    first = max(order, key=lambda p: p.amplitude) if prefer == "largest" else min(serious, key=lambda p: p.frequency_hz)
    return [first, *(peak for peak in order if peak is not first)]
