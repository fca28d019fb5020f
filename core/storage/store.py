"""The result store: curves, settings and manual picks, in tables of the sites' own GeoPackage.

Their names start with ``gpkgext_``, so that GDAL and QGIS do not offer them as layers.
"""

from __future__ import annotations

import json
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from .. import __version__
from ..errors import InputError, OutputError
from ..files import copy_database
from ..peaks.verdict import Edit, Site
from ..settings import Settings
from .codec import decode, encode

STORE_FORMAT = 1
SIDECAR_SUFFIX = ".hvmap"
_ABOUT_MAPS = ("outputs", "maps", "maps_stale")
_SCHEMA = """
CREATE TABLE IF NOT EXISTS gpkgext_hvmap_meta (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS gpkgext_hvmap_edits (recording TEXT PRIMARY KEY, edit TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS gpkgext_hvmap_studies (
    recording TEXT NOT NULL, kind TEXT NOT NULL, study TEXT NOT NULL, arrays BLOB NOT NULL,
    PRIMARY KEY (recording, kind)
);
CREATE TABLE IF NOT EXISTS gpkgext_hvmap_curves (
    key TEXT PRIMARY KEY, source TEXT NOT NULL, settings TEXT NOT NULL, verdict TEXT NOT NULL,
    position TEXT NOT NULL, measurement TEXT NOT NULL, arrays BLOB NOT NULL
);
"""
Entry = tuple[str, str, str, str, str, str, bytes]  # a row of the curves table


def recording_of(key: str) -> str:
    """A key is the recording's fingerprint, a dash, and that of the settings. Edits belong to the recording."""
    return key.partition("-")[0]


def store_path(layer_file: Path) -> Path:
    """A GeoPackage holds its own store. Any other format has it in a file beside it."""
    return layer_file if layer_file.suffix.lower() == ".gpkg" else layer_file.with_suffix(SIDECAR_SUFFIX)


class Store:
    """Every call opens and closes the file, so that nothing holds it locked, and any thread may call."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @classmethod
    def open(cls, path: Path) -> Store | None:
        """The store in a file, or None if there is no such file or it has no store."""
        store = cls(path)
        if not path.is_file() or not store._rows("SELECT 1 FROM sqlite_master WHERE name = 'gpkgext_hvmap_meta'"):
            return None
        if store.meta().get("format", STORE_FORMAT) > STORE_FORMAT:
            raise InputError(f"{path}: these results were written by a newer hvmap. Please update.")
        return store

    @classmethod
    def create(cls, path: Path) -> Store:
        """Add the store's tables to a file, which may be new."""
        store = cls(path)
        with store._writing() as connection:
            connection.executescript(_SCHEMA)
        store.set_meta(format=STORE_FORMAT, hvmap=__version__)
        return store

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self.path, timeout=20)) as connection, connection:
                yield connection
        except sqlite3.Error as error:
            raise OutputError(
                f"{self.path.name}: cannot be written ({error}). Is the disk full or read-only?"
            ) from error

    def _rows(self, query: str, *parameters: Any) -> list[Any]:
        try:
            with closing(
                sqlite3.connect(self.path.resolve().as_uri() + "?mode=rw", uri=True, timeout=20)
            ) as connection:
                return connection.execute(query, parameters).fetchall()
        except sqlite3.Error as error:
            raise InputError(f"{self.path}: the stored results cannot be read ({error}).") from error

    def meta(self) -> dict[str, Any]:
        """The format version, the run's settings, its depth law, and what was mapped."""
        return {name: json.loads(value) for name, value in self._rows("SELECT name, value FROM gpkgext_hvmap_meta")}

    def layout(self) -> list[str]:
        """Every column of every layer in the GeoPackage, as ``layer.column``."""
        query = "SELECT table_name || '.' || name FROM gpkg_contents, pragma_table_info(table_name)"
        return [name for (name,) in self._rows(query)]

    def back_up(self, path: Path) -> None:
        """Copy the whole file, with what another program has yet to flush from its log. The maps stay this one's."""
        copy_database(self.path, path)
        with Store(path)._writing() as connection:
            connection.execute("DELETE FROM gpkgext_hvmap_meta WHERE name IN (?, ?, ?)", _ABOUT_MAPS)

    def set_meta(self, **values: Any) -> None:
        with self._writing() as connection:
            rows = [(name, json.dumps(value)) for name, value in values.items()]
            connection.executemany("INSERT OR REPLACE INTO gpkgext_hvmap_meta VALUES (?, ?)", rows)

    def keys_by_source(self) -> dict[str, list[str]]:
        """The keys, by the names and sizes of the files behind them."""
        found = defaultdict(list)
        for key, source in self._rows("SELECT key, source FROM gpkgext_hvmap_curves"):
            found[source].append(key)
        return found

    def entry(self, key: str) -> Entry | None:
        return next(iter(self._rows("SELECT * FROM gpkgext_hvmap_curves WHERE key = ?", key)), None)

    def add(self, entries: Iterable[Entry]) -> None:
        with self._writing() as connection:
            connection.executemany("INSERT OR REPLACE INTO gpkgext_hvmap_curves VALUES (?, ?, ?, ?, ?, ?, ?)", entries)

    def site(self, key: str) -> Site | None:
        entry = self.entry(key)
        edits = self._rows("SELECT edit FROM gpkgext_hvmap_edits WHERE recording = ?", recording_of(key))
        return stored_site(entry, decode(edits[0][0]) if edits else Edit()) if entry else None

    def edits(self) -> dict[str, Edit]:
        """By recording."""
        return {name: decode(edit) for name, edit in self._rows("SELECT recording, edit FROM gpkgext_hvmap_edits")}

    def set_edit(self, key: str, edit: Edit) -> None:
        with self._writing() as connection:
            connection.execute("DELETE FROM gpkgext_hvmap_edits WHERE recording = ?", (recording_of(key),))
            if edit != Edit():
                connection.execute(
                    "INSERT INTO gpkgext_hvmap_edits VALUES (?, ?)", (recording_of(key), encode(edit)[0])
                )

    def studies(self, key: str) -> dict[str, Any]:
        """What has been tied to a site, by kind."""
        rows = self._rows(
            "SELECT kind, study, arrays FROM gpkgext_hvmap_studies WHERE recording = ?", recording_of(key)
        )
        return {kind: decode(study, arrays) for kind, study, arrays in rows}

    def set_study(self, key: str, kind: str, study: Any) -> None:
        with self._writing() as connection:
            row = (recording_of(key), kind, *encode(study))
            connection.execute("INSERT OR REPLACE INTO gpkgext_hvmap_studies VALUES (?, ?, ?, ?)", row)

    def copy_to(self, path: Path) -> Store:
        """A store for another layer, in a file that may be a GeoPackage. The maps stay this one's alone."""
        copy = Store.create(path)
        copy.take_from(self)
        copy.set_meta(**{name: value for name, value in self.meta().items() if name not in _ABOUT_MAPS})
        return copy

    def take_from(self, other: Store, curves: bool = True) -> None:
        """Copy another store's edits and studies and, if asked, its curves."""
        with self._writing() as connection:
            connection.execute("ATTACH DATABASE ? AS other", (str(other.path),))
            connection.execute("INSERT OR REPLACE INTO gpkgext_hvmap_edits SELECT * FROM other.gpkgext_hvmap_edits")
            connection.execute("INSERT OR REPLACE INTO gpkgext_hvmap_studies SELECT * FROM other.gpkgext_hvmap_studies")
            if curves:
                connection.execute(
                    "INSERT OR REPLACE INTO gpkgext_hvmap_curves SELECT * FROM other.gpkgext_hvmap_curves"
                )


def stored_site(entry: Entry, edit: Edit) -> Site:
    """Unpack a row of the curves table."""
    key, _, settings, verdict, _, measurement, arrays = entry
    try:
        return Site(decode(measurement, arrays), Settings(**json.loads(settings)), decode(verdict), edit)
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(f"The stored curve {key} is damaged ({error}). Delete the results and run again.") from error
