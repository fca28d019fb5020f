"""Flags, each with its sentence, and the quality class that follows from them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import quantile
from ..flags import Flag, Quality
from ..formats.model import Curve
from ..spectra.lines import Line
from ..spectra.windows import FEW_WINDOWS
from . import auto
from .choice import MOST_PEAKS, Choice, Sureness
from .evidence import Evidence, Peak
from .summits import summits_of

# The classes. A span is the upper over the lower end of an interval.
GOOD_PROBABILITY = 0.97  # that the peak is the ground's f0
_FAIR_PROBABILITY = 0.7  # that it is a peak of the ground
_FAIR_SHARE = 1 / 3  # that it is f0, and not a rival
_GOOD_SPAN = 1.25
_FAIR_SPAN = 2.5
_GOOD_ERRORS = 6  # standard errors of the mean curve by which the peak stands out
_FAIR_ERRORS = 2
_NEVER_GOOD = (
    Flag.BROAD_PEAK,
    Flag.WEAK_PEAK,
    Flag.EDGE,
    Flag.FEW_WINDOWS,
    Flag.FEW_CYCLES,
    Flag.DEAD_CHANNEL,
    Flag.CLIPPED,
    Flag.DAMAGED_FILE,
    Flag.UNEQUAL_CHANNELS,
)

# A peak.
_WEAK_PROMINENCE = 1.6
_NO_PROMINENCE = 1.02
_TALLEST_HV = 40.0  # more than any ground gives
_BROAD_WIDTH = 3.0  # upper over lower frequency, half-way up
_NEAR_EDGE = 1.1  # a factor in frequency from the end of the search range
_NEAR_END = 1.5  # a factor in frequency from the end of the curve, within which a flank may be cut off
_WHOLE_FLANK = 2.0  # a flank that falls by this factor is not cut off
_CYCLE_CRITERIA = ("R1", "R2")

# A curve.
_RAISED_HV = 2.5  # at either end
_RAISED_OVER_MEDIAN = 1.5  # at the upper end
_NOISE_GAUGE = 1.5  # noise is gauged over this factor in frequency, from the start of the search
_LEAST_FLANK = 1.5  # a peak's flank reaches down by at least this factor in frequency
_MOST_LINES_NAMED = 4

# The scale of the channels.
_WIDE_BAND = 20  # the factor in frequency that a curve must span for its level to be judged
_NEARLY_ALL = 0.05  # the quantile of H/V that stands for all frequencies
_TOO_HIGH_HV = 3.0
_TOO_LOW_HV = 0.4
_EVEN_FROM_HZ = 0.5
_EVEN_SCATTER = 0.08  # of the vertical's ln(amplitude) over frequency

# The curve of a digitiser's own noise.
_LIFELESS_FROM_HZ = 1.0
_LIFELESS_FEWEST_POINTS = 10
_LIFELESS_RANGE = 0.12  # of ln(H/V)
_LIFELESS_SCATTER = 0.08  # the median scatter over windows stays below this,
_LIFELESS_SCATTER_SHARE = 0.8  # and below this share of the scatter at the first frequency

# A flat curve.
_FLAT_SPAN_HZ = (1.0, 7.5)  # the least that has to be seen
_STANDS_OUT = 2.2  # the prominence of a low hump that speaks against stiff ground
_SPIKE_REACH = 0.25  # in ln(f), to each side of a machine's spike
_NOT_FLAT = {
    Flag.BAD_SCALE: "the channels' scale is in doubt",
    Flag.UNEQUAL_CHANNELS: "the channels' scale is in doubt",
    Flag.DEAD_CHANNEL: "a channel is dead",
    Flag.EDGE: "a peak may lie outside the range",
    Flag.LOW_FREQUENCY_NOISE: "noise hides the low frequencies",
    Flag.POSSIBLE_PEAK: "there may be a weak peak",
}


def noise_top_hz(evidence: Evidence, low_hz: float, peaks: Sequence[Peak]) -> float | None:
    """Find up to where H/V stays raised from the bottom of the search range, if that is not just a peak's flank."""
    if low_hz >= auto.NOISE_BELOW_HZ:
        return None
    frequency_hz = np.exp(evidence.log_frequency)
    hv = np.exp(evidence.plain_log_hv)
    flank_hz = min((peak.frequency_hz / max(peak.width, _LEAST_FLANK) for peak in peaks), default=np.inf)
    bottom = (frequency_hz >= low_hz) & (frequency_hz <= min(_NOISE_GAUGE * low_hz, flank_hz))
    if not bottom.any() or np.median(hv[bottom]) < _RAISED_HV:
        return None
    above_bottom = frequency_hz > frequency_hz[bottom][-1]
    settled = above_bottom & ((hv < auto.MIN_AMPLITUDE) | (frequency_hz >= flank_hz))
    return float(frequency_hz[settled][0] if settled.any() else frequency_hz[-1])


def curve_flags(
    evidence: Evidence, search_hz: tuple[float, float], lines: Sequence[Line], peaks: Sequence[Peak]
) -> dict[str, str]:
    """Flag what is wrong with the curve, whichever peak is chosen. ``peaks`` are its real ones."""
    low_hz, high_hz = search_hz
    flags: dict[str, str] = {}

    noise_hz = noise_top_hz(evidence, low_hz, peaks)
    if noise_hz:
        flags[Flag.LOW_FREQUENCY_NOISE] = (
            f"H/V is raised below {noise_hz:.2g} Hz, as by wind or tilt, and could hide a peak there."
        )

    in_range = [line for line in lines if low_hz <= line.frequency_hz <= high_hz]
    if in_range:
        strongest = sorted(in_range, key=lambda line: -line.excess)[:_MOST_LINES_NAMED]
        flags[Flag.MACHINE] = f"A machine runs at {_listed(sorted(line.frequency_hz for line in strongest))} Hz."

    n_windows = evidence.curve.n_windows
    if n_windows is not None and n_windows < FEW_WINDOWS:
        flags[Flag.FEW_WINDOWS] = f"Only {n_windows} window(s) were kept; a longer record would be surer."

    scale_fault = _scale_fault(evidence, search_hz)
    if scale_fault:
        flags[Flag.BAD_SCALE] = scale_fault
    return flags


def _listed(frequencies_hz: Sequence[float]) -> str:
    return ", ".join(f"{frequency_hz:.3g}" for frequency_hz in frequencies_hz)


def _scale_fault(evidence: Evidence, search_hz: tuple[float, float]) -> str:
    """Say how the curve's level shows that the channels differ in scale. The text is empty if it does not."""
    frequency_hz = evidence.curve.frequency_hz
    first = np.searchsorted(evidence.log_frequency, np.log(search_hz[0]))
    hv = np.exp(evidence.log_hv[first:])
    is_wide = frequency_hz[-1] / max(frequency_hz[0], search_hz[0]) > _WIDE_BAND
    if not is_wide or not len(hv):
        return ""
    if quantile(hv, _NEARLY_ALL) > _TOO_HIGH_HV:
        return "H/V is high at all frequencies: the vertical seems too weak. Check its gain."
    median_hv = np.median(hv)
    if median_hv > _TOO_HIGH_HV and _is_vertical_even(evidence, search_hz):
        return "The vertical is as even as electronic noise, and weak. Check that it was connected."
    if median_hv < _TOO_LOW_HV and hv.max() < auto.MIN_AMPLITUDE:
        return "H/V is far below 1 at most frequencies. Check the gains and the order of the components."
    return ""


def _is_vertical_even(evidence: Evidence, search_hz: tuple[float, float]) -> bool:
    """Tell whether the vertical's spectrum is level over the band, as that of ground motion never is."""
    frequency_hz = evidence.curve.frequency_hz
    inside = (frequency_hz >= max(search_hz[0], _EVEN_FROM_HZ)) & (frequency_hz <= search_hz[1])
    if evidence.log_vertical is None or not inside.any():
        return False
    return bool(evidence.log_vertical[inside].std() < _EVEN_SCATTER)


def peak_flags(
    peak: Peak, others: Sequence[Peak], curve: Curve, search_hz: tuple[float, float], picks: Mapping[str, float | None]
) -> dict[str, str]:
    """Flag what is wrong with the chosen peak."""
    flags: dict[str, str] = {}
    if others:
        listed = _listed([other.frequency_hz for other in others[: MOST_PEAKS - 1]])
        flags[Flag.SEVERAL_PEAKS] = f"There is also a peak at {listed} Hz."
    if peak.prominence < _NO_PROMINENCE:
        flags[Flag.WEAK_PEAK] = "The curve has no peak at this frequency."
    elif peak.amplitude < auto.MIN_AMPLITUDE or peak.prominence < _WEAK_PROMINENCE:
        flags[Flag.WEAK_PEAK] = "The peak is weak."
    if peak.amplitude > _TALLEST_HV:
        flags[Flag.BAD_SCALE] = f"An H/V of {peak.amplitude:.0f} is more than ground gives. Check the vertical."
    if peak.width > _BROAD_WIDTH:
        flags[Flag.BROAD_PEAK] = "The peak is broad, as over sloping or gradual bedrock."
    if _is_at_edge(peak, curve, search_hz):
        flags[Flag.EDGE] = "The peak is at the edge of the range."
    if any(criterion.passed is False for criterion in peak.sesame if criterion.code in _CYCLE_CRITERIA):
        flags[Flag.FEW_CYCLES] = "There are too few cycles at this frequency; use longer windows or a longer record."

    compared = {method: pick_hz for method, pick_hz in picks.items() if pick_hz and method != "phase"}
    if len(auto.agreeing(peak, compared)) < len(compared) / 2:
        listed = ", ".join(f"{method} {pick_hz:.3g}" for method, pick_hz in compared.items())
        flags[Flag.METHODS_DISAGREE] = f"The published pickers give: {listed} Hz."
    return flags


def _is_at_edge(peak: Peak, curve: Curve, search_hz: tuple[float, float]) -> bool:
    """Tell whether a peak is near an end of the search range, or has a flank that the curve's end cuts off."""
    f0_hz = peak.frequency_hz
    is_cut_below = f0_hz < _NEAR_END * curve.frequency_hz[0] and peak.rise < _WHOLE_FLANK
    is_cut_above = _NEAR_END * f0_hz > curve.frequency_hz[-1] and peak.fall < _WHOLE_FLANK
    is_near_edge = f0_hz < search_hz[0] * _NEAR_EDGE or f0_hz > search_hz[1] / _NEAR_EDGE
    return is_cut_below or is_cut_above or is_near_edge


def beyond_range(evidence: Evidence, search_hz: tuple[float, float], lines: Sequence[Line]) -> dict[str, str]:
    """Flag a curve without a peak in range if it has, or may have, one outside."""
    low_hz, high_hz = search_hz
    first_hz, last_hz = evidence.curve.frequency_hz[[0, -1]]
    outside = summits_of(evidence, first_hz, low_hz, lines) + summits_of(evidence, high_hz, last_hz, lines)
    real = [summit for summit in outside if summit.realness >= auto.REAL]
    if real:
        peak_hz = max(real, key=lambda summit: summit.stature).frequency_hz
        setting = "peak_fmin" if peak_hz < low_hz else "peak_fmax"
        sentence = f"There is a peak at {peak_hz:.3g} Hz, outside the search range; change {setting} to use it."
        return {Flag.EDGE: sentence}

    hv = np.exp(evidence.log_hv)
    if hv[-1] > max(_RAISED_HV, _RAISED_OVER_MEDIAN * float(np.median(hv))):
        return {Flag.EDGE: f"H/V is still high at the end of the curve, {last_hz:.3g} Hz; a peak may lie above."}
    return {}


def hump_flags(choice: Choice, flags: Mapping[str, str], f0_hz: float | None) -> dict[str, str]:
    """Flag the humps that were passed over, where ``flags`` does not speak of them already."""
    found: dict[str, str] = {}
    if choice.machine_spikes:
        spike_hz = choice.machine_spikes[0].frequency_hz
        sentence = f"The spike at {spike_hz:.3g} Hz is too narrow for the ground, and is taken for a machine's."
        found[Flag.MACHINE] = f"{flags[Flag.MACHINE]} {sentence}" if Flag.MACHINE in flags else sentence

    if choice.noise_humps and Flag.LOW_FREQUENCY_NOISE not in flags:
        hump_hz = choice.noise_humps[0].frequency_hz
        found[Flag.LOW_FREQUENCY_NOISE] = f"The hump at {hump_hz:.2g} Hz looks like wind, tilt or sensor noise."

    possible = choice.possible_peaks(below_hz=f0_hz or np.inf)
    if possible:
        what = "a deeper contrast's peak" if f0_hz else "a weak peak"
        found[Flag.POSSIBLE_PEAK] = f"The hump at {possible[0].frequency_hz:.2g} Hz may be {what}."
    return found


def why_not_flat(choice: Choice, search_hz: tuple[float, float], flags: Mapping[str, str]) -> str:
    """Say why a curve without a peak does not show stiff ground. The text is empty if it does."""
    for flag, reason in _NOT_FLAT.items():
        if flag in flags:
            return reason
    if choice.evidence.windows is None and choice.machine_spikes:
        return "a curve alone cannot prove that its spike is a machine's"
    if any(hump.summit.spike < auto.SPIKE and hump.summit.prominence >= _STANDS_OUT for hump in choice.humps):
        return "a low hump stands out"
    if search_hz[0] > _FLAT_SPAN_HZ[0] or search_hz[1] < _FLAT_SPAN_HZ[1]:
        return "too little of the band was searched"
    if _highest_beside_spikes(choice, search_hz) >= auto.MIN_AMPLITUDE:
        return "H/V is raised"
    return ""


def _highest_beside_spikes(choice: Choice, search_hz: tuple[float, float]) -> float:
    """Find the highest H/V in the search range, away from machines' spikes. It is at least 1."""
    log_frequency = choice.evidence.log_frequency
    seen = (log_frequency >= np.log(search_hz[0])) & (log_frequency <= np.log(search_hz[1]))
    for spike in choice.machine_spikes:
        seen &= abs(log_frequency - np.log(spike.frequency_hz)) > _SPIKE_REACH
    return float(np.exp(choice.evidence.log_hv[seen].max(initial=0)))


def is_lifeless(curve: Curve) -> bool:
    """Tell whether a ready curve is that of a digitiser's own noise: level, and ever more alike in its windows."""
    upper = curve.frequency_hz >= _LIFELESS_FROM_HZ
    if curve.log_std is None or upper.sum() < _LIFELESS_FEWEST_POINTS:
        return False
    scatter = curve.log_std[upper]
    is_level = np.ptp(np.log(curve.hv[upper])) < _LIFELESS_RANGE
    is_steady = np.median(scatter) < min(_LIFELESS_SCATTER, _LIFELESS_SCATTER_SHARE * scatter[0])
    return bool(is_level and is_steady)


def grade_of(peak: Peak, sure: Sureness, flags: Mapping[str, str]) -> Quality:
    """Grade a peak as good, fair or poor: by its intervals, unless it is weak or the record is faulty."""
    own_low_hz, own_high_hz = sure.own_interval_hz
    is_faulty = Flag.BAD_SCALE in flags or (Flag.FEW_CYCLES in flags and Flag.FEW_WINDOWS in flags)
    is_weak = peak.amplitude < auto.MIN_AMPLITUDE or peak.prominence < peak.chance**_FAIR_ERRORS
    is_vague = own_high_hz / own_low_hz > _FAIR_SPAN
    is_doubtful = sure.realness < _FAIR_PROBABILITY or sure.share < _FAIR_SHARE
    if is_faulty or is_weak or is_vague or is_doubtful:
        return Quality.POOR

    low_hz, high_hz = sure.interval_hz
    longer_side = max(peak.frequency_hz / low_hz, high_hz / peak.frequency_hz)
    is_precise = longer_side**2 <= _GOOD_SPAN
    is_clear = sure.realness * sure.share >= GOOD_PROBABILITY and peak.prominence >= peak.chance**_GOOD_ERRORS
    if is_precise and is_clear and not any(flag in flags for flag in _NEVER_GOOD):
        return Quality.GOOD
    return Quality.FAIR
