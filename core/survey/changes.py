"""What a user has changed in a survey's results, taken into the survey so that the next ones still have it."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import HvmapError, InputError
from ..feedback import Feedback
from ..fields import FIELDS
from ..geo.gis import Gis
from ..settings import read_settings
from ..storage.publication import digest_of
from ..storage.schema import SITES_FILE
from ..tables.cells import is_missing, same_cell
from ..tables.read import read_table
from ..tables.roles import Columns, name_column, with_roles
from ..tables.table import Row, Table
from .inputs import Held
from .memory import POSITION, Memory
from .peaks import some
from .review import typed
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
        self._given = {
            key: {**row, POSITION: _place(xy)} for key, row, xy in zip(roster.keys, table.rows, table.positions)
        }
        settled = {column for role, column in (table.roles or {}).items() if role != "elevation"}
        self._open = set(table.columns) - {*settled, name_column(table)} - set(FIELDS)

    def take_table(self, table: Table, is_layer: bool) -> None:
        state, rows, strangers = self._state, {}, []
        keys = {_plain_key(key): key for key, site in state.sites.items() if site.written}
        for index, found in enumerate(keys_in(table)):
            key = found if found in state.sites else keys.get(_plain_key(found))
            if key is None or key in rows:
                strangers.append(index)
            else:
                rows[key] = {**table.rows[index], **({POSITION: _place(table.positions[index])} if is_layer else {})}
        before = {
            key: {**(site.written or {}), **((site.since or {}) if is_layer else {})}
            for key, site in state.sites.items()
        }
        self._take_columns(table, next(iter(before.values()), {}))
        changed: dict[str, dict[str, Any]] = defaultdict(dict)
        for key, row in rows.items():
            for column, value in row.items():
                if not (
                    value == before[key].get(column)
                    if column == POSITION
                    else same_cell(value, before[key].get(column))
                ):
                    changed[column][key] = value
        for column, values in changed.items():
            if len(values) >= max(3, len(rows) / 2):  # a spreadsheet saves a column as it shows it
                rounded = {key for key, value in values.items() if _is_rounded(before[key].get(column), value)}
                if len(rounded) >= max(3, len(rows) / 2):
                    values = {key: value for key, value in values.items() if key not in rounded}
            self._take_cells(table.name, column, values, is_layer)
        if is_layer:
            self._exclude([key for key, site in state.sites.items() if site.written and key not in rows])
            self._add(table.take(strangers))
        elif strangers:
            self._feedback.warn(
                f"{table.name} has {len(strangers)} row(s) of yours. Add sites to the site table instead."
            )

    def _take_columns(self, table: Table, written: Row) -> None:
        memory = self._state.memory
        new = [column for column in table.columns if column not in written and column not in memory.note_columns]
        new = [
            column for column in new if column.lower() not in map(str.lower, (*FIELDS, *written, *memory.note_columns))
        ]
        gone = [column for column in memory.note_columns if column in written and column not in table.columns]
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
            advice = "hvmap works it out" if column in FIELDS else "change it in the site table"
            self._feedback.warn(
                f"What was typed into {column} in {file}, at {some(list(values))}, is not used: {advice}."
            )
            state.losses.append(f"what was typed into {column}")

    def _pick(self, file: str, key: str, value: Any, is_layer: bool) -> None:
        state, reading = self._state, self._readings[key]
        site = state.store.site(reading.key) if state.store and reading.key else None
        try:
            _, written, since = state.sites[key]
            if not is_layer and written and since and not same_cell(since["f0"], written["f0"]):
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
        used = [c for c in new.columns if (c == "f0" or c not in FIELDS) and not all(map(is_missing, new.values(c)))]
        used = [column for column in used if not column.endswith("_in")]
        rows = [{column: row[column] for column in used} for row in new.rows]
        table = replace(new, columns=tuple(used), rows=rows, folder=memory.sites[0].value.table.folder, roles=None)
        try:
            listing = listing_of(table, Columns(), Feedback())
        except InputError:
            listing = Listing(table, (Wanted(fields=failed("This site has neither a file nor an f0.")),) * len(table))
        self._feedback.info(f"{len(table)} site(s) that were added to {SITES_FILE} now belong to the survey.")
        self._state.memory = memory.with_sites(Held(listing))


def _plain_key(key: str) -> str:
    """As a spreadsheet may hand it back."""
    return key.lstrip("'").strip().lstrip("0")


def _place(xy: Any) -> list[float] | None:
    return xy.tolist() if np.isfinite(xy).all() else None


def _is_rounded(old: Any, new: Any) -> bool:
    numbers = isinstance(old, float) and isinstance(new, (int, float))
    return numbers and any(abs(new - old) <= 0.5001 * 10**-digits and round(new, digits) == new for digits in range(12))


def with_notes(roster: Roster, memory: Memory) -> tuple[Roster, Memory, list[str]]:
    """The sites with what was typed over them. A note goes once the site table changes that cell; those are named."""
    table, notes, lost = roster.table, dict(memory.notes), set()
    added = [column for column in memory.note_columns if column.lower() not in map(str.lower, table.columns)]
    rows, xy = [{**row, **dict.fromkeys(added)} for row in table.rows], table.positions.copy()
    problems = dict(table.problems)
    for index, key in enumerate(roster.keys):
        given, kept = {**rows[index], POSITION: _place(xy[index])}, {}
        for column, (value, over) in notes.pop(key, {}).items():
            if column in given and same_cell(given[column], over):
                kept[column] = [value, over]
            elif not same_cell(given.get(column), value):
                lost.add(column or "the positions")
        rows[index].update({column: value for column, (value, _) in kept.items() if column != POSITION})
        if POSITION in kept:
            xy[index] = kept[POSITION][0] or np.nan
            problems[index] = f"{key} was moved by hand."
        notes.update({key: kept} if kept else {})
    roles = {**(with_roles(Table("", tuple(added), [], [])).roles or {}), **(with_roles(table).roles or {})}
    roles = {role: column for role, column in roles.items() if role == "elevation" or column not in added}
    xy = table.xy if np.array_equal(xy, table.positions, equal_nan=True) else xy
    noted = replace(table, columns=(*table.columns, *added), rows=rows, xy=xy, problems=problems, roles=roles)
    return replace(roster, table=noted), replace(memory, notes=notes, note_columns=tuple(added)), sorted(lost)
