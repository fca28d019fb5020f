"""The second step: the peak fields of every site, from its reading, its decision and its neighbours."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Callable, NamedTuple, Optional

import numpy as np

from ..feedback import Feedback, some
from ..fields import PEAK_FIELDS, SITE_FIELD, SiteRecord, field_names
from ..flags import Flag, Quality
from ..geo.gis import WGS84, Gis, moved
from ..geo.positions import on_plane, placed
from ..inputs.listing import duplicate_ids, listing_of
from ..inputs.roster import Roster, roster_of
from ..inputs.site_settings import site_settings
from ..peaks.verdict import SAME_PEAK, Edit, Site, Verdict, by_hand_alone, marked
from ..settings import Settings
from ..storage.decisions import Decisions
from ..storage.store import Entry, SiteState, Store, stored_site
from ..tables.roles import Columns, site_names
from ..tables.table import Table
from . import neighbours
from .curves import Reading, plan_curves, take_readings

EntryLookup = Callable[[str], Optional[Entry]]  # from a curve's key to its row in the store
_LOGGED_SITES = 20


@dataclass(frozen=True, eq=False)
class Peaks:
    """The sites on the map plane with their peak fields. The lists have an entry for each row."""

    table: Table
    readings: list[Reading]  # with what the rest of the survey adds to them
    edits: list[Edit]
    decisions: Decisions  # also those on sites that are not in the table


class DecidedPeak(NamedTuple):
    """A site's peak fields under a decision, and the frequencies of its other peaks."""

    record: SiteRecord
    rivals: list[float]


def decide_peaks(
    roster: Roster,
    readings: Sequence[Reading],
    decisions: Decisions,
    entry_of: EntryLookup,
    remarks: Mapping[int, str],
    gis: Gis,
    feedback: Feedback,
) -> Peaks:
    """Lay the decisions over the readings, and hear the neighbours. ``remarks`` end the messages of their rows."""
    decisions = _settled(decisions, roster, readings, feedback)
    edits = [decisions.of(key, reading.recording) for key, reading in zip(roster.keys, readings)]
    table = placed(_with_header_positions(roster.table, readings, gis), gis)
    xy = on_plane(table, gis)[0]
    readings = neighbours.with_horizons(xy, readings, edits, feedback)
    readings = neighbours.with_recurring_lines(xy, readings, feedback)
    peaks = [
        decided_peak(reading, _site_to_judge(reading, edit, entry_of), edit) for reading, edit in zip(readings, edits)
    ]
    trusted = [neighbours.is_trusted(peak.record.quality, peak.record.flags) for peak in peaks]
    expected = neighbours.contradicting_f0(xy, [peak.record.f0 for peak in peaks], trusted)
    problems = _problems(table)
    records = []
    remarked = []
    for index, (peak, reading) in enumerate(zip(peaks, readings)):
        # The message of a failed site may be that very problem.
        sentences = (problems.get(index), remarks.get(index))
        remark = " ".join(text for text in sentences if text and text not in peak.record.message)
        remarked.append(replace(reading, remark=remark))
        records.append(in_its_survey(peak, remarked[-1], expected.get(index)))
    _log(table, records, problems, feedback)
    names = field_names(PEAK_FIELDS)
    rows = [{**record.cells(names), SITE_FIELD.name: key} for record, key in zip(records, roster.keys)]
    table = table.with_columns([*names, SITE_FIELD.name], rows, replacing="hv_key" in table.columns)
    return Peaks(table, remarked, edits, decisions)


def find_peaks(
    table: Table,
    settings: Settings,
    gis: Gis,
    store: Store,
    earlier: Store | None = None,
    named: Columns | None = None,
    feedback: Feedback | None = None,
    executor: Executor | None = None,
) -> Table:
    """Add the peak fields to a table that belongs to no survey.

    The curves go to ``store``. An ``earlier`` store lends its results and its decisions.
    """
    feedback = feedback or Feedback()
    roster = roster_of([listing_of(table, named or Columns(), feedback)], gis)
    plan = plan_curves(roster, site_settings(roster.table, settings, {}, feedback), {})
    readings = take_readings(plan, store, earlier, settings.workers, feedback, executor)
    if earlier:
        store.take_curves(earlier, [reading.key for reading in readings])
        store.take_from(earlier, curves=False)
    peaks = decide_peaks(roster, readings, store.decisions(), store.entry, remarks={}, gis=gis, feedback=feedback)
    store.set_decisions(peaks.decisions)
    store.set_states({key: SiteState(reading.stored()) for key, reading in zip(roster.keys, peaks.readings)})
    return peaks.table


def decided_peak(reading: Reading, site: Site | None, edit: Edit) -> DecidedPeak:
    """Apply a decision to one site. ``site`` is None where there is no curve to judge again."""
    if site is not None:
        verdict = replace(site, edit=edit).verdict
        record = SiteRecord.of({**verdict.fields(), "hv_key": reading.key})
        return DecidedPeak(record, [peak.frequency_hz for peak in verdict.others])
    if edit == Edit():
        return DecidedPeak(reading.fields, list(reading.rivals))
    return DecidedPeak(_decided_without_curve(reading.fields, edit), [])


def in_its_survey(peak: DecidedPeak, reading: Reading, expected_hz: float | None) -> SiteRecord:
    """Add what the rest of the survey says. ``expected_hz`` is the neighbours' f0, where they contradict the site."""
    record = peak.record
    if expected_hz is not None:
        record = neighbours.contradicted(record, expected_hz, peak.rivals)
    return neighbours.flagged_as_recurring(record, reading.recurring_hz).with_remark(reading.remark)


def _decided_without_curve(stated: SiteRecord, edit: Edit) -> SiteRecord:
    if edit.overrules:
        verdict = by_hand_alone(edit, stated.f0)
    else:
        flags: dict[str, str] = {Flag.FLAT: ""} if Flag.FLAT in stated.flags else {}
        verdict = Verdict(stated.quality or Quality.FAILED, stated.message, stated.picked_by, stated.f0, flags=flags)
    record = SiteRecord.of(marked(verdict, edit).fields())
    if not (stated.f0 and record.f0 and abs(record.f0 / stated.f0 - 1) <= SAME_PEAK):
        return record  # what else the table states is about another peak
    record = replace(record, a0=stated.a0, f0_std=stated.f0_std)
    return record if edit.overrules else replace(record, f0_lo=stated.f0_lo, f0_hi=stated.f0_hi)


def _site_to_judge(reading: Reading, edit: Edit, entry_of: EntryLookup) -> Site | None:
    """Unpack a site's curve, if a decision or its neighbours make its automatic verdict insufficient."""
    if not reading.key or (edit == Edit() and not reading.horizon_hz):
        return None
    entry = entry_of(reading.key)
    return replace(stored_site(entry, edit), horizon_hz=reading.horizon_hz) if entry else None


def _settled(decisions: Decisions, roster: Roster, readings: Sequence[Reading], feedback: Feedback) -> Decisions:
    """Tie the decisions to the sites' present recordings. Those that fit no site are kept, and counted in the log."""
    recordings = {key: reading.recording for key, reading in zip(roster.keys, readings)}
    settled = decisions.settled(recordings)
    if unused := [site for site, recording in settled if recordings.get(site) != recording]:
        names = sorted(set(unused) - {""})
        which = f" ({some(names)})" if names else ""
        feedback.warn(
            f"{len(unused)} manual edit(s) belong to records that are not in this run{which}. They stay stored."
        )
    return settled


def _with_header_positions(table: Table, readings: Sequence[Reading], gis: Gis) -> Table:
    """Give the rows without a position that of their record's header."""
    xy = table.positions.copy()
    crs = table.crs if np.isfinite(xy).any() else WGS84
    missing = [
        index
        for index, reading in enumerate(readings)
        if reading.position and np.isnan(xy[index, 0]) and index not in table.problems
    ]
    if not missing or not crs:
        return table
    xy[missing] = moved(gis, np.array([readings[index].position for index in missing]), WGS84, crs)
    note = f"{len(missing)} position(s) were taken from the records' headers."
    return replace(table, xy=xy, crs=crs, notes=(*table.notes, note))


def _problems(table: Table) -> dict[int, str]:
    """Say, by row, what is wrong with a site's id or its position."""
    problems = duplicate_ids(table, Columns())
    has_place = np.isfinite(table.positions[:, 0])
    some_have_one = has_place.any()
    for index in range(len(table)):
        problem = table.problems.get(index)
        if not problem and some_have_one and not has_place[index]:
            problem = f"{table.where(index)} has no position."
        if not problem:
            continue
        if not has_place[index]:
            problem += " It is not on the maps."
        problems[index] = f"{problems.get(index, '')} {problem}".strip()
    return problems


def _log(table: Table, records: list[SiteRecord], problems: dict[int, str], feedback: Feedback) -> None:
    names = site_names(table)
    lines = [f"{name} failed: {site.message}" for name, site in zip(names, records) if site.quality is Quality.FAILED]
    others = [text for index, text in problems.items() if records[index].quality is not Quality.FAILED]
    lines += dict.fromkeys(others)  # sites that share an id also share their sentence
    for line in lines[:_LOGGED_SITES]:
        feedback.warn(line)
    if len(lines) > _LOGGED_SITES:
        feedback.warn(f"... and {len(lines) - _LOGGED_SITES} more; see the field message.")
    counts = Counter(site.quality for site in records)
    listed = ", ".join(f"{counts[quality]} {quality.value}" for quality in Quality if counts[quality])
    feedback.info(f"{len(records)} site(s): {listed}.")
