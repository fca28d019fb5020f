"""Which windows to leave out, and why. A window's reason is empty if it is kept."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..arrays import BoolArray, FloatArray, quantile
from ..errors import InputError
from ..settings import Settings
from .health import CLIPPED_SHARE
from .ratio import FLOOR
from .transform import Channel, WindowSpectra

KEPT = ""
DEAD = "dead"
REASONS = {
    DEAD: "A channel does not change for a second or more, or holds only its electronics' own noise",
    "clipped": "Over 0.1% of the samples sit at a channel's extreme value",
    "sta-lta": "STA/LTA is out of bounds",
    "transient": "A burst is over eight times the record's usual level",
    "loud": "In some octave the window is far louder than the others",
    "frequency": "The window's peak is far from those of the others",
    "manual": "Dropped by hand",
}
_FEWEST = 3  # windows that the tests for clipping, bursts, loudness and frequency leave

# A transient is over both of these limits.
_TRANSIENT_FACTOR = 8.0  # over the record's median level
_OVER_CALM_BURSTS = 5  # over the bursts of the calm windows,
_CALM_WINDOWS = 0.2  # which are at this quantile

# A loud octave is over both of these limits, from that of the median window.
_LOUD_FACTOR = 2.5
_LOUD_DEVIATIONS = 3.5
_DEVIATIONS_IN_MAD = 1.4826  # a normal distribution's standard deviation over its median absolute deviation

# The algorithm of Cox et al.
_MOST_ROUNDS = 50
_SETTLED = 0.01


def reject_in_time(spectra: WindowSpectra, live: str, settings: Settings) -> list[str]:
    """Give each window's reason for rejection, by every test but the one in frequency."""
    channels = [spectra.channels[name] for name in live]
    reasons = np.full(len(spectra.windows), KEPT, dtype=object)
    if settings.rejection == "none":  # but a window without any motion has no ratio
        reasons[np.any([channel.envelope.max(axis=1) == 0 for channel in channels], axis=0)] = DEAD
    else:
        reasons[np.any([channel.dead for channel in channels], axis=0)] = DEAD
        clipping = np.max([channel.clipped for channel in channels], axis=0) / CLIPPED_SHARE
        reasons[_worst(clipping, among=reasons == KEPT, leave=_FEWEST)] = "clipped"

    kept = reasons == KEPT
    if settings.rejection == "sta-lta":
        outside = _outside_sta_lta(channels, settings)
        if outside[kept].all():
            raise InputError("STA/LTA rejects every window. Raise sta_lta_max, or use rejection=auto.")
        reasons[outside & kept] = "sta-lta"
    elif settings.rejection == "auto" and kept.any():
        a_quarter = kept.sum() // 4
        reasons[_worst(_transients(channels, kept), among=kept, leave=max(_FEWEST, a_quarter))] = "transient"
        kept = reasons == KEPT
        two_thirds = 2 * kept.sum() // 3
        loudness = _loudness(channels, spectra.bins_hz, kept, settings)
        reasons[_worst(loudness, among=kept, leave=max(_FEWEST, two_thirds))] = "loud"

    if not (reasons == KEPT).any():
        raise InputError("every window has a dead stretch on some channel.")
    return reasons.tolist()


def _worst(badness: FloatArray, among: BoolArray, leave: int) -> BoolArray:
    """Mark the windows whose badness exceeds 1, but never so many that fewer than ``leave`` remain."""
    best = np.sort(badness[among])[:leave]
    return among & (badness > max(1.0, best.max(initial=0.0)))


def _outside_sta_lta(channels: Sequence[Channel], settings: Settings) -> BoolArray:
    """Mark the windows in which some channel's STA/LTA leaves its bounds. The LTA is centred on the STA."""
    steps_in_lta = max(1, round(settings.lta / settings.sta))
    outside = np.zeros(len(channels[0].envelope), bool)
    for channel in channels:
        lta = uniform_filter1d(channel.envelope, steps_in_lta, axis=1)
        ratios = channel.envelope / np.maximum(lta, FLOOR)
        outside |= ((ratios > settings.sta_lta_max) | (ratios < settings.sta_lta_min)).any(axis=1)
    return outside


def _transients(channels: Sequence[Channel], kept: BoolArray) -> FloatArray:
    """Measure each window's largest burst, such that 1 is the limit.

    This is STA/LTA with the whole record's median as the LTA, which a long burst cannot lift. Beside a busy road
    every window has bursts, so the limit is never under five times those of the calm ones.
    """
    ratios = []
    for channel in channels:
        bursts = channel.envelope.max(axis=1)
        usual_level = quantile(channel.envelope[kept].ravel())
        calm_burst = quantile(bursts[kept], _CALM_WINDOWS)
        limit = max(_TRANSIENT_FACTOR * usual_level, _OVER_CALM_BURSTS * calm_burst)
        ratios.append(bursts / (limit + FLOOR))
    return np.max(ratios, axis=0)


def _loudness(channels: Sequence[Channel], bins_hz: FloatArray, kept: BoolArray, settings: Settings) -> FloatArray:
    """Measure each window's largest excess over the median window, in any octave of any channel; 1 is the limit."""
    n_octaves = np.log2(settings.peak_fmax / settings.peak_fmin)
    corners_hz = settings.peak_fmin * 2.0 ** np.arange(n_octaves + 1)
    edges = np.unique(np.clip(np.searchsorted(bins_hz, corners_hz), 1, len(bins_hz) - 1))
    if len(edges) < 2:
        return np.zeros(len(kept))
    octave_sums = np.hstack([np.add.reduceat(channel.amplitude, edges, axis=1)[:, :-1] for channel in channels])
    log_excess = np.log(octave_sums + FLOOR)
    log_excess -= quantile(log_excess[kept].T)
    deviation = _DEVIATIONS_IN_MAD * quantile(abs(log_excess[kept]).T)
    limit = np.maximum(np.log(_LOUD_FACTOR), _LOUD_DEVIATIONS * deviation)
    return (log_excess / limit).max(axis=1)


def highest_peaks(frequency_hz: FloatArray, curves: FloatArray, low_hz: float, high_hz: float) -> FloatArray:
    """Find the frequency of each row's highest local maximum within a range; NaN where it has none."""
    inner_hz = frequency_hz[1:-1]
    inner = curves[:, 1:-1]
    is_peak = (inner > curves[:, :-2]) & (inner >= curves[:, 2:]) & (inner_hz >= low_hz) & (inner_hz <= high_hz)
    highest = np.where(is_peak, inner, -np.inf).argmax(axis=1)
    return np.where(is_peak.any(axis=1), inner_hz[highest], np.nan)


class _PeakStatistics(NamedTuple):
    """Where the peaks of some windows lie."""

    mean: float  # of ln(f)
    deviation: float  # of ln(f)
    distance_hz: float  # from the mean peak to the peak of the mean curve

    def is_settled_since(self, before: _PeakStatistics) -> bool:
        return (
            abs(self.deviation - before.deviation) < _SETTLED
            and abs(self.distance_hz - before.distance_hz) < _SETTLED * before.distance_hz
        )


def reject_in_frequency(
    frequency_hz: FloatArray, log_hv: FloatArray, low_hz: float, high_hz: float, sigmas: float = 2.0
) -> BoolArray:
    """Mark the windows that the frequency-domain algorithm of Cox et al. (2020) keeps.

    Windows whose peak lies over ``sigmas`` lognormal deviations from the mean peak are dropped, until both that
    deviation and the distance from the mean peak to the mean curve's peak have settled.
    """
    log_peaks = np.log(highest_peaks(frequency_hz, log_hv, low_hz, high_hz))
    kept = np.isfinite(log_peaks)
    if kept.sum() < _FEWEST:
        return np.ones(len(log_peaks), bool)

    def statistics_of(rows: BoolArray) -> _PeakStatistics:
        mean_curve = log_hv[rows].mean(axis=0, keepdims=True)
        peak_of_mean_hz = highest_peaks(frequency_hz, mean_curve, low_hz, high_hz)[0]
        mean = log_peaks[rows].mean()
        return _PeakStatistics(mean, log_peaks[rows].std(ddof=1), abs(np.exp(mean) - peak_of_mean_hz))

    now = statistics_of(kept)
    for _ in range(_MOST_ROUNDS):
        narrowed = kept & (abs(log_peaks - now.mean) < sigmas * now.deviation)
        if narrowed.sum() < _FEWEST or narrowed.sum() == kept.sum():
            break
        kept = narrowed
        before = now
        now = statistics_of(kept)
        if now.is_settled_since(before):
            break
    return kept
