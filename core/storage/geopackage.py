"""What is done to a GeoPackage in plain SQL, so that it can join the store's transactions."""

from __future__ import annotations

import hashlib
import sqlite3
from collections.abc import Collection, Mapping
from contextlib import closing
from pathlib import Path

from ..fields import SITE_FIELD
from .schema import EXTENSION, EXTENSION_DEFINITION, PREFIX, SITES_LAYER
from .sql import WAIT_FOR_LOCK_S, columns_of, has_table, statement, without_triggers

_NOT_CONTENT = ("gpkg_", "rtree_", "sqlite_", PREFIX)
_FUNCTIONS_OF_THE_INDEX = ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY")
_WAIT_TO_REFILL_S = 5  # after which the whole file is copied instead
_CURVES = f"{PREFIX}curves"
_EXTENSIONS_TABLE = (
    "CREATE TABLE IF NOT EXISTS main.gpkg_extensions (table_name TEXT, column_name TEXT, extension_name TEXT NOT NULL, "
    "definition TEXT NOT NULL, scope TEXT NOT NULL, CONSTRAINT ge_tce UNIQUE (table_name, column_name, extension_name))"
)


def id_column(connection: sqlite3.Connection, layer: str) -> str:
    """Name the column that holds a layer's feature ids."""
    found = connection.execute("SELECT name FROM pragma_table_info(?) WHERE pk", (layer,)).fetchone()
    return str(found[0]) if found else "rowid"


def geometry_column(connection: sqlite3.Connection, layer: str) -> str | None:
    """Name the column that holds a layer's geometries, if it has any."""
    query = "SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ? COLLATE NOCASE"
    found = connection.execute(query, (layer,)).fetchone()
    return str(found[0]) if found else None


def spatial_index(connection: sqlite3.Connection, layer: str) -> str | None:
    """Name the R-tree of a layer, if it has one."""
    name = f"rtree_{layer}_{geometry_column(connection, layer)}"
    return name if has_table(connection, name) else None


def list_as_extension(connection: sqlite3.Connection) -> None:
    """List the store's tables in ``gpkg_extensions``, as requirement 59 of the standard asks.

    A file that is no GeoPackage is left as it is. The scope is ``write-only`` because a reader can ignore them.
    """
    if not has_table(connection, "gpkg_contents"):
        return
    connection.execute(_EXTENSIONS_TABLE)
    connection.execute("DELETE FROM main.gpkg_extensions WHERE extension_name = ?", (EXTENSION,))
    connection.execute(
        "INSERT INTO main.gpkg_extensions (table_name, extension_name, definition, scope) "
        "SELECT name, ?, ?, 'write-only' FROM sqlite_master WHERE type = 'table' AND name GLOB ?",
        (EXTENSION, EXTENSION_DEFINITION, f"{PREFIX}*"),
    )


def update_site(connection: sqlite3.Connection, site: str, row: int, fields: Mapping[str, object]) -> None:
    """Change fields of the site with a key. The row's number, from 0, serves only in a layer that has no keys."""
    for name in _FUNCTIONS_OF_THE_INDEX:
        connection.create_function(name, 1, lambda _: None)  # its triggers name them, and stay idle
    columns = columns_of(connection, SITES_LAYER)
    ids = id_column(connection, SITES_LAYER)
    if SITE_FIELD.name in columns:
        query = statement("SELECT {0} FROM {1} WHERE {2} = ? ORDER BY {0}", ids, SITES_LAYER, SITE_FIELD.name)
        found = connection.execute(query, (site,)).fetchall()
    else:
        query = statement("SELECT {0} FROM {1} ORDER BY {0} LIMIT 1 OFFSET ?", ids, SITES_LAYER)
        found = connection.execute(query, (row,)).fetchall() if columns else []
    if not found:
        return
    (feature_id,) = found[0]  # any later one is a copy that the user has pasted
    for name in columns:
        if name in fields:
            change = statement("UPDATE {} SET {} = ? WHERE {} = ?", SITES_LAYER, name, ids)
            connection.execute(change, (fields[name], feature_id))


def content_digest(path: Path) -> str:
    """Digest the layers' columns and rows. The file's bytes change when QGIS merely opens it."""
    digest = hashlib.sha256()
    query = "SELECT name, type, sql FROM sqlite_master WHERE type IN ('table', 'view') ORDER BY name"
    with closing(sqlite3.connect(path, timeout=WAIT_FOR_LOCK_S)) as connection:
        for name, kind, sql in connection.execute(query).fetchall():
            if not name.startswith(_NOT_CONTENT):
                rows = connection.execute(statement("SELECT * FROM {}", name)).fetchall() if kind == "table" else []
                digest.update(repr((sql, rows)).encode())
    return digest.hexdigest()


def refilled(source: Path, target: Path, curves: Collection[str]) -> bool:
    """In one transaction, give the target all that the source holds, and keep of its own curves those with these keys.

    That saves copying them. Returns False, with nothing changed, unless the files are laid out alike and SQLite
    allows it.
    """
    query = "SELECT type, name, sql FROM {}.sqlite_master ORDER BY name"
    try:
        with closing(sqlite3.connect(target, timeout=_WAIT_TO_REFILL_S)) as connection, connection:
            connection.execute("ATTACH DATABASE ? AS new", (str(source),))
            connection.execute("BEGIN IMMEDIATE")
            parts = connection.execute(statement(query, "main")).fetchall()
            if parts != connection.execute(statement(query, "new")).fetchall():
                return False
            triggers = {name: sql for kind, name, sql in parts if kind == "trigger"}
            # A virtual table, such as an R-tree, keeps its rows in plain ones.
            tables = [name for kind, name, sql in parts if kind == "table" and not sql.startswith("CREATE VIRTUAL")]
            with without_triggers(connection, triggers):
                _refill_tables(connection, tables, curves)
    except sqlite3.Error:
        return False
    return True


def _refill_tables(connection: sqlite3.Connection, tables: list[str], curves: Collection[str]) -> None:
    stored = {key for (key,) in connection.execute("SELECT key FROM main.gpkgext_hvmap_curves")}
    connection.executemany("DELETE FROM main.gpkgext_hvmap_curves WHERE key = ?", zip(stored - set(curves)))
    # The counters of feature ids go last, since filling the other tables changes them.
    for name in sorted(tables, key=lambda name: name == "sqlite_sequence"):
        if name != _CURVES:
            connection.execute(statement("DELETE FROM main.{}", name))
        connection.execute(statement("INSERT OR REPLACE INTO main.{0} SELECT * FROM new.{0}", name))
