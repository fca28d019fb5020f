"""What a user has changed in a survey's results, taken into the survey so that the next ones still have it."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

from ..errors import HvmapError, InputError
from ..feedback import Feedback, some
from ..fields import own_fields
from ..geo.gis import Gis
from ..settings import read_settings
from ..storage.publication import digest_of
from ..storage.schema import SITES_FILE
from ..tables.cells import is_missing, same_cell
from ..tables.read import read_table
from ..tables.roles import Columns, name_column, with_roles
from ..tables.table import Row, Table
from .inputs import Held
from .memory import POSITION
from .notes import place_of
from .review import typed, written_f0
from .roster import Roster, keys_in
from .sources import Listing, Wanted, failed, listing_of
from .state import State

CSV_FILE, SETTINGS_FILE = "sites.csv", "settings.json"


def take_in_changes(state: State, gis: Gis, feedback: Feedback) -> None:
    """From ``sites.csv``, then from the layer, which has the last word, and from ``settings.json``."""
    if state.layer is None:
        return
    taker = _Taker(state, state.memory.roster(gis), feedback)
    if _is_changed(state, CSV_FILE):
        try:
            taker.take_table(read_table(state.folder / CSV_FILE), is_layer=False)
        except InputError as error:
            feedback.warn(f"Your changes cannot be taken in: {error}")
    taker.take_table(state.layer, is_layer=True)
    if _is_changed(state, SETTINGS_FILE) and SETTINGS_FILE in state.meta["outputs"]:
        try:
            settings = state.memory.settings.updated(read_settings(state.folder / SETTINGS_FILE))
        except HvmapError as error:
            return feedback.warn(f"Your changes to {SETTINGS_FILE} cannot be taken in: {error}")
        if changed := settings.changes_from(state.memory.settings):
            feedback.info(f"Taken from {SETTINGS_FILE}: {', '.join(changed)}.")
            state.memory = replace(state.memory, settings=settings)


def _is_changed(state: State, name: str) -> bool:
    return name in state.files and digest_of(state.folder / name) not in (None, state.files[name])


class _Taker:
    def __init__(self, state: State, roster: Roster, feedback: Feedback) -> None:
        self._state, self._feedback, self._readings = state, feedback, state.readings
        table = with_roles(roster.table)
        self._ours = own_fields(next((site.written for site in state.sites.values() if site.written), {}))
        self._given = {
            key: {**row, POSITION: place_of(xy)} for key, row, xy in zip(roster.keys, table.rows, table.positions)
        }
        settled = {column for role, column in (table.roles or {}).items() if role != "elevation"}
        self._open = set(table.columns) - {*settled, name_column(table)} - self._ours

    def take_table(self, table: Table, is_layer: bool) -> None:
        state = self._state
        rows, strangers = self._by_site(table, is_layer)
        before = {
            key: {**(site.written or {}), **((site.since or {}) if is_layer else {})}
            for key, site in state.sites.items()
        }
        stale = not is_layer and any(_is_from_before(row, before[key]) for key, row in rows.items())
        self._take_columns(table, next(iter(before.values()), {}), may_drop=not stale)
        if stale:
            self._feedback.warn(
                f"{table.name} was saved from earlier results. Only your own columns and typed f0 count."
            )
            rows = {key: self._of_the_user(row) for key, row in rows.items()}
        for column, values in _changed_cells(rows, before).items():
            self._take_cells(table.name, column, values, is_layer)
        if is_layer:
            self._exclude([key for key, site in state.sites.items() if site.written and key not in rows])
            self._add(table.take(strangers))
        elif strangers and not stale:
            self._feedback.warn(
                f"{table.name} has {len(strangers)} row(s) of yours. Add sites to the site table instead."
            )

    def _by_site(self, table: Table, is_layer: bool) -> tuple[dict[str, Row], list[int]]:
        """The rows of known sites, and the numbers of the others."""
        state, rows, strangers = self._state, {}, []
        keys = {_plain_key(key): key for key, site in state.sites.items() if site.written}
        for index, found in enumerate(
            keys_in(table, state.meta.get("id_column", ""), None if is_layer else state.layer)
        ):
            key = found if found in state.sites else keys.get(_plain_key(found))
            if key is None or key in rows:
                strangers.append(index)
            else:
                rows[key] = {**table.rows[index], **({POSITION: place_of(table.positions[index])} if is_layer else {})}
        return rows, strangers

    def _of_the_user(self, row: Row) -> Row:
        own = {column: row[column] for column in self._state.memory.note_columns if not is_missing(row.get(column))}
        return own if _is_own_f0(row) else {**own, "f0": row["f0"]}

    def _take_columns(self, table: Table, written: Row, may_drop: bool) -> None:
        memory = self._state.memory
        known = {column.lower() for column in (*self._ours, *written, *memory.note_columns)}
        new = [column for column in table.columns if column.lower() not in known]
        gone = [
            column for column in memory.note_columns if may_drop and column in written and column not in table.columns
        ]
        if new:
            self._feedback.info(f"Your column(s) {', '.join(new)} in {table.name} now belong to the survey.")
        notes = {key: {c: note for c, note in own.items() if c not in gone} for key, own in memory.notes.items()}
        columns = tuple(column for column in (*memory.note_columns, *new) if column not in gone)
        self._state.memory = replace(memory, notes=notes, note_columns=columns)

    def _take_cells(self, file: str, column: str, values: dict[str, Any], is_layer: bool) -> None:
        state = self._state
        if column == "f0":
            for key, value in values.items():
                self._pick(file, key, value, is_layer)
        elif column in (POSITION, *self._open, *state.memory.note_columns):
            for key, value in values.items():
                state.memory.notes.setdefault(key, {})[column] = [value, self._given.get(key, {}).get(column)]
        elif values:
            advice = "hvmap works it out" if column in self._ours else "change it in the site table"
            self._feedback.warn(
                f"What was typed into {column} in {file}, at {some(list(values))}, is not used: {advice}."
            )
            state.losses.append(f"what was typed into {column}")

    def _pick(self, file: str, key: str, value: Any, is_layer: bool) -> None:
        state, reading = self._state, self._readings[key]
        site = state.store.site(reading.key) if state.store and reading.key else None
        try:
            _, written, since = state.sites[key]
            if (
                not is_layer
                and written
                and since
                and not math.isclose(since["f0"] or 0, written["f0"] or 0, rel_tol=1e-4)
            ):
                raise InputError("the site has been picked since that file was written.")
            edit = typed(state.decisions.of(key, reading.recording), site, value)
        except InputError as error:
            self._feedback.warn(f"{file}, {key}: {error} What was typed is not used.")
            return state.losses.append(f"the f0 typed for {key}")
        state.decisions[key, reading.recording] = edit
        what = "was emptied, so the site is excluded" if is_missing(value) else f"of {edit.f0_hz:g} Hz is a manual pick"
        self._feedback.info(f"{file}, {key}: the f0 {what}.")

    def _exclude(self, keys: list[str]) -> None:
        for key in keys:
            place = key, self._readings[key].recording
            self._state.decisions[place] = replace(self._state.decisions.of(*place), excluded=True)
        if keys:
            self._feedback.warn(
                f"Deleted from {SITES_FILE}, and now excluded: {some(keys)}. Only the site table removes a site."
            )

    def _add(self, new: Table) -> None:
        """Features that were added to the layer are sites, with a file or an f0."""
        if not len(new):
            return
        memory = self._state.memory
        used = [
            c for c in new.columns if (c == "f0" or c not in self._ours) and not all(map(is_missing, new.values(c)))
        ]
        used = [column for column in used if not column.endswith("_in")]
        rows = [{column: row[column] for column in used} for row in new.rows]
        table = replace(new, columns=tuple(used), rows=rows, folder=memory.sites[0].value.table.folder, roles=None)
        try:
            listing = listing_of(table, Columns(), Feedback())
        except InputError:
            listing = Listing(table, (Wanted(fields=failed("This site has neither a file nor an f0.")),) * len(table))
        self._feedback.info(f"{len(table)} site(s) that were added to {SITES_FILE} now belong to the survey.")
        self._state.memory = memory.with_sites(Held(listing))


def _changed_cells(rows: dict[str, Row], before: dict[str, Row]) -> dict[str, dict[str, Any]]:
    """By column and site. A spreadsheet saves a column as it shows it, so one that is mostly rounded is not typed."""
    changed: dict[str, dict[str, Any]] = defaultdict(dict)
    for key, row in rows.items():
        for column, value in row.items():
            old = before[key].get(column)
            if not (value == old if column == POSITION else same_cell(value, old)):
                changed[column][key] = value
    for column, values in changed.items():
        rounded = {key for key, value in values.items() if _is_rounded(before[key].get(column), value)}
        if len(rounded) >= max(3, len(rows) / 2):
            changed[column] = {key: value for key, value in values.items() if key not in rounded}
    return changed


def _is_own_f0(row: Row) -> bool:
    """Whether a row's f0 is the one that hvmap wrote beside its t0, rounded or not."""
    f0, own = row.get("f0"), written_f0(row)
    return bool(own == f0) or (_is_rounded(own, f0) and abs(f0 / own - 1) < 0.02)


def _is_from_before(row: Row, written: Row) -> bool:
    """Whether a row is hvmap's own, but of other results than the last."""
    if "hv_key" in row and not same_cell(row["hv_key"], written.get("hv_key")):
        return True
    differ = (
        not same_cell(row.get(n), written.get(n)) and not _is_rounded(written.get(n), row.get(n))
        for n in ("t0", "depth")
    )
    return {"t0", "depth"} <= set(row) and all(differ)


def _plain_key(key: str) -> str:
    """As a spreadsheet may hand it back."""
    return key.lstrip("'").strip().lstrip("0")


def _is_rounded(old: Any, new: Any) -> bool:
    numbers = isinstance(old, float) and isinstance(new, (int, float))
    return numbers and any(abs(new - old) <= 0.5001 * 10**-digits and round(new, digits) == new for digits in range(12))
