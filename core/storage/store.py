"""The result store: curves, settings and decisions, in tables of the sites' own GeoPackage."""

from __future__ import annotations

import json
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from .. import __version__
from ..errors import InputError, OutputError, naming
from ..files import is_geopackage
from ..inversion.ensemble import Inversion
from ..peaks.verdict import Edit, Site
from ..settings import Settings
from .codec import decode, encode
from .decisions import Decisions
from .geopackage import list_as_extension, update_site
from .migrations import migrate
from .schema import PREFIX, STORE_FORMAT, TABLES
from .sql import WAIT_FOR_LOCK_S

SIDECAR_SUFFIX = ".hvmap"
# What a copy of the store leaves out: facts of the survey's folder, and the memory of its site table.
_ABOUT_THE_FOLDER = ("outputs", "maps", "maps_stale", "files", "unwritten", "publication", "basis", "layer")
_MEMORY_OF_THE_SITES = ("sites", "order", "csv_cells", "own", "notes", "note_columns")


class Entry(NamedTuple):
    """A row of the curves table. All but the key and the arrays is JSON."""

    key: str
    source: str  # the names and sizes of the files behind the curve
    settings: str
    verdict: str
    position: str
    measurement: str
    arrays: bytes  # what the measurement points into


_EntryValues = tuple[str, str, str, str, str, str, bytes]  # an ``Entry``, or a plain tuple of its values


class SiteState(NamedTuple):
    """What the store holds of a site, apart from its curve and its decisions."""

    reading: dict[str, Any] | None  # what the analysis found
    written: dict[str, Any] | None = None  # its row, as the last update wrote it
    since: dict[str, Any] | None = None  # the fields that decisions have changed since


def recording_of(key: str) -> str:
    """Take the recording's fingerprint from a curve's key, which is that, a dash, and the settings' fingerprint."""
    return key.partition("-")[0]


def store_path(layer_file: Path) -> Path:
    """Name the file with a layer's store: a GeoPackage holds its own, and any other format has it in a file beside."""
    return layer_file if is_geopackage(layer_file) else layer_file.with_suffix(SIDECAR_SUFFIX)


class Store:
    """The store in one file.

    Every call opens and closes the file, so that nothing holds it locked, and any thread may call.
    """

    def __init__(self, path: Path, durable: bool = True) -> None:
        self.path = path
        self._durable = durable

    @classmethod
    def open(cls, path: Path) -> Store | None:
        """Open the store in a file. Returns None if there is no such file, or it has no store."""
        if not path.is_file():
            return None
        store = cls(path)
        found = store._rows("SELECT 1 FROM sqlite_master WHERE name = 'gpkgext_hvmap_meta'")
        return store if found else None

    @classmethod
    def create(cls, path: Path, durable: bool = True) -> Store:
        """Add the store's tables to a file, which may be new. Unless ``durable``, no write waits for the disk."""
        store = cls(path, durable)
        with store._writing() as connection:
            for name, columns in TABLES.items():
                connection.execute(f"CREATE TABLE IF NOT EXISTS {PREFIX}{name} ({columns})")
            list_as_extension(connection)
            _set_meta(connection, {"format": STORE_FORMAT, "hvmap": __version__})
        return store

    @contextmanager
    def _writing(self, other: Store | None = None) -> Iterator[sqlite3.Connection]:
        """Open one transaction, in which another store may be read as ``other``."""
        try:
            with closing(sqlite3.connect(self.path, timeout=WAIT_FOR_LOCK_S)) as connection, connection:
                if not self._durable:
                    connection.execute("PRAGMA synchronous = OFF")
                if other:
                    connection.execute("ATTACH DATABASE ? AS other", (str(other.path),))
                    connection.execute("BEGIN")  # an immediate one would lock the other store too
                else:
                    connection.execute("BEGIN IMMEDIATE")
                with naming(self.path):
                    migrate(connection, lasting=True)
                yield connection
        except sqlite3.Error as error:
            raise OutputError(
                f"{self.path.name}: cannot be written ({error}). Is the disk full or read-only?"
            ) from error

    def _rows(self, query: str, *parameters: str) -> list[Any]:
        with naming(self.path):
            self.path.stat()  # SQLite would create a missing file, and takes no URI of a network drive to forbid that
            try:
                with closing(sqlite3.connect(self.path, timeout=WAIT_FOR_LOCK_S)) as connection:
                    migrate(connection, lasting=False)
                    return connection.execute(query, parameters).fetchall()
            except sqlite3.Error as error:
                raise InputError(f"the stored results cannot be read ({error}).") from error

    def meta(self) -> dict[str, Any]:
        """Read the format, the run's settings, its depth law and what was mapped, as ``Facts.of`` takes them."""
        return {name: json.loads(value) for name, value in self._rows("SELECT name, value FROM gpkgext_hvmap_meta")}

    def set_meta(self, **values: object) -> None:
        """Store these facts. The others stay."""
        with self._writing() as connection:
            _set_meta(connection, values)

    def memory(self, names: Iterable[str] | None = None) -> dict[str, Any]:
        """Read a survey's inputs and what the user has set for single sites, or only the rows with these names."""
        query = "SELECT name, value FROM gpkgext_hvmap_memory"
        if names is None:
            rows = self._rows(query)
        else:
            rows = [row for name in names for row in self._rows(query + " WHERE name = ?", name)]
        return {name: json.loads(value) for name, value in rows}

    def set_memory(self, values: Mapping[str, object], **meta: object) -> None:
        """Store rows of the memory and some facts, in one transaction."""
        with self._writing() as connection:
            rows = [(name, json.dumps(value)) for name, value in values.items()]
            connection.executemany("INSERT OR REPLACE INTO gpkgext_hvmap_memory VALUES (?, ?)", rows)
            _set_meta(connection, meta)

    def curve_keys(self) -> set[str]:
        """List the keys of the stored curves."""
        return {key for (key,) in self._rows("SELECT key FROM gpkgext_hvmap_curves")}

    def keys_by_source(self) -> dict[str, list[str]]:
        """List the curves' keys, by the names and sizes of the files behind them."""
        found = defaultdict(list)
        for key, source in self._rows("SELECT key, source FROM gpkgext_hvmap_curves"):
            found[source].append(key)
        return found

    def entry(self, key: str) -> Entry | None:
        """Read the stored curve with a key, without unpacking it."""
        rows = self._rows("SELECT * FROM gpkgext_hvmap_curves WHERE key = ?", key)
        return Entry(*rows[0]) if rows else None

    def add(self, entries: Iterable[_EntryValues]) -> None:
        """Store curves, in the place of any with the same keys."""
        with self._writing() as connection:
            connection.executemany("INSERT OR REPLACE INTO gpkgext_hvmap_curves VALUES (?, ?, ?, ?, ?, ?, ?)", entries)

    def states(self, site: str | None = None) -> dict[str, SiteState]:
        """Read the state of one site, or of all, by key."""
        query = "SELECT site, reading, written, since FROM gpkgext_hvmap_sites"
        rows = self._rows(query) if site is None else self._rows(query + " WHERE site = ?", site)
        return {
            key: SiteState(_parsed(reading), _parsed(written), _parsed(since)) for key, reading, written, since in rows
        }

    def set_states(self, states: Mapping[str, SiteState]) -> None:
        """Store the states of these sites. The others stay."""
        with self._writing() as connection:
            _set_states(connection, states)

    def decisions(self) -> Decisions:
        """Read all decisions, also those on sites and recordings that are gone."""
        return _decisions(self._rows("SELECT site, recording, edit FROM gpkgext_hvmap_decisions"))

    def decision(self, site: str, recording: str) -> Edit:
        """Read the decision that holds for a site with a recording."""
        query = "SELECT site, recording, edit FROM gpkgext_hvmap_decisions WHERE site IN (?, '')"
        return _decisions(self._rows(query, site)).of(site, recording)

    def set_decisions(self, decisions: Decisions) -> None:
        """Store these decisions in the place of all others."""
        with self._writing() as connection:
            connection.execute("DELETE FROM gpkgext_hvmap_decisions")
            rows = [(*place, encode(edit)[0]) for place, edit in decisions.items()]
            connection.executemany("INSERT INTO gpkgext_hvmap_decisions VALUES (?, ?, ?)", rows)

    def decide(self, site: str, recording: str, edit: Edit, state: SiteState, row: int | None = None) -> None:
        """Store one decision. With a row's number, ``state.since`` goes into the site layer in the same transaction."""
        with self._writing() as connection:
            connection.execute("DELETE FROM gpkgext_hvmap_decisions WHERE site = ? AND recording = ''", (site,))
            values = (site, recording, encode(edit)[0])
            connection.execute("INSERT OR REPLACE INTO gpkgext_hvmap_decisions VALUES (?, ?, ?)", values)
            _set_states(connection, {site: state})
            _set_meta(connection, {"maps_stale": True})
            if row is not None:
                update_site(connection, site, row, state.since or {})

    def studies(self, key: str) -> dict[str, Any]:
        """Read what has been tied to a curve's recording, by kind."""
        rows = self._rows(
            "SELECT kind, study, arrays FROM gpkgext_hvmap_studies WHERE recording = ?", recording_of(key)
        )
        return {kind: decode(study, arrays) for kind, study, arrays in rows}

    def set_study(self, key: str, kind: str, study: object) -> None:
        """Tie a study to a curve's recording, in the place of any of the same kind."""
        with self._writing() as connection:
            row = (recording_of(key), kind, *encode(study))
            connection.execute("INSERT OR REPLACE INTO gpkgext_hvmap_studies VALUES (?, ?, ?, ?)", row)

    def inversions(self, site: str | None = None) -> dict[str, Inversion]:
        """Read the inversion of one site, or of all. They stand among the studies, under the site's key."""
        query = "SELECT recording, study, arrays FROM gpkgext_hvmap_studies WHERE kind = 'inversion'"
        rows = self._rows(query) if site is None else self._rows(query + " AND recording = ?", site)
        return {name: decode(study, arrays) for name, study, arrays in rows}

    def set_inversions(self, inversions: Mapping[str, Inversion]) -> None:
        """Store these sites' inversions in the place of all others."""
        with self._writing() as connection:
            connection.execute("DELETE FROM gpkgext_hvmap_studies WHERE kind = 'inversion'")
            rows = ((site, *encode(one)) for site, one in inversions.items())
            connection.executemany("INSERT INTO gpkgext_hvmap_studies VALUES (?, 'inversion', ?, ?)", rows)

    def copy_to(self, path: Path) -> Store:
        """Make a store for another layer, in a file that may be a GeoPackage. The maps stay this one's alone."""
        copy = Store.create(path)
        copy.take_from(self)
        copy.set_states({site: SiteState(state.reading) for site, state in self.states().items()})
        inputs = self._rows("SELECT name FROM gpkgext_hvmap_memory")
        memory = self.memory(name for (name,) in inputs if name not in _MEMORY_OF_THE_SITES)
        meta = {name: value for name, value in self.meta().items() if name not in (*_ABOUT_THE_FOLDER, "format")}
        copy.set_memory(memory, **meta)
        return copy

    def take_from(self, other: Store, curves: bool = True) -> None:
        """Copy another store's decisions and studies and, if asked, its curves."""
        self.set_decisions(Decisions({**self.decisions(), **other.decisions()}))
        with self._writing(other) as connection:
            connection.execute("INSERT OR REPLACE INTO gpkgext_hvmap_studies SELECT * FROM other.gpkgext_hvmap_studies")
        if curves:
            self.take_curves(other, sorted(other.curve_keys()))

    def take_curves(self, other: Store, keys: Iterable[str]) -> None:
        """Copy those of the curves that another store has."""
        with self._writing(other) as connection:
            query = "INSERT OR REPLACE INTO gpkgext_hvmap_curves SELECT * FROM other.gpkgext_hvmap_curves WHERE key = ?"
            connection.executemany(query, zip(keys))


def _parsed(text: str | None) -> dict[str, Any] | None:
    return json.loads(text) if text else None


def _decisions(rows: list[tuple[str, str, str]]) -> Decisions:
    return Decisions({(site, recording): decode(edit) for site, recording, edit in rows})


def _set_meta(connection: sqlite3.Connection, values: Mapping[str, object]) -> None:
    rows = [(name, json.dumps(value)) for name, value in values.items()]
    connection.executemany("INSERT OR REPLACE INTO gpkgext_hvmap_meta VALUES (?, ?)", rows)


def _set_states(connection: sqlite3.Connection, states: Mapping[str, SiteState]) -> None:
    rows = [(site, *map(json.dumps, state)) for site, state in states.items()]
    connection.executemany("INSERT OR REPLACE INTO gpkgext_hvmap_sites VALUES (?, ?, ?, ?)", rows)


def stored_site(entry: _EntryValues, edit: Edit) -> Site:
    """Unpack a row of the curves table."""
    key, _, settings, verdict, _, measurement, arrays = entry
    try:
        return Site(decode(measurement, arrays), Settings(**json.loads(settings)), decode(verdict), edit)
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(f"The stored curve {key} is damaged ({error}). Delete the results and run again.") from error
