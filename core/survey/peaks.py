"""The first step of a survey: the peak fields of every row, from its reading, its decision and its neighbours."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, Callable

import numpy as np

from ..feedback import Feedback, some
from ..fields import PEAK_FIELDS, SITE_FIELD
from ..flags import QUALITIES
from ..geo.gis import WGS84, Gis, moved
from ..geo.positions import on_plane, placed
from ..mapping.horizons import follow_horizon
from ..mapping.neighbours import contradictions, recurring_lines
from ..peaks.verdict import SAME_PEAK, Edit, Site, Verdict, by_hand_alone, marked
from ..settings import Settings
from ..storage.decisions import Decisions
from ..storage.store import Entry, SiteState, Store, stored_site
from ..tables.roles import Columns, site_names
from ..tables.table import Row, Table
from .readings import Reading, plan_readings, take_readings
from .roster import Roster, roster_of
from .sources import duplicate_ids, listing_of, site_settings

_LOGGED = 20
_BY_HAND = 8.0  # a manual pick's votes for its horizon
_MIXED = 0.05  # of the sites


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
    """The table with the peak fields added. Curves go to ``store``; ``earlier`` lends its results and decisions."""
    feedback = feedback or Feedback()
    roster = roster_of([listing_of(table, named or Columns(), feedback)], gis)
    plan = plan_readings(roster, site_settings(roster.table, settings, {}, feedback), {})
    readings = take_readings(plan, store, earlier, settings.workers, feedback, executor)
    if earlier:
        store.take_curves(earlier, [reading.key for reading in readings])
        store.take_from(earlier, curves=False)
    decisions = settled_decisions(store.decisions(), roster, readings, feedback)
    table, readings = peak_table(roster, readings, decisions, store.entry, gis, feedback)
    store.set_decisions(decisions)
    store.set_states({key: SiteState(reading.stored()) for key, reading in zip(roster.keys, readings)})
    return table


def settled_decisions(
    decisions: Decisions, roster: Roster, readings: Sequence[Reading], feedback: Feedback
) -> Decisions:
    """Tied to these sites' present recordings. Those that fit no site are kept, and counted in the log."""
    recordings = {key: reading.recording for key, reading in zip(roster.keys, readings)}
    settled = decisions.settled(recordings)
    if unused := [site for site, recording in settled if recordings.get(site) != recording]:
        which = f" ({some(names)})" if (names := sorted(set(unused) - {""})) else ""
        feedback.warn(
            f"{len(unused)} manual edit(s) belong to records that are not in this run{which}. They stay stored."
        )
    return settled


def peak_table(
    roster: Roster,
    readings: Sequence[Reading],
    decisions: Decisions,
    entry_of: Callable[[str], Entry | None],
    gis: Gis,
    feedback: Feedback,
    remarks: Mapping[int, str] | None = None,
) -> tuple[Table, list[Reading]]:
    """The sites on the map plane with their peak fields, and the readings with the remarks on their rows."""
    table = placed(_with_header_positions(roster.table, readings, gis), gis)
    xy, edits = on_plane(table, gis)[0], [decisions.of(key, one.recording) for key, one in zip(roster.keys, readings)]
    readings, rows, rivals = _on_one_horizon(xy, readings, edits, feedback), [], {}
    for index, (key, reading, edit) in enumerate(zip(roster.keys, readings, edits)):
        entry = entry_of(reading.key) if reading.key and (edit != Edit() or reading.horizon_hz) else None
        site = replace(stored_site(entry, edit), horizon_hz=reading.horizon_hz) if entry else None
        fields, rivals[index] = decided_fields(reading, site, edit)
        rows.append({**fields, SITE_FIELD.name: key})
    flag_contradicted(xy, rows, rivals)
    _flag_recurring(xy, rows, readings, feedback)
    problems, remarked = _problems(table), []
    for index, (row, reading) in enumerate(zip(rows, readings)):
        sentences = (problems.get(index), (remarks or {}).get(index))
        remark = " ".join(text for text in sentences if text and text not in row["message"])
        row["message"] = f"{row['message']} {remark}".strip()
        remarked.append(replace(reading, remark=remark))
    _log(table, rows, problems, feedback)
    names = [field.name for field in (*PEAK_FIELDS, SITE_FIELD)]
    return table.with_columns(names, rows, replacing="hv_key" in table.columns), remarked


def _on_one_horizon(
    xy: np.ndarray, readings: Sequence[Reading], edits: list[Edit], feedback: Feedback
) -> list[Reading]:
    """Each with the peak that its neighbours choose, where it prefers that. Otherwise they are only heard."""
    peaks: list[list[tuple[Any, float]]] = []
    for reading, edit in zip(readings, edits):
        f0 = edit.f0_hz if edit.overrules else reading.fields.get("f0")
        own = [] if edit.overrules else list(zip([f0, *reading.rivals], reading.shares))
        peaks.append([] if edit.excluded or not f0 else own or [(f0, _BY_HAND if edit.overrules else 1.0)])
    chosen = follow_horizon(xy, peaks)
    asked = {index for index in chosen if readings[index].chosen == "auto neighbours"}
    switched = {index for index, f0 in chosen.items() if f0 != peaks[index][0][0]}
    if asked:
        feedback.info(
            f"{len(switched & asked)} site(s) follow their neighbours to another of their peaks; f0_auto has their own."
        )
    if len(mixed := switched - asked) >= max(2, _MIXED * sum(map(bool, peaks))):
        feedback.warn(
            f"The survey seems to mix two contrasts: {len(mixed)} site(s) have another peak that follows their "
            "neighbours. With the auto picker, prefer=neighbours takes those. "
            "Look first: where they lie together, they may be a real basin."
        )
    return [replace(one, horizon_hz=chosen[index] if index in asked else None) for index, one in enumerate(readings)]


def _flag_recurring(xy: np.ndarray, rows: list[Row], readings: Sequence[Reading], feedback: Feedback) -> None:
    found = recurring_lines(xy, [reading.spikes for reading in readings])
    for index, lines in found.items():
        row = rows[index]
        row["flags"] = ",".join(filter(None, [row["flags"], "recurring-line"]))
        row["message"] += (
            f" Its narrow peak at {', '.join(f'{line:.3g}' for line in lines)} Hz recurs at distant sites."
        )
        decided = row["picked_by"] == "manual" or "accepted" in row["flags"]
        if row["f0"] and not decided and any(abs(line / row["f0"] - 1) < 0.03 for line in lines):
            row["quality"] = "poor" if row["f1"] or row["quality"] == "poor" else "fair"
    if found:
        lines = sorted({float(f"{line:.2g}") for own in found.values() for line in own})
        feedback.warn(
            f"A narrow peak near {some([f'{line:g}' for line in lines])} Hz recurs at {len(found)} distant sites. "
            "It is likely a machine's or the instrument's, and not the ground's."
        )


def decided_fields(reading: Reading, site: Site | None, edit: Edit) -> tuple[Row, list[float]]:
    """A site's peak fields under a decision, and its other peaks. ``site`` is None where there is no curve."""
    given = reading.fields
    if site is not None:
        verdict = replace(site, edit=edit).verdict
        return {**verdict.fields(), "hv_key": reading.key}, [peak.frequency_hz for peak in verdict.others]
    if edit == Edit():
        return dict(given), list(reading.rivals)
    f0 = given.get("f0")
    stiff = {"flat": ""} if "flat" in given["flags"] else {}
    stated = Verdict(given["quality"], given["message"], given.get("picked_by"), f0, flags=stiff)
    fields = marked(by_hand_alone(edit, f0) if edit.overrules else stated, edit).fields()
    if f0 and fields["f0"] and abs(fields["f0"] / f0 - 1) <= SAME_PEAK:  # else they describe another peak
        fields.update({name: given.get(name) for name in ("a0", "f0_std", *("f0_lo", "f0_hi") * (not edit.overrules))})
    return fields, []


def _with_header_positions(table: Table, readings: Sequence[Reading], gis: Gis) -> Table:
    """Rows without a position take that of their record's header."""
    xy, crs = table.positions.copy(), table.crs if np.isfinite(table.positions).any() else WGS84
    missing = [i for i, reading in enumerate(readings) if reading.position and np.isnan(xy[i, 0])]
    missing = [index for index in missing if index not in table.problems]
    if not missing or not crs:
        return table
    xy[missing] = moved(gis, np.array([readings[index].position for index in missing]), WGS84, crs)
    note = f"{len(missing)} position(s) were taken from the records' headers."
    return replace(table, xy=xy, crs=crs, notes=(*table.notes, note))


def flag_contradicted(xy: np.ndarray, rows: list[Row], alternatives: dict[int, list[float]]) -> None:
    """Add the ``neighbours`` flag, and a peak that would agree. The pick itself is never changed."""
    f0 = np.array([row.get("f0") for row in rows], dtype=float)
    f0[np.isnan(xy[:, 0]) | ~(f0 > 0)] = np.nan
    trusted = np.isfinite(f0) & [row["quality"] in ("good", "fair") and "excluded" not in row["flags"] for row in rows]
    expected = contradictions(xy, f0, trusted)
    for index in np.flatnonzero(np.isfinite(expected)).tolist():
        row, target = rows[index], expected[index]
        if row["picked_by"] == "manual" or "accepted" in row["flags"]:
            continue
        nearest = min(alternatives.get(index, []), key=lambda f: abs(np.log(f / target)), default=None)
        row["f0_alt"] = nearest if nearest and abs(np.log(nearest / target)) < np.log(1.25) else None
        row["flags"] = ",".join(filter(None, [row["flags"], "neighbours"]))
        row["quality"] = "fair" if row["quality"] == "good" else row["quality"]
        offer = f"; its peak at {nearest:.3g} Hz would agree" if row["f0_alt"] else ""
        row["message"] += f" The neighbouring sites are near {target:.3g} Hz{offer}."


def _problems(table: Table) -> dict[int, str]:
    problems = duplicate_ids(table, Columns())
    has_place = np.isfinite(table.positions[:, 0])
    for index in range(len(table)):
        own = table.problems.get(index) or (
            f"{table.where(index)} has no position." if has_place.any() and not has_place[index] else ""
        )
        if own:
            problems[index] = (
                f"{problems.get(index, '')} {own}{'' if has_place[index] else ' It is not on the maps.'}".strip()
            )
    return problems


def _log(table: Table, rows: list[Row], problems: dict[int, str], feedback: Feedback) -> None:
    names = site_names(table)
    lines = [f"{name} failed: {row['message']}" for name, row in zip(names, rows) if row["quality"] == "failed"]
    lines += dict.fromkeys(sentence for index, sentence in problems.items() if rows[index]["quality"] != "failed")
    for line in lines[:_LOGGED]:
        feedback.warn(line)
    if len(lines) > _LOGGED:
        feedback.warn(f"... and {len(lines) - _LOGGED} more; see the field message.")
    counts = Counter(row["quality"] for row in rows)
    feedback.info(f"{len(rows)} site(s): {', '.join(f'{counts[name]} {name}' for name in QUALITIES if counts[name])}.")
