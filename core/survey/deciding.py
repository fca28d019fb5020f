"""What a decision on one site does to its row, and saving both. No other site changes until the next update."""

from __future__ import annotations

import re
from contextlib import nullcontext
from dataclasses import replace
from typing import Callable

from ..arrays import FloatArray
from ..errors import InputError
from ..feedback import Feedback
from ..fields import CLASS_FIELDS, GROUND_FIELDS, PEAK_FIELDS, VELOCITY_FIELDS, SiteRecord, field_names, own_fields
from ..flags import Flag, Quality, read_flags
from ..geo.gis import Gis
from ..geo.positions import on_plane
from ..inputs.stated_peaks import STATED_FLAT, failed_site, stated_peak
from ..mapping.neighbours import recurring_lines
from ..peaks.verdict import Edit
from ..steps.curves import Reading
from ..steps.depth import estimate_depths
from ..steps.neighbours import contradicting_f0, is_trusted
from ..steps.peaks import DecidedPeak, decided_peak, in_its_survey
from ..steps.step import Step
from ..storage.facts import Facts
from ..storage.publication import in_charge_of
from ..storage.store import SiteState
from ..tables.table import Row, tidy
from .results import Results
from .review import typed
from .typed_cells import written_f0

_CHANGED_BY_A_DECISION = [name for name in field_names(PEAK_FIELDS) if name != "hv_key"]
_AMPLIFICATION_FIELD = re.compile(r"amp|amp_f|amp_\d[\dpe+-]*")  # the last is at a frequency, as amp_0p25


def fields_after(results: Results, gis: Gis, index: int, edit: Edit) -> Row:
    """Work out the fields of a row under a decision."""
    xy = on_plane(results.sites, gis)[0]
    reading = reading_at(results, xy, index)
    site = results.site(index)
    if site is None and reading.key:
        raise InputError(f"The curve of {results.names[index]} was not found in {results.sites.name} or beside it.")
    return fields_with_peak(results, xy, index, decided_peak(reading, site, edit), reading, gis)


def fields_with_peak(
    results: Results, xy: FloatArray, index: int, peak: DecidedPeak, reading: Reading, gis: Gis
) -> Row:
    """Work out the fields of a row that gets another peak. What only an update can redo is emptied."""
    rows = results.sites.rows
    old = rows[index]
    f0s = [written_f0(row) for row in rows]
    trusted = [is_trusted(row["quality"], read_flags(row.get("flags"))) for row in rows]
    f0s[index] = peak.record.f0
    trusted[index] = is_trusted(peak.record.quality, peak.record.flags)
    site = in_its_survey(peak, reading, contradicting_f0(xy, f0s, trusted).get(index))

    keeps_profile = tidy(site.f0) == written_f0(old) and not site.is_excluded
    if keeps_profile and Flag.POOR_FIT in read_flags(old.get("flags")):
        site = site.with_flag(Flag.POOR_FIT)
    fields = {name: tidy(value) for name, value in site.cells(_CHANGED_BY_A_DECISION).items()}
    has_depths = "depth_note" in results.sites.columns
    if has_depths:
        fields.update(_ground_fields(results, index, fields, gis))
    if not keeps_profile:
        inverted = set(field_names(VELOCITY_FIELDS, CLASS_FIELDS)) & own_fields(old)
        fields.update(dict.fromkeys(inverted), inv_note="The site has changed. Update the survey.")
    has_amplification = "amp_f" in results.sites.columns
    if has_amplification:
        fields.update({name: None for name in old if _AMPLIFICATION_FIELD.fullmatch(name)})
    return {name: tidy(value) for name, value in fields.items() if name in old}


def _ground_fields(results: Results, index: int, peak_fields: Row, gis: Gis) -> Row:
    """Run the survey's own step on one row, so that a decision gives the depth that the next update will."""
    one_site = results.sites.take([index])
    one_site = replace(one_site, rows=[{**one_site.rows[0], **peak_fields}])
    (row,) = Step(estimate_depths, results.inputs, one_site, results.law, gis, Feedback()).run().rows
    return {name: row[name] for name in field_names(GROUND_FIELDS)}


def save_decision(
    results: Results, index: int, edit: Edit, fields: Row, write: Callable[[], None] | None = None
) -> None:
    """Store a decision, with the row's new fields. ``write`` puts them into a layer that another program has open."""
    store = results.store
    key = results.keys[index]
    if store is None or not key:
        raise InputError(f"{results.names[index]} is not among the stored sites yet. Update the survey first.")
    with in_charge_of(results.folder, wait_s=1) if results.folder else nullcontext():
        if Facts.of(store.meta()).publication != results.facts.publication:
            raise InputError("Another run has changed these results. Open them again.")
        recording = results.recording(index)
        edit_before = results.edit(index)
        state_before = _state_of(results, index)
        state = state_before._replace(since={**(state_before.since or {}), **fields})
        if write is None:
            store.decide(key, recording, edit, state, row=index)
            return
        store.decide(key, recording, edit, state)
        try:
            write()
        except BaseException:
            store.decide(key, recording, edit_before, state_before)
            raise


def typed_rows(results: Results) -> list[int]:
    """List the rows whose f0 has been typed over, and is not yet a decision."""
    if results.store is None:
        return []
    return [
        index
        for index, row in enumerate(results.sites.rows)
        if written_f0(row) != row.get("f0") and results.keys[index] and row.get("quality")
    ]


def with_typed_values(results: Results, gis: Gis, warn: Callable[[str], None]) -> Results:
    """Give the results as they will be once the values typed into f0 are taken in. Nothing is written."""
    rows = list(results.sites.rows)
    edits = {}
    for index in typed_rows(results):
        edits[index] = results.edit(index)
        try:
            edits[index] = typed(edits[index], results.site(index), rows[index]["f0"])
        except InputError as error:
            warn(f"{results.names[index]}: {error} It is not used.")
        rows[index] = {**rows[index], **fields_after(results, gis, index, edits[index])}
    if not edits:
        return results
    return replace(results, sites=replace(results.sites, rows=rows), typed=edits)


def current_results(results: Results, gis: Gis, feedback: Feedback) -> Results:
    """Prepare results for whatever is made from them: take in typed values, and warn if the maps are behind."""
    results = with_typed_values(results, gis, feedback.warn)
    if results.folder and results.facts.maps_stale:
        made = "calibration and the maps" if results.facts.calibration else "maps"
        feedback.warn(f"Sites have changed since the {made} were made. Update the survey.")
    return results


def reading_at(results: Results, xy: FloatArray, index: int) -> Reading:
    """Give the reading of a row. ``xy`` are the positions of all the rows on the map plane."""
    reading = Reading.restored(_state_of(results, index).reading or {"fields": {}})
    is_flagged = Flag.RECURRING_LINE in read_flags(results.sites.rows[index].get("flags"))
    if reading.recurring_hz or not is_flagged or results.store is None:
        return reading
    # Format 2 did not store which of a site's narrow peaks recur, so they are found again.
    states = results.store.states()
    readings = {key: Reading.restored(state.reading) for key, state in states.items() if state.reading}
    spikes = [readings[key].spikes if key in readings else () for key in results.keys]
    return replace(reading, recurring_hz=recurring_lines(xy, spikes).get(index, ()))


def reading_from_row(row: Row) -> Reading:
    """Make a reading of a row whose own was not stored, as in format 1."""
    site = SiteRecord.of(row)
    if site.hv_key:
        return Reading(SiteRecord(hv_key=site.hv_key))
    if site.picked_by != "table":
        return Reading(failed_site(site.message or "There is no result."))
    f0 = written_f0(row)
    if f0 is None:
        return Reading(STATED_FLAT)
    was_lowered = Flag.NEIGHBOURS in site.flags and row.get("quality_in") == Quality.GOOD
    return Reading(stated_peak(f0, site.a0, site.f0_std, Quality.GOOD if was_lowered else site.quality))


def _state_of(results: Results, index: int) -> SiteState:
    """Give a row's stored state, unless that is of another curve than the row's."""
    row = results.sites.rows[index]
    state = results.state(index)
    if state and state.reading and Reading.restored(state.reading).key == (row.get("hv_key") or ""):
        return state
    return SiteState(reading_from_row(row).stored())
