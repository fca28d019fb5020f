"""The first step of a survey: a peak for every row of a site table."""

from __future__ import annotations

import json
import os
from collections import Counter
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from ..feedback import Feedback
from ..fields import PEAK_FIELDS, QUALITIES
from ..formats.model import Position
from ..geo.gis import WGS84, Gis, moved
from ..geo.positions import on_plane
from ..mapping.neighbours import contradictions
from ..peaks.verdict import Verdict
from ..settings import Settings
from ..storage.codec import decode
from ..storage.store import Entry, Store, recording_of, stored_site
from ..tables.roles import Columns, site_names
from ..tables.table import Row, Table
from ..workers.pool import outcomes
from ..workers.site import Task
from .sources import duplicate_ids, failed, sources_of

_BATCH = 100
_LOGGED = 20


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
    """The table with the peak fields added. Curves go to ``store``; ``earlier`` lends its results and edits."""
    named, feedback = named or Columns(), feedback or Feedback()
    sources = sources_of(table, settings, named, feedback)
    known, edits = (earlier.keys_by_source(), earlier.edits()) if earlier else ({}, {})
    tasks = {}
    for index, source in enumerate(sources):
        if source.files and source.settings:
            label = json.dumps(
                [(path.name, os.path.exists(path) and os.path.getsize(path)) for path in source.files.paths]
            )
            tasks[index] = Task(source.files, source.settings, label, tuple(known.get(label, ())))

    rows = [dict(source.fields or {}) for source in sources]
    alternatives: dict[int, list[float]] = {}
    positions: dict[int, Position] = {}
    batch: list[Entry] = []
    reused = 0
    for index, outcome in outcomes(tasks, settings.workers, feedback, executor):
        entry = outcome.entry or (earlier.entry(outcome.key) if earlier and outcome.key else None)
        if entry is None:
            rows[index] = failed(outcome.error)
            continue
        edit = edits.get(recording_of(outcome.key))
        verdict: Verdict = stored_site(entry, edit).verdict if edit else decode(entry[3])
        rows[index] = {**verdict.fields(), "hv_key": outcome.key}
        alternatives[index] = [peak.frequency_hz for peak in verdict.others]
        if position := decode(entry[4]):
            positions[index] = position
        reused += outcome.entry is None
        batch.append(entry)
        if len(batch) == _BATCH:
            store.add(batch)
            batch.clear()
    store.add(batch)
    if earlier:
        store.take_from(earlier, curves=False)

    table = _with_header_positions(table, positions, gis)
    flag_contradicted(on_plane(table, gis)[0], rows, alternatives)
    problems = _problems(table, named)
    for index, sentence in problems.items():
        rows[index]["message"] += f" {sentence}"
    _log(table, named, rows, problems, feedback)
    if reused:
        feedback.info(f"{reused} site(s) were unchanged, and kept from the earlier run.")
    if unused := len(set(edits) - {recording_of(row.get("hv_key") or "") for row in rows}):
        feedback.warn(f"{unused} manual edit(s) belong to records that are not in this run. They stay stored.")
    return table.with_columns([field.name for field in PEAK_FIELDS], rows, replacing="hv_key" in table.columns)


def _with_header_positions(table: Table, positions: dict[int, Position], gis: Gis) -> Table:
    """Rows without a position take that of their record's header."""
    xy, crs = table.positions.copy(), table.crs if np.isfinite(table.positions).any() else WGS84
    missing = [index for index in positions if np.isnan(xy[index, 0]) and index not in table.problems]
    if not missing or not crs:
        return table
    xy[missing] = moved(gis, np.array([(positions[i].longitude, positions[i].latitude) for i in missing]), WGS84, crs)
    note = f"{len(missing)} position(s) were taken from the records' headers."
    return replace(table, xy=xy, crs=crs, notes=(*table.notes, note))


def flag_contradicted(xy: np.ndarray, rows: list[Row], alternatives: dict[int, list[float]]) -> None:
    """Add the ``neighbours`` flag, and a peak that would agree. The pick itself is never changed."""
    f0 = np.array([row.get("f0") for row in rows], dtype=float)
    f0[np.isnan(xy[:, 0])] = np.nan
    trusted = np.isfinite(f0) & [row["quality"] in ("good", "fair") and "excluded" not in row["flags"] for row in rows]
    expected = contradictions(xy, f0, trusted)
    for index in np.flatnonzero(np.isfinite(expected)).tolist():
        row, target = rows[index], expected[index]
        if row["picked_by"] == "manual":
            continue
        nearest = min(alternatives.get(index, []), key=lambda f: abs(np.log(f / target)), default=None)
        row["f0_alt"] = nearest if nearest and abs(np.log(nearest / target)) < np.log(1.25) else None
        row["flags"] = ",".join(filter(None, [row["flags"], "neighbours"]))
        row["quality"] = "fair" if row["quality"] == "good" else row["quality"]
        offer = f"; its peak at {nearest:.3g} Hz would agree" if row["f0_alt"] else ""
        row["message"] += f" The neighbouring sites are near {target:.3g} Hz{offer}."


def _problems(table: Table, named: Columns) -> dict[int, str]:
    problems = duplicate_ids(table, named)
    placed = np.isfinite(table.positions[:, 0])
    for index in range(len(table)):
        own = table.problems.get(index) or (
            f"{table.where(index)} has no position." if placed.any() and not placed[index] else ""
        )
        if own:
            problems[index] = (
                f"{problems.get(index, '')} {own}{'' if placed[index] else ' It is not on the maps.'}".strip()
            )
    return problems


def _log(table: Table, named: Columns, rows: list[Row], problems: dict[int, str], feedback: Feedback) -> None:
    names = site_names(table, named)
    lines = [f"{name} failed: {row['message']}" for name, row in zip(names, rows) if row["quality"] == "failed"]
    lines += dict.fromkeys(sentence for index, sentence in problems.items() if rows[index]["quality"] != "failed")
    for line in lines[:_LOGGED]:
        feedback.warn(line)
    if len(lines) > _LOGGED:
        feedback.warn(f"... and {len(lines) - _LOGGED} more; see the field message.")
    counts = Counter(row["quality"] for row in rows)
    feedback.info(f"{len(rows)} site(s): {', '.join(f'{counts[name]} {name}' for name in QUALITIES if counts[name])}.")
