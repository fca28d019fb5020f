"""Reviewing a survey: which sites need a look, and what an edit does to a site's fields."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..arrays import FloatArray
from ..peaks.maxima import snap_to_peak
from ..peaks.verdict import Edit, Site
from ..tables.table import Row, tidy
from .depth import site_ground
from .peaks import flag_contradicted
from .results import Results


def review_order(rows: Sequence[Row]) -> list[int]:
    """The rows that need a look, worst first. Those that a person has decided on do not."""
    ranked = []
    for index, row in enumerate(rows):
        flags = set(filter(None, (row.get("flags") or "").split(",")))
        doubtful = (
            "neighbours" in flags,
            row["quality"] == "no-peak" and bool(flags - {"machine"}),
            row["quality"] == "fair",
        )
        reasons = (row["quality"] == "failed", row["quality"] == "poor", *doubtful)
        decided = (
            row.get("picked_by") == "manual" or "excluded" in flags or (row.get("picked_by") == "table" and not flags)
        )
        if any(reasons) and not decided:
            ranked.append((reasons.index(True), -len(flags), index))
    return [index for _, _, index in sorted(ranked)]


def repicked(site: Site, frequency_hz: float, snap: bool = True) -> Edit:
    """The site's edit with f0 at the peak nearest a frequency, kept within the curve."""
    axis = site.measurement.frequency_hz
    frequency = float(min(max(frequency_hz, axis[0]), axis[-1]))
    return replace(
        site.edit, f0_hz=snap_to_peak(site.curve, frequency) if snap and site.curve else frequency, no_peak=False
    )


def with_window_toggled(site: Site, time_s: float) -> Edit:
    """The site's edit with the window at a time dropped, or taken back. One that was rejected stays so."""
    windows = site.measurement.windows
    if windows is None:
        return site.edit
    middles = windows.offsets_s + windows.length_s / 2
    nearest = int(abs(middles - time_s).argmin())
    if windows.reasons[nearest] or abs(middles[nearest] - time_s) > windows.length_s / 2:
        return site.edit
    others = tuple(time for time in site.edit.dropped_s if abs(middles - time).argmin() != nearest)
    dropped = others if others != site.edit.dropped_s else (*others, float(middles[nearest]))
    return site.edit if len(dropped) >= windows.reasons.count("") else replace(site.edit, dropped_s=dropped)


def edited_fields(results: Results, xy: FloatArray, index: int, site: Site) -> Row:
    """The fields of a row that change when its site is as given. ``xy`` is on the map plane."""
    rows = [
        {**row, "flags": row.get("flags") or "", "message": "", "picked_by": row.get("picked_by")}
        for row in results.sites.rows
    ]
    rows[index] = site.verdict.fields()
    flag_contradicted(xy, rows, {index: [peak.frequency_hz for peak in site.verdict.others]})
    old = results.sites.rows[index]
    fields = {name: tidy(value) for name, value in rows[index].items() if name != "hv_key"}
    if "depth_note" in old:
        fields.update(site_ground(results.law, {**old, **fields}))
    if "amp_f" in old:  # out of date until the estimate is run again
        fields.update({name: None for name in old if name == "amp" or name.startswith("amp_")})
    return {name: tidy(value) for name, value in fields.items() if name in old}
