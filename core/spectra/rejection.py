"""Which windows to leave out, and why. A window's reason is empty if it is kept."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..arrays import BoolArray, FloatArray, quantile
from ..errors import InputError
from ..settings import Settings
from .health import CLIPPED_SHARE
from .transform import Channel, WindowSpectra

REASONS = {
    "dead": "A channel does not change for a second or more, or holds only its electronics' own noise",
    "clipped": "Over 0.1% of the samples sit at a channel's extreme value",
    "sta-lta": "STA/LTA is out of bounds",
    "transient": "A burst is over eight times the record's usual level",
    "loud": "In some octave the window is far louder than the others",
    "frequency": "The window's peak is far from those of the others",
    "manual": "Dropped by hand",
}
_TRANSIENT_FACTOR = 8.0
_LOUD_FACTOR = 2.5
_LOUD_DEVIATIONS = 3.5
_FEWEST = 3


def reject_in_time(spectra: WindowSpectra, live: str, settings: Settings) -> list[str]:
    """Each window's reason, by every test but the one in frequency."""
    channels = [spectra.channels[name] for name in live]
    reasons = np.full(len(spectra.windows), "", dtype=object)
    if settings.rejection == "none":  # but a window without any motion has no ratio
        reasons[np.any([channel.envelope.max(axis=1) == 0 for channel in channels], axis=0)] = "dead"
    else:
        reasons[np.any([channel.dead for channel in channels], axis=0)] = "dead"
        clipped = np.max([channel.clipped for channel in channels], axis=0) / CLIPPED_SHARE
        reasons[_worst(clipped, reasons == "", _FEWEST)] = "clipped"
    if settings.rejection == "sta-lta":
        ratios = _sta_lta(channels, settings)
        outside = ((ratios > settings.sta_lta_max) | (ratios < settings.sta_lta_min)).any(axis=1)
        if not (~outside & (reasons == "")).any():
            raise InputError("STA/LTA rejects every window. Raise sta_lta_max, or use rejection=auto.")
        reasons[outside & (reasons == "")] = "sta-lta"
    elif settings.rejection == "auto" and (sound := reasons == "").any():
        reasons[_worst(_transients(channels, sound), sound, max(_FEWEST, sound.sum() // 4))] = "transient"
        sound = reasons == ""
        loud = _loudness(channels, spectra.bins_hz, sound, settings)
        reasons[_worst(loud, sound, max(_FEWEST, 2 * sound.sum() // 3))] = "loud"
    if not (reasons == "").any():
        raise InputError("every window has a dead stretch on some channel.")
    return [str(reason) for reason in reasons]


def _worst(badness: FloatArray, among: BoolArray, keep: int) -> BoolArray:
    """Those whose badness exceeds 1, but never so many that fewer than ``keep`` remain."""
    ranked = np.sort(badness[among])
    return among & (badness > max(1.0, ranked[:keep].max(initial=0.0)))


def _sta_lta(channels: list[Channel], settings: Settings) -> FloatArray:
    """For each window, the ratios of all channels side by side. The LTA is centred on the STA."""
    size = max(1, round(settings.lta / settings.sta))
    ratios = [c.envelope / np.maximum(uniform_filter1d(c.envelope, size, axis=1), 1e-20) for c in channels]
    return np.hstack(ratios)


def _transients(channels: list[Channel], sound: BoolArray) -> FloatArray:
    """STA/LTA with the whole record's median as the LTA, which a long burst cannot lift; 1 is the limit.

    Beside a busy road every window has bursts, so the limit is never under five times those of the calm ones.
    """
    ratios = []
    for channel in channels:
        bursts = channel.envelope.max(axis=1)
        limit = max(_TRANSIENT_FACTOR * quantile(channel.envelope[sound].ravel()), 5 * quantile(bursts[sound], 0.2))
        ratios.append(bursts / (limit + 1e-20))
    return np.max(ratios, axis=0)


def _loudness(channels: list[Channel], bins_hz: FloatArray, sound: BoolArray, settings: Settings) -> FloatArray:
    """The largest excess of any octave of any channel over the median window; 1 is the limit."""
    corners = settings.peak_fmin * 2.0 ** np.arange(np.log2(settings.peak_fmax / settings.peak_fmin) + 1)
    edges = np.unique(np.clip(np.searchsorted(bins_hz, corners), 1, len(bins_hz) - 1))
    if len(edges) < 2:
        return np.zeros(len(sound))
    levels = np.hstack([np.add.reduceat(channel.amplitude, edges, axis=1)[:, :-1] for channel in channels])
    excess = np.log(levels + 1e-20)
    excess -= quantile(excess[sound].T)
    deviation = 1.4826 * quantile(abs(excess[sound]).T)
    return (excess / np.maximum(np.log(_LOUD_FACTOR), _LOUD_DEVIATIONS * deviation)).max(axis=1)


def highest_peaks(frequency_hz: FloatArray, curves: FloatArray, low_hz: float, high_hz: float) -> FloatArray:
    """The frequency of each row's highest local maximum within a range; NaN where it has none."""
    inner, centres = curves[:, 1:-1], frequency_hz[1:-1]
    peaks = (inner > curves[:, :-2]) & (inner >= curves[:, 2:]) & (centres >= low_hz) & (centres <= high_hz)
    return np.where(peaks.any(axis=1), centres[np.where(peaks, inner, -np.inf).argmax(axis=1)], np.nan)


def reject_in_frequency(
    frequency_hz: FloatArray, log_hv: FloatArray, low_hz: float, high_hz: float, sigmas: float = 2.0
) -> BoolArray:
    """The windows that the frequency-domain algorithm of Cox et al. (2020) keeps.

    Windows whose peak lies over ``sigmas`` lognormal deviations from the mean peak are dropped, until both that
    deviation and the distance from the mean peak to the mean curve's peak have settled.
    """
    peaks = np.log(highest_peaks(frequency_hz, log_hv, low_hz, high_hz))
    kept = np.isfinite(peaks)
    if kept.sum() < _FEWEST:
        return np.ones(len(peaks), bool)

    def state(rows: BoolArray) -> tuple[float, float, float]:
        mean_curve_peak = highest_peaks(frequency_hz, log_hv[rows].mean(axis=0)[None], low_hz, high_hz)[0]
        mean = peaks[rows].mean()
        return mean, peaks[rows].std(ddof=1), abs(np.exp(mean) - mean_curve_peak)

    mean, deviation, distance = state(kept)
    for _ in range(50):
        narrowed = kept & (abs(peaks - mean) < sigmas * deviation)
        if narrowed.sum() < _FEWEST or narrowed.sum() == kept.sum():
            break
        kept, before = narrowed, (deviation, distance)
        mean, deviation, distance = state(kept)
        if abs(deviation - before[0]) < 0.01 and abs(distance - before[1]) < 0.01 * before[1]:
            break
    return kept
