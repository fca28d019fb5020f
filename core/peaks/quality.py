"""Flags, each with its sentence, and the quality class that follows from them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import quantile
from ..formats.model import Curve
from ..spectra.lines import Line
from ..spectra.windows import FEW_WINDOWS
from . import auto
from .choice import Choice, Sureness
from .evidence import Evidence, Peak
from .summits import summits_of

_GOOD_WITHIN, _FAIR_WITHIN = 1.25, 2.5  # the upper over the lower end of an interval
_GOOD_ODDS, _FAIR_ODDS = 0.97, 0.7  # the probability that the peak is the ground's
_BROAD = 3.0
_NEAR_EDGE = 1.1
_SCALE_FACTOR = 3.0
_TALLEST = 40.0
_STANDS_OUT = 2.2
_DOUBTS = {
    "broad-peak",
    "weak-peak",
    "edge",
    "few-windows",
    "few-cycles",
    "dead-channel",
    "clipped",
    "damaged-file",
    "unequal-channels",
}
_FLAT_SPAN_HZ = (1.0, 7.5)  # the least that has to be seen
_NOT_FLAT = {
    "bad-scale": "the channels' scale is in doubt",
    "unequal-channels": "the channels' scale is in doubt",
    "dead-channel": "a channel is dead",
    "edge": "a peak may lie outside the range",
    "low-frequency-noise": "noise hides the low frequencies",
    "possible-peak": "there may be a weak peak",
}


def noise_top_hz(evidence: Evidence, low_hz: float, peaks: Sequence[Peak]) -> float | None:
    """Up to where H/V stays raised from the bottom of the search range, if that is not just a peak's flank."""
    frequency, hv = np.exp(evidence.log_frequency), np.exp(evidence.plain_log_hv)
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
    if wide and len(inside) and quantile(inside, 0.05) > _SCALE_FACTOR:
        flags["bad-scale"] = "H/V is high at all frequencies: the vertical seems too weak. Check its gain."
    elif wide and len(inside) and np.median(inside) > _SCALE_FACTOR and _is_even(evidence, search_hz):
        flags["bad-scale"] = "The vertical is as even as electronic noise, and weak. Check that it was connected."
    elif wide and len(inside) and np.median(inside) < 0.4 and inside.max() < auto.MIN_AMPLITUDE:
        flags["bad-scale"] = "H/V is far below 1 at most frequencies. Check the gains and the order of the components."
    return flags


def _is_even(evidence: Evidence, search_hz: tuple[float, float]) -> bool:
    """Whether the vertical's spectrum is level over the band, as that of ground motion never is."""
    inside = (evidence.curve.frequency_hz >= max(search_hz[0], 0.5)) & (evidence.curve.frequency_hz <= search_hz[1])
    return evidence.log_vertical is not None and inside.any() and bool(evidence.log_vertical[inside].std() < 0.08)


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
    if peak.prominence < 1.02:
        flags["weak-peak"] = "The curve has no peak at this frequency."
    if peak.amplitude > _TALLEST:
        flags["bad-scale"] = f"An H/V of {peak.amplitude:.0f} is more than ground gives. Check the vertical."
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
    outside = summits_of(evidence, frequency[0], search_hz[0], lines) + summits_of(
        evidence, search_hz[1], frequency[-1], lines
    )
    if real := [summit for summit in outside if summit.real >= auto.REAL]:
        best = max(real, key=lambda summit: summit.stature).frequency_hz
        setting = "peak_fmin" if best < search_hz[0] else "peak_fmax"
        return {"edge": f"There is a peak at {best:.3g} Hz, outside the search range; change {setting} to use it."}
    if hv[-1] > max(2.5, 1.5 * np.median(hv)):
        return {"edge": f"H/V is still high at the end of the curve, {frequency[-1]:.3g} Hz; a peak may lie above."}
    return {}


def hump_flags(choice: Choice, flags: Mapping[str, str], f0_hz: float | None) -> dict[str, str]:
    """What to say of the humps that were passed over, where ``flags`` does not say it already."""
    found = {}
    if spikes := choice.rejected("machine"):
        spike = (
            f"The spike at {spikes[0].frequency_hz:.3g} Hz is too narrow for the ground, and is taken for a machine's."
        )
        found["machine"] = f"{flags.get('machine', '')} {spike}".strip()
    if "low-frequency-noise" not in flags and (noise := choice.rejected("noise")):
        found["low-frequency-noise"] = (
            f"The hump at {noise[0].frequency_hz:.2g} Hz looks like wind, tilt or sensor noise."
        )
    if doubtful := choice.possible(f0_hz or np.inf):
        what = "a deeper contrast's peak" if f0_hz else "a weak peak"
        found["possible-peak"] = f"The hump at {doubtful[0].frequency_hz:.2g} Hz may be {what}."
    return found


def why_not_flat(choice: Choice, search_hz: tuple[float, float], flags: Mapping[str, str]) -> str:
    """Why a curve without a peak does not show stiff ground; empty if it does."""
    x, y = choice.evidence.log_frequency, choice.evidence.log_hv
    seen = (x >= np.log(search_hz[0])) & (x <= np.log(search_hz[1]))
    for spike in choice.rejected("machine"):
        seen &= abs(x - np.log(spike.frequency_hz)) > 0.25
    if reason := next((text for flag, text in _NOT_FLAT.items() if flag in flags), ""):
        return reason
    if choice.evidence.windows is None and choice.rejected("machine"):
        return "a curve alone cannot prove that its spike is a machine's"
    clear = (hump.best for hump in choice.humps if hump.best.traits["spike"] < 1.3)
    if any(min(summit.traits["rise"], summit.traits["fall"]) >= _STANDS_OUT for summit in clear):
        return "a low hump stands out"
    if search_hz[0] > _FLAT_SPAN_HZ[0] or search_hz[1] < _FLAT_SPAN_HZ[1]:
        return "too little of the band was searched"
    return "H/V is raised" if np.exp(y[seen].max(initial=0)) >= auto.MIN_AMPLITUDE else ""


def is_lifeless(curve: Curve) -> bool:
    """Whether a ready curve is that of a digitiser's own noise: level, and ever more alike in its windows."""
    upper = curve.frequency_hz >= 1
    if curve.log_std is None or upper.sum() < 10:
        return False
    scatter = curve.log_std[upper]
    return bool(np.ptp(np.log(curve.hv[upper])) < 0.12 and np.median(scatter) < min(0.08, 0.8 * scatter[0]))


def grade_of(peak: Peak, sure: Sureness, flags: Mapping[str, str]) -> str:
    """``good``, ``fair`` or ``poor``: by the intervals, unless the peak is weak or the record faulty."""
    f0, (low, high) = peak.frequency_hz, sure.interval_hz
    width, own = max(f0 / low, high / f0) ** 2, sure.own_hz[1] / sure.own_hz[0]
    faulty = "bad-scale" in flags or ("few-cycles" in flags and "few-windows" in flags)
    weak = peak.amplitude < auto.MIN_AMPLITUDE or peak.prominence < peak.chance**2
    if faulty or weak or own > _FAIR_WITHIN or sure.real < _FAIR_ODDS or sure.share < 1 / 3:
        return "poor"
    clear = sure.real * sure.share >= _GOOD_ODDS and peak.prominence >= peak.chance**6
    return "good" if width <= _GOOD_WITHIN and clear and not _DOUBTS & set(flags) else "fair"


def quality_of(peak: Peak, others: Sequence[Peak], flags: Mapping[str, str], picks: Mapping[str, float | None]) -> str:
    """The grade from the peaks alone, without their curve: the interval then spans the serious rivals."""
    peaks, f0 = [peak, *others], peak.frequency_hz
    shares = auto.shares_of([(auto.realness(one, ()), np.log(one.amplitude), np.log(one.chance) / 2) for one in peaks])
    ends = [f0, *(one.frequency_hz for one, share in zip(peaks, shares) if share >= 0.025)]
    return grade_of(peak, Sureness(auto.realness(peak, ()), shares[0], (min(ends), max(ends)), (f0, f0)), flags)
