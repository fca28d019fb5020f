"""Reviewing sites: which need a look, and the edit that each of a reviewer's actions makes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..fields import SiteRecord
from ..flags import Flag, Quality
from ..inputs.stated_peaks import PLAUSIBLE_HZ
from ..peaks.maxima import snap_to_peak
from ..peaks.measurement import WindowCurves
from ..peaks.verdict import Edit, Site, lies_on
from ..tables.cells import is_missing, read_numbers
from ..tables.table import Row, tidy
from ..tables.usable import is_stiff

_ANOTHER_PEAK = 1.05  # the least factor from f0 to the next peak
_LEAST_OVERLAP_S = 1.0  # of a new window with one that was dropped


def review_order(rows: Sequence[Row]) -> list[int]:
    """List the rows that need a look, worst first. Those that a person has decided on do not."""
    ranked = []
    for index, row in enumerate(rows):
        site = SiteRecord.of(row)
        if site.is_decided or site.is_excluded:
            continue
        if site.picked_by == "table" and site.flags <= {Flag.FLAT}:  # there is no curve to look at, and no doubt
            continue
        reasons = (
            site.quality is Quality.FAILED,
            site.quality is Quality.POOR,
            Flag.NEIGHBOURS in site.flags,
            site.quality is Quality.NO_PEAK and not is_stiff(row),
            site.quality is Quality.FAIR,
        )
        if any(reasons):
            ranked.append((reasons.index(True), -len(site.flags), index))
    return [index for _, _, index in sorted(ranked)]


def picked(edit: Edit, site: Site | None, f0: Any) -> Edit:
    """Put f0 at exactly a frequency, given as a number or as text. It has to lie on the site's curve, if any."""
    low, high = site.measurement.frequency_hz[[0, -1]] if site else PLAUSIBLE_HZ
    numbers, _ = read_numbers([tidy(f0, 17)], comma_hint=True)
    if not lies_on((low, high), numbers[0]):
        raise InputError(f"f0 is a frequency from {low:.3g} to {high:.3g} Hz here, not '{f0}'.")
    return replace(edit, f0_hz=float(numbers[0]), no_peak=False, accepted_hz=None)


def typed(edit: Edit, site: Site | None, f0: Any) -> Edit:
    """Make of a value typed into f0 a pick or, where the cell was emptied, an exclusion."""
    return replace(edit, excluded=True) if is_missing(f0) else picked(edit, site, f0)


def without_peak(edit: Edit, on: bool = True) -> Edit:
    """Mark a site as having no peak, or take that back."""
    return replace(edit, f0_hz=None, no_peak=on, accepted_hz=None)


def accepted(edit: Edit, row: Row, on: bool = True) -> Edit:
    """Accept the row's result as it stands, or take that back."""
    if not on:
        return replace(edit, accepted_hz=None)
    return replace(edit, accepted_hz=SiteRecord.of(row).f0 or 0.0)


def repicked(site: Site, frequency_hz: float, snap: bool = True) -> Edit:
    """Put f0 at the peak nearest a frequency, or without ``snap`` at that frequency, and keep it within the curve."""
    axis = site.measurement.frequency_hz
    frequency = float(min(max(frequency_hz, axis[0]), axis[-1]))
    if snap and site.curve:
        frequency = snap_to_peak(site.curve, frequency)
    return picked(site.edit, site, frequency)


def with_next_rival(site: Site) -> Edit:
    """Move f0 to the next real peak up, or from the highest to the lowest. At the automatic one, it is no pick."""
    automatic = site.automatic
    peaks = sorted(filter(None, (automatic.f0_hz, *(other.frequency_hz for other in automatic.others))))
    if len(peaks) < 2:
        return site.edit
    present = site.verdict.f0_hz or 0
    chosen = next((peak for peak in peaks if peak > _ANOTHER_PEAK * present), peaks[0])
    if chosen == automatic.f0_hz and not site.horizon_hz:
        return replace(site.edit, f0_hz=None, no_peak=False)
    return picked(site.edit, site, chosen)


def with_window_toggled(site: Site, time_s: float) -> Edit:
    """Drop the window at a time, or take it back. One without a signal stays out, and the last one stays in."""
    windows = site.measurement.windows
    if windows is None:
        return site.edit
    middles = _middles(windows)
    nearest = int(abs(middles - time_s).argmin())
    reason = windows.reasons[nearest]
    if reason == "dead" or abs(middles[nearest] - time_s) > windows.length_s / 2:
        return site.edit
    if reason:
        return replace(site.edit, restored_s=_toggled(site.edit.restored_s, middles, nearest))
    dropped = _toggled(site.edit.dropped_s, middles, nearest)
    if len(dropped) >= windows.reasons.count(""):
        return site.edit
    return replace(site.edit, dropped_s=dropped)


def with_drops_carried(before: Site, after: Site) -> Edit:
    """Keep the stretches that were dropped so, under windows of another length."""
    old = before.measurement.windows
    new = after.measurement.windows
    if old is None or new is None or not before.edit.dropped_s or old.length_s == new.length_s:
        return before.edit
    middles = _middles(new)
    distance = abs(middles[:, None] - np.array(before.edit.dropped_s)).min(axis=1)
    overlaps = distance < (old.length_s + new.length_s) / 2 - _LEAST_OVERLAP_S
    return replace(before.edit, dropped_s=tuple(middles[overlaps].tolist()))


def _middles(windows: WindowCurves) -> FloatArray:
    return windows.offsets_s + windows.length_s / 2


def _toggled(times_s: tuple[float, ...], middles: FloatArray, window: int) -> tuple[float, ...]:
    """Remove the times that stand for a window or, if there is none, add its middle."""
    others = tuple(time for time in times_s if abs(middles - time).argmin() != window)
    return others if others != times_s else (*others, float(middles[window]))
