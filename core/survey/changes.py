"""What a user has changed in a survey's results, taken into the survey so that the next ones still have it."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from ..errors import HvmapError, InputError
from ..feedback import Feedback, some
from ..fields import own_fields
from ..geo.gis import Gis
from ..inputs.listing import ListedSite, Listing, listing_of
from ..inputs.origin import InputCopy
from ..inputs.roster import Roster, keys_in
from ..inputs.stated_peaks import failed_site
from ..peaks.verdict import Edit
from ..settings import read_settings
from ..storage.digests import digest_of
from ..storage.schema import SITES_FILE
from ..storage.store import SiteState, stored_site
from ..tables.cells import is_missing
from ..tables.read import read_table
from ..tables.roles import Columns, name_column, with_roles
from ..tables.table import Row, Table
from .memory import POSITION, Note
from .notes import place_of
from .review import typed
from .state import CSV_FILE, SETTINGS_FILE, State
from .typed_cells import changed_cells, has_written_f0, is_from_earlier_results, key_in_a_spreadsheet


def take_in_changes(state: State, gis: Gis, feedback: Feedback) -> None:
    """Take in the changes to ``sites.csv``, then those to the layer, which has the last word, and the settings."""
    if state.layer is None:
        return
    results = _EditedResults(state, state.memory.sites.roster(gis), feedback)
    if _is_changed(state, CSV_FILE):
        try:
            results.take_csv(read_table(state.folder / CSV_FILE))
        except InputError as error:
            feedback.warn(f"Your changes cannot be taken in: {error}")
    results.take_layer(state.layer)
    if _is_changed(state, SETTINGS_FILE) and SETTINGS_FILE in state.facts.outputs:
        _take_settings(state, feedback)


def _is_changed(state: State, name: str) -> bool:
    files = state.facts.files
    return name in files and digest_of(state.folder / name) not in (None, files[name])


def _take_settings(state: State, feedback: Feedback) -> None:
    try:
        settings = state.memory.settings.updated(read_settings(state.folder / SETTINGS_FILE))
    except HvmapError as error:
        feedback.warn(f"Your changes to {SETTINGS_FILE} cannot be taken in: {error}")
        return
    if changed := settings.changes_from(state.memory.settings):
        feedback.info(f"Taken from {SETTINGS_FILE}: {', '.join(changed)}.")
        state.memory = replace(state.memory, settings=settings)


class _EditedResults:
    """Compares a table of results with what hvmap wrote there, and puts the differences into the state."""

    def __init__(self, state: State, roster: Roster, feedback: Feedback) -> None:
        self._state = state
        self._feedback = feedback
        self._readings = state.readings()
        self._own_fields = own_fields(next((site.written for site in state.sites.values() if site.written), {}))
        table = with_roles(roster.table)
        self._site_table_rows = {
            key: {**row, POSITION: place_of(xy)} for key, row, xy in zip(roster.keys, table.rows, table.positions)
        }
        # A column that says who or where a site is, or names its record, is changed in the site table only.
        defining = {column for role, column in (table.roles or {}).items() if role != "elevation"}
        self._free_columns = set(table.columns) - defining - {name_column(table)} - self._own_fields

    def take_csv(self, table: Table) -> None:
        """Take in ``sites.csv``, which a spreadsheet may have had open since before the last update."""
        state = self._state
        sites, strangers = self._match_rows(keys_in(table, state.facts.id_column, state.layer))
        rows = {key: table.rows[index] for key, index in sites.items()}
        if CSV_FILE in state.facts.unwritten:
            self._take_csv_that_stayed_behind(table, rows)
            return
        state.in_csv.update(rows)
        before = {key: site.written or {} for key, site in state.sites.items()}
        is_stale = any(is_from_earlier_results(row, before[key]) for key, row in rows.items())
        self._take_columns(table, next(iter(before.values()), {}), may_drop=not is_stale)
        if is_stale:
            self._feedback.warn(
                f"{table.name} was saved from earlier results. Only your own columns and typed f0 count."
            )
            rows = {key: self._users_cells(row) for key, row in rows.items()}
        for column, values in changed_cells(rows, before).items():
            self._take_cells(table.name, column, values, is_layer=False)
        if strangers and not is_stale:
            self._feedback.warn(
                f"{table.name} has {len(strangers)} row(s) of yours. Add sites to the site table instead."
            )

    def _take_csv_that_stayed_behind(self, table: Table, rows: dict[str, Row]) -> None:
        """Take in what was typed since a file that was locked was last seen. All else in it may be out of date."""
        state = self._state
        self._take_columns(table, next(iter(state.in_csv.values()), {}), may_drop=False)
        typable = {"f0", *self._free_columns, *state.memory.note_columns}
        rows = {key: {column: row[column] for column in row if column in typable} for key, row in rows.items()}
        for column, values in changed_cells(rows, state.in_csv).items():
            self._take_cells(table.name, column, values, is_layer=False)
        state.in_csv.update(rows)

    def take_layer(self, table: Table) -> None:
        """Take in the site layer, in which features may also have been moved, deleted or added."""
        state = self._state
        sites, strangers = self._match_rows(keys_in(table, state.facts.id_column))
        positions = table.positions
        rows = {key: {**table.rows[index], POSITION: place_of(positions[index])} for key, index in sites.items()}
        before = {key: {**(site.written or {}), **(site.since or {})} for key, site in state.sites.items()}
        self._take_columns(table, next(iter(before.values()), {}), may_drop=True)
        for column, values in changed_cells(rows, before).items():
            self._take_cells(table.name, column, values, is_layer=True)
        if deleted := [key for key, site in state.sites.items() if site.written and key not in rows]:
            self._exclude(deleted)
        if strangers:
            self._add(table.take(strangers))

    def _match_rows(self, keys: list[str]) -> tuple[dict[str, int], list[int]]:
        """From the keys of a table's rows, find the row of each known site, and list the other rows."""
        known = self._state.sites
        as_saved = {key_in_a_spreadsheet(key): key for key, site in known.items() if site.written}
        sites: dict[str, int] = {}
        strangers = []
        for index, found in enumerate(keys):
            key = found if found in known else as_saved.get(key_in_a_spreadsheet(found))
            if key is None or key in sites:
                strangers.append(index)
            else:
                sites[key] = index
        return sites, strangers

    def _users_cells(self, row: Row) -> Row:
        """Keep of a row only the user's own columns, and an f0 that was typed."""
        cells = {column: row[column] for column in self._state.memory.note_columns if not is_missing(row.get(column))}
        if not has_written_f0(row):
            cells["f0"] = row["f0"]
        return cells

    def _take_columns(self, table: Table, written: Row, may_drop: bool) -> None:
        """Take in the columns that the user has added or, among the user's own, removed."""
        memory = self._state.memory
        known = {column.lower() for column in (*self._own_fields, *written, *memory.note_columns)}
        new = [column for column in table.columns if column.lower() not in known]
        if new:
            self._feedback.info(f"Your column(s) {', '.join(new)} in {table.name} now belong to the survey.")
        gone = []
        if may_drop:
            gone = [column for column in memory.note_columns if column in written and column not in table.columns]
        notes = {}
        for key, cells in memory.notes.items():
            notes[key] = {column: note for column, note in cells.items() if column not in gone}
        columns = tuple(column for column in (*memory.note_columns, *new) if column not in gone)
        self._state.memory = replace(memory, notes=notes, note_columns=columns)

    def _take_cells(self, file: str, column: str, values: dict[str, Any], is_layer: bool) -> None:
        """Take in what was typed into one column. ``values`` are by the sites' keys."""
        state = self._state
        if column == "f0":
            for key, value in values.items():
                self._pick(file, key, value, is_layer)
        elif column in (POSITION, *self._free_columns, *state.memory.note_columns):
            for key, value in values.items():
                given = self._site_table_rows.get(key, {}).get(column)
                state.memory.notes.setdefault(key, {})[column] = Note(value, over=given)
        elif values:
            advice = "hvmap works it out" if column in self._own_fields else "change it in the site table"
            self._feedback.warn(
                f"What was typed into {column} in {file}, at {some(list(values))}, is not used: {advice}."
            )
            state.losses.append(f"what was typed into {column}")

    def _pick(self, file: str, key: str, value: Any, is_layer: bool) -> None:
        """Make a decision of a typed f0."""
        state = self._state
        reading = self._readings[key]
        entry = state.store.entry(reading.key) if state.store else None
        site = stored_site(entry, Edit()) if entry else None  # for the range of its curve
        try:
            if not is_layer and _is_picked_since(state.sites[key]):
                raise InputError("the site has been picked since that file was written.")
            edit = typed(state.decisions.of(key, reading.recording), site, value)
        except InputError as error:
            self._feedback.warn(f"{file}, {key}: {error} What was typed is not used.")
            state.losses.append(f"the f0 typed for {key}")
            return
        state.decisions[key, reading.recording] = edit
        what = "was emptied, so the site is excluded" if is_missing(value) else f"of {edit.f0_hz:g} Hz is a manual pick"
        self._feedback.info(f"{file}, {key}: the f0 {what}.")

    def _exclude(self, keys: list[str]) -> None:
        decisions = self._state.decisions
        for key in keys:
            recording = self._readings[key].recording
            decisions[key, recording] = replace(decisions.of(key, recording), excluded=True)
        self._feedback.warn(
            f"Deleted from {SITES_FILE}, and now excluded: {some(keys)}. Only the site table removes a site."
        )

    def _add(self, features: Table) -> None:
        """Make a site table of the features that were added to the layer. Each needs a file or an f0."""
        memory = self._state.memory
        columns = []
        for column in features.columns:
            is_input = column == "f0" or (column not in self._own_fields and not column.endswith("_in"))
            if is_input and not all(map(is_missing, features.values(column))):
                columns.append(column)
        rows = [{column: row[column] for column in columns} for row in features.rows]
        folder = memory.sites.first.value.table.folder
        table = replace(features, columns=tuple(columns), rows=rows, folder=folder, roles=None)
        try:
            listing = listing_of(table, Columns(), Feedback())
        except InputError:
            empty = ListedSite(stated=failed_site("This site has neither a file nor an f0."))
            listing = Listing(table, (empty,) * len(table))
        self._feedback.info(f"{len(table)} site(s) that were added to {SITES_FILE} now belong to the survey.")
        self._state.memory = replace(memory, sites=memory.sites.with_table(InputCopy(listing)))


def _is_picked_since(site: SiteState) -> bool:
    """Tell whether a decision has changed a site's f0 since the last update."""
    if not (site.written and site.since):
        return False
    return not math.isclose(site.since["f0"] or 0, site.written["f0"] or 0, rel_tol=1e-4)
