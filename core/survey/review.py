"""Reviewing sites: which need a look, what a decision does to a site's fields, and saving it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, Callable

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..feedback import Feedback
from ..fields import CLASS_FIELDS, PEAK_FIELDS, VELOCITY_FIELDS, own_fields
from ..geo.gis import Gis
from ..geo.positions import on_plane
from ..peaks.maxima import snap_to_peak
from ..peaks.verdict import Edit, Site
from ..steps.depth import is_stiff, site_ground
from ..storage.publication import in_charge_of
from ..storage.store import SiteState
from ..tables.cells import is_missing, read_numbers
from ..tables.table import Row, tidy
from .peaks import decided_fields, flag_contradicted
from .readings import Reading
from .results import Results
from .sources import PLAUSIBLE_HZ, failed, from_table


def review_order(rows: Sequence[Row]) -> list[int]:
    """The rows that need a look, worst first. Those that a person has decided on do not."""
    ranked = []
    for index, row in enumerate(rows):
        flags = set(filter(None, (row.get("flags") or "").split(",")))
        doubtful = (
            "neighbours" in flags,
            row["quality"] == "no-peak" and not is_stiff(row),
            row["quality"] == "fair",
        )
        reasons = (row["quality"] == "failed", row["quality"] == "poor", *doubtful)
        decided = row.get("picked_by") == "manual" or flags & {"excluded", "accepted"}
        if any(reasons) and not decided and not (row.get("picked_by") == "table" and flags <= {"flat"}):
            ranked.append((reasons.index(True), -len(flags), index))
    return [index for _, _, index in sorted(ranked)]


def picked(edit: Edit, site: Site | None, f0: Any) -> Edit:
    """With f0 at exactly that frequency, which has to lie on the site's curve if it has one."""
    low, high = site.measurement.frequency_hz[[0, -1]] if site else PLAUSIBLE_HZ
    frequency = read_numbers([tidy(f0, 17)], comma_hint=True)[0][0]
    if not low * (1 - 1e-5) <= frequency <= high * (1 + 1e-5):
        raise InputError(f"f0 is a frequency from {low:.3g} to {high:.3g} Hz here, not '{f0}'.")
    return replace(edit, f0_hz=float(frequency), no_peak=False, accepted_hz=None)


def without_peak(edit: Edit, on: bool = True) -> Edit:
    return replace(edit, f0_hz=None, no_peak=on, accepted_hz=None)


def accepted(edit: Edit, row: Row, on: bool = True) -> Edit:
    """With the row's result as it stands accepted."""
    return replace(edit, accepted_hz=(row.get("f0") or 0.0) if on else None)


def repicked(site: Site, frequency_hz: float, snap: bool = True) -> Edit:
    """The site's edit with f0 at the peak nearest a frequency, kept within the curve."""
    axis = site.measurement.frequency_hz
    frequency = float(min(max(frequency_hz, axis[0]), axis[-1]))
    return picked(site.edit, site, snap_to_peak(site.curve, frequency) if snap and site.curve else frequency)


def with_next_rival(site: Site) -> Edit:
    """The site's edit with f0 at its next real peak up, and round. Back at the automatic one, it is no pick."""
    own = site.automatic
    peaks = sorted(filter(None, (own.f0_hz, *(other.frequency_hz for other in own.others))))
    if len(peaks) < 2:
        return site.edit
    chosen = next((peak for peak in peaks if peak > 1.05 * (site.verdict.f0_hz or 0)), peaks[0])
    automatic = chosen == own.f0_hz and not site.horizon_hz
    return replace(site.edit, f0_hz=None, no_peak=False) if automatic else picked(site.edit, site, chosen)


def with_window_toggled(site: Site, time_s: float) -> Edit:
    """The site's edit with the window at a time dropped, or taken back. One without a signal stays out."""
    windows = site.measurement.windows
    if windows is None:
        return site.edit
    middles = windows.offsets_s + windows.length_s / 2
    nearest = int(abs(middles - time_s).argmin())
    if windows.reasons[nearest] == "dead" or abs(middles[nearest] - time_s) > windows.length_s / 2:
        return site.edit
    if windows.reasons[nearest]:
        others = tuple(time for time in site.edit.restored_s if abs(middles - time).argmin() != nearest)
        restored = others if others != site.edit.restored_s else (*others, float(middles[nearest]))
        return replace(site.edit, restored_s=restored)
    others = tuple(time for time in site.edit.dropped_s if abs(middles - time).argmin() != nearest)
    dropped = others if others != site.edit.dropped_s else (*others, float(middles[nearest]))
    return site.edit if len(dropped) >= windows.reasons.count("") else replace(site.edit, dropped_s=dropped)


def with_drops_carried(before: Site, after: Site) -> Edit:
    """The site's edit, such that the stretches which were dropped stay so under windows of another length."""
    old, new = before.measurement.windows, after.measurement.windows
    if old is None or new is None or not before.edit.dropped_s or old.length_s == new.length_s:
        return before.edit
    middles = new.offsets_s + new.length_s / 2
    covered = (
        abs(middles[:, None] - np.array(before.edit.dropped_s)).min(axis=1) < (old.length_s + new.length_s) / 2 - 1
    )
    return replace(before.edit, dropped_s=tuple(middles[covered].tolist()))


def written_f0(row: Row) -> Any:
    """f0 as hvmap wrote it. That is 1/t0, if something else has been typed over it."""
    f0, t0 = row.get("f0"), row.get("t0")
    if "t0" not in row or not isinstance(t0, (float, int, type(None))):
        return f0
    agree = isinstance(f0, (int, float)) and abs(f0 * t0 - 1) < 2e-5 if t0 else is_missing(f0)
    return f0 if agree else tidy(1 / t0, 5) if t0 else None


def typed(edit: Edit, site: Site | None, f0: Any) -> Edit:
    """What a value typed into f0 decides: a pick or, where the cell was emptied, an exclusion."""
    return replace(edit, excluded=True) if is_missing(f0) else picked(edit, site, f0)


def typed_rows(results: Results) -> list[int]:
    """Those whose f0 has been typed over, and is not yet a decision."""
    rows = results.sites.rows if results.store else []
    return [
        index
        for index, row in enumerate(rows)
        if written_f0(row) != row.get("f0") and results.keys[index] and row.get("quality")
    ]


def with_typed_values(results: Results, gis: Gis, warn: Callable[[str], None]) -> Results:
    """The results as they will be once the values typed into f0 are taken in. Nothing is written."""
    rows, edits = list(results.sites.rows), {}
    for index in typed_rows(results):
        edits[index] = results.edit(index)
        try:
            edits[index] = typed(edits[index], results.site(index), rows[index]["f0"])
        except InputError as error:
            warn(f"{results.names[index]}: {error} It is not used.")
        rows[index] = {**rows[index], **fields_after(results, gis, index, edits[index])}
    return replace(results, sites=replace(results.sites, rows=rows), typed=edits) if edits else results


def current_results(results: Results, gis: Gis, feedback: Feedback) -> Results:
    """For whatever is made from results: with the typed values, and a warning if the maps have not followed yet."""
    results = with_typed_values(results, gis, feedback.warn)
    if results.folder and results.meta.get("maps_stale"):
        made = "calibration and the maps" if results.meta.get("calibration") else "maps"
        feedback.warn(f"Sites have changed since the {made} were made. Update the survey.")
    return results


def stated_reading(row: Row) -> Reading:
    """For a row that release 0.1.0 wrote, and whose reading was not stored."""
    if row.get("hv_key"):
        return Reading({"hv_key": row["hv_key"]})
    if row.get("picked_by") != "table":
        return Reading(failed(row.get("message") or "There is no result."))
    lowered = "neighbours" in (row.get("flags") or "") and row.get("quality_in") == "good"
    return Reading(from_table(written_f0(row), row.get("a0"), row.get("f0_std"), "good" if lowered else row["quality"]))


def _state_of(results: Results, index: int) -> SiteState:
    key, row = results.keys[index], results.sites.rows[index]
    state = results.store.states(key).get(key) if results.store else None
    if state and state.reading and Reading(**state.reading).key == (row.get("hv_key") or ""):
        return state
    return SiteState(stated_reading(row).stored())


def fields_after(results: Results, gis: Gis, index: int, edit: Edit) -> Row:
    """The fields of a row under a decision."""
    reading, site = Reading(**_state_of(results, index).reading or {}), results.site(index)
    if site is None and reading.key:
        raise InputError(f"The curve of {results.names[index]} was not found in {results.sites.name} or beside it.")
    fields, rivals = decided_fields(reading, site, edit)
    return _row_after(results, on_plane(results.sites, gis)[0], index, fields, rivals, reading.remark)


def edited_fields(results: Results, xy: FloatArray, index: int, site: Site) -> Row:
    """The fields of a row that change when its site is as given. ``xy`` is on the map plane."""
    return _row_after(results, xy, index, *decided_fields(Reading({}), site, site.edit))


def _row_after(results: Results, xy: FloatArray, index: int, peak: Row, rivals: list[float], remark: str = "") -> Row:
    rows = [
        {"f0": written_f0(row), "quality": row["quality"], "flags": row.get("flags") or "", "picked_by": "manual"}
        for row in results.sites.rows
    ]
    rows[index] = {**{field.name: None for field in PEAK_FIELDS}, **peak}
    flag_contradicted(xy, rows, {index: rivals})
    old = results.sites.rows[index]
    fields = {name: tidy(value) for name, value in rows[index].items() if name != "hv_key"}
    if recurring := re.search(r"Its narrow peak at [^H]*Hz recurs at distant sites\.", old.get("message") or ""):
        fields["flags"], remark = f"{fields['flags']},recurring-line".lstrip(","), f"{recurring[0]} {remark}"
    fields["message"] = f"{fields['message']} {remark}".strip()
    if "depth_note" in old:
        fields.update(site_ground(results.law, {**old, **fields}))
    if fields["f0"] != written_f0(old) or "excluded" in fields["flags"]:
        inverted = {field.name for field in (*VELOCITY_FIELDS, *CLASS_FIELDS)} & own_fields(old)
        fields.update(dict.fromkeys(inverted), inv_note="The site has changed. Update the survey.")
    elif "poor-fit" in (old.get("flags") or ""):
        fields["flags"] = f"{fields['flags']},poor-fit".lstrip(",")
    if "amp_f" in old:  # out of date until the estimate is run again
        fields.update({name: None for name in old if name == "amp" or name.startswith("amp_")})
    return {name: tidy(value) for name, value in fields.items() if name in old}


def save_decision(
    results: Results, index: int, edit: Edit, fields: Row, write: Callable[[], None] | None = None
) -> None:
    """Store a decision, with the row's new fields. ``write`` puts them into a layer that another program has open."""
    store, key = results.store, results.keys[index]
    if store is None or not key:
        raise InputError(f"{results.names[index]} is not among the stored sites yet. Update the survey first.")
    with in_charge_of(results.folder, wait_s=1) if results.folder else nullcontext():
        if store.meta().get("publication") != results.meta.get("publication"):
            raise InputError("Another run has changed these results. Open them again.")
        state, recording, before = _state_of(results, index), results.recording(index), results.edit(index)
        store.decide(
            key, recording, edit, state._replace(since={**(state.since or {}), **fields}), None if write else index
        )
        try:
            if write:
                write()
        except BaseException:
            store.decide(key, recording, before, state)
            raise
