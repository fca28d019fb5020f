"""Flags, each with its sentence, and the quality class that follows from them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..formats.model import Curve
from ..spectra.lines import Line
from ..spectra.windows import FEW_WINDOWS
from . import auto
from .evidence import Evidence, Peak
from .sesame import tally

_CLOSE_RIVAL_POINTS = 1.5
_BROAD = 3.0
_NEAR_EDGE = 1.1
_SCALE_FACTOR = 3.0
_DOUBTS = {"broad-peak", "weak-peak", "edge", "few-windows", "few-cycles", "dead-channel", "clipped", "damaged-file"}


def noise_top_hz(evidence: Evidence, low_hz: float, peaks: Sequence[Peak]) -> float | None:
    """Up to where H/V stays raised from the bottom of the search range, if that is not just a peak's flank."""
    frequency, hv = np.exp(evidence.log_frequency), np.exp(evidence.log_hv)
    valley = min([peak.frequency_hz / max(peak.width, 1.5) for peak in peaks], default=np.inf)
    bottom = (frequency >= low_hz) & (frequency <= min(1.5 * low_hz, valley))
    if low_hz >= auto.NOISE_BELOW_HZ or not bottom.any() or np.median(hv[bottom]) < 2.5:
        return None
    settled = (frequency > frequency[bottom][-1]) & ((hv < auto.MIN_AMPLITUDE) | (frequency >= valley))
    return float(frequency[settled][0] if settled.any() else frequency[-1])


def curve_flags(
    evidence: Evidence, search_hz: tuple[float, float], lines: Sequence[Line], peaks: Sequence[Peak]
) -> dict[str, str]:
    """What is wrong with the curve, whichever peak is chosen. ``peaks`` are its real ones."""
    curve, flags = evidence.curve, {}
    inside = np.exp(evidence.log_hv[np.searchsorted(evidence.log_frequency, np.log(search_hz[0])) :])
    if top := noise_top_hz(evidence, search_hz[0], peaks):
        flags["low-frequency-noise"] = (
            f"H/V is raised below {top:.2g} Hz, as by wind or tilt, and could hide a peak there."
        )
    if strong := [line for line in lines if search_hz[0] <= line.frequency_hz <= search_hz[1]]:
        listed = sorted(line.frequency_hz for line in sorted(strong, key=lambda line: -line.excess)[:4])
        flags["machine"] = f"A machine runs at {', '.join(f'{frequency:.3g}' for frequency in listed)} Hz."
    if curve.n_windows is not None and curve.n_windows < FEW_WINDOWS:
        flags["few-windows"] = f"Only {curve.n_windows} window(s) were kept; a longer record would be surer."
    wide = curve.frequency_hz[-1] / max(curve.frequency_hz[0], search_hz[0]) > 20
    if wide and len(inside) and np.quantile(inside, 0.05) > _SCALE_FACTOR:
        flags["bad-scale"] = "H/V is high at all frequencies: the vertical seems too weak. Check its gain."
    elif wide and len(inside) and np.median(inside) < 0.4 and inside.max() < auto.MIN_AMPLITUDE:
        flags["bad-scale"] = "H/V is far below 1 at most frequencies. Check the gains and the order of the components."
    return flags


def peak_flags(
    peak: Peak, others: Sequence[Peak], curve: Curve, search_hz: tuple[float, float], picks: Mapping[str, float | None]
) -> dict[str, str]:
    """What is wrong with the chosen peak."""
    f0, flags = peak.frequency_hz, {}
    if others:
        listed = ", ".join(f"{other.frequency_hz:.3g}" for other in others[:3])
        flags["several-peaks"] = f"There is also a peak at {listed} Hz."
    if peak.amplitude < auto.MIN_AMPLITUDE or peak.prominence < 1.6:
        flags["weak-peak"] = "The peak is weak."
    if peak.width > _BROAD:
        flags["broad-peak"] = "The peak is broad, as over sloping or gradual bedrock."
    cut_off = (f0 < 1.5 * curve.frequency_hz[0] and peak.rise < 2) or (
        1.5 * f0 > curve.frequency_hz[-1] and peak.fall < 2
    )
    if cut_off or f0 < search_hz[0] * _NEAR_EDGE or f0 > search_hz[1] / _NEAR_EDGE:
        flags["edge"] = "The peak is at the edge of the range."
    if any(criterion.passed is False for criterion in peak.sesame[:2]):
        flags["few-cycles"] = "There are too few cycles at this frequency; use longer windows or a longer record."
    made = {method: pick for method, pick in picks.items() if pick and method != "phase"}
    if len(auto.agreeing(peak, made)) < len(made) / 2:
        listed = ", ".join(f"{method} {pick:.3g}" for method, pick in made.items())
        flags["methods-disagree"] = f"The published pickers give: {listed} Hz."
    return flags


def beyond_range(evidence: Evidence, search_hz: tuple[float, float], lines: Sequence[Line]) -> dict[str, str]:
    """For a curve without a peak in range: whether it has, or may have, one outside."""
    frequency, hv = evidence.curve.frequency_hz, np.exp(evidence.log_hv)
    outside = auto.candidates(evidence, frequency[0], search_hz[0]) + auto.candidates(
        evidence, search_hz[1], frequency[-1]
    )
    if real := [peak for peak in outside if not auto.objection(peak, lines)]:
        best = max(real, key=lambda peak: peak.prominence).frequency_hz
        setting = "peak_fmin" if best < search_hz[0] else "peak_fmax"
        return {"edge": f"There is a peak at {best:.3g} Hz, outside the search range; change {setting} to use it."}
    if hv[-1] > max(2.5, 1.5 * np.median(hv)):
        return {"edge": f"H/V is still high at the end of the curve, {frequency[-1]:.3g} Hz; a peak may lie above."}
    return {}


def quality_of(peak: Peak, others: Sequence[Peak], flags: Mapping[str, str], picks: Mapping[str, float | None]) -> str:
    """``good``, ``fair`` or ``poor``, for a peak that no objection stands against."""
    clear, clarity_judged = tally(peak.sesame, "C")
    reliable, reliability_judged = tally(peak.sesame, "R")
    has_trough = (peak.trough or 0) >= auto.TROUGH
    # Low-frequency noise can bury the ground's peak and leave only its overtones, which are low.
    noisy = "low-frequency-noise" in flags
    if (
        peak.amplitude < auto.MIN_AMPLITUDE
        or peak.amplitude < min(4, peak.at_third)
        or "bad-scale" in flags
        or ("few-cycles" in flags and "few-windows" in flags)
        or (peak.prominence < 1.6 and not has_trough)
        or peak.prominence < peak.chance**2
        or clarity_judged - clear > (4 if has_trough else 3)
    ):
        return "poor"
    own = auto.points(peak, picks)
    rivalled = any(
        auto.points(other, picks) > own - _CLOSE_RIVAL_POINTS
        or (other.frequency_hz < peak.frequency_hz and other.prominence >= 2)  # the bedrock may be the deeper one
        for other in others
    )
    unexplained = "methods-disagree" in flags and not {"low-frequency-noise", "machine"} & set(flags)
    # Sensor noise can make a hump below 1.5 Hz with two flanks, but it leaves the vertical alone.
    unconfirmed = peak.trough is not None and peak.trough < (1.1 if peak.frequency_hz < auto.NOISE_BELOW_HZ else 0.6)
    sure = clarity_judged - clear <= 1 and clear >= 4 and reliable == reliability_judged
    sure = sure and peak.amplitude >= (4 if noisy else 2.5)
    return "good" if sure and not (_DOUBTS & set(flags) or rivalled or unexplained or unconfirmed) else "fair"
