"""A site's curves as compact data, from which the script of the HTML report draws them."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, IntArray
from ..formats.model import Curve
from ..peaks.verdict import Site

_MOST_POINTS = 260  # of one series
_STEPS_PER_LOG = 1000  # as in ``series`` of page.js; values are kept to 0.1%

# The H/V axis has some room over the curve, but does not let a tall flank dwarf the peak.
_LOWEST_TOP = 3.0
_TOP_OVER_CURVE = 1.4
_TOP_OVER_PEAK = 2.5
_TOP_WITHOUT_PEAK = 100


def curve_data(site: Site) -> dict[str, object] | None:
    """Collect a site's H/V, its peaks, its scatter and its spectra, or give None if it has no curve."""
    curve = site.curve
    if curve is None:
        return None
    verdict = site.verdict
    kept = _points_to_keep(curve.frequency_hz)
    peaks_hz = [verdict.f0_hz, *(other.frequency_hz for other in verdict.others)]
    peaks = [(frequency_hz, curve.at(frequency_hz)) for frequency_hz in peaks_hz if frequency_hz]
    data: dict[str, object] = {
        "f": _log_steps(curve.frequency_hz[kept]),
        "hv": _log_steps(curve.hv[kept]),
        "peaks": peaks,
        "interval": verdict.interval_hz,
        "top": _axis_top(curve, site.measurement.search_hz, peaks),
    }
    if curve.log_std is not None:
        data["factor"] = _log_steps(np.exp(curve.log_std)[kept])
    if site.measurement.spectra:
        data["spectra"] = {name: _log_steps(values[kept]) for name, values in site.measurement.spectra.items()}
    return data


def _points_to_keep(frequency_hz: FloatArray) -> IntArray:
    """Choose all points of a short curve, and of a long one some that are even in the logarithm of frequency."""
    count = len(frequency_hz)
    if count <= _MOST_POINTS:
        return np.arange(count)
    wanted_hz = np.geomspace(frequency_hz[0], frequency_hz[-1], _MOST_POINTS)
    return np.unique(np.searchsorted(frequency_hz, wanted_hz).clip(0, count - 1))


def _log_steps(values: FloatArray) -> list[int]:
    """Encode a series as the differences of its rounded logarithms, which are short numbers."""
    logarithms = np.log(np.nan_to_num(values.astype(float)).clip(1e-30, 1e30))
    rounded = np.rint(_STEPS_PER_LOG * logarithms).astype(int)
    return np.diff(rounded, prepend=0).tolist()


def _axis_top(curve: Curve, search_hz: tuple[float, float], peaks: list[tuple[float, float]]) -> float:
    """Choose the top of the H/V axis. ``peaks`` are pairs of frequency and H/V, with the main one first."""
    low_hz, high_hz = search_hz
    searched = (curve.frequency_hz >= low_hz) & (curve.frequency_hz <= high_hz)
    tallest = float(curve.hv[searched].max(initial=0))
    if peaks:
        _, peak_hv = peaks[0]
        limit = _TOP_OVER_PEAK * peak_hv
    else:
        limit = _TOP_WITHOUT_PEAK
    return max(_LOWEST_TOP, min(_TOP_OVER_CURVE * tallest, limit))
